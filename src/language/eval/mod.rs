//! Running a rule: its context, its program, and filtering and explaining by that program.

mod actions;
mod binding;
mod call;
mod context;
mod drive;
mod emit;
mod explanation;
mod filter;
mod filterable;
mod now;
mod operand;
mod program;
mod rule;
mod step_up;
mod sweep;
mod together;
mod trace;
mod trail;

pub(crate) use binding::Origin;
pub use context::Context;
pub(crate) use context::Root;
pub(crate) use drive::without_waiting;
pub use explanation::Explanation;
#[cfg(any(feature = "actix", feature = "axum", feature = "tonic"))]
pub(crate) use filterable::filterable_through;
pub use filterable::{Element, Filterable};
pub(crate) use program::Progress;
pub use rule::Rule;
pub(crate) use trail::Objection;
