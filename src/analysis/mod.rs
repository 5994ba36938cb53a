//! Finds the mistakes in an application's rules, and proves what they allow.

pub(crate) mod checker;
#[cfg(feature = "policy")]
pub mod proof;
#[cfg(feature = "policy")]
pub(crate) mod prover;
pub(crate) mod schema;
