//! Lets a request on to a handler only if it is still the one that the policy granted.

use std::future::{Ready, ready};
use std::task::{self, Poll};

use axum::extract::Request;
use axum::handler::Handler;
use axum::response::{IntoResponse, Response};
use futures_util::future::{Either, MapOk, TryFutureExt};
use http::Method;
use smallvec::SmallVec;
use tower_service::Service;

use crate::method::access::Refusal;
use crate::method::guard::SecurityContext;
use crate::web::{extract, origin};

fn path_of(target: &str) -> &[u8] {
    target.split('?').next().unwrap_or_default().as_bytes()
}

pub(in crate::web) fn note_decision(security: &SecurityContext, method: &Method, target: &str) {
    security.notes().granted.get_or_init(|| (method.clone(), path_of(target).into()));
}

fn confirm(request: Request) -> Result<Request, Refusal> {
    let (parts, body) = request.into_parts();
    let is_layers = |it: &SecurityContext| it.notes().granted.get().is_some();
    // Middleware may have put a context of its own in one of the two places.
    let given = parts.extensions.get().cloned().filter(is_layers);
    let security = given
        .or_else(|| SecurityContext::current().filter(is_layers))
        .ok_or_else(extract::no_layer)?;
    let is_granted = |(method, path): &(Method, SmallVec<_>)| {
        parts.method == *method && origin::target(&parts).is_ok_and(|it| *path_of(&it) == **path)
    };
    if !security.notes().granted.get().is_some_and(is_granted) {
        let advice = "put it outside `SecurityLayer`, and outside all routers";
        return Err(extract::rewritten(&security, advice));
    }
    Ok(Request::from_parts(parts, body))
}

/// A handler or a service behind that check.
#[derive(Clone)]
pub(super) struct Checkpoint<T>(pub T);

impl<H: Handler<T, S>, T, S> Handler<T, S> for Checkpoint<H> {
    type Future = Either<Ready<Response>, H::Future>;

    fn call(self, request: Request, state: S) -> Self::Future {
        match confirm(request) {
            Ok(request) => Either::Right(self.0.call(request, state)),
            Err(refusal) => Either::Left(ready(refusal.into_response())),
        }
    }
}

impl<S: Service<Request, Response: IntoResponse>> Service<Request> for Checkpoint<S> {
    type Response = Response;
    type Error = S::Error;
    type Future =
        Either<Ready<Result<Response, S::Error>>, MapOk<S::Future, fn(S::Response) -> Response>>;

    fn poll_ready(&mut self, task: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(task)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        match confirm(request) {
            Ok(request) => {
                Either::Right(self.0.call(request).map_ok(IntoResponse::into_response as _))
            }
            Err(refusal) => Either::Left(ready(Ok(refusal.into_response()))),
        }
    }
}
