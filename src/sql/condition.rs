//! A finished condition.

use std::fmt;

use super::snippet::{Part, Sql};
use super::{Dialect, Param};
use crate::error::Error;

/// A condition in parentheses, with its parameters. Use it in `WHERE` or `ON`, but not under
/// `NOT`: for a row that it leaves out, it may be null.
///
/// Its text may differ between releases. The rows that it selects do not.
#[derive(Clone)]
#[must_use = "nothing is filtered until the condition is in a query"]
pub struct Condition {
    pub(super) sql: Sql,
    pub(super) constant: Option<bool>,
    pub(super) dialect: Dialect,
    pub(super) failure: Option<Error>,
}

impl Condition {
    /// Whether it selects every row, so that it can be left out.
    pub fn is_always(&self) -> bool {
        self.constant == Some(true)
    }

    /// Whether it selects no row, so that the query can be skipped.
    pub fn is_never(&self) -> bool {
        self.constant == Some(false)
    }

    /// Its text, with `$1`, `$2`, … for PostgreSQL and `?` for SQLite.
    pub fn sql(&self) -> String {
        self.render(|position| self.dialect.pick(format!("${}", position + 1), "?".into()))
    }

    /// Its text, with placeholders numbered from `first`: `$3` or `?3`, and so on.
    pub fn sql_from(&self, first: usize) -> String {
        self.render(|position| {
            format!("{}{}", self.dialect.pick('$', '?'), first.saturating_add(position))
        })
    }

    /// The value of each placeholder, in order.
    pub fn params(&self) -> impl Iterator<Item = &Param> {
        self.sql
            .0
            .iter()
            .filter_map(|part| if let Part::Param(param) = part { Some(param) } else { None })
    }

    /// A clause that fails on every row that reaches it, such as one that compares text with a
    /// number. Those rows are left out. It is probably a mistake, so log it.
    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_ref()
    }

    fn render(&self, placeholder: impl Fn(usize) -> String) -> String {
        let (mut text, mut positions) = (String::new(), 0..);
        for part in &self.sql.0 {
            match part {
                Part::Text(own) => text.push_str(own),
                Part::Param(_) => text.extend(positions.next().map(&placeholder)),
            }
        }
        text
    }
}

/// Shows no values.
impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Condition").field(&self.sql()).finish()
    }
}
