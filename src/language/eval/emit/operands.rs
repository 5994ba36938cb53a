//! Which parts of a rule an instruction reads directly, and which come through registers.

use spelguard_grammar::Span;

use super::{Emitted, Emitter, Sink};
use crate::language::eval::actions::plain;
use crate::language::eval::operand::{Arithmetic, Operand, Slot, Source};
use crate::language::eval::program::{Address, broken};
use crate::language::{Action, Input, Kind, Part, PathStep, Root, Step};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Keep {
    AsNeeded,
    /// Each is read once, however often it is used.
    Stable,
    /// An explanation shows each as well.
    Noted,
}

impl Operand<'_> {
    pub(super) fn then(mut self, path_step: PathStep, span: Span) -> Self {
        match (&self.source, &*self.path, path_step.member().map(|member| &*member.name)) {
            // An explanation names what it shows by the steps that lead to it.
            _ if self.is_observed => self.path.push((path_step, span)),
            (Source::Authentication, [], Some("name" | "getName")) => {
                self.source = Source::CallerName
            }
            (Source::Authentication, [], Some("principal" | "getPrincipal")) => {
                self.source = Source::Principal(path_step.principals)
            }
            _ => self.path.push((path_step, span)),
        }
        self
    }
}

impl<'c> Emitter<'c> {
    pub(super) fn operand(&self, source: Source<'c>, span: Span) -> Operand<'c> {
        Operand { source, span, path: Vec::new(), is_observed: self.is_observed }
    }

    pub(super) fn path_step(&self, step: &Step<'_>) -> Option<PathStep> {
        step.path_step().map(|it| it.requiring(&self.principals))
    }

    pub(super) fn register(&self, register: usize, span: Span) -> Operand<'c> {
        self.operand(Source::Slot(Slot::Register(register)), span)
    }

    fn source(&self, kind: &Kind<'c>) -> Option<Source<'c>> {
        let input = match kind {
            Kind::Input(input) => input,
            Kind::Constant(value) => return Some(Source::Constant(value.clone())),
            _ => return None,
        };
        Some(Source::Slot(match input {
            Input::Authentication => return Some(Source::Authentication),
            Input::Principal => return Some(Source::Principal(self.principals.clone())),
            // A missing one becomes a register that does not exist, and so fails.
            Input::Parameter(position) => match self.parameters.get(*position) {
                Some(parameter) => return Some(parameter.source.clone()),
                None => Slot::Register(usize::MAX),
            },
            Input::Current => Slot::Register(self.currents.last().copied().unwrap_or(usize::MAX)),
            Input::ReturnObject => Slot::Root(Root::ReturnObject),
            Input::FilterObject => Slot::Root(Root::FilterObject),
            Input::This => Slot::Root(Root::This),
            Input::Variable(name, fallback) => Slot::Variable(name.clone(), *fallback),
        }))
    }

    /// The part as one operand, if it is arithmetic on parts that need no register.
    pub(super) fn arithmetic(&self, part: Part<'_, 'c>) -> Option<Operand<'c>> {
        let Part { start, steps } = part.flat();
        let direct = |part| Some(self.split(part, 0)).filter(|it| it.1.is_none()).map(|it| it.0);
        // An explanation shows each value. A long chain is asked about at each of its steps.
        if self.is_observed || steps.len() > 16 {
            return None;
        }
        let first = steps.iter().position(|step| matches!(step.action, Action::Arithmetic(..)))?;
        let (steps, rest) = steps.split_at(first);
        let rest = rest.iter().map(|step| match &step.action {
            Action::Arithmetic(op, right) => Some((*op, direct(Part::of(right))?, step.span)),
            _ => None,
        });
        let formula = Arithmetic::of(direct(Part { start, steps })?, rest.collect::<Option<_>>()?);
        Some(self.operand(formula, part.span()))
    }

    /// The operand that reads the part's last properties, and what must be put in `register` first.
    pub(super) fn split<'t>(
        &self,
        part: Part<'t, 'c>,
        register: usize,
    ) -> (Operand<'c>, Option<Part<'t, 'c>>) {
        if let Some(formula) = self.arithmetic(part) {
            return (formula, None);
        }
        let Part { start, steps } = part.flat();
        let last = steps.iter().rposition(|step| !step.operands().is_empty());
        // The step after a loop may be answered by the loop itself.
        let taken =
            last.map_or(0, |last| last + 1 + usize::from(super::loops::is_fused(steps, last)));
        let (before, path) = steps.split_at(taken);
        let (operand, pending) = match self.source(&start.kind).filter(|_| before.is_empty()) {
            Some(source) => (self.operand(source, start.span), None),
            None => {
                let pending = Part { start, steps: before };
                let span = if path.is_empty() { part.span() } else { pending.span() };
                (self.register(register, span), Some(pending))
            }
        };
        let path = path.iter().filter_map(|step| Some((self.path_step(step)?, step.span)));
        (path.fold(operand, |operand, (path_step, span)| operand.then(path_step, span)), pending)
    }

    /// Adds the instructions of `then`, and before them those that work out its operands.
    pub(super) fn operands<'t>(
        &mut self,
        parts: impl Iterator<Item = Part<'t, 'c>>,
        keep: Keep,
        then: impl FnOnce(&mut Self, Vec<Operand<'c>>) -> Address,
    ) -> Emitted<'t, 'c> {
        let first_free = self.free;
        let (operands, pending) = self.assign(&mut { parts }, keep);
        self.reserve(first_free + pending.len());
        let mut entry = then(self, operands);
        for (position, part) in pending.iter().enumerate().rev() {
            self.free = first_free + position;
            if keep == Keep::Noted {
                entry = self.note(self.free, part.span(), entry);
            }
            if position > 0 {
                entry = self.part(*part, Sink::store(self.free, entry));
            }
        }
        (entry, pending.first().copied())
    }

    /// The operands, and the parts that fill the next registers.
    fn assign<'t>(
        &self,
        parts: &mut dyn Iterator<Item = Part<'t, 'c>>,
        keep: Keep,
    ) -> (Vec<Operand<'c>>, Vec<Part<'t, 'c>>) {
        let parts: smallvec::SmallVec<[_; 3]> =
            parts.map(|part| (part, self.split(part, 0))).collect();
        // An operand that may fail must be read before a later one is worked out.
        let last_pending =
            parts.iter().rposition(|(_, (_, pending))| pending.is_some()).unwrap_or(0);
        let (mut operands, mut pending) = (Vec::with_capacity(parts.len()), Vec::new());
        for (position, (part, (mut operand, mut first))) in parts.into_iter().enumerate() {
            let register = self.free + pending.len();
            let is_whole = match keep {
                Keep::Noted => !(part.steps.is_empty() && part.start.as_constant().is_some()),
                Keep::Stable => !operand.is_stable(),
                Keep::AsNeeded => position < last_pending && !operand.is_stable(),
            };
            if is_whole {
                (operand, first) = (self.register(register, part.span()), Some(part));
            } else if first.is_some() {
                operand.source = Source::Slot(Slot::Register(register));
            }
            pending.extend(first);
            operands.push(operand);
        }
        (operands, pending)
    }

    fn note(&mut self, register: usize, span: Span, next: Address) -> Address {
        let note = plain(move |machine| {
            let value = machine.registers.get(register).ok_or_else(broken)?;
            machine.trail.iter_mut().for_each(|trail| trail.see(span, value));
            Ok(true)
        });
        self.act(note, span, Sink::store(register, next))
    }
}
