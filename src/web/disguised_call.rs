//! tonic serves a call whatever its HTTP method, so a rule for `GET` would open it.

use http::header::CONTENT_TYPE;
use http::request::Parts;
use http::{HeaderValue, Method};

use crate::error::Error;

pub(super) fn not_post() -> Error {
    Error::input("a gRPC call's method must be `POST`")
}

#[cfg(feature = "tonic")]
pub(super) fn require_post(request: &Parts) -> Result<(), Error> {
    (request.method == Method::POST).then_some(()).ok_or_else(not_post)
}

/// For the plain layer, behind which gRPC services and other routes may stand side by side.
///
/// A path cannot tell them apart. So a request that could be a call says that it is compressed in a
/// way that nobody knows, which gRPC refuses before it runs a method. Other handlers ignore that.
/// True if it now says so.
pub(super) fn disarm<Body: 'static>(request: &mut Parts) -> Result<bool, Error> {
    if request.method == Method::POST {
        return Ok(false);
    }
    let Some(service) = service_in(request.uri.path()) else { return Ok(false) };
    let media_type = request.headers.get(CONTENT_TYPE).map(HeaderValue::as_bytes);
    let is_marked = service.contains(|it: char| it == '.' || it.is_ascii_uppercase());
    if media_type.is_some_and(|it| it.starts_with(b"application/grpc"))
        || is_marked && is_tonics::<Body>()
    {
        return Err(not_post());
    }
    request.headers.insert("grpc-encoding", HeaderValue::from_static("not-a-call"));
    Ok(true)
}

#[cfg_attr(
    not(feature = "tonic"),
    expect(clippy::extra_unused_type_parameters, reason = "there is no type to compare with")
)]
fn is_tonics<Body: 'static>() -> bool {
    #[cfg(feature = "tonic")]
    return std::any::TypeId::of::<Body>() == std::any::TypeId::of::<tonic::body::Body>();
    #[cfg(not(feature = "tonic"))]
    false
}

/// The service, if the path ends in `/package.Service/Method` as protobuf allows those names.
fn service_in(path: &str) -> Option<&str> {
    let is_name = |text: &&str| {
        text.starts_with(|it: char| it.is_ascii_alphabetic() || it == '_')
            && text.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_')
    };
    let mut segments = path.rsplit('/');
    segments.next().filter(is_name)?;
    segments.next().filter(|service| service.split('.').all(|it| is_name(&it)))
}
