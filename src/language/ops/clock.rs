//! An engine's clock and zone.
//!
//! An operator that needs the time takes [`Node::now`](crate::language::compile::Node::now) as an operand.
//! The evaluator then sees to it that a decision, its replay and a whole filter share one reading.

use std::sync::Arc;
use std::time::SystemTime;

use crate::error::{Error, Result};
use crate::language::{Instant, Zone, system_nanos};

/// Where there is none, the standard library panics when it is asked for the time.
pub(crate) const HAS_SYSTEM_CLOCK: bool = !cfg!(all(target_family = "wasm", target_os = "unknown"));

/// The seconds by which a zone is ahead of UTC at so many seconds since 1970.
type Offset = dyn Fn(i64) -> Option<i32> + Send + Sync;

/// Those of a zone in January and in July, which tell most zones apart.
pub(crate) type Offsets = [i32; 2];

#[derive(Clone, Default)]
pub(crate) struct Clock {
    pub source: Option<Arc<dyn Fn() -> SystemTime + Send + Sync>>,
    pub zone: Option<Arc<Offset>>,
}

impl Clock {
    /// A new reading.
    pub fn read(&self) -> Result<Instant> {
        if self.source.is_none() && !HAS_SYSTEM_CLOCK {
            return Err(Error::eval("this platform has no clock")
                .advise("give the engine one with `EngineBuilder::clock`"));
        }
        let nanos = system_nanos(self.source.as_ref().map_or_else(SystemTime::now, |now| now()));
        Instant::from_nanos(nanos)
            .filter(|at| Reading::of(*at).get().is_some())
            .ok_or_else(|| Error::eval("the clock is outside the years 1678 to 2261"))
    }

    pub fn offsets(&self) -> Offsets {
        const IN_2030: [i64; 2] = [1_894_665_600, 1_910_304_000];
        IN_2030.map(|at| self.zone.as_ref().and_then(|zone| zone(at)).unwrap_or(0))
    }

    fn offset(&self, zone: Zone, seconds: i64) -> Option<i64> {
        match (zone, &self.zone) {
            (Zone::NONE, Some(own)) => own(seconds),
            (Zone::NONE, None) => {
                crate::language::value::gaps::note("zone", "");
                Some(0)
            }
            _ => zone.offset(seconds),
        }
        .map(i64::from)
    }

    /// The date-time that it is in its own zone or, without one, in the engine's.
    pub fn local(&self, at: Instant) -> Option<Instant> {
        Some(Instant::new(at.seconds.checked_add(self.offset(at.zone, at.seconds)?)?, at.nanos))
    }

    /// The instant at which clocks in the zone show a date-time, as Java finds it. One that they skip
    /// is moved on by the gap. One that they show twice has the offset of `from` if it can, and is
    /// otherwise the earlier.
    pub fn instant(&self, local: Instant, zone: Zone, from: Option<Instant>) -> Option<Instant> {
        const DAY: i64 = 86_400;
        let near = |seconds: i64| self.offset(zone, local.seconds.checked_add(seconds)?);
        let (before, after) = (near(-DAY)?, near(DAY)?);
        let wanted = from.and_then(|it| self.offset(zone, it.seconds));
        let fitting = wanted.into_iter().chain([before, after]).find(|it| near(-it) == Some(*it));
        Some(Instant {
            seconds: local.seconds.checked_sub(fitting.unwrap_or(before))?,
            nanos: local.nanos,
            zone,
        })
    }
}

/// What the clock said, if it was asked. It is one word, since every decision sets one up.
#[derive(Clone, Copy)]
pub(crate) struct Reading(i64);

impl Reading {
    pub const NONE: Self = Self(i64::MIN);

    pub fn of(at: Instant) -> Self {
        at.to_nanos().try_into().map_or(Self::NONE, Self)
    }

    pub fn get(self) -> Option<Instant> {
        Instant::from_nanos(self.0.into()).filter(|_| self.0 != Self::NONE.0)
    }
}
