//! Arithmetic, and `+` and `*` on text.

use spelguard_grammar::tree::ArithmeticOp;

use super::stringify;
use crate::error::{Error, Result};
use crate::language::{Budget, Digits, TextBuilder, Value, View};

pub(crate) fn apply(
    op: ArithmeticOp,
    left: &Value<'_>,
    right: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<Value<'static>> {
    match (op, left.view(), right.view()) {
        (_, View::Int(left), View::Int(right)) => {
            integers(op, left, right).map(Value::from).map_err(|fault| fault())
        }
        (_, View::Int(left), View::Float(right, digits)) => floats(op, left as f64, right, digits),
        (_, View::Float(left, digits), View::Int(right)) => floats(op, left, right as f64, digits),
        (_, View::Float(left, one), View::Float(right, other)) => {
            floats(op, left, right, one.max(other))
        }
        (_, left @ View::Decimal(_), right) | (_, left, right @ View::Decimal(_))
            if left.is_number() && right.is_number() =>
        {
            super::decimal::apply(op, left, right)
        }
        (ArithmeticOp::Add, ..) if joins(left, right) => {
            let mut text = TextBuilder::default();
            join(&mut text, Some(left), right, budget).map(|()| text.finish())
        }
        (ArithmeticOp::Multiply, View::Text(_, text), View::Int(count)) => {
            repeat(text, count, budget)
        }
        (_, left, right) => {
            let (symbol, left, right) =
                (op.symbol(), left.usable()?.describe(), right.usable()?.describe());
            Err(Error::mismatch(format!("`{symbol}` cannot combine {left} with {right}")))
        }
    }
}

/// Whether `+` makes text of the two.
#[inline]
pub(crate) fn joins(left: &Value<'_>, right: &Value<'_>) -> bool {
    left.as_str().is_some() || right.as_str().is_some()
}

/// Writes `left + right`. Without `left`, that is the text so far, which is charged for as if it were copied.
#[inline]
pub(crate) fn join(
    text: &mut TextBuilder<'_>,
    left: Option<&Value<'_>>,
    right: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<()> {
    match left {
        Some(left) => stringify::converted(text, left, budget)?,
        None => budget.allocate(text.text().len())?,
    }
    stringify::converted(text, right, budget)
}

/// `-value`. Spring subtracts from zero, so there is no negative zero.
pub(super) fn negate(value: &Value<'_>) -> Result<Value<'static>> {
    match value.view() {
        View::Int(integer) => integer.checked_neg().map(Value::from).ok_or_else(overflow),
        View::Float(float, digits) => Ok(Value::plain(View::Float(0.0 - float, digits))),
        View::Decimal(decimal) => Ok(decimal.negated().into()),
        _ => Err(super::wrong_type("a number after `-`", value)),
    }
}

pub(super) fn overflow() -> Error {
    Error::eval("the result does not fit in a 64-bit integer")
}

pub(super) fn division_by_zero() -> Error {
    Error::eval("division by zero")
}

/// A failure is the function that words it.
#[inline(always)]
pub(crate) fn integers(op: ArithmeticOp, left: i64, right: i64) -> Result<i64, fn() -> Error> {
    match op {
        ArithmeticOp::Add => left.checked_add(right),
        ArithmeticOp::Subtract => left.checked_sub(right),
        ArithmeticOp::Multiply => left.checked_mul(right),
        ArithmeticOp::Divide | ArithmeticOp::Remainder if right == 0 => {
            return Err(division_by_zero);
        }
        ArithmeticOp::Divide => left.checked_div(right),
        ArithmeticOp::Remainder => Some(left.wrapping_rem(right)),
        ArithmeticOp::Power => match (left, right) {
            (_, 0) | (1, _) => Some(1),
            (-1, _) => Some(if right % 2 == 0 { 1 } else { -1 }),
            (0, ..0) => return Err(division_by_zero),
            (0, _) | (_, ..0) => Some(0),
            _ => u32::try_from(right).ok().and_then(|exponent| left.checked_pow(exponent)),
        },
    }
    .ok_or(overflow)
}

fn floats(op: ArithmeticOp, left: f64, right: f64, digits: Digits) -> Result<Value<'static>> {
    let result = match op {
        ArithmeticOp::Add => left + right,
        ArithmeticOp::Subtract => left - right,
        ArithmeticOp::Multiply => left * right,
        ArithmeticOp::Divide | ArithmeticOp::Remainder if right == 0.0 => {
            return Err(division_by_zero());
        }
        ArithmeticOp::Divide => left / right,
        ArithmeticOp::Remainder => left % right,
        ArithmeticOp::Power => left.powf(right),
    };
    let finite = result.is_finite().then(|| Value::plain(View::Float(result, digits)));
    finite.ok_or_else(|| Error::eval("the result is not a finite number"))
}

fn repeat(text: &str, count: i64, budget: &mut Budget<'_>) -> Result<Value<'static>> {
    let count = usize::try_from(count)
        .map_err(|_| Error::eval("text cannot be repeated a negative number of times"))?;
    budget.read_text(text)?;
    let most = budget.limits.repeated_text;
    if text.chars().count().saturating_mul(count) > most {
        return Err(Error::limit(format!("`*` would make more than {most} characters")));
    }
    budget.allocate(text.len().saturating_mul(count))?;
    Ok(text.repeat(count).into())
}
