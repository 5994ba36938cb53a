//! The instruction that calls application code.

use smallvec::SmallVec;

use super::actions::{Values, read_all};
use super::operand::{Lend, Operand, lending};
use super::program::{Flow, Machine, Output};
use crate::error::Result;
use crate::language::{Answer, Callee, PermissionRequest, Value};

pub(super) struct Call<'c> {
    pub callee: Callee,
    pub args: Vec<Operand<'c>>,
    pub output: Output,
}

#[inline(always)]
pub(super) fn lent<'v, 'a>(values: &'v [Value<'a>]) -> SmallVec<[&'v Value<'a>; 8]> {
    values.iter().collect()
}

impl Call<'_> {
    #[inline(never)]
    pub fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow> {
        let (mut other, it, frame) = (None, &*machine, &machine.frame());
        let verdict = match &*self.args {
            _ if it.trail.is_some() => None,
            [] => Some(self.ask(&[], it, &mut other)),
            [a] => lending!(frame, a => Some(self.ask(&[a], it, &mut other))),
            [a, b] => lending!(frame, a b => Some(self.ask(&[a, b], it, &mut other))),
            [a, b, c] => lending!(frame, a b c => Some(self.ask(&[a, b, c], it, &mut other))),
            _ => None,
        };
        match (verdict, other) {
            (Some(Some(verdict)), _) => self.take(Ok(verdict.into()), machine),
            (_, other) => self.general(other, machine),
        }
    }

    #[inline(never)]
    fn general<'a>(
        &'a self,
        mut answer: Option<Answer>,
        machine: &mut Machine<'_, 'a>,
    ) -> Result<Flow> {
        if answer.is_none() {
            let mut args = Values::new();
            read_all(&self.args, machine, &mut args)?;
            if let Some(answer) = machine.journal.as_mut().and_then(|journal| journal.replay()) {
                return machine.deliver(self.output, answer?);
            }
            if let Some(verdict) = self.ask(&lent(&args), machine, &mut answer) {
                answer = Some(Ok(verdict.into()));
            }
        }
        self.take(answer.ok_or_else(super::program::broken)?, machine)
    }

    /// A boolean answer is given back, in a processor's register. Any other is put in `other`.
    #[inline(always)]
    fn ask(
        &self,
        args: &[&Value<'_>],
        machine: &Machine<'_, '_>,
        other: &mut Option<Answer>,
    ) -> Option<bool> {
        let (caller, settings) = (machine.context.caller, machine.tools.settings);
        *other = Some(match &self.callee {
            Callee::Code(callable) => match callable.call(caller, &settings.roles, args) {
                Ok(ref value) if value.as_bool().is_some() => return value.as_bool(),
                answer => answer,
            },
            Callee::Permission(evaluator) => {
                match PermissionRequest::new(caller, args, settings)
                    .and_then(|it| evaluator.ask(&it))
                {
                    Ok(verdict) => return Some(verdict),
                    Err(error) => Err(error),
                }
            }
        });
        None
    }

    #[inline(always)]
    pub fn take(&self, answer: Answer, machine: &mut Machine<'_, '_>) -> Result<Flow> {
        if let Some(journal) = &mut machine.journal {
            journal.record(&answer);
        }
        machine.deliver(self.output, answer?)
    }
}
