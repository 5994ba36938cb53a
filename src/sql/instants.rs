//! Comparing instants, dates, date-times and durations to the nanosecond, however they are stored.

use spelguard_grammar::tree::CompareOp;

use super::cases::Field;
use super::columns::Kind;
use super::compare::{is_equality, relate, relate_above, untranslatable};
use super::postgres_type::PostgresType;
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use super::{Dialect, Param};
use crate::error::Result;
use crate::value::instant::Instant;
use crate::value::time::Time;

const DAY: i64 = 86_400;

/// The starts of the years 1 and 10000, in seconds since 1970.
const YEAR_1: i64 = -62_135_596_800;
const YEAR_10000: i64 = 253_402_300_800;

/// The years 1 to 9999 in any time zone.
const RANGE: std::ops::Range<i64> = YEAR_1 - DAY..YEAR_10000 + DAY;

/// Compares `(seconds, nanoseconds)` pairs. "Not equal" is written as "less or greater": for text
/// that is no instant the seconds are null, and `<>` could still hold by the nanoseconds.
pub(super) fn relate_pairs(op: CompareOp, left: &Sql, right: &Sql, fields: &[&Field<'_>]) -> Truth {
    if !is_equality(op) {
        return relate(op, left, right, fields);
    }
    let rows = |op| relate(op, left, right, fields).yes;
    let no = Predicate::any([rows(CompareOp::Lt), rows(CompareOp::Gt)]);
    Truth { yes: rows(CompareOp::Eq), no }.inverted_if(op == CompareOp::Ne)
}

/// PostgreSQL has no year 0, and calls it 1 BC.
fn postgres_text(at: Instant) -> String {
    let text = at.to_string();
    text.strip_prefix("0000").map(|rest| format!("0001{rest} BC")).unwrap_or(text)
}

impl Field<'_> {
    pub fn is_zoneless(&self) -> bool {
        self.postgres_type == Some(PostgresType::Timestamp) || self.column.kind == Kind::DateTime
    }

    /// SQLite's text as `(seconds, nanoseconds)`. Its date functions round to the millisecond, so
    /// the fraction is read apart. They give null if the zone moves the instant into the year
    /// 10000, so the zone is then applied to the start of 1970, and that is added.
    pub fn instant_pair(&self) -> Sql {
        let zone = Sql::of("ltrim(substr(#0, 20), '.0123456789')", &[&self.sql()]);
        let template = "(coalesce(unixepoch(substr(#0, 1, 19) || #1), \
                        unixepoch(substr(#0, 1, 19)) + unixepoch('1970-01-01 00:00:00' || #1)), \
                        round(CAST('0' || substr(#0, 20) AS REAL) * 1e9))";
        Sql::of(template, &[&self.sql(), &zone])
    }

    /// If the column is an integer, `unit` is the length of its unit in nanoseconds.
    pub fn with_instant(&self, op: CompareOp, at: Instant, unit: Option<i64>) -> Result<Truth> {
        let kind = self.column.kind.time().map_or(Time::Instant, |(kind, _)| kind);
        let (range, beyond) = match kind {
            Time::Duration => (-YEAR_10000..YEAR_10000, "of more than 8,000 years"),
            Time::Date => (YEAR_1..YEAR_10000, "outside the years 1 to 9999"),
            Time::Instant | Time::DateTime => (RANGE, "outside the years 1 to 9999"),
        };
        if !range.contains(&at.seconds) {
            return Err(untranslatable(format_args!("{} {beyond}", kind.describe())));
        }
        let cast = |text, template| {
            let text = Sql::typed(Param::Text(text), self.dialect);
            Sql::of(template, &[&text])
        };
        // PostgreSQL keeps microseconds.
        let step = unit.unwrap_or(self.dialect.pick(1_000, 1));
        let floor = Instant { nanos: at.nanos - at.nanos % step as u32, ..at };
        let with_floor = |op| match (unit, self.dialect) {
            (Some(unit), _) => self.with_param(
                op,
                Param::Integer(at.seconds * (1_000_000_000 / unit) + i64::from(at.nanos) / unit),
            ),
            _ if kind == Time::Date => relate(
                op,
                &self.sql(),
                &cast(kind.text(at), self.dialect.pick("#0::date", "#0")),
                &[self],
            ),
            _ if kind == Time::Duration => {
                let (days, seconds) = (at.seconds.div_euclid(DAY), at.seconds.rem_euclid(DAY));
                // Each part has its sign, or one `IntervalStyle` would give the first to all.
                let text = format!("{days:+} days +{seconds}.{:06} seconds", at.nanos / 1_000);
                relate(op, &self.sql(), &cast(text, "#0::interval"), &[self])
            }
            (None, Dialect::Postgres) => {
                let template = if self.is_zoneless() { "#0::timestamp" } else { "#0::timestamptz" };
                relate(op, &self.sql(), &cast(postgres_text(floor), template), &[self])
            }
            (None, Dialect::Sqlite) => self.with_written_instant(op, at),
        };
        Ok(if floor == at { with_floor(op) } else { relate_above(op, with_floor) })
    }

    /// Compares SQLite's text with an instant. No index serves the exact test, so a rough one on
    /// the bare text comes first: in any zone, the written date is within a day of that in UTC.
    fn with_written_instant(&self, op: CompareOp, at: Instant) -> Truth {
        let pair = Sql::of(
            "(#0, #1)",
            &[&Param::Integer(at.seconds).into(), &Param::Integer(at.nanos.into()).into()],
        );
        let date = |days: i64| {
            let text = Instant { seconds: at.seconds + days * DAY, nanos: 0 }.to_string();
            Sql::from(Param::Text(text.chars().take(10).collect()))
        };
        let from = self.test("#0 >= #1", &[&date(-1)]);
        // As text, the year 10000 would sort before the others.
        let until = if at.seconds + 2 * DAY < YEAR_10000 {
            self.test("#0 < #1", &[&date(2)])
        } else {
            Predicate::Constant(true)
        };
        let Truth { yes, no } = relate_pairs(op, &self.instant_pair(), &pair, &[self]);
        match op {
            CompareOp::Eq => Truth { yes: Predicate::all([from, until, yes]), no },
            CompareOp::Ne => Truth { yes, no: Predicate::all([from, until, no]) },
            CompareOp::Lt | CompareOp::Le => Truth { yes: until.and(&yes), no: from.and(&no) },
            CompareOp::Gt | CompareOp::Ge => Truth { yes: from.and(&yes), no: until.and(&no) },
        }
    }
}
