//! Running a rule: its context, the three ways to evaluate it, and filtering.
//!
//! `run` defines evaluation. `walk` does the same for the nodes above an async call, and
//! `shortcut` answers the commonest rules faster, or else leaves them to `run`.

mod batch;
mod context;
mod explain;
mod explanation;
mod filter;
mod filterable;
mod rule;
mod run;
mod shortcut;
mod walk;

pub use context::Context;
pub(crate) use context::Root;
pub(crate) use explain::{Objection, seen_of};
pub use explanation::Explanation;
pub(crate) use filter::without_waiting;
#[cfg(feature = "axum")]
pub(crate) use filterable::filterable_through;
pub use filterable::{Element, Filterable};
pub use rule::Rule;
pub(crate) use run::Run;
