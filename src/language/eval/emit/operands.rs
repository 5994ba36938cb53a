//! Turns a part that never pauses into an operand.

use std::sync::Arc;

use spelguard_grammar::Span;
use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::{ArithmeticOp, EachOp, LogicOp};

use super::{Emitter, Local};
use crate::language::eval::Name;
use crate::language::eval::operand::{
    Condition, Field, Input as Found, Operand, Operation, Source,
};
use crate::language::eval::operations::*;
use crate::language::eval::program::broken;
use crate::language::ops::{compare, member};
use crate::language::{
    Action, Authentication, Definition, Input, Kind, Node, Operator, Part, PathStep, Root, Step,
    Value,
};

/// A peek that fails is wasted at each level above it, so deep ones are not tried.
const DEEPEST_PEEK: u8 = 6;

/// Past so many steps within each other, a chain becomes a loop.
const DEEPEST_NESTING: usize = 12;

fn peek_depth<'o, 'c: 'o>(operands: impl IntoIterator<Item = &'o Operand<'c>>) -> Option<u8> {
    let deepest =
        operands.into_iter().try_fold(0, |deepest, it| Some(it.peek_depth?.max(deepest)))?;
    (deepest < DEEPEST_PEEK).then_some(deepest + 1)
}

impl<'c> Operand<'c> {
    fn reading(source: Source<'c>, span: Span) -> Self {
        Self { source, span, peek_depth: Some(0) }
    }

    pub(super) fn of(operation: impl Operation + 'c, span: Span, peek_depth: Option<u8>) -> Self {
        Self { peek_depth, ..Self::reading(Source::Operation(Box::new(operation)), span) }
    }

    pub(super) fn constant(value: &Value<'c>, span: Span) -> Self {
        Self::reading(Source::Constant(value.clone()), span)
    }

    pub(super) fn broken(span: Span) -> Self {
        Self::of(Failure(broken()), span, None)
    }

    fn of_caller(part: impl CallerPart, span: Span) -> Self {
        Self::of(OfCaller(part, span), span, Some(0))
    }

    pub(super) fn noted_if(self, is_noted: bool) -> Self {
        let span = self.span;
        if is_noted && !self.is_literal() { Self::of(Noted(self), span, None) } else { self }
    }
}

impl<'c> Emitter<'_, 'c> {
    pub(super) fn register(&self, index: usize, span: Span) -> Operand<'c> {
        self.local(Some(Local { depth: 0, index }), span)
    }

    fn local(&self, local: Option<Local>, span: Span) -> Operand<'c> {
        let Some(Local { depth, index }) = local else { return Operand::broken(span) };
        Operand::reading(
            Source::Input(Found::Local { hops: self.depth - depth, index }, None),
            span,
        )
    }

    /// Emits what runs in a new frame, whose first local it is given.
    fn in_frame<T>(&mut self, emit: impl FnOnce(&mut Self, Local) -> T) -> T {
        self.depth += 1;
        let emitted = emit(self, Local { depth: self.depth, index: 0 });
        self.depth -= 1;
        emitted
    }

    pub(super) fn operand(&mut self, part: Part<'_, 'c>) -> Operand<'c> {
        self.clause_operand(part, false)
    }

    fn operands(&mut self, nodes: &[Node<'c>], is_noted: bool) -> Vec<Operand<'c>> {
        let mut operands = Vec::with_capacity(nodes.len());
        for node in nodes {
            operands.push(self.operand(Part::of(node)).noted_if(is_noted));
        }
        operands
    }

    /// With `is_noted`, an explanation shows the operands of what it does last.
    pub(super) fn clause_operand(&mut self, part: Part<'_, 'c>, is_noted: bool) -> Operand<'c> {
        let flat = part.flat();
        let operand = match flat.steps {
            [] => self.whole(flat.start, is_noted),
            [.., last] => self.chain(flat, is_noted && last.shows_operands()),
        };
        Operand { span: part.span(), ..operand }
    }

    fn whole(&mut self, node: &Node<'c>, is_noted: bool) -> Operand<'c> {
        let span = node.span;
        match &node.kind {
            Kind::Constant(value) => Operand::constant(value, span),
            Kind::Failure(error) => Operand::of(Failure(error.clone().at(span)), span, None),
            Kind::Input(input) => self.input(input, span),
            Kind::Logic(op, terms) => {
                self.logic(terms, *op == LogicOp::Or, *op == LogicOp::Or, span)
            }
            Kind::Not(inner) => self.logic(std::slice::from_ref(inner), true, false, span),
            Kind::Conditional(parts) => self.conditional(parts, span),
            Kind::Elvis(choices) => self.elvis(choices, span),
            Kind::Apply(operator, operands) => self.applied(operator, operands, span, is_noted),
            Kind::Call(callee, args) => Operand::of(
                Call { callee: callee.clone(), args: self.operands(args, is_noted), span },
                span,
                None,
            ),
            Kind::Defined(definition, args) => self.defined(definition, args, span),
            Kind::Chain(..) => Operand::broken(span),
        }
    }

    pub(super) fn input(&self, input: &Input, span: Span) -> Operand<'c> {
        let source = match input {
            Input::Authentication => {
                return Operand::of_caller(|it: &Authentication| it.into(), span);
            }
            Input::Principal => return self.principal(None, span),
            Input::Current => return self.local(self.current, span),
            Input::Parameter(position) => {
                return self.local(self.parameters.get(*position).copied(), span);
            }
            Input::ReturnObject => Found::Root(Root::ReturnObject),
            Input::FilterObject => Found::Root(Root::FilterObject),
            Input::This => Found::Root(Root::This),
            Input::Variable(name, fallback) => Found::Variable(Name::new(name), *fallback, span),
        };
        Operand::reading(Source::Input(source, None), span)
    }

    fn principal(&self, field: Option<Field>, span: Span) -> Operand<'c> {
        Operand::of(Principal { types: self.principals.clone(), field, span }, span, Some(0))
    }

    fn logic(
        &mut self,
        nodes: &[Node<'c>],
        decisive: bool,
        answer: bool,
        span: Span,
    ) -> Operand<'c> {
        let terms = self.operands(nodes, false);
        let depth = peek_depth(&terms);
        let terms =
            terms.into_iter().zip(nodes).map(|(term, node)| self.for_testing(Part::of(node), term));
        let terms =
            terms.map(|term| Condition { blamed: term.span, operation: term.boxed() }).collect();
        Operand::of(Logic { terms, decisive, answer }, span, depth)
    }

    fn conditional(&mut self, parts: &[Node<'c>; 3], span: Span) -> Operand<'c> {
        let parts = self.operands(parts, false);
        let depth = peek_depth(&parts);
        parts
            .try_into()
            .map_or_else(|_| Operand::broken(span), |it| Operand::of(Conditional(it), span, depth))
    }

    fn elvis(&mut self, choices: &[Node<'c>], span: Span) -> Operand<'c> {
        let mut choices = self.operands(choices, false);
        let depth = peek_depth(&choices);
        let Some(default) = choices.pop() else { return Operand::broken(span) };
        Operand::of(Elvis { choices, default }, span, depth)
    }

    fn defined(
        &mut self,
        definition: &Definition<'c>,
        args: &[Node<'c>],
        span: Span,
    ) -> Operand<'c> {
        let args = self.operands(args, false);
        let (depth, count) = (self.depth, args.len());
        let local = |index| match count {
            2 => Local { depth: depth + 1 + index, index: 0 },
            _ => Local { depth: depth + 1, index },
        };
        let outer = (
            std::mem::replace(&mut self.parameters, (0..count).map(local).collect()),
            self.is_observed,
        );
        (self.depth, self.is_observed) = (local(1).depth, false);
        let body = self.operand(Part::of(&definition.body));
        let peeks = peek_depth(args.iter().chain([&body]))
            .filter(|_| definition.body.is_boolean() && matches!(count, 1 | 2));
        let body = self.for_testing(Part::of(&definition.body), body).boxed();
        (self.parameters, self.is_observed) = outer;
        self.depth = depth;
        let (name, is_boolean) = (Arc::clone(&definition.name), definition.body.is_boolean());
        Operand::of(Defined { args, body, is_boolean, name, span }, span, peeks)
    }

    fn applied(
        &mut self,
        operator: &Operator,
        operands: &[Node<'c>],
        span: Span,
        is_noted: bool,
    ) -> Operand<'c> {
        let operands = self.operands(operands, is_noted);
        self.apply(operator.clone(), operands, span)
    }

    #[inline(never)]
    pub(super) fn apply(
        &self,
        operator: Operator,
        operands: Vec<Operand<'c>>,
        span: Span,
    ) -> Operand<'c> {
        fn predicate<'c>(
            applied: Applied,
            operands: Vec<Operand<'c>>,
            simple: impl Simple,
        ) -> Operand<'c> {
            let (span, depth) = (applied.span, peek_depth(&operands));
            let Ok(operands) = operands.try_into() else { return Operand::broken(span) };
            let peeks = depth.is_some() && !applied.is_observed;
            Operand::of(Predicate { simple, peeks, operands, applied }, span, depth)
        }
        fn look_up<'c, const N: usize>(
            applied: Applied,
            operands: Vec<Operand<'c>>,
        ) -> Operand<'c> {
            let (span, depth) = (applied.span, peek_depth(&operands));
            let Ok(operands) = operands.try_into() else { return Operand::broken(span) };
            Operand::of(Lookup::<N> { peeks: depth.is_some(), operands, applied }, span, depth)
        }
        let applied = Applied { operator, span, is_observed: self.is_observed };
        match (&applied.operator, operands.len()) {
            (Operator::Holds(wanted), _) => {
                let wanted = wanted.clone();
                Operand::of_caller(move |it: &Authentication| wanted.is_met_by(it).into(), span)
            }
            (&Operator::Level(test), _) => {
                Operand::of_caller(move |it: &Authentication| it.passes(test).into(), span)
            }
            (&Operator::Compare(op, nulls), 2) => predicate(
                applied,
                operands,
                #[inline(always)]
                move |left: &Value<'_>, right: &Value<'_>| {
                    Some((compare::compare_simple(op, nulls, left, right)?, 0))
                },
            ),
            (Operator::PathStep(step), count) => {
                match (step.member().and_then(member::Member::simple_test), count) {
                    (Some(method), 2) => predicate(
                        applied,
                        operands,
                        #[inline(always)]
                        move |whole: &Value<'_>, part: &Value<'_>| {
                            member::test_simple(method, whole, part)
                        },
                    ),
                    (_, 1) if step.may_be_look_up(0) => look_up::<1>(applied, operands),
                    (_, 2) if step.may_be_look_up(1) => look_up::<2>(applied, operands),
                    _ => Operand::of(Apply(applied, operands), span, None),
                }
            }
            _ => Operand::of(Apply(applied, operands), span, None),
        }
    }

    fn chain(&mut self, part: Part<'_, 'c>, is_noted: bool) -> Operand<'c> {
        self.nesting += 1;
        let operand = match part.steps {
            [Step { action: Action::Arithmetic(..), .. }, ..] if !is_noted => self.arithmetic(part),
            [_, _, ..] if self.nesting > DEEPEST_NESTING => self.looped(part),
            _ => match self.shortened(part) {
                Some(operand) => operand,
                None => self.nested(part, is_noted),
            },
        };
        self.nesting -= 1;
        operand
    }

    fn arithmetic(&mut self, part: Part<'_, 'c>) -> Operand<'c> {
        let (first, mut rest) =
            (self.operand(Part::of(part.start)), Vec::with_capacity(part.steps.len()));
        for step in part.steps {
            let Action::Arithmetic(op, right) = &step.action else {
                return Operand::broken(step.span);
            };
            rest.push(Term { op: *op, operand: self.operand(Part::of(right)), span: step.span });
        }
        let all = || rest.iter().map(|term| &term.operand).chain([&first]);
        let is_text =
            |it: &Operand<'_>| matches!(&it.source, Source::Constant(it) if it.as_str().is_some());
        let depth = peek_depth(all()).filter(|_| all().all(|it| !is_text(it)));
        let adds_from =
            rest.iter().rposition(|term| term.op != ArithmeticOp::Add).map_or(0, |last| last + 1);
        Operand::of(
            Arithmetic { first, rest, adds_from, is_observed: self.is_observed },
            part.span(),
            depth,
        )
    }

    fn looped(&mut self, part: Part<'_, 'c>) -> Operand<'c> {
        let (start, mut span) = (self.operand(Part::of(part.start)), part.start.span);
        let steps = self.in_frame(|this, so_far| {
            let mut steps = Vec::with_capacity(part.steps.len());
            for step in part.steps {
                steps.push(this.step(this.local(Some(so_far), span), step, false));
                span = span.to(step.span);
            }
            steps
        });
        Operand::of(Chain { start, steps }, span, None)
    }

    /// The paths from the caller that have an operation of their own. An explanation names what it shows by
    /// the steps that lead to it, and so takes them all.
    #[inline(never)]
    fn shortened(&self, part: Part<'_, 'c>) -> Option<Operand<'c>> {
        let name = |step: &Step<'_>| match &step.action {
            Action::Property(member) => Some(member.name.clone()),
            Action::Method(member, args) if args.is_empty() => Some(member.name.clone()),
            _ => None,
        };
        let span = part.start.span;
        let steps = match (&part.start.kind, part.steps) {
            (Kind::Input(Input::Principal), steps) if !self.is_observed => steps,
            (Kind::Input(Input::Authentication), [first, rest @ ..]) if !self.is_observed => {
                match (&*name(first)?, rest) {
                    ("name" | "getName", []) => {
                        return Some(Operand::of_caller(Authentication::name_value, span));
                    }
                    ("principal" | "getPrincipal", _) => rest,
                    _ => return None,
                }
            }
            _ => return None,
        };
        match steps {
            [] => Some(self.principal(None, span)),
            [only] => Some(self.principal(Some(self.field(only)?), span)),
            _ => None,
        }
    }

    pub(super) fn field(&self, step: &Step<'c>) -> Option<Field> {
        let path_step =
            self.path_step(step).filter(|_| step.operands().is_empty() && !self.is_observed)?;
        let name =
            path_step.member().filter(|it| it.getter.is_none() && !it.is_principal)?.name.clone();
        path_step.may_be_look_up(0).then(|| Field { name, step: path_step.into(), span: step.span })
    }

    fn nested(&mut self, part: Part<'_, 'c>, is_noted: bool) -> Operand<'c> {
        let (last, steps) = match part.steps {
            // An explanation shows the list that a method is called on.
            [steps @ .., each, then] if !is_noted && summary_method(each, then).is_some() => {
                return self.summary(Part { steps, ..part }, each, then);
            }
            [steps @ .., last] => (last, steps),
            [] => return Operand::broken(part.span()),
        };
        let receiver = self.operand(Part { steps, ..part }).noted_if(is_noted);
        self.step(receiver, last, is_noted)
    }

    fn step(&mut self, receiver: Operand<'c>, step: &Step<'c>, is_noted: bool) -> Operand<'c> {
        let span = receiver.span.to(step.span);
        if let Action::Each(op, body) = &step.action {
            return Operand::of(self.each(receiver, step, *op, body), span, None);
        }
        let mut operands = self.operands(step.operands(), is_noted);
        operands.insert(0, receiver);
        self.step_on(operands, step)
    }

    /// A step that is no selection or projection, on its receiver and its other operands.
    #[inline(never)]
    pub(super) fn step_on(&self, mut operands: Vec<Operand<'c>>, step: &Step<'c>) -> Operand<'c> {
        if let [Operand { source: Source::Input(_, field @ None), span, .. }] = &mut *operands
            && let Some(own) = self.field(step)
        {
            (*field, *span) = (Some(own), span.to(step.span));
            return operands.swap_remove(0);
        }
        match self.path_step(step) {
            Some(path_step) => self.apply(Operator::PathStep(path_step), operands, step.span),
            None => Operand::broken(step.span),
        }
    }

    fn path_step(&self, step: &Step<'_>) -> Option<PathStep> {
        step.path_step().map(|it| it.requiring(self.principals))
    }

    pub(super) fn loop_over(
        &mut self,
        source: Operand<'c>,
        step: &Step<'c>,
        op: EachOp,
        body: &Node<'c>,
    ) -> Loop<'c> {
        let (&Step { null_safe, span, .. }, is_observed) = (step, self.is_observed);
        self.has_loops = true;
        Loop { source, op, null_safe, steps_per_pass: body.steps_per_pass(), span, is_observed }
    }

    fn each(
        &mut self,
        source: Operand<'c>,
        step: &Step<'c>,
        op: EachOp,
        body: &Node<'c>,
    ) -> Each<'c> {
        let each = self.loop_over(source, step, op, body);
        let body = self.in_frame(|this, element| {
            let outer = (this.current.replace(element), std::mem::take(&mut this.is_observed));
            let (part, body) = (Part::of(body), this.operand(Part::of(body)));
            let body = if op == EachOp::Project { body } else { this.for_testing(part, body) };
            (this.current, this.is_observed) = outer;
            body
        });
        Each { each, body }
    }

    #[inline(never)]
    fn summary(&mut self, source: Part<'_, 'c>, each: &Step<'c>, then: &Step<'c>) -> Operand<'c> {
        let (Action::Each(op, body), Some(method), Some(path_step)) =
            (&each.action, summary_method(each, then), self.path_step(then))
        else {
            return Operand::broken(then.span);
        };
        let (result, source) = (source.span().to(each.span), self.operand(source));
        let (each, mut operands) =
            (self.each(source, each, *op, body), self.operands(then.operands(), false));
        operands.insert(0, Operand::broken(result));
        let (operator, span) = (Operator::PathStep(path_step), then.span);
        let then = Apply(Applied { operator, span, is_observed: self.is_observed }, operands);
        Operand::of(Summary { each, method, then }, result.to(span), None)
    }
}

/// The method of `then`, if the loop in `each` can answer it without building a list.
fn summary_method(each: &Step<'_>, then: &Step<'_>) -> Option<Method> {
    let Action::Each(EachOp::Select | EachOp::Project, _) = each.action else { return None };
    let (Action::Property(member) | Action::Method(member, _)) = &then.action else { return None };
    member.method.filter(|method| {
        matches!(
            (method, then.operands()),
            (Method::Size | Method::IsEmpty, []) | (Method::Contains, [_])
        )
    })
}
