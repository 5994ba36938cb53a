//! Reading the files that people write.

pub(crate) mod decision;
pub(crate) mod properties;
mod source;
pub(crate) mod toml;
mod toml_limits;

pub use source::Source;
pub(crate) use source::require_content;
