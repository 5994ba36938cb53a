//! Extractors and responses for axum.

mod deferred;
mod wrappers;

use axum::Extension;
use axum::extract::{FromRequestParts, State};
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::request::Parts;

pub use self::deferred::Deferred;
use super::extract::{self, LoggedIn};
use super::response::plain;
use crate::language::identity::Authentication;
use crate::method::access::Refusal;
use crate::method::guard::{HasSecurityContext, SecurityContext};
use crate::policy::Rejection;

/// A bare 401, 403 or 500, to which the layer adds its challenge or redirect.
impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        plain(Rejection::Refused(self))
    }
}

/// For a handler whose error is a `Response`.
impl From<Refusal> for Response {
    fn from(refusal: Refusal) -> Self {
        refusal.into_response()
    }
}

/// For a handler whose error is a `StatusCode`. The layer still finishes the response.
impl From<Refusal> for StatusCode {
    fn from(refusal: Refusal) -> Self {
        let status = Self::from_u16(refusal.status()).unwrap_or(Self::INTERNAL_SERVER_ERROR);
        match SecurityContext::current() {
            // No layer may be there to log it, and a 500 needs nothing else of one.
            _ if status.is_server_error() => refusal.trace_failure(),
            Some(security) => drop(security.stripped_refusal().set(refusal)),
            None => {}
        }
        status
    }
}

/// The text is the status's own, such as `Forbidden`.
impl From<Refusal> for (StatusCode, &'static str) {
    fn from(refusal: Refusal) -> Self {
        let status = StatusCode::from(refusal);
        (status, status.canonical_reason().unwrap_or_default())
    }
}

/// The text is the status's own, such as `Forbidden`.
impl From<Refusal> for (StatusCode, String) {
    fn from(refusal: Refusal) -> Self {
        let (status, text): (StatusCode, &str) = refusal.into();
        (status, text.to_owned())
    }
}

/// It answers 500 where there is no layer.
impl<S: Sync> FromRequestParts<S> for SecurityContext {
    type Rejection = Refusal;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Refusal> {
        extract::context(request.extensions.get())
    }
}

/// The caller, who may be anonymous.
impl<S: Sync> FromRequestParts<S> for Authentication {
    type Rejection = Refusal;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Refusal> {
        extract::caller(request.extensions.get())
    }
}

impl<S: Sync> FromRequestParts<S> for LoggedIn {
    type Rejection = Refusal;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Refusal> {
        extract::logged_in(request.extensions.get())
    }
}

impl<T: HasSecurityContext> HasSecurityContext for Extension<T> {
    fn security_context(&self) -> Option<&SecurityContext> {
        self.0.security_context()
    }
}

impl<T: HasSecurityContext> HasSecurityContext for State<T> {
    fn security_context(&self) -> Option<&SecurityContext> {
        self.0.security_context()
    }
}
