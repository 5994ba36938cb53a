//! A context written as data, with stubs that stand in for application code. The command line
//! and a policy's own tests use it.

#[cfg(feature = "policy")]
mod collection;
mod typed;

use std::sync::{Arc, PoisonError, RwLock};

use indexmap::{IndexMap, IndexSet};
use serde::Deserialize;
use serde_json::Value as Json;

#[cfg(feature = "policy")]
pub(crate) use self::collection::Collection;
pub(crate) use self::typed::Version;
use crate::engine::EngineBuilder;
use crate::error::{BoxError, Error, Result};
use crate::eval::Context;
use crate::host::{Function, PermissionEvaluator, PermissionRequest};
use crate::identity::{Authentication, DEFAULT_PREFIX, Level, with_prefix};
use crate::limits::{Budget, Limits};
use crate::ops::compare::equals;
use crate::value::instant::Instant;
use crate::value::{Rest, Value};

const PERMISSION: &str = "hasPermission";

/// The content of a context file.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Written")]
#[allow(missing_docs, reason = "the fields are the documented keys of the file")]
pub struct Fixture {
    pub version: Version,
    now: Option<Instant>,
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

/// A context before its version has said what the values in it mean.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase", expecting = "a context object")]
struct Written {
    authentication: Option<Caller>,
    args: IndexMap<String, Json>,
    variables: IndexMap<String, Json>,
    return_object: Json,
    filter_object: Json,
    this: Json,
    role_hierarchy: Option<Vec<String>>,
    role_prefix: Option<String>,
    types: IndexMap<String, IndexMap<String, Json>>,
    stubs: Vec<Stub>,
    version: Version,
    now: Option<Json>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an authentication object")]
struct Caller {
    #[serde(default)]
    name: String,
    #[serde(default)]
    authorities: Vec<String>,
    #[serde(default)]
    roles: Vec<String>,
    #[serde(default)]
    level: Level,
    principal: Option<Json>,
    claims: Option<serde_json::Map<String, Json>>,
    #[serde(default)]
    details: Json,
    #[serde(default)]
    factors: crate::identity::WrittenFactors,
    #[serde(default, rename = "tokenFactors")]
    token_factors: crate::identity::WrittenFactors,
}

impl Caller {
    fn read(self, version: Version) -> Result<Authentication> {
        let read = |key, json| {
            version.read(json).map_err(|error| error.during(format_args!("in `{key}`")))
        };
        let known = Authentication::new(self.name)
            .with_authorities(self.authorities)
            .with_roles(self.roles)
            .with_level(self.level);
        let known = self.factors.give(self.token_factors.observe(known));
        let known = match read("details", &self.details)? {
            Some(details) => known.with_details(details),
            None => known.with_details(self.details.clone()),
        };
        // A token holds only JSON, so a typed value in it is text.
        let mut claims = self.claims.clone();
        for claim in claims.iter_mut().flat_map(serde_json::Map::values_mut) {
            version.read(claim).map_err(|error| error.during("in `claims`"))?;
            *claim = version.printed(claim);
        }
        let known = claims.into_iter().fold(known, Authentication::with_claims);
        let Some(principal) = &self.principal else { return Ok(known) };
        Ok(match read("principal", principal)? {
            Some(typed) => known.with_principal(typed),
            None => known.with_principal(principal.clone()),
        })
    }
}

impl TryFrom<Written> for Fixture {
    type Error = Error;

    fn try_from(written: Written) -> Result<Self> {
        let version = written.version;
        let fixture = Self {
            version,
            now: written.now.map(|now| typed::instant("now", &now)).transpose()?,
            authentication: written
                .authentication
                .map(|caller| caller.read(version))
                .transpose()?,
            args: written.args,
            variables: written.variables,
            return_object: written.return_object,
            filter_object: written.filter_object,
            this: written.this,
            role_hierarchy: written.role_hierarchy,
            role_prefix: written.role_prefix,
            types: written.types,
            stubs: written.stubs.into_iter().map(|stub| Stub { version, ..stub }).collect(),
        };
        fixture.check().map(|()| fixture)
    }
}

impl Fixture {
    /// Checks the typed values.
    ///
    /// # Errors
    ///
    /// The first that is malformed, with the key that holds it.
    pub fn check(&self) -> Result<()> {
        let named = self.args.iter().chain(&self.variables).chain(self.types.values().flatten());
        let roots = [
            ("returnObject", &self.return_object),
            ("filterObject", &self.filter_object),
            ("this", &self.this),
        ];
        let stubs = self.stubs.iter().flat_map(|stub| {
            stub.args.iter().flatten().chain([&stub.returns]).map(|json| (stub.call.as_str(), json))
        });
        named.map(|(name, json)| (name.as_str(), json)).chain(roots).chain(stubs).try_for_each(
            |(key, json)| {
                self.version
                    .read(json)
                    .map(drop)
                    .map_err(|error| error.during(format_args!("in `{key}`")))
            },
        )
    }

    /// The role with the fixture's prefix.
    pub fn authority_of(&self, role: &str) -> String {
        with_prefix(self.role_prefix.as_deref().unwrap_or(DEFAULT_PREFIX), role)
    }

    /// The data, as a context.
    pub fn context(&self) -> Context<'_> {
        let read = |json| self.version.value(json);
        let start = self.authentication.as_ref().map(Context::new).unwrap_or_default();
        let start = self.now.iter().fold(start, |context, now| context.sharing(Ok(*now).into()));
        let start = self
            .variables
            .iter()
            .fold(start, |context, (name, value)| context.variable(name, read(value)));
        (self.args.iter().fold(start, |context, (name, value)| context.arg(name, read(value))))
            .return_object(read(&self.return_object))
            .filter_object(read(&self.filter_object))
            .this(read(&self.this))
    }

    /// An engine with the fixture's prefix, hierarchy, constants and stubs.
    pub fn engine(&self) -> EngineBuilder {
        let mut builder = EngineBuilder::default();
        builder.prefix.clone_from(&self.role_prefix);
        builder.hierarchy = self.role_hierarchy.as_ref().map(|lines| lines.join("\n"));
        for (type_name, constants) in &self.types {
            let constants = constants.iter().map(|(name, json)| (name, self.version.owned(json)));
            builder = builder.constants(type_name, constants);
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
    #[serde(skip)]
    version: Version,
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

    fn body(
        &self,
        call: &str,
    ) -> impl Function<(Rest<Value<'static>>,), Result<Value<'static>>> + use<> {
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
    fn answer(&self, call: &str, args: &[Value<'_>]) -> Result<Option<Value<'static>>> {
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
        let fits_after = |skipped: usize, version: Version, wanted: &Vec<Json>| {
            // A decimal is the same at any scale.
            let is_same = |(wanted, (arg, given)): (&Json, (&Value<'_>, &Json))| {
                version.printed(wanted) == *given
                    || version.read(wanted).ok().flatten().is_some_and(|wanted| {
                        equals(&wanted, arg, &mut Budget::new(&Limits::default())).unwrap_or(false)
                    })
            };
            wanted.len() + skipped == given.len()
                && wanted.iter().zip(args.iter().zip(&given).skip(skipped)).all(is_same)
        };
        let stub = of_call.find(|stub| {
            stub.args.as_ref().is_none_or(|wanted| {
                fits_after(0, stub.version, wanted)
                    || passes_caller && fits_after(1, stub.version, wanted)
            })
        });
        Ok(stub.map(|stub| stub.version.owned(&stub.returns)))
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
