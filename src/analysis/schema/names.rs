//! Whether a role, an authority or a kind of principal is declared.

use std::sync::Arc;

use indexmap::IndexSet;
use spelguard_grammar::Code;
use spelguard_grammar::declared::Names;

use super::Schema;
use crate::error::{Error, Result};
use crate::language::value::{Type, Types};

impl Schema {
    /// The names that `instanceof` may test the principal for: its objects, and its variants.
    pub(crate) fn kinds(&self) -> Vec<String> {
        let members = self.principal.as_ref().map_or(&[][..], Type::members);
        let Types { variants, enums, objects, .. } = &self.types;
        let is_member = |name: &Arc<str>| members.contains(&Type::Named(Arc::clone(name)));
        let variants =
            variants.iter().filter(|it| it.1.members().iter().any(|it| members.contains(it)));
        let names = enums.iter().filter(|it| is_member(it.0)).flat_map(|it| it.1);
        let objects = objects.keys().filter(|it| is_member(it)).map(|it| it.to_string());
        variants.map(|it| it.0).chain(names).cloned().chain(objects).collect()
    }

    /// Fails on an authority, which is a role if it has the prefix, that no caller can have.
    pub(crate) fn require_authority(&self, name: &str, prefix: &str, is_role: bool) -> Result<()> {
        let Some((message, advice)) = self.names(prefix).unknown(name, is_role) else {
            return Ok(());
        };
        Err(Error::mistake(Code::UnknownRole, message).advise(advice))
    }

    /// A warning about an authority that may exist, as none are declared, but looks like a slip.
    pub(crate) fn doubt_authority(&self, authority: &str, prefix: &str) -> Option<Error> {
        let (message, advice) = self.names(prefix).doubtful(authority)?;
        Some(Error::mistake(Code::DoubtfulName, message).advise(advice))
    }

    fn names<'n>(&'n self, prefix: &'n str) -> Names<'n, IndexSet<String>> {
        Names { roles: self.roles.as_ref(), authorities: self.authorities.as_ref(), prefix }
    }
}
