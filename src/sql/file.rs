//! Reads a columns file.

use std::ops::Range;

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Spanned;

use super::relations::{Element, Join, Nested};
use super::{Children, Column, Columns, Parent};
use crate::policy::files::diagnostic::Place;
use crate::policy::files::{self, LoadError, Source};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<Spanned<i64>>,
    alias: Option<String>,
    type_name: Option<String>,
    columns: Entries<Entry>,
    #[serde(default)]
    children: Entries<Related>,
    #[serde(default)]
    parents: Entries<Related>,
}

type Entries<T> = IndexMap<String, Spanned<T>>;
type Fault = (Range<usize>, &'static str);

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
    element: Option<Box<Self>>,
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
    Array,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "text or an integer")]
enum Stored {
    Text(String),
    Integer(i64),
}

/// A child table or a parent.
#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table with `table`, `join`, and `element` or `columns`"
)]
struct Related {
    table: String,
    join: IndexMap<String, String>,
    element: Option<Entry>,
    type_name: Option<String>,
    columns: Option<Entries<Entry>>,
    #[serde(default)]
    children: Entries<Self>,
    #[serde(default)]
    parents: Entries<Self>,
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
            Type::Array => match self.element.ok_or("an `array` needs `element`")? {
                element if element.kind == Type::Array => return Err("an array has one dimension"),
                element => Column::array(element.column()?),
            },
            _ if self.element.is_some() => return Err("only an `array` has `element`"),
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
        files::toml::check_version(&text, file.version)?;
        let start = file.alias.iter().fold(Self::new(), Self::alias);
        let start = file.type_name.into_iter().fold(start, Self::type_name);
        let tables = [file.children, file.parents];
        let columns = start.with_entries(file.columns, tables, file.alias.is_some());
        Ok(columns.map_err(|(span, message)| Place { text, span }.error(message))?)
    }

    fn with_entries(
        mut self,
        columns: Entries<Entry>,
        [children, parents]: [Entries<Related>; 2],
        has_alias: bool,
    ) -> Result<Self, Fault> {
        for (property, entry) in columns {
            let span = entry.span();
            self = self.column(property, entry.into_inner().column().map_err(|it| (span, it))?);
        }
        for (property, entry) in children {
            let needs = "a child table needs `join`, and an `alias` at the top of the file";
            let (join, element) = read_related(entry, has_alias, needs)?;
            self = self.children(property, Children { join, element, is_set: false });
        }
        for (property, entry) in parents {
            let span = entry.span();
            let needs = "a parent needs `join`, and an `alias` at the top of the file";
            let (join, Element::Object(columns)) = read_related(entry, has_alias, needs)? else {
                return Err((span, "a parent has `columns`, and no `element`"));
            };
            self = self.parent(property, Parent { join, columns });
        }
        Ok(self)
    }
}

fn read_related(
    entry: Spanned<Related>,
    has_alias: bool,
    needs: &'static str,
) -> Result<(Join, Element), Fault> {
    let (span, Related { table, join, element, type_name, columns, children, parents }) =
        (entry.span(), entry.into_inner());
    if !has_alias || join.is_empty() {
        return Err((span, needs));
    }
    let has_parts = type_name.is_some() || !children.is_empty() || !parents.is_empty();
    let element = match (element, columns) {
        (Some(element), None) if !has_parts => {
            Element::Value(element.column().map_err(|it| (span, it))?)
        }
        (None, Some(columns)) => {
            let start = type_name.into_iter().fold(Columns::new(), Columns::type_name);
            let columns = start.with_entries(columns, [children, parents], true)?;
            Element::Object(Nested::new(|| columns))
        }
        _ => return Err((span, "give either `element` for a value, or `columns` for an object")),
    };
    Ok((Join { table, keys: join.into_iter().collect() }, element))
}
