//! Comparing floats, of 64 bits or of 32.
//!
//! Rules read an `f32` by its shortest digits, so `0.1_f32` equals `0.1`. A database widens it to
//! 0.100000001…, which does not.

use spelguard_grammar::tree::CompareOp;

use super::Param;
use super::cases::Field;
use super::columns::Kind;
use super::compare::{relate, untranslatable};
use super::postgres_type::PostgresType;
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use crate::error::Result;
use crate::language::ops::compare::holds;
use crate::language::value::Value;

impl Field<'_> {
    /// Whether the column holds `f32`s. `None` if only the database can tell.
    fn is_float32(&self) -> Option<bool> {
        match &self.postgres_type {
            _ if self.column.kind != Kind::Float => Some(false),
            _ if self.column.is_float32 => Some(true),
            None if self.syntax.is_float32().is_some() => None,
            known => Some(*known == Some(PostgresType::Real)),
        }
    }

    /// The rows on which the column holds `value` as an `f32`.
    fn holds_float32(&self, value: f32) -> Truth {
        let is_float32 = match (self.is_float32(), self.syntax.is_float32()) {
            (None, Some([yes, no])) => Truth { yes: self.test(yes, &[]), no: self.test(no, &[]) },
            (known, _) => Truth::constant(known == Some(true)),
        };
        Truth::all([is_float32, self.with_param(CompareOp::Eq, Param::Float(value.into()))])
    }

    /// The two readings of an `f32` differ so little that they can give different answers only
    /// right next to the constant. Those values are tested apart, so an index still serves.
    pub fn with_float(&self, op: CompareOp, constant: f64) -> Truth {
        let answer = |value: f64| Some(holds(op, value.partial_cmp(&constant)?));
        let nearest = constant as f32;
        let mut truth = self.with_param(op, Param::Float(constant));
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
            if self.column.kind == Kind::Integer { self.syntax.integer_as_float() } else { "#0" };
        Sql::of(template, &[&self.sql()])
    }

    /// Compares two columns of numbers, of which one or both are floats.
    pub fn with_float_field(&self, op: CompareOp, other: &Self) -> Result<Truth> {
        let fields = [self, other];
        let Truth { yes, no } = relate(op, &self.as_float(), &other.as_float(), &fields);
        match fields.map(|field| field.is_float32() == Some(true)) {
            [true, true] => return Ok(Truth { yes, no }),
            [false, false] => {}
            _ => {
                return Err(untranslatable(
                    "comparing a 32-bit float with a column of another type",
                ));
            }
        }
        // A `real` that is not mapped as one would be compared wrongly. This test holds for every
        // finite `float8`, and makes PostgreSQL refuse the query for a `real`.
        let unknown = fields.into_iter().filter(|field| field.is_float32().is_none());
        let is_wide =
            Predicate::all(unknown.map(|it| it.test("#0 <= '1.7976931348623157e308'", &[])));
        Ok(Truth { yes: yes.and(&is_wide), no: no.and(&is_wide) })
    }
}
