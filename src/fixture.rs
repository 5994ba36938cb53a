//! A context written as data, with stubs that stand in for application code. The command line
//! and a policy's own tests use it.

use std::sync::{Arc, PoisonError, RwLock};

use indexmap::{IndexMap, IndexSet};
use serde::Deserialize;
use serde_json::Value as Json;

use crate::engine::EngineBuilder;
use crate::error::{BoxError, Error, Result};
use crate::eval::Context;
use crate::host::{Function, PermissionEvaluator, PermissionRequest};
use crate::identity::{Authentication, Level};
use crate::value::{Rest, Value};

const PERMISSION: &str = "hasPermission";

/// The content of a context file.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase", expecting = "a context object")]
#[allow(missing_docs, reason = "the fields are the documented keys of the file")]
pub struct Fixture {
    #[serde(deserialize_with = "caller")]
    pub authentication: Option<Authentication>,
    pub args: IndexMap<String, Json>,
    pub variables: IndexMap<String, Json>,
    pub return_object: Json,
    pub filter_object: Json,
    pub this: Json,
    pub role_hierarchy: Option<Vec<String>>,
    pub role_prefix: Option<String>,
    pub types: IndexMap<String, IndexMap<String, Json>>,
    pub stubs: Vec<Stub>,
}

fn caller<'de, D: serde::Deserializer<'de>>(source: D) -> Result<Option<Authentication>, D::Error> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields, expecting = "an authentication object")]
    struct Caller {
        #[serde(default)]
        name: String,
        #[serde(default)]
        authorities: Vec<String>,
        #[serde(default)]
        level: Level,
        principal: Option<Json>,
        claims: Option<serde_json::Map<String, Json>>,
        #[serde(default)]
        details: Json,
        #[serde(default)]
        factors: crate::identity::WrittenFactors,
    }
    Ok(Option::<Caller>::deserialize(source)?.map(|caller| {
        let known = Authentication::new(caller.name)
            .with_authorities(caller.authorities)
            .with_level(caller.level)
            .with_details(caller.details);
        let known = caller.factors.give(known);
        let known = caller.claims.into_iter().fold(known, Authentication::with_claims);
        caller.principal.into_iter().fold(known, Authentication::with_principal)
    }))
}

impl Fixture {
    /// The data, as a context.
    pub fn context(&self) -> Context<'_> {
        let start = self.authentication.as_ref().map(Context::new).unwrap_or_default();
        let start = self
            .variables
            .iter()
            .fold(start, |context, (name, value)| context.variable(name, value));
        (self.args.iter().fold(start, |context, (name, value)| context.arg(name, value)))
            .return_object(&self.return_object)
            .filter_object(&self.filter_object)
            .this(&self.this)
    }

    /// An engine with the fixture's prefix, hierarchy, constants and stubs.
    pub fn engine(&self) -> EngineBuilder {
        let mut builder = EngineBuilder::default();
        builder.prefix.clone_from(&self.role_prefix);
        builder.hierarchy = self.role_hierarchy.as_ref().map(|lines| lines.join("\n"));
        for (type_name, constants) in &self.types {
            builder = builder.constants(type_name, constants.clone());
        }
        let stubs = Stubs::default();
        stubs.replace(&self.stubs);
        stubs.stand_in(builder, self.stubs.iter().map(|stub| stub.call.as_str()))
    }
}

/// A canned answer to `@service.method`, a function or `hasPermission`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a stub with `call` and `returns`")]
pub struct Stub {
    call: String,
    args: Option<Vec<Json>>,
    returns: Json,
}

/// The stubs in force. They can change under an engine, so that one policy serves many tests.
#[derive(Clone, Debug, Default)]
pub struct Stubs(Arc<RwLock<Vec<Stub>>>);

impl Stubs {
    /// Puts these stubs in force.
    pub fn replace(&self, stubs: &[Stub]) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = stubs.to_vec();
    }

    /// Registers the stubs as the permission evaluator, and as each of `calls`.
    pub fn stand_in<'c>(
        &self,
        mut builder: EngineBuilder,
        calls: impl Iterator<Item = &'c str>,
    ) -> EngineBuilder {
        for call in calls.filter(|call| *call != PERMISSION).collect::<IndexSet<_>>() {
            let body = self.body(call);
            builder = match call.rsplit_once('.') {
                Some((owner, method)) => builder.add_method(owner, method, body),
                None => builder.function(call, body),
            };
        }
        builder.permission_evaluator(self.clone())
    }

    fn body(&self, call: &str) -> impl Function<(Rest<Value<'static>>,), Result<Json>> + use<> {
        let (stubs, name) = (self.clone(), call.to_owned());
        move |args: Rest<Value<'_>>| {
            stubs.answer(&name, &args)?.ok_or_else(|| Error::eval("no stub matches its arguments"))
        }
    }

    #[cfg(feature = "policy")]
    pub(crate) fn for_any_service(&self) -> crate::host::StandIn {
        let stubs = self.clone();
        Arc::new(move |call| crate::host::Callable::from_function(call, stubs.body(call)))
    }

    /// As with real code, the rule may pass `authentication` first without the stub naming it.
    fn answer(&self, call: &str, args: &[Value<'_>]) -> Result<Option<Json>> {
        let stubs = self.0.read().unwrap_or_else(PoisonError::into_inner);
        let mut of_call = stubs.iter().filter(|stub| stub.call == call).peekable();
        args.iter().try_for_each(|arg| arg.view().usable().map(drop))?;
        // Like real code, a stub without `args` takes an object with a part that no rule can use.
        let given: Vec<Json> = match of_call.peek().and_then(|first| first.args.as_ref()) {
            Some(_) => args.iter().map(Value::to_json).collect::<Result<_>>()?,
            None => Vec::new(),
        };
        let passes_caller =
            args.first().is_some_and(|first| first.downcast_ref::<Authentication>().is_some());
        let fits = |wanted: &Vec<Json>| {
            *wanted == given || passes_caller && given.get(1..) == Some(wanted)
        };
        let stub = of_call.find(|stub| stub.args.as_ref().is_none_or(fits));
        Ok(stub.map(|stub| stub.returns.clone()))
    }
}

impl PermissionEvaluator for Stubs {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        let answer = self.answer(PERMISSION, &request.arguments().cloned().collect::<Vec<_>>())?;
        answer
            .map_or(Some(false), |answer| answer.as_bool())
            .ok_or_else(|| "its stub must return true or false".into())
    }
}
