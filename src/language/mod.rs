//! All that it takes to run a rule: values, operators, the caller, host calls, compiling and
//! evaluating.

pub(crate) mod compile;
pub(crate) mod eval;
pub(crate) mod host;
pub(crate) mod identity;
pub(crate) mod limits;
pub(crate) mod ops;
#[cfg(feature = "__oracle")]
pub mod oracle;
pub(crate) mod value;

// The rest of the crate takes the wing's types from here.
pub(crate) use self::ops::{compare::Nulls, each::*, member::*, operator::*};
pub(crate) use self::ops::{factory::Factory, roles::RoleFunction, step::*, *};
pub(crate) use self::value::{decimal::*, time::*, *};
pub(crate) use self::{compile::*, eval::*, host::*, identity::*, limits::*};
