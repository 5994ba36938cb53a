//! Access control lists: who may do what to one object.
//!
//! An [`AclEvaluator`] over a store answers `hasPermission`, and an [`AclVoter`] decides
//! `#[secured]` attributes by it. A [`MemoryAclStore`] is an evaluator by itself.

#[cfg(feature = "sqlx")]
mod database;
mod evaluator;
mod list;
mod lookup;
mod store;
mod voter;

#[cfg(feature = "sqlx")]
pub use crate::sql::acl::statements::AclDatabase;
#[cfg(feature = "sqlx")]
pub use database::SqlxAclStore;
pub use evaluator::AclEvaluator;
pub use list::{Acl, ObjectId, Permission, Sid};
pub use store::{AclStore, AsyncAclStore, MemoryAclStore};
pub use voter::AclVoter;
