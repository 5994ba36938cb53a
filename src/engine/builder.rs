//! Builds an engine.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fmt;
use std::sync::{Arc, OnceLock};

use spelguard_grammar::Code;
use spelguard_grammar::names::is_variable_name;

use super::{Compiled, Engine, Parts};
use crate::analysis::schema::{Program, Schema};
use crate::analysis::{settings, waivers};
use crate::error::{Error, Result};
use crate::language::value::short_name;
use crate::language::{
    AsyncPermissionEvaluator, Callable, DEFAULT_PREFIX, DefinitionSource, Definitions, Evaluator,
    Expose, Function, IntoAnswer, Limits, Methods, PermissionEvaluator, Registry, Roles, Service,
    Settings, Value,
};
use crate::method::access::method_table::MethodTable;
use crate::method::access::{
    AfterInvocation, AsyncVoter, Decision, DecisionManager, Hook, Hooks, Voter, Voting,
};

/// Builds an [`Engine`]. Mistakes, such as a name used twice, are reported by
/// [`build`](Self::build).
///
/// ```
/// use spelguard::{Authentication, Context, Engine};
///
/// let engine = Engine::builder()
///     .role_hierarchy("ROLE_ADMIN > ROLE_USER")
///     .function("isEven", |number: i64| number % 2 == 0)
///     .build()?;
/// let rule = engine.compile("hasRole('USER') and isEven(#id)")?;
/// let root = Authentication::new("root").with_roles(["ADMIN"]);
/// assert!(rule.allows(&Context::new(&root).arg("id", 4))?);
/// # Ok::<(), spelguard::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) prefix: Option<String>,
    pub(crate) hierarchy: Option<String>,
    pub(crate) definitions: Vec<DefinitionSource>,
    pub(crate) registry: Registry,
    pub(crate) voting: Option<Voting>,
    /// Holds the voters that were added one by one.
    voters: Option<Voting>,
    /// The names of the program's voters, which the command lacks.
    pub(crate) absent_voters: Vec<String>,
    compiled: Compiled,
    pub(crate) hooks: Hooks,
    pub(crate) methods: Option<Arc<MethodTable>>,
    pub(crate) schema: Option<Schema>,
    /// What `rules!` adds to the schema.
    declarations: Vec<fn(Schema) -> Schema>,
    waivers: Vec<(String, Code)>,
    /// Whether the schema has all that the program gives.
    is_sealed: bool,
    limits: Limits,
    pub(super) clock: crate::language::ops::clock::Clock,
    mistake: Option<Error>,
}

impl EngineBuilder {
    /// Sets what `hasRole` and its kin put before a name. The default is `ROLE_`.
    pub fn role_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.prefix = Some(prefix.into());
        self
    }

    /// Adds lines such as `ROLE_ADMIN > ROLE_USER` to the [`RoleHierarchy`](crate::RoleHierarchy).
    pub fn role_hierarchy(mut self, lines: &str) -> Self {
        let earlier = self.hierarchy.take().map(|earlier| earlier + "\n");
        self.hierarchy = Some(earlier.unwrap_or_default() + lines);
        self
    }

    /// Declares what types cannot say, so that more mistakes are found.
    pub fn schema(mut self, schema: Schema) -> Self {
        let taken = self.schema.replace(Schema { has_all_methods: true, ..schema }).is_some();
        self.refuse_if(taken, format_args!("there are two schemas"))
    }

    /// Says that findings with this code are meant in the rule with exactly this text, wherever
    /// the program compiles it, defines it or guards with it.
    ///
    /// ```
    /// use spelguard::{Code, Engine};
    ///
    /// let rule = "!hasRole('SUSPENDED')";
    /// assert_eq!(Engine::new().compile(rule).unwrap_err().code(), Code::UndeclaredRole);
    /// Engine::builder().allow(Code::UndeclaredRole, rule).build()?.compile(rule)?;
    /// # Ok::<(), spelguard::Error>(())
    /// ```
    pub fn allow(mut self, code: Code, rule: impl Into<String>) -> Self {
        self.waivers.push((rule.into(), code));
        self
    }

    /// Replaces the default limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Lets rules call `@name.method(…)`.
    pub fn service(mut self, name: &str, service: impl Service) -> Self {
        let taken = add_service(&mut self.registry.services, '@', name, service);
        self.refuse_if(taken, format_args!("the service `@{name}` is registered twice"))
    }

    /// Lets rules call `#name.method(…)`. It hides any argument of that name.
    pub fn service_variable(mut self, name: &str, service: impl Service) -> Self {
        let taken = add_service(&mut self.registry.service_variables, '#', name, service);
        let is_usable = is_variable_name(name) && !matches!(name, "this" | "root");
        self.refuse_if(taken || !is_usable, format_args!("`#{name}` is taken, or is no name"))
    }

    /// Lets rules call `@service.method(…)` without a type for the service. The function is as
    /// for [`function`](Self::function).
    pub fn service_method<P, R: IntoAnswer>(
        self,
        service: &str,
        method: &str,
        function: impl Function<P, R>,
    ) -> Self {
        self.add_method(&format!("@{service}"), method, function)
    }

    /// Lets rules call `name(…)`. The function's parameters are [`FromValue`](crate::FromValue)
    /// types, and a first `&Authentication` is the caller. It returns anything exposed, or a
    /// `Result` of it.
    pub fn function<P, R: IntoAnswer>(self, name: &str, function: impl Function<P, R>) -> Self {
        self.add_function(Callable::from_function(name, function))
    }

    /// [`function`](Self::function), for one that returns a future. The future cannot borrow the
    /// arguments; a [`service`](macro@crate::service) method can.
    pub fn async_function<P, R>(self, name: &str, function: impl Function<P, R>) -> Self
    where
        R: Future<Output: IntoAnswer> + Send + 'static,
    {
        self.add_function(Callable::from_async_function(name, function))
    }

    /// Lets rules read `T(type_name).NAME` for each of the constants.
    pub fn constants<N: Into<String>, V: Expose + Send + 'static>(
        mut self,
        type_name: &str,
        constants: impl IntoIterator<Item = (N, V)>,
    ) -> Self {
        let known = self.registry.constants.entry(type_name.to_owned()).or_default();
        let mut taken = false;
        for (name, value) in constants {
            taken |= known.insert(name.into(), Value::owned(value)).is_some();
        }
        self.refuse_if(taken, format_args!("a constant of `{type_name}` is registered twice"))
    }

    /// Names a rule, so that others can use it like a function. The rule reads the signature's
    /// parameters with `#`, and each argument is evaluated once.
    ///
    /// ```
    /// let engine = spelguard::Engine::builder()
    ///     .define("owns(doc)", "#doc.owner == authentication.name")
    ///     .build()?;
    /// engine.compile("hasRole('ADMIN') or owns(returnObject)")?;
    /// # Ok::<(), spelguard::Error>(())
    /// ```
    pub fn define(mut self, signature: impl Into<String>, rule: impl Into<String>) -> Self {
        self.definitions.push(DefinitionSource { signature: signature.into(), body: rule.into() });
        self
    }

    /// [`define`](Self::define)s the named rules that [`rules!`](crate::rules) declared.
    pub fn rules<R: Rules>(mut self, _rules: R) -> Self {
        self.registry.variables.extend(R::VARIABLES.iter().map(|name| (*name).to_owned()));
        self.declarations.extend(R::DECLARE);
        R::DEFINITIONS
            .iter()
            .fold(self, |builder, (signature, rule)| builder.define(*signature, *rule))
    }

    /// Sets what decides each check of a guarded call. See [`Voting`] for the default.
    pub fn decision_manager(mut self, manager: impl DecisionManager) -> Self {
        let taken = self.voting.replace(manager.into_voting()).is_some();
        self.refuse_if(taken, format_args!("there are two decision managers"))
    }

    /// Adds a voter to the decision manager: the default one, the one that is set, or a policy's.
    pub fn voter(mut self, voter: impl Voter) -> Self {
        self.voters = Some(self.voters.unwrap_or_else(Voting::affirmative).voter(voter));
        self
    }

    /// [`voter`](Self::voter), for one that may wait.
    pub fn async_voter(mut self, voter: impl AsyncVoter) -> Self {
        self.voters = Some(self.voters.unwrap_or_else(Voting::affirmative).async_voter(voter));
        self
    }

    /// Adds a hook that may change or refuse the results of the functions whose `#[secured]` has
    /// this attribute, such as `AFTER_REDACT`. Hooks run in order.
    pub fn after_invocation_for<H: AfterInvocation>(mut self, attribute: &str, hook: H) -> Self {
        let name = short_name(std::any::type_name::<H>());
        self.hooks.after.push(Hook { attribute: attribute.into(), name, code: Arc::new(hook) });
        self
    }

    /// Adds a hook that hears of every check of a guarded call or a URL, passed or not. It runs
    /// in the call, so it should be quick.
    pub fn audit(mut self, hook: impl Fn(&Decision<'_>) + Send + Sync + 'static) -> Self {
        self.hooks.audit.push(Arc::new(hook));
        self
    }

    /// Sets what answers `hasPermission`. Without one, that is an error.
    pub fn permission_evaluator(self, evaluator: impl PermissionEvaluator) -> Self {
        self.set_evaluator(Evaluator::Sync(Arc::new(evaluator)))
    }

    /// [`permission_evaluator`](Self::permission_evaluator), for one that awaits.
    pub fn async_permission_evaluator(self, evaluator: impl AsyncPermissionEvaluator) -> Self {
        self.set_evaluator(Evaluator::Async(Arc::new(evaluator)))
    }

    /// Builds the engine.
    ///
    /// # Errors
    ///
    /// The hierarchy is malformed, has a cycle or names a role that the schema lacks, a definition
    /// has a mistake, a name is used twice, or a limit is out of range.
    pub fn build(self) -> Result<Engine> {
        let engine = self.build_unchecked()?;
        waivers::enforce(settings::findings(&engine), "the engine").map(|()| engine)
    }

    pub(crate) fn build_unchecked(self) -> Result<Engine> {
        let (engine, faults) = self.sealed().build_partly()?;
        faults.into_iter().try_for_each(|(_, error)| Err(error)).map(|()| engine)
    }

    #[cfg(feature = "policy")]
    pub(crate) fn without_voters(self) -> Self {
        Self { voting: None, voters: None, absent_voters: Vec::new(), ..self }
    }

    /// Completes the schema with what the program has given, before a policy adds its own.
    pub(crate) fn sealed(mut self) -> Self {
        if std::mem::replace(&mut self.is_sealed, true) {
            return self;
        }
        let declared = self.schema.take().unwrap_or_default();
        let mut schema = self.declarations.iter().fold(declared, |schema, declare| declare(schema));
        let Registry { variables, constants, kinds, .. } = &mut self.registry;
        for name in BTreeSet::from_iter(&*variables) {
            schema.variables.get_or_insert_default().entry(name.clone()).or_default();
        }
        variables.extend(schema.variables.iter().flat_map(|all| all.keys().cloned()));
        kinds.extend(
            schema
                .kinds()
                .into_iter()
                .map(|it| (it.clone(), schema.types.objects.contains_key(&*it))),
        );
        schema
            .definitions
            .extend(self.definitions.iter().map(|it| (it.signature.clone(), it.body.clone())));
        for (name, all) in BTreeMap::from_iter(&*constants) {
            let all = BTreeMap::from_iter(all)
                .into_iter()
                .filter_map(|(name, it)| Some((name.clone(), it.to_json().ok()?)));
            schema.constants.insert(name.clone(), all.collect());
        }
        schema.role_prefix = self.prefix.clone();
        self.waivers.drain(..).for_each(|(text, code)| schema.waive(text, code));
        self.mistake = self.mistake.or(schema.mistake.take());
        self.describe(&mut schema.program);
        Self { schema: Some(schema), compiled: Compiled::default(), ..self }
    }

    fn completed_voting(&self) -> Result<Voting> {
        let voting = self.voting.clone().unwrap_or_default().completed(self.voters.clone())?;
        let declared = self.schema.iter().flat_map(|it| it.authorities.iter().flatten());
        Ok(voting.lacking(self.absent_voters.clone()).with_authorities(declared))
    }

    fn describe(&self, program: &mut Program) {
        let lines = self.hierarchy.iter().flat_map(|it| it.lines()).map(str::trim);
        program.hierarchy = lines.filter(|it| !it.is_empty()).map(String::from).collect();
        program.decision = self.voting.as_ref().map(Voting::outline);
        program.voters = self.completed_voting().map(|it| it.own_voters()).unwrap_or_default();
        // The command has no zone, and goes by the schema's word.
        program.zone = self.clock.zone.as_ref().map_or(program.zone, |_| self.clock.offsets());
        let Registry { services, service_variables, functions, evaluator, .. } = &self.registry;
        let methods = services.values().chain(service_variables.values()).flat_map(Methods::all);
        let calls = methods.chain(functions.values()).filter(|it| it.reads_roles);
        let others = [
            (evaluator.is_some(), "hasPermission"),
            (!program.voters.is_empty(), "a voter"),
            (!self.hooks.after.is_empty(), "a hook"),
        ];
        let others = others.into_iter().filter(|it| it.0).map(|it| it.1);
        let all = BTreeSet::from_iter(calls.map(|it| it.name.as_str()).chain(others));
        program.role_readers.extend(all.into_iter().map(String::from));
    }

    /// Each fault comes with the position of its definition. With any, it is only for looking at.
    pub(crate) fn build_partly(self) -> Result<(Engine, Vec<(usize, Error)>)> {
        let voting = self.completed_voting()?;
        let Self { prefix, registry, hooks, methods, limits, clock, compiled, .. } = self;
        self.mistake.map_or_else(|| limits.validate(), Err)?;
        registry.functions.keys().try_for_each(|it| registry.require_free(it))?;
        let hierarchy = self.hierarchy.unwrap_or_default().parse()?;
        let roles = Roles { prefix: prefix.unwrap_or_else(|| DEFAULT_PREFIX.into()), hierarchy };
        let principals = self.schema.as_ref().map(|it| it.principals.clone()).unwrap_or_default();
        let settings =
            Arc::new(Settings { roles, principals, limits, clock, ..Settings::default() });
        let (definitions, faults) = Definitions::compile(&self.definitions, &settings, &registry);
        let (schema, known, sites) =
            (self.schema.unwrap_or_default(), OnceLock::new(), Default::default());
        let parts = Parts {
            settings,
            registry,
            definitions,
            voting,
            hooks,
            methods,
            schema,
            known,
            sites,
            compiled,
        };
        Ok((Engine(Arc::new(parts)), faults))
    }

    fn add_function(mut self, function: Callable) -> Self {
        let name = function.name.clone();
        let taken = self.registry.functions.insert(name.clone(), Arc::new(function)).is_some();
        self.refuse_if(
            taken || !is_variable_name(&name),
            format_args!("`{name}` is taken, or is no name"),
        )
    }

    /// Adds a method to `owner`, which is `@name` or `#name`.
    pub(crate) fn add_method<P, R: IntoAnswer>(
        mut self,
        owner: &str,
        method: &str,
        function: impl Function<P, R>,
    ) -> Self {
        let (services, name) = match owner.split_at_checked(1) {
            Some(("@", name)) => (&mut self.registry.services, name),
            Some(("#", name)) => (&mut self.registry.service_variables, name),
            _ => {
                return self.refuse_if(
                    true,
                    format_args!("a service needs `@`: write `@{owner}.{method}`"),
                );
            }
        };
        let methods =
            services.entry(name.to_owned()).or_insert_with(|| Methods::new(owner.to_owned()));
        let taken = methods.insert(method, |name| Callable::from_function(name, function));
        self.refuse_if(taken, format_args!("`{owner}.{method}` is registered twice"))
    }

    fn set_evaluator(mut self, evaluator: Evaluator) -> Self {
        let taken = self.registry.evaluator.replace(evaluator).is_some();
        self.refuse_if(taken, format_args!("there are two permission evaluators"))
    }

    pub(crate) fn refuse_if(mut self, is_wrong: bool, message: fmt::Arguments<'_>) -> Self {
        if is_wrong {
            self.mistake.get_or_insert_with(|| Error::input(message.to_string()));
        }
        self
    }
}

/// A set of names that [`rules!`](crate::rules) declared. It is not for implementing by hand.
pub trait Rules {
    #[doc(hidden)]
    const DEFINITIONS: &[(&str, &str)];
    #[doc(hidden)]
    const VARIABLES: &[&str] = &[];
    #[doc(hidden)]
    const DECLARE: Option<fn(Schema) -> Schema> = None;
}

/// Whether the name was taken.
fn add_service(
    services: &mut HashMap<String, Methods>,
    sigil: char,
    name: &str,
    service: impl Service,
) -> bool {
    let mut methods = Methods::new(format!("{sigil}{name}"));
    Arc::new(service).register(&mut methods);
    services.insert(name.to_owned(), methods).is_some()
}

impl fmt::Debug for EngineBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EngineBuilder").finish_non_exhaustive()
    }
}
