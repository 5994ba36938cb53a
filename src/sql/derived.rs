//! What `#[derive(Columns)]` builds a mapping with.

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::sync::Arc;

use indexmap::IndexSet;

use super::relations::{Element, Join, Nested};
use super::row_type::check_column;
use super::{Children, Column, Columns, Kind, Parent};
use crate::analysis::checker::CALENDAR;
use crate::language::value::{Describe, Type, Types};
use crate::method::guard::Hidden;

/// A row that knows its mapping. [`#[derive(Columns)]`](macro@super::Columns) implements it; it is
/// not for implementing by hand.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no columns",
    note = "derive `Columns` for it or, for a child table of plain values, give the column's `name`"
)]
pub trait HasColumns {
    #[doc(hidden)]
    fn columns() -> Columns;
}

macro_rules! wrappers {
    ($($wrapper:ident),*) => {$(
        impl<T: HasColumns> HasColumns for $wrapper<T> {
            fn columns() -> Columns {
                T::columns()
            }
        }
    )*};
}

wrappers!(Option, Box, Arc, Hidden);

/// What the rows of a child table are loaded into.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot hold the rows of a child table",
    note = "use a `Vec` or a set. For one object or none, write `parent` in place of `children`"
)]
pub trait Rows {
    /// One row.
    type Element;
    /// Whether equal rows become one element.
    const IS_SET: bool;
}

macro_rules! collections {
    ($($type:ty $(, $hasher:ident)? => $is_set:literal;)*) => {$(
        impl<T $(, $hasher)?> Rows for $type {
            type Element = T;
            const IS_SET: bool = $is_set;
        }
    )*};
}

collections! {
    Vec<T> => false;
    VecDeque<T> => false;
    Box<[T]> => false;
    Arc<[T]> => false;
    BTreeSet<T> => true;
    HashSet<T, S>, S => true;
    IndexSet<T, S>, S => true;
}

impl<All: Rows> Rows for Hidden<All> {
    type Element = All::Element;
    const IS_SET: bool = All::IS_SET;
}

impl Columns {
    /// The mapping of a struct that [derives](macro@super::Columns) it.
    pub fn of<Row: HasColumns>() -> Self {
        Row::columns()
    }

    fn leaving_out(mut self, property: &str, advice: String) -> Self {
        self.left_out.insert(property.into(), advice);
        self
    }
}

/// What access control lists call a derived row.
#[derive(Clone, Copy)]
pub enum AclName {
    /// The name in its attribute.
    Given(&'static str),
    /// The short name of this Rust type.
    OfType(&'static str),
}

impl AclName {
    /// Notes it in the mapping.
    pub fn set(self, columns: Columns) -> Columns {
        Columns { acl_name: Some(self), ..columns }
    }
}

/// A field, or the element of one.
pub struct Stored {
    /// Its column's name.
    pub name: &'static str,
    /// Its type in rules.
    pub describe: Describe,
    /// Its type in Rust.
    pub rust: &'static str,
    /// The column that its attribute gives.
    pub with: Option<Column>,
}

/// A table, and the pairs of columns that join it.
type Related = (&'static str, &'static [(&'static str, &'static str)]);

fn join((table, keys): Related) -> Join {
    Join { table: table.into(), keys: keys.iter().map(|it| (it.0.into(), it.1.into())).collect() }
}

/// The error is advice for a rule that reads it.
fn usual_column(own: &Type, rust: &str, types: &Types) -> Result<Column, &'static str> {
    let column = match Type::union(own.without_null().members().iter().cloned()) {
        // As `inet`, PostgreSQL would print it with `/32`.
        Type::Text if rust.contains("::net::") || rust.contains("ipnet::") => {
            return Err("if the address is stored as text, say `#[column(with = Column::text())]`");
        }
        Type::Float if rust.split(|it: char| !it.is_alphanumeric()).any(|it| it == "f32") => {
            Column::float32()
        }
        Type::List(element) => Column::array(usual_column(&element, rust, types)?),
        // A wrong guess would make `state != 'DRAFT'` select the drafts.
        Type::Named(name) if types.enums.contains_key(&name) => {
            return Err(
                "say how the enum is stored, as in `#[column(with = Column::enumeration())]`",
            );
        }
        own => {
            let kind = Kind::SCALARS.into_iter().find(|it| it.in_rules() == own);
            Column::of(
                kind.ok_or("give the field a `#[column(…)]` with `with`, `children` or `parent`")?,
            )
        }
    };
    Ok(if own.is_nullable() { column.nullable() } else { column })
}

/// Gives a column that fits an enum all its variants, in the order of Rust.
fn list_variants(column: &mut Column, own: &Type, types: &Types) {
    let own = own.without_null();
    match (&mut column.kind, &mut column.element, own.members()) {
        (_, Some(element), _) => list_variants(element, &own.element().unwrap_or_default(), types),
        (Kind::Enum(mapped), _, [Type::Named(own)]) => {
            let Some(names) = types.enums.get(own) else { return };
            let as_mapped = |name: &String| mapped.iter().find(|it| it.0 == *name).cloned();
            let variant = |name| as_mapped(name).unwrap_or((name.clone(), name.clone().into()));
            *mapped = names.iter().map(variant).collect();
            column.is_in_order = CALENDAR.iter().all(|it| *it.0 != **own);
        }
        _ => {}
    }
}

impl Stored {
    fn column(self) -> Result<Column, String> {
        let mut types = Types::default();
        let own = (self.describe)(&mut types);
        let column = self.with.map_or_else(|| usual_column(&own, self.rust, &types), Ok)?;
        let mut column = if own.is_nullable() { column.nullable() } else { column };
        check_column(&column, &own, &types)
            .map_err(|it| format!("its `with` does not fit: {}", it.message()))?;
        list_variants(&mut column, &own, &types);
        Ok(if column.name.is_some() { column } else { column.named(self.name) })
    }
}

/// Maps a property to a column.
pub fn add_column(columns: Columns, property: &str, stored: Stored) -> Columns {
    match stored.column() {
        Ok(column) => columns.column(property, column),
        Err(advice) => columns.leaving_out(property, advice),
    }
}

fn children<All: Rows>(table: Related, element: Element) -> Children {
    Children { join: join(table), element, is_set: All::IS_SET }
}

/// Maps a property to a child table of plain values.
pub fn add_values<All: Rows>(
    columns: Columns,
    name: &str,
    table: Related,
    each: Stored,
) -> Columns {
    match each.column() {
        Ok(column) => columns.children(name, children::<All>(table, Element::Value(column))),
        Err(advice) => columns.leaving_out(name, advice),
    }
}

/// Maps a property to a child table of objects.
pub fn add_objects<All>(columns: Columns, property: &str, table: Related) -> Columns
where
    All: Rows<Element: HasColumns>,
{
    let element = Element::Object(Nested::new(All::Element::columns as fn() -> Columns));
    columns.children(property, children::<All>(table, element))
}

/// Maps a property to a parent.
pub fn add_parent<Row: HasColumns>(columns: Columns, property: &str, table: Related) -> Columns {
    let own = Nested::new(Row::columns as fn() -> Columns);
    columns.parent(property, Parent { join: join(table), columns: own })
}
