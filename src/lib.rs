//! Spring Security's expression language and method security, for Rust.

mod compile;
mod engine;
mod error;
mod eval;
mod fixture;
mod host;
mod identity;
mod limits;
#[cfg(doctest)]
mod manual;
mod ops;
mod value;

pub use engine::{Engine, EngineBuilder};
pub use error::{BoxError, Error, ErrorKind};
pub use eval::{Context, Element, Filterable, Rule};
pub use host::{
    AsyncPermissionEvaluator, Function, IntoAnswer, PermissionEvaluator, PermissionRequest, Service,
};
pub use identity::{Authentication, Level, RoleHierarchy};
pub use limits::Limits;
pub use spelguard_macros::{Expose, service};
pub use value::{Expose, FromValue, Rest, Value};

/// For the macros and the command line, which are released in step with this crate. Nothing in
/// it is stable.
#[doc(hidden)]
pub mod __private {
    pub use spelguard_grammar::names::{did_you_mean, printable};

    pub use crate::fixture::{Fixture, Stub, Stubs};
    pub use crate::host::{Answer, Arguments, Methods};
    pub use crate::value::derived::*;
}
