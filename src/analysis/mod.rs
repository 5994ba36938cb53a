//! Finds the mistakes in an application's rules, and proves what they allow.
//!
//! There is one way in for each thing that holds rules: a [`rule`] alone, a guarded [`function`],
//! the engine's [`settings`], and a `policy`. Each takes plain data, so a running program and the
//! command find the same things, and each gives all that it finds.

pub(crate) mod checker;
pub(crate) mod findings;
pub(crate) mod function;
mod polarity;
#[cfg(feature = "policy")]
pub(crate) mod policy;
#[cfg(feature = "policy")]
pub mod proof;
#[cfg(feature = "policy")]
pub(crate) mod prover;
#[cfg(feature = "policy")]
pub(crate) mod routes;
pub(crate) mod rule;
pub(crate) mod schema;
pub(crate) mod settings;
pub(crate) mod waivers;
