//! Takes a group of a filter's elements through a program's simple tests, one test at a time.
//!
//! A large filter mostly waits for memory. In loops this short, with no branch that depends on an
//! element, the processor fetches many elements at once. An element that meets anything else is
//! left to be run on its own.

use super::Root;
use super::actions::Simple;
use super::operand::{Operand, Slot, Source, follow};
use super::program::{DENY, GRANT, Program};
use crate::language::{Expose, Repr, Value, View};

/// The most elements that are decided together.
pub(super) const GROUP: usize = Set::BITS as usize;

/// Some of a group's elements, a bit for each.
type Set = u64;

/// Tests some of the elements within so many steps each, and gives those that pass and those that
/// do not. It leaves out the others.
pub(super) type Column<'c> = Box<dyn Fn(&[Value<'_>], Set, usize) -> (Set, Set) + Send + Sync + 'c>;

#[inline(always)]
fn split(set: Set, mut test: impl FnMut(usize) -> Option<bool>) -> (Set, Set) {
    let (mut passed, mut known, mut rest) = (0, set, set);
    while rest != 0 {
        let position = rest.trailing_zeros() as usize % GROUP;
        rest &= rest - 1;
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

/// For a test of the element, or of a part of it.
pub(super) fn of_one<'c>(
    operand: &Operand<'c>,
    test: impl Fn(&Value<'_>) -> Option<(bool, usize)> + Send + Sync + 'c,
) -> Option<Column<'c>> {
    let Source::Slot(Slot::Root(Root::FilterObject)) = operand.source else { return None };
    let path = operand.path.clone();
    Some(Box::new(move |elements, set, most| {
        let verdict =
            |outcome: Option<(bool, usize)>| Some(outcome.filter(|(_, steps)| *steps <= most)?.0);
        let [(only, _)] = &*path else {
            return split(set, |at| verdict(test(&follow(elements.get(at)?, &path)?)));
        };
        // Text lies elsewhere in memory than its owner, so it gets a loop of its own.
        let (mut texts, mut textual) = ([""; GROUP], 0);
        let (passed, failed) = split(
            set,
            #[inline(always)]
            |position| match only.simple(elements.get(position)?).as_ref()? {
                Value(Repr::Plain(View::Text(origin, text))) if origin.is_ordinary() => {
                    *texts.get_mut(position)? = text;
                    textual |= 1 << position;
                    prefetch(text);
                    None
                }
                other => verdict(test(other)),
            },
        );
        let (also_passed, also_failed) = split(
            textual,
            #[inline(always)]
            |position| verdict(test(&(*texts.get(position)?).into())),
        );
        (passed | also_passed, failed | also_failed)
    }))
}

/// For a test against a constant, as folding leaves most.
pub(super) fn of_pair<'c>(operands: &[Operand<'c>], simple: impl Simple) -> Option<Column<'c>> {
    let constant = |operand: &Operand<'c>| match &operand.source {
        Source::Constant(value) if operand.path.is_empty() => Some(value.clone()),
        _ => None,
    };
    let [left, right] = operands else { return None };
    match (constant(left), constant(right)) {
        (_, Some(right)) => of_one(
            left,
            #[inline(always)]
            move |left| simple(left, &right.to_value()),
        ),
        (Some(left), _) => of_one(
            right,
            #[inline(always)]
            move |right| simple(&left.to_value(), right),
        ),
        _ => None,
    }
}

impl Program<'_> {
    /// The verdict on each of up to [`GROUP`] elements, where simple tests give it within `steps`.
    /// `waiting` is scratch space, for the elements that have reached each instruction.
    pub fn sweep(
        &self,
        elements: &[Value<'_>],
        steps: usize,
        waiting: &mut Vec<Set>,
    ) -> impl Iterator<Item = Option<bool>> + use<> {
        waiting.clear();
        waiting.resize(self.code.len(), 0);
        let (mut granted, mut denied) = (0, 0);
        let mut send = |waiting: &mut Vec<Set>, place, set: Set| match place {
            GRANT => granted |= set,
            DENY => denied |= set,
            _ => waiting.get_mut(place).into_iter().for_each(|others| *others |= set),
        };
        send(
            waiting,
            self.entry,
            Set::MAX.unbounded_shr(GROUP.saturating_sub(elements.len()) as u32),
        );
        // Outside a loop, an instruction only leads to earlier ones.
        for instruction in self.code.iter().rev() {
            let (Some(set @ 1..), Some(column)) = (waiting.pop(), &instruction.column) else {
                continue;
            };
            let (passed, failed) = column(elements, set, steps / self.code.len());
            send(waiting, instruction.if_true, passed);
            send(waiting, instruction.if_false, failed);
        }
        let known = granted | denied;
        (0..GROUP).map(move |at| (known >> at & 1 == 1).then_some(granted >> at & 1 == 1))
    }
}
