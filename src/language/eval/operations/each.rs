//! A selection or a projection whose body never pauses.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::EachOp;

use super::Apply;
use crate::error::Result;
use crate::language::eval::operand::{Flow, Frame, Operand, Operation, Run, lend};
use crate::language::ops::search::Search;
use crate::language::{Budget, Kept, Lent, Pass, Spare, Value};

/// All of a selection or projection but its body.
pub(crate) struct Loop<'c> {
    pub source: Operand<'c>,
    pub op: EachOp,
    pub null_safe: bool,
    pub steps_per_pass: usize,
    pub span: Span,
    /// Whether an explanation shows a source that is no collection.
    pub is_observed: bool,
}

impl Loop<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn begin<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Pass<'a>> {
        lend!(let source = self.source, frame, run, spare);
        Pass::new(self.op, self.null_safe, source).map_err(|error| {
            self.is_observed.then(|| self.source.witness(source, run));
            error.at(self.span)
        })
    }
}

pub(crate) struct Each<'c> {
    pub each: Loop<'c>,
    pub body: Operand<'c>,
}

impl Each<'_> {
    /// Runs the body on each element, and shows `take` what is kept.
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn run<'a>(
        &'a self,
        pass: &mut Pass<'a>,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        mut take: impl FnMut(&Value<'a>, &Budget<'_>),
    ) -> Result<()> {
        let Loop { op, steps_per_pass, .. } = self.each;
        let mut keep = |value: &Value<'a>, pass: &mut Pass<'a>, budget: &mut Budget<'_>| {
            pass.keep(value, budget).map(|()| take(value, budget))
        };
        loop {
            let mut place = Lent::empty();
            let owned;
            let element = if pass.lend_next(&mut place) {
                place.get()
            } else {
                owned = pass.next_element();
                let Some(element) = &owned else { return Ok(()) };
                element
            };
            run.tools.budget.work(steps_per_pass)?;
            let frame = &frame.with(std::slice::from_ref(element));
            if op == EachOp::Project {
                lend!(let value = self.body, frame, run, &mut Spare::default());
                keep(value, pass, &mut run.tools.budget)?;
            } else if self.body.test(frame, run)? == Flow::True {
                keep(element, pass, &mut run.tools.budget)?;
            }
        }
    }

    fn build<'a>(
        &'a self,
        pass: &mut Pass<'a>,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let mut kept = Kept::new(self.each.op, || spare.list());
        let outcome = self.run(pass, frame, run, |value, _| kept.push(value));
        outcome
            .and_then(|()| kept.finish(pass, &mut run.tools.budget))
            .map_err(|it| it.at(self.each.span))
    }
}

impl Operation for Each<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        self.build(&mut self.each.begin(frame, run, spare)?, frame, run, spare)
    }
}

/// The same with `size()`, `isEmpty()` or `contains(…)` after it, which need no list to be built.
pub(crate) struct Summary<'c> {
    pub each: Each<'c>,
    pub method: Method,
    /// The method, for a result that is no list. Its receiver only tells the place of that.
    pub then: Apply<'c>,
}

impl Operation for Summary<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let (each, needle) = (&self.each, self.then.1.get(1));
        let (pass, span) = (&mut each.each.begin(frame, run, spare)?, each.each.span);
        let mut place = Lent::empty();
        let peeked =
            needle.filter(|it| it.peek_depth.is_some()).and_then(|it| it.look(frame, &mut place));
        match (self.method, peeked.and_then(Search::new)) {
            _ if !pass.gives_list() => {}
            (Method::Contains, None) => {}
            (_, Some(mut search)) => {
                let outcome =
                    each.run(pass, frame, run, |value, budget| search.see(value, budget.limits));
                outcome
                    .and_then(|()| pass.charge(&mut run.tools.budget))
                    .map_err(|it| it.at(span))?;
                let found = search.finish(pass.count, &mut run.tools.budget);
                return found.map(Value::from).map_err(|it| it.at(self.then.0.span));
            }
            (method, None) => {
                let outcome = each.run(pass, frame, run, |_, _| ());
                outcome
                    .and_then(|()| pass.charge(&mut run.tools.budget))
                    .map_err(|it| it.at(span))?;
                return Ok(if method == Method::Size {
                    pass.count.into()
                } else {
                    (pass.count == 0).into()
                });
            }
        }
        let result = each.build(pass, frame, run, spare)?;
        let Apply(then, operands) = &self.then;
        match needle {
            Some(needle) => {
                then.on(operands, &[result, needle.value(frame, run, spare)?], frame, run, spare)
            }
            None => then.on(operands, &[result], frame, run, spare),
        }
    }
}
