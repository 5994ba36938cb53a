//! The operators `==`, `<` and their kin, and `equals`.

use std::cmp::Ordering;

use spelguard_grammar::Code;
use spelguard_grammar::tree::CompareOp;

use super::equality::{Equality, NeverEqual, never_equal, no_variant};
use super::text_order;
pub(crate) use super::text_order::is_number;
use crate::error::{Error, Result};
use crate::language::{Budget, Decimal, Enumeration, Repr, Time, Value, View, text_steps};

/// What a comparison makes of two nulls. The rule's text decides that, and never its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Nulls {
    /// Two values that are both missing are most likely two misspelt keys.
    Fail,
    /// One is written as `null`, or the rule calls `Objects.equals`.
    Equal,
}

/// `left op right` for the pairs that need no budget and cannot fail. [`compare`] starts here.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn compare_simple(
    op: CompareOp,
    nulls: Nulls,
    left: &Value<'_>,
    right: &Value<'_>,
) -> Option<bool> {
    match (&left.0, &right.0) {
        (Repr::Plain(one @ View::Text(_, text)), Repr::Plain(other @ View::Text(..)))
            if matches!(op, CompareOp::Eq | CompareOp::Ne) && text_steps(text.len()) == 0 =>
        {
            Some(one.same_scalar(*other)? == (op == CompareOp::Eq))
        }
        (Repr::Plain(View::Int(left)), Repr::Plain(View::Int(right))) => {
            Some(holds(op, left.cmp(right)))
        }
        _ => compare_rarer(op, nulls, left, right),
    }
}

#[inline(never)]
fn compare_rarer(op: CompareOp, nulls: Nulls, left: &Value<'_>, right: &Value<'_>) -> Option<bool> {
    let (left, right) = (left.view(), right.view());
    match (left, right) {
        (View::Text(_, text), View::Text(..)) if text_steps(text.len()) > 0 => None,
        (View::Unusable(..), _) | (_, View::Unusable(..)) => None,
        _ if matches!(op, CompareOp::Eq | CompareOp::Ne) => {
            let equal = match (left, right) {
                (View::Null, View::Null) => (nulls == Nulls::Equal).then_some(true)?,
                (View::Null, _) | (_, View::Null) => false,
                _ => left.same_scalar(right)?,
            };
            Some(equal == (op == CompareOp::Eq))
        }
        _ => order_simple(left, right).map(|order| holds(op, order)),
    }
}

#[inline(always)]
pub(crate) fn holds(op: CompareOp, order: Ordering) -> bool {
    // A bit each for less, equal and greater, so that no branch depends on the data.
    let accepted: u8 = match op {
        CompareOp::Lt => 0b001,
        CompareOp::Eq => 0b010,
        CompareOp::Le => 0b011,
        CompareOp::Gt => 0b100,
        CompareOp::Ne => 0b101,
        CompareOp::Ge => 0b110,
    };
    accepted >> (order as i8 + 1) & 1 == 1
}

fn order_simple(left: View<'_>, right: View<'_>) -> Option<Ordering> {
    match (left, right) {
        _ if left.enumeration().or(right.enumeration()).is_some() => None,
        (View::Text(_, left), View::Text(_, right)) => text_order::agreed(left, right),
        (View::Bool(left), View::Bool(right)) => Some(left.cmp(&right)),
        (View::Int(left), View::Int(right)) => Some(left.cmp(&right)),
        (View::Decimal(_), _) | (_, View::Decimal(_)) => {
            Some(Decimal::of(left)?.ok()?.compare(Decimal::of(right)?.ok()?))
        }
        (View::Time(kind, _), _) | (_, View::Time(kind, _)) => {
            Some(kind.read(left)?.cmp(&kind.read(right)?))
        }
        // Rounding these to floats would make neighbours equal.
        (View::Wide(_), View::Float(..)) | (View::Float(..), View::Wide(_)) => None,
        (View::Float(..), _) | (_, View::Float(..)) => left.float()?.partial_cmp(&right.float()?),
        _ => Some(left.integer()?.cmp(&right.integer()?)),
    }
}

/// `left op right`.
#[inline]
pub(crate) fn compare(
    op: CompareOp,
    nulls: Nulls,
    left: &Value<'_>,
    right: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<bool> {
    match (compare_simple(op, nulls, left, right), op) {
        (Some(answer), _) => Ok(answer),
        (None, CompareOp::Eq) => equal(left, right, budget),
        (None, CompareOp::Ne) => equal(left, right, budget).map(|equal| !equal),
        (None, _) => order(left.view(), right.view(), budget).map(|order| holds(op, order)),
    }
}

pub(crate) fn order(left: View<'_>, right: View<'_>, budget: &mut Budget<'_>) -> Result<Ordering> {
    budget.read_text(left.text().unwrap_or_default())?;
    match (order_simple(left.usable()?, right.usable()?), left, right) {
        (Some(order), ..) => Ok(order),
        (_, View::Text(_, one), View::Text(_, other)) => match distance(left, right)? {
            Some(distance) => Ok(distance.cmp(&0)),
            None => text_order::order(one, other),
        },
        _ => Err(incomparable(left, right)),
    }
}

/// For two texts, how many places `left` is declared after `right`. `None` if neither is a variant.
pub(super) fn distance(left: View<'_>, right: View<'_>) -> Result<Option<i64>> {
    let Some(own) = left.enumeration().or(right.enumeration()) else { return Ok(None) };
    if !own.is_ordered() {
        return Err(unordered(own));
    }
    if right.enumeration().is_some_and(|other| other != own) {
        return Err(Error::mismatch("the variants of two different enums have no order"));
    }
    let position = |view: View<'_>| {
        let name = view.text().unwrap_or_default();
        own.position(name).map(|at| at as i64).ok_or_else(|| no_variant(own, name))
    };
    Ok(Some(position(left)? - position(right)?))
}

/// `==` beyond its simple cases: numbers by value, and everything else as `equals`.
fn equal(left: &Value<'_>, right: &Value<'_>, budget: &mut Budget<'_>) -> Result<bool> {
    match (left.view(), right.view()) {
        (View::Null, View::Null) => Err(both_null()),
        (one, other) if one.is_number() && other.is_number() => {
            order(one, other, budget).map(Ordering::is_eq)
        }
        _ => equals(left, right, budget),
    }
}

/// `left.equals(right)`. Like `==`, it fails on two values that can never be equal.
pub(crate) fn equals(left: &Value<'_>, right: &Value<'_>, budget: &mut Budget<'_>) -> Result<bool> {
    if Equality::new(budget).values(left, right)? {
        return Ok(true);
    }
    let (one, other) = (left.view(), right.view());
    NeverEqual::of(one, other).map_or(Ok(false), |_| Err(never_equal(one, other)))
}

#[cold]
pub(super) fn both_null() -> Error {
    Error::eval("both values are null").coded(Code::BothNull).advise(
        "check the names, or write `T(java.util.Objects).equals(a, b)` if two nulls should be equal",
    )
}

#[cold]
fn unordered(enumeration: Enumeration) -> Error {
    if enumeration == Enumeration::UNKNOWN {
        return Error::mismatch("this variant is a name, with no order and no number")
            .advise("list the variants, as in `{'A', 'B'}.contains(…)`");
    }
    Error::mismatch("a day, a month or a unit of time is a name, with no order and no number")
        .advise("use `monthValue`, or a list, as in `{'SATURDAY', 'SUNDAY'}.contains(…)`")
}

#[cold]
pub(super) fn incomparable(left: View<'_>, right: View<'_>) -> Error {
    if let Some(names) = left.enumeration().or(right.enumeration()).filter(|it| !it.is_ordered()) {
        return unordered(names);
    }
    if let (View::Decimal(_), other) | (other, View::Decimal(_)) = (left, right)
        && let Some(Err(inexact)) = Decimal::of(other)
    {
        return inexact;
    }
    let either = |test: fn(View<'_>) -> bool| test(left) || test(right);
    let has_text = either(|view| view.text().is_some());
    let advice = if either(|view| matches!(view, View::Null)) {
        Some("test for null first, as in `#x != null and #x <= 100`, or give a default with `?:`")
    } else if has_text && either(|view| view.is_number()) {
        Some("for `==` and `!=`, turn the number into text, as in `principal.id.toString() == #id`")
    } else if [left, right].map(|view| matches!(view, View::Time(Time::Date, _))).contains(&true)
        && left.time().and(right.time()).is_some()
    {
        Some("take the date of the other with `toLocalDate()`")
    } else if either(|view| matches!(view, View::Object(_))) {
        Some("compare one of its properties")
    } else {
        None
    };
    let time = left.time().or(right.time()).filter(|_| has_text);
    Error::mismatch(format!("cannot compare {} with {}", left.describe(), right.describe()))
        .maybe_advise(advice.map(str::to_owned).or(time.map(|(kind, _)| kind.advice())))
}

/// `value between {low, high}`. As in Spring, a value below `low` is never compared with `high`.
pub(super) fn between(
    value: &Value<'_>,
    range: &Value<'_>,
    budget: &mut Budget<'_>,
) -> Result<bool> {
    let (low, high) = bounds(range)?;
    Ok(compare(CompareOp::Ge, Nulls::Fail, value, &low, budget)?
        && compare(CompareOp::Le, Nulls::Fail, value, &high, budget)?)
}

pub(crate) fn bounds<'a>(range: &Value<'a>) -> Result<(Value<'a>, Value<'a>)> {
    let list = range.list().filter(|list| list.len() == 2 && !list.sequence().is_set());
    list.and_then(|list| list.get(0).zip(list.get(1))).ok_or_else(|| {
        Error::eval("`between` needs a list of two bounds").advise("write `x between {1, 10}`")
    })
}
