//! What the application registers: services, functions, constants and the permission evaluator.

mod acl_names;
mod acl_order;
#[cfg_attr(not(feature = "sql"), allow(dead_code, reason = "only SQL asks for it"))]
mod acl_tables;
mod batch;
mod callable;
mod function;
mod memory;
pub(crate) mod method;
mod permission;
mod service;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

pub(crate) use acl_names::AclNames;
pub(crate) use acl_order::{NAME_RANK, Rank, ranked_authorities};
pub(crate) use acl_tables::DEEPEST_ACL;
pub use acl_tables::{AclTables, StoredAcls};
pub use batch::{Batch, require_caller};
pub use callable::{Answer, Arguments, IntoAnswer};
pub(crate) use callable::{Asker, Callable, must_await};
pub use function::Function;
pub(crate) use memory::{Keeper, Memory};
pub(crate) use permission::Evaluator;
pub use permission::{AsyncPermissionEvaluator, PermissionEvaluator, PermissionRequest};
pub use service::{Methods, Service};
use spelguard_grammar::builtins::RootMember;

use crate::error::{Error, Result};
use crate::language::Value;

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

impl Registry {
    /// The built-in names that only a policy's engine has.
    pub fn request_names(&self) -> &'static [&'static str] {
        if self.has_request { &["hasIpAddress", "request"] } else { &[] }
    }

    /// Fails on a name for a function or a definition that a built-in has.
    pub fn require_free(&self, name: &str) -> Result<()> {
        if RootMember::named(name, false).is_none() && !self.request_names().contains(&name) {
            return Ok(());
        }
        Err(Error::input(format!("the name `{name}` is taken by a built-in"))
            .advise("rename yours"))
    }
}

pub(crate) type StandIn = Arc<dyn Fn(&str) -> Callable + Send + Sync>;
