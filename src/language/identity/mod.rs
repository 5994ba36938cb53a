//! Who is calling, and what the caller's authorities imply.

mod authentication;
mod authorities;
mod caller;
mod factor;
mod hierarchy;
mod principal;
mod roles;

pub use authentication::{Authentication, Level};
pub(crate) use authorities::Wanted;
pub use caller::Caller;
pub use factor::RequiredFactor;
pub(crate) use factor::{WrittenFactors, is_well_known_factor};
pub use hierarchy::RoleHierarchy;
pub(crate) use principal::PrincipalTypes;
pub use roles::{DEFAULT_PREFIX, with_prefix};
pub(crate) use roles::{Requirement, Roles};
