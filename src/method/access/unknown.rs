//! Attributes that no voter or hook knows. Each is a typo, or belongs to code that was not
//! registered, so a check with one refuses every caller.

use spelguard_grammar::Code;

use super::{Attribute, Stage};
use crate::engine::Engine;
use crate::error::{Error, Result};

impl Engine {
    /// Fails unless a voter or hook supports each attribute of one check, and a voter at least one.
    pub(crate) fn require_known(&self, stage: Stage, attributes: &[Attribute]) -> Result<()> {
        let (voting, prefix) = (self.voting(), &self.settings().roles.prefix);
        let has_voter = |attribute: &Attribute| match attribute.is_for_hook() {
            // `AFTER_HOURS` may be a voter's, but a closure must not hide a missing hook.
            true => voting.singles_out(attribute, prefix),
            false => voting.supports(attribute, prefix),
        };
        let has_hook = |attribute| stage == Stage::Secured && self.hooks().claim(attribute);
        let is_known = |it| has_voter(it) || has_hook(it) || it.is_for_run_as();
        let is_voted_on = attributes.iter().any(|it| voting.supports(it, prefix));
        let (message, advice) = match (attributes.iter().find(|it| !is_known(it)), attributes) {
            (Some(unknown), _) if !unknown.is_for_hook() => (
                format!("no voter knows the attribute `{unknown}`"),
                match unknown.as_str() {
                    Some("permitAll") => "write `IS_AUTHENTICATED_ANONYMOUSLY`".into(),
                    _ => format!("add a voter for it, declare it as an authority or, if it is a role, write `{prefix}{unknown}`"),
                },
            ),
            (Some(unknown), _) if stage == Stage::Secured => (
                format!("no hook claims the attribute `{unknown}`"),
                "add one with `after_invocation_for`; if it is a voter's, implement `Voter::supports`"
                    .into(),
            ),
            (Some(unknown), _) => (
                format!("`{unknown}` is for a hook, and no hook runs on a URL"),
                "move it to the function's own `secured`".into(),
            ),
            (None, [first, ..]) if !is_voted_on => (
                format!("no voter knows the attribute `{first}`"),
                "add a role or `IS_AUTHENTICATED_ANONYMOUSLY` beside it".into(),
            ),
            (None, _) => return Ok(()),
        };
        Err(Error::input(message).advise(advice).coded(Code::UnknownAttribute))
    }
}
