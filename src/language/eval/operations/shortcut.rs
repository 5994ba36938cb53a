//! The commonest clause, a property that is compared with a constant or with the caller, compiled for the forms of
//! its two sides. That takes half the instructions. Wherever it declines, the general operation runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use spelguard_grammar::tree::CompareOp;

use crate::error::Result;
use crate::language::eval::Name;
use crate::language::eval::operand::{Flow, Frame, Input, Operation, Run};
use crate::language::eval::sweep::{Group, Set};
use crate::language::ops::compare::{compare_simple, holds};
use crate::language::{
    FREE_TEXT, Lent, Nulls, PrincipalTypes, Repr, Spare, Text, Value, View, same_text,
};

/// What the property is compared with.
pub(crate) enum Against {
    /// The property is the condition.
    Nothing,
    Integer(CompareOp, i64),
    /// For these two, whether it must be equal.
    Text(bool, Box<str>),
    CallerName(bool),
    Principal(CompareOp, Arc<str>, PrincipalTypes),
}

/// `is_key` says that the name is also a map's key, as it is unless it is called.
pub(crate) struct Property {
    pub owner: Input,
    pub name: Arc<str>,
    pub is_key: bool,
}

pub(crate) fn shortcut<'c>(
    property: Property,
    against: Against,
    general: Box<dyn Operation + 'c>,
) -> Box<dyn Operation + 'c> {
    macro_rules! with {
        (|$left:pat_param, $frame:pat_param| $test:expr) => {
            property.tested(
                general,
                #[inline(always)]
                move |$left: &Value<'_>, $frame: &Frame<'_, '_>| $test,
            )
        };
    }
    match against {
        Against::Nothing => with!(|left, _| left.as_bool()),
        Against::Integer(op, right) => with!(|left, _| Some(holds(op, left.as_i64()?.cmp(&right)))),
        Against::Text(is_equal, right) => {
            // The enum that was last found to have a variant of this name.
            let known = AtomicU16::new(0);
            with!(|left, _| {
                let Repr::Plain(View::Text(origin, left)) = left.0 else { return None };
                match origin {
                    Text::Plain => {}
                    Text::Variant(own) if own.number() == known.load(Relaxed) => {}
                    Text::Variant(own) if !own.lacks(&right) => known.store(own.number(), Relaxed),
                    _ => return None,
                }
                (left.len() < FREE_TEXT).then(|| same_text(left, &right) == is_equal)
            })
        }
        Against::CallerName(is_equal) => {
            with!(|left, frame| match (&left.0, frame.context.caller?.name_value().0) {
                (
                    Repr::Plain(View::Text(Text::Plain, left)),
                    Repr::Plain(View::Text(Text::Plain, name)),
                ) if left.len() | name.len() < FREE_TEXT => {
                    Some(same_text(left, name) == is_equal)
                }
                _ => None,
            })
        }
        Against::Principal(op, name, types) => with!(|left, frame| {
            let (caller, mut right) =
                (frame.context.caller.filter(|it| types.admit(it))?, Lent::empty());
            let is_lent = match caller.principal_object() {
                Some(principal) => principal.lend(&name, &mut right),
                None => caller.lend_claim(&name, &mut right),
            };
            let is_long = matches!(right.get().0, Repr::Plain(View::Text(_, text)) if text.len() >= FREE_TEXT);
            compare_simple(op, Nulls::Fail, left, (is_lent && !is_long).then_some(right.get())?)
        }),
    }
}

trait Owner: Send + Sync + 'static {
    fn find<'f, 'a>(&self, frame: &Frame<'f, 'a>) -> Option<&'f Value<'a>>;
}

impl Owner for Name {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find<'f, 'a>(&self, frame: &Frame<'f, 'a>) -> Option<&'f Value<'a>> {
        frame.context.find_near(self)
    }
}

impl Owner for Input {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn find<'f, 'a>(&self, frame: &Frame<'f, 'a>) -> Option<&'f Value<'a>> {
        match self {
            Self::Variable(..) => None,
            other => other.find(frame),
        }
    }
}

trait Test: Fn(&Value<'_>, &Frame<'_, '_>) -> Option<bool> + Send + Sync + 'static {}

impl<F: Fn(&Value<'_>, &Frame<'_, '_>) -> Option<bool> + Send + Sync + 'static> Test for F {}

impl Property {
    fn tested<'c>(
        self,
        general: Box<dyn Operation + 'c>,
        test: impl Test,
    ) -> Box<dyn Operation + 'c> {
        let Self { owner, name, is_key } = self;
        match owner {
            Input::Variable(owner, ..) => Box::new(Shortcut { owner, name, is_key, test, general }),
            owner => Box::new(Shortcut { owner, name, is_key, test, general }),
        }
    }
}

struct Shortcut<'c, O, T> {
    owner: O,
    name: Arc<str>,
    is_key: bool,
    test: T,
    general: Box<dyn Operation + 'c>,
}

impl<O: Owner, T: Test> Shortcut<'_, O, T> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn answer(&self, frame: &Frame<'_, '_>) -> Option<bool> {
        let mut left = Lent::empty();
        let is_lent = match self.owner.find(frame)?.0 {
            Repr::Plain(View::Object(object)) => object.lend(&self.name, &mut left),
            Repr::Plain(View::Map(map)) => {
                self.is_key && map.lend_entry(&self.name, false, &mut left)
            }
            _ => false,
        };
        (self.test)(is_lent.then_some(left.get())?, frame)
    }
}

impl<O: Owner, T: Test> Operation for Shortcut<'_, O, T> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        self.general.value(frame, run, spare)
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        self.answer(frame).map_or_else(|| self.general.test(frame, run), |holds| Ok(holds.into()))
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        self.general.peek(frame, into)
    }

    fn peek_test(&self, frame: &Frame<'_, '_>) -> Option<bool> {
        self.answer(frame)
    }

    fn sweep<'a>(&'a self, group: Group<'_, 'a>) -> [Set; 2] {
        self.general.sweep(group)
    }
}
