//! Runs a program that may pause at a call, or that leaves a trail.
//!
//! What was worked out before a pause waits in a register, so a decision can resume where it stopped.

use std::pin::pin;
use std::task::{self, Poll, Waker};

use smallvec::SmallVec;
use spelguard_grammar::Span;

use super::Context;
use super::operand::{Frame, Operand, Operation, Run};
use super::operations::{Call, Loop, Values, lent};
use super::program::{Action, Address, Instruction, Program, broken};
use super::trail::Event;
use crate::error::Result;
use crate::language::{Answer, Asker, Callee, Kept, Pass, PermissionRequest, Spare, Value, ops};

pub(super) enum Command<'c> {
    Store(Operand<'c>, usize),
    /// A call at which the decision may pause.
    Call(Call<'c>, Output),
    /// Starts a loop.
    Begin(Loop<'c>),
    /// Keeps the value of this register for the innermost loop.
    Keep(usize),
    /// Holds if the loop has another element, which it puts in `current`.
    Advance {
        current: usize,
        steps: usize,
    },
    End(Output),
    Mark(Event),
}

/// What becomes of a value.
#[derive(Clone, Copy)]
pub(super) enum Output {
    /// It must be a boolean, or else this place is at fault.
    Condition(Span),
    Register(usize),
}

/// The state of one decision. Values read from it live for `'a`.
pub(super) struct Machine<'m, 'a> {
    pub program: &'a Program<'a>,
    pub context: &'m Context<'a>,
    pub element: Option<&'m Value<'a>>,
    pub run: Run<'m>,
    pub place: Address,
    pub registers: SmallVec<[Value<'a>; 2]>,
    loops: Vec<(Pass<'a>, Kept<'a>)>,
}

impl<'m, 'a> Machine<'m, 'a> {
    #[inline]
    pub fn new(program: &'a Program<'a>, context: &'m Context<'a>, run: Run<'m>) -> Self {
        let (mut registers, place) = (SmallVec::new(), program.start(context));
        (0..program.registers).for_each(|_| registers.push(Value::NULL));
        Self { program, context, element: None, run, place, registers, loops: Vec::new() }
    }

    #[inline]
    fn parts(&mut self) -> (Frame<'_, 'a>, &mut Run<'m>) {
        (Frame { locals: &self.registers, ..Frame::of(self.context, self.element) }, &mut self.run)
    }

    /// Runs to an outcome or, if it `pauses`, to the next call at which it may.
    pub fn resume(&mut self, pauses: bool) -> Result<()> {
        loop {
            let (program, place, (frame, run)) = (self.program, self.place, self.parts());
            self.place = program.run_tests(place, &frame, run)?;
            let Some((instruction, command)) = self.command() else { return Ok(()) };
            if pauses && matches!(command, Command::Call(..)) {
                return Ok(());
            }
            let outcome = self.execute(command);
            self.go_on(instruction, outcome)?;
        }
    }

    #[inline]
    fn command(&self) -> Option<(&'a Instruction<'a>, &'a Command<'a>)> {
        let instruction = self.program.code.get(self.place)?;
        if let Action::Command(command) = &instruction.action {
            Some((instruction, command))
        } else {
            None
        }
    }

    #[inline]
    fn go_on(&mut self, instruction: &Instruction<'_>, outcome: Result<bool>) -> Result<()> {
        let holds = outcome.map_err(|error| instruction.blame(error, &mut self.run))?;
        self.place = if holds { instruction.if_true } else { instruction.if_false };
        Ok(())
    }

    fn execute(&mut self, command: &'a Command<'a>) -> Result<bool> {
        let ((frame, run), no_room) = (self.parts(), &mut Spare::default());
        match command {
            Command::Store(operand, register) => {
                let value = operand.value(&frame, run, no_room)?;
                self.deliver(Output::Register(*register), value)
            }
            Command::Call(call, output) => {
                let answer = call.value(&frame, run, no_room)?;
                self.deliver(*output, answer)
            }
            Command::Begin(each) => {
                let pass = each.begin(&frame, run, no_room)?;
                self.loops.push((pass, Kept::new(each.op, Default::default)));
                Ok(true)
            }
            Command::Keep(register) => {
                let state = self.loops.last_mut().zip(self.registers.get(*register));
                let ((pass, kept), value) = state.ok_or_else(broken)?;
                kept.push(value);
                pass.keep(value, &mut self.run.tools.budget).map(|()| true)
            }
            Command::Advance { current, steps } => {
                let (pass, _) = self.loops.last_mut().ok_or_else(broken)?;
                let Some(element) = pass.next_element() else { return Ok(false) };
                self.run.tools.budget.work(*steps)?;
                self.deliver(Output::Register(*current), element)
            }
            Command::End(output) => {
                let (pass, kept) = self.loops.pop().ok_or_else(broken)?;
                let result = kept.finish(&pass, &mut self.run.tools.budget)?;
                self.deliver(*output, result)
            }
            Command::Mark(event) => {
                run.trail.iter_mut().for_each(|trail| trail.mark(event.clone()));
                Ok(true)
            }
        }
    }

    #[inline]
    fn deliver(&mut self, output: Output, value: Value<'a>) -> Result<bool> {
        match output {
            Output::Condition(blamed) => ops::truth(&value).map_err(|error| error.at(blamed)),
            Output::Register(register) => {
                *self.registers.get_mut(register).ok_or_else(broken)? = value;
                Ok(true)
            }
        }
    }

    /// The call that it has paused at.
    #[inline]
    pub fn call(&self) -> Option<&'a Call<'a>> {
        if let Command::Call(call, _) = self.command()?.1 { Some(call) } else { None }
    }

    /// Reads the arguments of that call.
    pub fn question(&mut self, args: &mut Values<'a>) -> Result<()> {
        let ((instruction, _), call) = self.command().zip(self.call()).ok_or_else(broken)?;
        let (frame, run) = self.parts();
        let outcome = call.read_args(&frame, run, args).and_then(|()| match call.callee {
            Callee::Permission(_) => {
                PermissionRequest::new(frame.context.caller, &lent(args), run.tools.settings)
                    .map(drop)
            }
            Callee::Code(_) => Ok(()),
        });
        outcome.or_else(|error| match call.callee {
            // A replay must meet the same failure where it would have asked.
            Callee::Permission(_) if args.len() == call.args.len() => self.answered(Err(error)),
            _ => Err(instruction.blame(error, &mut self.run)),
        })
    }

    /// Goes past that call.
    #[inline]
    pub fn answered(&mut self, answer: Answer) -> Result<()> {
        let Some((instruction, Command::Call(call, output))) = self.command() else {
            return Err(broken());
        };
        let outcome = call.take(answer, &mut self.run).and_then(|it| self.deliver(*output, it));
        self.go_on(instruction, outcome)
    }

    /// Runs to an outcome or, if it `batches`, to the next call that can join a batch.
    pub async fn drive(&mut self, batches: bool) -> Result<()> {
        loop {
            self.resume(true)?;
            let Some(call) = self.call().filter(|it| !(batches && it.callee.is_batched())) else {
                return Ok(());
            };
            let mut args = Values::new();
            self.question(&mut args)?;
            let (caller, settings, args) =
                (self.context.caller, self.run.tools.settings, lent(&args));
            let answer = match &call.callee {
                Callee::Code(callable) => {
                    callable.call_async(Asker { caller, settings }, &args).await
                }
                Callee::Permission(evaluator) => {
                    let request = PermissionRequest::new(caller, &args, settings)?;
                    evaluator.ask_async(&request).await.map(Value::from)
                }
            };
            call.transcribe(self.context, args.iter().copied(), &answer);
            self.answered(answer)?;
        }
    }
}

/// Runs a future that awaits no application code, and so is only ever pending to take turns.
pub(crate) fn without_waiting<T>(future: impl Future<Output = T>) -> T {
    let (mut future, mut context) = (pin!(future), task::Context::from_waker(Waker::noop()));
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut context) {
            return output;
        }
    }
}
