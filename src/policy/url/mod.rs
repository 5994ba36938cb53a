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
mod regions;
mod rejection;
mod request;
mod route_paths;
mod spelling;
mod syntax;
mod table;

pub(crate) use firewall::{Firewall, Methods};
pub(crate) use mixed::Type;
pub(crate) use path::NormalPath;
pub(crate) use pattern::UrlPattern;
pub(crate) use regexes::Regexes;
pub(crate) use regions::{Alive, Match, Region, Walk, parameter};
pub use rejection::Rejection;
pub(crate) use request::PROPERTIES as REQUEST_PROPERTIES;
pub(crate) use request::Request;
pub use request::UrlRequest;
pub(crate) use route_paths::RoutePaths;
pub(crate) use syntax::{Piece, pieces, specificity};
pub(crate) use table::Gates;
pub(crate) use table::{UrlRule, UrlTable};
