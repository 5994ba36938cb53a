//! The adapter for tower and axum.

use std::sync::Arc;
use std::task::{self, Poll};

use futures_util::future::BoxFuture;
use http::{Request, Response};
use tower_service::Service;

use super::admission::admit;
use super::body::scope_body;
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
        origin::warn_if_axums::<In>();
        // The instance that was polled ready must take the call.
        let fresh = self.clone();
        let Self { mut inner, settings, respond } = std::mem::replace(self, fresh);
        Box::pin(async move {
            if request.extensions().get::<PathQuery>().is_some() {
                return inner.call(request).await;
            }
            let (mut parts, body) = request.into_parts();

            let mut client = Client::of(&parts.headers);
            let admitted = match origin::refuse_disguised_call::<In>(&parts) {
                Ok(()) => admit(&settings, &mut parts, None, &mut client).await,
                Err(error) => Err(Rejection::Malformed(error)),
            };
            if probe::ends_at(&parts, admitted.is_ok()) {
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

debug_only!([S: std::fmt::Debug, R] SecurityService<S, R>, |it| inner: it.inner);
