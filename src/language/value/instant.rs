//! One form for the instants of every time library, so that they compare with each other.

use std::fmt;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Datelike};

use super::from_value::from_value_by_view;
use super::scalars::expose_by_value;
use super::{Value, View};

pub(crate) const NANOS: i128 = 1_000_000_000;
/// The calendar repeats every 400 years, which have this many seconds.
const CYCLE: i64 = 146_097 * 86_400;

/// Seconds since 1970 in UTC, rounded down, and the nanoseconds after them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Instant {
    pub seconds: i64,
    pub nanos: u32,
}

impl Instant {
    pub fn from_nanos(nanos: i128) -> Option<Self> {
        let seconds = nanos.div_euclid(NANOS).try_into().ok()?;
        Some(Self { seconds, nanos: nanos.rem_euclid(NANOS).try_into().ok()? })
    }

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

    /// chrono also reads leap seconds, and drops decimals after the ninth. Either would make two
    /// different instants equal.
    fn parse(text: &str) -> Option<Self> {
        let time = DateTime::parse_from_rfc3339(text).ok()?;
        let decimals =
            text.bytes().skip_while(|byte| *byte != b'.').skip(1).take_while(u8::is_ascii_digit);
        let nanos = time.timestamp_subsec_nanos();
        (decimals.count() <= 9 && i128::from(nanos) < NANOS)
            .then(|| Self { seconds: time.timestamp(), nanos })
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
        // A `SystemTime` can lie beyond chrono's years, so whole cycles are counted apart.
        let time = DateTime::from_timestamp(self.seconds % CYCLE, self.nanos).ok_or(fmt::Error)?;
        let year = i64::from(time.year()) + self.seconds / CYCLE * 400;
        write!(f, "{year:04}{}", time.format("-%m-%dT%H:%M:%S%.fZ"))
    }
}

fn at_nanos(nanos: i128) -> Value<'static> {
    let instant = Instant::from_nanos(nanos);
    Value::plain(instant.map_or(View::unusable("an instant this far from 1970"), View::Instant))
}

pub(crate) fn system_nanos(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos().cast_signed(),
        Err(before) => -before.duration().as_nanos().cast_signed(),
    }
}

expose_by_value!(SystemTime as Instant, |this| at_nanos(system_nanos(this)));
from_value_by_view!(SystemTime as Instant, "an instant", |view| Instant::of(view)?
    .to_system_time());

#[cfg(feature = "jiff")]
mod with_jiff {
    use jiff::{Timestamp, ZonedDateTime};

    use super::{Instant, Value, at_nanos, expose_by_value, from_value_by_view};

    expose_by_value!(Timestamp as Instant, |this| at_nanos(this.as_nanosecond()));
    from_value_by_view!(Timestamp as Instant, "an instant", |view| {
        Timestamp::from_nanosecond(Instant::of(view)?.to_nanos()).ok()
    });

    impl crate::Expose for ZonedDateTime {
        fn to_value(&self) -> Value<'_> {
            self.timestamp().into()
        }

        fn exposed_type(_: &mut crate::language::value::Types) -> crate::language::value::Type {
            crate::language::value::Type::Instant
        }
    }
}

#[cfg(feature = "time")]
mod with_time {
    use time::{OffsetDateTime, UtcDateTime};

    use super::{Instant, at_nanos, expose_by_value, from_value_by_view};

    expose_by_value!(OffsetDateTime as Instant, |this| at_nanos(this.unix_timestamp_nanos()));
    expose_by_value!(UtcDateTime as Instant, |this| at_nanos(this.unix_timestamp_nanos()));
    from_value_by_view!(OffsetDateTime as Instant, "an instant", |view| {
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

        fn exposed_type(_: &mut crate::language::value::Types) -> crate::language::value::Type {
            crate::language::value::Type::Instant
        }
    }

    impl<Zone: TimeZone> From<DateTime<Zone>> for Value<'_> {
        fn from(time: DateTime<Zone>) -> Self {
            at_nanos(
                i128::from(time.timestamp()) * NANOS + i128::from(time.timestamp_subsec_nanos()),
            )
        }
    }

    from_value_by_view!(DateTime<Utc> as Instant, "an instant", |view| {
        Instant::of(view).and_then(|at| DateTime::from_timestamp(at.seconds, at.nanos))
    });
}
