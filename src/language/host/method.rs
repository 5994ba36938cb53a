//! The methods that `#[expose(methods(…))]` lets rules call on the application's own types.

use spelguard_grammar::names::argument_count;

use super::callable::parameter_types;
use super::{Answer, Arguments, IntoAnswer};
use crate::error::{Error, Result};
use crate::language::value::CallType;
use crate::language::{FromValue, Parameter, Types, Value};

/// A `&self` method of up to six [`FromValue`] parameters.
#[diagnostic::on_unimplemented(
    message = "rules cannot call this method",
    note = "it must take `&self` and what a service's method can take, return an owned value, and not be `async`"
)]
pub trait Method<Owner, Parameters, Returned> {
    /// Without `self`.
    fn parameters() -> Vec<Parameter>;

    /// Converts the arguments, and calls it.
    fn invoke(&self, owner: &Owner, arguments: &mut Arguments<'_>) -> Result<Returned>;
}

// The first `Fn` bound lets the compiler infer the parameter types. The second lets them borrow.
macro_rules! methods {
    ($(($($parameter:ident)*))*) => {$(
        impl<Body, Owner, Returned, $($parameter: FromValue),*> Method<Owner, ($($parameter,)*), Returned> for Body
        where
            Body: Fn(&Owner, $($parameter),*) -> Returned
                + for<'a> Fn(&Owner, $($parameter::Output<'a>),*) -> Returned,
        {
            fn parameters() -> Vec<Parameter> {
                vec![$($parameter::parameter()),*]
            }

            fn invoke(&self, owner: &Owner, _arguments: &mut Arguments<'_>) -> Result<Returned> {
                #[allow(non_snake_case, clippy::too_many_arguments, reason = "the values are named after their types")]
                fn call<Owner, Returned, $($parameter),*>(
                    body: impl Fn(&Owner, $($parameter),*) -> Returned,
                    owner: &Owner,
                    $($parameter: $parameter),*
                ) -> Returned {
                    body(owner, $($parameter),*)
                }
                Ok(call::<Owner, Returned, $($parameter::Output<'_>),*>(self, owner, $(_arguments.take::<$parameter>()?),*))
            }
        }
    )*};
}

methods!(() (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E F));

/// Calls `method`, which rules know as `name`.
pub fn call_method<Owner, P, R: IntoAnswer, M: Method<Owner, P, R>>(
    method: M,
    owner: &Owner,
    name: &str,
    values: &[Value<'_>],
) -> Answer {
    let parameters = M::parameters();
    let (least, most) = match parameters.last() {
        Some(Parameter::Rest(..)) => (parameters.len() - 1, usize::MAX),
        _ => (parameters.len(), parameters.len()),
    };
    if !(least..=most).contains(&values.len()) {
        let taken = argument_count(least, most);
        return Err(Error::mismatch(format!("`{name}` takes {taken}, not {}", values.len())));
    }
    let values = Vec::from_iter(values);
    let mut arguments = Arguments::without_caller(name, &values);
    let returned = method.invoke(owner, &mut arguments)?;
    arguments.answer(returned)
}

/// What the checker knows of `method`.
pub fn method_type<Owner, P, R: IntoAnswer, M: Method<Owner, P, R>>(
    _: M,
    types: &mut Types,
) -> CallType {
    let (args, rest) = parameter_types(&M::parameters(), types);
    CallType { args, rest, returns: R::answer_type(types) }
}
