//! The adapter for tower and axum.

use std::sync::Arc;
use std::task::{self, Poll};

use futures_util::future::BoxFuture;
use http::header::CACHE_CONTROL;
use http::{HeaderValue, Request, Response};
use tower_service::Service;

use super::admission::admit;
use super::body::scope_body;
use super::disguised_call::{disarm, not_post};
use super::layer::Settings;
use super::probe::{self, PathQuery};
use super::response::{Client, plain, restore_refusal};
use super::{PlainResponses, Respond, origin};
use crate::policy::Rejection;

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
        // The instance that was polled ready must take the call.
        let fresh = self.clone();
        let Self { mut inner, settings, respond } = std::mem::replace(self, fresh);
        Box::pin(async move {
            if request.extensions().get::<PathQuery>().is_some() {
                return inner.call(request).await;
            }
            let (mut parts, body) = request.into_parts();

            let (mut client, is_disarmed) = (Client::of(&parts.headers), disarm::<In>(&mut parts));
            let admitted = match (origin::require_sight_of::<In>(), &is_disarmed) {
                (Err(error), _) => Err(settings.refuse_for(error)),
                (_, Err(error)) => Err(Rejection::Malformed(error.clone())),
                _ => admit(&settings, &mut parts, None, &mut client).await,
            };
            if probe::ends_at(&parts, admitted.is_ok()) {
                return Ok(Response::default());
            }
            let security = match admitted {
                Ok(security) => security,
                Err(rejection) => return Ok(client.finish(plain(rejection), &settings, &respond)),
            };
            parts.extensions.insert(security.clone());
            let handled = security.run(|| inner.call(Request::from_parts(parts, body)));
            let mut response = security.scope(handled).await?;
            if let Some(fault) = security.notes().fault.get() {
                response = plain(Rejection::Refused(fault.clone()));
            } else if matches!(is_disarmed, Ok(true))
                && response.headers().contains_key("grpc-status")
            {
                response = plain(Rejection::Malformed(not_post()));
            }
            restore_refusal(&mut response, &security);
            if client.has_session && response.extensions().get::<Rejection>().is_none() {
                response
                    .headers_mut()
                    .entry(CACHE_CONTROL)
                    .or_insert(HeaderValue::from_static("private"));
            }
            let response = scope_body::<S, Request<In>>(response, security);
            Ok(client.finish(response, &settings, &respond))
        })
    }
}

debug_only!([S: std::fmt::Debug, R] SecurityService<S, R>, |it| inner: it.inner);
