//! A finished condition, and the SQL text that it is made of.

use std::fmt;

use crate::error::{Error, Result};

/// The database that a condition is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// PostgreSQL, with the encoding UTF-8. Placeholders are `$1`, `$2`, …
    Postgres,
    /// SQLite 3.38 or later, with the encoding UTF-8. Placeholders are `?`.
    Sqlite,
}

impl Dialect {
    pub(super) fn pick<T>(self, postgres: T, sqlite: T) -> T {
        if self == Self::Postgres { postgres } else { sqlite }
    }

    /// SQLite takes a misspelt name in double quotes for text, on which `!=` would select all.
    pub(super) fn quote(self, name: &str) -> Result<String> {
        if name.is_empty() || name.contains('\0') {
            return Err(Error::input("the name of a table or column is empty, or has a NUL"));
        }
        let mark = self.pick("\"", "`");
        Ok([mark, &name.replace(mark, &mark.repeat(2)), mark].concat())
    }
}

/// A value to bind. UUIDs and instants travel as text, which the condition casts.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[serde(untagged)]
#[allow(missing_docs, reason = "the names say all")]
pub enum Param {
    Boolean(bool),
    Integer(i64),
    Float(f64),
    Text(String),
    /// Only for SQLite.
    Blob(Vec<u8>),
}

#[derive(Clone)]
pub(super) enum Part {
    Text(String),
    Param(Param),
}

/// SQL text with parameters in it. Values have no way into the text.
#[derive(Clone, Default)]
pub(super) struct Sql(pub Vec<Part>);

impl Sql {
    /// For quoted names, and for this module's own words.
    pub fn raw(text: impl Into<String>) -> Self {
        Self(vec![Part::Text(text.into())])
    }

    /// `#0` to `#9` in the template stand for the arguments.
    pub fn of(template: &'static str, args: &[&Self]) -> Self {
        let mut pieces = template.split('#');
        let mut sql = Self::raw(pieces.next().unwrap_or_default());
        for (digit, rest) in pieces.filter_map(|piece| piece.split_at_checked(1)) {
            digit
                .parse()
                .ok()
                .and_then(|at: usize| args.get(at))
                .into_iter()
                .for_each(|arg| sql.append(arg));
            sql.push(rest);
        }
        sql
    }

    pub fn joined(items: impl IntoIterator<Item = Self>) -> Self {
        let mut sql = Self::default();
        for item in items {
            sql.push(if sql.0.is_empty() { "" } else { ", " });
            sql.append(&item);
        }
        sql
    }

    pub fn push(&mut self, text: &str) {
        match self.0.last_mut() {
            Some(Part::Text(last)) => last.push_str(text),
            _ => self.0.push(Part::Text(text.into())),
        }
    }

    pub fn append(&mut self, other: &Self) {
        for part in &other.0 {
            match part {
                Part::Text(text) => self.push(text),
                Part::Param(_) => self.0.push(part.clone()),
            }
        }
    }

    /// Roughly the bytes that it takes.
    pub fn weight(&self) -> usize {
        let weight = |part: &Part| match part {
            Part::Text(text) | Part::Param(Param::Text(text)) => text.len() + 1,
            Part::Param(_) => 8,
        };
        self.0.iter().map(weight).sum()
    }

    /// A parameter that says its type, since drivers otherwise take the column's, which may be
    /// too narrow.
    pub fn typed(param: Param, dialect: Dialect) -> Self {
        let cast = match param {
            _ if dialect == Dialect::Sqlite => "",
            Param::Integer(_) => "::bigint",
            Param::Float(_) => "::float8",
            Param::Text(_) => "::text",
            Param::Boolean(_) | Param::Blob(_) => "",
        };
        Self(vec![Part::Param(param), Part::Text(cast.into())])
    }
}

impl From<Param> for Sql {
    fn from(param: Param) -> Self {
        Self(vec![Part::Param(param)])
    }
}

/// A condition in parentheses, with its parameters. Use it in `WHERE` or `ON`, but not under
/// `NOT`: for a row that it leaves out, it may be null.
#[derive(Clone)]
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

    /// Appends it to a query, and binds its parameters.
    ///
    /// # Errors
    ///
    /// The query is for another database.
    #[cfg(feature = "sqlx")]
    pub fn push_to<Db: sqlx::Database>(&self, query: &mut sqlx::QueryBuilder<Db>) -> Result<()>
    where
        bool: for<'q> sqlx::Encode<'q, Db> + sqlx::Type<Db>,
        i64: for<'q> sqlx::Encode<'q, Db> + sqlx::Type<Db>,
        f64: for<'q> sqlx::Encode<'q, Db> + sqlx::Type<Db>,
        String: for<'q> sqlx::Encode<'q, Db> + sqlx::Type<Db>,
        Vec<u8>: for<'q> sqlx::Encode<'q, Db> + sqlx::Type<Db>,
    {
        let own = self.dialect.pick("PostgreSQL", "SQLite");
        if Db::NAME != own {
            return Err(Error::input(format!(
                "the condition is for {own}, and the query for {}",
                Db::NAME
            )));
        }
        for part in &self.sql.0 {
            match part {
                Part::Text(text) => query.push(text),
                Part::Param(Param::Boolean(value)) => query.push_bind(*value),
                Part::Param(Param::Integer(value)) => query.push_bind(*value),
                Part::Param(Param::Float(value)) => query.push_bind(*value),
                Part::Param(Param::Text(value)) => query.push_bind(value.clone()),
                Part::Param(Param::Blob(value)) => query.push_bind(value.clone()),
            };
        }
        Ok(())
    }
}

/// Shows no values.
impl fmt::Debug for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Condition").field(&self.sql()).finish()
    }
}
