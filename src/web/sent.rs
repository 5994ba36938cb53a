//! What a request asks for, whichever version of HTTP it came in.

use http::header::{HOST, SEC_WEBSOCKET_VERSION};
use http::request::Parts;
use http::{HeaderValue, Method, Version};

/// A WebSocket opens with `GET` over HTTP/1.1, and with `CONNECT` and a path over later versions
/// (RFC 8441). One rule must hold for both.
pub(super) fn method(request: &Parts) -> &str {
    let opens_websocket = request.method == Method::CONNECT
        && request.version >= Version::HTTP_2
        && request.headers.contains_key(SEC_WEBSOCKET_VERSION);
    if opens_websocket { "GET" } else { request.method.as_str() }
}

/// The URI's host and port, which take the place of any `Host` header.
fn authority(request: &Parts) -> Option<&str> {
    request.uri.authority()?.as_str().rsplit('@').next()
}

/// Keeps a handler from reading another host in the header than the rules did in the URI.
pub(super) fn align_host(request: &mut Parts) {
    if request.headers.contains_key(HOST)
        && let Some(Ok(host)) = authority(request).map(HeaderValue::from_str)
    {
        request.headers.insert(HOST, host);
    }
}

/// The headers, with the URI's authority as `Host`.
pub(super) fn headers(request: &Parts) -> impl Iterator<Item = (&str, &[u8])> {
    let host = authority(request).map(|host| ("host", host.as_bytes()));
    let others = request.headers.iter().filter(move |(name, _)| host.is_none() || **name != HOST);
    others.map(|(name, value)| (name.as_str(), value.as_bytes())).chain(host)
}
