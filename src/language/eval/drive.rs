//! Runs a program whose calls may have to wait.

use std::pin::pin;
use std::task::{self, Poll, Waker};

use smallvec::SmallVec;

use super::Context;
use super::actions::{Values, read_all};
use super::call::{Call, lent};
use super::program::{Address, Flow, Instruction, Machine, Operation, Program, broken};
use crate::error::Result;
use crate::language::{Answer, Asker, Callee, Pass, PermissionRequest, Tools, Value};

/// A machine's registers, where a future can hold them.
#[derive(Default)]
pub(super) struct Room<'a>(SmallVec<[Value<'a>; 4]>, SmallVec<[Pass<'a>; 1]>);

impl<'a> Room<'a> {
    #[inline(always)]
    pub fn machine<'m>(
        &'m mut self,
        program: &Program<'_>,
        context: &'m Context<'a>,
        tools: Tools<'m>,
    ) -> Machine<'m, 'a> {
        let Self(registers, loops) = self;
        (0..program.registers).for_each(|_| registers.push(Value::NULL));
        (0..program.loops).for_each(|_| loops.push(Pass::IDLE));
        Machine { registers, loops, ..Machine::new(context, tools) }
    }
}

impl<'c> Program<'c> {
    /// Runs to an outcome or, if it `batches`, to the next call that can join a batch.
    pub async fn drive<'a>(
        &'a self,
        machine: &mut Machine<'_, 'a>,
        mut place: Address,
        batches: bool,
    ) -> Result<Address> {
        let is_batched = |call: &Call<'_>| batches && call.callee.is_batched();
        loop {
            place =
                self.resume(machine, place, |call| call.callee.is_async() || is_batched(call))?;
            let Some((instruction, call)) = self.call_at(place).filter(|(_, it)| !is_batched(it))
            else {
                return Ok(place);
            };
            let mut args = Values::new();
            read_all(&call.args, machine, &mut args)
                .map_err(|it| instruction.blame(it, machine))?;
            let (caller, settings, args) =
                (machine.context.caller, machine.tools.settings, lent(&args));
            let answer = match &call.callee {
                Callee::Code(callable) => {
                    callable.call_async(Asker { caller, settings }, &args).await
                }
                Callee::Permission(evaluator) => {
                    match PermissionRequest::new(caller, &args, settings) {
                        Ok(request) => evaluator.ask_async(&request).await.map(Value::from),
                        Err(error) => Err(error),
                    }
                }
            };
            place = match answer.as_ref().ok().and_then(Value::as_bool) {
                Some(verdict) => self.answered(machine, place, Ok(verdict.into()))?,
                None => self.answered(machine, place, answer)?,
            };
        }
    }

    pub fn call_at(&self, place: Address) -> Option<(&Instruction<'c>, &Call<'c>)> {
        let instruction = self.code.get(place)?;
        let Operation::Call(call) = &instruction.operation else { return None };
        Some((instruction, call))
    }

    #[inline(always)]
    pub fn answered(
        &self,
        machine: &mut Machine<'_, '_>,
        place: Address,
        answer: Answer,
    ) -> Result<Address> {
        let (instruction, call) = self.call_at(place).ok_or_else(broken)?;
        match call.take(answer, machine) {
            Ok(Flow::True) => Ok(instruction.if_true),
            Ok(Flow::False) => Ok(instruction.if_false),
            Err(error) => Err(instruction.blame(error, machine)),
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
