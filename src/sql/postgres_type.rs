//! What a column's `postgres_type` means.

use std::rc::Rc;

use super::{Dialect, Kind};

#[derive(Clone, PartialEq)]
pub(super) enum PostgresType {
    Text,
    /// With the cast to it, since the extension may be in any schema.
    Citext(Rc<str>),
    Integer,
    Real,
    Double,
    Boolean,
    Uuid,
    /// Without a time zone.
    Timestamp,
    Timestamptz,
    Date,
    Interval,
    Numeric,
    /// An enum of the application's, or a mistake.
    Other,
}

impl PostgresType {
    /// Reads a type as `CREATE TABLE` does: by any of its names, in any letter case, and with a
    /// length or precision.
    pub fn named(name: &str) -> Self {
        let lower = name.to_ascii_lowercase();
        let sized = lower.split_once('(').and_then(|(head, rest)| {
            let (size, tail) = rest.split_once(')')?;
            let size: u32 = size.split(',').next()?.trim().parse().ok()?;
            Some((format!("{head} {tail}"), Some(size)))
        });
        let (words, size) = sized.unwrap_or((lower, None));
        let words = words.split_whitespace().collect::<Vec<_>>().join(" ");
        match words.strip_prefix("pg_catalog.").unwrap_or(&words) {
            "text" | "varchar" | "character varying" | "char varying" => Self::Text,
            "smallint" | "integer" | "int" | "bigint" | "int2" | "int4" | "int8" => Self::Integer,
            "smallserial" | "serial" | "bigserial" | "serial2" | "serial4" | "serial8" => {
                Self::Integer
            }
            "real" | "float4" => Self::Real,
            "float" if size.is_some_and(|bits| bits <= 24) => Self::Real,
            "double precision" | "float8" | "float" => Self::Double,
            "boolean" | "bool" => Self::Boolean,
            "uuid" => Self::Uuid,
            "date" => Self::Date,
            "interval" => Self::Interval,
            "numeric" | "decimal" | "dec" => Self::Numeric,
            "timestamp" | "timestamp without time zone" => Self::Timestamp,
            "timestamptz" | "timestamp with time zone" => Self::Timestamptz,
            other if other.rsplit('.').next() == Some("citext") => Dialect::Postgres
                .syntax()
                .quote_path(other)
                .map_or(Self::Other, |name| Self::Citext(format!("::{name}").into())),
            _ => Self::Other,
        }
    }

    /// Whether conditions are exact on a column of this type that is mapped as `kind`.
    pub fn stores(&self, kind: &Kind) -> bool {
        matches!(
            (kind, self),
            (Kind::Enum(_), _)
                | (Kind::Text, Self::Text | Self::Citext(_))
                | (Kind::Integer | Kind::Timestamp(Some(_)), Self::Integer)
                | (Kind::Float, Self::Real | Self::Double)
                | (Kind::Boolean, Self::Boolean)
                | (Kind::Uuid, Self::Uuid)
                | (Kind::Date, Self::Date)
                | (Kind::DateTime, Self::Timestamp)
                | (Kind::Duration(None), Self::Interval)
                | (Kind::Decimal(None), Self::Numeric)
                | (Kind::Duration(Some(_)) | Kind::Decimal(Some(_)), Self::Integer)
                | (Kind::Timestamp(None), Self::Timestamp | Self::Timestamptz)
        )
    }
}
