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

mod compile;
pub(crate) mod document;
mod draft;
pub(crate) mod files;
mod live;
mod properties_file;
pub(crate) mod question;
mod settings;
pub(crate) mod simulator;
mod toml_file;
pub(crate) mod url;

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

pub use self::draft::Draft;
pub use self::files::Source;
pub use self::live::LivePolicy;
pub use self::simulator::TestReport;
use self::url::NormalPath;
pub use self::url::{Rejection, UrlRequest};
pub use crate::analysis::proof;
pub use crate::analysis::routes::{DecidingRule, Openness, RouteAccess};
pub use crate::diagnostic::{Diagnostic, LoadError};
use crate::engine::{Engine, EngineBuilder};
use crate::error::Error;
use crate::language::Context;
use crate::method::guard::Guard;

/// One version of a policy that has no errors, with the engine that it built. It never changes, and
/// cloning it is cheap. To reload, see [`LivePolicy`].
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
pub struct Policy(Arc<Draft>);

impl Policy {
    /// Reads the sources, in order, on an engine from `engine`. It checks their rules, proves their
    /// invariants and runs their tests. Warnings are logged once.
    ///
    /// # Errors
    ///
    /// All the errors that any of this finds. To examine such a policy, load a [`Draft`].
    pub fn load(
        engine: EngineBuilder,
        sources: impl IntoIterator<Item: Into<Source>>,
    ) -> Result<Self, LoadError> {
        let draft = Draft::load(engine, sources)?;
        let failures = (!draft.document.tests.is_empty()).then(|| draft.test().failures);
        LoadError::unless_none([draft.errors(), failures.unwrap_or_default()].concat())?;
        draft.findings().iter().for_each(Diagnostic::log_once);
        Ok(Self(Arc::new(draft)))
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
    /// The path is not in normal form, no rule matches, or a rule refuses.
    pub async fn check_url(
        &self,
        request: &UrlRequest<'_>,
        context: &Context<'_>,
    ) -> Result<(), Rejection> {
        let path = NormalPath::new(&self.urls().firewall, request.method, request.target).map_err(
            |error| {
                let rejection = Rejection::Malformed(error);
                crate::records::turned_away(
                    self.engine(),
                    request,
                    None,
                    context.caller,
                    &rejection,
                );
                rejection
            },
        )?;
        let gates = self.urls().gates(&path);
        let checked = self.urls().check(self.engine(), &gates, (request, &path), context).await;
        checked.map_err(|(_, refusal)| Rejection::Refused(refusal))
    }

    /// The checks of the method rule for `name`, such as `DocService.getDoc`. If none matches,
    /// the guard denies every call.
    ///
    /// # Errors
    ///
    /// The rules are beyond the engine's [`Limits`](crate::Limits).
    pub fn guard(&self, name: &str) -> Result<Guard, Error> {
        self.0.guard(name)
    }

    /// What cannot grant, but is probably not meant.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        self.findings().to_vec()
    }
}

impl Deref for Policy {
    type Target = Draft;

    fn deref(&self) -> &Draft {
        &self.0
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Policy").field(&self.document.sources).finish()
    }
}
