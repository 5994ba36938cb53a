//! The operations that choose among others, or give them their locals.

use std::sync::Arc;

use smallvec::SmallVec;
use spelguard_grammar::Span;

use crate::error::{Error, Result};
use crate::language::eval::operand::{
    Condition, Flow, Frame, Operand, Operation, Run, lend, test_value,
};
use crate::language::{Lent, Spare, Value, ops};

/// `a and b`, `a or b` and `!a`: the answer if a term comes out as `decisive`, and else its opposite.
pub(crate) struct Logic<'c> {
    pub terms: Vec<Condition<'c>>,
    pub decisive: bool,
    pub answer: bool,
}

impl Operation for Logic<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        _: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        Ok((self.test(frame, run)? == Flow::True).into())
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        for term in &self.terms {
            if term.holds(frame, run)? == self.decisive {
                return Ok(self.answer.into());
            }
        }
        Ok((!self.answer).into())
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        into.put_some(self.peek_test(frame).map(Value::from))
    }

    fn peek_test(&self, frame: &Frame<'_, '_>) -> Option<bool> {
        for term in &self.terms {
            if term.operation.peek_test(frame)? == self.decisive {
                return Some(self.answer);
            }
        }
        Some(!self.answer)
    }
}

/// `a ? b : c`
pub(crate) struct Conditional<'c>(pub [Operand<'c>; 3]);

impl<'c> Conditional<'c> {
    fn branch(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<&Operand<'c>> {
        let [condition, then, otherwise] = &self.0;
        let flow = condition.test(frame, run).map_err(|error| error.at(condition.span))?;
        Ok(if flow == Flow::True { then } else { otherwise })
    }
}

impl Operation for Conditional<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        self.branch(frame, run)?.value(frame, run, spare)
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        self.branch(frame, run)?.test(frame, run)
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        let [condition, then, otherwise] = &self.0;
        let holds = condition.look(frame, &mut Lent::empty()).and_then(Value::as_bool);
        holds.is_some_and(|holds| {
            std::hint::select_unpredictable(holds, then, otherwise).peek(frame, into)
        })
    }
}

/// `a ?: b`
pub(crate) struct Elvis<'c> {
    pub choices: Vec<Operand<'c>>,
    pub default: Operand<'c>,
}

impl Operation for Elvis<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        for choice in &self.choices {
            let value = choice.value(frame, run, spare)?;
            if !ops::is_absent(&value) {
                return Ok(value);
            }
        }
        self.default.value(frame, run, spare)
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        for choice in &self.choices {
            let is_lent = choice.peek(frame, into);
            if !is_lent || !ops::is_absent(into.get()) {
                return is_lent;
            }
        }
        self.default.peek(frame, into)
    }
}

/// Whether `?:` passes over a value.
pub(crate) struct IsAbsent<'c>(pub Operand<'c>);

impl Operation for IsAbsent<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        Ok(ops::is_absent(&self.0.value(frame, run, spare)?).into())
    }
}

/// The use of a definition. Its arguments are the locals of the body: in a frame each, if there are just two,
/// so that they need no copying.
pub(crate) struct Defined<'c> {
    pub args: Vec<Operand<'c>>,
    pub body: Box<dyn Operation + 'c>,
    /// Any other value than a boolean is the fault of the rule that uses it as a condition.
    pub is_boolean: bool,
    pub name: Arc<str>,
    pub span: Span,
}

impl Defined<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn enter<'a, T>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        body: impl FnOnce(&Frame<'_, 'a>, &mut Run<'_>) -> Result<T>,
    ) -> Result<T> {
        let no_room = &mut Spare::default();
        let outcome = match &*self.args {
            [only] => {
                lend!(let only = only, frame, run, no_room);
                body(&frame.with(std::slice::from_ref(only)), run)
            }
            [first, second] => {
                lend!(let first = first, frame, run, no_room);
                lend!(let second = second, frame, run, no_room);
                body(
                    &frame.with(std::slice::from_ref(first)).with(std::slice::from_ref(second)),
                    run,
                )
            }
            args => {
                let mut all = SmallVec::<[_; 8]>::new();
                for arg in args {
                    all.push(arg.value(frame, run, no_room)?);
                }
                body(&frame.with(&all), run)
            }
        };
        outcome.map_err(|error| error.within(&self.name, self.span))
    }
}

impl Operation for Defined<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        self.enter(frame, run, |frame, run| self.body.value(frame, run, spare))
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        if !self.is_boolean {
            return test_value(self, frame, run);
        }
        self.enter(frame, run, |frame, run| self.body.test(frame, run))
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        into.put_some(self.peek_test(frame).map(Value::from))
    }

    fn peek_test(&self, frame: &Frame<'_, '_>) -> Option<bool> {
        let (mut one, mut other) = (Lent::empty(), Lent::empty());
        let inner = frame.with(std::slice::from_ref(self.args.first()?.look(frame, &mut one)?));
        match self.args.get(1..)? {
            [] => self.body.peek_test(&inner),
            [second] => self
                .body
                .peek_test(&inner.with(std::slice::from_ref(second.look(frame, &mut other)?))),
            _ => None,
        }
    }
}

/// A long chain, run in a loop so that it needs no deep stack. Each step has one local: the result so far.
pub(crate) struct Chain<'c> {
    pub start: Operand<'c>,
    pub steps: Vec<Operand<'c>>,
}

impl Operation for Chain<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        _: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let no_room = &mut Spare::default();
        let start = self.start.value(frame, run, no_room)?;
        self.steps
            .iter()
            .try_fold(start, |value, step| step.value(&frame.with(&[value]), run, no_room))
    }
}

/// A value that an explanation shows.
pub(crate) struct Noted<'c>(pub Operand<'c>);

impl Operation for Noted<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let value = self.0.value(frame, run, spare)?;
        run.trail.iter_mut().for_each(|trail| trail.see(self.0.span, &value));
        Ok(value)
    }
}

/// A part that fails if it is reached.
pub(crate) struct Failure(pub Error);

impl Operation for Failure {
    fn value<'a>(
        &'a self,
        _: &Frame<'_, 'a>,
        _: &mut Run<'_>,
        _: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        Err(self.0.clone())
    }
}
