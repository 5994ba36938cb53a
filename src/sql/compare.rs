//! Comparisons in which a column takes part.

use spelguard_grammar::Code;
use spelguard_grammar::tree::CompareOp;

use super::Param;
use super::cases::{Field, Leaf};
use super::columns::Kind;
use super::dialect::Template;
use super::predicate::{Predicate, Truth};
use super::snippet::Sql;
use crate::error::{Error, Result};
use crate::language::value::time::Time;
use crate::language::value::{View, uuid};

/// Up to here, a float holds every integer.
const EXACT: f64 = (1_u64 << 53) as f64;

#[derive(Clone, Copy)]
pub(super) enum Relation {
    Operator(CompareOp),
    /// Java's `equals`, for which an integer is never a float.
    Equals,
}

fn flipped(op: CompareOp) -> CompareOp {
    match op {
        CompareOp::Lt => CompareOp::Gt,
        CompareOp::Le => CompareOp::Ge,
        CompareOp::Gt => CompareOp::Lt,
        CompareOp::Ge => CompareOp::Le,
        CompareOp::Eq | CompareOp::Ne => op,
    }
}

pub(super) fn is_equality(op: CompareOp) -> bool {
    matches!(op, CompareOp::Eq | CompareOp::Ne)
}

/// `left op right` in SQL, where neither is null.
pub(super) fn relate(op: CompareOp, left: &Sql, right: &Sql, fields: &[&Field<'_>]) -> Truth {
    let [yes, no] = match op {
        CompareOp::Eq | CompareOp::Ne => ["#0 = #1", "#0 <> #1"],
        CompareOp::Lt | CompareOp::Ge => ["#0 < #1", "#0 >= #1"],
        CompareOp::Le | CompareOp::Gt => ["#0 <= #1", "#0 > #1"],
    };
    let names: Vec<_> = fields.iter().map(|field| &field.name).collect();
    let [yes, no] =
        [yes, no].map(|template| Predicate::test(Sql::of(template, &[left, right]), &names));
    Truth { yes, no }.inverted_if(matches!(op, CompareOp::Ne | CompareOp::Ge | CompareOp::Gt))
}

/// Compares with a constant that the column cannot hold, such as 2.5 for an integer. `with_floor`
/// compares with the greatest value below it that the column can hold: `< 2.5` becomes `<= 2`.
pub(super) fn relate_above(op: CompareOp, with_floor: impl FnOnce(CompareOp) -> Truth) -> Truth {
    match op {
        CompareOp::Eq | CompareOp::Ne => Truth::constant(op == CompareOp::Ne),
        CompareOp::Lt | CompareOp::Le => with_floor(CompareOp::Le),
        CompareOp::Gt | CompareOp::Ge => with_floor(CompareOp::Gt),
    }
}

pub(super) fn untranslatable(what: impl std::fmt::Display) -> Error {
    Error::compile(format!("{what} has no translation to SQL")).coded(Code::Untranslatable)
}

/// The comparison in SQL. `None` if the types alone decide it, as with text and a number.
pub(super) fn compare(
    relation: Relation,
    left: &Leaf<'_>,
    right: &Leaf<'_>,
    has_blobs: bool,
) -> Result<Option<Truth>> {
    let (op, converts) = match relation {
        Relation::Operator(op) => (op, true),
        Relation::Equals => (CompareOp::Eq, false),
    };
    match (left, right) {
        (Leaf::Field(left), Leaf::Field(right)) => left.with_field(op, right, converts),
        (Leaf::Field(field), Leaf::Constant(value)) => {
            field.with_constant(op, value.view(), converts, has_blobs)
        }
        (Leaf::Constant(value), Leaf::Field(field)) => {
            field.with_constant(flipped(op), value.view(), converts, has_blobs)
        }
        (Leaf::Constant(_), Leaf::Constant(_)) => Ok(None),
        (Leaf::Row(_) | Leaf::Elements(_), Leaf::Constant(value))
        | (Leaf::Constant(value), Leaf::Row(_) | Leaf::Elements(_))
            if value.is_null() && is_equality(op) =>
        {
            Ok(Some(Truth::constant(op == CompareOp::Ne)))
        }
        _ => {
            Err(untranslatable("comparing a whole object or list").advise("compare its properties"))
        }
    }
}

impl Field<'_> {
    pub fn with_param(&self, op: CompareOp, param: Param) -> Truth {
        match (self.count.as_ref().map(|it| &it.has_any), op, &param) {
            // Finding one element is faster than counting all.
            (Some(any), CompareOp::Gt | CompareOp::Ne, Param::Integer(0))
            | (Some(any), CompareOp::Ge, Param::Integer(1)) => any.clone(),
            (Some(any), CompareOp::Le | CompareOp::Eq, Param::Integer(0))
            | (Some(any), CompareOp::Lt, Param::Integer(1)) => any.clone().inverted_if(true),
            _ => relate(op, &self.sql(), &self.syntax.typed(param), &[self]),
        }
    }

    fn with_constant(
        &self,
        op: CompareOp,
        value: View<'_>,
        converts: bool,
        has_blobs: bool,
    ) -> Result<Option<Truth>> {
        let id = match value {
            View::Uuid(id) => Some(id),
            other => other.text().and_then(uuid::parse),
        };
        if let Some((kind, unit)) = self.column.kind.time()
            && let Some(at) = kind.read(value)
        {
            return self.with_instant(op, at, unit).map(Some);
        }
        if let Some((kind, _)) = value.time().filter(|_| self.is_text()) {
            return Err(text_with_time(kind));
        }
        Ok(Some(match (&self.column.kind, value) {
            // If a rule tests for null, the mapping may have forgotten `nullable`. Ask the database.
            (_, View::Null) if is_equality(op) && !self.column.is_nullable => {
                let [yes, no] = [true, false].map(|is_null| self.null(is_null));
                Truth { yes, no }.inverted_if(op == CompareOp::Ne)
            }
            (Kind::Integer, View::Int(integer)) => self.with_param(op, Param::Integer(integer)),
            (Kind::Integer, View::Float(float, _)) if converts && float.abs() < EXACT => {
                let with_floor = |op| self.with_param(op, Param::Integer(float.floor() as i64));
                if float.fract() == 0.0 { with_floor(op) } else { relate_above(op, with_floor) }
            }
            (Kind::Integer, View::Float(float, _)) if converts => {
                relate(op, &self.as_float(), &self.syntax.typed(float), &[self])
            }
            (Kind::Float, View::Float(float, _)) => self.with_float(op, float),
            (Kind::Float, View::Int(integer)) if converts => self.with_float(op, integer as f64),
            _ if value.enumeration().is_some() && !is_equality(op) => return Ok(None),
            (_, View::Text(_, text)) if self.is_text() => self.with_text(op, text),
            (_, View::Uuid(id)) if self.is_text() && is_equality(op) => {
                self.among_uuids(&[id], has_blobs).inverted_if(op == CompareOp::Ne)
            }
            (Kind::Uuid, _) if is_equality(op) && id.is_some() => {
                self.among_uuids(id.as_slice(), has_blobs).inverted_if(op == CompareOp::Ne)
            }
            (Kind::Decimal(_), _) | (Kind::Integer | Kind::Float, View::Decimal(_))
                if value.is_number() =>
            {
                self.with_decimal(op, value)?
            }
            _ => return Ok(None),
        }))
    }

    fn with_field(&self, op: CompareOp, other: &Self, converts: bool) -> Result<Option<Truth>> {
        let both =
            |read: fn(&Self) -> Sql| Some(relate(op, &read(self), &read(other), &[self, other]));
        Ok(match (&self.column.kind, &other.column.kind) {
            (Kind::Integer, Kind::Integer) => both(Self::sql),
            (Kind::Float, Kind::Float) => Some(self.with_float_field(op, other)?),
            (Kind::Integer, Kind::Float) | (Kind::Float, Kind::Integer) if converts => {
                Some(self.with_float_field(op, other)?)
            }
            _ if self.is_text() && other.is_text() => both(Self::exact),
            (Kind::Uuid, Kind::Uuid) if is_equality(op) => {
                both(|it| Sql::of(it.syntax.comparable_uuid(), &[&it.sql()]))
            }
            (Kind::Uuid, _) if is_equality(op) && other.is_text() => {
                Some(other.spells(self).inverted_if(op == CompareOp::Ne))
            }
            (_, Kind::Uuid) if is_equality(op) && self.is_text() => {
                Some(self.spells(other).inverted_if(op == CompareOp::Ne))
            }
            (Kind::Decimal(_), Kind::Decimal(_) | Kind::Integer | Kind::Float)
            | (Kind::Integer | Kind::Float, Kind::Decimal(_)) => {
                Some(self.with_decimal_field(op, other)?)
            }
            _ => self.with_time_field(op, other)?,
        })
    }

    fn with_time_field(&self, op: CompareOp, other: &Self) -> Result<Option<Truth>> {
        let fields = [self, other];
        match fields.map(|field| field.column.kind.time()) {
            [Some((kind, unit)), Some((other_kind, other_unit))] if kind == other_kind => {
                if unit != other_unit || self.is_zoneless() != other.is_zoneless() {
                    let what = if kind == Time::Duration { "durations" } else { "instants" };
                    return Err(untranslatable(format_args!(
                        "comparing {what} that are stored in different ways"
                    )));
                }
                Ok(Some(match (kind, unit) {
                    (Time::Instant | Time::DateTime, None) => {
                        self.syntax.relate_instants(op, fields)
                    }
                    _ => relate(op, &self.sql(), &other.sql(), &fields),
                }))
            }
            [Some((kind, _)), _] | [_, Some((kind, _))] if self.is_text() || other.is_text() => {
                Err(text_with_time(kind))
            }
            _ => Ok(None),
        }
    }
}

fn text_with_time(kind: Time) -> Error {
    let mapped = if kind == Time::Instant { "a timestamp" } else { kind.describe() };
    untranslatable(format_args!("comparing a text column with {}", kind.describe()))
        .advise(format!("map it as {mapped}"))
}

impl Field<'_> {
    /// Compares the column with text that the database converts.
    pub fn with_cast(&self, op: CompareOp, text: String, cast: Template) -> Truth {
        relate(op, &self.sql(), &Sql::of(cast, &[&self.syntax.typed(text)]), &[self])
    }
}
