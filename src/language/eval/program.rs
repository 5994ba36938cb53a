//! A rule as a flat list of instructions, and the one loop that runs it.
//!
//! Each instruction says where to go if it holds and if it does not, so logic is jumps and nothing
//! recurses. The loop stops at a call that must be awaited, and can resume after it.

use std::sync::Arc;

use spelguard_grammar::Span;

use super::Context;
use super::call::Call;
use super::sweep::Column;
use super::trail::{Journal, Trail};
use crate::error::{Error, Result};
use crate::language::ops::{self};
use crate::language::{Authentication, Pass, Tools, Value, Wanted};

/// The position of an instruction. The two past the end are the outcomes.
pub(super) type Address = usize;
pub(super) const GRANT: Address = Address::MAX;
pub(super) const DENY: Address = Address::MAX - 1;

/// How far a decision has come, and the steps that it has left.
#[derive(Clone, Copy)]
pub(crate) struct Progress {
    pub(super) place: Address,
    pub(super) steps: usize,
}

impl Progress {
    #[inline(always)]
    pub fn has_granted(self) -> bool {
        self.place == GRANT
    }
}

#[derive(Default)]
pub(super) struct Program<'c> {
    pub code: Box<[Instruction<'c>]>,
    pub entry: Address,
    pub registers: usize,
    /// How deep its selections and projections nest.
    pub loops: usize,
}

pub(super) struct Instruction<'c> {
    pub operation: Operation<'c>,
    pub if_true: Address,
    pub if_false: Address,
    /// The place of an error that has none yet.
    pub span: Span,
    pub usage: Option<Arc<Usage>>,
    /// In a filter, the same test for many elements at once.
    pub column: Option<Box<Column<'c>>>,
}

#[repr(u8)]
pub(super) enum Operation<'c> {
    /// Most rules start with a role test, and a dynamic call would double its time.
    Holds(Wanted),
    Call(Call<'c>),
    Other(Box<dyn Action + 'c>),
}

/// The use of a definition that an instruction was written out for.
pub(super) struct Usage {
    pub name: Arc<str>,
    pub span: Span,
    pub outer: Option<Arc<Usage>>,
}

pub(super) trait Action: Send + Sync {
    fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow>;

    /// Whether `run` would hold and the steps that it would take, if it needs no register.
    fn quick_answer(&self, _context: &Context<'_>) -> Option<(bool, usize)> {
        None
    }
}

/// As wide as a pointer, so that a `Result` of it is returned in two registers.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
pub(super) enum Flow {
    False,
    True,
}

impl From<bool> for Flow {
    #[inline(always)]
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}

/// What becomes of an instruction's value.
#[derive(Clone, Copy)]
pub(super) enum Output {
    /// It must be a boolean, or else this place is at fault.
    Condition(Span),
    Register(usize),
}

/// The state of one decision. Values read from it live for `'a`.
pub(super) struct Machine<'m, 'a> {
    pub context: &'m Context<'a>,
    /// Stands in for the context's `filterObject`.
    pub element: Option<&'m Value<'a>>,
    pub registers: &'m mut [Value<'a>],
    pub loops: &'m mut [Pass<'a>],
    pub tools: Tools<'m>,
    pub journal: Option<&'m mut Journal>,
    pub trail: Option<&'m mut Trail>,
}

/// The part of a machine that operands are read from.
pub(super) struct Frame<'m, 'a> {
    pub context: &'m Context<'a>,
    pub element: Option<&'m Value<'a>>,
    pub registers: &'m [Value<'a>],
}

impl<'m, 'a> Frame<'m, 'a> {
    #[inline(always)]
    pub fn of(context: &'m Context<'a>) -> Self {
        Self { context, element: None, registers: &[] }
    }
}

impl<'m, 'a> Machine<'m, 'a> {
    #[inline(always)]
    pub fn frame(&self) -> Frame<'_, 'a> {
        Frame { context: self.context, element: self.element, registers: self.registers }
    }

    /// A machine without registers, which [`Program::with_room`] or a driver adds.
    #[inline(always)]
    pub fn new(context: &'m Context<'a>, tools: Tools<'m>) -> Self {
        let (registers, loops) = Default::default();
        let tools = Tools { has_result: context.has_result, ..tools };
        Self { context, element: None, registers, loops, tools, journal: None, trail: None }
    }

    #[inline(always)]
    pub fn deliver(&mut self, output: Output, value: Value<'a>) -> Result<Flow> {
        match output {
            Output::Condition(blamed) => match ops::truth(&value) {
                Ok(holds) => Ok(holds.into()),
                Err(error) => Err(error.at(blamed)),
            },
            Output::Register(register) => {
                *self.registers.get_mut(register).ok_or_else(broken)? = value;
                Ok(Flow::True)
            }
        }
    }
}

/// Chooses between two outcomes, which differ in their last bit at most. Predicting the last test
/// would gain nothing and a wrong guess is dear, so this has no branch.
#[inline(always)]
fn outcome(holds: bool, if_true: Address, if_false: Address) -> Address {
    if_false ^ ((if_true ^ if_false) & Address::from(holds))
}

/// Chooses with a real branch, so that the processor starts on the next test before this one ends.
#[inline(always)]
fn branch(holds: bool, if_true: Address, if_false: Address) -> Address {
    if holds {
        std::hint::black_box(());
        return if_true;
    }
    if_false
}

/// For states that a program never reaches.
#[cold]
pub(super) fn broken() -> Error {
    Error::eval("the rule's program is inconsistent")
}

impl<'c> Program<'c> {
    /// Runs from `place` to an outcome, or to a call at which `stops_at` says to stop.
    #[inline(always)]
    pub fn resume<'a>(
        &'a self,
        machine: &mut Machine<'_, 'a>,
        mut place: Address,
        stops_at: impl Fn(&Call<'c>) -> bool,
    ) -> Result<Address> {
        while let Some(instruction) = self.code.get(place) {
            let Instruction { if_true, if_false, .. } = *instruction;
            let flow = match &instruction.operation {
                Operation::Holds(wanted) => Authentication::required(machine.context.caller)
                    .map(|it| it.holds(wanted).into()),
                Operation::Call(call) if stops_at(call) => break,
                Operation::Call(call) => call.run(machine),
                Operation::Other(action) => action.run(machine),
            };
            place = match flow {
                Err(error) => return Err(instruction.blame(error, machine)),
                Ok(flow) if if_true.min(if_false) >= DENY => {
                    return Ok(outcome(flow == Flow::True, if_true, if_false));
                }
                Ok(flow) => branch(flow == Flow::True, if_true, if_false),
            };
        }
        Ok(place)
    }

    /// Goes as far as it can without a machine, which takes as long to set up as a comparison.
    #[inline(always)]
    pub fn run_leading_tests(&self, context: &Context<'_>, mut at: Progress) -> Progress {
        while let Some(&Instruction { ref operation, if_true, if_false, .. }) =
            self.code.get(at.place)
        {
            let quick_answer = match operation {
                Operation::Holds(wanted) => context.caller.map(|caller| (caller.holds(wanted), 0)),
                Operation::Call(_) => None,
                Operation::Other(action) => action.quick_answer(context),
            };
            let Some((holds, taken)) = quick_answer.filter(|(_, taken)| *taken <= at.steps) else {
                break;
            };
            at.steps -= taken;
            if if_true.min(if_false) >= DENY {
                return Progress { place: outcome(holds, if_true, if_false), ..at };
            }
            at.place = branch(holds, if_true, if_false);
        }
        at
    }

    /// Runs to the end, with every call answered on the spot.
    #[inline(never)]
    pub fn finish<'a>(&'a self, machine: &mut Machine<'_, 'a>, place: Address) -> Result<Address> {
        self.resume(machine, place, |_| false)
    }

    #[inline(always)]
    pub fn test<'a>(&'a self, machine: Machine<'_, 'a>) -> Result<bool> {
        self.with_room(machine, |machine| self.finish(machine, self.entry)).map(|end| end == GRANT)
    }

    /// Gives the machine its registers, on the stack for ordinary rules.
    #[inline(always)]
    pub fn with_room<'a, R>(
        &self,
        machine: Machine<'_, 'a>,
        work: impl FnOnce(&mut Machine<'_, 'a>) -> R,
    ) -> R {
        macro_rules! among {
            ($registers:expr, $loops:expr) => {{
                let Machine { context, element, tools, journal, trail, .. } = machine;
                let (registers, loops) = (&mut $registers, &mut $loops);
                work(&mut Machine { context, element, registers, loops, tools, journal, trail })
            }};
        }
        match (self.registers, self.loops) {
            (0, _) => among!([], []),
            (..=2, 0) => among!([Value::NULL; 2], []),
            (..=2, 1) => among!([Value::NULL; 2], [Pass::IDLE]),
            (..=8, ..=2) => among!([Value::NULL; 8], [Pass::IDLE; 2]),
            (registers, loops) => {
                among!(vec![Value::NULL; registers], Vec::from_iter((0..loops).map(|_| Pass::IDLE)))
            }
        }
    }

    /// Whether it only tests, and has nothing to work out or to call.
    pub fn is_plain(&self) -> bool {
        self.registers == 0
            && !self.code.iter().any(|it| matches!(it.operation, Operation::Call(_)))
    }
}

impl Instruction<'_> {
    /// Places an error, and moves it out of each definition to the text that uses that.
    #[cold]
    pub fn blame(&self, error: Error, machine: &mut Machine<'_, '_>) -> Error {
        let mut note = |error: Error| {
            machine.trail.iter_mut().for_each(|trail| trail.errors.push(error.clone()));
            error
        };
        let first = note(error.at(self.span));
        std::iter::successors(self.usage.as_deref(), |usage| usage.outer.as_deref())
            .fold(first, |error, usage| note(error.within(&usage.name, usage.span)))
    }
}
