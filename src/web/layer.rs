//! The layer and its settings.

use std::str::FromStr;
use std::sync::{Arc, Once};

use http::request::Parts;
use http::{HeaderName, HeaderValue};
use serde::de::DeserializeOwned;

use super::address::Proxies;
use super::authenticator::{Boxed, Pending};
use super::names::Names;
use super::{
    AuthenticationError, Authenticator, PlainResponses, REQUEST_NAME, SecurityService, cross_site,
    origin,
};
use crate::error::{Error, Result};
use crate::language::ops::address::AddressRange;
use crate::language::{Authentication, Expose};
use crate::method::guard::SecurityContext;
use crate::method::guard::invocation::mistake;
use crate::policy::{LivePolicy, Rejection};

type LoadUser = dyn Fn(Authentication) -> Pending<'static, Authentication> + Send + Sync;
type AddVariables = dyn Fn(&Parts, SecurityContext) -> SecurityContext + Send + Sync;

/// Protects a service by a policy. A request gets through only if
///
/// 1. its path is in normal form, or else it gets 400;
/// 2. any credentials that it has are accepted, or else 401;
/// 3. another site has not made the browser of a logged-in caller send it, or else 403;
/// 4. the policy's URL rules grant it, or else 401, 403 or 500.
///
/// The handler then runs in the scope of a [`SecurityContext`], which is also in the request's
/// extensions. A refused response has its [`Rejection`](crate::policy::Rejection) in its own.
///
/// It is a tower layer itself. With the features `actix` and `tonic`, its methods `actix` and `grpc`
/// give the same protection to those frameworks.
///
/// ```
/// use axum::{Router, routing::get};
/// use spelguard::Engine;
/// use spelguard::policy::{LivePolicy, Source};
/// use spelguard::web::SecurityLayer;
/// use tower::Layer;
///
/// let rules = Source::properties("rules", "/health = IS_AUTHENTICATED_ANONYMOUSLY");
/// let policy = LivePolicy::load(Engine::builder(), [rules])?;
/// let router: Router = Router::new().route("/health", get(async || "ok"));
/// let app = SecurityLayer::new(policy).layer(router);
/// # Ok::<(), spelguard::BoxError>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct SecurityLayer<R = PlainResponses> {
    pub(super) settings: Arc<Settings>,
    pub(super) respond: R,
}

#[derive(Clone)]
pub(super) struct Settings {
    pub policy: LivePolicy,
    pub authenticators: Vec<Arc<dyn Boxed>>,
    pub names: Names,
    /// Why no caller can be told from another, if so.
    pub mistake: Option<Error>,
    has_logged: Arc<Once>,
    pub trusted_origins: Vec<String>,
    pub load_user: Vec<Arc<LoadUser>>,
    pub add_variables: Vec<Arc<AddVariables>>,
    pub proxies: Proxies,
    pub login_page: Option<HeaderValue>,
    pub ignores_rejected_tokens: bool,
    pub anonymous: Authentication,
}

impl Settings {
    /// Says, when the layer is built, why it will refuse requests. It is built for each route or worker.
    pub fn log_mistake(&self) {
        self.mistake.iter().for_each(|error| self.log_once(error));
    }

    fn log_once(&self, error: &Error) {
        self.has_logged.call_once(|| crate::trace::error(format_args!("{error}")));
    }

    pub fn refuse_for(&self, error: Error) -> Rejection {
        Rejection::Refused(mistake(Some(self.policy.current().engine()), REQUEST_NAME, None, error))
    }
}

impl SecurityLayer {
    /// A layer for this [`Policy`](crate::policy::Policy) or [`LivePolicy`]. Until it gets an
    /// authenticator, every caller is anonymous.
    pub fn new(policy: impl Into<LivePolicy>) -> Self {
        let settings = Settings {
            policy: policy.into(),
            authenticators: Vec::new(),
            names: Names::default(),
            mistake: None,
            has_logged: Arc::new(Once::new()),
            trusted_origins: Vec::new(),
            load_user: Vec::new(),
            add_variables: Vec::new(),
            proxies: Proxies {
                trusted: Vec::new(),
                header: HeaderName::from_static("x-forwarded-for"),
            },
            login_page: None,
            ignores_rejected_tokens: false,
            anonymous: Authentication::anonymous(),
        };
        Self { settings: Arc::new(settings), respond: PlainResponses }
    }
}

impl<R> SecurityLayer<R> {
    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        let settings = Arc::make_mut(&mut self.settings);
        change(settings);
        settings.mistake = settings.names.require_distinct().err();
        self
    }

    /// Adds an authenticator. The first that finds credentials decides. An `Authorization` header
    /// that none accepts is a 401.
    ///
    /// A second one needs [`shared_names`](Self::shared_names), or else
    /// [`prefixed_authenticator`](Self::prefixed_authenticator). With neither, the layer logs that
    /// when it is built, and every request with credentials gets 500.
    pub fn authenticator(self, authenticator: impl Authenticator) -> Self {
        self.prefixed_authenticator("", authenticator)
    }

    /// Adds an authenticator whose callers are not those of the others. With the prefix `partner:`,
    /// its `bob` is `partner:bob` to rules, ACLs and `load_user`, and a token's `sub` gets the
    /// prefix in rules too. Such a name from an authenticator without a prefix is rejected.
    pub fn prefixed_authenticator(self, prefix: &str, authenticator: impl Authenticator) -> Self {
        self.with(|settings| {
            settings.authenticators.push(Arc::new(authenticator));
            settings.names.prefixes.push(prefix.into());
        })
    }

    /// Says that one name means one person in all authenticators that have the same prefix, or none.
    pub fn shared_names(self) -> Self {
        self.with(|settings| settings.names.are_shared = true)
    }

    /// Lets pages of these origins, such as `https://app.example`, write as a caller who sends no
    /// bearer token. By default only the service's own pages may.
    ///
    /// # Errors
    ///
    /// One of them is no origin.
    pub fn trusted_origins(self, origins: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let origins = origins.into_iter().map(|it| cross_site::origin(it.as_ref()));
        let origins = origins.collect::<Result<Vec<_>>>()?;
        Ok(self.with(|settings| settings.trusted_origins.extend(origins)))
    }

    /// Adds a step after an authenticator has found a caller: to load the local user, add its
    /// roles and principal, or reject it.
    ///
    /// The caller keeps its factors if it keeps its name. To give the same person another name,
    /// pass them on with [`Authentication::with_factors_of`]. A remembered caller stays one.
    pub fn load_user<F>(self, load: impl Fn(Authentication) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Authentication, AuthenticationError>> + Send + 'static,
    {
        self.with(|settings| {
            settings.load_user.push(Arc::new(move |caller| Box::pin(load(caller))))
        })
    }

    /// Adds a step that makes the principal of a token's claims, through serde. A token whose claims do
    /// not fit is rejected, and a caller without a token stays as it is.
    pub fn principal_from_claims<T: DeserializeOwned + Expose + Send + 'static>(self) -> Self {
        self.load_user(|caller| std::future::ready(super::caller::with_typed_claims::<T>(caller)))
    }

    /// Takes a caller whose bearer token is rejected, as an expired one is, for anonymous. Public pages then
    /// serve them, and others still answer 401 with `invalid_token`.
    pub fn anonymous_if_token_rejected(self) -> Self {
        self.with(|settings| settings.ignores_rejected_tokens = true)
    }

    /// Adds variables for each request, with [`SecurityContext::with_variable`].
    pub fn variables(
        self,
        add: impl Fn(&Parts, SecurityContext) -> SecurityContext + Send + Sync + 'static,
    ) -> Self {
        self.with(|settings| settings.add_variables.push(Arc::new(add)))
    }

    /// Believes the forwarded address in requests from these addresses or ranges. List every
    /// proxy: one that is left out and has a public address is taken for the client.
    ///
    /// actix-web and tonic know the peer's address. Elsewhere it comes from axum's
    /// `ConnectInfo<SocketAddr>`, or from a `SocketAddr` in the request's extensions.
    ///
    /// # Errors
    ///
    /// One of them is malformed, or has every address.
    pub fn trusted_proxies(self, ranges: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let parse = |range: &str| {
            let own = AddressRange::from_str(range).and_then(|own| match own.is_everything() {
                true => Err(Error::input("it is every address, so any client could name its own")),
                false => Ok(own),
            });
            own.map_err(|it| it.during(format_args!("the proxy `{range}`")))
        };
        let ranges =
            ranges.into_iter().map(|range| parse(range.as_ref())).collect::<Result<Vec<_>>>()?;
        Ok(self.with(|settings| settings.proxies.trusted.extend(ranges)))
    }

    /// Sets the one header that proxies forward the address in: `X-Forwarded-For` by default, or
    /// `Forwarded`, `X-Real-IP` and the like.
    pub fn forwarded_header(self, header: HeaderName) -> Self {
        self.with(|settings| settings.proxies.header = header)
    }

    /// Redirects here in place of a 401, if the request has no `Authorization` header and either
    /// accepts HTML or cannot be challenged. The policy must let anyone see the page.
    ///
    /// For a `GET`, the page's query says what was asked for. Read it with [`page_after_login`](super::page_after_login).
    ///
    /// # Errors
    ///
    /// It cannot stand in a header.
    pub fn login_page(self, location: &str) -> Result<Self> {
        let location = location.parse().map_err(|_| Error::input("the login page is no URL"))?;
        Ok(self.with(|settings| settings.login_page = Some(location)))
    }

    /// Changes or replaces the responses to refused requests. See [`Respond`](super::Respond).
    pub fn respond_with<Other>(self, respond: Other) -> SecurityLayer<Other> {
        SecurityLayer { settings: self.settings, respond }
    }
}

impl<S, R: Clone> tower_layer::Layer<S> for SecurityLayer<R> {
    type Service = SecurityService<S, R>;

    fn layer(&self, inner: S) -> Self::Service {
        self.settings.log_mistake();
        origin::require_sight_of::<S>().unwrap_or_else(|error| self.settings.log_once(&error));
        let Self { settings, respond } = self.clone();
        SecurityService { inner, settings, respond }
    }
}

debug_only!([R] SecurityLayer<R>, |it| policy: it.settings.policy);
