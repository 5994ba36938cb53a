//! Sets an engine's clock and time zone.

use std::sync::Arc;
use std::time::SystemTime;

use super::EngineBuilder;

impl EngineBuilder {
    /// Replaces the system's clock, as a test would. A decision or a whole filter reads it at most
    /// once, and only if the rule asks for the time.
    ///
    /// ```
    /// use std::time::UNIX_EPOCH;
    ///
    /// use spelguard::{Context, Engine};
    ///
    /// let engine = Engine::builder().clock(|| UNIX_EPOCH).build()?;
    /// let rule = engine.compile("T(java.time.LocalDate).now() == '1970-01-01'")?;
    /// assert!(rule.allows(&Context::default())?);
    /// # Ok::<(), spelguard::Error>(())
    /// ```
    pub fn clock(mut self, now: impl Fn() -> SystemTime + Send + Sync + 'static) -> Self {
        self.clock.source = Some(Arc::new(now));
        self
    }

    /// Sets the zone in which the clock and other instants have a date and an hour. The default is
    /// UTC. With that crate's feature, it takes any `chrono::TimeZone`, such as those of
    /// `chrono-tz`, a `jiff::tz::TimeZone` or a `time::UtcOffset`.
    pub fn time_zone<Library>(mut self, zone: impl Zone<Library>) -> Self {
        self.clock.zone = Some(Arc::new(move |seconds| zone.offset_at(seconds)));
        self
    }
}

/// A time zone. `Library` only keeps the implementations apart.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no time zone",
    note = "turn on the feature `chrono`, `jiff` or `time`, and pass a zone of that crate"
)]
pub trait Zone<Library>: Send + Sync + 'static {
    /// The seconds by which it is ahead of UTC, at so many seconds since 1970.
    fn offset_at(&self, seconds: i64) -> Option<i32>;
}

#[cfg(feature = "chrono")]
impl<Z: chrono::TimeZone + Send + Sync + 'static> Zone<chrono::Utc> for Z {
    fn offset_at(&self, seconds: i64) -> Option<i32> {
        let at = chrono::DateTime::from_timestamp(seconds, 0)?.naive_utc();
        Some(chrono::Offset::fix(&self.offset_from_utc_datetime(&at)).local_minus_utc())
    }
}

#[cfg(feature = "jiff")]
impl Zone<Self> for jiff::tz::TimeZone {
    fn offset_at(&self, seconds: i64) -> Option<i32> {
        Some(self.to_offset(jiff::Timestamp::from_second(seconds).ok()?).seconds())
    }
}

#[cfg(feature = "time")]
impl Zone<Self> for time::UtcOffset {
    fn offset_at(&self, _seconds: i64) -> Option<i32> {
        Some(self.whole_seconds())
    }
}
