//! Role names to the authorities that grant them.

use std::sync::Arc;

use smallvec::SmallVec;
use spelguard_grammar::builtins::Quantifier;

use super::{Authentication, RoleHierarchy, Wanted};
use crate::error::{Error, Result};

/// Spring's.
pub const DEFAULT_PREFIX: &str = "ROLE_";

/// The role with its prefix, which it may have already.
pub fn with_prefix(prefix: &str, role: &str) -> String {
    [prefix, role.strip_prefix(prefix).unwrap_or(role)].concat()
}

/// An engine's prefix and hierarchy.
#[derive(Clone, Debug)]
pub(crate) struct Roles {
    pub prefix: String,
    pub hierarchy: RoleHierarchy,
}

impl Default for Roles {
    fn default() -> Self {
        Self { prefix: DEFAULT_PREFIX.to_owned(), hierarchy: RoleHierarchy::default() }
    }
}

impl Roles {
    /// The authority behind a role's name. As in Spring, `hasAllRoles` refuses a name that has
    /// the prefix already, and the other functions allow it once.
    pub fn authority_of(&self, role: &str, quantifier: Quantifier) -> Result<String> {
        let prefix = self.prefix.as_str();
        let bare = match quantifier {
            Quantifier::All => role,
            Quantifier::One | Quantifier::Any => role.strip_prefix(prefix).unwrap_or(role),
        };
        if !prefix.is_empty() && bare.starts_with(prefix) {
            let message = format!("a role's name would get the prefix `{prefix}` twice");
            return Err(Error::eval(message).advise("leave the prefix out"));
        }
        Ok([prefix, bare].concat())
    }

    /// The caller's authorities, and then those that they imply.
    pub fn reachable(&self, caller: &Authentication) -> Vec<String> {
        let seen = caller.under(&self.prefix);
        self.hierarchy.reachable(seen.held()).into_iter().map(str::to_owned).collect()
    }

    /// Whether the caller holds `authority`, or one that implies it.
    pub fn grant(&self, caller: &Authentication, authority: &str) -> bool {
        self.hierarchy.grants(&caller.under(&self.prefix), authority)
    }
}

/// A role or authority test with the prefix and the hierarchy already applied.
#[derive(Clone)]
pub(crate) struct Requirement {
    /// For each name, what [`RoleHierarchy::granting`] gives.
    alternatives: SmallVec<[Arc<[Wanted]>; 2]>,
    hierarchy: RoleHierarchy,
    /// The engine's, unless it is the default.
    other_prefix: Option<Arc<str>>,
    needs_all: bool,
    /// Whether it was written as `hasRole` or its kin, and not as `hasAuthority`.
    pub is_role: bool,
}

impl Requirement {
    pub fn new(roles: &Roles, names: &[String], quantifier: Quantifier, is_role: bool) -> Self {
        let alternatives = names.iter().map(|name| roles.hierarchy.granting(name)).collect();
        Self {
            alternatives,
            hierarchy: roles.hierarchy.clone(),
            other_prefix: (roles.prefix != DEFAULT_PREFIX).then(|| roles.prefix.as_str().into()),
            needs_all: quantifier == Quantifier::All,
            is_role,
        }
    }

    /// The authorities that were asked for.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.alternatives.iter().filter_map(|granting| granting.first()).map(Wanted::name)
    }

    #[cfg(feature = "policy")]
    pub fn needs_all(&self) -> bool {
        self.needs_all
    }

    /// The factors that it asks for: all of them, or the first if one name is enough.
    pub fn factors(&self) -> impl Iterator<Item = &str> {
        let factors = self.names().filter(|name| super::is_well_known_factor(name));
        factors.take(if self.needs_all { usize::MAX } else { 1 })
    }

    /// For each name, the authorities that grant it. A long list may lack some.
    pub fn alternatives(&self) -> &[Arc<[Wanted]>] {
        &self.alternatives
    }

    /// The authorities of which any one meets it, if there are few and nothing else does.
    pub fn few(&self) -> Option<SmallVec<[&Wanted; 8]>> {
        let all = self.alternatives.iter().flat_map(|granting| granting.iter());
        let is_any = !self.needs_all && self.other_prefix.is_none();
        (is_any && all.clone().nth(8).is_none()).then(|| all.collect())
    }

    pub fn is_met_by(&self, caller: &Authentication) -> bool {
        let renamed = self.other_prefix.as_ref().map(|prefix| caller.under(prefix));
        let caller = renamed.as_deref().unwrap_or(caller);
        let mut held =
            self.alternatives.iter().map(|granting| self.hierarchy.is_granted(caller, granting));
        if self.needs_all { held.all(|held| held) } else { held.any(|held| held) }
    }
}
