//! Reading the files that people write, and saying where they are wrong.

pub(crate) mod diagnostic;
pub(crate) mod properties;
mod source;
pub(crate) mod toml;
mod toml_limits;

pub use diagnostic::{Diagnostic, LoadError};
pub use source::Source;
