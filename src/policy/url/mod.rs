//! URL rules. A request takes three steps, none of which knows a framework: its path is put in
//! [normal form](NormalPath), the table finds the [gates](UrlTable::gates) that it must pass, and
//! those are [checked](UrlTable::check).

mod check;
mod firewall;
mod index;
mod mixed;
mod path;
mod pattern;
mod regexes;
#[cfg(feature = "proof")]
mod regions;
mod rejection;
mod request;
mod route_paths;
mod spelling;
mod syntax;
mod table;

pub(super) use firewall::{Firewall, Methods};
pub(super) use mixed::Type;
pub(crate) use path::NormalPath;
pub(super) use pattern::UrlPattern;
pub(super) use regexes::Regexes;
#[cfg(feature = "proof")]
pub(super) use regions::{Alive, Match, Region, Walk};
pub use rejection::Rejection;
pub(super) use request::PROPERTIES as REQUEST_PROPERTIES;
pub use request::UrlRequest;
pub(super) use route_paths::RoutePaths;
pub(super) use syntax::{Piece, pieces};
#[cfg(feature = "tower")]
pub(crate) use table::Gates;
pub(super) use table::{UrlRule, UrlTable};
