//! Finds what is mapped at a path such as `author.first_name`. A column, a child table and a
//! fragment may each spell it their own way, and must still be seen to belong together.

use std::rc::Rc;

use indexmap::IndexMap;
use spelguard_grammar::names::camel_case;

use super::Columns;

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
        join(&self.table.label, &self.path)
    }
}

pub(super) fn join(path: &str, name: &str) -> String {
    [path, if path.is_empty() || name.is_empty() { "" } else { "." }, name].concat()
}

fn are_alike(one: &str, other: &str) -> bool {
    one == other
        || (one.contains('_') || other.contains('_')) && camel_case(one) == camel_case(other)
}

pub(super) trait ByPath<T> {
    /// The mapping's own spelling of `path`, and what is mapped there.
    fn at(&self, path: &str) -> Option<(&String, &T)>;

    fn has(&self, path: &str) -> bool {
        self.at(path).is_some()
    }
}

impl<T> ByPath<T> for IndexMap<String, T> {
    fn at(&self, path: &str) -> Option<(&String, &T)> {
        self.get_key_value(path).or_else(|| self.iter().find(|(own, _)| are_alike(own, path)))
    }
}

impl Columns {
    pub(super) fn has_text_named(&self, name: &str) -> bool {
        self.columns.iter().any(|(path, column)| {
            column.kind.is_text() && column.name.as_ref().unwrap_or(path) == name
        })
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
