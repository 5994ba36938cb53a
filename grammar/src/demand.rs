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
    }
}

impl Demand {
    /// Whether its first word is a rule.
    pub fn is_rule(self) -> bool {
        matches!(self, Self::PreFilter | Self::PreAuthorize) || self.is_after_call()
    }

    /// Whether it runs after the body.
    pub fn is_after_call(self) -> bool {
        matches!(self, Self::PostFilter | Self::PostAuthorize)
    }

    /// Whether it says who may make the call.
    pub fn admits(self) -> bool {
        !matches!(self, Self::PreFilter | Self::RunAs) && !self.is_after_call()
    }
}
