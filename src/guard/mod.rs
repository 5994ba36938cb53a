//! The checks around a call, and the scope that carries the caller to them.

mod builder;
mod call;
pub(crate) mod entered;
pub(crate) mod invocation;
pub(crate) mod probes;
mod scope;
pub(crate) mod site;
pub mod testing;

pub use builder::GuardBuilder;
pub use call::{Call, Guard};
pub use scope::{Scoped, SecurityContext};
pub use site::Site;
