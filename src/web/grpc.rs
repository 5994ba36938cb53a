//! The adapter for tonic.

mod status;

use std::net::IpAddr;
use std::sync::Arc;
use std::task::{self, Poll};

use futures_util::future::BoxFuture;
use http::request::Parts;
use http::{Request, Response};
use tonic::metadata::MetadataMap;
use tower_service::Service;

pub(super) use self::status::failure_trailers;
use super::admission::admit;
use super::layer::Settings;
use super::response::Client;
use super::{ScopedBody, SecurityLayer, disguised_call, probe};
use crate::policy::Rejection;

impl<R> SecurityLayer<R> {
    /// This set-up as a layer for tonic's server. URL rules see `/package.Service/Method`.
    ///
    /// A refusal is a gRPC status, so [`login_page`](Self::login_page) and
    /// [`respond_with`](Self::respond_with) have no part in it.
    pub fn grpc(&self) -> GrpcLayer {
        self.settings.log_mistake();
        GrpcLayer(Arc::clone(&self.settings))
    }
}

/// Protects gRPC services. [`SecurityLayer::grpc`] makes it.
#[derive(Clone)]
#[must_use]
pub struct GrpcLayer(Arc<Settings>);

impl<S> tower_layer::Layer<S> for GrpcLayer {
    type Service = GrpcService<S>;

    fn layer(&self, inner: S) -> GrpcService<S> {
        GrpcService { inner, settings: Arc::clone(&self.0) }
    }
}

/// A service behind a [`GrpcLayer`].
#[derive(Clone)]
pub struct GrpcService<S> {
    inner: S,
    settings: Arc<Settings>,
}

impl<S, In, Out> Service<Request<In>> for GrpcService<S>
where
    S: Service<Request<In>, Response = Response<Out>, Future: Send> + Clone + Send + 'static,
    In: Send + 'static,
{
    type Response = Response<ScopedBody<Out>>;
    type Error = S::Error;
    type Future = BoxFuture<'static, Result<Self::Response, S::Error>>;

    fn poll_ready(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(task)
    }

    fn call(&mut self, request: Request<In>) -> Self::Future {
        // The instance that was polled ready must take the call.
        let fresh = self.clone();
        let Self { mut inner, settings } = std::mem::replace(self, fresh);
        Box::pin(async move {
            let (mut parts, body) = request.into_parts();
            let (mut client, peer) = (Client::default(), peer(&mut parts));
            // tonic serves any method alike, so a rule for `GET` would open every call.
            let admitted = match disguised_call::require_post(&parts) {
                Ok(()) => admit(&settings, &mut parts, peer, &mut client).await,
                Err(error) => Err(Rejection::Malformed(error)),
            };
            if probe::ends_at(&parts, admitted.is_ok()) {
                return Ok(Response::default());
            }
            let security = match admitted {
                Ok(security) => security,
                Err(rejection) => return Ok(status::refuse(rejection, client, &settings)),
            };
            parts.extensions.insert(security.clone());
            let handled = security.run(|| inner.call(Request::from_parts(parts, body)));
            let mut response = security.scope(handled).await?;
            if let Some(fault) = security.notes().fault.get() {
                return Ok(status::refuse(Rejection::Refused(fault.clone()), client, &settings));
            }
            status::restore_refusal(&mut response, &security, client, &settings);
            Ok(response.map(|body| ScopedBody::new(security, body)))
        })
    }
}

/// Only tonic can name the type in which it notes the peer of a TLS connection.
fn peer(request: &mut Parts) -> Option<IpAddr> {
    let lent = std::mem::take(&mut request.extensions);
    let mut asked = tonic::Request::from_parts(MetadataMap::new(), lent, ());
    let peer = asked.remote_addr();
    request.extensions = std::mem::take(asked.extensions_mut());
    peer.map(|it| it.ip())
}

debug_only!(GrpcLayer, |it| policy: it.0.policy);

debug_only!([S: std::fmt::Debug] GrpcService<S>, |it| inner: it.inner);
