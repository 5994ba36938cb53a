//! The databases, and all that differs between them.

mod mysql;
mod postgres;
mod sqlite;

use spelguard_grammar::tree::CompareOp;

pub(super) use self::sqlite::SQLITE_WITHOUT_BLOBS;
use super::{Field, Param, Predicate, Sql, Truth};
use crate::error::{Error, Result};
use crate::language::{Decimal, Instant, Time};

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
    pub(super) fn syntax(self) -> &'static Syntax {
        match self {
            Self::Postgres => &postgres::POSTGRES,
            Self::Sqlite => &sqlite::SQLITE,
            Self::MySql => &mysql::MYSQL,
        }
    }
}

/// A regular expression for a UUID with hyphens, in lower case.
const USUAL_UUID: &str = "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$";
const UUID_SPELLINGS: Template = "#0, replace(#0, '-', ''), '{' || #0 || '}', 'urn:uuid:' || #0";

/// SQL in which `#0` stands for a column, unless its field says otherwise.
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
#[allow(dead_code, reason = "some fields are read only with a driver's feature")]
pub(super) struct Syntax {
    /// As sqlx has it.
    pub name: &'static str,
    quote_mark: &'static str,
    /// The flag asks for one that shows its number, where the database has that.
    pub placeholder: fn(usize, bool) -> String,
    /// A test that holds in this database, and is an error in the others.
    pub signature: &'static str,
    /// What follows a parameter to say its type.
    pub cast: fn(&Param) -> &'static str,
    /// Whether it has arrays, `interval` and the types that a `postgres_type` names.
    pub has_postgres_types: bool,
    /// Whether a parameter may be a blob.
    pub has_blobs: bool,
    /// Where a boolean is true, and where it is false.
    pub boolean: [Template; 2],

    /// The bounds for `BETWEEN` of the finite floats, if there are others.
    pub finite_floats: Option<&'static str>,
    pub integer_as_float: Template,
    /// Where a column holds `f32`s and where it does not, if a query can ask that.
    pub is_float32: Option<[Template; 2]>,
    /// Whether the column holds a decimal that a rule can read.
    pub is_decimal: fn(&Sql) -> Sql,
    pub with_decimal: fn(&Field<'_>, CompareOp, Decimal) -> Truth,
    /// Compares two columns of decimals or integers.
    pub relate_decimals: fn(CompareOp, [&Field<'_>; 2]) -> Truth,

    holds_nul: bool,
    /// Text or an integer as text that is compared byte by byte.
    pub exact: Template,
    /// The same, in the form in which an index can serve a range.
    pub ordered: Template,
    /// An enum as text in its own collation.
    pub variant_as_text: Template,
    /// Whether the promise of `case_sensitive` is taken.
    pub trusts_collations: bool,
    /// The exact test that follows one in the column's own collation.
    pub recheck: fn(Predicate) -> Predicate,
    /// An exact test that the column equals the parameter `#1`, if one is faster than the usual.
    pub quick_recheck: Option<Template>,
    /// For those that read text of an outer query's.
    pub subqueries_on_outer_text: Subqueries,
    /// A test that holds, and keeps the database from remembering a subquery's answer if it would.
    pub against_caching: Option<&'static str>,
    /// Text that a fragment binds, in a form that is compared exactly if the usual one is not.
    pub bound_text: Template,
    /// In these three, `#0` is the whole and `#1` the part.
    pub starts_with: Template,
    pub ends_with: Template,
    pub contains: Template,
    /// Whether the text has nothing but these characters.
    pub has_only: fn(&Field<'_>, &str) -> Sql,

    pub long_list: LongList,
    /// `IN` and `NOT IN` with an empty list, up to its closing parenthesis.
    pub empty_list: [&'static str; 2],

    /// Text in lower case, to be compared byte by byte.
    pub lowered_text: Template,
    /// The same for a UUID, with its hyphens.
    pub lowered_uuid: Template,
    /// Each text that equals a UUID in a rule, from its usual one in `#0`.
    pub uuid_spellings: Template,
    /// Whether the lowered text is a UUID with hyphens.
    pub is_usual_uuid: fn(&Sql) -> Sql,
    /// Each way in which a UUID may be stored, unless the database has just one.
    pub stored_uuids: Option<fn([u64; 2]) -> [Sql; 3]>,
    /// Whether a column of UUIDs equals any of these.
    pub among_uuids: fn(&Field<'_>, &[[u64; 2]]) -> Truth,

    /// The shortest time that it keeps, in nanoseconds.
    pub tick: i64,
    /// Compares a column that is no integer with a whole number of ticks.
    pub with_time: fn(&Field<'_>, CompareOp, Time, Instant) -> Truth,
    /// Compares two columns of instants or of date-times that are no integers.
    pub relate_instants: fn(CompareOp, [&Field<'_>; 2]) -> Truth,

    /// The integer that prints as the exact text `#0`, or else null. A bare cast would fail on
    /// `7abc`, or read it as 7. With it, an index finds the rows that have an ACL.
    pub integer_from_text: Template,
    pub uuid_from_text: Option<Template>,
    /// Text or an integer as text that a driver reads.
    pub as_text: Template,
    /// What ends an `INSERT` that gives way to an equal row.
    pub unless_present: &'static str,
    /// A query that gives a row if `acl_entry.mask` is unsigned, as it is in Spring's schema for MySQL.
    pub has_unsigned_masks: Option<&'static str>,
    /// What ends a `SELECT` that locks its row.
    pub locking: &'static str,
}

/// The two sides of `IN`, for a column and items that travel as one parameter of JSON.
type LongList = fn(column: &Sql, items: &[Param], json: &Sql, cast: &str) -> [Sql; 2];

/// PostgreSQL would take NaN for the greatest of all.
fn is_in_decimal_range(column: &Sql) -> Sql {
    let range = "#0 BETWEEN -79228162514264337593543950335 AND 79228162514264337593543950335";
    Sql::of(range, &[column])
}

impl Syntax {
    /// Quotes each part of `schema.name`.
    pub fn quote_path(&self, path: &str) -> Result<String> {
        Ok(path.split('.').map(|part| self.quote(part)).collect::<Result<Vec<_>>>()?.join("."))
    }

    pub fn quote(&self, name: &str) -> Result<String> {
        if name.is_empty() || name.contains('\0') {
            return Err(Error::input("the name of a table or column is empty, or has a NUL"));
        }
        let mark = self.quote_mark;
        Ok([mark, &name.replace(mark, &mark.repeat(2)), mark].concat())
    }

    pub fn can_hold(&self, text: &str) -> bool {
        self.holds_nul || !text.contains('\0')
    }

    /// Where a boolean column is true, and where it is false.
    pub fn is(&self, column: &str) -> [Sql; 2] {
        self.boolean.map(|it| Sql::of(it, &[&Sql::raw(column)]))
    }

    /// A parameter that says its type, since drivers otherwise take the column's, which may be
    /// too narrow.
    pub fn typed(&self, param: impl Into<Param>) -> Sql {
        let param = param.into();
        let cast = (self.cast)(&param);
        Sql::param(param).followed_by(cast)
    }
}
