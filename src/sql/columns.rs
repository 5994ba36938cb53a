//! What the properties of `filterObject` are in the database.

use std::fmt;
use std::sync::Arc;

use indexmap::IndexMap;
use spelguard_grammar::Code;

use super::{Children, Clause, Fragment, Param, Parent};
use crate::error::{BoxError, Error};

/// A column does not fit the row's type, the database or its use.
pub(super) fn misfit(message: impl AsRef<str>) -> Error {
    Error::input(message).coded(Code::ColumnMismatch)
}

pub(super) type MakeFragment = dyn Fn(&Clause<'_>) -> Result<Fragment, BoxError> + Send + Sync;

/// Maps the properties of `filterObject` to a table. Build it once.
///
/// ```
/// use spelguard::sql::{Children, Column, Columns};
///
/// let columns = Columns::new()
///     .alias("d")
///     .column("owner", Column::text())
///     .column("level", Column::integer().nullable().named("access_level"))
///     .children("tags", Children::new("doc_tags", Column::text().named("tag")).joined("doc_id", "id"));
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Columns {
    pub(super) alias: Option<String>,
    pub(super) columns: IndexMap<String, Column>,
    pub(super) children: IndexMap<String, Children>,
    pub(super) parents: IndexMap<String, Parent>,
    /// The fields for which the derive knew no column, each with what to do about it.
    pub(super) left_out: IndexMap<String, String>,
    pub(super) type_name: Option<String>,
    pub(super) fragments: IndexMap<String, Arc<MakeFragment>>,
    pub(super) has_no_blobs: bool,
}

impl Columns {
    /// A mapping without columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts the table's name or alias before each column.
    pub fn alias(self, alias: impl Into<String>) -> Self {
        Self { alias: Some(alias.into()), ..self }
    }

    /// Maps a property. `owner_name` also answers to `ownerName` and `getOwnerName()`.
    ///
    /// `author.name` maps a nested one. If `author` can be null, map it too, to a column that is
    /// null just when it is.
    pub fn column(mut self, property: impl Into<String>, column: Column) -> Self {
        self.columns.insert(property.into(), column);
        self
    }

    /// Maps a list or set to the rows of another table. It needs an [`alias`](Self::alias).
    pub fn children(mut self, property: impl Into<String>, children: Children) -> Self {
        self.children.insert(property.into(), children);
        self
    }

    /// Maps an object to the row of another table that a foreign key names. It needs an
    /// [`alias`](Self::alias).
    pub fn parent(mut self, property: impl Into<String>, parent: Parent) -> Self {
        self.parents.insert(property.into(), parent);
        self
    }

    /// Names the rows' Rust type, without its module, by which access control lists know them.
    pub fn type_name(self, name: impl Into<String>) -> Self {
        Self { type_name: Some(name.into()), ..self }
    }

    /// Gives the SQL for a call that depends on the row: `hasPermission`, a function, a service's
    /// method as `@projects.isMember`, or a property's as `tags.contains`. See [`Fragment`].
    pub fn fragment(
        mut self,
        call: &str,
        make: impl Fn(&Clause<'_>) -> Result<Fragment, BoxError> + Send + Sync + 'static,
    ) -> Self {
        self.fragments.insert(call.to_owned(), Arc::new(make));
        self
    }

    pub(crate) fn without_blobs(self) -> Self {
        Self { has_no_blobs: true, ..self }
    }
}

impl fmt::Debug for Columns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Columns").field("columns", &self.columns).finish_non_exhaustive()
    }
}

/// One column: its type, whether it can be null, and its name if that is not the property's.
#[derive(Clone, Debug)]
#[must_use]
pub struct Column {
    pub(super) kind: Kind,
    pub(super) is_nullable: bool,
    pub(super) name: Option<String>,
    pub(super) sql_type: Option<String>,
    pub(super) is_case_sensitive: bool,
    /// Whether a float is known to be an `f32`.
    pub(super) is_float32: bool,
    /// For an array.
    pub(super) element: Option<Box<Self>>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Kind {
    Text,
    Integer,
    Float,
    Boolean,
    Uuid,
    /// If it is stored as an integer, this has the length of its unit in nanoseconds.
    Timestamp(Option<i64>),
    Date,
    DateTime,
    /// The unit is as for a timestamp. Without one, it is PostgreSQL's `interval`.
    Duration(Option<i64>),
    /// If it is stored as an integer, this has the number of places.
    Decimal(Option<u32>),
    /// Each variant's name, and what is stored for it. Without any, it is stored as its name.
    Enum(Vec<(String, Param)>),
    Array,
}

pub(super) static TEXT: Column = Column::of(Kind::Text);
pub(super) static INTEGER: Column = Column::of(Kind::Integer);

impl Column {
    const fn of(kind: Kind) -> Self {
        Self {
            kind,
            is_nullable: false,
            name: None,
            sql_type: None,
            is_case_sensitive: false,
            is_float32: false,
            element: None,
        }
    }

    /// Text, in any collation.
    pub fn text() -> Self {
        Self::of(Kind::Text)
    }

    /// An integer of up to 64 bits.
    pub fn integer() -> Self {
        Self::of(Kind::Integer)
    }

    /// A 64-bit float.
    pub fn float() -> Self {
        Self::of(Kind::Float)
    }

    /// An `f32`: `real` in PostgreSQL, and `FLOAT` in MySQL. Rules read it by its shortest digits,
    /// so that it can equal `0.1`.
    pub fn float32() -> Self {
        Self { is_float32: true, ..Self::float() }
    }

    /// A boolean. In SQLite and MySQL it is 0 or 1.
    pub fn boolean() -> Self {
        Self::of(Kind::Boolean)
    }

    /// A UUID. In SQLite and MySQL it is 16 bytes, or text with hyphens in one letter case.
    pub fn uuid() -> Self {
        Self::of(Kind::Uuid)
    }

    /// An instant: `timestamptz` in PostgreSQL, and in SQLite text such as `2030-01-31 12:00:00`
    /// or RFC 3339.
    pub fn timestamp() -> Self {
        Self::of(Kind::Timestamp(None))
    }

    /// An instant that is stored as whole seconds since 1970.
    pub fn unix_seconds() -> Self {
        Self::of(Kind::Timestamp(Some(1_000_000_000)))
    }

    /// An instant that is stored as milliseconds since 1970.
    pub fn unix_milliseconds() -> Self {
        Self::of(Kind::Timestamp(Some(1_000_000)))
    }

    /// A date: `date` in PostgreSQL, and in SQLite text such as `2030-01-31`.
    pub fn date() -> Self {
        Self::of(Kind::Date)
    }

    /// A local date-time: `timestamp` in PostgreSQL, and in SQLite text such as
    /// `2030-01-31 12:00:00`.
    pub fn datetime() -> Self {
        Self::of(Kind::DateTime)
    }

    /// A duration that is stored as PostgreSQL's `interval`, in which a day has 24 hours.
    pub fn interval() -> Self {
        Self::of(Kind::Duration(None))
    }

    /// A duration that is stored as whole seconds.
    pub fn duration_seconds() -> Self {
        Self::of(Kind::Duration(Some(1_000_000_000)))
    }

    /// A duration that is stored as milliseconds.
    pub fn duration_milliseconds() -> Self {
        Self::of(Kind::Duration(Some(1_000_000)))
    }

    /// An exact decimal: `numeric` in PostgreSQL, and in SQLite text such as `-500.10`.
    pub fn decimal() -> Self {
        Self::of(Kind::Decimal(None))
    }

    /// An exact decimal that is stored as an integer: with 2 `places`, as cents.
    pub fn minor_units(places: u8) -> Self {
        Self::of(Kind::Decimal(Some(places.into())))
    }

    /// An enum that is stored as its variant's name, unless [`variant`](Self::variant)s are given.
    pub fn enumeration() -> Self {
        Self::of(Kind::Enum(Vec::new()))
    }

    /// A list that is stored as a PostgreSQL array of one dimension.
    pub fn array(element: Self) -> Self {
        Self { element: Some(element.into()), ..Self::of(Kind::Array) }
    }

    /// Makes it an enum with this variant, as rules know it, and what is stored for it. Give all
    /// the variants, or none.
    pub fn variant(self, name: impl Into<String>, stored: impl Into<Param>) -> Self {
        let mut variants = if let Kind::Enum(variants) = self.kind { variants } else { Vec::new() };
        variants.push((name.into(), stored.into()));
        Self { kind: Kind::Enum(variants), ..self }
    }

    /// Says that it can be null, as an `Option` can.
    pub fn nullable(self) -> Self {
        Self { is_nullable: true, ..self }
    }

    /// Sets its name in the table.
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Names its type in PostgreSQL, by any of the type's names. An index needs that to serve
    /// `citext`, or an enum type with [`variant`](Self::variant)s. An instant that is kept in UTC
    /// without a time zone must say `timestamp`.
    pub fn postgres_type(self, name: impl Into<String>) -> Self {
        Self { sql_type: Some(name.into()), ..self }
    }

    /// Promises that the column's own `=` tells all different texts apart. That spares a
    /// second, exact comparison of each row that matches, except in MySQL.
    pub fn case_sensitive(self) -> Self {
        Self { is_case_sensitive: true, ..self }
    }
}
