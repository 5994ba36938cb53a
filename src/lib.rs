//! Spring Security's expression language and method security, for Rust.
//!
//! ```
//! use spelguard::{Authentication, Context, Engine, Expose};
//!
//! #[derive(Expose)]
//! struct Doc {
//!     owner: String,
//! }
//!
//! let rule = Engine::new().compile("hasRole('ADMIN') or returnObject.owner == authentication.name")?;
//! let (alice, doc) = (Authentication::new("alice"), Doc { owner: "alice".into() });
//! rule.require(&Context::new(&alice).return_object(&doc))?;
//! # Ok::<(), spelguard::BoxError>(())
//! ```
//!
//! An error never grants: treat every `Err` as a refusal.
//!
//! | To | Start at |
//! |---|---|
//! | Evaluate rules, and filter collections | [`Engine`], [`Rule`], [`Context`] |
//! | Let rules read your types and call your code | [`macro@Expose`], [`macro@service`] |
//! | Find mistakes in rules before any request | [`Schema`] |
//! | Guard functions | [`macro@pre_authorize`], [`SecurityContext`], [`Refusal`], [`Guard`] |
//! | Hide fields, and ask "may I?" for a page of rows | [`macro@Redact`], [`Guard::allows_each`] |
//! | Vote on calls, or use ACLs | [`access`] |
//! | Filter in the database | [`sql`] |
//! | Keep rules in files | `policy` |
//! | Prove what a change to a policy does | `policy::proof` |
//! | Protect an HTTP or gRPC service | `web` |
//!
//! | Feature | Adds |
//! |---|---|
//! | `policy`, on by default | Policy and columns files |
//! | `proof`, on by default | Comparing policies, invariants, and the warnings that take a proof |
//! | `tower`, `axum` | The layer; extractors and responses |
//! | `actix`, `tonic` | The same protection for actix-web and for gRPC |
//! | `jwt`, `basic` | Bearer and Basic authentication |
//! | `oidc` | Discovery of an issuer's keys, and opaque tokens |
//! | `sqlx` | Conditions in an sqlx `QueryBuilder`, and ACLs in the database |
//! | `sea-query`, `diesel` | Conditions in SeaORM and in Diesel |
//! | `tracing` | An event for each decision |
//! | `uuid`, `chrono`, `jiff`, `time` | Those crates' UUIDs, instants, dates and durations in rules |
//! | `rust_decimal` | Its exact decimals in rules |

#[doc(hidden)]
#[path = "tooling.rs"]
pub mod __tooling;
pub mod access;
mod check;
mod compile;
mod engine;
mod error;
mod eval;
#[cfg(feature = "policy")]
mod files;
mod fixture;
mod guard;
mod host;
mod identity;
mod limits;
#[cfg(doctest)]
mod manual;
mod ops;
#[cfg(feature = "__oracle")]
#[doc(hidden)]
pub mod oracle;
#[cfg(feature = "policy")]
pub mod policy;
#[cfg(feature = "proof")]
mod prover;
mod schema;
pub mod sql;
mod trace;
mod value;
#[cfg(feature = "tower")]
pub mod web;

pub use access::client_refusal::ClientRefusal;
pub use access::refusal::{Refusal, RefusalKind};
pub use access::stage::Stage;
pub use check::Finding;
pub use engine::{Engine, EngineBuilder, Rules};
pub use error::{BoxError, Error, ErrorKind};
pub use eval::{Context, Element, Explanation, Filterable, Rule};
pub use guard::{
    Call, Guard, GuardBuilder, HasSecurityContext, Redact, Scoped, SecurityContext, Site, testing,
};
pub use host::{
    AsyncPermissionEvaluator, Function, IntoAnswer, PermissionEvaluator, PermissionRequest, Service,
};
pub use identity::{Authentication, Caller, Level, RequiredFactor, RoleHierarchy};
pub use limits::Limits;
pub use schema::{Route, Schema, Signature};
pub use spelguard_macros::{
    Expose, Redact, deny_all, from_policy, guarded, on_denied, permit_all, post_authorize,
    post_filter, pre_authorize, pre_filter, redact, roles_allowed, rules, run_as, secured, service,
};
pub use value::{Expose, FromValue, Rest, Value};

/// For the code that the macros write. They are released in step with this crate, and nothing
/// here is stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::access::checks::Demand;
    pub use crate::guard::entered::Caller;
    pub use crate::guard::given::{IsContext, IsExcused, IsNoContext, Unseen, require_seen};
    pub use crate::guard::open::Open;
    pub use crate::guard::probes::*;
    pub use crate::guard::redact::mistakes::*;
    pub use crate::guard::redact::{Deeper, HiddenFields, Plain, Questions, Verdicts};
    pub use crate::guard::sieve::*;
    #[cfg(not(target_family = "wasm"))]
    pub use crate::guard::site::SPELGUARD_SITES;
    pub use crate::guard::site::SiteSource;
    pub use crate::host::{Answer, Arguments, Batch, Methods, require_caller};
    pub use crate::sql::derived::{Rows, Stored, add_column, add_objects, add_parent, add_values};
    pub use crate::value::checked::*;
    pub use crate::value::derived::*;
    pub use crate::value::like::*;
    pub use crate::value::{Describe, Shape, Type, Types};
    #[cfg(not(target_family = "wasm"))]
    pub use linkme;
    pub use spelguard_macros::check_declared;
}
