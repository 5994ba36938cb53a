//! Turns a resolved tree into a program.
//!
//! It works backwards: an instruction is added once the places that it may go to exist. A part that
//! never pauses becomes [one operand](operands). Any other is [taken apart](pausing).

mod operands;
mod pausing;
mod shortcuts;

use std::sync::Arc;

use spelguard_grammar::Span;
use spelguard_grammar::tree::LogicOp;

use super::machine::{Command, Output};
use super::operand::{Operand, Source};
use super::program::{Action, Address, DENY, GRANT, Instruction, Program, Usage};
use super::trail::Event;
use crate::language::{Definition, Kind, Node, Operator, Part, PrincipalTypes, Uses};

/// What a program is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// It pauses at async calls. Without any, it has only tests.
    Deciding,
    /// It also pauses at calls that can be batched.
    Batching,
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

/// A value in the frame at this depth. The registers are at depth 0.
#[derive(Clone, Copy)]
struct Local {
    depth: usize,
    index: usize,
}

struct Emitter<'p, 'c> {
    code: Vec<Instruction<'c>>,
    pauses_at: Uses,
    principals: &'p PrincipalTypes,
    /// The first free register, and the most that have been in use.
    free: usize,
    registers: usize,
    has_loops: bool,
    /// How many frames, and how many steps of chains, enclose what is being emitted.
    depth: usize,
    nesting: usize,
    current: Option<Local>,
    parameters: Vec<Local>,
    usage: Option<Arc<Usage>>,
    /// Whether an explanation can name the values here.
    is_observed: bool,
}

impl<'c> Program<'c> {
    /// A program that ends in [`GRANT`] if `root` is true.
    pub fn of_condition(root: &Node<'c>, purpose: Purpose, principals: &PrincipalTypes) -> Self {
        let mut emitter = Emitter::new(purpose, principals);
        let sink = Sink { is_shown: emitter.is_observed, ..Sink::test(root.span, GRANT, DENY) };
        let entry = emitter.node(root, sink);
        emitter.finish(entry)
    }

    /// A program that leaves its value in register 0. The next ones hold a definition's parameters.
    pub fn of_value(part: Part<'_, 'c>, principals: &PrincipalTypes) -> Self {
        let (mut emitter, count) =
            (Emitter::new(Purpose::Deciding, principals), part.uses().parameters());
        emitter.parameters = (1..=count).map(|index| Local { depth: 0, index }).collect();
        emitter.reserve(count + 1);
        let entry = emitter.part(part, Sink::store(0, GRANT));
        emitter.finish(entry)
    }
}

impl<'p, 'c> Emitter<'p, 'c> {
    fn new(purpose: Purpose, principals: &'p PrincipalTypes) -> Self {
        Self {
            code: Vec::new(),
            pauses_at: if purpose == Purpose::Batching {
                Uses::ASYNC | Uses::BATCHED
            } else {
                Uses::ASYNC
            },
            principals,
            free: 0,
            registers: 0,
            has_loops: false,
            depth: 0,
            nesting: 0,
            current: None,
            parameters: Vec::new(),
            usage: None,
            is_observed: purpose == Purpose::Explaining,
        }
    }

    fn finish(self, entry: Address) -> Program<'c> {
        let lead = self.code.get(entry).and_then(|first| match &first.action {
            Action::Holds(wanted) => Some((wanted.clone(), [first.if_true, first.if_false])),
            _ => None,
        });
        Program {
            code: self.code.into(),
            entry,
            lead,
            registers: self.registers,
            has_loops: self.has_loops,
        }
    }

    fn reserve(&mut self, free: usize) {
        (self.free, self.registers) = (free, self.registers.max(free));
    }

    fn add(
        &mut self,
        action: Action<'c>,
        span: Span,
        if_true: Address,
        if_false: Address,
    ) -> Address {
        self.code.push(Instruction { action, if_true, if_false, span, usage: self.usage.clone() });
        self.code.len() - 1
    }

    fn command(&mut self, command: Command<'c>, span: Span, yes: Address, no: Address) -> Address {
        self.add(Action::Command(command.into()), span, yes, no)
    }

    fn mark(&mut self, event: Event, next: Address) -> Address {
        self.command(Command::Mark(event), Span::default(), next, next)
    }

    fn deliver(&mut self, operand: Operand<'c>, sink: Sink) -> Address {
        let constant =
            if let Source::Constant(value) = &operand.source { value.as_bool() } else { None };
        match (sink.output, constant) {
            (Output::Condition(_), Some(true)) => sink.yes,
            (Output::Condition(_), Some(false)) => sink.no,
            (Output::Condition(blamed), _) => {
                let peeks = operand.peek_depth.is_some();
                self.add(
                    Action::Test { peeks, operation: operand.boxed() },
                    blamed,
                    sink.yes,
                    sink.no,
                )
            }
            (Output::Register(register), _) => {
                let span = operand.span;
                self.command(Command::Store(operand, register), span, sink.yes, sink.no)
            }
        }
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

    /// Adds what a part does last. Logic becomes jumps.
    fn last<'t>(&mut self, part: Part<'t, 'c>, sink: Sink) -> Emitted<'t, 'c> {
        let part @ Part { start: node, steps } = part.flat();
        let within = |node: &Node<'_>, yes, no| Sink {
            is_shown: sink.is_shown,
            ..Sink::test(node.span, yes, no)
        };
        let pauses = self.pauses(part);
        let entry = match (&node.kind, steps) {
            _ if !pauses && !sink.is_test() => return self.clause(part, sink, false),
            (Kind::Logic(..) | Kind::Not(_), []) if !sink.is_test() => {
                let [yes, no] = [true, false]
                    .map(|holds| self.deliver(Operand::constant(&holds.into(), node.span), sink));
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
            (Kind::Defined(definition, args), [])
                if pauses || sink.is_shown || args.is_empty() && definition.body.is_boolean() =>
            {
                return self.written_out(node, definition, args, sink);
            }
            _ if sink.is_shown => {
                let yes = self.mark(Event::Verdict(true), sink.yes);
                let no = self.mark(Event::Verdict(false), sink.no);
                return self.clause(part, Sink { yes, no, is_shown: false, ..sink }, true);
            }
            _ => return self.clause(part, sink, false),
        };
        (entry, None)
    }

    fn pauses(&self, part: Part<'_, 'c>) -> bool {
        part.uses().any_of(self.pauses_at)
    }

    /// With `is_noted`, an explanation shows the clause's operands.
    #[inline(never)]
    fn clause<'t>(&mut self, part: Part<'t, 'c>, sink: Sink, is_noted: bool) -> Emitted<'t, 'c> {
        if self.pauses(part) {
            return self.pausing(part, sink, is_noted);
        }
        if let (Kind::Apply(Operator::Holds(requirement), _), [], true) =
            (&part.start.kind, part.steps, sink.is_test())
            && let Some(few) = requirement.few()
        {
            let test = |next, one: &_| {
                self.add(Action::Holds(Clone::clone(one)), part.span(), sink.yes, next)
            };
            return (few.into_iter().rfold(sink.no, test), None);
        }
        let operand = self.clause_operand(part, is_noted);
        let operand = if sink.is_test() { self.for_testing(part, operand) } else { operand };
        (self.deliver(operand, sink), None)
    }

    /// Adds a definition's body, with its arguments in registers.
    fn written_out<'t>(
        &mut self,
        node: &'t Node<'c>,
        definition: &'t Definition<'c>,
        args: &'t [Node<'c>],
        sink: Sink,
    ) -> Emitted<'t, 'c> {
        // A value that is no boolean is the fault of the rule that uses the definition.
        if sink.is_test() && !sink.is_shown && !definition.body.is_boolean() {
            return self.stored(&[Part::of(node)], false, |this, first| {
                this.deliver(this.register(first, node.span), sink)
            });
        }
        self.stored(&Vec::from_iter(args.iter().map(Part::of)), sink.is_shown, |this, first| {
            let parameters = (first..first + args.len()).map(|index| Local { depth: 0, index });
            let parameters = std::mem::replace(&mut this.parameters, parameters.collect());
            let usage = Usage {
                name: Arc::clone(&definition.name),
                span: node.span,
                outer: this.usage.clone(),
            };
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
