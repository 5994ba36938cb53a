//! One step of a path, as an operator on its receiver and its operands.

use std::sync::Arc;

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::ArithmeticOp;

use super::member::{self, Member};
use super::{Tools, arithmetic, claims, collection, text};
use crate::error::{Error, Result};
use crate::language::{Authentication, Lent, PrincipalTypes, Repr, Value, View};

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

    /// Whether [`simple`](Self::simple) or [`member::look_up`] is worth trying with so many operands.
    pub fn may_be_look_up(&self, operands: usize) -> bool {
        match (&self.step, operands) {
            (StepKind::Property(_), 0) | (StepKind::Index(None), 1) => true,
            (StepKind::Method(it), 0) => {
                matches!(
                    it.method,
                    None | Some(Method::Size | Method::IsEmpty | Method::Length | Method::Name)
                )
            }
            (StepKind::Method(it), 1) => {
                it.method == Some(Method::Get) || claims::is_look_up(&it.name)
            }
            _ => false,
        }
    }

    /// What [`take`](Self::take) gives without operands, where that is a look-up that cannot fail.
    #[inline]
    pub fn simple<'a>(&self, receiver: &Value<'a>, into: &mut Lent<'a>) -> bool {
        let Some(member) = self.member() else { return false };
        match (&receiver.0, member.method) {
            (&Repr::Plain(View::Object(object)), _) => member.lend_of(object, into),
            (&Repr::Plain(View::Map(map)), _) => {
                matches!(self.step, StepKind::Property(_))
                    && map.lend_entry(&member.name, false, into)
            }
            (Repr::Plain(View::Text(_, text)), Some(method)) => {
                into.put_some(text::measure(method, text))
            }
            (Repr::Plain(View::List(list)), Some(method)) => {
                into.put_some(collection::measure(method, || list.len()))
            }
            (Repr::Plain(View::Null), _) => self.null_safe && into.put(Value::NULL),
            _ => false,
        }
    }
}
