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
//! | Find mistakes in rules before any request | [`Schema`], [`Diagnostic`], [`Code`] |
//! | Guard functions | [`macro@pre_authorize`], [`SecurityContext`], [`Refusal`], [`Guard`] |
//! | Hide fields, and ask "may I?" for a page of rows | [`macro@Redact`], [`Hidden`], [`Guard::allows_each`] |
//! | Vote on calls, or use ACLs | [`access`] |
//! | Filter in the database | `sql` |
//! | Keep rules in files | `policy` |
//! | Prove what a change to a policy does | `policy::proof` |
//! | Protect an HTTP or gRPC service | `web` |
//!
//! | Feature | Adds |
//! |---|---|
//! | `policy`, on by default | Policy, schema and columns files, and the prover |
//! | `tower`, `axum` | The layer; extractors and responses |
//! | `actix`, `tonic` | The same protection for actix-web and for gRPC |
//! | `jwt`, `basic` | Bearer and Basic authentication |
//! | `oidc` | Discovery of an issuer's keys, and opaque tokens |
//! | `sql` | Filters as SQL conditions. The next three turn it on. |
//! | `sqlx` | Conditions in an sqlx `QueryBuilder`, and ACLs in the database |
//! | `sea-query`, `diesel` | Conditions in SeaORM and in Diesel |
//! | `tracing` | An event for each decision |
//! | `uuid`, `chrono`, `jiff`, `time` | Those crates' UUIDs, instants, dates and durations in rules |
//! | `zones`, `yaml` | Time zones by name; OpenAPI documents in YAML |
//! | `rust_decimal` | Its exact decimals in rules |

#[doc(hidden)]
#[path = "tooling/mod.rs"]
pub mod __tooling;
#[macro_use]
mod debug;

mod analysis;
mod diagnostic;
mod encoding;
mod engine;
mod error;
mod language;
#[cfg(doctest)]
mod manual;
mod method;
#[cfg(feature = "policy")]
pub mod policy;
#[cfg(feature = "policy")]
mod records;
#[cfg(feature = "sql")]
pub mod sql;
mod trace;
#[cfg(feature = "tower")]
pub mod web;

pub use analysis::schema::{Route, Schema, Signature};
pub use diagnostic::{Diagnostic, Place, Severity};
pub use engine::{Engine, EngineBuilder, Rules};
pub use error::{BoxError, Error, ErrorKind};
pub use language::eval::{Context, Element, Explanation, Filterable, Rule};
pub use language::host::{
    AsyncPermissionEvaluator, Function, IntoAnswer, PermissionEvaluator, PermissionRequest, Service,
};
pub use language::identity::{Authentication, Caller, Level, RequiredFactor, RoleHierarchy};
pub use language::limits::Limits;
#[cfg(feature = "__oracle")]
#[doc(hidden)]
pub use language::oracle;
pub use language::value::{Expose, FromValue, Rest, Value};
pub use method::access;
pub use method::access::refusal::{Refusal, RefusalKind};
pub use method::access::stage::Stage;
pub use method::guard::{
    Call, Guard, GuardBuilder, HasSecurityContext, Hidden, Redact, Scoped, SecurityContext, Site,
    testing, unredacted,
};
#[cfg(feature = "policy")]
pub use records::{RecordCounts, Recorder};
pub use spelguard_grammar::Code;
#[cfg(feature = "tonic")]
pub use spelguard_macros::protobuf;
pub use spelguard_macros::{
    Expose, Redact, deny_all, from_policy, guarded, on_denied, permit_all, post_authorize,
    post_filter, pre_authorize, pre_filter, redact, roles_allowed, rules, run_as, secured, service,
};

/// For the code that the macros write. They are released in step with this crate, and nothing
/// here is stable.
#[doc(hidden)]
pub mod __private {
    pub use crate::language::host::method::{call_method, method_type};
    pub use crate::language::host::{Answer, Arguments, Batch, Methods, require_caller};
    pub use crate::language::value::checked::*;
    pub use crate::language::value::derived::*;
    pub use crate::language::value::type_probe::*;
    pub use crate::language::value::{Describe, Lent, Shape, Type, Types};
    pub use crate::method::access::checks::Demand;
    pub use crate::method::guard::entered::Caller;
    pub use crate::method::guard::given::{IsContext, Unseen, require_seen};
    pub use crate::method::guard::open::Open;
    pub use crate::method::guard::probes::*;
    #[cfg(feature = "tonic")]
    pub use crate::method::guard::redact::hidden::on_the_wire;
    pub use crate::method::guard::redact::mistakes::*;
    pub use crate::method::guard::redact::{Deeper, HiddenFields, Plain, Questions, Verdicts};
    pub use crate::method::guard::sieve::*;
    #[cfg(not(target_family = "wasm"))]
    pub use crate::method::guard::site::SPELGUARD_SITES;
    pub use crate::method::guard::site::SiteSource;
    pub use crate::method::guard::stream::{IsStream, boxed};
    #[cfg(feature = "sql")]
    pub use crate::sql::derived::{
        AclName, Rows, Stored, add_column, add_objects, add_parent, add_values,
    };
    #[cfg(not(target_family = "wasm"))]
    pub use linkme;
    pub use spelguard_macros::check_declared;
}
