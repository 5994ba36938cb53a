//! Whether a role, an authority or a kind of principal is declared.

use std::sync::Arc;

use indexmap::IndexSet;
use spelguard_grammar::Code;
use spelguard_grammar::declared::Names;

use super::Schema;
use crate::error::{Error, Result};
use crate::language::value::Type;

impl Schema {
    /// The names that `instanceof` may test the principal for: its objects, and its variants.
    pub(crate) fn kinds(&self) -> Vec<String> {
        let members = self.principal.as_ref().map_or(&[][..], Type::members);
        let variants = self
            .types
            .variants
            .iter()
            .filter(|(_, it)| it.members().iter().any(|it| members.contains(it)));
        let objects =
            self.types.objects.keys().filter(|it| members.contains(&Type::Named(Arc::clone(it))));
        let names = self
            .types
            .enums
            .iter()
            .filter(|(it, _)| members.contains(&Type::Named(Arc::clone(it))));
        let variants =
            variants.map(|(name, _)| name).chain(names.flat_map(|(_, all)| all)).cloned();
        variants.chain(objects.map(|it| it.to_string())).collect()
    }

    /// Fails on an authority, which is a role if it has the prefix, that no caller can have.
    pub(crate) fn require_authority(
        &self,
        authority: &str,
        prefix: &str,
        is_role: bool,
    ) -> Result<()> {
        self.names(prefix).unknown(authority, is_role).map_or(Ok(()), |(message, advice)| {
            Err(Error::mistake(Code::UnknownRole, message).advise(advice))
        })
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
