//! A finished condition.

use super::snippet::Part;
use super::{Dialect, Param};

/// A condition in parentheses, with its parameters. Use it in `WHERE` or `ON`, but not under
/// `NOT`: for a row that it leaves out, it may be null.
///
/// Its text may differ between releases. The rows that it selects do not.
#[derive(Clone)]
#[must_use = "nothing is filtered until the condition is in a query"]
pub struct Condition {
    pub(super) parts: Vec<Part>,
    pub(super) constant: Option<bool>,
    pub(super) dialect: Dialect,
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

    /// Its text, with `$1`, `$2`, … for PostgreSQL and `?` for the others.
    pub fn sql(&self) -> String {
        self.render(1, false)
    }

    /// Its text, with placeholders numbered from `first`: `$3` or `?3`, and so on. MySQL has
    /// only `?`.
    pub fn sql_from(&self, first: usize) -> String {
        self.render(first, true)
    }

    /// The value of each placeholder, in order.
    pub fn params(&self) -> impl Iterator<Item = &Param> {
        self.parts
            .iter()
            .filter_map(|part| if let Part::Param(param) = part { Some(param) } else { None })
    }

    /// What stands before it in a query builder, which does not say what database it is for. On
    /// another, the condition might be valid SQL that selects other rows. `)` must follow it.
    #[cfg(any(feature = "diesel", feature = "sea-query"))]
    pub(super) fn opening(&self) -> String {
        format!("({} AND ", self.dialect.syntax().signature)
    }

    fn render(&self, first: usize, is_numbered: bool) -> String {
        let placeholder = |position: usize| {
            (self.dialect.syntax().placeholder)(first.saturating_add(position), is_numbered)
        };
        let (mut text, mut positions) = (String::new(), 0..);
        for part in &self.parts {
            match part {
                Part::Text(own) => text.push_str(own),
                Part::Param(_) => text.extend(positions.next().map(&placeholder)),
            }
        }
        text
    }
}

// Shows no values.
debug_only!(Condition, |it| sql: it.sql());
