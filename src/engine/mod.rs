//! The engine.

mod builder;
pub(crate) mod checking;
mod clock;
pub(crate) mod fixture;

use std::fmt;
use std::sync::{Arc, OnceLock, RwLock};

pub use self::builder::{EngineBuilder, Rules};
use crate::analysis::checker::Environment;
use crate::analysis::schema::{Inputs, Schema};
use crate::error::{Error, Result};
use crate::language::compile::{Definitions, Names, OwnNames, lower};
use crate::language::eval::{Context, Rule};
use crate::language::host::Registry;
use crate::language::ops::Settings;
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
#[derive(Clone, Default)]
pub struct Engine(Arc<Parts>);

#[derive(Default)]
struct Parts {
    settings: Arc<Settings>,
    registry: Registry,
    definitions: Definitions,
    voting: Voting,
    hooks: Hooks,
    methods: Option<Arc<MethodTable>>,
    /// What the program declared and gave, and whether it declared anything.
    schema: Schema,
    is_checked: bool,
    /// The same, with the types that checks have needed so far.
    known: OnceLock<RwLock<Schema>>,
    sites: SiteCache,
    /// Why it decides nothing: its policy does not keep an invariant.
    fault: OnceLock<Error>,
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

    /// Parses and compiles a rule.
    ///
    /// # Errors
    ///
    /// Bad syntax, an unknown function or constant, an invalid literal regular expression, or a
    /// rule beyond the [`Limits`](crate::Limits). For services, see [`Rule::verify`]. With a
    /// [`Schema`], also any error that the checker finds without knowing the arguments.
    pub fn compile(&self, source: &str) -> Result<Rule> {
        self.require_usable()?;
        let rule = self.compile_unchecked(source)?;
        if self.is_checked() {
            let check = |setting: Environment<'_>| setting.check(rule.root(), source, false);
            checking::first_error(self.with_environment(&Inputs::unknown(), check))?;
        }
        Ok(rule)
    }

    pub(crate) fn compile_unchecked(&self, source: &str) -> Result<Rule> {
        self.compile_among(source, OwnNames::default())
    }

    pub(crate) fn compile_among(&self, source: &str, own: OwnNames<'_>) -> Result<Rule> {
        let Parts { settings, registry, definitions, .. } = &*self.0;
        let expr = spelguard_grammar::parse(source, settings.limits.syntax())
            .map_err(Error::from_fault)?;
        let lowered = lower(&expr, Names { settings, registry, definitions, own, text: source })?;
        Ok(Rule::new(source, lowered, Arc::clone(settings)))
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
        self.require_usable()?;
        let principals =
            declares.iter().flatten().fold(Schema::new(), |it, add| add(it)).principals;
        let compile = |text: &str| Ok(self.compile_among(text, own)?.declaring(&principals));
        self.compiler(|compiler| Compiler { compile: &compile, ..*compiler }.checks(name, written))
    }

    pub(crate) fn compiler<T>(&self, work: impl FnOnce(&Compiler<'_>) -> T) -> T {
        let (settings, methods, voting) = (&self.0.settings, self.methods(), self.voting());
        work(&Compiler { settings, methods, voting, compile: &|text| self.compile_unchecked(text) })
    }

    /// From now on no rule or guard compiles on it, and no URL is granted.
    #[cfg(feature = "policy")]
    pub(crate) fn disable(&self, fault: Error) {
        self.0.fault.get_or_init(|| fault);
    }

    #[inline]
    pub(crate) fn require_usable(&self) -> Result<()> {
        self.0.fault.get().map_or(Ok(()), |fault| Err(fault.clone()))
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

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { roles, limits, .. } = &*self.0.settings;
        f.debug_struct("Engine")
            .field("roles", roles)
            .field("limits", limits)
            .finish_non_exhaustive()
    }
}
