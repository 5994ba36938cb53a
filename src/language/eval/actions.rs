//! The instructions. They only move values about: what an operator means is in `ops`.

use spelguard_grammar::Span;

use super::Context;
use super::operand::{Lend, Operand, lending, specialised};
use super::program::{Action, Flow, Frame, Machine, Output, broken};
use crate::error::Result;
use crate::language::{Goal, Operator, Pass, Plan, Repr, Value, View};

/// An instruction that lends nothing of its own to the machine.
pub(super) struct Plain<F>(F);

pub(super) fn plain<F>(run: F) -> Box<Plain<F>>
where
    F: Fn(&mut Machine<'_, '_>) -> Result<bool> + Send + Sync,
{
    Box::new(Plain(run))
}

impl<F: Fn(&mut Machine<'_, '_>) -> Result<bool> + Send + Sync> Action for Plain<F> {
    fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow> {
        (self.0)(machine).map(Flow::from)
    }
}

pub(super) struct Read<'c>(pub Operand<'c>, pub Output);

impl Action for Read<'_> {
    fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow> {
        if let Output::Condition(_) = self.1
            && let Some(holds) = self.0.lend(&machine.frame(), Value::as_bool)
        {
            return Ok(holds.into());
        }
        let value = self.0.value(machine)?;
        machine.deliver(self.1, value)
    }

    fn quick_answer(&self, context: &Context<'_>) -> Option<(bool, usize)> {
        let Output::Condition(_) = self.1 else { return None };
        Some((self.0.lend(&Frame::of(context), Value::as_bool)?, 0))
    }
}

pub(super) type Values<'a> = smallvec::SmallVec<[Value<'a>; 8]>;

#[inline(always)]
pub(super) fn read_all<'a>(
    operands: &'a [Operand<'_>],
    machine: &mut Machine<'_, 'a>,
    values: &mut Values<'a>,
) -> Result<()> {
    for operand in operands {
        values.push(operand.value(machine)?);
    }
    Ok(())
}

/// Any operator, on any operands.
pub(super) struct Apply<'c> {
    pub operator: Operator,
    pub operands: Vec<Operand<'c>>,
    pub output: Output,
}

impl Action for Apply<'_> {
    #[inline(never)]
    fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow> {
        if let Operator::Now = self.operator {
            let now = machine.now()?;
            return machine.deliver(self.output, now.value());
        }
        let mut values = Values::new();
        read_all(&self.operands, machine, &mut values)?;
        let outcome = self.operator.apply(&values, machine.context.caller, &mut machine.tools);
        if outcome.is_err() {
            for (operand, value) in self.operands.iter().zip(&values) {
                operand.witness(operand.path.len(), value, machine);
            }
        }
        machine.deliver(self.output, outcome?)
    }
}

/// A test's simple cases, which cannot fail: the verdict, and the steps that it took.
pub(super) trait Simple:
    Fn(&Value<'_>, &Value<'_>) -> Option<(bool, usize)> + Copy + Send + Sync + 'static
{
}

impl<F> Simple for F where
    F: Fn(&Value<'_>, &Value<'_>) -> Option<(bool, usize)> + Copy + Send + Sync + 'static
{
}

impl<'c> Apply<'c> {
    /// The same instruction, compiled for the forms of its two operands.
    pub fn specialised(self, simple: impl Simple) -> Box<dyn Action + 'c> {
        let ([left, right], Output::Condition(_)) = (&*self.operands, self.output) else {
            return Box::new(self);
        };
        specialised!(left in left.form() => specialised!(right in right.form() => {
            Box::new(Pair { left, right, simple, general: self })
        }))
    }
}

struct Pair<'c, Left, Right, F> {
    left: Left,
    right: Right,
    simple: F,
    general: Apply<'c>,
}

impl<Left: Lend, Right: Lend, F: Simple> Action for Pair<'_, Left, Right, F> {
    fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow> {
        let Self { left, right, simple, .. } = self;
        let frame = &machine.frame();
        let outcome = lending!(frame, left right => simple(left, right));
        let Some((holds, steps)) = outcome else { return self.general.run(machine) };
        machine.tools.budget.work(steps).map(|()| holds.into())
    }

    fn quick_answer(&self, context: &Context<'_>) -> Option<(bool, usize)> {
        let (Self { left, right, simple, .. }, frame) = (self, &Frame::of(context));
        lending!(frame, left right => simple(left, right))
    }
}

/// A selection or projection. Its instructions hold while there is another element.
#[derive(Clone, Copy)]
pub(super) struct Loop {
    pub depth: usize,
    /// The register of the current element.
    pub current: usize,
    pub steps_per_pass: usize,
}

impl Loop {
    #[inline(always)]
    fn pass<'p, 'a>(self, loops: &'p mut [Pass<'a>]) -> Result<&'p mut Pass<'a>> {
        loops.get_mut(self.depth).ok_or_else(broken)
    }

    /// Keeps the value in a register, if given one, and goes on to the next element.
    #[inline(always)]
    pub fn advance(self, kept: Option<usize>, machine: &mut Machine<'_, '_>) -> Result<bool> {
        let Machine { loops, registers, tools, .. } = machine;
        let pass = self.pass(loops)?;
        if let Some(kept) = kept {
            pass.keep(registers.get(kept).ok_or_else(broken)?, &mut tools.budget)?;
        }
        if !pass.load_next(registers.get_mut(self.current).ok_or_else(broken)?) {
            return Ok(false);
        }
        tools.budget.work(self.steps_per_pass).map(|()| true)
    }
}

pub(super) struct Begin<'c> {
    pub source: Operand<'c>,
    pub plan: Plan,
    /// What `contains` will look for in the result.
    pub needle: Option<Operand<'c>>,
    pub each: Loop,
}

impl Action for Begin<'_> {
    fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow> {
        let (source, each, mut other) = (&self.source, self.each, None);
        let frame = &machine.frame();
        let list = lending!(frame, source => match source.0 {
            Repr::Plain(View::List(list)) => Some(list),
            _ => other.replace(source.clone()).and(None),
        });
        if let Some(list) = list {
            each.pass(machine.loops)?.source.put(View::List(list));
        } else {
            let value = other.map_or_else(|| source.value(machine), Ok)?;
            self.plan
                .check(&value)
                .inspect_err(|_| source.witness(source.path.len(), &value, machine))?;
            each.pass(machine.loops)?.source = value;
        }
        each.pass(machine.loops)?.start(self.plan);
        if let Some(needle) =
            self.needle.as_ref().and_then(|needle| needle.simple(&machine.frame()))
        {
            each.pass(machine.loops)?.seek(needle);
        }
        each.advance(None, machine).map(Flow::from)
    }
}

/// Ends a loop. If the pass has not answered the step after it, `then` takes that step.
pub(super) struct End<'c> {
    pub each: Loop,
    pub span: Span,
    pub then: Option<Apply<'c>>,
    pub output: Output,
}

impl Action for End<'_> {
    fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow> {
        let pass = self.each.pass(machine.loops)?;
        let budget = &mut machine.tools.budget;
        if pass.goal() != Goal::Value {
            pass.charge(budget).map_err(|error| error.at(self.span))?;
            return match pass.answer(budget)? {
                View::Bool(holds) if matches!(self.output, Output::Condition(_)) => {
                    Ok(holds.into())
                }
                answer => machine.deliver(self.output, Value::plain(answer)),
            };
        }
        let value = pass.build(budget).map_err(|error| error.at(self.span))?;
        let Some(then) = &self.then else { return machine.deliver(self.output, value) };
        machine.deliver(Output::Register(self.each.current), value)?;
        then.run(machine)
    }
}

/// Holds if the test does of its operand.
pub(super) struct Branch<'c, F>(pub Operand<'c>, pub F);

impl<F: Fn(&Value<'_>) -> bool + Send + Sync> Action for Branch<'_, F> {
    fn run<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Flow> {
        Ok((self.1)(&self.0.value(machine)?).into())
    }
}
