//! Syntax tree to a small resolved form, and folding of whatever is already known.

mod calls;
mod definitions;
pub(crate) mod fold;
mod instance_of;
mod lower;
mod node;
mod paths;
pub(crate) mod reads;
mod statics;

pub(crate) use calls::REQUEST;
pub(crate) use definitions::{DefinitionSource, Definitions};
pub(crate) use lower::{Lowered, Names, lower};
pub(crate) use node::{Action, Callee, Definition, Fallback, Input, Kind, Node, Part, Step, Uses};
pub(crate) use spelguard_grammar::resolve::OwnNames;
