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

/// The further headers that proxies are known to add.
const OTHER_MARKS: [&str; 6] = [
    "forwarded",
    "via",
    "x-real-ip",
    "true-client-ip",
    "cf-connecting-ip",
    "x-envoy-external-address",
];

/// Whether it lies where a service's own proxies do.
fn is_internal(address: IpAddr) -> bool {
    match address.to_canonical() {
        // The last is the range that carriers and clusters share.
        IpAddr::V4(it) => {
            it.is_private()
                || it.is_loopback()
                || it.is_link_local()
                || matches!(it.octets(), [100, 64..128, ..])
        }
        IpAddr::V6(it) => it.is_unique_local() || it.is_loopback() || it.is_unicast_link_local(),
    }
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
            // Once proxies are listed, a stranger's header is the stranger's own.
            let may_be_proxy = self.trusted.is_empty() || is_internal(peer);
            return (!may_be_proxy || !self.was_forwarded(request)).then_some(peer);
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

    fn was_forwarded(&self, request: &Parts) -> bool {
        request.headers.keys().any(|name| {
            *name == self.header
                || name.as_str().starts_with("x-forwarded-")
                || OTHER_MARKS.contains(&name.as_str())
        })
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
