//! Attributes that no voter or hook knows. Each is a typo, or belongs to code that was not
//! registered, so it must not let a check pass that it could have stopped.

use super::checks::Check;
use super::{Attribute, Hooks, Stage, Tally, Voting};
use crate::error::{Error, Result};

pub(crate) struct Unknown {
    count: usize,
    /// Whether a hook may have been meant, which can withhold any result.
    may_be_for_hook: bool,
    error: Error,
}

impl Unknown {
    pub fn among(check: &Check, voting: &Voting, hooks: &Hooks, prefix: &str) -> Option<Self> {
        let has_result = check.stage == Stage::Secured;
        let is_known = |attribute: &Attribute| {
            let is_for_voter = match attribute.is_for_hook() {
                // `AFTER_HOURS` may be a voter's, but a closure must not hide a missing hook.
                true => voting.singles_out(attribute, prefix),
                false => attribute.needs_no_voter() || voting.supports(attribute, prefix),
            };
            is_for_voter || has_result && hooks.claim(attribute)
        };
        let unknown: Vec<_> = check.attributes.iter().filter(|it| !is_known(it)).collect();
        let for_hook = unknown.iter().find(|attribute| attribute.is_for_hook());
        Some(Self {
            count: unknown.len(),
            may_be_for_hook: for_hook.is_some() || has_result && !hooks.after.is_empty(),
            error: match for_hook {
                Some(attribute) if has_result => unclaimed(attribute),
                Some(attribute) => {
                    Error::input(format!("`{attribute}` is for a hook, and no hook runs on a URL"))
                        .advise("move it to the function's own `secured`")
                }
                None => unknown_to_voters(unknown.first()?, prefix),
            },
        })
    }

    /// Fails unless the poll would have passed whatever these attributes were meant to ask.
    pub fn require_harmless(&self, voting: &Voting, tally: &Tally) -> Result<()> {
        if !self.may_be_for_hook && voting.withstands(tally, self.count) {
            return Ok(());
        }
        Err(self.error.clone())
    }
}

pub(crate) fn unclaimed(attribute: &Attribute) -> Error {
    Error::input(format!("no hook claims the attribute `{attribute}`")).advise(
        "add one with `after_invocation_for`; if it is a voter's, implement `Voter::supports`",
    )
}

pub(super) fn unknown_to_voters(attribute: &Attribute, prefix: &str) -> Error {
    let error = Error::input(format!("no voter knows the attribute `{attribute}`"));
    error.advise(if attribute.needs_no_voter() {
        "add a role or `IS_AUTHENTICATED_ANONYMOUSLY` beside it".to_owned()
    } else {
        format!("add a voter for it or, if it is a role, write `{prefix}{attribute}`")
    })
}
