//! The adapter for actix-web.

use std::future::{Ready, ready};
use std::net::IpAddr;
use std::rc::Rc;
use std::sync::Once;
use std::task::{self, Poll};

use actix_web::body::{BoxBody, MessageBody};
use actix_web::dev::{Service, ServiceRequest, ServiceResponse, Transform};
use actix_web::error::InternalError;
use actix_web::{Error as ActixError, HttpMessage, HttpRequest, HttpResponse};
use futures_util::future::LocalBoxFuture;
use http::Uri;
use http::request::Parts;
use http::uri::PathAndQuery;

use super::paths::{self, Served, TwinCounts};
use super::request;
use super::response::{finish, plain, scope_body, without_refusal_text};
use crate::error::Error;
use crate::method::access::Refusal;
use crate::method::guard::SecurityContext;
use crate::method::guard::invocation::mistake;
use crate::policy::Rejection;
use crate::web::admission::Admission;
use crate::web::response::Client;
use crate::web::{PlainResponses, REQUEST_NAME, Respond, SecurityLayer, probe};

const WRAP_LATER: &str = "put its `wrap` after that of `security.actix()`, so that it runs first";

impl<R: Respond<BoxBody>> SecurityLayer<R> {
    /// This set-up as middleware for actix-web's `App::wrap`.
    pub fn actix(&self) -> Middleware<R> {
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
                let response = self.finish(plain(Rejection::Malformed(error)), Client::default());
                return Ok(request.into_response(response));
            }
        };
        let (mut client, peer) = (Client::of(&parts.headers), request.peer_addr());
        let admission = Admission::new(&self.layer.settings, &parts, || peer.map(|it| it.ip()));
        let twin = paths::twin_counts(request.request(), self.is_normalised);
        let admitted = admit(&admission, request.request(), &parts.uri, twin, &mut client).await;
        if probe::ends_at(&parts, admitted.is_ok()) {
            return Ok(request.into_response(HttpResponse::Ok()));
        }
        let admitted = match admitted {
            Ok(admitted) => admitted,
            Err(refused) => return Ok(request.into_response(self.finish(plain(refused), client))),
        };
        let security = &admitted.security;
        request.extensions_mut().insert(security.clone());
        let handled = security.scope(security.run(|| self.inner.call(request))).await;
        let (request, response) = handled.map_err(|it| self.finish_error(it, client))?.into_parts();
        let response = response.map_body(|_, body| scope_body(body, security));
        let response = without_refusal_text(response);
        let confirmed = confirm(&admission, &request, &parts, &admitted).await;
        let response = confirmed.map_or_else(plain, |()| response);
        Ok(ServiceResponse::new(request, self.finish(response, client)))
    }

    fn finish(&self, response: HttpResponse, client: Client) -> HttpResponse {
        finish(response, client, &self.layer.settings, &self.layer.respond)
    }

    /// Middleware behind this one gives a refusal as an error, where a handler gives a response.
    fn finish_error(&self, error: ActixError, client: Client) -> ActixError {
        if error.as_error::<Refusal>().is_none() {
            return error;
        }
        let response = self.finish(error.error_response(), client);
        InternalError::from_response(error, response).into()
    }
}

struct Admitted {
    security: SecurityContext,
    covers_twin: bool,
}

async fn admit(
    admission: &Admission<'_, impl Fn() -> Option<IpAddr>>,
    request: &HttpRequest,
    uri: &Uri,
    twin: TwinCounts,
    client: &mut Client,
) -> Result<Admitted, Rejection> {
    paths::require_one_reading(request).map_err(Rejection::Malformed)?;
    let target = uri.path_and_query().map_or("", PathAndQuery::as_str);
    let security = admission.admit(target, client).await?;
    let covers_twin = match twin {
        TwinCounts::Never => false,
        TwinCounts::IfSingledOut => admission.has_own_rule(&paths::twin_target(uri), target)?,
        TwinCounts::Always => true,
    };
    if covers_twin {
        admit_twin(admission, uri, &security).await?;
    }
    Ok(Admitted { security, covers_twin })
}

/// It is boxed, since few requests come here and all would carry its state.
async fn admit_twin(
    admission: &Admission<'_, impl Fn() -> Option<IpAddr>>,
    uri: &Uri,
    security: &SecurityContext,
) -> Result<(), Rejection> {
    Box::pin(admission.admit_also(&paths::twin_target(uri), security)).await
}

/// No response leaves for a request that the policy has not granted. The handler has run by now, but
/// this is the first that we see of the request again.
async fn confirm(
    admission: &Admission<'_, impl Fn() -> Option<IpAddr>>,
    request: &HttpRequest,
    sent: &Parts,
    Admitted { security, covers_twin }: &Admitted,
) -> Result<(), Rejection> {
    match paths::served(request, sent) {
        Served::Same => Ok(()),
        Served::Twin if *covers_twin => Ok(()),
        Served::Twin => admit_twin(admission, &sent.uri, security).await.inspect_err(|_| {
            crate::trace::error(format_args!(
                "a handler ran for a path that the policy refuses, since middleware changed the \
                 final slash after the decision; {WRAP_LATER}"
            ));
        }),
        Served::Other => {
            let error = "middleware changed the method or the path after the policy had decided";
            let error = Error::input(error).advise(WRAP_LATER);
            let engine = Some(security.engine());
            Err(Rejection::Refused(mistake(engine, REQUEST_NAME, security.caller(), error)))
        }
    }
}

debug_only!([R] Middleware<R>, |it| layer: it.0);
