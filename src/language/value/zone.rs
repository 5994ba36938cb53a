//! Time zones, as numbers that fit into an instant.

use crate::error::{Error, Result};

/// As in Java.
const FURTHEST: i32 = 18 * 3_600;
const FIRST_NAMED: u32 = 1 << 20;

/// None, a fixed offset, or a named zone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Zone(u32);

impl Zone {
    /// An instant without a zone of its own is read in the engine's.
    pub const NONE: Self = Self(0);

    /// What Java's `ZoneId.of` takes: `Europe/Berlin`, `UTC`, `Z`, `+02:00` or `GMT-5`.
    pub fn named(name: &str) -> Result<Self> {
        let bare = ["UTC", "GMT", "UT"].iter().find_map(|it| name.strip_prefix(it));
        let seconds = match bare {
            Some("") => Some(0),
            _ if name == "Z" => Some(0),
            _ => offset_in(bare.unwrap_or(name)),
        };
        match seconds {
            Some(seconds) => Ok(Self((seconds + FURTHEST + 1).cast_unsigned())),
            None => database::find(name).map(|at| Self(FIRST_NAMED + at)),
        }
    }

    /// The seconds by which it is ahead of UTC, at so many seconds since 1970.
    pub fn offset(self, seconds: i64) -> Option<i32> {
        match self.0.checked_sub(FIRST_NAMED) {
            Some(at) => database::offset(at, seconds),
            None => Some(self.0.checked_sub(1)?.cast_signed() - FURTHEST),
        }
    }
}

/// `+2`, `+02`, `+0230`, `+02:30`, or either with seconds.
fn offset_in(text: &str) -> Option<i32> {
    let (sign, rest) = text.split_at_checked(1)?;
    let parts: Vec<&[u8]> = match rest.len() {
        5 | 8 => rest.split(':').map(str::as_bytes).filter(|it| it.len() == 2).collect(),
        1 | 2 | 4 | 6 => rest.as_bytes().chunks(2).collect(),
        _ => return None,
    };
    let is_whole = !rest.contains(':') && parts.len() == rest.len().div_ceil(2)
        || parts.len() * 3 == rest.len() + 1;
    let each = parts.iter().zip([3_600, 60, 1]).map(|(digits, unit)| {
        let number = digits
            .iter()
            .try_fold(0, |so_far, it| Some(so_far * 10 + char::from(*it).to_digit(10)?))?;
        (number < 60).then_some(number.cast_signed() * unit)
    });
    let seconds = each.sum::<Option<i32>>().filter(|it| is_whole && *it <= FURTHEST)?;
    [("+", seconds), ("-", -seconds)].into_iter().find(|it| it.0 == sign).map(|it| it.1)
}

/// The name may be data, so the message leaves it out.
fn unknown(advice: &str) -> Error {
    Error::eval("there is no time zone of that name").advise(advice)
}

#[cfg(feature = "zones")]
mod database {
    use std::collections::HashMap;
    use std::sync::{LazyLock, OnceLock};

    use jiff::Timestamp;
    use jiff::tz::{TimeZone, TimeZoneDatabase};

    use crate::error::Result;

    /// It is built in, so that all machines agree. A zone is read when it is first used.
    struct Database {
        source: TimeZoneDatabase,
        numbers: HashMap<String, u32>,
        zones: Vec<(String, OnceLock<Option<TimeZone>>)>,
    }

    static ALL: LazyLock<Database> = LazyLock::new(|| {
        let source = TimeZoneDatabase::bundled();
        let names = Vec::from_iter(source.available().map(|it| it.to_string()));
        let numbers = names.iter().cloned().zip(0..).collect();
        Database {
            source,
            numbers,
            zones: names.into_iter().map(|it| (it, OnceLock::new())).collect(),
        }
    });

    pub fn find(name: &str) -> Result<u32> {
        ALL.numbers
            .get(name)
            .copied()
            .ok_or_else(|| super::unknown("write it as in 'Europe/Berlin' or '+02:00'"))
    }

    pub fn offset(number: u32, seconds: i64) -> Option<i32> {
        let (name, zone) = ALL.zones.get(number as usize)?;
        let zone = zone.get_or_init(|| ALL.source.get(name).ok()).as_ref()?;
        Some(zone.to_offset(Timestamp::from_second(seconds).ok()?).seconds())
    }
}

#[cfg(not(feature = "zones"))]
mod database {
    pub fn find(_: &str) -> crate::error::Result<u32> {
        Err(super::unknown("a name such as 'Europe/Berlin' needs spelguard's feature `zones`"))
    }

    pub fn offset(_: u32, _: i64) -> Option<i32> {
        None
    }
}
