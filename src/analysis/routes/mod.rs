//! A policy's URL rules, held against the routes that the application declares.

mod coverage;
mod inventory;
mod judge;
#[cfg(test)]
mod tests;

pub(crate) use self::coverage::{Coverage, Served};
pub use self::inventory::{DecidingRule, RouteAccess};
pub(crate) use self::judge::Judge;
pub use self::judge::Openness;
