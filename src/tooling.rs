//! What the `spelguard` command needs beyond the public API. It is released in step with this
//! crate, and nothing here is stable.

#[cfg(feature = "policy")]
use std::ops::Range;

pub use spelguard_grammar::names::printable;

pub use crate::engine::fixture::{Fixture, Stub};
#[cfg(feature = "policy")]
use crate::policy::files::Diagnostic;
#[cfg(feature = "policy")]
pub use crate::policy::{
    lint::warnings_about, question::Question, routes::inventory, simulator::Simulator,
};
use crate::sql::Columns;

/// The same columns with no blob among their parameters, which JSON could not hold.
pub fn without_blobs(columns: Columns) -> Columns {
    columns.without_blobs()
}

/// The text of the file that a diagnostic is about, and its place in that.
#[cfg(feature = "policy")]
pub fn excerpt(diagnostic: &Diagnostic) -> Option<(&str, Range<usize>)> {
    diagnostic.excerpt()
}

/// Whether the file could not be read at all.
#[cfg(feature = "policy")]
pub fn is_unreadable(diagnostic: &Diagnostic) -> bool {
    diagnostic.is_unreadable()
}
