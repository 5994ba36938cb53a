//! The client's address, behind proxies or not.

use std::net::{IpAddr, SocketAddr};

use http::HeaderName;
use http::request::Parts;

use crate::ops::address::AddressRange;

#[derive(Clone, Debug)]
pub(super) struct Proxies {
    pub trusted: Vec<AddressRange>,
    pub header: HeaderName,
}

fn peer(request: &Parts) -> Option<IpAddr> {
    #[cfg(feature = "axum")]
    if let Some(axum::extract::ConnectInfo::<SocketAddr>(peer)) = request.extensions.get() {
        return Some(peer.ip());
    }
    request.extensions.get().map(SocketAddr::ip)
}

fn parse(hop: &str) -> Option<IpAddr> {
    let bare = hop.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(hop);
    bare.parse().ok().or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()))
}

impl Proxies {
    /// Each proxy appends the address that it saw, so the client is the last hop that is not one.
    /// What stands before that, the client wrote.
    pub fn client(&self, request: &Parts) -> Option<IpAddr> {
        let is_trusted = |address| self.trusted.iter().any(|range| range.contains(address));
        let peer = peer(request)?;
        if !is_trusted(peer) {
            return Some(peer);
        }
        let values = request.headers.get_all(&self.header).iter().rev();
        // Without the header it stays unknown: the proxy's own address is often a privileged one.
        let mut client = None;
        for hop in values.flat_map(|value| value.as_bytes().rsplit(|byte| *byte == b',')) {
            if !is_trusted(*client.insert(self.address_in(hop)?)) {
                break;
            }
        }
        client
    }

    fn address_in(&self, hop: &[u8]) -> Option<IpAddr> {
        let hop = str::from_utf8(hop).ok()?.trim();
        if self.header != http::header::FORWARDED {
            return parse(hop);
        }
        // A proxy may quote the client's text, such as `Host`, with a `,` or `;` in it.
        if hop.contains('\\') || hop.split(';').any(|pair| pair.matches('"').count() % 2 == 1) {
            return None;
        }
        let pairs = hop.split(';').filter_map(|pair| pair.trim().split_once('='));
        let mut named = pairs.filter(|(name, _)| name.eq_ignore_ascii_case("for"));
        let (_, only) = named.next().filter(|_| named.next().is_none())?;
        parse(only.trim_matches('"'))
    }
}
