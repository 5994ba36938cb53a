//! Refusals as gRPC statuses.

use std::error::Error;
use std::iter::successors;

use http::Response;
use tonic::Status;

use crate::method::access::Refusal;
use crate::method::guard::SecurityContext;
use crate::policy::Rejection;
use crate::web::PlainResponses;
use crate::web::layer::Settings;
use crate::web::response::{Client, plain, strip};

/// The message is the same for all refusals of a kind, so it reveals no rule.
fn status_for(http_status: u16) -> Status {
    match http_status {
        400 => Status::invalid_argument("the request is malformed"),
        401 => Status::unauthenticated("a log-in is required"),
        403 => Status::permission_denied("access is denied"),
        _ => Status::internal("access could not be checked"),
    }
}

/// `UNAUTHENTICATED`, `PERMISSION_DENIED` or `INTERNAL`, with a message that reveals nothing.
impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        status_for(strip(refusal))
    }
}

/// Ends a response that has begun, and may not go on.
pub(in crate::web) fn failure_trailers() -> http::HeaderMap {
    let mut trailers = status_for(500).into_http::<()>().into_parts().0.headers;
    trailers.remove(http::header::CONTENT_TYPE);
    trailers
}

pub(super) fn refuse<Body: Default>(
    rejection: Rejection,
    client: Client,
    settings: &Settings,
) -> Response<Body> {
    let mut response = status_for(rejection.status()).into_http();
    explain(&mut response, rejection, client, settings);
    response
}

/// The refusal that `Status::from_error` was given, which it would send as `UNKNOWN`.
fn boxed_refusal<Body>(response: &Response<Body>) -> Option<Refusal> {
    let first = response.extensions().get::<Status>()?.source();
    successors(first, |it| (*it).source()).find_map(|it| it.downcast_ref()).cloned()
}

/// Finishes the response of a method that a guard refused, unless it chose another status.
pub(super) fn restore_refusal<Body>(
    response: &mut Response<Body>,
    security: &SecurityContext,
    client: Client,
    settings: &Settings,
) {
    if let Some(refusal) = boxed_refusal(response) {
        let (head, ()) = refuse(Rejection::Refused(refusal), client, settings).into_parts();
        (*response.headers_mut(), *response.extensions_mut()) = (head.headers, head.extensions);
    } else if let Some(refusal) = security.notes().stripped.get()
        && let Some(sent) = response.extensions().get::<Status>()
        && sent.code() == status_for(refusal.status()).code()
    {
        explain(response, Rejection::Refused(refusal.clone()), client, settings);
    }
}

/// Adds what an HTTP refusal has too: challenges for the client, and the rejection for logs.
fn explain<Body>(
    response: &mut Response<Body>,
    rejection: Rejection,
    client: Client,
    settings: &Settings,
) {
    let (http, ()) = client.finish(plain(rejection), settings, &PlainResponses).into_parts();
    response.headers_mut().extend(http.headers);
    response.extensions_mut().extend(http.extensions);
}
