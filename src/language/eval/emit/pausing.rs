//! Takes apart a part that may pause. Its operands go through registers, in their order.
//!
//! A value's register is written only by the last instruction for it, so its operands may use that register.

use spelguard_grammar::Span;
use spelguard_grammar::tree::EachOp;

use super::{Emitted, Emitter, Local, Sink};
use crate::language::eval::machine::Command;
use crate::language::eval::operand::Operand;
use crate::language::eval::operations::{Call, IsAbsent, NeedsOperands};
use crate::language::eval::program::Address;
use crate::language::{Action, Kind, Node, Part, Step};

impl<'c> Emitter<'_, 'c> {
    pub(super) fn pausing<'t>(
        &mut self,
        part: Part<'t, 'c>,
        sink: Sink,
        is_noted: bool,
    ) -> Emitted<'t, 'c> {
        let span = part.span();
        if let Some((step, steps)) = part.steps.split_last() {
            return self.pausing_step(
                Part { steps, ..part },
                step,
                sink,
                is_noted && step.shows_operands(),
            );
        }
        match &part.start.kind {
            Kind::Elvis(choices) => (self.pausing_elvis(choices, span, sink), None),
            Kind::Apply(operator, operands) => {
                self.with_operands(None, operands, is_noted, |this, operands| {
                    this.deliver(this.apply(operator.clone(), operands, span), sink)
                })
            }
            Kind::Call(callee, args) => self.with_operands(None, args, is_noted, |this, args| {
                let call = Call { callee: callee.clone(), args, span };
                if callee.uses().any_of(this.pauses_at) {
                    this.command(Command::Call(call, sink.output), span, sink.yes, sink.no)
                } else {
                    this.deliver(Operand::of(call, span, None), sink)
                }
            }),
            _ => (self.deliver(Operand::broken(span), sink), None),
        }
    }

    fn pausing_step<'t>(
        &mut self,
        receiver: Part<'t, 'c>,
        step: &'t Step<'c>,
        sink: Sink,
        is_noted: bool,
    ) -> Emitted<'t, 'c> {
        let (span, path_step) = (receiver.span(), step.path_step());
        if path_step.as_ref().is_some_and(|it| !it.may_skip_operands()) {
            return self.with_operands(
                Some(receiver),
                step.operands(),
                is_noted,
                |this, operands| this.deliver(this.step_on(operands, step), sink),
            );
        }
        self.stored(&[receiver], is_noted, |this, register| match (path_step, &step.action) {
            (Some(path_step), _) => {
                let skipped =
                    this.deliver(this.step_on(vec![this.register(register, span)], step), sink);
                let (entry, first) =
                    this.with_operands(None, step.operands(), is_noted, |this, mut operands| {
                        operands.insert(0, this.register(register, span));
                        this.deliver(this.step_on(operands, step), sink)
                    });
                let needed =
                    first.map_or(entry, |first| this.part(first, Sink::store(this.free, entry)));
                let test = Operand::of(
                    NeedsOperands(path_step, this.register(register, span)),
                    span,
                    None,
                );
                this.deliver(test, Sink::test(step.span, needed, skipped))
            }
            (None, Action::Each(op, body)) => {
                this.pausing_loop(register, span, step, (*op, body), sink)
            }
            (None, _) => this.deliver(Operand::broken(span), sink),
        })
    }

    /// The source is read once, at the start, so the element takes its register.
    fn pausing_loop(
        &mut self,
        current: usize,
        source: Span,
        step: &Step<'c>,
        (op, body): (EachOp, &Node<'c>),
        sink: Sink,
    ) -> Address {
        let (each, span) =
            (self.loop_over(self.register(current, source), step, op, body), step.span);
        let steps = each.steps_per_pass;
        let end = self.command(Command::End(sink.output), span, sink.yes, sink.no);
        let advance = self.command(Command::Advance { current, steps }, span, end, end);
        let kept = current + usize::from(op == EachOp::Project);
        let keep = self.command(Command::Keep(kept), span, advance, advance);
        let outer = (self.current.replace(Local { depth: 0, index: current }), self.is_observed);
        self.reserve(kept + 1);
        (self.free, self.is_observed) = (current + 1, false);
        let first = match op {
            EachOp::Project => self.node(body, Sink::store(kept, keep)),
            _ => self.node(body, Sink::test(span, keep, advance)),
        };
        (self.current, self.is_observed) = outer;
        self.code.get_mut(advance).into_iter().for_each(|advance| advance.if_true = first);
        self.command(Command::Begin(each), span, advance, advance)
    }

    fn pausing_elvis(&mut self, choices: &[Node<'c>], span: Span, sink: Sink) -> Address {
        let (register, Some((last, others))) = (self.free, choices.split_last()) else {
            return sink.no;
        };
        self.registers = self.registers.max(register + 1);
        let done = self.deliver(self.register(register, span), sink);
        let last = self.node(last, Sink::store(register, done));
        others.iter().rfold(last, |next, choice| {
            let test = Operand::of(IsAbsent(self.register(register, span)), span, None);
            let test = self.deliver(test, Sink::test(span, next, done));
            self.node(choice, Sink::store(register, test))
        })
    }

    /// Gives `then` the operands. Those after the last one that pauses need no register.
    fn with_operands<'t>(
        &mut self,
        first: Option<Part<'t, 'c>>,
        rest: &'t [Node<'c>],
        is_noted: bool,
        then: impl FnOnce(&mut Self, Vec<Operand<'c>>) -> Address,
    ) -> Emitted<'t, 'c> {
        let parts = Vec::from_iter(first.into_iter().chain(rest.iter().map(Part::of)));
        let count = parts.iter().rposition(|part| self.pauses(*part)).map_or(0, |last| last + 1);
        let (stored, direct) = parts.split_at(count);
        self.stored(stored, is_noted, |this, first| {
            let stored =
                stored.iter().zip(first..).map(|(part, register)| match part.as_constant() {
                    Some(value) => Operand::constant(value, part.span()),
                    None => this.register(register, part.span()),
                });
            let mut operands = Vec::from_iter(stored);
            operands.extend(direct.iter().map(|part| this.operand(*part).noted_if(is_noted)));
            then(this, operands)
        })
    }

    /// Adds the instructions of `then`, and before them those that put the parts in the registers from
    /// the one that it is given.
    pub(super) fn stored<'t>(
        &mut self,
        parts: &[Part<'t, 'c>],
        is_noted: bool,
        then: impl FnOnce(&mut Self, usize) -> Address,
    ) -> Emitted<'t, 'c> {
        let first = self.free;
        self.reserve(first + parts.len());
        let mut entry = then(self, first);
        for (position, part) in parts.iter().enumerate().rev() {
            self.free = first + position;
            if is_noted && part.as_constant().is_none() {
                let noted = self.register(self.free, part.span()).noted_if(true);
                entry = self.deliver(noted, Sink::store(self.free, entry));
            }
            if position > 0 {
                entry = self.part(*part, Sink::store(self.free, entry));
            }
        }
        self.free = first;
        (entry, parts.first().copied())
    }
}
