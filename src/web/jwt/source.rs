//! Finds a request's token.

use http::HeaderName;
use http::request::Parts;

use crate::web::AuthenticationError;
use crate::web::authenticator::{after_scheme, credentials, reject};

/// In a header of its own, it may stand with `Bearer` or without.
pub(super) fn token<'r>(
    request: &'r Parts,
    header: Option<&HeaderName>,
) -> Result<Option<&'r [u8]>, AuthenticationError> {
    let Some(name) = header else { return Ok(credentials(request, "Bearer")) };
    let mut all = request.headers.get_all(name).iter();
    match (all.next(), all.next()) {
        (Some(_), Some(_)) => reject(format!("there are several `{name}` headers")),
        (only, _) => {
            Ok(only.map(|it| after_scheme(it, "Bearer").unwrap_or(it.as_bytes().trim_ascii())))
        }
    }
}
