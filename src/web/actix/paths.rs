//! Keeps the policy and actix-web's router on one path.
//!
//! The router matches its own copy of the URI, decoded but for `%25`, `%2F` and `%2B`. The firewall
//! and the check of spellings cover those three. What remains is middleware that changes the path.
//!
//! `NormalizePath` may stand anywhere behind us, and in a scope nothing tells us of it. All that it
//! can do to a path in normal form is to add or drop the final slash. We call the result the path's
//! twin.

use actix_web::HttpRequest;
use actix_web::dev::Url;
use http::Uri;
use http::request::Parts;

use crate::error::Error;

/// Middleware before us may have changed the URI and not the router's copy, or the reverse.
pub(super) fn require_one_reading(request: &HttpRequest) -> Result<(), Error> {
    let (sent, routed) = (request.path(), request.match_info().as_str());
    let agree = match sent.contains('%') {
        true => Url::new(request.uri().clone()).path() == routed,
        false => sent == routed,
    };
    agree.then_some(()).ok_or_else(|| Error::input("the router has another path than the request"))
}

/// The same path with a final slash, or without it. `/` has no such twin.
fn twin(path: &str) -> Option<String> {
    match path.strip_suffix('/') {
        Some("") => None,
        Some(shorter) => Some(shorter.to_owned()),
        None => Some([path, "/"].concat()),
    }
}

/// It is empty for `/`, and so refused.
pub(super) fn twin_target(uri: &Uri) -> String {
    let query = uri.query().map(|query| format!("?{query}")).unwrap_or_default();
    twin(uri.path()).map(|path| path + &query).unwrap_or_default()
}

/// Whether `NormalizePath` is among the layers of this service. Those of its scopes are boxed.
pub(super) fn has_normalize_path<Service>() -> bool {
    std::any::type_name::<Service>().contains("::NormalizePathNormalization<")
}

/// When a request must pass the rules of its twin too.
pub(super) enum TwinCounts {
    Never,
    /// If it always counted, a rule that opens `/site.css` would do nothing without another for
    /// `/site.css/`.
    IfSingledOut,
    Always,
}

/// It goes by what would serve the twin, and by whether we know that paths are normalised behind us.
pub(super) fn twin_counts(request: &HttpRequest, is_normalised: bool) -> TwinCounts {
    let (routes, path) = (request.resource_map(), request.match_info().as_str());
    let Some(twin) = twin(path) else { return TwinCounts::Never };
    let Some(twins) = routes.match_pattern(&twin) else {
        return match (routes.has_resource(path), is_normalised) {
            (true, false) => TwinCounts::Never,
            (true, true) | (false, false) => TwinCounts::IfSingledOut,
            (false, true) => TwinCounts::Always,
        };
    };
    let is_catch_all = || routes.match_pattern(&format!("{twin}/-")).as_ref() == Some(&twins);
    match routes.match_pattern(path) {
        _ if is_normalised => TwinCounts::Always,
        Some(own) if own == twins && !path.ends_with('/') => TwinCounts::IfSingledOut,
        Some(own) if own != twins && is_catch_all() => TwinCounts::Never,
        _ => TwinCounts::Always,
    }
}

/// The method and path that a request was served by, against those that it came to us with.
pub(super) enum Served {
    Same,
    Twin,
    Other,
}

pub(super) fn served(request: &HttpRequest, admitted: &Parts) -> Served {
    let (method, admitted) = (&admitted.method, &admitted.uri);
    match request.path() {
        _ if request.method().as_str() != method.as_str() => Served::Other,
        _ if require_one_reading(request).is_err() => Served::Other,
        path if path == admitted.path() => Served::Same,
        path if twin(admitted.path()).is_some_and(|twin| twin == path) => Served::Twin,
        _ => Served::Other,
    }
}
