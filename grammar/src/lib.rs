//! The syntax of spelguard's rules, shared by the library and its macros.
//!
//! This crate is internal and makes no promise of stability. Depend on `spelguard` instead.

pub mod builtins;
mod code;
pub mod declared;
mod demand;
mod fault;
pub mod java_regex;
mod named;
pub mod names;
mod parse;
mod print;
pub mod resolve;
pub mod tree;

pub use code::Code;
pub use demand::Demand;
pub use fault::{Fault, FaultKind, Span};
pub use parse::{SyntaxLimits, closing, parse};
