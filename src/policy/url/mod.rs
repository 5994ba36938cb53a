//! URL rules: paths in normal form, patterns, and finding the rule for a request.

mod index;
mod path;
mod pattern;
mod rejection;
mod request;
mod table;

pub(crate) use path::{METHODS, NormalPath};
pub(super) use pattern::UrlPattern;
pub use rejection::Rejection;
pub(super) use request::PROPERTIES as REQUEST_PROPERTIES;
pub use request::UrlRequest;
pub(super) use table::{UrlRule, UrlTable};
