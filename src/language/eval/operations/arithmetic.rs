//! A chain of arithmetic, which may also join text.

use spelguard_grammar::Span;
use spelguard_grammar::tree::ArithmeticOp;

use crate::error::{Error, Result};
use crate::language::eval::operand::{Frame, Operand, Operation, Run, lend};
use crate::language::ops::arithmetic;
use crate::language::{Lent, Spare, Value};

pub(crate) struct Arithmetic<'c> {
    pub first: Operand<'c>,
    pub rest: Vec<Term<'c>>,
    /// From this position on, the terms are all added. Once the result is text, it stays text.
    pub adds_from: usize,
    /// Whether an explanation shows the values on which it failed.
    pub is_observed: bool,
}

pub(crate) struct Term<'c> {
    pub op: ArithmeticOp,
    pub operand: Operand<'c>,
    /// From the first operand to this one.
    pub span: Span,
}

impl Arithmetic<'_> {
    #[inline]
    fn integer(&self, frame: &Frame<'_, '_>) -> Option<i64> {
        let mut result = self.first.look(frame, &mut Lent::empty())?.as_i64()?;
        for Term { op, operand, .. } in &self.rest {
            let term = operand.look(frame, &mut Lent::empty())?.as_i64()?;
            result = arithmetic::integers(*op, result, term).ok()?;
        }
        Some(result)
    }

    #[cold]
    fn failed(
        &self,
        error: Error,
        position: usize,
        values: [&Value<'_>; 2],
        run: &mut Run<'_>,
    ) -> Error {
        let ([left, right], Some(term)) = (values, self.rest.get(position)) else { return error };
        if self.is_observed {
            match (position.checked_sub(1).and_then(|it| self.rest.get(it)), &mut run.trail) {
                (Some(before), Some(trail)) => trail.see(before.span, left),
                _ => self.first.witness(left, run),
            }
            term.operand.witness(right, run);
        }
        error.at(term.span)
    }

    /// Joins `left`, `right` and all later terms in one buffer.
    #[inline]
    fn join<'a>(
        &'a self,
        position: usize,
        [left, right]: [&Value<'a>; 2],
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let mut text = spare.text();
        arithmetic::join(&mut text, Some(left), right, &mut run.tools.budget)
            .map_err(|error| self.failed(error, position, [left, right], run))?;
        for (position, term) in self.rest.iter().enumerate().skip(position + 1) {
            lend!(let right = term.operand, frame, run, spare);
            let length = text.text().len();
            if let Err(error) = arithmetic::join(&mut text, None, right, &mut run.tools.budget) {
                let left = text.text().get(..length).unwrap_or_default().into();
                return Err(self.failed(error, position, [&left, right], run));
            }
        }
        Ok(text.finish())
    }
}

impl Operation for Arithmetic<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        lend!(let first = self.first, frame, run, spare);
        let mut result = None;
        for (position, term) in self.rest.iter().enumerate() {
            lend!(let right = term.operand, frame, run, spare);
            let left = result.as_ref().unwrap_or(first);
            if position >= self.adds_from && arithmetic::joins(left, right) {
                return self.join(position, [left, right], frame, run, spare);
            }
            let outcome = arithmetic::apply(term.op, left, right, &mut run.tools.budget);
            result =
                Some(outcome.map_err(|error| self.failed(error, position, [left, right], run))?);
        }
        Ok(result.unwrap_or_else(|| first.clone()))
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        into.put_some(self.integer(frame).map(Value::from))
    }
}
