//! The hidden fields that a type can hold, whatever one value of it does. A mistake in their rules
//! then shows on an empty list too.

use std::any::type_name;

use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::method::guard::Site;

/// The fields found so far.
#[derive(Default)]
pub struct HiddenFields {
    /// Types may hold themselves.
    seen: Vec<&'static str>,
    sites: Vec<&'static Site>,
}

impl HiddenFields {
    pub(crate) fn listed_by(list: fn(&mut Self)) -> Self {
        let mut fields = Self::default();
        list(&mut fields);
        fields
    }

    /// Whether the fields of `T` have yet to be listed.
    pub fn enter<T: ?Sized>(&mut self) -> bool {
        let is_new = !self.seen.contains(&type_name::<T>());
        self.seen.extend(is_new.then(type_name::<T>));
        is_new
    }

    /// Lists a field.
    pub fn add(&mut self, site: &'static Site) {
        self.sites.push(site);
    }

    /// Compiles their rules, and tells why synchronous code cannot decide them, if it cannot.
    pub(crate) fn awaited(&self, engine: &Engine) -> Result<Option<Error>> {
        let mut awaited = None;
        for site in &self.sites {
            let name = |error: Error| error.during(format_args!("`{}`", site.name()));
            let mut rules = site.bound(engine).map_err(name)?.checks.rules_before();
            awaited = awaited.or_else(|| rules.find_map(|it| it.require_sync().err()).map(name));
        }
        Ok(awaited)
    }
}
