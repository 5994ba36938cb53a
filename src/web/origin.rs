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
/// tell that it was cut. All it can tell, by its name, is that `T`, a service or a body, is axum's.
pub(super) fn require_sight_of<T>() -> Result<(), Error> {
    if cfg!(feature = "axum") || !is_axums::<T>() {
        return Ok(());
    }
    Err(Error::input("`SecurityLayer` serves axum without spelguard's `axum` feature").advise(
        "turn it on, or under `Router::nest` the rules would see a path without its prefix",
    ))
}

fn is_axums<T>() -> bool {
    let mut paths = std::any::type_name::<T>().split(['<', '(', ' ']);
    paths.any(|path| path.starts_with("axum::") || path.starts_with("axum_core::"))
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
