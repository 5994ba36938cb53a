//! Refuses what another site makes a browser send in its user's name.
//!
//! Browsers say where a request comes from, in `Sec-Fetch-Site` and `Origin`, so no token is needed.
//! tower-http's check reads the same headers, but runs before the caller is known and lets
//! WebSockets by.

use http::header::{ORIGIN, SEC_WEBSOCKET_VERSION, UPGRADE};
use http::request::Parts;
use http::{HeaderValue, Method, Uri};

use super::sent;
use crate::error::{Error, Result};

/// An origin as a browser writes it.
pub(super) fn origin(written: &str) -> Result<String> {
    let read = || {
        let uri: Uri = written.to_ascii_lowercase().parse().ok()?;
        let (scheme, authority) = (uri.scheme_str()?, uri.authority()?.as_str());
        let usual_port = if scheme == "https" { ":443" } else { ":80" };
        let is_bare =
            uri.path() == "/" && uri.query().is_none() && !written.contains(['*', '@', '#']);
        is_bare.then(|| {
            format!("{scheme}://{}", authority.strip_suffix(usual_port).unwrap_or(authority))
        })
    };
    read().ok_or_else(|| {
        Error::input(format!("`{written}` is no origin"))
            .advise("write a scheme, a whole host and any port, as in `https://app.example`")
    })
}

/// Whether a request may change something, and may carry credentials that the browser added for
/// a page of another origin.
pub(super) fn may_be_forged(request: &Parts, trusted: &[String]) -> bool {
    let header = |name: &str| request.headers.get(name).map(HeaderValue::as_bytes);
    // A page can read all that comes through a WebSocket, whatever its origin.
    let opens_socket = || {
        request.headers.contains_key(SEC_WEBSOCKET_VERSION)
            || header(UPGRADE.as_str()).is_some_and(|it| it.eq_ignore_ascii_case(b"websocket"))
    };
    let only_reads = matches!(request.method, Method::GET | Method::HEAD | Method::OPTIONS);
    if only_reads && !opens_socket() {
        return false;
    }
    match (header("sec-fetch-site"), header(ORIGIN.as_str())) {
        (Some(b"same-origin" | b"none"), _) | (None, None) => false,
        (_, Some(origin)) if trusted.iter().any(|it| it.as_bytes() == origin) => false,
        (Some(_), _) => true,
        (None, Some(origin)) => {
            let host = origin.strip_prefix(b"https://").or(origin.strip_prefix(b"http://"));
            let own = sent::headers(request).find(|(name, _)| *name == "host");
            !host.zip(own).is_some_and(|(host, (_, own))| host.eq_ignore_ascii_case(own))
        }
    }
}
