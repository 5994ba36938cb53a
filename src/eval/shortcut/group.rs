//! The shortcut for a group of elements, one test at a time.
//!
//! A large filter mostly waits for memory. In loops this short, with no branch that depends on an
//! element, the processor fetches many elements at once.

use super::operand::{Operand, Source};
use super::probes::PairTest;
use super::{DENY, GRANT, Shortcut, Test};
use crate::eval::Context;
use crate::value::{Expose, Repr, Value, View};

/// The most elements that are decided together.
pub(in crate::eval) const GROUP: usize = Set::BITS as usize;

/// Some of a group's elements, a bit for each.
type Set = u64;

/// Tests some of the elements, and gives those that pass and those that do not. It gives up on
/// the others.
pub(super) type Column<'c> = Box<dyn Fn(&[Value<'_>], Set) -> (Set, Set) + Send + Sync + 'c>;

#[inline(always)]
fn members(mut set: Set) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (set != 0).then_some(set.trailing_zeros() as usize % GROUP);
        set &= set.wrapping_sub(1);
        position
    })
}

#[inline(always)]
fn split(set: Set, mut test: impl FnMut(usize) -> Option<bool>) -> (Set, Set) {
    let (mut passed, mut known) = (0, set);
    for position in members(set) {
        match test(position) {
            Some(holds) => passed |= Set::from(holds) << position,
            None => known &= !(1 << position),
        }
    }
    (passed, known & !passed)
}

/// Starts to fetch the text, without waiting for it. This halves the time of a large filter.
#[inline(always)]
fn prefetch(_text: &str) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    _text.as_bytes().first().into_iter().for_each(safe_arch::prefetch_t0);
}

/// For a test of one property of the element.
pub(super) fn of_one<'c>(
    operand: &Operand<'c>,
    test: impl Fn(&Value<'_>) -> Option<bool> + Send + Sync + 'c,
) -> Option<Column<'c>> {
    let (Source::FilterObject, [property]) = (&operand.source, &*operand.path) else { return None };
    let property = property.clone();
    Some(Box::new(move |elements, set| {
        // Text lies elsewhere in memory than its owner, so it gets a loop of its own.
        let (mut texts, mut textual) = ([""; GROUP], 0);
        let (passed, failed) = split(
            set,
            #[inline(always)]
            |position| match property.of(elements.get(position)?).as_ref()? {
                Value(Repr::Plain(View::Text(_, text))) => {
                    *texts.get_mut(position)? = text;
                    textual |= 1 << position;
                    prefetch(text);
                    None
                }
                other => test(other),
            },
        );
        let (also_passed, also_failed) = split(
            textual,
            #[inline(always)]
            |position| test(&(*texts.get(position)?).into()),
        );
        (passed | also_passed, failed | also_failed)
    }))
}

/// For a test of one property of the element against a constant, as folding leaves most.
pub(super) fn of_pair<'c>(
    left: &Operand<'c>,
    right: &Operand<'c>,
    test: impl PairTest,
) -> Option<Column<'c>> {
    match (&left.source, &right.source) {
        (Source::FilterObject, Source::Constant(constant)) => {
            let constant = constant.clone();
            of_one(
                left,
                #[inline(always)]
                move |value| test(value, &constant.to_value()),
            )
        }
        (Source::Constant(constant), Source::FilterObject) => {
            let constant = constant.clone();
            of_one(
                right,
                #[inline(always)]
                move |value| test(&constant.to_value(), value),
            )
        }
        _ => None,
    }
}

impl Shortcut<'_> {
    /// What [`decide`](Self::decide) gives for each of up to [`GROUP`] elements. `waiting` is
    /// scratch space, for the elements that have reached each test.
    pub fn decide_group(
        &self,
        context: &Context<'_>,
        elements: &[Value<'_>],
        waiting: &mut Vec<Set>,
    ) -> impl Iterator<Item = Option<bool>> + use<> {
        waiting.clear();
        waiting.resize(self.tests.len(), 0);
        let (mut granted, mut denied) = (0, 0);
        let mut send = |waiting: &mut Vec<Set>, place, set: Set| match place {
            GRANT => granted |= set,
            DENY => denied |= set,
            _ => waiting.get_mut(place as usize).into_iter().for_each(|others| *others |= set),
        };
        send(
            waiting,
            self.entry,
            Set::MAX.unbounded_shr(GROUP.saturating_sub(elements.len()) as u32),
        );
        // A test only leads to earlier ones.
        for branch in self.tests.iter().rev() {
            let Some(set @ 1..) = waiting.pop() else { continue };
            let (passed, failed) = match (&branch.column, &branch.test) {
                (Some(column), _) => column(elements, set),
                (_, Test::Other(probe)) => split(set, |at| probe(context, Some(elements.get(at)?))),
                (_, Test::Holds(wanted)) => split(set, |_| Some(context.caller?.holds(wanted))),
            };
            send(waiting, branch.if_true, passed);
            send(waiting, branch.if_false, failed);
        }
        let known = granted | denied;
        (0..GROUP).map(move |at| (known >> at & 1 == 1).then_some(granted >> at & 1 == 1))
    }
}
