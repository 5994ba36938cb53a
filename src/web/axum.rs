//! Extractors and responses for axum.

mod deferred;

use axum::extract::FromRequestParts;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::request::Parts;

pub use self::deferred::Deferred;
use super::extract;
use super::response::{plain, status_code, strip};
use crate::method::access::Refusal;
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
        status_code(strip(refusal))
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

macro_rules! extractor {
    ($doc:literal, $type:ty, $extract:ident) => {
        #[doc = $doc]
        impl<S: Sync> FromRequestParts<S> for $type {
            type Rejection = Refusal;

            async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Refusal> {
                extract::$extract(request.extensions.get())
            }
        }
    };
}

extract::extractors!(extractor);
