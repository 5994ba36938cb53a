//! What the layer does with each request.

use std::fmt;
use std::sync::Arc;
use std::task::{self, Poll};

use futures_util::future::BoxFuture;
use http::request::Parts;
use http::{Request, Response};
use tower_service::Service;

use super::body::scope_body;
use super::caller::{authenticate, unaccepted};
use super::layer::Settings;
use super::probe::{Probe, Scout};
use super::response::{Client, plain, restore_refusal};
use super::{PlainResponses, Respond, sent};
use crate::guard::SecurityContext;
use crate::policy::url::NormalPath;
use crate::policy::{Rejection, UrlRequest};

/// A service behind a [`SecurityLayer`](super::SecurityLayer).
#[derive(Clone)]
pub struct SecurityService<S, R = PlainResponses> {
    pub(super) inner: S,
    pub(super) settings: Arc<Settings>,
    pub(super) respond: R,
}

impl<S, R, In, Out> Service<Request<In>> for SecurityService<S, R>
where
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + 'static,
    R: Respond<Out>,
    In: Send + 'static,
    Out: Default,
{
    type Response = Response<Out>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Response<Out>, S::Error>>;

    fn poll_ready(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(task)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        sent::warn_if_axums::<In>();
        // The instance that was polled ready must take the call.
        let fresh = self.clone();
        let Self { mut inner, settings, respond } = std::mem::replace(self, fresh);
        Box::pin(async move {
            if request.extensions().get::<Scout>().is_some() {
                return inner.call(request).await;
            }
            let (mut parts, body) = request.into_parts();
            sent::align_host(&mut parts);
            let mut client = Client::of(&parts.headers);
            let admitted = admit(&settings, &parts, &mut client).await;
            if parts.extensions.get::<Probe>().is_some_and(|it| it.ends_at(admitted.is_ok())) {
                return Ok(Response::default());
            }
            let response = match admitted {
                Ok(security) => {
                    parts.extensions.insert(security.clone());
                    let handled = security.run(|| inner.call(Request::from_parts(parts, body)));
                    let mut response = security.scope(handled).await?;
                    restore_refusal(&mut response, &security);
                    scope_body::<S, Request<In>>(response, security)
                }
                Err(rejection) => plain(rejection),
            };
            Ok(client.finish(response, &settings, &respond))
        })
    }
}

async fn admit(
    settings: &Settings,
    request: &Parts,
    client: &mut Client,
) -> Result<SecurityContext, Rejection> {
    let (policy, method) = (settings.policy.current(), sent::method(request));
    let (engine, urls) = (policy.engine(), policy.urls());
    let target = &*sent::target(request).map_err(Rejection::Malformed)?;
    let path = NormalPath::new(&urls.firewall, method, target).map_err(Rejection::Malformed)?;
    let gates = urls.gates(&path);
    urls.check_spelling(&gates, &path).map_err(Rejection::Malformed)?;

    let caller =
        authenticate(settings, request, client).await.map_err(|error| unaccepted(engine, error))?;
    let security = SecurityContext::new(engine, caller);
    let security =
        settings.add_variables.iter().fold(security, |security, add| add(request, security));

    let mut seen = UrlRequest::new(method, target);
    if urls.reads_request {
        seen = seen.address(settings.proxies.client(request));
        seen = sent::headers(request).fold(seen, |seen, (name, value)| seen.header(name, value));
    }
    let checked =
        security.scope(urls.check(engine, &gates, (&seen, &path), &security.context())).await;
    checked.map(|()| security).map_err(|(_, refusal)| Rejection::Refused(refusal))
}

impl<S: fmt::Debug, R> fmt::Debug for SecurityService<S, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SecurityService").field("inner", &self.inner).finish_non_exhaustive()
    }
}
