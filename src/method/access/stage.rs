//! The checks of a request and of a call, by name.

use std::fmt;

/// The checks around a call, in the order in which they run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Stage {
    /// Finding the caller, the engine and the rules.
    Setup,
    /// Checking a request's credentials.
    Authentication,
    /// A URL rule of a policy.
    Url,
    /// `#[pre_filter]`
    PreFilter,
    /// `#[pre_authorize]`
    PreAuthorize,
    /// `#[secured]`
    Secured,
    /// `#[roles_allowed]` and `#[deny_all]`
    RolesAllowed,
    /// `#[post_filter]`
    PostFilter,
    /// `#[post_authorize]`
    PostAuthorize,
    /// An [`AfterInvocation`](super::AfterInvocation) hook.
    AfterInvocation,
    /// [`Rule::require`](crate::Rule::require), which stands around no call.
    Rule,
    /// The rule on a [hidden field](crate::Redact), which comes after all of a call's checks.
    Redact,
}

impl Stage {
    /// Whether the function's body has run by now. A refusal undoes nothing that it did.
    pub fn is_after_call(self) -> bool {
        matches!(
            self,
            Self::PostFilter | Self::PostAuthorize | Self::AfterInvocation | Self::Redact
        )
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Setup => "setup",
            Self::Authentication => "authentication",
            Self::Url => "url",
            Self::PreFilter => "pre_filter",
            Self::PreAuthorize => "pre_authorize",
            Self::Secured => "secured",
            Self::RolesAllowed => "roles_allowed",
            Self::PostFilter => "post_filter",
            Self::PostAuthorize => "post_authorize",
            Self::AfterInvocation => "after_invocation",
            Self::Rule => "rule",
            Self::Redact => "redact",
        }
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
