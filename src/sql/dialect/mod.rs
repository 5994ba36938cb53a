//! The databases, and all that differs between them.

mod mysql;
mod postgres;
mod sqlite;

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::CompareOp;

use super::Param;
use super::cases::Field;
use super::columns::Kind;
use super::compare::relate;
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use crate::error::{Error, Result};
use crate::language::value::decimal::Decimal;
use crate::language::value::instant::Instant;
use crate::language::value::time::Time;

/// The database that a condition is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// PostgreSQL, with the encoding UTF-8. Placeholders are `$1`, `$2`, …
    Postgres,
    /// SQLite 3.38 or later, with the encoding UTF-8. Placeholders are `?`.
    Sqlite,
    /// MySQL 8 and MariaDB 10.6 or later, over a connection in `utf8mb4`. Placeholders are `?`.
    MySql,
}

impl Dialect {
    pub(super) fn syntax(self) -> &'static dyn Syntax {
        match self {
            Self::Postgres => &postgres::Postgres,
            Self::Sqlite => &sqlite::Sqlite,
            Self::MySql => &mysql::MySql,
        }
    }

    /// By the name that sqlx has for it.
    #[cfg(feature = "sqlx")]
    pub(crate) fn named(name: &str) -> Option<Self> {
        [Self::Postgres, Self::Sqlite, Self::MySql]
            .into_iter()
            .find(|it| it.syntax().name() == name)
    }
}

/// A regular expression for a UUID with hyphens, in lower case.
const USUAL_UUID: &str = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";

/// SQL in which `#0` stands for a column, unless the method says otherwise.
pub(super) type Template = &'static str;

/// In these, `#0` stands for all from the table on.
pub(super) struct Subqueries {
    pub exists: Template,
    pub is_missing: Template,
    pub count: Template,
}

impl Subqueries {
    pub const USUAL: Self = Self {
        exists: "EXISTS (SELECT 1 FROM #0)",
        is_missing: "NOT EXISTS (SELECT 1 FROM #0)",
        count: "(SELECT count(*) FROM #0)",
    };
}

/// How one database writes what a condition needs.
pub(super) trait Syntax: Sync {
    fn name(&self) -> &'static str;

    /// What stands around a name.
    fn quote_mark(&self) -> &'static str;

    /// `is_numbered` asks for one that shows its number, where the database has that.
    fn placeholder(&self, number: usize, is_numbered: bool) -> String;

    /// A test that holds in this database, and is an error in the others.
    #[cfg(any(feature = "diesel", feature = "sea-query"))]
    fn signature(&self) -> &'static str;

    /// What follows a parameter to say its type.
    fn cast(&self, _: &Param) -> &'static str {
        ""
    }

    /// Whether it has arrays, `interval` and the types that a `postgres_type` names.
    fn has_postgres_types(&self) -> bool {
        false
    }

    /// Where a boolean is true, and where it is false.
    fn boolean(&self) -> [Template; 2];

    // Numbers

    /// The bounds for `BETWEEN` of the finite floats, if there are others.
    fn finite_floats(&self) -> Option<&'static str>;

    fn integer_as_float(&self) -> Template;

    /// Where a column holds `f32`s and where it does not, if a query can ask that.
    fn is_float32(&self) -> Option<[Template; 2]> {
        None
    }

    /// Whether the column holds a decimal that a rule can read. PostgreSQL would take NaN for the
    /// greatest of all.
    fn is_decimal(&self, column: &Sql) -> Sql {
        let range = "#0 BETWEEN -79228162514264337593543950335 AND 79228162514264337593543950335";
        Sql::of(range, &[column])
    }

    fn with_decimal(&self, field: &Field<'_>, op: CompareOp, decimal: Decimal) -> Truth;

    /// Compares two columns of decimals or integers.
    fn relate_decimals(&self, op: CompareOp, [one, other]: [&Field<'_>; 2]) -> Truth {
        relate(op, &one.sql(), &other.sql(), &[one, other])
    }

    // Text

    fn holds_nul(&self) -> bool {
        true
    }

    /// Text or an integer as text that is compared byte by byte.
    fn exact(&self) -> Template;

    /// The same, in the form in which an index can serve a range.
    fn ordered(&self) -> Template {
        self.exact()
    }

    /// An enum as text in its own collation.
    fn variant_as_text(&self) -> Template {
        "#0"
    }

    /// Whether the promise of `case_sensitive` is taken.
    fn trusts_collations(&self) -> bool {
        true
    }

    /// The exact test that follows one in the column's own collation.
    fn recheck(&self, exact: Predicate) -> Predicate {
        exact
    }

    /// An exact test that the column equals the parameter `#1`, if one is faster than the usual.
    fn quick_recheck(&self) -> Option<Template> {
        None
    }

    /// For those that read text of an outer query's.
    fn subqueries_on_outer_text(&self) -> Subqueries {
        Subqueries::USUAL
    }

    /// `contains`, `startsWith` or `endsWith`, of the whole `#0` and the part `#1`.
    fn has_part(&self, method: Method) -> Template;

    /// Whether the text has nothing but these characters.
    fn has_only(&self, column: &Sql, characters: &str) -> Sql;

    // Lists

    /// The two sides of `IN` for a list that travels as one parameter, `json`.
    fn long_list(&self, column: &Sql, items: &[Param], json: &Sql, cast: &str) -> [Sql; 2];

    /// An empty list up to its closing parenthesis, after `head` and `IN` or `NOT IN`.
    fn empty_list(&self, head: &str, is_negated: bool) -> String;

    // UUIDs

    /// Text, or else a UUID with its hyphens, in lower case and to be compared byte by byte.
    fn lowered(&self, is_uuid: bool) -> Template;

    /// Each text that equals a UUID in a rule, from its usual one in `#0`.
    fn uuid_spellings(&self) -> Template {
        "#0, replace(#0, '-', ''), '{' || #0 || '}', 'urn:uuid:' || #0"
    }

    /// Whether the [`lowered`](Self::lowered) text is a UUID with hyphens.
    fn is_usual_uuid(&self, lowered: &Sql) -> Sql;

    /// Each way in which a UUID may be stored, unless the database has just one.
    fn stored_uuids(&self, id: [u64; 2], has_blobs: bool) -> Option<Vec<Sql>>;

    /// Whether a column of UUIDs equals any of `ids`.
    fn among_uuids(&self, field: &Field<'_>, ids: &[[u64; 2]], has_blobs: bool) -> Truth;

    /// A column of UUIDs, to be compared with another.
    fn comparable_uuid(&self) -> Template {
        self.lowered(true)
    }

    // Times

    /// The shortest time that it keeps, in nanoseconds.
    fn tick(&self) -> i64 {
        1_000
    }

    /// Compares a column that is no integer with a whole number of ticks.
    fn with_time(&self, field: &Field<'_>, op: CompareOp, kind: Time, at: Instant) -> Truth;

    /// Compares two columns of instants or of date-times that are no integers.
    fn relate_instants(&self, op: CompareOp, [one, other]: [&Field<'_>; 2]) -> Truth {
        relate(op, &one.sql(), &other.sql(), &[one, other])
    }

    // Spring's ACL tables

    /// The value of that kind which prints as the [`exact`](Self::exact) text `#0`, or else null.
    /// With it, an index finds the rows. `None` if there is no such form.
    fn id_from_text(&self, kind: &Kind) -> Option<Template>;

    /// Text or an integer as text that a driver reads.
    #[cfg(feature = "sqlx")]
    fn as_text(&self) -> Template {
        "CAST(#0 AS TEXT)"
    }

    /// What ends an `INSERT` that gives way to an equal row, and a `SELECT` that locks its row.
    #[cfg(feature = "sqlx")]
    fn endings_of_writes(&self) -> [&'static str; 2];
}

impl dyn Syntax {
    /// Quotes each part of `schema.name`.
    pub fn quote_path(&self, path: &str) -> Result<String> {
        Ok(path.split('.').map(|part| self.quote(part)).collect::<Result<Vec<_>>>()?.join("."))
    }

    pub fn quote(&self, name: &str) -> Result<String> {
        if name.is_empty() || name.contains('\0') {
            return Err(Error::input("the name of a table or column is empty, or has a NUL"));
        }
        let mark = self.quote_mark();
        Ok([mark, &name.replace(mark, &mark.repeat(2)), mark].concat())
    }

    /// A parameter that says its type, since drivers otherwise take the column's, which may be
    /// too narrow.
    pub fn typed(&self, param: impl Into<Param>) -> Sql {
        let param = param.into();
        let cast = self.cast(&param);
        let mut sql = Sql::from(param);
        sql.push(cast);
        sql
    }
}
