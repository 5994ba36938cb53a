//! The methods of numbers and booleans.

use spelguard_grammar::builtins::Method;

use super::{Found, MethodCall, arithmetic, compare, wrong_type};
use crate::language::{Budget, Value, View};

pub(super) fn call(call: MethodCall<'_, '_>, budget: &mut Budget<'_>) -> Found<'static> {
    /// 2^63, the first float beyond `i64`.
    const BEYOND: f64 = 9_223_372_036_854_775_808.0;
    let (receiver, args) = (call.receiver.view(), call.args);
    let Some(method) = call.member.method else { return Ok(None) };
    let mut order = |other: &Value<'_>| compare::order(receiver, other.view(), budget);
    Ok(Some(match (receiver, method, args) {
        (View::Int(integer), Method::IntValue | Method::LongValue, []) => integer.into(),
        (View::Float(float, _), Method::IntValue | Method::LongValue, [])
            if (-BEYOND..BEYOND).contains(&float) =>
        {
            (float as i64).into()
        }
        (View::Float(..) | View::Wide(_), Method::IntValue | Method::LongValue, []) => {
            return Err(arithmetic::overflow());
        }
        (_, Method::DoubleValue, []) if receiver.is_number() => receiver.float().into(),
        // Spring would cut the float down to an integer first.
        (View::Int(_), Method::CompareTo, [other]) if matches!(other.view(), View::Float(..)) => {
            return Err(wrong_type("an integer", other));
        }
        (_, Method::CompareTo, [other])
            if receiver.is_number() || matches!(receiver, View::Bool(_)) =>
        {
            (order(other)? as i8).into()
        }
        (View::Decimal(decimal), Method::IntValue | Method::LongValue, []) => {
            i64::try_from(decimal.truncated()).map_err(|_| arithmetic::overflow())?.into()
        }
        _ => return Ok(None),
    }))
}
