//! Comparing instants to the nanosecond, however they are stored.

use spelguard_grammar::tree::CompareOp;

use super::cases::Field;
use super::compare::{is_equality, relate, relate_above, untranslatable};
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use super::{Dialect, Param};
use crate::error::Result;
use crate::value::instant::Instant;

const DAY: i64 = 86_400;

/// A few days inside the years 1 to 9999, which both databases read and sort as text.
const RANGE: std::ops::Range<i64> = -62_135_000_000..253_402_000_000;

/// Compares pairs of seconds and nanoseconds. `<>` could hold where the seconds are null.
pub(super) fn relate_rows(op: CompareOp, left: &Sql, right: &Sql, fields: &[&Field<'_>]) -> Truth {
    if !is_equality(op) {
        return relate(op, left, right, fields);
    }
    let rows = |op| relate(op, left, right, fields).yes;
    let no = Predicate::any([rows(CompareOp::Lt), rows(CompareOp::Gt)]);
    Truth { yes: rows(CompareOp::Eq), no }.inverted_if(op == CompareOp::Ne)
}

impl Field<'_> {
    /// SQLite's own functions round to the millisecond, so the fraction is read apart.
    pub fn instant_row(&self) -> Sql {
        let template = "(unixepoch(substr(#0, 1, 19) || ltrim(substr(#0, 20), '.0123456789')), \
                        round(CAST('0' || substr(#0, 20) AS REAL) * 1e9))";
        Sql::of(template, &[&self.sql()])
    }

    /// `unit` is the nanoseconds that a stored integer counts.
    pub fn with_instant(&self, op: CompareOp, at: Instant, unit: Option<i64>) -> Result<Truth> {
        if !RANGE.contains(&at.seconds) {
            return Err(untranslatable("an instant outside the years 1 to 9999"));
        }
        let step = unit.unwrap_or(self.dialect.pick(1_000, 1));
        let floor = Instant { nanos: at.nanos - at.nanos % step as u32, ..at };
        let with_floor = |op| match (unit, self.dialect) {
            (Some(unit), _) => self.with_param(
                op,
                Param::Integer(at.seconds * (1_000_000_000 / unit) + i64::from(at.nanos) / unit),
            ),
            (None, Dialect::Postgres) => {
                let is_zoneless = self
                    .column
                    .sql_type
                    .as_deref()
                    .is_some_and(|it| it.eq_ignore_ascii_case("timestamp"));
                let text = Sql::typed(Param::Text(floor.to_string()), self.dialect);
                relate(
                    op,
                    &self.sql(),
                    &Sql::of(
                        if is_zoneless { "#0::timestamp" } else { "#0::timestamptz" },
                        &[&text],
                    ),
                    &[self],
                )
            }
            (None, Dialect::Sqlite) => self.with_written_instant(op, at),
        };
        Ok(if floor == at { with_floor(op) } else { relate_above(op, with_floor) })
    }

    /// The text's date is within a day of the instant's, whatever its zone. An index can find that.
    fn with_written_instant(&self, op: CompareOp, at: Instant) -> Truth {
        let pair = Sql::of(
            "(#0, #1)",
            &[&Param::Integer(at.seconds).into(), &Param::Integer(at.nanos.into()).into()],
        );
        let date = |days: i64| {
            let text = Instant { seconds: at.seconds + days * DAY, nanos: 0 }.to_string();
            Sql::from(Param::Text(text.chars().take(10).collect()))
        };
        let (from, until) =
            (self.test("#0 >= #1", &[&date(-1)]), self.test("#0 < #1", &[&date(2)]));
        let Truth { yes, no } = relate_rows(op, &self.instant_row(), &pair, &[self]);
        match op {
            CompareOp::Eq => Truth { yes: Predicate::all([from, until, yes]), no },
            CompareOp::Ne => Truth { yes, no: Predicate::all([from, until, no]) },
            CompareOp::Lt | CompareOp::Le => Truth { yes: until.and(&yes), no: from.and(&no) },
            CompareOp::Gt | CompareOp::Ge => Truth { yes: from.and(&yes), no: until.and(&no) },
        }
    }
}
