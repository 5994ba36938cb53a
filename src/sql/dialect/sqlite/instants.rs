//! Instants and date-times, which SQLite stores as text.

use spelguard_grammar::tree::CompareOp;

use crate::language::Instant;
use crate::sql::compare::{is_equality, relate};
use crate::sql::instants::{DAY, YEAR_10000};
use crate::sql::{Field, Predicate, Sql, Truth};

/// Compares `(seconds, nanoseconds)` pairs. "Not equal" is written as "less or greater": for text
/// that is no instant the seconds are null, and `<>` could still hold by the nanoseconds.
fn relate_pairs(op: CompareOp, left: &Sql, right: &Sql, fields: &[&Field<'_>]) -> Truth {
    if !is_equality(op) {
        return relate(op, left, right, fields);
    }
    let rows = |op| relate(op, left, right, fields).yes;
    let no = Predicate::any([rows(CompareOp::Lt), rows(CompareOp::Gt)]);
    Truth { yes: rows(CompareOp::Eq), no }.inverted_if(op == CompareOp::Ne)
}

pub(super) fn relate_columns(op: CompareOp, [one, other]: [&Field<'_>; 2]) -> Truth {
    relate_pairs(op, &pair_of(one), &pair_of(other), &[one, other])
}

/// The text as `(seconds, nanoseconds)`. SQLite's date functions round to the millisecond, so
/// the fraction is read apart. They give null if the zone moves the instant into the year
/// 10000, so the zone is then applied to the start of 1970, and that is added.
fn pair_of(field: &Field<'_>) -> Sql {
    let zone = Sql::of("ltrim(substr(#0, 20), '.0123456789')", &[&field.sql()]);
    let template = "(coalesce(unixepoch(substr(#0, 1, 19) || #1), \
                    unixepoch(substr(#0, 1, 19)) + unixepoch('1970-01-01 00:00:00' || #1)), \
                    round(CAST('0' || substr(#0, 20) AS REAL) * 1e9))";
    Sql::of(template, &[&field.sql(), &zone])
}

/// Compares the text with an instant. No index serves the exact test, so a rough one on
/// the bare text comes first: in any zone, the written date is within a day of that in UTC.
pub(super) fn with_instant(field: &Field<'_>, op: CompareOp, at: Instant) -> Truth {
    let pair = Sql::of("(#0, #1)", &[&Sql::param(at.seconds), &Sql::param(i64::from(at.nanos))]);
    let date = |days: i64| {
        let text = Instant::new(at.seconds + days * DAY, 0).to_string();
        Sql::param(String::from_iter(text.chars().take(10)))
    };
    let from = field.test("#0 >= #1", &[&date(-1)]);
    // As text, the year 10000 would sort before the others.
    let until = if at.seconds + 2 * DAY < YEAR_10000 {
        field.test("#0 < #1", &[&date(2)])
    } else {
        Predicate::Constant(true)
    };
    let Truth { yes, no } = relate_pairs(op, &pair_of(field), &pair, &[field]);
    match op {
        CompareOp::Eq => Truth { yes: Predicate::all([from, until, yes]), no },
        CompareOp::Ne => Truth { yes, no: Predicate::all([from, until, no]) },
        CompareOp::Lt | CompareOp::Le => Truth { yes: until.and(&yes), no: from.and(&no) },
        CompareOp::Gt | CompareOp::Ge => Truth { yes: from.and(&yes), no: until.and(&no) },
    }
}
