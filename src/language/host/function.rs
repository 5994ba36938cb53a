//! Ordinary Rust functions and closures as application code.

use super::callable::Lending;
use super::{Arguments, Callable, IntoAnswer};
use crate::error::Result;
use crate::language::{FromValue, Parameter};

/// A function or closure of up to six [`FromValue`] parameters. A closure must state their types.
/// It is not for implementing.
pub trait Function<Parameters, Returned>: Send + Sync + 'static {
    #[doc(hidden)]
    fn parameters() -> Vec<Parameter>;

    #[doc(hidden)]
    fn invoke(&self, arguments: &mut Arguments<'_>) -> Result<Returned>;
}

// The first `Fn` bound lets the compiler infer the parameter types. The second lets them borrow.
macro_rules! functions {
    ($(($($parameter:ident)*))*) => {$(
        impl<Body, Returned, $($parameter: FromValue),*> Function<($($parameter,)*), Returned> for Body
        where
            Body: Fn($($parameter),*) -> Returned
                + for<'a> Fn($($parameter::Output<'a>),*) -> Returned
                + Send
                + Sync
                + 'static,
        {
            fn parameters() -> Vec<Parameter> {
                vec![$($parameter::parameter()),*]
            }

            fn invoke(&self, _arguments: &mut Arguments<'_>) -> Result<Returned> {
                #[allow(non_snake_case, reason = "the values are named after their types")]
                fn call<Returned, $($parameter),*>(
                    body: impl Fn($($parameter),*) -> Returned,
                    $($parameter: $parameter),*
                ) -> Returned {
                    body($($parameter),*)
                }
                Ok(call::<Returned, $($parameter::Output<'_>),*>(self, $(_arguments.take::<$parameter>()?),*))
            }
        }
    )*};
}

functions!(() (A) (A B) (A B C) (A B C D) (A B C D E) (A B C D E F));

impl Callable {
    pub fn from_function<F: Function<P, R>, P, R: IntoAnswer>(name: &str, function: F) -> Self {
        Self::sync(name, &F::parameters(), move |mut arguments| {
            let returned = function.invoke(&mut arguments)?;
            arguments.answer(returned)
        })
        .returning(R::answer_type)
    }

    pub fn from_async_function<F, P, R>(name: &str, function: F) -> Self
    where
        F: Function<P, R>,
        R: Future<Output: IntoAnswer> + Send + 'static,
    {
        let body = Lending(function, |function, mut arguments| {
            let started = function.invoke(&mut arguments);
            Box::pin(async move {
                let returned = started?.await;
                arguments.answer(returned)
            })
        });
        Self::awaited(name, &F::parameters(), body).returning(R::Output::answer_type)
    }
}
