//! Finds what is mapped at a path such as `author.first_name`. A column, a child table and a
//! fragment may each spell it their own way, and must still be seen to belong together.

use std::rc::Rc;

use indexmap::IndexMap;
use spelguard_grammar::names::camel_case;

use super::columns::{Kind, MakeFragment};
use super::{Children, Column, Columns, Parent};

/// The rows that are filtered, or those of a table that a subquery reads.
pub(super) struct Table<'a> {
    pub columns: &'a Columns,
    /// Not quoted.
    pub alias: Option<String>,
    /// How a rule reaches it, such as `folder` or `shares[]`. It is empty for `filterObject`.
    pub label: String,
}

/// A table's row, or the object or collection at a path in it.
#[derive(Clone)]
pub(super) struct RowPath<'a> {
    pub table: Rc<Table<'a>>,
    pub path: String,
}

impl<'a> RowPath<'a> {
    pub fn row_of(columns: &'a Columns, alias: Option<String>, label: String) -> Self {
        Self { table: Rc::new(Table { columns, alias, label }), path: String::new() }
    }

    pub fn at(&self, path: String) -> Self {
        Self { table: Rc::clone(&self.table), path }
    }

    /// Its path from `filterObject`.
    pub fn label(&self) -> String {
        if self.path.is_empty() {
            self.table.label.clone()
        } else {
            join(&self.table.label, &self.path)
        }
    }
}

pub(super) fn join(path: &str, name: &str) -> String {
    if path.is_empty() { name.to_owned() } else { format!("{path}.{name}") }
}

fn are_alike(one: &str, other: &str) -> bool {
    one == other
        || (one.contains('_') || other.contains('_')) && camel_case(one) == camel_case(other)
}

fn find<'m, T>(mapped: &'m IndexMap<String, T>, path: &str) -> Option<(&'m String, &'m T)> {
    mapped.get_key_value(path).or_else(|| mapped.iter().find(|(own, _)| are_alike(own, path)))
}

impl Columns {
    /// The column at `path`, and the mapping's own spelling of that path.
    pub(super) fn column_at(&self, path: &str) -> Option<(&String, &Column)> {
        find(&self.columns, path)
    }

    /// The child table at `path`, and the mapping's own spelling of that path.
    pub(super) fn children_at(&self, path: &str) -> Option<(&String, &Children)> {
        find(&self.children, path)
    }

    /// The parent at `path`, and the mapping's own spelling of that path.
    pub(super) fn parent_at(&self, path: &str) -> Option<(&String, &Parent)> {
        find(&self.parents, path)
    }

    pub(super) fn has_text_named(&self, name: &str) -> bool {
        self.columns.iter().any(|(path, column)| {
            matches!(column.kind, Kind::Text | Kind::Enum(_))
                && column.name.as_ref().unwrap_or(path) == name
        })
    }

    pub(super) fn advice_on(&self, path: &str) -> Option<String> {
        find(&self.left_out, path).map(|(_, advice)| advice.clone())
    }

    pub(super) fn fragment_for(&self, call: &str) -> Option<&MakeFragment> {
        find(&self.fragments, call).map(|(_, make)| &**make)
    }

    /// The names that are mapped just below `path`.
    pub(super) fn names_in<'c>(&'c self, path: &str) -> impl Iterator<Item = &'c str> {
        let methods = self.fragments.keys().filter(|call| !call.starts_with(['@', '#']));
        let receivers = methods.filter_map(|call| Some(call.rsplit_once('.')?.0));
        let mapped = self.columns.keys().chain(self.children.keys()).chain(self.parents.keys());
        let mapped = mapped.map(String::as_str);
        mapped.chain(receivers).filter_map(move |own| {
            let mut names = own.split('.');
            let mut wanted = path.split('.').filter(|_| !path.is_empty());
            let is_below = wanted.all(|name| names.next().is_some_and(|it| are_alike(it, name)));
            names.next().filter(|_| is_below)
        })
    }
}
