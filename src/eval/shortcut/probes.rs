//! The shortcut's tests. Each gives `None` where it would take more than a simple case.

use spelguard_grammar::builtins::{LevelTest, Method};
use spelguard_grammar::tree::CompareOp;

use super::operand::{Operand, Read, specialised};
use crate::eval::Context;
use crate::identity::Requirement;
use crate::limits::text_steps;
use crate::ops::compare::{compare_simple, contains_simple, holds};
use crate::ops::text::has_part;
use crate::value::{Repr, Value, View, same_text};

pub(super) type Probe<'c> =
    Box<dyn Fn(&Context<'_>, Option<&Value<'_>>) -> Option<bool> + Send + Sync + 'c>;

pub(super) fn meets<'c>(requirement: Requirement) -> Probe<'c> {
    Box::new(move |context, _| Some(requirement.is_met_by(context.caller?)))
}

pub(super) fn level<'c>(test: LevelTest) -> Probe<'c> {
    Box::new(move |context, _| Some(context.caller?.passes(test)))
}

/// A definition's argument fails if it is missing, even when the body ignores it.
pub(super) fn exists(operand: Operand<'_>) -> Probe<'_> {
    Box::new(move |context, element| operand.lend(context, element, |_| Some(true)))
}

pub(super) fn is_true(operand: Operand<'_>) -> Probe<'_> {
    specialised!(read in operand => {
        Box::new(move |context, element| read.lend(context, element, |value| value.as_bool()))
    })
}

pub(super) trait PairTest:
    Fn(&Value<'_>, &Value<'_>) -> Option<bool> + Send + Sync + 'static
{
}

impl<F: Fn(&Value<'_>, &Value<'_>) -> Option<bool> + Send + Sync + 'static> PairTest for F {}

pub(super) fn comparison(op: CompareOp) -> impl PairTest {
    let is_equality = matches!(op, CompareOp::Eq | CompareOp::Ne);
    let if_same = op == CompareOp::Eq;
    #[inline(always)]
    move |left: &Value<'_>, right: &Value<'_>| match (&left.0, &right.0) {
        (Repr::Plain(View::Text(_, left)), Repr::Plain(View::Text(_, right)))
            if is_equality && text_steps(left.len()) == 0 =>
        {
            Some(same_text(left, right) == if_same)
        }
        (Repr::Plain(View::Int(left)), Repr::Plain(View::Int(right))) => {
            Some(holds(op, left.cmp(right)))
        }
        _ => compare_others(op, left, right),
    }
}

#[inline(never)]
fn compare_others(op: CompareOp, left: &Value<'_>, right: &Value<'_>) -> Option<bool> {
    compare_simple(op, left.view(), right.view())
}

/// `contains`, `startsWith` or `endsWith`, within so many steps.
pub(super) fn has(method: Method, steps: usize) -> impl PairTest + Copy {
    #[inline(always)]
    move |whole: &Value<'_>, part: &Value<'_>| match (&whole.0, &part.0) {
        (Repr::Plain(View::List(list)), Repr::Plain(View::Text(_, text)))
            if method == Method::Contains && text_steps(text.len()) == 0 =>
        {
            list.search_text(text, steps)
        }
        _ => has_others(method, whole, part, steps),
    }
}

#[inline(never)]
fn has_others(method: Method, whole: &Value<'_>, part: &Value<'_>, steps: usize) -> Option<bool> {
    match (whole.view(), part.view()) {
        (View::List(list), needle) if method == Method::Contains => {
            contains_simple(list, needle).filter(|(_, taken)| *taken <= steps).map(|(held, _)| held)
        }
        (View::Text(_, text), View::Text(_, part)) => {
            let taken = text_steps(text.len()) + text_steps(part.len());
            (taken <= steps).then(|| has_part(method, text, part))
        }
        _ => None,
    }
}

pub(super) fn of_pair<'c>(left: Operand<'c>, right: Operand<'c>, test: impl PairTest) -> Probe<'c> {
    specialised!(left in left => specialised!(right in right => pair(left, right, test)))
}

fn pair<'c>(left: impl Read + 'c, right: impl Read + 'c, test: impl PairTest) -> Probe<'c> {
    Box::new(move |context, element| {
        left.lend(
            context,
            element,
            #[inline(always)]
            |left| {
                right.lend(
                    context,
                    element,
                    #[inline(always)]
                    |right| test(left, right),
                )
            },
        )
    })
}
