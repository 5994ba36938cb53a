//! How one property is stored.

use super::Param;
use crate::language::value::Type;
use crate::language::{Decimal, Time, Value, View};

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
    /// Whether an enum's variants are known to be listed as in Rust.
    pub(super) is_in_order: bool,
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

impl Kind {
    pub const SCALARS: [Self; 10] = [
        Self::Text,
        Self::Integer,
        Self::Float,
        Self::Boolean,
        Self::Uuid,
        Self::Timestamp(None),
        Self::Date,
        Self::DateTime,
        Self::Duration(None),
        Self::Decimal(None),
    ];

    pub fn is_text(&self) -> bool {
        matches!(self, Self::Text | Self::Enum(_))
    }

    /// The kind of time that it holds and, if that is stored as an integer, the unit.
    pub fn time(&self) -> Option<(Time, Option<i64>)> {
        match *self {
            Self::Timestamp(unit) => Some((Time::Instant, unit)),
            Self::Date => Some((Time::Date, None)),
            Self::DateTime => Some((Time::DateTime, None)),
            Self::Duration(unit) => Some((Time::Duration, unit)),
            _ => None,
        }
    }

    /// The type that rules see. An enum's and an array's depend on more than this.
    pub fn in_rules(&self) -> Type {
        match self {
            Self::Text | Self::Enum(_) => Type::Text,
            Self::Integer => Type::Integer,
            Self::Float => Type::Float,
            Self::Boolean => Type::Boolean,
            Self::Uuid => Type::Uuid,
            Self::Timestamp(_) => Type::Instant,
            Self::Date => Type::Date,
            Self::DateTime => Type::DateTime,
            Self::Duration(_) => Type::Duration,
            Self::Decimal(_) => Type::Decimal,
            Self::Array => Type::Any,
        }
    }

    /// Any value of the type.
    pub fn sample(&self) -> Value<'static> {
        match self {
            Self::Text | Self::Enum(_) => "".into(),
            Self::Integer => 0.into(),
            Self::Float => 0.0.into(),
            Self::Boolean => false.into(),
            Self::Uuid => Value::plain(View::Uuid([0, 0])),
            Self::Array => Vec::<Value<'_>>::new().into(),
            Self::Decimal(_) => Decimal::ONE.into(),
            _ => self.time().map_or(Value::NULL, |(kind, _)| kind.sample()),
        }
    }
}

pub(super) static TEXT: Column = Column::of(Kind::Text);
pub(super) static INTEGER: Column = Column::of(Kind::Integer);

/// The constructors without arguments, whose names a columns file has as `type`.
macro_rules! plain_types {
    ($($(#[$doc:meta])* $name:ident => $column:expr;)*) => {
        impl Column {
            $($(#[$doc])* pub fn $name() -> Self { $column })*

            #[cfg(feature = "policy")]
            pub(super) const PLAIN_TYPES: &[(&str, fn() -> Self)] =
                &[$((stringify!($name), Self::$name)),*];
        }
    };
}

plain_types! {
    /// Text, in any collation.
    text => Self::of(Kind::Text);
    /// An integer of up to 64 bits.
    integer => Self::of(Kind::Integer);
    /// A 64-bit float.
    float => Self::of(Kind::Float);
    /// An `f32`: `real` in PostgreSQL, and `FLOAT` in MySQL. Rules read it by its shortest digits,
    /// so that it can equal `0.1`.
    float32 => Self { is_float32: true, ..Self::float() };
    /// A boolean. In SQLite and MySQL it is 0 or 1.
    boolean => Self::of(Kind::Boolean);
    /// A UUID. In SQLite and MySQL it is 16 bytes, or text with hyphens in one letter case.
    uuid => Self::of(Kind::Uuid);
    /// An instant: `timestamptz` in PostgreSQL, and in SQLite text such as `2030-01-31 12:00:00`
    /// or RFC 3339.
    timestamp => Self::of(Kind::Timestamp(None));
    /// An instant that is stored as whole seconds since 1970.
    unix_seconds => Self::of(Kind::Timestamp(Some(1_000_000_000)));
    /// An instant that is stored as milliseconds since 1970.
    unix_milliseconds => Self::of(Kind::Timestamp(Some(1_000_000)));
    /// A date: `date` in PostgreSQL, and in SQLite text such as `2030-01-31`.
    date => Self::of(Kind::Date);
    /// A local date-time: `timestamp` in PostgreSQL, and in SQLite text such as
    /// `2030-01-31 12:00:00`.
    datetime => Self::of(Kind::DateTime);
    /// A duration that is stored as PostgreSQL's `interval`, in which a day has 24 hours.
    interval => Self::of(Kind::Duration(None));
    /// A duration that is stored as whole seconds.
    duration_seconds => Self::of(Kind::Duration(Some(1_000_000_000)));
    /// A duration that is stored as milliseconds.
    duration_milliseconds => Self::of(Kind::Duration(Some(1_000_000)));
    /// An exact decimal: `numeric` in PostgreSQL, and in SQLite text such as `-500.10`.
    decimal => Self::of(Kind::Decimal(None));
}

impl Column {
    pub(super) const fn of(kind: Kind) -> Self {
        Self {
            kind,
            is_nullable: false,
            name: None,
            sql_type: None,
            is_case_sensitive: false,
            is_float32: false,
            is_in_order: false,
            element: None,
        }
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
