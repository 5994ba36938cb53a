//! Comparing instants, dates, date-times and durations to the nanosecond, however they are stored.

use spelguard_grammar::tree::CompareOp;

use super::compare::relate_above;
use super::postgres_type::PostgresType;
use super::{Field, Kind, Truth, untranslatable};
use crate::error::Result;
use crate::language::{Instant, Time};

pub(super) const DAY: i64 = 86_400;

/// The starts of the years 1 and 10000, in seconds since 1970.
pub(super) const YEAR_1: i64 = -62_135_596_800;
pub(super) const YEAR_10000: i64 = 253_402_300_800;

/// The years 1 to 9999 in any time zone.
const RANGE: std::ops::Range<i64> = YEAR_1 - DAY..YEAR_10000 + DAY;

impl Field<'_> {
    pub fn is_zoneless(&self) -> bool {
        self.postgres_type == Some(PostgresType::Usual(Kind::DateTime))
            || self.column.kind == Kind::DateTime
    }

    /// If the column is an integer, `unit` is the length of its unit in nanoseconds.
    pub fn with_instant(&self, op: CompareOp, at: Instant, unit: Option<i64>) -> Result<Truth> {
        let kind = self.column.kind.time().map_or(Time::Instant, |(kind, _)| kind);
        let (range, beyond) = match kind {
            Time::Duration => (-YEAR_10000..YEAR_10000, "of more than 8,000 years"),
            Time::Date => (YEAR_1..YEAR_10000, "outside the years 1 to 9999"),
            Time::Instant | Time::DateTime | Time::OfDay => (RANGE, "outside the years 1 to 9999"),
        };
        if !range.contains(&at.seconds) {
            return Err(untranslatable(format_args!("{} {beyond}", kind.describe())));
        }
        let step = unit.unwrap_or(self.syntax.tick);
        let floor = Instant { nanos: at.nanos - at.nanos % step as u32, ..at };
        let with_floor = |op| match unit {
            Some(unit) => self
                .with_param(op, at.seconds * (1_000_000_000 / unit) + i64::from(at.nanos) / unit),
            None => (self.syntax.with_time)(self, op, kind, floor),
        };
        Ok(if floor == at { with_floor(op) } else { relate_above(op, with_floor) })
    }
}
