//! Whether a role or an authority is declared.

use spelguard_grammar::declared::Names;

use super::Schema;
use crate::error::{Error, Result};

impl Schema {
    /// Fails on an authority, which is a role if it has the prefix, that no caller can have.
    pub(crate) fn require_authority(
        &self,
        authority: &str,
        prefix: &str,
        is_role: bool,
    ) -> Result<()> {
        let names =
            Names { roles: self.roles.as_ref(), authorities: self.authorities.as_ref(), prefix };
        names
            .unknown(authority, is_role)
            .map_or(Ok(()), |(message, advice)| Err(Error::compile(message).advise(advice)))
    }
}
