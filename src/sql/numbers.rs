//! Comparing decimals exactly, and floats of 64 bits or of 32.
//!
//! Rules read an `f32` by its shortest digits, so `0.1_f32` equals `0.1`. A database widens it to
//! 0.100000001…, which does not.

use spelguard_grammar::tree::CompareOp;

use super::compare::{relate, relate_above, relate_columns};
use super::postgres_type::PostgresType;
use super::{Field, Kind, Predicate, Sql, Truth, untranslatable};
use crate::error::Result;
use crate::language::ops::compare::holds;
use crate::language::{Decimal, Value, View};

impl Field<'_> {
    /// Whether the column holds `f32`s. `None` if only the database can tell.
    fn is_float32(&self) -> Option<bool> {
        match &self.postgres_type {
            _ if self.column.kind != Kind::Float => Some(false),
            _ if self.column.is_float32 => Some(true),
            None if self.syntax.is_float32.is_some() => None,
            known => Some(*known == Some(PostgresType::Real)),
        }
    }

    /// The rows on which the column holds `value` as an `f32`.
    fn holds_float32(&self, value: f32) -> Truth {
        let is_float32 = match (self.is_float32(), self.syntax.is_float32) {
            (None, Some(templates)) => Truth::of(templates, &[&self.sql()], &[self]),
            (known, _) => Truth::constant(known == Some(true)),
        };
        Truth::all([is_float32, self.with_param(CompareOp::Eq, f64::from(value))])
    }

    /// The two readings of an `f32` differ so little that they can give different answers only
    /// right next to the constant. Those values are tested apart, so an index still serves.
    pub fn with_float(&self, op: CompareOp, constant: f64) -> Truth {
        let answer = |value: f64| Some(holds(op, value.partial_cmp(&constant)?));
        let nearest = constant as f32;
        let mut truth = self.with_param(op, constant);
        for value in [nearest.next_down(), nearest, nearest.next_up()] {
            let in_rules = Value::from(value).as_f64().and_then(answer);
            truth = match (in_rules, answer(value.into())) {
                (Some(true), Some(false)) => Truth::any([truth, self.holds_float32(value)]),
                (Some(false), Some(true)) => {
                    Truth::all([truth, self.holds_float32(value).inverted_if(true)])
                }
                _ => truth,
            };
        }
        truth
    }

    /// Rules turn an integer into a float to compare it with one. A database may compare exactly.
    pub fn as_float(&self) -> Sql {
        let template =
            if self.column.kind == Kind::Integer { self.syntax.integer_as_float } else { "#0" };
        Sql::of(template, &[&self.sql()])
    }

    /// Compares two columns of numbers, of which one or both are floats.
    pub fn with_float_field(&self, op: CompareOp, other: &Self) -> Result<Truth> {
        let fields = [self, other];
        let Truth { yes, no } = relate(op, &self.as_float(), &other.as_float(), &fields);
        if (self.is_float32() == Some(true)) != (other.is_float32() == Some(true)) {
            return Err(untranslatable("comparing a 32-bit float with a column of another type"));
        }
        // A `real` that is not mapped as one would be compared wrongly. This test holds for every
        // finite `float8`, and makes PostgreSQL refuse the query for a `real`.
        let unknown = fields.into_iter().filter(|field| field.is_float32().is_none());
        let is_wide =
            Predicate::all(unknown.map(|it| it.test("#0 <= '1.7976931348623157e308'", &[])));
        Ok(Truth { yes: yes.and(&is_wide), no: no.and(&is_wide) })
    }

    /// Compares a column of numbers with a number, where either is a decimal.
    pub fn with_decimal(&self, op: CompareOp, number: View<'_>) -> Result<Truth> {
        let decimal = Decimal::of(number).and_then(Result::ok);
        let decimal = decimal
            .ok_or_else(|| untranslatable("comparing a decimal with a float of so many digits"))?;
        let places = match &self.column.kind {
            Kind::Decimal(None) => return Ok((self.syntax.with_decimal)(self, op, decimal)),
            Kind::Decimal(Some(places @ ..=28)) => *places,
            Kind::Decimal(_) => return Err(untranslatable("a decimal of more than 28 places")),
            Kind::Integer => 0,
            _ => return Err(untranslatable("comparing a column of floats with a decimal")),
        };
        Ok(match decimal.floor(places).map(|(floor, is_all)| (i64::try_from(floor), is_all)) {
            Some((Ok(floor), true)) => self.with_param(op, floor),
            Some((Ok(floor), false)) => relate_above(op, |op| self.with_param(op, floor)),
            // It lies beyond every integer, on the side of its sign.
            _ => Truth::constant(holds(op, 0.cmp(&decimal.digits()))),
        })
    }

    /// Compares two columns of numbers, of which one or both are decimals.
    pub fn with_decimal_field(&self, op: CompareOp, other: &Self) -> Result<Truth> {
        match (&self.column.kind, &other.column.kind) {
            (Kind::Decimal(None) | Kind::Integer, Kind::Decimal(None) | Kind::Integer) => {
                Ok((self.syntax.relate_decimals)(op, [self, other]))
            }
            (own, others) if own == others => Ok(relate_columns(op, [self, other])),
            _ => Err(untranslatable(
                "comparing a decimal with a number that is stored in another way",
            )),
        }
    }
}
