//! Policies: URL and method rules in TOML or `.properties` files.
//!
//! ```
//! use spelguard::policy::{Policy, Source, UrlRequest};
//! use spelguard::{Authentication, Context, Engine};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), spelguard::BoxError> {
//! let text = r##"
//!     [[url]]
//!     pattern = "/users/{name}/**"
//!     access = "#name == authentication.name"
//! "##;
//! let policy = Policy::load(Engine::builder(), [Source::toml("policy.toml", text)])?;
//! let bob = Authentication::new("bob");
//! policy.check_url(&UrlRequest::new("GET", "/users/bob/inbox"), &Context::new(&bob)).await?;
//! let refused = policy.check_url(&UrlRequest::new("GET", "/admin"), &Context::new(&bob)).await;
//! assert_eq!(refused.unwrap_err().status(), 403);
//! # Ok(())
//! # }
//! ```

pub(crate) mod checking;
mod compile;
pub(crate) mod document;
pub(crate) mod files;
pub(crate) mod lint;
mod live;
mod property_keys;
pub(crate) mod question;
pub(crate) mod routes;
pub(crate) mod simulator;
mod toml_file;
pub(crate) mod url;

use std::fmt;
use std::sync::Arc;

use self::document::Document;
pub use self::live::LivePolicy;
pub use self::routes::{DecidingRule, Openness, RouteAccess};
use self::simulator::Simulator;
pub use self::simulator::TestReport;
use self::url::{NormalPath, UrlTable};
pub use self::url::{Rejection, UrlRequest};
pub use crate::analysis::proof;
use crate::engine::{Engine, EngineBuilder};
use crate::error::Error;
use crate::language::eval::Context;
use crate::method::access::checks::Demand;
use crate::method::guard::Guard;
pub use crate::policy::files::{Diagnostic, LoadError, Source};

/// One version of a policy, with the engine that it built. It never changes, and cloning it is
/// cheap. To reload, see [`LivePolicy`].
///
/// ```
/// use spelguard::policy::{Policy, Source};
/// use spelguard::{Authentication, Context, Engine};
///
/// let text = r#"
///     [[method]]
///     pattern = "Docs.get*"
///     pre_authorize = "hasRole('USER')"
/// "#;
/// let policy = Policy::load(Engine::builder(), [Source::toml("policy", text)])?;
/// assert!(!policy.guard("Docs.getAll")?.allows(&Context::new(&Authentication::new("bob")))?);
/// # Ok::<(), spelguard::BoxError>(())
/// ```
#[derive(Clone)]
pub struct Policy(pub(crate) Arc<Version>);

pub(crate) struct Version {
    engine: Engine,
    urls: UrlTable,
    pub document: Arc<Document>,
    /// What it was loaded from, for reloading and for its tests.
    pub builder: EngineBuilder,
    sources: Vec<Source>,
    pub invariants: std::sync::OnceLock<Vec<proof::Invariant>>,
}

impl Policy {
    /// Reads the sources, in order, and compiles all their rules on an engine from `engine`.
    ///
    /// It also proves the invariants. If one is broken or unknown, the policy loads so that it can
    /// be examined, but it and its engine refuse everything. [`LivePolicy::load`] fails instead.
    ///
    /// # Errors
    ///
    /// A file is unreadable or malformed, a rule names something that does not exist, or a setting
    /// is given both here and in code. With a [`Schema`](crate::Schema), also any error that the
    /// checker finds; its warnings are logged.
    pub fn load(
        engine: EngineBuilder,
        sources: impl IntoIterator<Item: Into<Source>>,
    ) -> Result<Self, LoadError> {
        let sources: Vec<Source> = sources.into_iter().map(Into::into).collect();
        let policy = Self::compile(Arc::new(Document::read(&sources)?), engine, sources)?;
        policy.verify_invariants()?;
        if policy.engine().is_checked() {
            let (warnings, errors): (Vec<_>, _) =
                checking::findings(&policy).into_iter().partition(Diagnostic::is_warning);
            LoadError::unless_none(errors)?;
            warnings.iter().for_each(|warning| crate::trace::warning(format_args!("{warning}")));
        }
        proof::invariants::enforce(&policy);
        Ok(policy)
    }

    pub(crate) fn compile(
        document: Arc<Document>,
        builder: EngineBuilder,
        sources: Vec<Source>,
    ) -> Result<Self, LoadError> {
        let builder = builder.sealed();
        let (engine, urls) = compile::compile(&document, builder.clone())?;
        Ok(Self(Arc::new(Version {
            engine,
            urls,
            document,
            builder,
            sources,
            invariants: Default::default(),
        })))
    }

    /// An invariant that nothing would prove must not look like a promise.
    fn verify_invariants(&self) -> Result<(), LoadError> {
        proof::invariants::verify(self)
    }

    /// The engine with the policy's settings, definitions and method rules. A
    /// [`SecurityContext`](crate::SecurityContext) on it serves `#[from_policy]`.
    pub fn engine(&self) -> &Engine {
        &self.0.engine
    }

    /// Decides a request by the URL rules. `context` has the caller and any variables.
    ///
    /// # Errors
    ///
    /// The path is not in normal form, no rule matches, a rule refuses, or an invariant is not proved.
    pub async fn check_url(
        &self,
        request: &UrlRequest<'_>,
        context: &Context<'_>,
    ) -> Result<(), Rejection> {
        let path = NormalPath::new(&self.urls().firewall, request.method, request.target)
            .map_err(Rejection::Malformed)?;
        let gates = self.urls().gates(&path);
        let checked = self.urls().check(self.engine(), &gates, (request, &path), context).await;
        checked.map_err(|(_, refusal)| Rejection::Refused(refusal))
    }

    /// The checks of the method rule for `name`, such as `DocService.getDoc`. If none matches,
    /// the guard denies every call.
    ///
    /// # Errors
    ///
    /// An invariant of the policy is broken or unknown.
    pub fn guard(&self, name: &str) -> Result<Guard, Error> {
        let checks = self.engine().checks(name, &vec![(Demand::Policy, vec![name.to_owned()])])?;
        Ok(Guard { engine: self.engine().clone(), checks: Arc::new(checks) })
    }

    /// What is allowed but probably not meant, such as a rule that an earlier one hides.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        lint::warnings(self)
    }

    /// Runs the policy's own tests. Their stubs stand in for all services, functions and the
    /// permission evaluator; the application's voters take part, unless they are async.
    pub fn test(&self) -> TestReport {
        match Simulator::new(Arc::clone(&self.0.document), self.0.builder.clone()) {
            Ok(mut simulator) => simulator.test(),
            Err(LoadError(failures)) => TestReport { passed: 0, failures, unreached: Vec::new() },
        }
    }

    pub(crate) fn urls(&self) -> &UrlTable {
        &self.0.urls
    }

    pub(crate) fn document(&self) -> &Document {
        &self.0.document
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Policy").field(&self.0.sources).finish()
    }
}
