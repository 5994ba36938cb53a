//! An engine's clock and zone.
//!
//! An operator that needs the time takes [`Node::now`](crate::language::compile::Node::now) as an operand.
//! The evaluator then sees to it that a decision, its replay and a whole filter share one reading.

use std::sync::Arc;
use std::time::SystemTime;

use crate::error::{Error, Result};
use crate::language::{Instant, system_nanos};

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

    /// The date-time that it is in the zone.
    pub fn local(&self, at: Instant) -> Option<Instant> {
        let offset = self.zone.as_ref().map_or(Some(0), |zone| zone(at.seconds))?;
        Some(Instant { seconds: at.seconds.checked_add(offset.into())?, ..at })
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
