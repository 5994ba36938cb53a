//! One form for the instants of every time library, so that they compare with each other.

use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::from_value::from_value_by_view;
use super::scalars::expose_by_value;
use super::{Value, View};

const NANOS: i128 = 1_000_000_000;
const DAY: i64 = 86_400;
/// The calendar repeats every 400 years, which have this many days.
const CYCLE: i64 = 146_097;

/// Seconds since 1970 in UTC, rounded down, and the nanoseconds after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Instant {
    pub seconds: i64,
    pub nanos: u32,
}

fn is_leap(year: i64) -> bool {
    year % 4 == 0 && (year % 100 != 0 || year % 400 == 0)
}

fn month_lengths(year: i64) -> [i64; 12] {
    [31, 28 + i64::from(is_leap(year)), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
}

/// Days from the start of 1970 to the start of `year`.
fn days_before(year: i64) -> i64 {
    let leap_days = |year: i64| year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    (year - 1970) * 365 + leap_days(year - 1) - leap_days(1969)
}

/// The number in `text`, if it is all digits and below `end`.
fn field(text: &str, end: i64) -> Option<i64> {
    let all_digits = text.bytes().all(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|number| all_digits && *number < end)
}

impl Instant {
    pub fn from_nanos(nanos: i128) -> Option<Self> {
        let seconds = nanos.div_euclid(NANOS).try_into().ok()?;
        Some(Self { seconds, nanos: nanos.rem_euclid(NANOS).try_into().ok()? })
    }

    #[cfg(any(feature = "jiff", feature = "time"))]
    pub fn to_nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS + i128::from(self.nanos)
    }

    /// An instant, or text in the form of RFC 3339.
    pub fn of(view: View<'_>) -> Option<Self> {
        match view {
            View::Instant(instant) => Some(instant),
            other => Self::parse(other.text()?),
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let marks = [(4, "-"), (7, "-"), (10, "Tt "), (13, ":"), (16, ":")];
        if !marks
            .iter()
            .all(|(at, allowed)| text.get(*at..=*at).is_some_and(|c| allowed.contains(c)))
        {
            return None;
        }
        let part = |range, end| field(text.get(range)?, end);
        let (year, month, day) = (part(0..4, 10_000)?, part(5..7, 13)?, part(8..10, 32)?);
        let lengths = month_lengths(year);
        let (earlier, from_month) = lengths.split_at_checked(usize::try_from(month - 1).ok()?)?;
        if !(1..=*from_month.first()?).contains(&day) {
            return None;
        }
        let days = days_before(year) + earlier.iter().sum::<i64>() + day - 1;
        let clock = part(11..13, 24)? * 3600 + part(14..16, 60)? * 60 + part(17..19, 60)?;

        let rest = text.get(19..).filter(|rest| rest.len() <= 16)?;
        let (fraction, zone) = rest.split_at(rest.find(['Z', 'z', '+', '-'])?);
        let nanos = match fraction.strip_prefix('.') {
            None if fraction.is_empty() => 0,
            Some(digits) if (1..=9).contains(&digits.len()) => {
                field(&format!("{digits:0<9}"), i64::MAX)?
            }
            _ => return None,
        };
        let offset = match zone.as_bytes() {
            [b'Z' | b'z'] => 0,
            [sign @ (b'+' | b'-'), _, _, b':', _, _] => {
                let seconds = field(zone.get(1..3)?, 24)? * 3600 + field(zone.get(4..)?, 60)? * 60;
                if *sign == b'-' { -seconds } else { seconds }
            }
            _ => return None,
        };
        Some(Self { seconds: days * DAY + clock - offset, nanos: nanos.try_into().ok()? })
    }

    pub fn to_system_time(self) -> Option<SystemTime> {
        let whole = Duration::from_secs(self.seconds.unsigned_abs());
        let second = if self.seconds < 0 {
            UNIX_EPOCH.checked_sub(whole)
        } else {
            UNIX_EPOCH.checked_add(whole)
        };
        second?.checked_add(Duration::from_nanos(self.nanos.into()))
    }
}

/// As Java prints an `Instant`: in UTC, with no, three, six or nine decimals.
impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (days, clock) = (self.seconds.div_euclid(DAY), self.seconds.rem_euclid(DAY));
        // The estimate is off by a year at most.
        let mut year = 1971 + (days * 400).div_euclid(CYCLE);
        while days_before(year) > days {
            year -= 1;
        }
        let (mut month, mut day) = (1, days - days_before(year) + 1);
        for length in month_lengths(year) {
            if day <= length {
                break;
            }
            (month, day) = (month + 1, day - length);
        }
        let (hour, minute, second) = (clock / 3600, clock / 60 % 60, clock % 60);
        write!(f, "{year:04}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")?;
        match self.nanos {
            0 => f.write_str("Z"),
            nanos if nanos % 1_000_000 == 0 => write!(f, ".{:03}Z", nanos / 1_000_000),
            nanos if nanos % 1_000 == 0 => write!(f, ".{:06}Z", nanos / 1_000),
            nanos => write!(f, ".{nanos:09}Z"),
        }
    }
}

fn at_nanos(nanos: i128) -> Value<'static> {
    let instant = Instant::from_nanos(nanos);
    Value::plain(instant.map_or(View::Unusable("an instant this far from 1970"), View::Instant))
}

fn system_nanos(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos().cast_signed(),
        Err(before) => -before.duration().as_nanos().cast_signed(),
    }
}

expose_by_value!(SystemTime, |this| at_nanos(system_nanos(this)));
from_value_by_view!(SystemTime, "an instant", |view| Instant::of(view)?.to_system_time());

#[cfg(feature = "jiff")]
mod with_jiff {
    use jiff::{Timestamp, ZonedDateTime};

    use super::{Instant, Value, at_nanos, expose_by_value, from_value_by_view};

    expose_by_value!(Timestamp, |this| at_nanos(this.as_nanosecond()));
    from_value_by_view!(Timestamp, "an instant", |view| {
        Timestamp::from_nanosecond(Instant::of(view)?.to_nanos()).ok()
    });

    impl crate::Expose for ZonedDateTime {
        fn to_value(&self) -> Value<'_> {
            self.timestamp().into()
        }
    }
}

#[cfg(feature = "time")]
mod with_time {
    use time::{OffsetDateTime, UtcDateTime};

    use super::{Instant, at_nanos, expose_by_value, from_value_by_view};

    expose_by_value!(OffsetDateTime, |this| at_nanos(this.unix_timestamp_nanos()));
    expose_by_value!(UtcDateTime, |this| at_nanos(this.unix_timestamp_nanos()));
    from_value_by_view!(OffsetDateTime, "an instant", |view| {
        OffsetDateTime::from_unix_timestamp_nanos(Instant::of(view)?.to_nanos()).ok()
    });
}

#[cfg(feature = "chrono")]
mod with_chrono {
    use chrono::{DateTime, TimeZone, Utc};

    use super::{Instant, NANOS, Value, at_nanos, from_value_by_view};

    impl<Zone: TimeZone<Offset: Sync>> crate::Expose for DateTime<Zone> {
        fn to_value(&self) -> Value<'_> {
            self.clone().into()
        }
    }

    impl<Zone: TimeZone> From<DateTime<Zone>> for Value<'_> {
        fn from(time: DateTime<Zone>) -> Self {
            at_nanos(
                i128::from(time.timestamp()) * NANOS + i128::from(time.timestamp_subsec_nanos()),
            )
        }
    }

    from_value_by_view!(DateTime<Utc>, "an instant", |view| {
        Instant::of(view).and_then(|at| DateTime::from_timestamp(at.seconds, at.nanos))
    });
}
