//! The resolved form of a rule: names are looked up, and roles and literal patterns compiled.
//! Its constants live for `'c`, which is `'static` until a filter folds its context in.

use std::ops::{BitOr, Sub};
use std::sync::Arc;

use spelguard_grammar::Span;
use spelguard_grammar::tree::{ArithmeticOp, EachOp, LogicOp};

use crate::error::Error;
use crate::language::{Callable, Evaluator, Member, Operator, PathStep, StepKind, Value};

#[derive(Clone)]
pub(crate) struct Node<'c> {
    pub kind: Kind<'c>,
    pub span: Span,
    pub uses: Uses,
    /// How many nodes and steps it has, with definitions counted at each use.
    pub size: u32,
    pub height: u16,
}

#[derive(Clone)]
pub(crate) enum Kind<'c> {
    Constant(Value<'c>),
    /// A part that fails if it is reached: `true or @nowhere.check()` is true.
    Failure(Error),
    Input(Input),
    /// `a and b`, `a or b`
    Logic(LogicOp, Vec<Node<'c>>),
    /// `!a`
    Not(Box<Node<'c>>),
    /// `a ? b : c`
    Conditional(Box<[Node<'c>; 3]>),
    /// `a ?: b`
    Elvis(Vec<Node<'c>>),
    /// `a.b[c]`, `a + b - c`: each step works on the result so far.
    Chain(Box<Node<'c>>, Vec<Step<'c>>),
    Apply(Operator, Vec<Node<'c>>),
    /// `@service.method(a)`, `function(a)`, `hasPermission(a, b)`
    Call(Callee, Vec<Node<'c>>),
    /// `owns(a)`: the arguments are evaluated once, and become the body's parameters.
    Defined(Arc<Definition<'c>>, Vec<Node<'c>>),
}

#[derive(Clone)]
pub(crate) enum Input {
    Authentication,
    Principal,
    ReturnObject,
    FilterObject,
    This,
    /// `#name`
    Variable(Arc<str>, Fallback),
    /// `#this` inside a selection or projection.
    Current,
    /// A parameter of the definition being evaluated.
    Parameter(usize),
}

/// What `#name` reads if nothing has exactly that name.
#[derive(Clone, Copy)]
pub(crate) enum Fallback {
    Nothing,
    /// `#p0`
    Position(usize),
    /// `#personId` for `person_id`.
    Respelt,
}

#[derive(Clone)]
pub(crate) enum Callee {
    Code(Arc<Callable>),
    Permission(Evaluator),
}

impl Callee {
    pub fn name(&self) -> &str {
        match self {
            Self::Code(callable) => &callable.name,
            Self::Permission(_) => "hasPermission",
        }
    }

    pub fn is_async(&self) -> bool {
        match self {
            Self::Code(callable) => callable.is_async(),
            Self::Permission(evaluator) => matches!(evaluator, Evaluator::Async(_)),
        }
    }

    pub fn is_batched(&self) -> bool {
        match self {
            Self::Code(callable) => callable.is_batched(),
            Self::Permission(_) => true,
        }
    }

    /// Whether both are the same code.
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Code(own), Self::Code(other)) => Arc::ptr_eq(own, other),
            (Self::Permission(own), Self::Permission(other)) => own.is(other),
            _ => false,
        }
    }

    pub fn uses(&self) -> Uses {
        let only_if = |holds, uses| if holds { uses } else { Uses::NOTHING };
        Uses::HOST
            | only_if(self.is_async(), Uses::ASYNC)
            | only_if(self.is_batched(), Uses::BATCHED)
    }
}

pub(crate) struct Definition<'c> {
    pub name: Arc<str>,
    /// The text that the body's spans point into.
    pub source: Arc<str>,
    pub body: Node<'c>,
}

#[derive(Clone)]
pub(crate) struct Step<'c> {
    pub action: Action<'c>,
    pub null_safe: bool,
    pub span: Span,
}

#[derive(Clone)]
pub(crate) enum Action<'c> {
    /// `.name`
    Property(Member),
    /// `.name(a, b)`
    Method(Member, Vec<Node<'c>>),
    /// `[a]`. If `a` is a bare word, a map takes the word itself for the key.
    Index(Option<Arc<str>>, Box<Node<'c>>),
    /// `.?[a]`, `.![a]`
    Each(EachOp, Box<Node<'c>>),
    /// `+ a`
    Arithmetic(ArithmeticOp, Box<Node<'c>>),
}

/// A node, and then any steps: a whole chain, or its beginning.
#[derive(Clone, Copy)]
pub(crate) struct Part<'t, 'c> {
    pub start: &'t Node<'c>,
    pub steps: &'t [Step<'c>],
}

impl<'t, 'c> Part<'t, 'c> {
    pub fn of(node: &'t Node<'c>) -> Self {
        Self { start: node, steps: &[] }
    }

    /// The same part, with the steps of a chain as its own.
    pub fn flat(mut self) -> Self {
        while let (Kind::Chain(start, steps), []) = (&self.start.kind, self.steps) {
            self = Self { start, steps };
        }
        self
    }

    /// The same for two parts only if they are one part of one tree.
    pub fn key(self) -> (usize, usize) {
        (std::ptr::from_ref(self.start).addr(), self.steps.len())
    }

    pub fn span(self) -> Span {
        self.steps.last().map_or(self.start.span, |last| self.start.span.to(last.span))
    }

    pub fn as_constant(self) -> Option<&'t Value<'c>> {
        self.start.as_constant().filter(|_| self.steps.is_empty())
    }

    pub fn uses(self) -> Uses {
        self.steps.iter().fold(self.start.uses, |uses, step| uses | step.uses())
    }
}

impl<'c> Step<'c> {
    /// `None` for a selection or projection, which is no operator.
    pub fn path_step(&self) -> Option<PathStep> {
        let step = match &self.action {
            Action::Property(member) => StepKind::Property(member.clone()),
            Action::Method(member, _) => StepKind::Method(member.clone()),
            Action::Index(word, _) => StepKind::Index(word.clone()),
            Action::Arithmetic(op, _) => StepKind::Arithmetic(*op),
            Action::Each(..) => return None,
        };
        Some(PathStep { step, null_safe: self.null_safe, principals: Default::default() })
    }

    /// Whether an explanation shows its receiver and its operands, if it ends a clause.
    pub fn shows_operands(&self) -> bool {
        !matches!(self.action, Action::Property(_) | Action::Each(..))
    }

    pub fn operands(&self) -> &[Node<'c>] {
        match &self.action {
            Action::Property(_) => &[],
            Action::Method(_, args) => args,
            Action::Index(_, node) | Action::Each(_, node) | Action::Arithmetic(_, node) => {
                std::slice::from_ref(node)
            }
        }
    }

    pub fn uses(&self) -> Uses {
        let uses = self.operands().iter().fold(Uses::NOTHING, |uses, node| uses | node.uses);
        if matches!(self.action, Action::Each(..)) { uses - Uses::CURRENT } else { uses }
    }
}

/// What a node's value depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Uses(u32);

impl Uses {
    pub const NOTHING: Self = Self(0);
    /// `filterObject`
    pub const ELEMENT: Self = Self(1);
    /// Anything else in the context.
    pub const CONTEXT: Self = Self(1 << 1);
    /// The element of a selection or projection that lies outside the node.
    pub const CURRENT: Self = Self(1 << 2);
    /// Application code.
    pub const HOST: Self = Self(1 << 3);
    pub const ASYNC: Self = Self(1 << 4);
    /// Code that is best asked many questions at once.
    pub const BATCHED: Self = Self(1 << 5);
    /// The clock, which also counts as part of the context.
    pub const CLOCK: Self = Self(1 << 6);
    /// A test that a further log-in could pass.
    pub const FACTOR: Self = Self(1 << 15);
    pub const MOST_PARAMETERS: usize = 16;
    pub const PARAMETERS: Self = Self(!0 << Self::MOST_PARAMETERS);

    pub fn parameter(position: usize) -> Self {
        Self(1 << (Self::MOST_PARAMETERS + position % Self::MOST_PARAMETERS))
    }

    /// How many parameters there must be: one more than the position of the last that is used.
    pub fn parameters(self) -> usize {
        (u32::BITS - (self.0 >> Self::MOST_PARAMETERS).leading_zeros()) as usize
    }

    #[inline]
    pub fn any_of(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl BitOr for Uses {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for Uses {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl<'c> Kind<'c> {
    /// The direct parts, without those in a chain's steps or a definition's body.
    fn operands(&self) -> &[Node<'c>] {
        match self {
            Self::Constant(_) | Self::Failure(_) | Self::Input(_) => &[],
            Self::Not(node) | Self::Chain(node, _) => std::slice::from_ref(node),
            Self::Conditional(parts) => parts.as_slice(),
            Self::Logic(_, nodes)
            | Self::Elvis(nodes)
            | Self::Apply(_, nodes)
            | Self::Call(_, nodes)
            | Self::Defined(_, nodes) => nodes,
        }
    }

    fn steps(&self) -> &[Step<'c>] {
        if let Self::Chain(_, steps) = self { steps } else { &[] }
    }

    fn parts(&self) -> impl Iterator<Item = &Node<'c>> {
        let body =
            if let Self::Defined(definition, _) = self { Some(&definition.body) } else { None };
        self.operands().iter().chain(self.steps().iter().flat_map(Step::operands)).chain(body)
    }

    fn own_uses(&self) -> Uses {
        match self {
            Self::Input(Input::FilterObject) => Uses::ELEMENT,
            Self::Input(Input::Current) => Uses::CURRENT,
            Self::Input(Input::Parameter(position)) => Uses::parameter(*position),
            Self::Input(_) => Uses::CONTEXT,
            Self::Apply(Operator::Now, _) => Uses::CONTEXT | Uses::CLOCK,
            Self::Apply(Operator::Factor, _) => Uses::CONTEXT | Uses::FACTOR,
            Self::Apply(Operator::Holds(wanted), _) if wanted.factors().next().is_some() => {
                Uses::CONTEXT | Uses::FACTOR
            }
            Self::Apply(operator, _) if operator.reads_caller() => Uses::CONTEXT,
            Self::Call(callee, _) => callee.uses(),
            Self::Defined(definition, _) => definition.body.uses - Uses::PARAMETERS,
            Self::Chain(_, steps) => {
                steps.iter().fold(Uses::NOTHING, |uses, step| uses | step.uses())
            }
            _ => Uses::NOTHING,
        }
    }
}

impl<'c> Node<'c> {
    pub fn new(kind: Kind<'c>, span: Span) -> Self {
        let uses = kind.operands().iter().fold(kind.own_uses(), |uses, node| uses | node.uses);
        let own_size = u32::try_from(kind.steps().len() + 1).unwrap_or(u32::MAX);
        let (size, height) = kind.parts().fold((own_size, 0), |(size, height), part| {
            (size.saturating_add(part.size), part.height.max(height))
        });
        Self { kind, span, uses, size, height: height.saturating_add(1) }
    }

    pub fn constant(value: impl Into<Value<'c>>, span: Span) -> Self {
        Self::new(Kind::Constant(value.into()), span)
    }

    /// The instant of the decision. An operator that needs the time takes this as an operand.
    pub fn now(span: Span) -> Self {
        Self::new(Kind::Apply(Operator::Now, Vec::new()), span)
    }

    pub fn failure(error: Error, span: Span) -> Self {
        Self::new(Kind::Failure(error.at(span)), span)
    }

    pub fn known(result: Result<Value<'c>, Error>, span: Span) -> Self {
        result.map_or_else(|error| Self::failure(error, span), |value| Self::constant(value, span))
    }

    pub fn as_constant(&self) -> Option<&Value<'c>> {
        if let Kind::Constant(value) = &self.kind { Some(value) } else { None }
    }

    /// Whether it can give nothing but true, false or an error.
    pub fn is_boolean(&self) -> bool {
        match &self.kind {
            Kind::Logic(..) | Kind::Not(_) | Kind::Call(Callee::Permission(_), _) => true,
            Kind::Apply(operator, _) => {
                operator.reads_caller() || matches!(operator, Operator::Compare(..))
            }
            Kind::Defined(definition, _) => definition.body.is_boolean(),
            _ => false,
        }
    }

    /// The steps that one pass of a loop over this body takes.
    pub fn steps_per_pass(&self) -> usize {
        1 + self.size as usize / 16
    }

    /// Shows `visit` every node, outermost first, with the span in the rule's own text: for a
    /// node inside a definition, that is the place that uses the definition.
    pub fn visit<'n>(&'n self, visit: &mut impl FnMut(&'n Self, Span)) {
        let mut waiting = vec![(self, None)];
        while let Some((node, usage)) = waiting.pop() {
            let span = usage.unwrap_or(node.span);
            visit(node, span);
            let first = waiting.len();
            waiting.extend(node.kind.parts().map(|part| (part, usage)));
            if let (Kind::Defined(..), Some((_, body_usage))) = (&node.kind, waiting.last_mut()) {
                *body_usage = Some(span);
            }
            waiting.get_mut(first..).unwrap_or_default().reverse();
        }
    }
}
