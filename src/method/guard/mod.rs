//! The checks around a call, and the scope that carries the caller to them.

pub(crate) mod arguments;
mod builder;
mod call;
mod checking;
mod each;
pub(crate) mod entered;
pub(crate) mod given;
mod holder;
pub(crate) mod invocation;
mod notes;
pub(crate) mod open;
pub(crate) mod probes;
pub(crate) mod redact;
mod scope;
pub(crate) mod sieve;
pub(crate) mod site;
pub(crate) mod site_path;
pub(crate) mod stream;
pub mod testing;

pub use builder::GuardBuilder;
pub use call::{Call, Guard};
pub use holder::HasSecurityContext;
pub use redact::{Hidden, Redact, unredacted};
pub use scope::{Scoped, SecurityContext};
pub use site::Site;
