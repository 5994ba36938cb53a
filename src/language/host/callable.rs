//! A piece of application code, with its types erased.

use std::any::TypeId;
use std::future::ready;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use spelguard_grammar::Code;

use super::batch::BatchBody;
use super::memory::Remembered;
use crate::error::{BoxError, Error, Result};
use crate::language::{
    Authentication, Caller, Describe, Expose, FromValue, Parameter, Roles, Settings, Type, Types,
    Value,
};

/// What a call gives back to a rule.
pub type Answer = Result<Value<'static>>;

/// The arguments of one call.
pub(super) type Given<'a> = &'a [&'a Value<'a>];

/// Who asks, and on which engine.
#[derive(Clone, Copy)]
pub(crate) struct Asker<'a> {
    pub caller: Option<&'a Authentication>,
    pub settings: &'a Settings,
}

/// It takes the parts of its [`Arguments`], which fit in the processor's registers.
type SyncBody = dyn for<'a> Fn(&'a Callable, Option<Caller<'a>>, Given<'a>) -> Answer + Send + Sync;

/// Unlike a closure, it can lend what it holds to its future.
pub(super) trait AsyncBody: Send + Sync + 'static {
    fn start<'a>(&'a self, arguments: Arguments<'a>) -> BoxFuture<'a, Answer>;
}

/// What a body holds, and the body.
pub(super) struct Lending<T>(pub T, pub for<'a> fn(&'a T, Arguments<'a>) -> BoxFuture<'a, Answer>);

impl<T: Send + Sync + 'static> AsyncBody for Lending<T> {
    fn start<'a>(&'a self, arguments: Arguments<'a>) -> BoxFuture<'a, Answer> {
        (self.1)(&self.0, arguments)
    }
}

#[derive(Clone)]
enum Body {
    Sync(Arc<SyncBody>),
    Async(Arc<dyn AsyncBody>),
    Remembered(Arc<Remembered>),
}

#[derive(Clone)]
pub(crate) struct Callable {
    /// As a rule writes it, for messages.
    pub name: String,
    pub takes_caller: bool,
    /// Whether it takes that as a [`Caller`], which knows the hierarchy.
    pub reads_roles: bool,
    /// The least and the most arguments, without the caller.
    pub arity: (usize, usize),
    /// Without the caller.
    parameters: Vec<Parameter>,
    returns: Describe,
    body: Body,
    is_async: bool,
    /// What answers many calls at once.
    pub(super) batch: Option<Arc<dyn BatchBody>>,
}

/// Those of the parameters, and that of any further arguments.
pub(super) fn parameter_types(
    parameters: &[Parameter],
    types: &mut Types,
) -> (Vec<Type>, Option<Type>) {
    let (mut args, mut rest) = (Vec::new(), None);
    for parameter in parameters {
        match parameter {
            Parameter::One(_, describe) | Parameter::Reference(.., describe) => {
                args.push(describe(types))
            }
            Parameter::Rest(_, describe) => rest = Some(describe(types)),
        }
    }
    (args, rest)
}

impl Callable {
    fn new(name: &str, parameters: &[Parameter], body: Body) -> Self {
        let takes =
            |own| matches!(parameters.first(), Some(Parameter::Reference(id, ..)) if *id == own);
        let reads_roles = takes(TypeId::of::<Caller<'_>>());
        let takes_caller = reads_roles || takes(TypeId::of::<Authentication>());
        let count = parameters.len() - usize::from(takes_caller);
        let is_variadic = matches!(parameters.last(), Some(Parameter::Rest(..)));
        let arity = if is_variadic { (count - 1, usize::MAX) } else { (count, count) };
        let parameters = parameters.iter().skip(usize::from(takes_caller)).copied().collect();
        let (name, is_async) = (name.to_owned(), matches!(body, Body::Async(_)));
        let returns: Describe = |_| Type::Any;
        Self {
            name,
            takes_caller,
            reads_roles,
            arity,
            parameters,
            returns,
            is_async,
            body,
            batch: None,
        }
    }

    pub(super) fn remembered(self) -> Self {
        Self { body: Body::Remembered(Arc::new(Remembered::new(self.clone()))), ..self }
    }

    pub(super) fn as_remembered(&self) -> Option<&Remembered> {
        if let Body::Remembered(remembered) = &self.body { Some(remembered) } else { None }
    }

    pub fn returning(self, returns: Describe) -> Self {
        Self { returns, ..self }
    }

    /// The types of its parameters, of any further arguments, and of its result.
    pub fn types(&self, types: &mut Types) -> (Vec<Type>, Option<Type>, Type) {
        let (args, rest) = parameter_types(&self.parameters, types);
        (args, rest, (self.returns)(types))
    }

    /// Whether it takes any arguments, as a stub does.
    pub fn is_stub(&self) -> bool {
        !self.takes_caller && self.arity == (0, usize::MAX)
    }

    /// If not, a call with this argument fails before the body runs.
    pub fn takes(&self, position: usize, value: &Value<'_>) -> bool {
        match self.parameters.get(position).or(self.parameters.last()) {
            Some(Parameter::One(takes, _) | Parameter::Reference(_, takes, _)) => {
                takes(value.to_value())
            }
            Some(Parameter::Rest(takes, _)) => takes(std::slice::from_ref(value).into()),
            None => false,
        }
    }

    /// [`takes`](Self::takes), for all the arguments that are known.
    #[cfg(feature = "sql")]
    pub fn takes_all(&self, values: &[Option<Value<'_>>]) -> bool {
        let has_several_left = values.len() > self.arity.0 + 1;
        let fits = |at: usize, value: &Value<'_>| match self.parameters.last() {
            // A list can stand for the remaining arguments only if it is alone.
            Some(Parameter::Rest(takes, _)) if has_several_left && at >= self.arity.0 => {
                takes([value.to_value(), value.to_value()].as_slice().into())
            }
            _ => self.takes(at, value),
        };
        values.iter().enumerate().all(|(at, value)| value.as_ref().is_none_or(|it| fits(at, it)))
    }

    pub fn sync(
        name: &str,
        parameters: &[Parameter],
        body: impl for<'a> Fn(Arguments<'a>) -> Answer + Send + Sync + 'static,
    ) -> Self {
        let body: Arc<SyncBody> =
            Arc::new(move |this, caller, values| body(this.arguments(caller, values)));
        Self::new(name, parameters, Body::Sync(body))
    }

    pub(super) fn awaited(name: &str, parameters: &[Parameter], body: impl AsyncBody) -> Self {
        Self::new(name, parameters, Body::Async(Arc::new(body)))
    }

    #[inline]
    pub fn is_async(&self) -> bool {
        self.is_async
    }

    /// Whether calls gain by being gathered. Those that wait side by side would each miss what
    /// the others are about to remember.
    pub fn is_batched(&self) -> bool {
        self.batch.is_some() || self.is_async && self.as_remembered().is_some()
    }

    #[inline(always)]
    pub(super) fn caller<'a>(
        &self,
        caller: Option<&'a Authentication>,
        roles: &'a Roles,
    ) -> Result<Option<Caller<'a>>> {
        let caller = if self.takes_caller { Some(Authentication::required(caller)?) } else { None };
        Ok(caller.map(|authentication| Caller { authentication, roles }))
    }

    #[inline(always)]
    pub(super) fn arguments<'a>(
        &'a self,
        caller: Option<Caller<'a>>,
        values: Given<'a>,
    ) -> Arguments<'a> {
        Arguments { name: &self.name, caller, values, taken: 0 }
    }

    #[inline(always)]
    pub fn call(&self, caller: Option<&Authentication>, roles: &Roles, args: Given<'_>) -> Answer {
        match &self.body {
            Body::Sync(body) => body(self, self.caller(caller, roles)?, args),
            Body::Async(_) => Err(must_await(&self.name)),
            Body::Remembered(remembered) => remembered.call(caller, roles, args),
        }
    }

    #[inline]
    pub fn call_async<'a>(&'a self, asker: Asker<'a>, values: Given<'a>) -> BoxFuture<'a, Answer> {
        let (caller, roles) = (asker.caller, &asker.settings.roles);
        match &self.body {
            Body::Sync(_) => Box::pin(ready(self.call(caller, roles, values))),
            Body::Async(body) => match self.caller(caller, roles) {
                Ok(caller) => body.start(self.arguments(caller, values)),
                Err(error) => Box::pin(ready(Err(error))),
            },
            Body::Remembered(remembered) => Box::pin(remembered.call_async(asker, values)),
        }
    }
}

pub(crate) fn must_await(name: &str) -> Error {
    Error::eval(format!("`{name}` is async, and this check is not"))
        .advise("check from an async function, or with the methods that end in `_async`")
}

#[cold]
fn wrong_argument(name: &str, position: usize, cause: &BoxError) -> Error {
    let code = cause.downcast_ref().map_or(Code::TypeMismatch, Error::code);
    Error::eval(format!("argument {position} of `{name}`: {cause}")).coded(code)
}

/// The arguments of one call, which its body takes in order.
pub struct Arguments<'a> {
    pub(super) name: &'a str,
    caller: Option<Caller<'a>>,
    values: Given<'a>,
    taken: usize,
}

impl<'a> Arguments<'a> {
    pub(super) fn without_caller(name: &'a str, values: Given<'a>) -> Self {
        Self { name, caller: None, values, taken: 0 }
    }

    /// The next argument.
    #[inline(always)]
    pub fn take<T: FromValue>(&mut self) -> Result<T::Output<'a>> {
        let rest = self.values.get(self.taken..).unwrap_or_default();
        let taken = if let Some(caller) = self.caller.take() {
            T::from_caller(caller)
        } else {
            self.taken += 1;
            match (T::parameter(), rest) {
                (Parameter::Rest(..), _) => T::from_value(rest.into()),
                (_, [first, ..]) => T::from_lent(first),
                (_, []) => T::from_value(Value::NULL),
            }
        };
        taken.map_err(|cause| wrong_argument(self.name, self.taken, &cause))
    }

    /// Turns what the body returned into a value.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn answer(&self, returned: impl IntoAnswer) -> Answer {
        returned.into_answer().map_err(|source| Error::host(self.name, source))
    }

    /// Copies a result that borrows from the service.
    pub fn copy(borrowed: impl Expose) -> Value<'static> {
        borrowed.to_value().detached()
    }
}

/// What application code may return to a rule: anything exposed, or a `Result` of it. For a type
/// of your own, implement [`Expose`].
#[diagnostic::on_unimplemented(
    message = "a rule cannot take `{Self}` as a result",
    note = "return a type that implements `Expose`, or a `Result` of one whose error implements `std::error::Error`"
)]
pub trait IntoAnswer {
    #[doc(hidden)]
    fn into_answer(self) -> Result<Value<'static>, BoxError>;

    #[doc(hidden)]
    fn answer_type(_types: &mut Types) -> Type
    where
        Self: Sized,
    {
        Type::Any
    }
}

impl<T: Expose + Send + 'static> IntoAnswer for T {
    #[inline]
    fn into_answer(self) -> Result<Value<'static>, BoxError> {
        Ok(Value::owned(self))
    }

    fn answer_type(types: &mut Types) -> Type {
        T::exposed_type(types)
    }
}

impl<T: Expose + Send + 'static, E: Into<BoxError>> IntoAnswer for Result<T, E> {
    #[inline]
    fn into_answer(self) -> Result<Value<'static>, BoxError> {
        self.map(Value::owned).map_err(E::into)
    }

    fn answer_type(types: &mut Types) -> Type {
        T::exposed_type(types)
    }
}
