//! The engine.

mod builder;
mod checking;
mod clock;
mod compiled;
pub(crate) mod fixture;

use std::fmt;
use std::sync::{Arc, OnceLock, RwLock};

pub use self::builder::{EngineBuilder, Rules};
use self::compiled::Compiled;
use crate::analysis::schema::Schema;
use crate::error::{Error, Result};
use crate::language::compile::lower;
use crate::language::{Context, Definitions, Names, OwnNames, Registry, Rule, Settings};
use crate::method::access::checks::{Checks, Compiler, Written};
use crate::method::access::method_table::MethodTable;
use crate::method::access::site_cache::SiteCache;
use crate::method::access::{Attribute, Ballot, Hooks, Voting};

/// What a `rules!` adds to a schema, if anything.
pub(crate) type Declare = Option<fn(Schema) -> Schema>;

/// Compiles rules, and holds all that they depend on: the role prefix and hierarchy, the limits,
/// and the application code that they may call. Build one at start-up; cloning it is cheap.
///
/// ```
/// use spelguard::{Authentication, Context, Engine};
///
/// let rule = Engine::new().compile("hasRole('USER') and #owner == authentication.name")?;
/// let bob = Authentication::new("bob").with_roles(["USER"]);
/// assert!(rule.allows(&Context::new(&bob).arg("owner", "bob"))?);
/// # Ok::<(), spelguard::Error>(())
/// ```
#[derive(Clone)]
pub struct Engine(Arc<Parts>);

impl Default for Engine {
    fn default() -> Self {
        let voting = Voting::default().with_authorities(std::iter::empty());
        Self(Arc::new(Parts { voting, ..Parts::default() }))
    }
}

#[derive(Default)]
struct Parts {
    settings: Arc<Settings>,
    registry: Registry,
    definitions: Definitions,
    voting: Voting,
    hooks: Hooks,
    methods: Option<Arc<MethodTable>>,
    /// What the program declared and gave.
    schema: Schema,
    /// The same, with the types that checks have needed so far.
    known: OnceLock<RwLock<Schema>>,
    sites: SiteCache,
    compiled: Compiled,
}

impl Engine {
    /// An engine with the prefix `ROLE_`, no hierarchy and no application code.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts on an engine with settings of its own.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    pub(crate) fn compile_unchecked(&self, source: &str) -> Result<Rule> {
        self.compile_among(source, OwnNames::default())
    }

    pub(crate) fn compile_among(&self, source: &str, own: OwnNames<'_>) -> Result<Rule> {
        let (rule, faults) = self.compile_partly(source, own);
        sound(rule, faults)
    }

    /// The rule as far as it compiles, and all its faults. With any, it is only for looking at.
    pub(crate) fn compile_partly(
        &self,
        source: &str,
        own: OwnNames<'_>,
    ) -> (Option<Rule>, Vec<Error>) {
        let Parts { settings, registry, definitions, .. } = &*self.0;
        let (lowered, faults) = match spelguard_grammar::parse(source, settings.limits.syntax()) {
            Ok(expr) => lower(&expr, Names { settings, registry, definitions, own, text: source }),
            Err(fault) => (None, vec![Error::from_fault(fault)]),
        };
        (lowered.map(|it| Rule::new(source, it, Arc::clone(settings))), faults)
    }

    /// A ballot with this engine's prefix and hierarchy, to test a voter or a manager with.
    #[inline]
    pub fn ballot<'a>(
        &'a self,
        function: &'a str,
        attributes: &'a [Attribute],
        context: &'a Context<'a>,
    ) -> Ballot<'a> {
        Ballot { settings: self.settings(), function, attributes, context, rule_grants: None }
    }

    pub(crate) fn checks(&self, name: &str, written: &Written) -> Result<Checks> {
        self.checks_among(name, written, OwnNames::default(), &[])
    }

    pub(crate) fn checks_among(
        &self,
        name: &str,
        written: &Written,
        own: OwnNames<'_>,
        declares: &[Declare],
    ) -> Result<Checks> {
        let principals =
            declares.iter().flatten().fold(Schema::new(), |it, add| add(it)).principals;
        let compile = |text: &str| Ok(self.compile_among(text, own)?.declaring(&principals));
        self.compiler(|compiler| Compiler { compile: &compile, ..*compiler }.checks(name, written))
    }

    /// The names of the kinds of caller that are declared.
    #[cfg(feature = "policy")]
    pub(crate) fn kinds(&self) -> impl Iterator<Item = &str> {
        self.0.registry.kinds.keys().map(|it| &**it)
    }

    pub(crate) fn compiler<T>(&self, work: impl FnOnce(&Compiler<'_>) -> T) -> T {
        let (settings, methods, voting) = (&self.0.settings, self.methods(), self.voting());
        work(&Compiler { settings, methods, voting, compile: &|text| self.compile_unchecked(text) })
    }

    pub(crate) fn compiled(&self) -> &Compiled {
        &self.0.compiled
    }

    pub(crate) fn definitions(&self) -> &Definitions {
        &self.0.definitions
    }

    /// Whether stubs stand in for the application's code, as in the command.
    pub(crate) fn has_stubs(&self) -> bool {
        self.0.registry.stand_in.is_some()
    }

    #[cfg(feature = "policy")]
    pub(crate) fn variables(&self) -> impl Iterator<Item = &str> {
        self.0.registry.variables.iter().map(String::as_str)
    }

    /// Each with the name of its type and its own.
    #[cfg(feature = "policy")]
    pub(crate) fn constants(&self) -> impl Iterator<Item = (&str, &str, &crate::Value<'static>)> {
        let types = self.0.registry.constants.iter();
        types.flat_map(|(owner, all)| {
            all.iter().map(|(name, it)| (owner.as_str(), name.as_str(), it))
        })
    }

    pub(crate) fn declares_variable(&self, name: &str) -> bool {
        self.0.registry.variables.contains(name)
    }

    /// The method rules, if a policy built this engine.
    pub(crate) fn methods(&self) -> Option<&MethodTable> {
        self.0.methods.as_deref()
    }

    #[inline]
    pub(crate) fn settings(&self) -> &Settings {
        &self.0.settings
    }

    #[inline]
    pub(crate) fn voting(&self) -> &Voting {
        &self.0.voting
    }

    #[inline]
    pub(crate) fn hooks(&self) -> &Hooks {
        &self.0.hooks
    }

    #[inline]
    pub(crate) fn sites(&self) -> &SiteCache {
        &self.0.sites
    }
}

fn sound(rule: Option<Rule>, faults: impl IntoIterator<Item = Error>) -> Result<Rule> {
    faults.into_iter().try_for_each(Err)?;
    rule.ok_or_else(|| Error::compile("the rule does not compile"))
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { roles, limits, .. } = &*self.0.settings;
        f.debug_struct("Engine")
            .field("roles", roles)
            .field("limits", limits)
            .finish_non_exhaustive()
    }
}
