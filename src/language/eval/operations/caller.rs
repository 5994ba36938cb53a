//! What a rule reads of the caller.

use spelguard_grammar::Span;

use crate::error::Result;
use crate::language::eval::operand::{Field, Flow, Frame, Operation, Run};
use crate::language::{Authentication, Lent, PrincipalTypes, Spare, Value, View};

/// `authentication`, its name, or a test of it. None can fail once there is a caller.
pub(crate) struct OfCaller<F>(pub F, pub Span);

pub(crate) trait CallerPart:
    Fn(&Authentication) -> Value<'_> + Send + Sync + 'static
{
}

impl<F: Fn(&Authentication) -> Value<'_> + Send + Sync + 'static> CallerPart for F {}

impl<F: CallerPart> Operation for OfCaller<F> {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        _: &mut Run<'_>,
        _: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        Authentication::required(frame.context.caller)
            .map(&self.0)
            .map_err(|error| error.at(self.1))
    }

    fn test(&self, frame: &Frame<'_, '_>, run: &mut Run<'_>) -> Result<Flow> {
        crate::language::ops::truth(&self.value(frame, run, &mut Spare::default())?).map(Flow::from)
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        frame.context.caller.is_some_and(|caller| into.put(self.0(caller)))
    }
}

/// `principal`, or a property of it.
pub(crate) struct Principal {
    pub types: PrincipalTypes,
    pub field: Option<Field>,
    pub span: Span,
}

impl Operation for Principal {
    fn value<'a>(
        &'a self,
        frame: &Frame<'_, 'a>,
        run: &mut Run<'_>,
        _: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let principal =
            Authentication::required(frame.context.caller).and_then(|it| self.types.read(it));
        let principal = principal.map_err(|error| error.at(self.span))?;
        match &self.field {
            Some(field) => field.read(&principal, run),
            None => Ok(principal),
        }
    }

    fn peek<'a>(&'a self, frame: &Frame<'_, 'a>, into: &mut Lent<'a>) -> bool {
        let Some(caller) = frame.context.caller.filter(|it| self.types.admit(it)) else {
            return false;
        };
        match (&self.field, caller.principal_object()) {
            (Some(field), Some(principal)) => principal.lend(&field.name, into),
            (Some(field), None) => field.peek(&caller.principal(), into),
            (None, Some(principal)) => into.put(Value::plain(View::Object(principal))),
            (None, None) => caller.lend_principal(into),
        }
    }
}
