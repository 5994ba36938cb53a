//! Keeps two types from sharing their access control lists, which know a type by its short name.

use std::sync::{PoisonError, RwLock};

use hashbrown::HashMap;
use spelguard_grammar::Code;

use crate::error::{Error, Result};
use crate::language::value::short_name;

/// The Rust types that one engine has met in questions to ACLs, by their short names.
#[derive(Default)]
pub(crate) struct AclNames(RwLock<HashMap<&'static str, Vec<&'static str>>>);

impl AclNames {
    /// The name under which the type's lists are stored. Once a second type has asked for a name,
    /// neither gets it, since nothing tells whose the lists are.
    pub fn claim(&self, rust: &'static str) -> Result<&'static str> {
        let name = short_name(rust);
        let is_alone = |types: &Vec<&str>| *types == [rust];
        if self.0.read().unwrap_or_else(PoisonError::into_inner).get(name).is_some_and(is_alone) {
            return Ok(name);
        }
        let mut all = self.0.write().unwrap_or_else(PoisonError::into_inner);
        let types = all.entry(name).or_default();
        types.extend((!types.contains(&rust)).then_some(rust));
        let Some(other) = types.iter().find(|it| **it != rust) else { return Ok(name) };
        Err(Error::eval(format!("`{rust}` and `{other}` would share the ACLs of `{name}`"))
            .coded(Code::AmbiguousName)
            .advise("give one of them another name with `#[expose(acl_name = \"…\")]`"))
    }
}
