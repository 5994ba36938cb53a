//! What the properties of `filterObject` are in the database.

use std::sync::Arc;

use indexmap::IndexMap;

use super::{Children, Clause, Column, Fragment, Parent};
use crate::error::BoxError;

pub(super) type MakeFragment = dyn Fn(&Clause<'_>) -> Result<Fragment, BoxError> + Send + Sync;

/// Maps the properties of `filterObject` to a table. Build it once.
#[derive(Clone, Default)]
#[must_use]
pub struct Columns {
    pub(super) alias: Option<String>,
    pub(super) columns: IndexMap<String, Column>,
    pub(super) children: IndexMap<String, Children>,
    pub(super) parents: IndexMap<String, Parent>,
    /// The fields for which the derive knew no column, each with what to do about it.
    pub(super) left_out: IndexMap<String, String>,
    pub(super) type_name: Option<String>,
    /// It stands in for `type_name` in questions to access control lists.
    pub(super) acl_name: Option<super::derived::AclName>,
    pub(super) fragments: IndexMap<String, Arc<MakeFragment>>,
    pub(super) has_no_blobs: bool,
}

impl Columns {
    /// A mapping without columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts the table's name or alias before each column.
    pub fn alias(self, alias: impl Into<String>) -> Self {
        Self { alias: Some(alias.into()), ..self }
    }

    /// Maps a property. `owner_name` also answers to `ownerName` and `getOwnerName()`.
    ///
    /// `author.name` maps a nested one. If `author` can be null, map it too, to a column that is
    /// null just when it is.
    pub fn column(mut self, property: impl Into<String>, column: Column) -> Self {
        self.columns.insert(property.into(), column);
        self
    }

    /// Maps a list or set to the rows of another table. It needs an [`alias`](Self::alias).
    pub fn children(mut self, property: impl Into<String>, children: Children) -> Self {
        self.children.insert(property.into(), children);
        self
    }

    /// Maps an object to the row of another table that a foreign key names. It needs an
    /// [`alias`](Self::alias).
    pub fn parent(mut self, property: impl Into<String>, parent: Parent) -> Self {
        self.parents.insert(property.into(), parent);
        self
    }

    /// Names the rows' Rust type, without its module, by which access control lists know them.
    pub fn type_name(self, name: impl Into<String>) -> Self {
        Self { type_name: Some(name.into()), acl_name: None, ..self }
    }

    /// Gives the SQL for a call that depends on the row: `hasPermission`, a function, a service's
    /// method as `@projects.isMember`, or a property's as `tags.contains`. See [`Fragment`].
    pub fn fragment(
        mut self,
        call: &str,
        make: impl Fn(&Clause<'_>) -> Result<Fragment, BoxError> + Send + Sync + 'static,
    ) -> Self {
        self.fragments.insert(call.to_owned(), Arc::new(make));
        self
    }

    pub(crate) fn without_blobs(self) -> Self {
        Self { has_no_blobs: true, ..self }
    }
}

debug_only!(Columns, |it| columns: it.columns);
