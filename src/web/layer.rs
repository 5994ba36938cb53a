//! The layer and its settings.

use std::str::FromStr;
use std::sync::Arc;

use http::request::Parts;
use http::{HeaderName, HeaderValue};

use super::address::Proxies;
use super::authenticator::{Boxed, Pending};
use super::{AuthenticationError, Authenticator, PlainResponses, SecurityService};
use crate::error::{Error, Result};
use crate::language::Authentication;
use crate::language::ops::address::AddressRange;
use crate::method::guard::SecurityContext;
use crate::policy::LivePolicy;

type LoadUser = dyn Fn(Authentication) -> Pending<'static, Authentication> + Send + Sync;
type AddVariables = dyn Fn(&Parts, SecurityContext) -> SecurityContext + Send + Sync;

/// Protects a service by a policy. A request gets through only if
///
/// 1. its path is in normal form, or else it gets 400;
/// 2. any credentials that it has are accepted, or else 401;
/// 3. the policy's URL rules grant it, or else 401, 403 or 500.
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
    pub load_user: Vec<Arc<LoadUser>>,
    pub add_variables: Vec<Arc<AddVariables>>,
    pub proxies: Proxies,
    pub login_page: Option<HeaderValue>,
    pub anonymous: Authentication,
}

impl SecurityLayer {
    /// A layer for this [`Policy`](crate::policy::Policy) or [`LivePolicy`]. Until it gets an
    /// authenticator, every caller is anonymous. If an invariant of the policy is broken or
    /// unknown, it lets nothing through.
    pub fn new(policy: impl Into<LivePolicy>) -> Self {
        let settings = Settings {
            policy: policy.into(),
            authenticators: Vec::new(),
            load_user: Vec::new(),
            add_variables: Vec::new(),
            proxies: Proxies {
                trusted: Vec::new(),
                header: HeaderName::from_static("x-forwarded-for"),
            },
            login_page: None,
            anonymous: Authentication::anonymous(),
        };
        Self { settings: Arc::new(settings), respond: PlainResponses }
    }
}

impl<R> SecurityLayer<R> {
    fn with(mut self, change: impl FnOnce(&mut Settings)) -> Self {
        change(Arc::make_mut(&mut self.settings));
        self
    }

    /// Adds an authenticator. The first that finds credentials decides. An `Authorization` header
    /// that none accepts is a 401.
    pub fn authenticator(self, authenticator: impl Authenticator) -> Self {
        self.with(|settings| settings.authenticators.push(Arc::new(authenticator)))
    }

    /// Adds a step after an authenticator has found a caller: to load the local user, add its
    /// roles and principal, or reject it.
    ///
    /// The caller keeps its factors if it keeps its name. To give the same person another name,
    /// pass them on with [`Authentication::with_factors_of`].
    pub fn load_user<F>(self, load: impl Fn(Authentication) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Authentication, AuthenticationError>> + Send + 'static,
    {
        self.with(|settings| {
            settings.load_user.push(Arc::new(move |caller| Box::pin(load(caller))))
        })
    }

    /// Adds variables for each request, with [`SecurityContext::with_variable`].
    pub fn variables(
        self,
        add: impl Fn(&Parts, SecurityContext) -> SecurityContext + Send + Sync + 'static,
    ) -> Self {
        self.with(|settings| settings.add_variables.push(Arc::new(add)))
    }

    /// Believes the forwarded address in requests from these addresses or ranges.
    ///
    /// actix-web and tonic know the peer's address. Elsewhere it comes from axum's
    /// `ConnectInfo<SocketAddr>`, or from a `SocketAddr` in the request's extensions.
    ///
    /// # Errors
    ///
    /// One of them is malformed.
    pub fn trusted_proxies(self, ranges: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let parse = |range: &str| {
            AddressRange::from_str(range)
                .map_err(|it| it.during(format_args!("the proxy `{range}`")))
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
        super::origin::warn_if_axums::<S>();
        let Self { settings, respond } = self.clone();
        SecurityService { inner, settings, respond }
    }
}

debug_only!([R] SecurityLayer<R>, |it| policy: it.settings.policy);
