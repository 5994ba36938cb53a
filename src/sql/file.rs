//! Reads a columns file.

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::{Children, Column, Columns};
use crate::files::diagnostic::Place;
use crate::files::{self, LoadError, Source};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<Spanned<i64>>,
    alias: Option<String>,
    columns: IndexMap<String, Spanned<Entry>>,
    #[serde(default)]
    children: IndexMap<String, Spanned<ChildEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as `{ type = \"text\" }`")]
struct Entry {
    #[serde(rename = "type")]
    kind: Type,
    #[serde(default)]
    nullable: bool,
    column: Option<String>,
    #[serde(default)]
    variants: IndexMap<String, Stored>,
    postgres_type: Option<String>,
    #[serde(default)]
    case_sensitive: bool,
    places: Option<u8>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Type {
    Text,
    Integer,
    Float,
    Float32,
    Boolean,
    Uuid,
    Enum,
    Timestamp,
    UnixSeconds,
    UnixMilliseconds,
    Date,
    Datetime,
    Interval,
    DurationSeconds,
    DurationMilliseconds,
    Decimal,
    MinorUnits,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "text or an integer")]
enum Stored {
    Text(String),
    Integer(i64),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `table`, `element` and `join`")]
struct ChildEntry {
    table: String,
    element: Entry,
    join: IndexMap<String, String>,
}

impl Entry {
    fn column(self) -> Result<Column, &'static str> {
        if self.kind != Type::Enum && !self.variants.is_empty() {
            return Err("only an `enum` has `variants`");
        }
        if (self.kind == Type::MinorUnits) != self.places.is_some() {
            return Err("`minor_units` needs `places`, and no other type has them");
        }
        let column = match self.kind {
            Type::Text => Column::text(),
            Type::Integer => Column::integer(),
            Type::Float => Column::float(),
            Type::Float32 => Column::float32(),
            Type::Boolean => Column::boolean(),
            Type::Uuid => Column::uuid(),
            Type::Enum => Column::enumeration(),
            Type::Timestamp => Column::timestamp(),
            Type::UnixSeconds => Column::unix_seconds(),
            Type::UnixMilliseconds => Column::unix_milliseconds(),
            Type::Date => Column::date(),
            Type::Datetime => Column::datetime(),
            Type::Interval => Column::interval(),
            Type::DurationSeconds => Column::duration_seconds(),
            Type::DurationMilliseconds => Column::duration_milliseconds(),
            Type::Decimal => Column::decimal(),
            Type::MinorUnits => Column::minor_units(self.places.unwrap_or_default()),
        };
        let column =
            self.variants.into_iter().fold(column, |column, (name, stored)| match stored {
                Stored::Text(text) => column.variant(name, text),
                Stored::Integer(integer) => column.variant(name, integer),
            });
        let column = if self.nullable { column.nullable() } else { column };
        let column = if self.case_sensitive { column.case_sensitive() } else { column };
        let column = self.column.into_iter().fold(column, Column::named);
        Ok(self.postgres_type.into_iter().fold(column, Column::postgres_type))
    }
}

impl Columns {
    /// Reads a columns file, or a [`Source`] of TOML.
    ///
    /// # Errors
    ///
    /// It is unreadable or malformed.
    pub fn load(source: impl Into<Source>) -> Result<Self, LoadError> {
        let text = source.into().read(false)?;
        let file: File = files::toml::read(&text)?;
        let fault = |span, message| Place { text: text.clone(), span }.error(message);
        files::toml::check_version(&text, file.version)?;
        let mut columns = file.alias.iter().fold(Self::new(), Self::alias);
        for (property, entry) in file.columns {
            let span = entry.span();
            columns = columns
                .column(property, entry.into_inner().column().map_err(|it| fault(span, it))?);
        }
        for (property, entry) in file.children {
            let (span, ChildEntry { table, element, join }) = (entry.span(), entry.into_inner());
            if file.alias.is_none() || join.is_empty() {
                return Err(fault(
                    span,
                    "a child table needs `join`, and an `alias` at the top of the file",
                )
                .into());
            }
            let children = Children::new(table, element.column().map_err(|it| fault(span, it))?);
            columns = columns.children(
                property,
                join.into_iter().fold(children, |it, (own, parents)| it.joined(own, parents)),
            );
        }
        Ok(columns)
    }
}
