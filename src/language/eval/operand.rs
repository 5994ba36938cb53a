//! What an instruction reads: a constant, an input or a register, and then any properties.
//!
//! Each common form is also a type of its own, so that an instruction is compiled for the forms of
//! its operands. Those lend a value where it stands: copying one that was just written stalls the
//! processor for longer than a whole comparison takes.

use std::sync::Arc;

use spelguard_grammar::Span;
use spelguard_grammar::tree::ArithmeticOp;

use super::Root;
use super::program::{Frame, Machine, broken};
use crate::error::Result;
use crate::language::ops::arithmetic;
use crate::language::{Authentication, Fallback, PathStep, PrincipalTypes, Repr, Value, View};

#[derive(Clone)]
pub(super) struct Operand<'c> {
    pub source: Source<'c>,
    pub span: Span,
    /// Properties, and methods without arguments.
    pub path: Vec<(PathStep, Span)>,
    /// Whether an explanation shows the value on which something failed.
    pub is_observed: bool,
}

#[derive(Clone)]
#[repr(u8)]
pub(super) enum Source<'c> {
    Constant(Value<'c>),
    Authentication,
    CallerName,
    Principal(PrincipalTypes),
    Slot(Slot),
    Arithmetic(Arc<Arithmetic<'c>>),
}

#[derive(Clone)]
#[repr(u8)]
pub(super) enum Slot {
    Variable(Arc<str>, Fallback),
    Register(usize),
    Root(Root),
}

impl Slot {
    #[inline(always)]
    fn find<'m, 'a>(&self, frame: &Frame<'m, 'a>) -> Option<&'m Value<'a>> {
        let context = frame.context;
        match self {
            Self::Variable(name, fallback) => context.look_up(name, *fallback),
            Self::Register(register) => frame.registers.get(*register),
            Self::Root(Root::FilterObject) if frame.element.is_some() => frame.element,
            Self::Root(root) => Some(context.root(*root)),
        }
    }
}

impl<'c> Operand<'c> {
    /// Whether reading it can neither fail nor cost anything, so that it may be read at any time.
    pub fn is_stable(&self) -> bool {
        self.path.is_empty()
            && matches!(
                self.source,
                Source::Constant(_) | Source::Slot(Slot::Register(_) | Slot::Root(_))
            )
    }

    #[inline(always)]
    pub fn value<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Value<'a>> {
        self.simple(&machine.frame()).map_or_else(|| self.general(machine), Ok)
    }

    #[inline(always)]
    fn start<'a>(&'a self, frame: &Frame<'_, 'a>) -> Option<Value<'a>> {
        let caller = frame.context.caller;
        Some(match &self.source {
            Source::Constant(value) => value.into(),
            Source::Authentication => caller?.into(),
            Source::CallerName => caller?.name_value(),
            Source::Principal(types) => caller.filter(|it| types.admit(it))?.principal(),
            Source::Slot(slot) => slot.find(frame)?.clone(),
            Source::Arithmetic(formula) => formula.integer(frame)?.into(),
        })
    }

    /// The value, if each step is a [simple](PathStep::simple) one. Out of line, it is written just once.
    #[inline(never)]
    pub fn simple<'a>(&'a self, frame: &Frame<'_, 'a>) -> Option<Value<'a>> {
        match (&self.source, &*self.path) {
            (Source::Slot(slot), [(only, _)]) => only.simple(slot.find(frame)?),
            (_, []) => self.start(frame),
            (Source::Slot(slot), path) => follow(slot.find(frame)?, path),
            (_, path) => follow(self.start(frame).as_ref()?, path),
        }
    }

    #[inline(never)]
    fn general<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Value<'a>> {
        let missing = || match &self.source {
            Source::Slot(Slot::Variable(name, _)) => machine.context.unknown_variable(name),
            _ => Authentication::required(machine.context.caller).err().unwrap_or_else(broken),
        };
        let mut value = match &self.source {
            Source::Arithmetic(formula) => formula.general(machine)?,
            Source::Principal(types) => Authentication::required(machine.context.caller)
                .and_then(|caller| types.read(caller))
                .map_err(|error| error.at(self.span))?,
            _ => self.start(&machine.frame()).ok_or_else(|| missing().at(self.span))?,
        };
        for (taken, (path_step, span)) in self.path.iter().enumerate() {
            value = path_step.take(&value, &[], &mut machine.tools).map_err(|error| {
                self.witness(taken, &value, machine);
                error.at(*span)
            })?;
        }
        Ok(value)
    }

    /// Keeps, for an explanation, the value that it had after so many steps.
    #[cold]
    pub fn witness(&self, steps: usize, value: &Value<'_>, machine: &mut Machine<'_, '_>) {
        let is_literal = steps == 0 && matches!(self.source, Source::Constant(_));
        if let (Some(trail), true, false) = (&mut machine.trail, self.is_observed, is_literal) {
            let last = self.path.iter().take(steps).next_back();
            trail.see(last.map_or(self.span, |(_, span)| self.span.to(*span)), value);
        }
    }

    pub fn form(&self) -> Form<'c> {
        let only = if let [(path_step, _)] = &*self.path { Property::of(path_step) } else { None };
        match (&self.source, only) {
            (Source::Slot(Slot::Root(Root::ReturnObject)), Some(it)) => {
                Form::OfResult(Field(Returned, it))
            }
            (Source::Slot(Slot::Variable(name, fallback)), Some(it)) => {
                Form::OfVariable(Field(Variable(name.clone(), *fallback), it))
            }
            (Source::Slot(slot), Some(it)) => Form::OfSlot(Field(slot.clone(), it)),
            (Source::Principal(types), Some(it)) => {
                Form::OfPrincipal(OfPrincipal(it, types.clone()))
            }
            _ if !self.path.is_empty() => Form::Any(self.clone()),
            (Source::Constant(value), _) => match value.view().ordinary_text() {
                Some(text) => Form::Text(text.into()),
                None => Form::Constant(value.clone()),
            },
            (Source::Arithmetic(formula), _) => Form::Arithmetic(Arc::clone(formula)),
            (Source::CallerName, _) => Form::CallerName(CallerName),
            (Source::Slot(slot), _) => Form::Slot(slot.clone()),
            _ => Form::Any(self.clone()),
        }
    }
}

/// It recurses, so as to lend each value to the next step. Long paths go the general way.
#[inline(never)]
pub(super) fn follow<'a>(start: &Value<'a>, path: &[(PathStep, Span)]) -> Option<Value<'a>> {
    match path {
        [] => Some(start.clone()),
        [(last, _)] => last.simple(start),
        [(first, _), rest @ ..] if rest.len() < 8 => follow(first.simple(start).as_ref()?, rest),
        _ => None,
    }
}

pub(super) enum Form<'c> {
    Constant(Value<'c>),
    Text(Box<str>),
    CallerName(CallerName),
    Slot(Slot),
    OfResult(Field<Returned>),
    OfVariable(Field<Variable>),
    OfSlot(Field<Slot>),
    OfPrincipal(OfPrincipal),
    Arithmetic(Arc<Arithmetic<'c>>),
    Any(Operand<'c>),
}

/// Evaluates `$body` with `$read` as the most specific [`Lend`] of a [`Form`].
macro_rules! specialised {
    ($read:ident in $operand:expr => $body:expr) => {
        specialised!($read, $operand, $body, Constant Text CallerName Slot OfResult OfVariable OfSlot OfPrincipal Arithmetic Any)
    };
    ($read:ident, $operand:expr, $body:expr, $($form:ident)*) => {
        match $operand {
            $($crate::language::eval::operand::Form::$form($read) => $body,)*
        }
    };
}

/// Evaluates `$body` with each [`Lend`] that is named standing for its value.
macro_rules! lending {
    ($frame:ident, => $body:expr) => { $body };
    ($frame:ident, $first:ident $($rest:ident)* => $body:expr) => {
        $first.lend($frame, #[inline(always)] |$first| lending!($frame, $($rest)* => $body))
    };
}
pub(super) use {lending, specialised};

pub(super) trait Lend: Send + Sync {
    /// `None` where [`Operand::simple`] gives none.
    fn lend<'a, R>(
        &'a self,
        frame: &Frame<'_, 'a>,
        then: impl FnOnce(&Value<'a>) -> Option<R>,
    ) -> Option<R>;
}

/// Arithmetic on operands, which needs no register.
pub(super) struct Arithmetic<'c> {
    first: Operand<'c>,
    rest: Vec<(ArithmeticOp, Operand<'c>, Span)>,
    /// All the operands again. The first is added to zero.
    terms: Vec<(ArithmeticOp, Form<'c>)>,
}

impl<'c> Arithmetic<'c> {
    pub fn of(first: Operand<'c>, rest: Vec<(ArithmeticOp, Operand<'c>, Span)>) -> Source<'c> {
        let others = rest.iter().map(|(op, operand, _)| (*op, operand.form()));
        let terms = [(ArithmeticOp::Add, first.form())].into_iter().chain(others).collect();
        Source::Arithmetic(Arc::new(Self { first, rest, terms }))
    }

    #[inline(never)]
    fn integer(&self, frame: &Frame<'_, '_>) -> Option<i64> {
        let mut result = 0;
        for (op, term) in &self.terms {
            let term = specialised!(term in term => term.lend(frame, Value::as_i64))?;
            result = arithmetic::integers(*op, result, term).ok()?;
        }
        Some(result)
    }

    fn general<'a>(&'a self, machine: &mut Machine<'_, 'a>) -> Result<Value<'a>> {
        self.rest.iter().try_fold(self.first.value(machine)?, |result, (op, operand, span)| {
            arithmetic::apply(*op, &result, &operand.value(machine)?, &mut machine.tools.budget)
                .map_err(|error| error.at(*span))
        })
    }
}

pub(super) struct CallerName;
/// Only for a [`Field`], which finds nothing on a value that is out of place.
pub(super) struct Returned;
pub(super) struct Variable(Arc<str>, Fallback);
pub(super) struct Field<Owner>(Owner, Property);
pub(super) struct OfPrincipal(Property, PrincipalTypes);

/// A step that reads an object's property of this name, and tries no getter.
pub(super) struct Property(Arc<str>, PathStep);

impl Property {
    fn of(path_step: &PathStep) -> Option<Self> {
        let member = path_step.member().filter(|it| it.getter.is_none() && !it.is_principal)?;
        Some(Self(member.name.clone(), path_step.clone()))
    }

    #[inline(always)]
    fn read<'a>(&self, owner: &Value<'a>) -> Option<Value<'a>> {
        match owner.0 {
            Repr::Plain(View::Object(object)) => object.property(&self.0),
            _ => self.1.simple_on_others(owner),
        }
    }
}

macro_rules! lend {
    ($([$($generics:tt)*] $type:ty = |$this:ident, $frame:tt, $then:ident| $body:expr;)*) => {$(
        impl<$($generics)*> Lend for $type {
            #[inline(always)]
            fn lend<'a, R>(
                &'a self,
                $frame: &Frame<'_, 'a>,
                $then: impl FnOnce(&Value<'a>) -> Option<R>,
            ) -> Option<R> {
                let $this = self;
                $body
            }
        }
    )*};
}

lend! {
    [] Value<'_> = |constant, _, then| then(constant);
    [] Box<str> = |text, _, then| then(&(&**text).into());
    [] CallerName = |_this, frame, then| then(&frame.context.caller?.name_value());
    [] Returned = |_this, frame, then| then(frame.context.root_in_place(Root::ReturnObject));
    [] Variable = |variable, frame, then| then(frame.context.look_up(&variable.0, variable.1)?);
    [] Arc<Arithmetic<'_>> = |formula, frame, then| then(&formula.integer(frame)?.into());
    [] Slot = |slot, frame, then| then(slot.find(frame)?);
    [Owner: Lend] Field<Owner> = |field, frame, then| {
        field.0.lend(frame, #[inline(always)] |owner| then(field.1.read(owner).as_ref()?))
    };
    [] OfPrincipal = |this, frame, then| {
        let caller = frame.context.caller.filter(|it| this.1.admit(it))?;
        let found = match caller.principal_object() {
            Some(principal) => principal.property(&this.0.0),
            None => this.0.1.simple(&caller.principal()),
        };
        then(found.as_ref()?)
    };
    [] Operand<'_> = |operand, frame, then| {
        let in_place = match (&operand.source, &*operand.path) {
            (Source::Constant(value), []) => Some(value),
            (Source::Slot(slot), []) => slot.find(frame),
            _ => None,
        };
        let found = if in_place.is_none() { operand.simple(frame) } else { None };
        then(in_place.or(found.as_ref())?)
    };
}
