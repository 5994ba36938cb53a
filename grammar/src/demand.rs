//! The security attributes, which the macros read and the library carries out.

crate::named::named_enum! {
    /// What an attribute on a function says, in the order in which they run. Its words are a
    /// rule, or else names.
    Demand {
        /// The word is the name under which the policy has the checks.
        Policy = "from_policy",
        /// A second word is the target.
        PreFilter = "pre_filter",
        PreAuthorize = "pre_authorize",
        Secured = "secured",
        RolesAllowed = "roles_allowed",
        PermitAll = "permit_all",
        DenyAll = "deny_all",
        RunAs = "run_as",
        PostFilter = "post_filter",
        PostAuthorize = "post_authorize",
        /// It has no words, since its value is Rust code.
        OnDenied = "on_denied",
        /// It has no words, since the rules are on the result's fields.
        Redact = "redact",
        /// The rule on a field, which is a site of its own.
        Field = "redact_unless",
    }
}

impl Demand {
    /// Whether its first word is a rule.
    pub fn is_rule(self) -> bool {
        matches!(self, Self::PreFilter | Self::PreAuthorize | Self::Field) || self.is_after_call()
    }

    /// Whether it is a rule that runs after the body.
    pub fn is_after_call(self) -> bool {
        matches!(self, Self::PostFilter | Self::PostAuthorize)
    }

    /// Whether it says who may make the call.
    pub fn admits(self) -> bool {
        self != Self::PreFilter && !self.is_after_call() && !self.needs_a_check()
    }

    /// Whether a function that has only this is as open as one without any attribute.
    pub fn needs_a_check(self) -> bool {
        matches!(self, Self::RunAs | Self::OnDenied | Self::Redact | Self::Field)
    }

    /// Whether it can say no to a call, rather than only fail or leave something out.
    pub fn can_deny(self) -> bool {
        self == Self::PostAuthorize || self.admits() && self != Self::PermitAll
    }
}
