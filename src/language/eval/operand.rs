//! What an operation reads: a constant, an input, a property of one, or another operation's result.
//!
//! Reading starts with a peek, which takes only look-ups and steps that cannot fail and cost no budget,
//! and copies [nothing](Lent). Where that declines, the value is worked out in full. Every error comes from there.

use std::sync::Arc;

use spelguard_grammar::Span;

use super::program::broken;
use super::sweep::{Group, Set};
use super::trail::{Journal, Trail};
use super::{Context, Name, Root};
use crate::error::{Error, Result};
use crate::language::ops::{self, Settings};
use crate::language::{Fallback, Lent, PathStep, Repr, Scratch, Spare, Tools, Value, View};

/// All that an operation may read. Its values live for `'a`.
#[derive(Clone, Copy)]
pub(crate) struct Frame<'f, 'a> {
    pub context: &'f Context<'a>,
    /// Stands in for the context's `filterObject`.
    pub element: Option<&'f Value<'a>>,
    /// A selection's element, a definition's arguments or, in the outermost frame, the registers.
    pub locals: &'f [Value<'a>],
    pub outer: Option<&'f Frame<'f, 'a>>,
}

impl<'f, 'a> Frame<'f, 'a> {
    #[inline]
    pub fn of(context: &'f Context<'a>, element: Option<&'f Value<'a>>) -> Self {
        Self { context, element, locals: &[], outer: None }
    }

    #[inline]
    pub fn with(&'f self, locals: &'f [Value<'a>]) -> Self {
        Self { locals, outer: Some(self), ..*self }
    }
}

/// All that an operation may change.
pub(crate) struct Run<'r> {
    pub tools: Tools<'r>,
    pub journal: Option<&'r mut Journal>,
    pub trail: Option<&'r mut Trail>,
}

impl<'r> Run<'r> {
    #[inline]
    pub fn new(settings: &'r Settings, context: &Context<'_>) -> Self {
        let tools = Tools { has_result: context.has_result, ..Tools::new(settings) };
        Self { tools, journal: None, trail: None }
    }
}

/// A boolean as wide as a pointer, so that a `Result` of it is returned in two registers.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
pub(crate) enum Flow {
    False,
    True,
}

impl From<bool> for Flow {
    #[inline]
    fn from(holds: bool) -> Self {
        if holds { Self::True } else { Self::False }
    }
}

/// A part of a rule that runs without a pause. It only moves values: their meaning is in `ops`.
pub(crate) trait Operation: Send + Sync {
    /// Text and lists that it builds go into `spare`, as far as that has room.
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>>;

    /// Its value as a condition. If that is no boolean, the error is left for the caller to place.
    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        test_value(self, frame, run)
    }

    /// Whether a peek gave its value.
    fn peek<'a>(&'a self, _frame: &Frame<'_, 'a>, _into: &mut Lent<'a>) -> bool {
        false
    }

    /// A peek at its value as a condition.
    fn peek_test(&self, frame: &Frame<'_, '_>) -> Option<bool> {
        let mut place = Lent::empty();
        self.peek(frame, &mut place).then(|| place.get().as_bool())?
    }

    /// The elements of a filter on which a peek finds it true, and those on which it finds it false.
    fn sweep<'a>(&'a self, _group: Group<'_, 'a>) -> [Set; 2] {
        [0; 2]
    }
}

#[inline(never)]
pub(crate) fn test_value(
    operation: &(impl Operation + ?Sized),
    frame: &Frame<'_, '_>,
    run: &mut Run<'_>,
) -> Result<Flow> {
    let mut scratch = Scratch::new();
    match operation.value(frame, run, &mut scratch.spare()) {
        Ok(ref value) => ops::truth(value).map(Flow::from),
        Err(error) => Err(error),
    }
}

pub(crate) struct Operand<'c> {
    pub source: Source<'c>,
    pub span: Span,
    /// How deep a peek at it goes, if one can succeed.
    pub peek_depth: Option<u8>,
}

#[repr(u8)]
pub(crate) enum Source<'c> {
    /// An input, or a property of it.
    Input(Input, Option<Field>),
    Constant(Value<'c>),
    Operation(Box<dyn Operation + 'c>),
}

#[repr(u8)]
pub(crate) enum Input {
    Variable(Name, Fallback, Span),
    Root(Root),
    /// In the frame that is so many further out.
    Local {
        hops: usize,
        index: usize,
    },
}

pub(crate) struct Field {
    /// The step's own name. It tries no getter.
    pub name: Arc<str>,
    pub step: Box<PathStep>,
    pub span: Span,
}

impl Field {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn peek<'a>(&self, owner: &Value<'a>, into: &mut Lent<'a>) -> bool {
        match owner.0 {
            Repr::Plain(View::Object(object)) => object.lend(&self.name, into),
            _ => self.peek_at_other(owner, into),
        }
    }

    #[inline(never)]
    fn peek_at_other<'a>(&self, owner: &Value<'a>, into: &mut Lent<'a>) -> bool {
        self.step.simple(owner, into)
    }

    pub fn read<'a>(&self, owner: &Value<'a>, run: &mut Run<'_>) -> Result<Value<'a>> {
        self.step.take(owner, &[], &mut run.tools).map_err(|error| error.at(self.span))
    }
}

/// Binds `$name` to a reference to an operand's value, or else returns the error.
macro_rules! lend {
    (let $name:ident = $operand:expr, $frame:expr, $run:expr, $spare:expr) => {
        let mut place = $crate::language::Lent::empty();
        let worked_out;
        let $name = match $operand.peek_depth.and_then(|_| $operand.look($frame, &mut place)) {
            Some(value) => value,
            None => {
                worked_out = $operand.work_out($frame, $run, $spare);
                match worked_out {
                    Ok(ref value) => value,
                    Err(error) => return Err(error),
                }
            }
        };
    };
}
pub(super) use lend;

impl Input {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn find<'f, 'a>(&self, frame: &Frame<'f, 'a>) -> Option<&'f Value<'a>> {
        match self {
            Self::Variable(name, fallback, _) => frame.context.find(name, *fallback),
            Self::Root(Root::FilterObject) if frame.element.is_some() => frame.element,
            Self::Root(root) => Some(frame.context.root(*root)),
            Self::Local { hops, index } => {
                (0..*hops).try_fold(frame, |frame, _| frame.outer)?.locals.get(*index)
            }
        }
    }
}

impl<'c> Operand<'c> {
    /// A peek at the value, where it stands or else in `place`.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn look<'p, 'a>(
        &'a self,
        frame: &Frame<'p, 'a>,
        place: &'p mut Lent<'a>,
    ) -> Option<&'p Value<'a>> {
        let is_lent = match &self.source {
            Source::Constant(value) if value.is_borrowed() => return Some(value),
            Source::Constant(value) => place.put_view_of(value),
            Source::Operation(operation) => operation.peek(frame, place),
            Source::Input(input, None) => return input.find(frame),
            Source::Input(input, Some(field)) => field.peek(input.find(frame)?, place),
        };
        is_lent.then_some(place.get())
    }

    /// Works the value out in full, where a peek has failed.
    #[inline(never)]
    pub fn work_out<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        match &self.source {
            Source::Constant(value) => Ok(value.into()),
            Source::Operation(operation) => operation.value(frame, run, spare),
            Source::Input(input, field) => match (input.find(frame), field, input) {
                (Some(owner), Some(field), _) => field.read(owner, run),
                (Some(value), None, _) => Ok(value.clone()),
                (None, _, Input::Variable(name, _, span)) => {
                    Err(frame.context.unknown_variable(&name.text).at(*span))
                }
                (None, ..) => Err(broken()),
            },
        }
    }

    /// Keeps, for an explanation, its value on which something failed.
    #[cold]
    pub fn witness(&self, value: &Value<'_>, run: &mut Run<'_>) {
        if let (Some(trail), false) = (&mut run.trail, self.is_literal()) {
            trail.see(self.span, value);
        }
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.source, Source::Constant(_))
    }

    pub fn boxed(self) -> Box<dyn Operation + 'c> {
        if let Source::Operation(operation) = self.source { operation } else { Box::new(self) }
    }
}

impl Operation for Operand<'_> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let mut place = Lent::empty();
        match self.peek_depth.and_then(|_| self.look(frame, &mut place)) {
            Some(value) => Ok(value.clone()),
            None => self.work_out(frame, run, spare),
        }
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        match &self.source {
            Source::Operation(operation) => operation.test(frame, run),
            _ => match self.look(frame, &mut Lent::empty()).and_then(Value::as_bool) {
                Some(holds) => Ok(holds.into()),
                None => test_value(self, frame, run),
            },
        }
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        match &self.source {
            Source::Constant(value) => into.put_view_of(value),
            Source::Operation(operation) => operation.peek(frame, into),
            Source::Input(input, None) => into.put_some(input.find(frame).cloned()),
            Source::Input(input, Some(field)) => {
                input.find(frame).is_some_and(|owner| field.peek(owner, into))
            }
        }
    }

    fn sweep<'a>(&'a self, group: Group<'_, 'a>) -> [Set; 2] {
        group.split(self, |value| Some((value.as_bool()?, 0)))
    }
}

/// An operation whose value must be a boolean.
pub(crate) struct Condition<'c> {
    pub operation: Box<dyn Operation + 'c>,
    /// At fault if it is none.
    pub blamed: Span,
}

impl Condition<'_> {
    #[inline]
    pub fn holds(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<bool> {
        let place = |error: Error| error.at(self.blamed);
        Ok(self.operation.test(frame, run).map_err(place)? == Flow::True)
    }
}
