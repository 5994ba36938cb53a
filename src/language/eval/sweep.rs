//! Takes a group of a filter's elements through a program's simple tests, one test at a time.
//!
//! A large filter mostly waits for memory. In loops this short, with no branch that depends on an
//! element, the processor fetches many elements at once. An element that meets anything else is
//! left to be run on its own.

use super::Context;
use super::operand::{Frame, Operand};
use super::program::{Action, DENY, GRANT, Program};
use crate::language::{Lent, Value};

/// The most elements that are decided together.
pub(super) const GROUP: usize = Set::BITS as usize;

/// Some of a group's elements, a bit for each.
pub(super) type Set = u64;

/// The elements that have reached a test, and the steps that each may take there.
#[derive(Clone, Copy)]
pub(crate) struct Group<'g, 'a> {
    pub context: &'g Context<'a>,
    elements: &'g [Value<'a>],
    set: Set,
    steps: usize,
}

impl<'a> Group<'_, 'a> {
    #[inline(always)]
    fn positions(self) -> impl Iterator<Item = usize> {
        let mut rest = self.set;
        std::iter::from_fn(move || {
            let position = (rest != 0).then_some(rest.trailing_zeros() as usize % GROUP)?;
            rest &= rest - 1;
            Some(position)
        })
    }

    /// Those on whose operand the test holds, and those on which it does not. It may decline any.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn split(
        self,
        operand: &'a Operand<'_>,
        test: impl Fn(&Value<'_>) -> Option<(bool, usize)>,
    ) -> [Set; 2] {
        let (mut places, mut known, mut passed) = ([(); GROUP].map(|()| Lent::empty()), 0, 0);
        // Text lies elsewhere in memory than its owner, so it is fetched in one loop and read in the next.
        for position in self.positions() {
            let (element, Some(place)) = (self.elements.get(position), places.get_mut(position))
            else {
                continue;
            };
            known |= Set::from(
                element.is_some_and(|it| operand.lend_of_element(self.context, it, place)),
            ) << position;
            prefetch(place.get());
        }
        for position in (Self { set: known, ..self }).positions() {
            match places.get(position).and_then(|place| test(place.get())) {
                Some((holds, steps)) if steps <= self.steps => {
                    passed |= Set::from(holds) << position
                }
                _ => known &= !(1 << position),
            }
        }
        [passed, known & !passed]
    }
}

impl Operand<'_> {
    #[inline(always)]
    fn lend_of_element<'a>(
        &'a self,
        context: &Context<'a>,
        element: &Value<'a>,
        into: &mut Lent<'a>,
    ) -> bool {
        use super::Root::FilterObject;
        use super::operand::{Input, Operation, Source};
        match &self.source {
            Source::Input(Input::Root(FilterObject), Some(field)) => field.peek(element, into),
            _ => self.peek_depth.is_some() && self.peek(&Frame::of(context, Some(element)), into),
        }
    }
}

/// Starts to fetch text, without waiting for it. This halves the time of a large filter.
#[inline(always)]
fn prefetch(_value: &Value<'_>) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    if let crate::language::Repr::Plain(crate::language::View::Text(_, text)) = _value.0 {
        text.as_bytes().first().into_iter().for_each(safe_arch::prefetch_t0);
    }
}

impl Program<'_> {
    /// The verdict on each of up to [`GROUP`] elements, where simple tests give it within `steps`.
    /// `waiting` is scratch space, for the elements that have reached each instruction.
    pub fn sweep(
        &self,
        context: &Context<'_>,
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
        // A test only leads to earlier ones.
        for instruction in self.code.iter().rev() {
            let (Some(set @ 1..), Action::Test { operation: test, .. }) =
                (waiting.pop(), &instruction.action)
            else {
                continue;
            };
            let [passed, failed] =
                test.sweep(Group { context, elements, set, steps: steps / self.code.len() });
            send(waiting, instruction.if_true, passed);
            send(waiting, instruction.if_false, failed);
        }
        let known = granted | denied;
        (0..GROUP).map(move |at| (known >> at & 1 == 1).then_some(granted >> at & 1 == 1))
    }
}
