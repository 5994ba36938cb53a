//! The security attributes, which the macros read and the library carries out.

macro_rules! demands {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// What an attribute on a function says, in the order in which they run. Its words are a
        /// rule, or else names.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Demand {
            $(#[doc = concat!("`#[", $name, "]`.")] $(#[$doc])* $variant,)*
        }

        impl Demand {
            /// The one whose attribute has that name.
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name => Some(Self::$variant),)*
                    _ => None,
                }
            }

            /// Its attribute's name.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

demands! {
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
