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
