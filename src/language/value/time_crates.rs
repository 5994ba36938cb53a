//! The times and durations of std, chrono, time and jiff.

use std::time::{Duration, SystemTime};

use super::Value;
use super::from_value::from_value_by_view;
use super::scalars::expose_by_value;
use super::time::{Time, system_nanos};

/// Converts a type both ways, through nanoseconds since 1970.
macro_rules! by_nanos {
    ($type:ty as $kind:ident, |$this:ident| $to:expr, |$at:ident| $from:expr) => {
        by_nanos!($type as $kind: $kind, |$this| $to, |$at| $from);
    };
    ($type:ty as $kind:ident: $name:ident, |$this:ident| $to:expr, |$at:ident| $from:expr) => {
        expose_by_value!($type as $name, |$this| {
            let unusable = Value::unusable("a date or duration this large");
            Time::$kind.at_nanos($to).unwrap_or(unusable)
        });
        from_value_by_view!($type as $name, Time::$kind.describe(), |view| {
            let $at = Time::$kind.read(view)?;
            $from
        });
    };
}

by_nanos!(SystemTime as Instant, |this| system_nanos(this), |at| at.to_system_time());
expose_by_value!(Duration as Duration, |this| {
    // `Duration::MAX` often stands for "no limit", and has no value here.
    let unusable = Value::unusable("a duration this long");
    Time::Duration.at_nanos(this.as_nanos().cast_signed()).unwrap_or(unusable)
});
from_value_by_view!(Duration as Duration, "a duration that is not negative", |view| {
    let length = Time::Duration.read(view)?;
    Some(Duration::new(length.seconds.try_into().ok()?, length.nanos))
});

#[cfg(feature = "chrono")]
mod with_chrono {
    use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, TimeZone, Utc};

    use super::*;
    use crate::language::{Expose, NANOS, Type, Types, civil_nanos};

    impl<Zone: TimeZone<Offset: Sync>> Expose for DateTime<Zone> {
        fn to_value(&self) -> Value<'_> {
            self.clone().into()
        }

        fn exposed_type(_: &mut Types) -> Type {
            Type::Instant
        }
    }

    impl<Zone: TimeZone> From<DateTime<Zone>> for Value<'_> {
        fn from(time: DateTime<Zone>) -> Self {
            let unusable = Value::unusable("an instant this far from 1970");
            Time::Instant.at_nanos(civil_nanos(time.naive_utc())).unwrap_or(unusable)
        }
    }

    from_value_by_view!(DateTime<Utc> as Instant, "an instant", |view| {
        Some(Time::Instant.read(view)?.civil()?.and_utc())
    });
    by_nanos!(NaiveDate as Date, |this| civil_nanos(this.into()), |at| Some(at.civil()?.date()));
    by_nanos!(NaiveDateTime as DateTime, |this| civil_nanos(this), |at| at.civil());
    by_nanos!(NaiveTime as OfDay: TimeOfDay, |this| civil_nanos(NaiveDate::default().and_time(this)), |at| Some(at.civil()?.time()));
    by_nanos!(
        TimeDelta as Duration,
        |this| i128::from(this.num_seconds()) * NANOS + i128::from(this.subsec_nanos()),
        |length| TimeDelta::new(length.seconds, length.nanos)
    );
}

#[cfg(feature = "time")]
mod with_time {
    use time::{Date, Duration, OffsetDateTime, PrimitiveDateTime, UtcDateTime};

    use super::*;

    expose_by_value!(UtcDateTime as Instant, |this| OffsetDateTime::from(this).into());
    by_nanos!(OffsetDateTime as Instant, |this| this.unix_timestamp_nanos(), |at| {
        OffsetDateTime::from_unix_timestamp_nanos(at.to_nanos()).ok()
    });
    by_nanos!(Date as Date, |this| this.midnight().assume_utc().unix_timestamp_nanos(), |at| {
        OffsetDateTime::from_unix_timestamp(at.seconds).ok().map(OffsetDateTime::date)
    });
    by_nanos!(
        PrimitiveDateTime as DateTime,
        |this| this.assume_utc().unix_timestamp_nanos(),
        |at| {
            let time = OffsetDateTime::from_unix_timestamp_nanos(at.to_nanos()).ok()?;
            Some(PrimitiveDateTime::new(time.date(), time.time()))
        }
    );
    by_nanos!(time::Time as OfDay: TimeOfDay, |this| (this - time::Time::MIDNIGHT).whole_nanoseconds(), |at| {
        OffsetDateTime::from_unix_timestamp_nanos(at.to_nanos()).ok().map(OffsetDateTime::time)
    });
    by_nanos!(Duration as Duration, |this| this.whole_nanoseconds(), |length| {
        Duration::seconds(length.seconds).checked_add(Duration::nanoseconds(length.nanos.into()))
    });
}

#[cfg(feature = "jiff")]
mod with_jiff {
    use jiff::civil::{Date, DateTime, date};
    use jiff::{SignedDuration, Timestamp, ZonedDateTime};

    use super::*;
    use crate::language::{Expose, Instant, Type, Types};

    const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

    fn signed(length: Instant) -> Option<SignedDuration> {
        let fraction = SignedDuration::from_nanos(length.nanos.into());
        SignedDuration::from_secs(length.seconds).checked_add(fraction)
    }

    impl Expose for ZonedDateTime {
        fn to_value(&self) -> Value<'_> {
            self.timestamp().into()
        }

        fn exposed_type(_: &mut Types) -> Type {
            Type::Instant
        }
    }

    by_nanos!(Timestamp as Instant, |this| this.as_nanosecond(), |at| {
        Timestamp::from_nanosecond(at.to_nanos()).ok()
    });
    by_nanos!(Date as Date, |this| this.duration_since(EPOCH.date()).as_nanos(), |at| {
        EPOCH.checked_add(signed(at)?).ok().map(|time| time.date())
    });
    by_nanos!(DateTime as DateTime, |this| this.duration_since(EPOCH).as_nanos(), |at| {
        EPOCH.checked_add(signed(at)?).ok()
    });
    by_nanos!(jiff::civil::Time as OfDay: TimeOfDay, |this| this.duration_since(EPOCH.time()).as_nanos(), |at| {
        EPOCH.checked_add(signed(at)?).ok().map(|time| time.time())
    });
    by_nanos!(SignedDuration as Duration, |this| this.as_nanos(), |length| signed(length));
}
