//! Running a rule: its context, its program, and filtering and explaining by that program.
//!
//! To follow one decision, read [`rule`], then [`program`], then [`operand`] and [`operations`].

mod binding;
mod context;
#[cfg(feature = "policy")]
pub(crate) mod coverage;
mod emit;
pub(crate) mod excerpt;
mod explanation;
mod filter;
mod filterable;
mod machine;
mod now;
mod operand;
mod operations;
mod program;
mod rule;
mod step_up;
mod sweep;
mod together;
mod trace;
mod trail;
pub(crate) mod transcript;

pub(crate) use binding::{Name, Origin};
pub use context::Context;
pub(crate) use context::Root;
pub use explanation::Explanation;
#[cfg(any(feature = "actix", feature = "axum", feature = "tonic"))]
pub(crate) use filterable::filterable_through;
pub use filterable::{Element, Filterable};
pub(crate) use machine::without_waiting;
pub use rule::Rule;
pub(crate) use trail::Objection;
