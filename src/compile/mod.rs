//! Syntax tree to a small resolved form, and folding of whatever is already known.

mod calls;
mod definitions;
pub(crate) mod fold;
mod lower;
mod node;
mod paths;
mod statics;

#[cfg(feature = "policy")]
pub(crate) use calls::REQUEST;
pub(crate) use definitions::{DefinitionSource, Definitions};
pub(crate) use lower::{Lowered, Names, OwnNames, lower};
pub(crate) use node::{Action, Callee, Definition, Fallback, Input, Kind, Node, Part, Step, Uses};
