//! Arithmetic on decimals, and the methods of Java's `BigDecimal`.

use spelguard_grammar::tree::ArithmeticOp;

use super::{Found, arithmetic, integer_argument, wrong_type};
use crate::error::{Error, Result};
use crate::language::{Decimal, Value, View};

/// For suggestions.
pub(super) const METHODS: &str = "abs add divide max min multiply negate pow remainder scale \
    signum stripTrailingZeros subtract toPlainString";

pub(super) fn argument(view: View<'_>) -> Result<Decimal> {
    Decimal::of(view).unwrap_or_else(|| Err(wrong_type("a number", &Value::plain(view))))
}

pub(super) fn inexact() -> Error {
    Error::eval("the exact result does not fit in a decimal")
}

pub(super) fn apply(op: ArithmeticOp, left: View<'_>, right: View<'_>) -> Result<Value<'static>> {
    let (left, given, right) = (argument(left)?, right, argument(right)?);
    let result = match op {
        ArithmeticOp::Add => left.plus(right),
        ArithmeticOp::Subtract => left.plus(right.negated()),
        ArithmeticOp::Multiply => left.times(right),
        ArithmeticOp::Divide | ArithmeticOp::Remainder if right.digits() == 0 => {
            return Err(arithmetic::division_by_zero());
        }
        ArithmeticOp::Divide => {
            let advice = "nothing is rounded, so multiply the other side instead of dividing";
            Some(left.over(right).ok_or_else(|| inexact().advise(advice))?)
        }
        ArithmeticOp::Remainder => left.remainder(right),
        ArithmeticOp::Power => u32::try_from(integer_argument(&Value::plain(given))?)
            .ok()
            .and_then(|exponent| left.to_power(exponent)),
    };
    let result = result.ok_or_else(inexact)?;
    let (own, other) = (left.java_scale(), right.java_scale());
    let scale = match op {
        ArithmeticOp::Add | ArithmeticOp::Subtract => own.max(other),
        ArithmeticOp::Multiply => own + other,
        ArithmeticOp::Divide => own - other,
        ArithmeticOp::Remainder => left.scale_of_remainder(right),
        ArithmeticOp::Power => own * right.truncated() as i64,
    };
    Ok(if scale == result.java_scale() { result } else { result.scaled_near(scale) }.into())
}

pub(super) fn call(this: Decimal, name: &str, args: &[Value<'_>]) -> Found<'static> {
    let with = |op, other: &Value<'_>| apply(op, View::Decimal(this), other.view());
    Ok(Some(match (name, args) {
        ("add", [other]) => with(ArithmeticOp::Add, other)?,
        ("subtract", [other]) => with(ArithmeticOp::Subtract, other)?,
        ("multiply", [other]) => with(ArithmeticOp::Multiply, other)?,
        ("divide", [other]) => with(ArithmeticOp::Divide, other)?,
        ("remainder", [other]) => with(ArithmeticOp::Remainder, other)?,
        ("pow", [other]) => with(ArithmeticOp::Power, other)?,
        ("min" | "max", [other]) => {
            let other = argument(other.view())?;
            let order = if name == "min" { this.compare(other) } else { other.compare(this) };
            if order.is_le() { this } else { other }.into()
        }
        ("abs", []) => if this.digits() < 0 { this.negated() } else { this }.into(),
        ("negate", []) => this.negated().into(),
        ("signum", []) => this.digits().signum().into(),
        ("scale", []) => this.java_scale().into(),
        ("stripTrailingZeros", []) => {
            this.scaled_near(if this.digits() == 0 { 0 } else { -i64::from(u8::MAX) }).into()
        }
        ("toPlainString", []) => this.to_string().into(),
        _ => return Ok(None),
    }))
}
