//! Turns a resolved tree into a program.
//!
//! It works backwards: an instruction is added once the places that it may go to exist. A value's
//! register is written only by the last instruction for it, so its operands may use that register.

mod loops;
mod operands;

use std::sync::Arc;

use spelguard_grammar::Span;
use spelguard_grammar::tree::LogicOp;

use self::operands::Keep;
use super::actions::{Apply, Branch, Read, Simple, plain};
use super::call::Call;
use super::operand::{Arithmetic, Operand, Source};
use super::program::{
    Action, Address, DENY, GRANT, Instruction, Operation, Output, Program, Usage, broken,
};
use super::sweep;
use super::trail::Event;
use crate::language::ops::{self, compare, member};
use crate::language::{
    Authentication, Definition, Kind, Node, Operator, Part, PathStep, PrincipalTypes, Requirement,
    Step, StepKind, Value,
};

/// What a program is for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Purpose {
    #[default]
    Deciding,
    /// It can also be [swept](Program::sweep).
    Filtering,
    /// It leaves a trail.
    Explaining,
}

/// Where a value goes, and where the program goes on.
#[derive(Clone, Copy)]
struct Sink {
    output: Output,
    yes: Address,
    no: Address,
    /// Whether an explanation shows this condition, or its clauses.
    is_shown: bool,
}

impl Sink {
    fn test(blamed: Span, yes: Address, no: Address) -> Self {
        Self { output: Output::Condition(blamed), yes, no, is_shown: false }
    }

    fn store(register: usize, next: Address) -> Self {
        Self { output: Output::Register(register), yes: next, no: next, is_shown: false }
    }

    fn is_test(self) -> bool {
        matches!(self.output, Output::Condition(_))
    }
}

/// The place to start at, once the part, if any, has been worked out into the first free register.
type Emitted<'t, 'c> = (Address, Option<Part<'t, 'c>>);

#[derive(Default)]
struct Emitter<'c> {
    code: Vec<Instruction<'c>>,
    purpose: Purpose,
    principals: PrincipalTypes,
    /// The first free register, and the most that have been in use.
    free: usize,
    registers: usize,
    /// The register of each enclosing loop's element, and the most that there have been.
    currents: Vec<usize>,
    loops: usize,
    parameters: Vec<Operand<'c>>,
    usage: Option<Arc<Usage>>,
    /// Whether an explanation can name the values here.
    is_observed: bool,
}

impl<'c> Program<'c> {
    /// A program that ends in [`GRANT`] if `root` is true.
    pub fn of_condition(root: &Node<'c>, purpose: Purpose, principals: &PrincipalTypes) -> Self {
        let (is_observed, principals) = (purpose == Purpose::Explaining, principals.clone());
        let mut emitter = Emitter { purpose, principals, is_observed, ..Emitter::default() };
        let entry = emitter
            .node(root, Sink { is_shown: is_observed, ..Sink::test(root.span, GRANT, DENY) });
        emitter.finish(entry)
    }

    /// A program that leaves its value in register 0. The next ones hold a definition's parameters.
    pub fn of_value(part: Part<'_, 'c>, principals: &PrincipalTypes) -> Self {
        let (principals, count) = (principals.clone(), part.uses().parameters());
        let mut emitter = Emitter { principals, ..Emitter::default() };
        emitter.parameters = (1..=count).map(|at| emitter.register(at, Span::default())).collect();
        emitter.reserve(count + 1);
        let entry = emitter.part(part, Sink::store(0, GRANT));
        emitter.finish(entry)
    }
}

impl<'c> Emitter<'c> {
    fn finish(self, entry: Address) -> Program<'c> {
        Program { code: self.code.into(), entry, registers: self.registers, loops: self.loops }
    }

    fn reserve(&mut self, free: usize) {
        (self.free, self.registers) = (free, self.registers.max(free));
    }

    fn add(&mut self, operation: Operation<'c>, span: Span, yes: Address, no: Address) -> Address {
        let (usage, if_true, if_false) = (self.usage.clone(), yes, no);
        self.code.push(Instruction { operation, if_true, if_false, span, usage, column: None });
        self.code.len() - 1
    }

    fn act(&mut self, action: Box<dyn Action + 'c>, span: Span, sink: Sink) -> Address {
        self.add(Operation::Other(action), span, sink.yes, sink.no)
    }

    /// Adds an instruction that only an explanation needs.
    fn mark(&mut self, event: Event, next: Address) -> Address {
        let mark = plain(move |machine| {
            machine.trail.iter_mut().for_each(|trail| trail.mark(event.clone()));
            Ok(true)
        });
        self.add(Operation::Other(mark), Span::default(), next, next)
    }

    fn node(&mut self, node: &Node<'c>, sink: Sink) -> Address {
        self.part(Part::of(node), sink)
    }

    /// A chain may have thousands of steps, so this follows first operands in a loop.
    fn part(&mut self, part: Part<'_, 'c>, sink: Sink) -> Address {
        let (mut entry, mut first) = self.last(part, sink);
        while let Some(part) = first {
            (entry, first) = self.last(part, Sink::store(self.free, entry));
        }
        entry
    }

    /// Adds what a part does last.
    fn last<'t>(&mut self, part: Part<'t, 'c>, sink: Sink) -> Emitted<'t, 'c> {
        let Part { start: node, steps } = part.flat();
        let within = |node: &Node<'_>, yes, no| Sink {
            is_shown: sink.is_shown,
            ..Sink::test(node.span, yes, no)
        };
        let entry = match (&node.kind, steps) {
            (Kind::Logic(..) | Kind::Not(_), []) if !sink.is_test() => {
                let [yes, no] = [true, false].map(|holds| {
                    let constant = self.operand(Source::Constant(holds.into()), node.span);
                    self.read(constant, sink)
                });
                self.node(node, Sink::test(node.span, yes, no))
            }
            (Kind::Logic(op, terms), []) => {
                let is_and = *op == LogicOp::And;
                terms.iter().rfold(if is_and { sink.yes } else { sink.no }, |next, term| {
                    let (yes, no) = if is_and { (next, sink.no) } else { (sink.yes, next) };
                    self.node(term, within(term, yes, no))
                })
            }
            (Kind::Not(inner), []) => self.node(inner, within(inner, sink.no, sink.yes)),
            (Kind::Conditional(parts), []) => {
                let [condition, then, otherwise] = &**parts;
                let (yes, no) = (self.node(then, sink), self.node(otherwise, sink));
                self.node(condition, within(condition, yes, no))
            }
            (Kind::Defined(definition, args), []) => {
                return self.defined(node, definition, args, sink);
            }
            _ if sink.is_shown => {
                let yes = self.mark(Event::Verdict(true), sink.yes);
                let no = self.mark(Event::Verdict(false), sink.no);
                let sink = Sink { yes, no, is_shown: false, ..sink };
                return self.clause(part.flat(), sink, Keep::Noted);
            }
            _ => return self.clause(part.flat(), sink, Keep::AsNeeded),
        };
        (entry, None)
    }

    #[inline(never)]
    fn clause<'t>(&mut self, part: Part<'t, 'c>, sink: Sink, keep: Keep) -> Emitted<'t, 'c> {
        let (span, output) = (part.start.span, sink.output);
        if let Some((step, before)) = part.steps.split_last() {
            if let Some(formula) = self.arithmetic(part) {
                return (self.read(formula, sink), None);
            }
            return self.step(Part { steps: before, ..part }, step, sink, keep);
        }
        match &part.start.kind {
            Kind::Failure(error) => {
                let error = error.clone();
                (self.act(plain(move |_| Err(error.clone())), span, sink), None)
            }
            Kind::Elvis(choices) => (self.elvis(choices, span, sink), None),
            Kind::Apply(Operator::Holds(requirement), _) if sink.is_test() => {
                (self.requirement(requirement, span, sink), None)
            }
            Kind::Apply(Operator::Level(test), _) if sink.is_test() => {
                let test = *test;
                let passes =
                    plain(move |it| Ok(Authentication::required(it.context.caller)?.passes(test)));
                (self.act(passes, span, sink), None)
            }
            Kind::Apply(operator, operands) => {
                self.operands(operands.iter().map(Part::of), keep, |this, operands| {
                    this.apply(Apply { operator: operator.clone(), operands, output }, span, sink)
                })
            }
            Kind::Call(callee, args) => {
                self.operands(args.iter().map(Part::of), keep, |this, args| {
                    let call = Call { callee: callee.clone(), args, output };
                    this.add(Operation::Call(call), span, sink.yes, sink.no)
                })
            }
            Kind::Constant(_) | Kind::Input(_) => self.read_part(part, sink),
            _ => (self.act(plain(|_| Err(broken())), span, sink), None),
        }
    }

    fn step<'t>(
        &mut self,
        receiver: Part<'t, 'c>,
        step: &'t Step<'c>,
        sink: Sink,
        keep: Keep,
    ) -> Emitted<'t, 'c> {
        if let Some(emitted) = self.loop_at(receiver, step, sink, keep) {
            return emitted;
        }
        let Some(path_step) = self.path_step(step) else {
            return (self.act(plain(|_| Err(broken())), step.span, sink), None);
        };
        let operator = || Operator::PathStep(path_step.clone());
        let apply = |operands| Apply { operator: operator(), operands, output: sink.output };
        let keep =
            if matches!(path_step.step, StepKind::Property(_)) { Keep::AsNeeded } else { keep };
        let operands = step.operands().iter().map(Part::of);
        if !path_step.may_skip_operands() {
            return self.operands(
                [receiver].into_iter().chain(operands),
                keep,
                |this, mut operands| match operands.pop_if(|_| step.operands().is_empty()) {
                    Some(only) => this.read(only.then(path_step.clone(), step.span), sink),
                    None => this.apply(apply(operands), step.span, sink),
                },
            );
        }
        self.operands([receiver].into_iter(), keep.max(Keep::Stable), |this, receiver| {
            let skipped = this.apply(apply(receiver.clone()), step.span, sink);
            let (entry, first) = this.operands(operands, keep, |this, index| {
                this.apply(apply([receiver.clone(), index].concat()), step.span, sink)
            });
            let needed =
                first.map_or(entry, |first| this.part(first, Sink::store(this.free, entry)));
            let path_step = path_step.clone();
            let test = move |value: &Value<'_>| path_step.needs_operands(value);
            receiver.into_iter().fold(DENY, |_, only| {
                let branch = Box::new(Branch(only, test.clone()));
                this.act(branch, step.span, Sink::test(step.span, needed, skipped))
            })
        })
    }

    fn read_part<'t>(&mut self, part: Part<'t, 'c>, sink: Sink) -> Emitted<'t, 'c> {
        self.operands([part].into_iter(), Keep::AsNeeded, |this, operands| {
            operands.into_iter().fold(DENY, |_, only| this.read(only, sink))
        })
    }

    fn read(&mut self, operand: Operand<'c>, sink: Sink) -> Address {
        if let (Source::Constant(value), [], true) =
            (&operand.source, &*operand.path, sink.is_test())
            && let Some(holds) = value.as_bool()
        {
            return if holds { sink.yes } else { sink.no };
        }
        let column =
            self.sweeps(sink).then(|| sweep::of_one(&operand, |it| Some((it.as_bool()?, 0))));
        let place = self.act(Box::new(Read(operand, sink.output)), Span::default(), sink);
        self.with_column(place, column.flatten())
    }

    fn with_column(&mut self, place: Address, column: Option<sweep::Column<'c>>) -> Address {
        if let Some(instruction) = self.code.get_mut(place) {
            instruction.column = column.map(Box::new);
        }
        place
    }

    fn sweeps(&self, sink: Sink) -> bool {
        self.purpose == Purpose::Filtering && sink.is_test()
    }

    fn apply(&mut self, apply: Apply<'c>, span: Span, sink: Sink) -> Address {
        match &apply.operator {
            &Operator::Compare(op, nulls) => self.pair(
                apply,
                span,
                sink,
                #[inline(always)]
                move |left: &Value<'_>, right: &Value<'_>| {
                    Some((compare::compare_simple(op, nulls, left, right)?, 0))
                },
            ),
            &Operator::PathStep(PathStep { step: StepKind::Arithmetic(op), .. })
                if !self.is_observed =>
            {
                let Ok([first, right]) = <[_; 2]>::try_from(apply.operands) else {
                    return self.act(plain(|_| Err(broken())), span, sink);
                };
                let formula = Arithmetic::of(first, vec![(op, right, span)]);
                self.read(self.operand(formula, span), sink)
            }
            Operator::PathStep(path_step) => {
                match path_step.member().and_then(member::Member::part_test) {
                    Some(method) => self.pair(
                        apply,
                        span,
                        sink,
                        #[inline(always)]
                        move |whole: &Value<'_>, part: &Value<'_>| {
                            member::has_simple(method, whole, part)
                        },
                    ),
                    None => self.act(Box::new(apply), span, sink),
                }
            }
            _ => self.act(Box::new(apply), span, sink),
        }
    }

    fn pair(&mut self, apply: Apply<'c>, span: Span, sink: Sink, simple: impl Simple) -> Address {
        let column = self.sweeps(sink).then(|| sweep::of_pair(&apply.operands, simple));
        let place = self.act(apply.specialised(simple), span, sink);
        self.with_column(place, column.flatten())
    }

    fn requirement(&mut self, requirement: &Requirement, span: Span, sink: Sink) -> Address {
        if let Some(few) = requirement.few() {
            return few.into_iter().rfold(sink.no, |next, one| {
                self.add(Operation::Holds(one.clone()), span, sink.yes, next)
            });
        }
        let requirement = requirement.clone();
        let is_met =
            plain(
                move |it| Ok(requirement.is_met_by(Authentication::required(it.context.caller)?)),
            );
        self.act(is_met, span, sink)
    }

    fn elvis(&mut self, choices: &[Node<'c>], span: Span, sink: Sink) -> Address {
        let Some((last, others @ [_, ..])) = choices.split_last() else {
            return choices.iter().fold(DENY, |_, only| self.node(only, sink));
        };
        let (register, chosen) = (self.free, self.register(self.free, span));
        self.registers = self.registers.max(register + 1);
        let done = self.read(chosen.clone(), sink);
        let last = self.node(last, Sink::store(register, done));
        others.iter().rfold(last, |next, choice| {
            let test = Box::new(Branch(chosen.clone(), ops::is_absent));
            let test = self.act(test, span, Sink::test(span, next, done));
            self.node(choice, Sink::store(register, test))
        })
    }

    /// Writes a definition out.
    fn defined<'t>(
        &mut self,
        node: &'t Node<'c>,
        definition: &'t Definition<'c>,
        args: &'t [Node<'c>],
        sink: Sink,
    ) -> Emitted<'t, 'c> {
        // A value that is no boolean is the fault of the rule that uses the definition.
        if sink.is_test() && !sink.is_shown && !definition.body.is_boolean() {
            return self.read_part(Part::of(node), sink);
        }
        let keep = if sink.is_shown { Keep::Noted } else { Keep::Stable };
        self.operands(args.iter().map(Part::of), keep, |this, parameters| {
            let name = Arc::clone(&definition.name);
            let usage = Usage { name, span: node.span, outer: this.usage.clone() };
            let parameters = std::mem::replace(&mut this.parameters, parameters);
            let outer = (this.usage.replace(Arc::new(usage)), parameters, this.is_observed);
            this.is_observed &= sink.is_shown;
            let output =
                if sink.is_test() { Output::Condition(definition.body.span) } else { sink.output };
            let entry = this.node(&definition.body, Sink { output, ..sink });
            (this.usage, this.parameters, this.is_observed) = outer;
            if sink.is_shown { this.mark(Event::Definition, entry) } else { entry }
        })
    }
}
