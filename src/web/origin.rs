//! What the server and the routers before a tower layer have noted in a request.

use std::borrow::Cow;
use std::net::{IpAddr, SocketAddr};

use http::request::Parts;

use crate::error::Error;

pub(super) fn peer(request: &Parts) -> Option<IpAddr> {
    #[cfg(feature = "axum")]
    if let Some(axum::extract::ConnectInfo::<SocketAddr>(peer)) = request.extensions.get() {
        return Some(peer.ip());
    }
    request.extensions.get().map(SocketAddr::ip)
}

/// The path that the outermost router saw, and the query that the handler will.
pub(super) fn target(request: &Parts) -> Result<Cow<'_, str>, Error> {
    let uri = &request.uri;
    #[cfg(feature = "axum")]
    if let Some(axum::extract::OriginalUri(original)) = request.extensions.get()
        && original.path() != uri.path()
    {
        // Nesting only cuts its prefix off. After any other change, policy and router would differ.
        let prefix = request.extensions.get().map_or("", axum::extract::NestedPath::as_str);
        let depth = prefix.trim_end_matches('/').matches('/').count();
        let rest = original.path().splitn(depth + 2, '/').nth(depth + 1).unwrap_or_default();
        if uri.path().strip_prefix('/') != Some(rest) {
            return Err(Error::input(
                "the request's path was rewritten between a router and the layer",
            ));
        }
        let path = original.path();
        return Ok(uri.query().map_or(path.into(), |query| format!("{path}?{query}").into()));
    }
    Ok(uri.path_and_query().map_or("", http::uri::PathAndQuery::as_str).into())
}

/// Without the `axum` feature, the layer cannot read the path that `Router::nest` has cut, nor
/// tell that it was cut. All it can tell is that `T`, a service or a body, is axum's.
pub(super) fn warn_if_axums<T>() {
    static WARNED: std::sync::Once = std::sync::Once::new();
    if cfg!(not(feature = "axum")) && !WARNED.is_completed() && is_axums::<T>() {
        WARNED.call_once(|| {
            crate::trace::error(format_args!(
                "`SecurityLayer` serves axum without spelguard's `axum` feature, so under \
                 `Router::nest` its rules would see the path without its prefix; turn the feature on"
            ));
        });
    }
}

fn is_axums<T>() -> bool {
    let mut paths = std::any::type_name::<T>().split(['<', '(', ' ']);
    paths.any(|path| path.starts_with("axum::") || path.starts_with("axum_core::"))
}

/// tonic serves a call whatever its HTTP method, so a rule for `GET` would open it. Its server may
/// have other routes too, which only their paths tell from calls. Without the feature `tonic` this
/// only warns.
pub(super) fn refuse_disguised_call<Body>(request: &Parts) -> Result<(), Error> {
    static WARNED: std::sync::Once = std::sync::Once::new();
    if !std::any::type_name::<Body>().starts_with("tonic::") || !names_a_call(request.uri.path()) {
        return Ok(());
    }
    WARNED.call_once(|| {
        crate::trace::error(format_args!(
            "`SecurityLayer` serves gRPC as if it were plain HTTP; turn on spelguard's `tonic` \
             feature, and give the server `security.grpc()`"
        ));
    });
    if cfg!(feature = "tonic") { require_post(request) } else { Ok(()) }
}

pub(super) fn require_post(request: &Parts) -> Result<(), Error> {
    let is_post = request.method == http::Method::POST;
    is_post.then_some(()).ok_or_else(|| Error::input("a gRPC call's method must be `POST`"))
}

/// `/package.Service/Method`, or `/Service/Method`.
fn names_a_call(path: &str) -> bool {
    let is_marked = |it: char| it == '.' || it.is_ascii_uppercase();
    let parts = path.strip_prefix('/').and_then(|it| it.split_once('/'));
    parts.is_some_and(|(service, method)| service.contains(is_marked) && !method.contains('/'))
}

#[cfg(test)]
mod tests {
    use super::is_axums;

    #[test]
    fn axums_types_are_told_from_others() {
        assert!(is_axums::<axum::Router>() && is_axums::<axum::routing::Route>());
        assert!(is_axums::<axum::body::Body>() && is_axums::<Box<axum::Router>>());
        assert!(!is_axums::<http::Request<String>>());
    }
}
