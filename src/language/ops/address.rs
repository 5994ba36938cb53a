//! Ranges of IP addresses, for `hasIpAddress` and for trusted proxies.

use std::net::IpAddr;
use std::str::FromStr;

use ipnet::IpNet;

use crate::error::{Error, Result};

/// An IPv4 range holds no IPv6 address, nor the reverse. An IPv4-mapped address counts as IPv4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AddressRange(IpNet);

impl AddressRange {
    #[cfg(feature = "policy")]
    pub fn contains(self, address: IpAddr) -> bool {
        self.0.contains(&address.to_canonical())
    }

    #[cfg(feature = "tower")]
    pub fn is_everything(self) -> bool {
        self.0.prefix_len() == 0
    }

    /// Its first and last addresses, and their neighbours outside it.
    #[cfg(feature = "policy")]
    pub fn edges(self) -> [IpAddr; 4] {
        use ipnet::{IpAdd, IpSub};
        let (first, last) = (self.0.network(), self.0.broadcast());
        let (before, after) = match self.0 {
            IpNet::V4(it) => {
                (it.network().saturating_sub(1).into(), it.broadcast().saturating_add(1).into())
            }
            IpNet::V6(it) => {
                (it.network().saturating_sub(1).into(), it.broadcast().saturating_add(1).into())
            }
        };
        [first, last, before, after]
    }

    /// `IpNet`'s own parser refuses a bare address, and a prefix such as `/024`.
    fn read(text: &str) -> Option<Self> {
        let Some((address, prefix)) = text.split_once('/') else {
            return Some(Self(text.parse::<IpAddr>().ok()?.to_canonical().into()));
        };
        let written: IpAddr = address.parse().ok()?;
        let prefix: u8 = prefix.parse().ok().filter(|_| !prefix.starts_with('+'))?;
        // The IPv4 address in `::ffff:192.0.2.0/120` starts after 96 bits.
        let start = written.to_canonical();
        let skipped = if start == written { 0 } else { 96 };
        IpNet::new(start, prefix.checked_sub(skipped)?).ok().map(Self)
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
