//! Reads a columns file.

use indexmap::IndexMap;
use serde::Deserialize;
use spelguard_grammar::names::did_you_mean;
use toml::Spanned;

use super::relations::{Element, Join, Nested};
use super::{Children, Column, Columns, Parent};
use crate::diagnostic::{Diagnostic, LoadError, Place};
use crate::policy::files::{self, Source};

type Tables = IndexMap<String, Spanned<Related>>;
/// Makes the error for a place in the file.
type Fault<'f> = &'f dyn Fn(std::ops::Range<usize>, &str) -> Diagnostic;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: Option<Spanned<i64>>,
    alias: Option<Name>,
    type_name: Option<String>,
    columns: IndexMap<String, Entry>,
    #[serde(default)]
    children: Tables,
    #[serde(default)]
    parents: Tables,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as `{ type = \"text\" }`")]
struct Entry {
    r#type: Spanned<String>,
    #[serde(default)]
    nullable: bool,
    column: Option<Name>,
    #[serde(default)]
    variants: IndexMap<String, Stored>,
    postgres_type: Option<String>,
    #[serde(default)]
    case_sensitive: bool,
    places: Option<u8>,
    element: Option<Box<Self>>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "text or an integer")]
enum Stored {
    Text(String),
    Integer(i64),
}

/// Of a table or a column.
#[derive(Deserialize, PartialEq, Eq, Hash)]
#[serde(try_from = "String")]
struct Name(String);

impl TryFrom<String> for Name {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        if name.is_empty() { Err("a name cannot be empty") } else { Ok(Self(name)) }
    }
}

/// A child table or a parent.
#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a table with `table`, `join`, and `element` or `columns`"
)]
struct Related {
    table: Name,
    join: IndexMap<Name, Name>,
    element: Option<Entry>,
    type_name: Option<String>,
    columns: Option<IndexMap<String, Entry>>,
    #[serde(default)]
    children: Tables,
    #[serde(default)]
    parents: Tables,
}

impl Entry {
    fn column(self, fault: Fault<'_>) -> Result<Column, Diagnostic> {
        let name = self.r#type.get_ref().as_str();
        let wrong = |message: &str| fault(self.r#type.span(), message);
        let plain = Column::PLAIN_TYPES.iter().find(|it| it.0 == name);
        let column = match (name, plain, self.places, self.element) {
            ("array", .., None) => Err(wrong("an `array` needs `element`")),
            ("array", _, None, Some(it)) if it.element.is_some() => {
                Err(wrong("an array has one dimension"))
            }
            ("array", _, None, Some(element)) => element.column(fault).map(Column::array),
            ("minor_units", _, Some(places), None) => Ok(Column::minor_units(places)),
            (.., None, Some(_)) => Err(wrong("only an `array` has `element`")),
            ("minor_units", ..) | (_, _, Some(_), _) => {
                Err(wrong("`minor_units` needs `places`, and no other type has them"))
            }
            ("enum", ..) => Ok(Column::enumeration()),
            (_, Some((_, make)), ..) => Ok(make()),
            _ => {
                let known = Column::PLAIN_TYPES.iter().map(|it| it.0);
                let known = Vec::from_iter(known.chain(["enum", "minor_units", "array"]));
                let all = || format!("the types are `{}`", known.join("`, `"));
                let advice = did_you_mean("", name, &known).unwrap_or_else(all);
                Err(wrong(&format!("unknown type `{name}`")).advise(advice))
            }
        }?;
        if name != "enum" && !self.variants.is_empty() {
            return Err(wrong("only an `enum` has `variants`"));
        }
        let column = self.variants.into_iter().fold(column, |it, (name, stored)| match stored {
            Stored::Text(text) => it.variant(name, text),
            Stored::Integer(integer) => it.variant(name, integer),
        });
        let (is_nullable, is_case_sensitive) = (self.nullable, self.case_sensitive);
        let (name, sql_type) = (self.column.map(|it| it.0), self.postgres_type);
        Ok(Column { is_nullable, is_case_sensitive, name, sql_type, ..column })
    }
}

impl Related {
    fn read(table: Spanned<Self>, fault: Fault<'_>) -> Result<(Join, Element), Diagnostic> {
        let span = table.span();
        let Self { table, join, element, type_name, columns, children, parents } =
            table.into_inner();
        let has_parts = type_name.is_some() || !children.is_empty() || !parents.is_empty();
        let element = match (element, columns) {
            _ if join.is_empty() => return Err(fault(span, "`join` needs a pair of columns")),
            (Some(element), None) if !has_parts => Element::Value(element.column(fault)?),
            (None, Some(columns)) => {
                let file =
                    File { version: None, alias: None, type_name, columns, children, parents };
                let columns = file.columns(fault)?;
                Element::Object(Nested::new(|| columns))
            }
            _ => {
                let message = "give either `element` for a value, or `columns` for an object";
                return Err(fault(span, message));
            }
        };
        let keys = join.into_iter().map(|(own, other)| (own.0, other.0)).collect();
        Ok((Join { table: table.0, keys }, element))
    }
}

impl File {
    fn columns(self, fault: Fault<'_>) -> Result<Columns, Diagnostic> {
        let (alias, type_name) = (self.alias.map(|it| it.0), self.type_name);
        let mut all = Columns { alias, type_name, ..Columns::new() };
        for (property, entry) in self.columns {
            all = all.column(property, entry.column(fault)?);
        }
        for (property, table) in self.children {
            let (join, element) = Related::read(table, fault)?;
            all = all.children(property, Children { join, element, is_set: false });
        }
        for (property, table) in self.parents {
            let span = table.span();
            let (join, Element::Object(columns)) = Related::read(table, fault)? else {
                return Err(fault(span, "a parent has `columns`, and no `element`"));
            };
            all = all.parent(property, Parent { join, columns });
        }
        Ok(all)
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
        let mut file: File = files::toml::read(&text)?;
        files::toml::check_version(&text, file.version.take())?;
        let fault = |span, message: &str| Place { text: text.clone(), span }.error(message);
        let first_table = file.children.values().chain(file.parents.values()).next();
        if let Some(table) = first_table.filter(|_| file.alias.is_none()) {
            let message = "another table needs an `alias` at the top of the file";
            return Err(fault(table.span(), message).into());
        }
        Ok(file.columns(&fault)?)
    }
}
