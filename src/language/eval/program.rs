//! A rule as a flat list of instructions, each of which says where to go if it holds and if not.
//!
//! An ordinary rule has one test for each clause, and nothing else. The other instructions are for
//! a decision that must pause or be watched, and need a [`Machine`](super::machine::Machine).

use std::ops::ControlFlow;
use std::sync::Arc;

use spelguard_grammar::Span;

use super::Context;
use super::machine::Command;
use super::operand::{Flow, Frame, Operation, Run};
use crate::error::{Error, Result};
use crate::language::{Authentication, Wanted};

/// The position of an instruction. The two past the end are the outcomes.
pub(super) type Address = usize;
pub(super) const GRANT: Address = Address::MAX;
pub(super) const DENY: Address = Address::MAX - 1;

pub(super) struct Program<'c> {
    pub code: Box<[Instruction<'c>]>,
    pub entry: Address,
    /// A copy of the role test that it starts with and of where that leads, which is quicker to reach.
    pub lead: Option<(Wanted, [Address; 2])>,
    pub registers: usize,
    pub has_loops: bool,
}

pub(super) struct Instruction<'c> {
    pub action: Action<'c>,
    pub if_true: Address,
    pub if_false: Address,
    /// The place of an error that has none yet.
    pub span: Span,
    pub usage: Option<Arc<Usage>>,
}

#[repr(u8)]
pub(super) enum Action<'c> {
    /// Most rules test a role, and a dynamic call would double the time for that.
    Holds(Wanted),
    Test {
        peeks: bool,
        operation: Box<dyn Operation + 'c>,
    },
    Command(Box<Command<'c>>),
}

/// The use of a definition that an instruction was written out for.
pub(super) struct Usage {
    pub name: Arc<str>,
    pub span: Span,
    pub outer: Option<Arc<Usage>>,
}

/// For states that a program never reaches.
#[cold]
pub(super) fn broken() -> Error {
    Error::eval("the rule's program is inconsistent")
}

impl Program<'_> {
    /// The place to start at for this context.
    #[inline(always)]
    pub fn start(&self, context: &Context<'_>) -> Address {
        match (&self.lead, context.caller) {
            (Some((wanted, [yes, _])), Some(caller)) if caller.holds(wanted) => *yes,
            (Some((_, [_, no])), Some(_)) => *no,
            _ => self.entry,
        }
    }

    /// Goes from `place` as far as peeks take it. That decides most rules, with no [`Run`] to set up.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn run_peeks(&self, mut place: Address, frame: &Frame<'_, '_>) -> Address {
        while let Some(instruction) = self.code.get(place) {
            let answer = match &instruction.action {
                Action::Test { peeks: true, operation } => operation.peek_test(frame),
                Action::Holds(wanted) => frame.context.caller.map(|it| it.holds(wanted)),
                _ => None,
            };
            match answer.map(|holds| instruction.next(holds)) {
                Some(ControlFlow::Continue(next)) => place = next,
                Some(ControlFlow::Break(outcome)) => return outcome,
                None => break,
            }
        }
        place
    }

    /// Runs from `place` to an outcome, or to the next command.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn run_tests(
        &self,
        mut place: Address,
        frame: &Frame<'_, '_>,
        run: &mut Run<'_>,
    ) -> Result<Address> {
        while let Some(instruction) = self.code.get(place) {
            let flow = match &instruction.action {
                Action::Holds(wanted) => {
                    Authentication::required(frame.context.caller).map(|it| it.holds(wanted).into())
                }
                Action::Test { operation, .. } => operation.test(frame, run),
                Action::Command(_) => break,
            };
            let holds = flow.map_err(|error| instruction.blame(error, run))? == Flow::True;
            match instruction.next(holds) {
                ControlFlow::Continue(next) => place = next,
                ControlFlow::Break(outcome) => return Ok(outcome),
            }
        }
        Ok(place)
    }
}

impl Instruction<'_> {
    #[inline(always)]
    fn next(&self, holds: bool) -> ControlFlow<Address, Address> {
        let Self { if_true, if_false, .. } = *self;
        // Predicting the last test would gain nothing, and a wrong guess is dear.
        if if_true.min(if_false) >= DENY {
            return ControlFlow::Break(if_false ^ ((if_true ^ if_false) & Address::from(holds)));
        }
        // A real branch lets the processor start on the next test before this one ends.
        if holds {
            std::hint::black_box(());
            return ControlFlow::Continue(if_true);
        }
        ControlFlow::Continue(if_false)
    }

    /// Places an error, and moves it out of each definition to the text that uses that.
    #[cold]
    pub fn blame(&self, error: Error, run: &mut Run<'_>) -> Error {
        let mut note = |error: Error| {
            run.trail.iter_mut().for_each(|trail| trail.errors.push(error.clone()));
            error
        };
        let first = note(error.at(self.span));
        std::iter::successors(self.usage.as_deref(), |usage| usage.outer.as_deref())
            .fold(first, |error, usage| note(error.within(&usage.name, usage.span)))
    }
}
