//! Decimals. SQLite has none, so their digits are compared as text.

use spelguard_grammar::tree::CompareOp;

use crate::language::Decimal;
use crate::sql::compare::relate;
use crate::sql::{Field, Sql, Truth};

/// A number's size as 29 digits before the point and 28 after, on the side of its sign. The other
/// side is all zeros.
pub(super) struct Sides {
    positive: Sql,
    negative: Sql,
}

impl Sides {
    pub fn of_constant(decimal: Decimal) -> Self {
        let text = decimal.to_string();
        let size = text.trim_start_matches('-');
        let (whole, fraction) = size.split_once('.').unwrap_or((size, ""));
        let side = |is_its: bool| {
            let (whole, fraction) = if is_its { (whole, fraction) } else { ("", "") };
            Sql::param(format!("{whole:0>29}{fraction:0<28}"))
        };
        Self { positive: side(decimal.digits() > 0), negative: side(decimal.digits() < 0) }
    }

    pub fn of(field: &Field<'_>) -> Self {
        let (size, point) = size_and_point(&field.sql());
        let zeros = Sql::raw(format!("'{:029}'", 0));
        let digits = Sql::of(
            "substr(#2 || substr(#0, 1, #1 - 1), -29) || substr(substr(#0, #1 + 1) || #2, 1, 28)",
            &[&size, &point, &zeros],
        );
        let none = Sql::raw(format!("'{:057}'", 0));
        let side = |template| Sql::of(template, &[&field.sql(), &digits, &none]);
        Self {
            positive: side("CASE WHEN #0 GLOB '-*' THEN #2 ELSE #1 END"),
            negative: side("CASE WHEN #0 GLOB '-*' THEN #1 ELSE #2 END"),
        }
    }

    /// The negative sides change places, since there the greater size is the lesser number.
    pub fn relate(&self, op: CompareOp, other: &Self, fields: &[&Field<'_>]) -> Truth {
        let pair =
            |one: &Self, other: &Self| Sql::of("(#0, #1)", &[&one.positive, &other.negative]);
        relate(op, &pair(self, other), &pair(other, self), fields)
    }
}

/// The text without its sign, and where the point is or would be.
fn size_and_point(column: &Sql) -> (Sql, Sql) {
    let size = Sql::of("ltrim(#0, '-')", &[column]);
    let point = Sql::of("instr(#0 || '.', '.')", &[&size]);
    (size, point)
}

/// SQLite stores anything.
pub(super) fn is_decimal(column: &Sql) -> Sql {
    let (size, point) = size_and_point(column);
    let template = "#1 GLOB '[0-9]*' AND #1 NOT GLOB '*[^0-9.]*' AND #1 NOT GLOB '*.*.*' \
                    AND #0 NOT GLOB '--*' AND #2 <= 30 AND length(#1) - #2 <= 28 \
                    AND (typeof(#0) <> 'real' OR CAST(#0 || '' AS REAL) = #0)";
    Sql::of(template, &[column, &size, &point])
}
