//! Selections and projections, as loops in the program.

use spelguard_grammar::tree::EachOp;

use super::operands::Keep;
use super::{Emitted, Emitter, Sink};
use crate::language::eval::actions::{Apply, Begin, End, Loop, plain};
use crate::language::eval::operand::Operand;
use crate::language::eval::program::{Address, Operation};
use crate::language::{Action, Goal, Node, Operator, Part, Plan, Step};

/// What the loop in `each` can answer of the step after it, without building a list.
fn goal(each: &Step<'_>, then: &Step<'_>) -> Option<Goal> {
    let (Action::Each(op, _), Action::Property(member) | Action::Method(member, _)) =
        (&each.action, &then.action)
    else {
        return None;
    };
    Goal::of(*op, member.method?, then.operands().len())
}

/// Whether the step at `position` is a loop that answers the next, which has no operands.
pub(super) fn is_fused(steps: &[Step<'_>], position: usize) -> bool {
    matches!(steps.get(position..), Some([each, then, ..]) if goal(each, then).is_some())
}

impl<'c> Emitter<'c> {
    /// Adds the loop that `step` is, or that comes just before and can answer it.
    pub(super) fn loop_at<'t>(
        &mut self,
        receiver: Part<'t, 'c>,
        step: &'t Step<'c>,
        sink: Sink,
        keep: Keep,
    ) -> Option<Emitted<'t, 'c>> {
        let (source, each, goal, needle) = match (&step.action, receiver.steps.split_last()) {
            (Action::Each(..), _) => (receiver, step, Goal::Value, None),
            // An explanation shows the list that a method is called on.
            (Action::Method(..), _) if keep == Keep::Noted => return None,
            (_, Some((each, steps))) => {
                let needle = step.operands().first().map(|needle| self.split(Part::of(needle), 0));
                let is_direct = needle.as_ref().is_none_or(|(_, pending)| pending.is_none());
                let goal = goal(each, step).filter(|_| is_direct)?;
                (Part { steps, ..receiver }, each, goal, needle.map(|it| it.0))
            }
            _ => return None,
        };
        let Action::Each(op, body) = &each.action else { return None };
        let plan = Plan { op: *op, null_safe: each.null_safe, goal };
        // The source is read once, at the start, so the element can take its register.
        let current = self.free;
        Some(self.operands([source].into_iter(), Keep::AsNeeded, |this, sources| {
            let state =
                Loop { depth: this.currents.len(), current, steps_per_pass: body.steps_per_pass() };
            let then = this.path_step(step).map(|path_step| Apply {
                operator: Operator::PathStep(path_step),
                operands: [this.register(current, source.span().to(each.span))]
                    .into_iter()
                    .chain(needle.clone())
                    .collect(),
                output: sink.output,
            });
            let end = End { each: state, span: each.span, then, output: sink.output };
            let end = this.act(Box::new(end), step.span, sink);
            let first = this.passes(state, *op, body, each, end);
            let begin = |source: Operand<'c>| {
                Box::new(Begin { source, plan, needle: needle.clone(), each: state })
            };
            sources.into_iter().fold(end, |_, source| {
                this.add(Operation::Other(begin(source)), each.span, first, end)
            })
        }))
    }

    /// Adds the body, and what follows it for each element. Gives the body's place.
    fn passes(
        &mut self,
        state: Loop,
        op: EachOp,
        body: &Node<'c>,
        each: &Step<'c>,
        end: Address,
    ) -> Address {
        let outer = (self.free, self.is_observed);
        self.currents.push(state.current);
        (self.loops, self.is_observed) = (self.loops.max(self.currents.len()), false);
        let kept = state.current + usize::from(op == EachOp::Project);
        self.reserve(kept + 1);
        self.free = state.current + 1;
        let [keep, skip] = [Some(kept), None].map(|kept| {
            let advance = plain(move |machine| state.advance(kept, machine));
            self.add(Operation::Other(advance), each.span, end, end)
        });
        let first = match op {
            EachOp::Project => self.node(body, Sink::store(kept, keep)),
            _ => self.node(body, Sink::test(each.span, keep, skip)),
        };
        self.code.iter_mut().skip(keep).take(2).for_each(|advance| advance.if_true = first);
        self.currents.pop();
        (self.free, self.is_observed) = outer;
        first
    }
}
