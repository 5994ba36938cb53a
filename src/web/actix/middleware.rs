//! The adapter for actix-web.

use std::future::{Ready, ready};
use std::rc::Rc;
use std::sync::{Arc, Once};
use std::task::{self, Poll};

use actix_web::body::{BoxBody, MessageBody};
use actix_web::dev::{Service, ServiceRequest, ServiceResponse, Transform};
use actix_web::error::InternalError;
use actix_web::http::header::{CACHE_CONTROL, HeaderValue};
use actix_web::{Error as ActixError, HttpMessage, HttpResponse};
use futures_util::future::LocalBoxFuture;

use super::admitted::{Admitted, Sent, WRAP_LATER};
use super::response::{finish, plain, scope_body};
use super::{paths, request};
use crate::method::access::Refusal;
use crate::policy::Rejection;
use crate::web::response::Client;
use crate::web::{PlainResponses, Respond, SecurityLayer, probe};

impl<R: Respond<BoxBody>> SecurityLayer<R> {
    /// This set-up as middleware for actix-web's `App::wrap`.
    pub fn actix(&self) -> Middleware<R> {
        self.settings.log_mistake();
        Middleware(self.clone())
    }
}

/// Protects an actix-web application. [`SecurityLayer::actix`] makes it.
#[derive(Clone)]
#[must_use]
pub struct Middleware<R = PlainResponses>(SecurityLayer<R>);

impl<S, B, R> Transform<S, ServiceRequest> for Middleware<R>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = ActixError> + 'static,
    B: MessageBody + 'static,
    R: Respond<BoxBody>,
{
    type Response = ServiceResponse;
    type Error = ActixError;
    type Transform = Protected<S, R>;
    type InitError = ();
    type Future = Ready<Result<Protected<S, R>, ()>>;

    fn new_transform(&self, inner: S) -> Self::Future {
        static WARNED: Once = Once::new();
        let is_normalised = paths::has_normalize_path::<S>();
        if is_normalised {
            WARNED.call_once(|| {
                crate::trace::warning(format_args!(
                    "`NormalizePath` runs after the policy has decided, so a path may be refused \
                     for the rules of its form with or without a final slash; {WRAP_LATER}"
                ));
            });
        }
        ready(Ok(Protected(Rc::new(Worker { inner, layer: self.0.clone(), is_normalised }))))
    }
}

/// A service behind the middleware.
pub struct Protected<S, R>(Rc<Worker<S, R>>);

struct Worker<S, R> {
    inner: S,
    layer: SecurityLayer<R>,
    is_normalised: bool,
}

impl<S, B, R> Service<ServiceRequest> for Protected<S, R>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = ActixError> + 'static,
    B: MessageBody + 'static,
    R: Respond<BoxBody>,
{
    type Response = ServiceResponse;
    type Error = ActixError;
    type Future = LocalBoxFuture<'static, Result<ServiceResponse, ActixError>>;

    fn poll_ready(&self, task: &mut task::Context<'_>) -> Poll<Result<(), ActixError>> {
        self.0.inner.poll_ready(task)
    }

    fn call(&self, request: ServiceRequest) -> Self::Future {
        Box::pin(Rc::clone(&self.0).serve(request))
    }
}

impl<S, B, R> Worker<S, R>
where
    S: Service<ServiceRequest, Response = ServiceResponse<B>, Error = ActixError>,
    B: MessageBody + 'static,
    R: Respond<BoxBody>,
{
    async fn serve(
        self: Rc<Self>,
        mut request: ServiceRequest,
    ) -> Result<ServiceResponse, ActixError> {
        let parts = match request::parts(&mut request) {
            Ok(parts) => parts,
            Err(error) => {
                let response = self.finish(plain(Rejection::Malformed(error)), &Client::default());
                return Ok(request.into_response(response));
            }
        };
        let (mut client, settings) = (Client::of(&parts.headers), Arc::clone(&self.layer.settings));
        let (policy, peer) = (settings.policy.current(), request.peer_addr().map(|it| it.ip()));
        let sent = Sent { settings, policy, parts, peer };
        let granted = sent.admit(request.request(), self.is_normalised, &mut client).await;
        if probe::ends_at(&sent.parts, granted.is_ok()) {
            return Ok(request.into_response(HttpResponse::Ok()));
        }
        let admitted = match granted {
            Ok(granted) => Admitted::new(sent, granted),
            Err(refused) => return Ok(request.into_response(self.finish(plain(refused), &client))),
        };
        let security = &admitted.security;
        request.extensions_mut().insert(security.clone());
        request.extensions_mut().insert(Rc::clone(&admitted));
        let handled = security.scope(security.run(|| self.inner.call(request))).await;
        let (request, response) =
            handled.map_err(|it| self.finish_error(it, &client))?.into_parts();
        let mut response = response.map_body(|_, body| scope_body(body, security));
        let is_refusal = response.extensions().contains::<Rejection>();
        if client.has_session && !is_refusal && !response.headers().contains_key(CACHE_CONTROL) {
            response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("private"));
        }
        // actix-web's own routes run unchecked, but no response leaves for what was not granted.
        let refusal =
            admitted.confirm(&request).await.err().or(security.notes().fault.get().cloned());
        let response = refusal.map_or(response, |it| plain(Rejection::Refused(it)));
        Ok(ServiceResponse::new(request, self.finish(response, &client)))
    }

    fn finish(&self, response: HttpResponse, client: &Client) -> HttpResponse {
        finish(response, client, &self.layer.settings, &self.layer.respond)
    }

    /// Middleware behind this one gives a refusal as an error, where a handler gives a response.
    fn finish_error(&self, error: ActixError, client: &Client) -> ActixError {
        if error.as_error::<Refusal>().is_none() {
            return error;
        }
        let response = self.finish(error.error_response(), client);
        InternalError::from_response(error, response).into()
    }
}

debug_only!([R] Middleware<R>, |it| layer: it.0);
