//! Comparing decimals exactly. SQLite has none, so there their digits are compared as text.

use spelguard_grammar::tree::CompareOp;

use super::cases::Field;
use super::columns::Kind;
use super::compare::{relate, relate_above, untranslatable};
use super::predicate::Truth;
use super::snippet::Sql;
use super::{Dialect, Param};
use crate::error::Result;
use crate::ops::compare::holds;
use crate::value::View;
use crate::value::decimal::Decimal;

/// A number's size as 29 digits before the point and 28 after, on the side of its sign. The other
/// side is all zeros.
struct Sides {
    positive: Sql,
    negative: Sql,
}

impl Sides {
    fn of_constant(decimal: Decimal) -> Self {
        let text = decimal.to_string();
        let size = text.trim_start_matches('-');
        let (whole, fraction) = size.split_once('.').unwrap_or((size, ""));
        let side = |is_its: bool| {
            let (whole, fraction) = if is_its { (whole, fraction) } else { ("", "") };
            Sql::from(Param::Text(format!("{whole:0>29}{fraction:0<28}")))
        };
        Self { positive: side(decimal.digits() > 0), negative: side(decimal.digits() < 0) }
    }

    fn of_column(field: &Field<'_>) -> Self {
        let (size, point) = field.size_and_point();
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
    fn relate(&self, op: CompareOp, other: &Self, fields: &[&Field<'_>]) -> Truth {
        let pair =
            |one: &Self, other: &Self| Sql::of("(#0, #1)", &[&one.positive, &other.negative]);
        relate(op, &pair(self, other), &pair(other, self), fields)
    }
}

impl Field<'_> {
    /// SQLite's text without its sign, and where the point is or would be.
    fn size_and_point(&self) -> (Sql, Sql) {
        let size = Sql::of("ltrim(#0, '-')", &[&self.sql()]);
        let point = Sql::of("instr(#0 || '.', '.')", &[&size]);
        (size, point)
    }

    /// The rows on which the column holds a number that a rule can read. PostgreSQL would take NaN
    /// for the greatest of all, and SQLite stores anything.
    pub fn is_decimal(&self) -> Truth {
        let (size, point) = self.size_and_point();
        let template = self.dialect.pick(
            "#0 BETWEEN -79228162514264337593543950335 AND 79228162514264337593543950335",
            "#1 GLOB '[0-9]*' AND #1 NOT GLOB '*[^0-9.]*' AND #1 NOT GLOB '*.*.*' \
             AND #0 NOT GLOB '--*' AND #2 <= 30 AND length(#1) - #2 <= 28 \
             AND (typeof(#0) <> 'real' OR CAST(#0 || '' AS REAL) = #0)",
        );
        let test = Sql::of(template, &[&self.sql(), &size, &point]);
        Truth { yes: self.test("(#1)", &[&test]), no: self.test("NOT (#1)", &[&test]) }
    }

    /// Compares a column of numbers with a number, where either is a decimal.
    pub fn with_decimal(&self, op: CompareOp, number: View<'_>) -> Result<Truth> {
        let decimal = Decimal::of(number).and_then(Result::ok);
        let decimal = decimal
            .ok_or_else(|| untranslatable("comparing a decimal with a float of so many digits"))?;
        let places = match (&self.column.kind, self.dialect) {
            (Kind::Decimal(None), Dialect::Postgres) => {
                let text = Sql::typed(Param::Text(decimal.to_string()), self.dialect);
                return Ok(relate(op, &self.sql(), &Sql::of("#0::numeric", &[&text]), &[self]));
            }
            (Kind::Decimal(None), Dialect::Sqlite) => {
                return Ok(Sides::of_column(self).relate(
                    op,
                    &Sides::of_constant(decimal),
                    &[self],
                ));
            }
            (Kind::Decimal(Some(places @ ..=28)), _) => *places,
            (Kind::Decimal(_), _) => {
                return Err(untranslatable("a decimal of more than 28 places"));
            }
            (Kind::Integer, _) => 0,
            _ => return Err(untranslatable("comparing a column of floats with a decimal")),
        };
        let floor = decimal
            .floor(places)
            .and_then(|(floor, is_all)| Some((floor.try_into().ok()?, is_all)));
        Ok(match floor {
            Some((floor, true)) => self.with_param(op, Param::Integer(floor)),
            Some((floor, false)) => {
                relate_above(op, |op| self.with_param(op, Param::Integer(floor)))
            }
            // It lies beyond every integer, on the side of its sign.
            None => Truth::constant(holds(op, 0.cmp(&decimal.digits()))),
        })
    }

    /// Compares two columns of numbers, of which one or both are decimals.
    pub fn with_decimal_field(&self, op: CompareOp, other: &Self) -> Result<Truth> {
        let fields = [self, other];
        match (&self.column.kind, &other.column.kind) {
            (Kind::Decimal(None) | Kind::Integer, Kind::Decimal(None) | Kind::Integer) => {
                if self.dialect == Dialect::Sqlite {
                    return Ok(Sides::of_column(self).relate(
                        op,
                        &Sides::of_column(other),
                        &fields,
                    ));
                }
            }
            (own, others) if own == others => {}
            _ => {
                return Err(untranslatable(
                    "comparing a decimal with a number that is stored in another way",
                ));
            }
        }
        Ok(relate(op, &self.sql(), &other.sql(), &fields))
    }
}
