//! A file for each kind of mistake that is not one of types. `docs/codes.md` has an example of each.

#[cfg(feature = "policy")]
pub(super) mod ambiguous_overlap;
#[cfg(feature = "policy")]
pub(super) mod authority_for_role;
#[cfg(feature = "policy")]
mod check_after_write;
#[cfg(feature = "policy")]
pub(crate) mod constant_rule;
#[cfg(feature = "policy")]
pub(super) mod doubtful_name;
#[cfg(feature = "policy")]
mod falls_through;
#[cfg(feature = "policy")]
pub(super) mod foreign_method;
#[cfg(feature = "policy")]
pub(super) mod foreign_url;
#[cfg(feature = "policy")]
pub(super) mod hidden_rule;
#[cfg(feature = "policy")]
pub(super) mod of_routes;
#[cfg(feature = "policy")]
pub(super) mod text_capture;
#[cfg(feature = "policy")]
pub(super) mod tied_methods;
#[cfg(feature = "policy")]
pub(crate) mod uncovered;
pub(super) mod undeclared_role;
#[cfg(feature = "policy")]
mod unguarded_handler;
#[cfg(feature = "policy")]
pub(super) mod unmatched_method;
#[cfg(feature = "policy")]
pub(super) mod unmatched_url;
