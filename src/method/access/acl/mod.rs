//! Access control lists: who may do what to one object.
//!
//! An [`AclEvaluator`] over a store answers `hasPermission`, and an [`AclVoter`] decides
//! `#[secured]` attributes by it. A [`MemoryAclStore`] is an evaluator by itself.
//!
//! ```
//! use spelguard::access::acl::{Acl, MemoryAclStore, ObjectId, Permission, Sid};
//! use spelguard::{Authentication, Context, Engine};
//!
//! let store = MemoryAclStore::new();
//! store.insert(ObjectId::new("Doc", 7), Acl::new().grant(Sid::principal("bob"), Permission::READ));
//!
//! let engine = Engine::builder().permission_evaluator(store.clone()).build()?;
//! let rule = engine.compile("hasPermission(#id, 'Doc', 'read')")?;
//! assert!(rule.allows(&Context::new(&Authentication::new("bob")).arg("id", 7))?);
//! # Ok::<(), spelguard::Error>(())
//! ```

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
