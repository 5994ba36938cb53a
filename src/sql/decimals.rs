//! Comparing decimals exactly.

use spelguard_grammar::tree::CompareOp;

use super::Param;
use super::cases::Field;
use super::columns::Kind;
use super::compare::{relate, relate_above, untranslatable};
use super::predicate::Truth;
use crate::error::Result;
use crate::language::ops::compare::holds;
use crate::language::value::View;
use crate::language::value::decimal::Decimal;

impl Field<'_> {
    /// The rows on which the column holds a number that a rule can read.
    pub fn is_decimal(&self) -> Truth {
        self.whether(&self.syntax.is_decimal(&self.sql()))
    }

    /// Compares a column of numbers with a number, where either is a decimal.
    pub fn with_decimal(&self, op: CompareOp, number: View<'_>) -> Result<Truth> {
        let decimal = Decimal::of(number).and_then(Result::ok);
        let decimal = decimal
            .ok_or_else(|| untranslatable("comparing a decimal with a float of so many digits"))?;
        let places = match &self.column.kind {
            Kind::Decimal(None) => return Ok(self.syntax.with_decimal(self, op, decimal)),
            Kind::Decimal(Some(places @ ..=28)) => *places,
            Kind::Decimal(_) => return Err(untranslatable("a decimal of more than 28 places")),
            Kind::Integer => 0,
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
        match (&self.column.kind, &other.column.kind) {
            (Kind::Decimal(None) | Kind::Integer, Kind::Decimal(None) | Kind::Integer) => {
                Ok(self.syntax.relate_decimals(op, [self, other]))
            }
            (own, others) if own == others => {
                Ok(relate(op, &self.sql(), &other.sql(), &[self, other]))
            }
            _ => Err(untranslatable(
                "comparing a decimal with a number that is stored in another way",
            )),
        }
    }
}
