//! SQL that the application gives for a call that depends on the row.

use std::fmt;

use super::cases::{Cases, Leaf};
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use super::{Dialect, Param};
use crate::error::{Error, Result};
use crate::identity::{Authentication, Roles};
use crate::value::{Value, View, uuid};

/// A call that depends on the row, as [`Columns::fragment`](super::Columns::fragment) sees it.
///
/// Every call of that name comes here, so check or bind each argument: a fragment that ignores
/// the permission answers `'write'` as it does `'read'`.
pub struct Clause<'c> {
    pub(super) caller: Option<&'c Authentication>,
    pub(super) roles: &'c Roles,
    pub(super) args: &'c [Leaf<'c>],
    pub(super) dialect: Dialect,
}

impl<'c> Clause<'c> {
    /// Who asks.
    ///
    /// # Errors
    ///
    /// There is no caller.
    pub fn caller(&self) -> Result<&'c Authentication> {
        Authentication::required(self.caller)
    }

    /// The caller's authorities, and those that they imply.
    ///
    /// # Errors
    ///
    /// There is no caller.
    pub fn authorities(&self) -> Result<Vec<&'c str>> {
        Ok(self.roles.hierarchy.reachable(self.caller()?.authorities()))
    }

    /// The argument at that position, not counting a service's `authentication`.
    ///
    /// # Errors
    ///
    /// There are fewer.
    pub fn arg(&self, position: usize) -> Result<Argument<'c>> {
        let leaf = self
            .args
            .get(position)
            .ok_or_else(|| Error::eval(format!("the call has no argument {position}")));
        leaf.map(|leaf| Argument(leaf.clone()))
    }

    /// How many arguments there are.
    pub fn arg_count(&self) -> usize {
        self.args.len()
    }

    /// The database.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }
}

impl fmt::Debug for Clause<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Clause").field("dialect", &self.dialect).finish_non_exhaustive()
    }
}

/// An argument of a [`Clause`]: a value, a column, or the row itself. Any value converts to one.
///
/// A column's null, and each value of a boolean or of an enum with variants, arrives as a value,
/// in a call of its own.
#[derive(Clone)]
pub struct Argument<'c>(Leaf<'c>);

impl<'c> Argument<'c> {
    /// Its value, if that is known.
    pub fn value(&self) -> Option<&Value<'c>> {
        self.0.as_constant()
    }

    /// The property as it was mapped, if it is a column.
    pub fn property(&self) -> Option<&str> {
        if let Leaf::Field(field) = &self.0 { Some(&field.property) } else { None }
    }

    /// Whether it is `filterObject`.
    pub fn is_row(&self) -> bool {
        matches!(&self.0, Leaf::Row(path) if path.is_empty())
    }
}

impl<'c, T: Into<Value<'c>>> From<T> for Argument<'c> {
    fn from(value: T) -> Self {
        Self(Leaf::Constant(value.into()))
    }
}

impl fmt::Debug for Argument<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Argument").field("property", &self.property()).finish_non_exhaustive()
    }
}

/// A condition in SQL that is true, false or null just where the call gives true, gives false or
/// fails. Each `?` in it takes one [`bind`](Self::bind); write `??` for a question mark.
///
/// ```
/// use spelguard::sql::{Column, Columns, Fragment};
///
/// // For `@projects.isMember(filterObject.projectId)`.
/// let columns = Columns::new().alias("d").column("project_id", Column::integer()).fragment(
///     "@projects.isMember",
///     |call| {
///         let members = Fragment::exists("SELECT 1 FROM members m WHERE m.project_id = ? AND m.name = ?");
///         Ok(members.bind(call.arg(0)?).bind(call.caller()?.name()))
///     },
/// );
/// ```
#[derive(Clone)]
#[must_use]
pub struct Fragment {
    template: &'static str,
    is_subquery: bool,
    has_column: bool,
    /// Whether it is a list, and its SQL for PostgreSQL and for SQLite.
    bound: Vec<Result<(bool, [Sql; 2])>>,
}

impl Fragment {
    /// Any condition. It is a literal, so that no value can get into it.
    pub fn new(condition: &'static str) -> Self {
        Self { template: condition, is_subquery: false, has_column: false, bound: Vec::new() }
    }

    /// `EXISTS (select)`. As that is never null, it gives plainer SQL than [`new`](Self::new).
    pub fn exists(select: &'static str) -> Self {
        Self { is_subquery: true, ..Self::new(select) }
    }

    /// For arguments on which the call fails, so that the rows that reach it are left out.
    pub fn fails() -> Self {
        Self::new("NULL")
    }

    /// Fills the next `?` with a parameter or a column. A list, which may be empty but may not
    /// hold null, fills only `IN (?)`. A UUID or an instant is bound as text. A column in a
    /// subquery needs an [`alias`](super::Columns::alias).
    pub fn bind<'c>(mut self, value: impl Into<Argument<'c>>) -> Self {
        let Argument(leaf) = value.into();
        let is_list = leaf.as_constant().is_some_and(|it| it.list().is_some());
        self.has_column |= matches!(leaf, Leaf::Field(_));
        self.bound.push(
            bound(&leaf, Dialect::Postgres)
                .and_then(|first| Ok((is_list, [first, bound(&leaf, Dialect::Sqlite)?]))),
        );
        self
    }

    pub(super) fn cases(self, dialect: Dialect, has_alias: bool) -> Result<Cases<'static>> {
        // In a subquery, a bare name is first looked for in the subquery's own tables.
        if self.has_column && !has_alias && self.template.to_ascii_lowercase().contains("select") {
            return Err(Error::input(
                "a fragment that binds a column in a subquery needs the table's alias",
            ));
        }
        let (mut sql, mut bound) = (Sql::default(), self.bound.into_iter());
        let miscounted =
            || Error::input("the fragment's `?` and its bound values differ in number");
        let (texts, last) = between_placeholders(self.template)?;
        for text in &texts {
            let (is_list, [postgres, sqlite]) = bound.next().ok_or_else(miscounted)??;
            let value = dialect.pick(postgres, sqlite);
            match before_in(text) {
                None if is_list => {
                    return Err(Error::input("a fragment takes a list only as `IN (?)`"));
                }
                // PostgreSQL has no `IN ()`, and `NOT IN (NULL)` is never true.
                Some(head) if value.0.is_empty() && dialect == Dialect::Postgres => {
                    let negated = before_word(head, "not");
                    sql.push(negated.unwrap_or(head));
                    sql.push(if negated.is_some() { " <> ALL ('{}'" } else { " = ANY ('{}'" });
                }
                _ => sql.push(text),
            }
            sql.append(&value);
        }
        sql.push(&last);
        if bound.next().is_some() {
            return Err(miscounted());
        }
        if self.template == "NULL" {
            return Ok(Cases::FAILS);
        }
        // A comment at its end must not swallow what follows.
        sql.push(if self.template.contains("--") { "\n" } else { "" });
        let templates = if self.is_subquery {
            ["EXISTS (#0)", "NOT EXISTS (#0)"]
        } else {
            ["(#0)", "NOT (#0)"]
        };
        let [yes, no] = templates.map(|template| Predicate::test(Sql::of(template, &[&sql]), &[]));
        Ok(Cases::of_truth(Truth { yes, no }, self.is_subquery))
    }
}

/// The text before each `?`, and that after the last. One that the database would not see as a
/// placeholder of its own would give later placeholders the wrong values.
fn between_placeholders(template: &str) -> Result<(Vec<String>, String)> {
    const QUOTES: [(&str, &str); 5] =
        [("'", "'"), ("\"", "\""), ("`", "`"), ("--", "\n"), ("/*", "*/")];
    let (mut texts, mut text, mut closer) = (Vec::new(), String::new(), None);
    let mut rest = template.chars();
    loop {
        let here = rest.as_str();
        let Some(next) = rest.next() else { break };
        match (next, closer) {
            ('?', _) if here.starts_with("??") => text.extend(rest.next()),
            ('?', None) if !rest.as_str().starts_with(|it: char| it.is_ascii_digit()) => {
                texts.push(std::mem::take(&mut text))
            }
            ('?', _) => {
                return Err(Error::input(
                    "a fragment's `?` is numbered, in quotes or in a comment",
                ));
            }
            _ => {
                text.push(next);
                closer = match closer {
                    Some(end) => Some(end).filter(|end| !here.starts_with(end)),
                    None => QUOTES.iter().find(|it| here.starts_with(it.0)).map(|it| it.1),
                };
            }
        }
    }
    Ok((texts, text))
}

/// What comes before a final `IN (`.
fn before_in(text: &str) -> Option<&str> {
    before_word(text.trim_end().strip_suffix('(')?, "in")
}

fn before_word<'t>(text: &'t str, word: &str) -> Option<&'t str> {
    let text = text.trim_end();
    let head = text.trim_end_matches(|it: char| it.is_alphanumeric() || it == '_');
    text.strip_prefix(head)?.eq_ignore_ascii_case(word).then(|| head.trim_end())
}

fn bound(leaf: &Leaf<'_>, dialect: Dialect) -> Result<Sql> {
    let scalar = |value: &Value<'_>| {
        let param = match value.view() {
            View::Null => return Ok(Sql::raw("NULL")),
            View::Bool(boolean) => Param::Boolean(boolean),
            View::Int(integer) => Param::Integer(integer),
            View::Float(float) => Param::Float(float),
            View::Text(_, text) => text.into(),
            View::Uuid(id) => Param::Text(uuid::format(id)),
            View::Instant(instant) => Param::Text(instant.to_string()),
            other => {
                return Err(Error::input(format!("a fragment cannot bind {}", other.describe())));
            }
        };
        Ok(Sql::typed(param, dialect))
    };
    match leaf {
        Leaf::Field(field) => Ok(field.sql()),
        Leaf::Constant(value) => match value.list() {
            // With a null in it, `NOT IN` is never true.
            Some(list) if list.iter().any(|item| item.is_null()) => {
                Err(Error::input("a fragment cannot bind a list with null in it"))
            }
            Some(list) => {
                Ok(Sql::joined(list.iter().map(|item| scalar(&item)).collect::<Result<Vec<_>>>()?))
            }
            None => scalar(value),
        },
        Leaf::Row(_) | Leaf::List(_) => {
            Err(Error::input("a fragment cannot bind a whole row; name its columns"))
        }
    }
}

impl fmt::Debug for Fragment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Fragment").field(&self.template).finish()
    }
}
