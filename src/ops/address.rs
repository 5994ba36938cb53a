//! Ranges of IP addresses, for `hasIpAddress` and for trusted proxies.

use std::net::IpAddr;
use std::str::FromStr;

use crate::error::{Error, Result};

/// An IPv4 range holds no IPv6 address, nor the reverse. An IPv4-mapped address counts as IPv4.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(feature = "policy"), expect(dead_code, reason = "only policies have requests"))]
pub(crate) struct AddressRange {
    start: IpAddr,
    prefix: u32,
}

/// The address's bits, from the top, and how many it has.
fn bits(address: IpAddr) -> (u128, u32) {
    match address {
        IpAddr::V4(address) => (u128::from(address.to_bits()) << 96, 32),
        IpAddr::V6(address) => (address.to_bits(), 128),
    }
}

impl AddressRange {
    #[cfg(feature = "policy")]
    pub fn contains(self, address: IpAddr) -> bool {
        let ((start, width), (other, other_width)) =
            (bits(self.start), bits(address.to_canonical()));
        width == other_width && (start ^ other).leading_zeros() >= self.prefix
    }

    fn read(text: &str) -> Option<Self> {
        let (address, prefix) = text.split_once('/').map_or((text, None), |(a, b)| (a, Some(b)));
        let written: IpAddr = address.parse().ok()?;
        let (start, width) = (written.to_canonical(), bits(written).1);
        let prefix = match prefix {
            Some(digits) if digits.bytes().all(|byte| byte.is_ascii_digit()) => {
                digits.parse().ok()?
            }
            Some(_) => return None,
            None => width,
        };
        let own_prefix = prefix.checked_sub(width - bits(start).1)?;
        (prefix <= width).then_some(Self { start, prefix: own_prefix })
    }
}

impl FromStr for AddressRange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::read(text).ok_or_else(|| {
            Error::eval("this is no IP address or range").advise(
                "write it in full and without leading zeros, as in '192.0.2.0/24' or '2001:db8::1'",
            )
        })
    }
}
