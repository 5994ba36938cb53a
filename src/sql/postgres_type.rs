//! What a column's `postgres_type` means.

use std::rc::Rc;

use super::{Dialect, Kind};

#[derive(Clone, PartialEq)]
pub(super) enum PostgresType {
    /// The one way to store this kind.
    Usual(Kind),
    /// With the cast to it, since the extension may be in any schema.
    Citext(Rc<str>),
    Real,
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
        Self::Usual(match words.strip_prefix("pg_catalog.").unwrap_or(&words) {
            "text" | "varchar" | "character varying" | "char varying" => Kind::Text,
            "smallint" | "integer" | "int" | "bigint" | "int2" | "int4" | "int8"
            | "smallserial" | "serial" | "bigserial" | "serial2" | "serial4" | "serial8" => {
                Kind::Integer
            }
            "real" | "float4" => return Self::Real,
            "float" if size.is_some_and(|bits| bits <= 24) => return Self::Real,
            "double precision" | "float8" | "float" => Kind::Float,
            "boolean" | "bool" => Kind::Boolean,
            "uuid" => Kind::Uuid,
            "date" => Kind::Date,
            "interval" => Kind::Duration(None),
            "numeric" | "decimal" | "dec" => Kind::Decimal(None),
            "timestamp" | "timestamp without time zone" => Kind::DateTime,
            "timestamptz" | "timestamp with time zone" => Kind::Timestamp(None),
            other if other.rsplit('.').next() == Some("citext") => {
                let name = Dialect::Postgres.syntax().quote_path(other);
                return name.map_or(Self::Other, |name| Self::Citext(format!("::{name}").into()));
            }
            _ => return Self::Other,
        })
    }

    /// Whether conditions are exact on a column of this type that is mapped as `kind`.
    pub fn stores(&self, kind: &Kind) -> bool {
        match (kind, self) {
            (Kind::Enum(_), _) | (Kind::Text, Self::Citext(_)) | (Kind::Float, Self::Real) => true,
            (Kind::Timestamp(None), Self::Usual(Kind::DateTime)) => true,
            (Kind::Timestamp(Some(_)) | Kind::Duration(Some(_)) | Kind::Decimal(Some(_)), _) => {
                *self == Self::Usual(Kind::Integer)
            }
            _ => matches!(self, Self::Usual(own) if own == kind),
        }
    }
}
