//! A request in the types of http 1, which authenticators take. actix-web has those of http 0.2.

use actix_web::HttpMessage;
use actix_web::dev::ServiceRequest;
use actix_web::http as theirs;
use http::header::HOST;
use http::request::Parts;
use http::{Extensions, HeaderMap, HeaderName, HeaderValue, Method, Request, Uri, Version};

use crate::error::Error;
use crate::method::guard::testing::MockCaller;
use crate::web::sent;

/// A header that was left out could be the one that a rule refuses, so any fault refuses them all.
pub(super) fn parts(request: &mut ServiceRequest) -> Result<Parts, Error> {
    let mut parts = copy(request)
        .map_err(|_| Error::input("the request's method, URI or headers are malformed"))?;
    if parts.uri.authority().is_some() {
        sent::align_host(&mut parts);
        copy_host_back(&parts, request);
    }
    Ok(parts)
}

fn copy(request: &ServiceRequest) -> http::Result<Parts> {
    let (mut parts, ()) = Request::new(()).into_parts();
    parts.method = Method::from_bytes(request.method().as_str().as_bytes())?;
    parts.uri = uri(request.uri())?;
    parts.version = match request.version() {
        theirs::Version::HTTP_09 => Version::HTTP_09,
        theirs::Version::HTTP_10 => Version::HTTP_10,
        theirs::Version::HTTP_2 => Version::HTTP_2,
        theirs::Version::HTTP_3 => Version::HTTP_3,
        _ => Version::HTTP_11,
    };
    parts.headers = headers(request.headers())?;
    parts.extensions = extensions(request);
    Ok(parts)
}

fn uri(uri: &theirs::Uri) -> http::Result<Uri> {
    Ok(match (uri.authority(), uri.path_and_query()) {
        (None, Some(target)) => target.as_str().parse()?,
        _ => uri.to_string().try_into()?,
    })
}

pub(super) fn headers(headers: &theirs::header::HeaderMap) -> http::Result<HeaderMap> {
    let mut copies = HeaderMap::try_with_capacity(headers.len_keys())?;
    for (name, value) in headers {
        let mut copy = HeaderValue::from_bytes(value.as_bytes())?;
        copy.set_sensitive(value.is_sensitive());
        copies.try_append(HeaderName::from_bytes(name.as_ref())?, copy)?;
    }
    Ok(copies)
}

/// actix-web's extensions need not be `Send` and cannot be listed, so only known types come along.
fn extensions(request: &ServiceRequest) -> Extensions {
    let theirs = request.extensions();
    let mut extensions = theirs.get::<Extensions>().cloned().unwrap_or_default();
    if let Some(caller) = theirs.get::<MockCaller>() {
        extensions.insert(caller.clone());
    }
    if let Some(peer) = request.peer_addr() {
        extensions.insert(peer);
    }
    extensions
}

fn copy_host_back(parts: &Parts, request: &mut ServiceRequest) {
    let Some(host) = parts.headers.get(HOST).map(HeaderValue::as_bytes) else { return };
    let is_other = request.headers().get_all(theirs::header::HOST).any(|it| it != host);
    if is_other && let Ok(host) = theirs::header::HeaderValue::from_bytes(host) {
        request.headers_mut().insert(theirs::header::HOST, host);
    }
}
