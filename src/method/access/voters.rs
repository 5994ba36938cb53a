//! The built-in voters.

use std::collections::HashMap;
use std::sync::Arc;

use spelguard_grammar::names::fits_pattern;

use super::attribute::Asked;
use super::{Attribute, Ballot, Vote, Voter};
use crate::error::BoxError;
use crate::language::{Level, RoleHierarchy, Rule};

/// Grants if any of the tests passes, and abstains if there are none.
fn any(tests: impl Iterator<Item = bool>) -> Vote {
    let mut tests = tests.peekable();
    if tests.peek().is_none() { Vote::Abstain } else { tests.any(|passes| passes).into() }
}

/// Grants if all of the tests pass, and abstains if there are none.
fn all(tests: impl Iterator<Item = Result<bool, BoxError>>) -> Result<Vote, BoxError> {
    let mut vote = Vote::Abstain;
    for passes in tests {
        if !passes? {
            return Ok(Vote::Deny);
        }
        vote = Vote::Grant;
    }
    Ok(vote)
}

/// Votes on the attributes that start with the role prefix: Spring's `RoleVoter` and
/// `RoleHierarchyVoter`. Prefix and hierarchy are the engine's, unless it has its own.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RoleVoter {
    prefix: Option<String>,
    hierarchy: Option<RoleHierarchy>,
    needs_all: bool,
    /// Patterns for the authorities that it votes on beside roles, since no other voter does.
    pub(super) authorities: Vec<String>,
}

impl RoleVoter {
    /// Grants a caller who holds any of the roles.
    pub fn new() -> Self {
        Self::default()
    }

    /// Grants a caller who holds all of the roles. Use it in place of [`new`](Self::new), which
    /// would outvote it.
    pub fn all_roles() -> Self {
        Self { needs_all: true, ..Self::default() }
    }

    /// Sets its own prefix.
    pub fn prefix(self, prefix: impl Into<String>) -> Self {
        Self { prefix: Some(prefix.into()), ..self }
    }

    /// Sets its own hierarchy.
    pub fn hierarchy(self, hierarchy: RoleHierarchy) -> Self {
        Self { hierarchy: Some(hierarchy), ..self }
    }

    #[cfg(feature = "policy")]
    pub(super) fn follows_engine(&self) -> bool {
        self.prefix.is_none() && self.hierarchy.is_none()
    }

    pub(super) fn name_with_options(&self) -> String {
        let prefix = self.prefix.iter().map(|it| format!(" for {it}"));
        let hierarchy = self.hierarchy.iter().map(|it| format!(" with {}", it.lines().join(", ")));
        let all = self.needs_all.then(|| " on all roles".to_owned());
        ["RoleVoter".to_owned()].into_iter().chain(prefix).chain(hierarchy).chain(all).collect()
    }

    pub(super) fn is_standard(&self) -> bool {
        self.prefix.is_none() && self.hierarchy.is_none() && !self.needs_all
    }

    /// Whether its own prefix starts as the pattern does, so that it may take some of those names.
    pub(super) fn has_prefix_within(&self, pattern: &str) -> bool {
        let start = pattern.split('*').next().unwrap_or_default();
        self.prefix.as_ref().is_some_and(|it| it.starts_with(start))
    }

    /// `prefix` is the engine's.
    pub(super) fn votes_on(&self, attribute: &str, prefix: &str) -> bool {
        attribute.starts_with(self.prefix.as_deref().unwrap_or(prefix))
            || self.authorities.iter().any(|it| fits_pattern(it, attribute))
    }
}

impl Voter for RoleVoter {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        let Some(caller) = ballot.caller() else { return Ok(Vote::Deny) };
        let roles = &ballot.settings.roles;
        let hierarchy = self.hierarchy.as_ref().unwrap_or(&roles.hierarchy);
        // Not its own prefix: a role `admin` must not pass for `SCOPE_admin`.
        let caller = &*caller.under(&roles.prefix);
        let asked = ballot.texts().filter(|text| self.votes_on(text, &roles.prefix));
        let mut held = asked.map(|role| hierarchy.grants(caller, role));
        Ok(match any(held.clone()) {
            Vote::Grant if self.needs_all => held.all(|held| held).into(),
            vote => vote,
        })
    }

    fn sees_rules(&self) -> bool {
        false
    }

    fn supports(&self, attribute: &Attribute) -> bool {
        attribute.as_str().is_some_and(|text| self.votes_on(text, ""))
    }
}

/// Votes on `IS_AUTHENTICATED_FULLY`, `IS_AUTHENTICATED_REMEMBERED` and
/// `IS_AUTHENTICATED_ANONYMOUSLY`. Each lets in the callers of those before it too.
#[derive(Clone, Copy, Debug, Default)]
pub struct AuthenticatedVoter;

fn levels(attribute: &str) -> Option<&'static [Level]> {
    Some(match attribute {
        "IS_AUTHENTICATED_FULLY" => &[Level::Full],
        "IS_AUTHENTICATED_REMEMBERED" => &[Level::Full, Level::Remembered],
        "IS_AUTHENTICATED_ANONYMOUSLY" => &[Level::Full, Level::Remembered, Level::Anonymous],
        _ => return None,
    })
}

impl Voter for AuthenticatedVoter {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        let fits =
            |levels: &[Level]| ballot.caller().is_some_and(|it| levels.contains(&it.level()));
        Ok(any(ballot.texts().filter_map(levels).map(fits)))
    }

    fn sees_rules(&self) -> bool {
        false
    }

    fn supports(&self, attribute: &Attribute) -> bool {
        attribute.as_str().and_then(levels).is_some()
    }
}

/// Votes on `#[roles_allowed]`, `#[permit_all]` and `#[deny_all]`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Jsr250Voter;

impl Voter for Jsr250Voter {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        let mut vote = Vote::Abstain;
        for Attribute(asked) in ballot.attributes() {
            match asked {
                Asked::Verdict(verdict) => return Ok((*verdict).into()),
                Asked::RoleAllowed(role) if ballot.has_authority(role) => return Ok(Vote::Grant),
                Asked::RoleAllowed(_) => vote = Vote::Deny,
                Asked::Free(_) | Asked::Rule(_) => {}
            }
        }
        Ok(vote)
    }

    fn sees_rules(&self) -> bool {
        false
    }

    fn supports(&self, attribute: &Attribute) -> bool {
        matches!(attribute.0, Asked::Verdict(_) | Asked::RoleAllowed(_))
    }
}

/// Votes as the ballot's expression says.
#[derive(Clone, Copy, Debug, Default)]
pub struct ExpressionVoter;

impl Voter for ExpressionVoter {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        let grants =
            |rule: &Rule| ballot.rule_grants.map_or_else(|| rule.allows(ballot.context()), Ok);
        all(ballot.attributes().iter().filter_map(Attribute::as_rule).map(|it| Ok(grants(it)?)))
    }

    fn supports(&self, attribute: &Attribute) -> bool {
        attribute.as_rule().is_some()
    }
}

type Strategy = dyn Fn(&Ballot<'_>) -> Result<bool, BoxError> + Send + Sync;

/// Runs the strategies that the attributes name, and grants if all of them do.
#[derive(Clone, Default)]
#[must_use]
pub struct StrategyVoter(HashMap<String, Vec<Arc<Strategy>>>);

impl StrategyVoter {
    /// A voter without strategies.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a strategy. If the attribute has one already, both must grant.
    pub fn strategy(
        mut self,
        attribute: impl Into<String>,
        strategy: impl Fn(&Ballot<'_>) -> Result<bool, BoxError> + Send + Sync + 'static,
    ) -> Self {
        self.0.entry(attribute.into()).or_default().push(Arc::new(strategy));
        self
    }
}

impl Voter for StrategyVoter {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        let strategies = ballot.texts().filter_map(|name| self.0.get(name)).flatten();
        all(strategies.map(|strategy| strategy(ballot)))
    }

    fn sees_rules(&self) -> bool {
        false
    }

    fn supports(&self, attribute: &Attribute) -> bool {
        attribute.as_str().is_some_and(|name| self.0.contains_key(name))
    }
}

debug_only!(StrategyVoter, |it| attributes: it.0.keys());
