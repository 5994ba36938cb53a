//! An operator on its operands. The common ones try the operator's simple cases first.

use smallvec::SmallVec;
use spelguard_grammar::Span;

use crate::error::{Error, Result};
use crate::language::eval::operand::{Flow, Frame, Operand, Operation, Run, lend, test_value};
use crate::language::eval::sweep::{Group, Set};
use crate::language::ops::{self, member};
use crate::language::{Lent, Operator, PathStep, Scratch, Spare, Value};

/// An operator at its place in a rule.
pub(crate) struct Applied {
    pub operator: Operator,
    pub span: Span,
    /// Whether an explanation shows the values on which it failed.
    pub is_observed: bool,
}

impl Applied {
    /// The result, given the `values` of the `operands`.
    #[inline]
    pub fn on<'a>(
        &self,
        operands: &[Operand<'_>],
        values: &[Value<'a>],
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let outcome = self.operator.apply_in(values, frame.context.caller, &mut run.tools, spare);
        outcome.map_err(|error| self.failed(error, operands, values, run))
    }

    #[cold]
    fn failed(
        &self,
        error: Error,
        operands: &[Operand<'_>],
        values: &[Value<'_>],
        run: &mut Run<'_>,
    ) -> Error {
        let seen = operands.iter().zip(values).filter(|_| self.is_observed);
        seen.for_each(|(operand, value)| operand.witness(value, run));
        error.at(self.span)
    }

    #[inline(never)]
    fn value<'a>(
        &self,
        operands: &'a [Operand<'_>],
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let (mut no_room, Some((first, rest))) = (Spare::default(), operands.split_first()) else {
            return match self.operator {
                Operator::Now => {
                    run.now(frame.context).map(|now| now.value()).map_err(|it| it.at(self.span))
                }
                _ => self.on(&[], &[], frame, run, spare),
            };
        };
        let for_operands = if self.operator.keeps_operands() { &mut no_room } else { &mut *spare };
        lend!(let first = first, frame, run, for_operands);
        let skips = matches!(&self.operator, Operator::PathStep(it) if !it.needs_operands(first));
        match if skips { &[] } else { rest } {
            [] => self.on(operands, std::slice::from_ref(first), frame, run, spare),
            [second] => {
                let second = second.value(frame, run, for_operands)?;
                self.on(operands, &[first.clone(), second], frame, run, spare)
            }
            _ => {
                let mut values = SmallVec::<[_; 10]>::from_iter([first.clone()]);
                for operand in rest {
                    values.push(operand.value(frame, run, for_operands)?);
                }
                self.on(operands, &values, frame, run, spare)
            }
        }
    }
}

pub(crate) struct Apply<'c>(pub Applied, pub Vec<Operand<'c>>);

impl Operation for Apply<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        self.0.value(&self.1, frame, run, spare)
    }
}

/// A test of two operands. `F` gives the verdict and the steps taken, in cases that cannot fail.
pub(crate) struct Predicate<'c, F> {
    pub simple: F,
    pub peeks: bool,
    pub operands: [Operand<'c>; 2],
    pub applied: Applied,
}

pub(crate) trait Simple:
    Fn(&Value<'_>, &Value<'_>) -> Option<(bool, usize)> + Send + Sync + 'static
{
}

impl<F: Fn(&Value<'_>, &Value<'_>) -> Option<(bool, usize)> + Send + Sync + 'static> Simple for F {}

impl<F: Simple> Predicate<'_, F> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn answer(&self, frame: &Frame<'_, '_>) -> Option<(bool, usize)> {
        let [left, right] = &self.operands;
        (self.simple)(left.look(frame, &mut Lent::empty())?, right.look(frame, &mut Lent::empty())?)
    }

    #[inline]
    fn charged(&self, (holds, steps): (bool, usize), run: &mut Run<'_>) -> Result<Flow> {
        run.tools.budget.work(steps).map_err(|error| error.at(self.applied.span))?;
        Ok(holds.into())
    }

    #[inline(never)]
    fn test_in_full(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        let ([left, right], mut scratch) = (&self.operands, Scratch::new());
        let spare = &mut scratch.spare();
        lend!(let left = left, frame, run, spare);
        lend!(let right = right, frame, run, spare);
        match (self.simple)(left, right) {
            // An explanation shows the operands of a test that runs out of steps.
            Some(answer @ (_, steps)) if steps == 0 || run.trail.is_none() => {
                self.charged(answer, run)
            }
            _ => {
                let value = self.applied.on(
                    &self.operands,
                    &[left.clone(), right.clone()],
                    frame,
                    run,
                    spare,
                )?;
                ops::truth(&value).map(Flow::from)
            }
        }
    }
}

impl<F: Simple> Operation for Predicate<'_, F> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        self.applied.value(&self.operands, frame, run, spare)
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        match if self.peeks { self.answer(frame) } else { None } {
            Some(answer) => self.charged(answer, run),
            None => self.test_in_full(frame, run),
        }
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        matches!(self.answer(frame), Some((holds, 0)) if into.put(holds.into()))
    }

    fn peek_test(&self, frame: &Frame<'_, '_>) -> Option<bool> {
        self.answer(frame).filter(|(_, steps)| *steps == 0).map(|(holds, _)| holds)
    }

    /// Folding leaves a constant on one side of most tests.
    fn sweep<'a>(&'a self, group: Group<'_, 'a>) -> [Set; 2] {
        let ([left, right], mut place) = (&self.operands, Lent::empty());
        let frame = &Frame::of(group.context, None);
        if right.is_literal() && right.peek(frame, &mut place) {
            group.split(left, |left| (self.simple)(left, place.get()))
        } else if left.is_literal() && left.peek(frame, &mut place) {
            group.split(right, |right| (self.simple)(place.get(), right))
        } else {
            [0; 2]
        }
    }
}

/// A step that may be a mere look-up: `.name`, `.size()`, `[key]` or `.get(key)`.
pub(crate) struct Lookup<'c, const N: usize> {
    pub peeks: bool,
    pub operands: [Operand<'c>; N],
    pub applied: Applied,
}

impl<const N: usize> Operation for Lookup<'_, N> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        self.applied.value(&self.operands, frame, run, spare)
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        let mut place = Lent::empty();
        match (self.peeks && self.peek(frame, &mut place), place.get().as_bool()) {
            (true, Some(holds)) => Ok(holds.into()),
            _ => test_value(self, frame, run),
        }
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        let (Operator::PathStep(step), [receiver, rest @ ..]) =
            (&self.applied.operator, self.operands.as_slice())
        else {
            return false;
        };
        let mut place = Lent::empty();
        let Some(receiver) = receiver.look(frame, &mut place) else { return false };
        match rest {
            [key] => key
                .look(frame, &mut Lent::empty())
                .is_some_and(|key| member::look_up(step, receiver, key, into)),
            _ => step.simple(receiver, into),
        }
    }
}

/// Whether an index is to be evaluated on this receiver.
pub(crate) struct NeedsOperands<'c>(pub PathStep, pub Operand<'c>);

impl Operation for NeedsOperands<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        Ok(self.0.needs_operands(&self.1.value(frame, run, spare)?).into())
    }
}
