//! The client's address, behind proxies or not.

use std::net::{IpAddr, SocketAddr};

use http::HeaderName;
use http::request::Parts;

use crate::language::ops::address::AddressRange;

#[derive(Clone, Debug)]
pub(super) struct Proxies {
    pub trusted: Vec<AddressRange>,
    pub header: HeaderName,
}

fn parse(hop: &str) -> Option<IpAddr> {
    let bare = hop.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(hop);
    bare.parse().ok().or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()))
}

impl Proxies {
    /// Each proxy appends the address that it saw, so the client is the last hop that is not one.
    /// What stands before that, the client wrote.
    pub fn client(&self, peer: IpAddr, request: &Parts) -> Option<IpAddr> {
        let is_trusted = |address| self.trusted.iter().any(|range| range.contains(address));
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
        // A quoted value may be the client's, and a piece cut from it must not pass for a pair.
        let is_whole = |pair: &str| matches!(pair.matches('"').count(), 0 | 2);
        if hop.contains('\\') || !hop.split(';').all(is_whole) {
            return None;
        }
        let pairs = hop.split(';').filter_map(|pair| pair.trim().split_once('='));
        let mut named = pairs.filter(|(name, _)| name.eq_ignore_ascii_case("for"));
        let (_, only) = named.next().filter(|_| named.next().is_none())?;
        parse(only.trim_matches('"'))
    }
}
