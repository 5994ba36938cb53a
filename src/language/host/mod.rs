//! What the application registers: services, functions, constants and the permission evaluator.

mod acl_tables;
mod batch;
mod callable;
mod function;
mod memory;
mod permission;
mod remembered;
mod service;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

pub(crate) use acl_tables::DEEPEST_ACL;
pub use acl_tables::{AclTables, StoredAcls};
pub use batch::{Batch, require_caller};
pub use callable::{Answer, Arguments, IntoAnswer};
pub(crate) use callable::{Callable, must_await};
pub use function::Function;
pub(crate) use memory::{Keeper, Memory};
pub(crate) use permission::Evaluator;
pub use permission::{AsyncPermissionEvaluator, PermissionEvaluator, PermissionRequest};
pub use service::{Methods, Service};

use crate::language::value::Value;

#[derive(Clone, Default)]
pub(crate) struct Registry {
    /// `@name.method(…)`
    pub services: HashMap<String, Methods>,
    /// `#name.method(…)`
    pub service_variables: HashMap<String, Methods>,
    /// `name(…)`
    pub functions: HashMap<String, Arc<Callable>>,
    /// `T(type).NAME`
    pub constants: HashMap<String, HashMap<String, Value<'static>>>,
    /// The names that a policy or `rules!` declares for the application's variables.
    pub variables: HashSet<String>,
    /// The kinds of principal that `instanceof` knows, each with whether it is a type's own name.
    pub kinds: HashMap<String, bool>,
    pub evaluator: Option<Evaluator>,
    /// In a policy's tests, makes the stub for any `@name.method`.
    pub stand_in: Option<StandIn>,
    /// Whether `request` and `hasIpAddress` exist, as they do for a policy.
    pub has_request: bool,
}

pub(crate) type StandIn = Arc<dyn Fn(&str) -> Callable + Send + Sync>;
