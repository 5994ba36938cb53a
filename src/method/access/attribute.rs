//! What a check asks for.

use std::fmt;

use crate::language::Rule;

pub(super) const RUN_AS: &str = "RUN_AS_";

/// One thing that a check asks for: Spring's `ConfigAttribute`. Text converts to a free-form
/// attribute, as `#[secured]` gives, and a [`Rule`] to an expression.
#[derive(Clone, Debug)]
pub struct Attribute(pub(super) Asked);

#[derive(Clone, Debug)]
pub(super) enum Asked {
    Free(Box<str>),
    RoleAllowed(Box<str>),
    /// `#[permit_all]` or `#[deny_all]`.
    Verdict(bool),
    Rule(Rule),
}

impl Attribute {
    /// What `#[permit_all]` asks for.
    pub const PERMIT_ALL: Self = Self(Asked::Verdict(true));

    /// What `#[deny_all]` asks for.
    pub const DENY_ALL: Self = Self(Asked::Verdict(false));

    /// One role of `#[roles_allowed]`, with its prefix.
    pub fn role_allowed(authority: &str) -> Self {
        Self(Asked::RoleAllowed(authority.into()))
    }

    /// The text of a free-form attribute, or the authority of an allowed role.
    pub fn as_str(&self) -> Option<&str> {
        match &self.0 {
            Asked::Free(text) | Asked::RoleAllowed(text) => Some(text),
            Asked::Verdict(_) | Asked::Rule(_) => None,
        }
    }

    /// The rule, if this is an expression.
    #[inline]
    pub fn as_rule(&self) -> Option<&Rule> {
        if let Asked::Rule(rule) = &self.0 { Some(rule) } else { None }
    }

    pub(crate) fn is_for_run_as(&self) -> bool {
        matches!(&self.0, Asked::Free(text) if text.starts_with(RUN_AS))
    }

    pub(crate) fn is_for_hook(&self) -> bool {
        matches!(&self.0, Asked::Free(text) if text.starts_with("AFTER_"))
    }
}

impl From<&str> for Attribute {
    fn from(text: &str) -> Self {
        Self(Asked::Free(text.into()))
    }
}

impl From<Rule> for Attribute {
    fn from(rule: Rule) -> Self {
        Self(Asked::Rule(rule))
    }
}

impl fmt::Display for Attribute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match &self.0 {
            Asked::Free(text) | Asked::RoleAllowed(text) => text,
            Asked::Verdict(true) => "permit_all",
            Asked::Verdict(false) => "deny_all",
            Asked::Rule(rule) => rule.source(),
        })
    }
}
