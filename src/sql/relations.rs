//! Properties that are stored in other tables.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, LazyLock};

use super::{Column, Columns};

/// The rows of another table, as the elements of a list. For a set, no two may be equal.
#[derive(Clone, Debug)]
#[must_use]
pub struct Children {
    pub(super) join: Join,
    pub(super) element: Element,
    /// Whether equal rows are known to become one element in memory.
    pub(super) is_set: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Element {
    Value(Column),
    Object(Nested),
}

impl Children {
    /// Each row of `table` is an element, with the value of this [`named`](Column::named) column.
    /// A dot in `table` ends the schema's name.
    pub fn new(table: impl Into<String>, element: Column) -> Self {
        Self { join: Join::to(table), element: Element::Value(element), is_set: false }
    }

    /// Each row of `table` is an object with these properties. Their alias and fragments are
    /// not used.
    pub fn objects(table: impl Into<String>, columns: Columns) -> Self {
        let element = Element::Object(Nested::new(|| columns));
        Self { join: Join::to(table), element, is_set: false }
    }

    /// Says which rows belong to a parent: those whose column `own` equals its column `parents`.
    pub fn joined(mut self, own: impl Into<String>, parents: impl Into<String>) -> Self {
        self.join.keys.push((own.into(), parents.into()));
        self
    }
}

/// One row of another table, as an object. It is null where there is no such row.
#[derive(Clone, Debug)]
#[must_use]
pub struct Parent {
    pub(super) join: Join,
    pub(super) columns: Nested,
}

impl Parent {
    /// A row of `table` is an object with these properties. Their alias and fragments are not used.
    pub fn new(table: impl Into<String>, columns: Columns) -> Self {
        Self { join: Join::to(table), columns: Nested::new(|| columns) }
    }

    /// Says which row it is: the one whose unique column `key` equals the outer table's `reference`.
    pub fn joined(mut self, key: impl Into<String>, reference: impl Into<String>) -> Self {
        self.join.keys.push((key.into(), reference.into()));
        self
    }
}

#[derive(Clone, Debug)]
pub(super) struct Join {
    pub table: String,
    /// Each of that table's columns, with the one that it equals.
    pub keys: Vec<(String, String)>,
}

impl Join {
    pub fn to(table: impl Into<String>) -> Self {
        Self { table: table.into(), keys: Vec::new() }
    }
}

/// Another table's mapping. It is made on first use, since a folder may lie in a folder.
#[derive(Clone)]
pub(super) struct Nested(Arc<LazyLock<Columns, Box<dyn FnOnce() -> Columns + Send>>>);

impl Nested {
    pub fn new(make: impl FnOnce() -> Columns + Send + 'static) -> Self {
        Self(Arc::new(LazyLock::new(Box::new(make))))
    }

    pub fn get(&self) -> &Columns {
        &self.0
    }
}

// Its fragments, the only code of the application's in it, are never called.
impl UnwindSafe for Nested {}
impl RefUnwindSafe for Nested {}

debug_only!(Nested);
