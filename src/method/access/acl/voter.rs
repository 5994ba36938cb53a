//! The voter that asks access control lists.

use super::lookup::Lookup;
use super::{AclEvaluator, AclStore, AsyncAclStore, Permission};
use crate::error::{BoxError, Error, Result};
use crate::method::access::{AsyncVoter, Attribute, Ballot, Vote, Voter};

/// Votes on one attribute by the access control list of an argument: Spring's `AclEntryVoter`.
/// It is async if the store is. A null argument is denied.
#[derive(Clone, Debug)]
#[must_use]
pub struct AclVoter<S> {
    acls: AclEvaluator<S>,
    attribute: String,
    argument: String,
    type_name: Option<String>,
    any_of: Vec<Permission>,
}

impl<S> AclVoter<S> {
    /// Grants `attribute` to a caller who has any of the permissions on the named argument.
    pub fn new(
        acls: AclEvaluator<S>,
        attribute: impl Into<String>,
        argument: impl Into<String>,
        any_of: impl IntoIterator<Item = Permission>,
    ) -> Self {
        let (attribute, argument) = (attribute.into(), argument.into());
        Self { acls, attribute, argument, type_name: None, any_of: any_of.into_iter().collect() }
    }

    /// Says that the argument is not the object, but the id of one of this type.
    pub fn id_of(self, type_name: impl Into<String>) -> Self {
        Self { type_name: Some(type_name.into()), ..self }
    }

    /// `None` to abstain. Without a caller it has no question, and so no grant.
    fn lookup<'a>(&self, ballot: &Ballot<'a>) -> Result<Option<Lookup<'a>>> {
        if !ballot.asks_for(&self.attribute) {
            return Ok(None);
        }
        let target = ballot.arg(&self.argument).ok_or_else(|| {
            Error::eval(format!("the function exposes no argument `{}`", self.argument))
        })?;
        let (target, any_of) = ((target, self.type_name.as_deref()), self.any_of.clone());
        let ask = |caller| self.acls.question((caller, ballot.settings), target, any_of);
        Ok(Some(Lookup::new(Vec::from_iter(ballot.caller().map(ask).transpose()?))))
    }
}

impl<S: AclStore> Voter for AclVoter<S> {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        let Some(lookup) = self.lookup(ballot)? else { return Ok(Vote::Abstain) };
        Ok((lookup.run(&self.acls.store)? == [true]).into())
    }

    fn sees_rules(&self) -> bool {
        false
    }

    fn supports(&self, attribute: &Attribute) -> bool {
        attribute.as_str() == Some(&self.attribute)
    }
}

impl<S: AsyncAclStore> AsyncVoter for AclVoter<S> {
    async fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        let Some(lookup) = self.lookup(ballot)? else { return Ok(Vote::Abstain) };
        Ok((lookup.run_async(&self.acls.store).await? == [true]).into())
    }

    fn supports(&self, attribute: &Attribute) -> bool {
        attribute.as_str() == Some(&self.attribute)
    }
}
