//! A finished condition.

use std::fmt;
use std::sync::Arc;

use super::mistakes::Mistake;
use super::snippet::Part;
use super::{Dialect, Param};
use crate::error::{Error, Result};

/// A condition in parentheses, with its parameters. Use it in `WHERE` or `ON`, but not under
/// `NOT`: for a row that it leaves out, it may be null.
///
/// A condition with a mistake in it logs an error when it is first used. [`strict`](Self::strict)
/// gives you that error instead.
///
/// Its text may differ between releases. The rows that it selects do not.
#[derive(Clone)]
#[must_use = "nothing is filtered until the condition is in a query"]
pub struct Condition {
    pub(super) parts: Vec<Part>,
    pub(super) constant: Option<bool>,
    pub(super) dialect: Dialect,
    pub(super) failure: Option<Arc<Mistake>>,
    pub(super) doubt: Option<Arc<Mistake>>,
}

impl Condition {
    /// The condition, if translation saw no mistake in it.
    ///
    /// ```
    /// use spelguard::sql::{Column, Columns, Dialect};
    /// use spelguard::{Context, Engine};
    ///
    /// let rule = Engine::new().compile("filterObject.owner == 7")?;
    /// let columns = Columns::new().column("owner", Column::text());
    /// assert!(rule.to_sql(&Context::default(), &columns, Dialect::Sqlite)?.strict().is_err());
    /// # Ok::<(), spelguard::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// It has a [`failure`](Self::failure), `equals` or `contains` compares text with a number, a
    /// `postgres_type` does not suit its column, or a fragment binds a UUID where it cannot match
    /// a blob.
    pub fn strict(self) -> Result<Self> {
        let [failure, doubt] =
            [&self.failure, &self.doubt].map(|it| it.as_deref().map(Mistake::hand_over));
        match failure.or(doubt) {
            Some(error) => Err(error.clone()),
            None => Ok(self),
        }
    }

    /// Whether it selects every row, so that it can be left out.
    pub fn is_always(&self) -> bool {
        self.log_mistakes();
        self.constant == Some(true)
    }

    /// Whether it selects no row, so that the query can be skipped.
    pub fn is_never(&self) -> bool {
        self.log_mistakes();
        self.constant == Some(false)
    }

    /// Its text, with `$1`, `$2`, … for PostgreSQL and `?` for the others.
    pub fn sql(&self) -> String {
        self.log_mistakes();
        self.text()
    }

    /// Its text, with placeholders numbered from `first`: `$3` or `?3`, and so on. MySQL has
    /// only `?`.
    pub fn sql_from(&self, first: usize) -> String {
        self.log_mistakes();
        self.render(first, true)
    }

    /// The value of each placeholder, in order.
    pub fn params(&self) -> impl Iterator<Item = &Param> {
        self.log_mistakes();
        self.parts
            .iter()
            .filter_map(|part| if let Part::Param(param) = part { Some(param) } else { None })
    }

    /// A clause that fails on every row that reaches it, such as one that compares text with a
    /// number. Those rows are left out. Once you have asked for it, it is not logged.
    pub fn failure(&self) -> Option<&Error> {
        self.failure.as_deref().map(Mistake::hand_over)
    }

    /// Every way to use the condition starts here.
    pub(super) fn log_mistakes(&self) {
        self.failure.iter().chain(&self.doubt).for_each(|mistake| mistake.log_if_unseen());
    }

    fn text(&self) -> String {
        self.render(1, false)
    }

    /// What stands before it in a query builder, which does not say what database it is for. On
    /// another, the condition might be valid SQL that selects other rows. `)` must follow it.
    #[cfg(any(feature = "diesel", feature = "sea-query"))]
    pub(super) fn opening(&self) -> String {
        self.log_mistakes();
        format!("({} AND ", self.dialect.syntax().signature())
    }

    fn render(&self, first: usize, is_numbered: bool) -> String {
        let placeholder = |position: usize| {
            self.dialect.syntax().placeholder(first.saturating_add(position), is_numbered)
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

/// Shows no values.
impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Condition").field(&self.text()).finish()
    }
}
