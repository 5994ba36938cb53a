//! Comparisons in which a column takes part.

use spelguard_grammar::Code;
use spelguard_grammar::tree::CompareOp;

use super::dialect::Template;
use super::mistakes::is_ordinary;
use super::{Cases, Field, Kind, Leaf, Param, Predicate, Sql, Translator, Truth, untranslatable};
use crate::error::{Error, Result};
use crate::language::ops::compare::{self as in_memory, Nulls};
use crate::language::value::uuid;
use crate::language::{Budget, Time, Value, View};

/// Up to here, a float holds every integer.
const EXACT: f64 = (1_u64 << 53) as f64;

#[derive(Clone, Copy)]
pub(super) struct Relation {
    op: CompareOp,
    nulls: Nulls,
    /// False for Java's `equals`, for which an integer is never a float.
    converts: bool,
}

impl Relation {
    pub fn operator(op: CompareOp, nulls: Nulls) -> Self {
        Self { op, nulls, converts: true }
    }

    pub fn order(op: CompareOp) -> Self {
        Self::operator(op, Nulls::Fail)
    }

    pub fn equals(nulls: Nulls) -> Self {
        Self { op: CompareOp::Eq, nulls, converts: false }
    }

    pub fn is_order(self) -> bool {
        !is_equality(self.op)
    }

    /// For the operands in the other order.
    pub fn flipped(self) -> Self {
        let op = match self.op {
            CompareOp::Lt => CompareOp::Gt,
            CompareOp::Le => CompareOp::Ge,
            CompareOp::Gt => CompareOp::Lt,
            CompareOp::Ge => CompareOp::Le,
            same => same,
        };
        Self { op, ..self }
    }

    /// The evaluator's answer.
    pub fn holds(
        self,
        left: &Value<'_>,
        right: &Value<'_>,
        budget: &mut Budget<'_>,
    ) -> Result<bool> {
        if self.converts || left.is_null() {
            return in_memory::compare(self.op, self.nulls, left, right, budget);
        }
        in_memory::equals(left, right, budget)
    }
}

pub(super) fn is_equality(op: CompareOp) -> bool {
    matches!(op, CompareOp::Eq | CompareOp::Ne)
}

/// `left op right` in SQL, where neither is null.
pub(super) fn relate(op: CompareOp, left: &Sql, right: &Sql, fields: &[&Field<'_>]) -> Truth {
    let templates = match op {
        CompareOp::Eq | CompareOp::Ne => ["#0 = #1", "#0 <> #1"],
        CompareOp::Lt | CompareOp::Ge => ["#0 < #1", "#0 >= #1"],
        CompareOp::Le | CompareOp::Gt => ["#0 <= #1", "#0 > #1"],
    };
    Truth::of(templates, &[left, right], fields)
        .inverted_if(matches!(op, CompareOp::Ne | CompareOp::Ge | CompareOp::Gt))
}

pub(super) fn relate_columns(op: CompareOp, [one, other]: [&Field<'_>; 2]) -> Truth {
    relate(op, &one.sql(), &other.sql(), &[one, other])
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

impl<'a> Translator<'a> {
    /// Compares two operands: in SQL, or by the evaluator if their types alone decide.
    pub fn relate(
        &mut self,
        relation: Relation,
        left: &Leaf<'a>,
        right: &Leaf<'a>,
    ) -> Result<Cases<'a>> {
        if left.is_text()
            && right.is_text()
            && let Some(cases) = self.relate_variants(relation, [left, right])?
        {
            return Ok(cases);
        }
        let truth = match (left, right) {
            (Leaf::Constant(_), Leaf::Constant(_)) => None,
            (Leaf::Constant(_), _) => return self.relate(relation.flipped(), right, left),
            (Leaf::Joined(joined), other) => return self.relate_joined(relation, joined, other),
            (Leaf::Field(field), Leaf::Constant(value))
                if relation.is_order()
                    && field.is_text()
                    && value.as_str().is_some_and(in_memory::is_number) =>
            {
                let error =
                    Error::eval("a text column is ordered against a number, as if `'10' < '9'`");
                return self
                    .mistake(error.coded(Code::TextOrder).advise("store and map it as a number"));
            }
            (Leaf::Field(field), Leaf::Constant(value)) => {
                field.with_constant(relation, value.view())?
            }
            (Leaf::Field(left), Leaf::Field(right)) => left.with_field(relation, right)?,
            (Leaf::Row(_) | Leaf::Elements(_), _) if right.is_null() && !relation.is_order() => {
                left.require_nulls_mapped()?;
                Some(Truth::constant(relation.op == CompareOp::Ne))
            }
            _ => {
                let error = untranslatable("comparing a whole object or list");
                return Err(error.advise("compare its properties"));
            }
        };
        match truth {
            Some(truth) => self.paid_for(truth, true),
            None => self.relate_samples(relation, left, right),
        }
    }

    pub fn relate_samples(
        &mut self,
        relation: Relation,
        left: &Leaf<'a>,
        right: &Leaf<'a>,
    ) -> Result<Cases<'a>> {
        let [left, right] = [left, right].map(|it| it.sample().unwrap_or_default());
        let outcome = relation.holds(&left, &right, &mut self.tools.budget);
        self.known(outcome.map(Value::from), is_ordinary(&left) && is_ordinary(&right))
    }
}

impl Field<'_> {
    pub fn with_param(&self, op: CompareOp, param: impl Into<Param>) -> Truth {
        let param = param.into();
        match (self.count.as_ref().map(|it| &it.has_any), op, &param) {
            // Finding one element is faster than counting all.
            (Some(any), CompareOp::Gt | CompareOp::Ne, Param::Integer(0))
            | (Some(any), CompareOp::Ge, Param::Integer(1)) => any.clone(),
            (Some(any), CompareOp::Le | CompareOp::Eq, Param::Integer(0))
            | (Some(any), CompareOp::Lt, Param::Integer(1)) => any.clone().inverted_if(true),
            _ => relate(op, &self.sql(), &self.syntax.typed(param), &[self]),
        }
    }

    /// Compares the column with text that the database converts.
    pub fn with_cast(&self, op: CompareOp, text: String, cast: Template) -> Truth {
        relate(op, &self.sql(), &Sql::of(cast, &[&self.syntax.typed(text)]), &[self])
    }

    /// `None` if the types alone decide, as with text and a number.
    fn with_constant(&self, relation: Relation, value: View<'_>) -> Result<Option<Truth>> {
        let Relation { op, nulls, converts } = relation;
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
            // The mapping may have forgotten `nullable`, so the database is asked.
            (_, View::Null) if is_equality(op) && !self.column.is_nullable => {
                let yes = self.null(true).and(&Predicate::Constant(nulls == Nulls::Equal));
                Truth { yes, no: self.null(false) }.inverted_if(op == CompareOp::Ne)
            }
            (Kind::Integer, View::Int(integer)) => self.with_param(op, integer),
            (Kind::Integer, View::Float(float, _)) if converts && float.abs() < EXACT => {
                let with_floor = |op| self.with_param(op, float.floor() as i64);
                if float.fract() == 0.0 { with_floor(op) } else { relate_above(op, with_floor) }
            }
            (Kind::Integer, View::Float(float, _)) if converts => {
                relate(op, &self.as_float(), &self.syntax.typed(float), &[self])
            }
            (Kind::Float, View::Float(float, _)) => self.with_float(op, float),
            (Kind::Float, View::Int(integer)) if converts => self.with_float(op, integer as f64),
            _ if value.anonymous_literal().is_some() && is_equality(op) => return Ok(None),
            (_, View::Text(_, text)) if self.is_text() => self.with_text(op, text),
            (_, View::Uuid(id)) if self.is_text() && is_equality(op) => {
                self.among_uuids(&[id]).inverted_if(op == CompareOp::Ne)
            }
            (Kind::Uuid, _) if is_equality(op) && id.is_some() => {
                self.among_uuids(id.as_slice()).inverted_if(op == CompareOp::Ne)
            }
            (Kind::Decimal(_), _) | (Kind::Integer | Kind::Float, View::Decimal(_))
                if value.is_number() =>
            {
                self.with_decimal(op, value)?
            }
            _ => return Ok(None),
        }))
    }

    fn with_field(&self, relation: Relation, other: &Self) -> Result<Option<Truth>> {
        let Relation { op, converts, .. } = relation;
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
                both(if self.syntax.stored_uuids.is_some() { Self::lowered } else { Self::sql })
            }
            (Kind::Uuid, _) if other.is_text() => other.with_field(relation.flipped(), self)?,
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
                    return Err(untranslatable(
                        "comparing times that are stored in different ways",
                    ));
                }
                Ok(Some(match (kind, unit) {
                    (Time::Instant | Time::DateTime, None) => {
                        (self.syntax.relate_instants)(op, fields)
                    }
                    _ => relate_columns(op, fields),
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
