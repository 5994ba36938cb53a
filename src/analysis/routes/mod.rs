//! A policy's URL rules, held against the routes that the application declares.

mod coverage;
mod inventory;
mod judge;
mod router;
#[cfg(test)]
mod tests;

pub(crate) use self::coverage::{Coverage, Served, Share};
pub use self::inventory::{DecidingRule, RouteAccess};
pub(crate) use self::judge::Judge;
pub use self::judge::Openness;
pub(crate) use self::router::{Entry, Router};
