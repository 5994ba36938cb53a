//! One step of a path, as an operator on its receiver and its operands.

use std::sync::Arc;

use spelguard_grammar::tree::ArithmeticOp;

use super::member::{self, Member};
use super::{Tools, arithmetic, collection};
use crate::error::{Error, Result};
use crate::language::{Authentication, PrincipalTypes, Repr, Value, View};

#[derive(Clone)]
pub(crate) struct PathStep {
    pub step: StepKind,
    pub null_safe: bool,
    /// What the principal must be, if this step reads it from an `Authentication`.
    pub principals: PrincipalTypes,
}

#[derive(Clone)]
#[repr(u8)]
pub(crate) enum StepKind {
    /// `.name`
    Property(Member),
    /// `.name(a, b)`
    Method(Member),
    /// `[a]`. If `a` is a bare word, a map takes the word itself for the key.
    Index(Option<Arc<str>>),
    /// `+ a`
    Arithmetic(ArithmeticOp),
}

impl PathStep {
    #[inline(always)]
    pub fn member(&self) -> Option<&Member> {
        match &self.step {
            StepKind::Property(member) | StepKind::Method(member) => Some(member),
            StepKind::Index(_) | StepKind::Arithmetic(_) => None,
        }
    }

    pub fn requiring(self, principals: &PrincipalTypes) -> Self {
        Self { principals: principals.clone(), ..self }
    }

    /// Whether [`needs_operands`](Self::needs_operands) depends on the receiver.
    pub fn may_skip_operands(&self) -> bool {
        matches!(&self.step, StepKind::Index(word) if word.is_some() || self.null_safe)
    }

    /// As in Spring, a method's arguments are evaluated even when `?.` skips the call.
    pub fn needs_operands(&self, receiver: &Value<'_>) -> bool {
        match &self.step {
            StepKind::Index(Some(_)) if receiver.map().is_some() => false,
            StepKind::Index(_) => !(self.null_safe && receiver.is_null()),
            _ => true,
        }
    }

    /// Takes the step, with its operands as far as it [needs](Self::needs_operands) them.
    pub fn take<'a>(
        &self,
        receiver: &Value<'a>,
        operands: &[Value<'a>],
        tools: &mut Tools<'_>,
    ) -> Result<Value<'a>> {
        if self.reads_principal(operands)
            && let Some(caller) = receiver.downcast_ref::<Authentication>()
        {
            self.principals.read(caller)?;
        }
        match (&self.step, operands) {
            _ if self.null_safe && receiver.is_null() => Ok(Value::NULL),
            (StepKind::Property(member), _) => member::property(receiver, member, tools),
            (StepKind::Method(member), args) => member::call(receiver, member, args, tools),
            (StepKind::Index(Some(word)), []) => member::index(receiver, &(&**word).into(), tools),
            (StepKind::Index(_), [index]) => member::index(receiver, index, tools),
            (StepKind::Arithmetic(op), [right]) => {
                arithmetic::apply(*op, receiver, right, &mut tools.budget)
            }
            _ => Err(Error::eval("a step has the wrong number of operands")),
        }
    }

    fn reads_principal(&self, operands: &[Value<'_>]) -> bool {
        match (&self.step, operands) {
            (StepKind::Index(_), [name]) => name.as_str() == Some("principal"),
            _ => self.member().is_some_and(|member| member.is_principal),
        }
    }

    /// What [`take`](Self::take) gives without operands, where that is a look-up that cannot fail.
    #[inline(always)]
    pub fn simple<'a>(&self, receiver: &Value<'a>) -> Option<Value<'a>> {
        match &receiver.0 {
            Repr::Plain(View::Object(object)) => self.member()?.on_object(*object),
            _ => self.simple_on_others(receiver),
        }
    }

    #[inline(never)]
    pub fn simple_on_others<'a>(&self, receiver: &Value<'a>) -> Option<Value<'a>> {
        match (&receiver.0, &self.step) {
            (Repr::Plain(View::Map(map)), StepKind::Property(member)) => {
                map.look_up(View::of_text(&member.name))?
            }
            (Repr::Plain(View::List(list)), _) => {
                collection::measure(self.member()?.method?, || list.len())
            }
            (Repr::Plain(View::Null), _) if self.null_safe => Some(Value::NULL),
            _ => None,
        }
    }
}
