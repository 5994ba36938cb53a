//! Values as the typed arguments of application code.

use std::any::{Any, TypeId, type_name};
use std::ops::Deref;

use super::{Describe, Expose, Repr, Type, Types, Value, View, short_name};
use crate::error::{BoxError, Error};

/// A type that a service method or a registered function can take as an argument.
///
/// It covers `bool`, numbers, `&str`, `String`, `Option`, `Vec`, [`Rest`], [`Value`], JSON, UUIDs,
/// decimals, times and `&T` for an exposed object. `#[derive(Expose)]` adds enums whose variants have no
/// fields. Nothing is converted: text is not a number, and a float is not an integer.
///
/// ```
/// use std::net::IpAddr;
///
/// use spelguard::{BoxError, Context, Engine, FromValue, Value};
///
/// struct Address(IpAddr);
///
/// impl FromValue for Address {
///     type Output<'a> = Self;
///
///     fn from_value(value: Value<'_>) -> Result<Self, BoxError> {
///         Ok(Self(value.as_str().ok_or("expected text")?.parse()?))
///     }
/// }
///
/// let engine = Engine::builder().function("isLocal", |it: Address| it.0.is_loopback()).build()?;
/// assert!(engine.compile("isLocal('::1')")?.allows(&Context::default())?);
/// # Ok::<(), spelguard::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "a rule cannot pass `{Self}` as an argument",
    note = "take an exposed struct by reference, or add `#[expose(from_value)]` to a newtype"
)]
pub trait FromValue {
    /// `Self`, with the lifetime of the call.
    type Output<'a>;

    /// Reads the argument.
    ///
    /// # Errors
    ///
    /// The value is of another type. The message should not show the value, as it is logged.
    fn from_value(value: Value<'_>) -> Result<Self::Output<'_>, BoxError>;

    /// [`from_value`](Self::from_value), for a value that stays where it is.
    #[doc(hidden)]
    #[inline]
    fn from_lent<'a>(value: &'a Value<'a>) -> Result<Self::Output<'a>, BoxError> {
        Self::from_value(value.to_value())
    }

    /// For a first parameter that stands for the caller.
    #[doc(hidden)]
    #[inline]
    fn from_caller(caller: crate::Caller<'_>) -> Result<Self::Output<'_>, BoxError> {
        Self::from_value(caller.authentication.into())
    }

    /// What the checker lets a rule pass.
    #[doc(hidden)]
    fn accepted_type(_types: &mut Types) -> Type {
        Type::Any
    }

    #[doc(hidden)]
    #[inline]
    fn parameter() -> Parameter {
        Parameter::One(|value| Self::from_value(value).is_ok(), Self::accepted_type)
    }
}

/// How many arguments a parameter takes, whether it takes a given value, and its type.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum Parameter {
    One(fn(Value<'_>) -> bool, Describe),
    /// `&T`. In first place, `&Authentication` is the caller and takes no argument.
    Reference(TypeId, fn(Value<'_>) -> bool, Describe),
    /// The type is that of each argument.
    Rest(fn(Value<'_>) -> bool, Describe),
}

#[cold]
pub(crate) fn wrong_type(wanted: &str, value: &Value<'_>) -> Error {
    let error = Error::mismatch(format!("expected {wanted}, found {}", value.describe()));
    value.view().blamed_for(error)
}

#[cold]
pub(super) fn mismatch(wanted: &str, value: &Value<'_>) -> BoxError {
    wrong_type(wanted, value).into()
}

macro_rules! from_value_by_view {
    ($type:ty as $kind:ident, $wanted:expr, $read:expr) => {
        impl $crate::FromValue for $type {
            type Output<'a> = Self;

            fn accepted_type(_: &mut $crate::language::Types) -> $crate::language::Type {
                $crate::language::Type::$kind
            }

            fn from_value(value: $crate::Value<'_>) -> Result<Self, $crate::BoxError> {
                Self::from_lent(&value)
            }

            #[inline(always)]
            fn from_lent<'a>(value: &'a $crate::Value<'a>) -> Result<Self, $crate::BoxError> {
                let read: fn($crate::language::View<'_>) -> Option<Self> = $read;
                let found = match &value.0 {
                    $crate::language::Repr::Plain(view) => read(*view),
                    $crate::language::Repr::Built(built) => read(built.view()),
                };
                found.ok_or_else(|| $crate::language::value::from_value::mismatch($wanted, value))
            }
        }
    };
}
pub(super) use from_value_by_view;

macro_rules! from_value_integers {
    ($($type:ty),*) => {$(
        from_value_by_view!($type as Integer, concat!("an integer that fits `", stringify!($type), "`"), |view| {
            view.integer()?.try_into().ok()
        });
    )*};
}

from_value_integers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
from_value_by_view!(bool as Boolean, "a boolean", |view| Value::plain(view).as_bool());
from_value_by_view!(f64 as Float, "a number", |view| view
    .float()
    .filter(|_| !matches!(view, View::Decimal(_))));
from_value_by_view!(String as Text, "text", |view| view.text().map(str::to_owned));
from_value_by_view!(serde_json::Value as Any, "data", |view| Value::plain(view).to_json().ok());

impl FromValue for Value<'_> {
    type Output<'a> = Value<'a>;

    fn from_value(value: Value<'_>) -> Result<Value<'_>, BoxError> {
        Ok(value)
    }
}

impl FromValue for &str {
    type Output<'a> = &'a str;

    fn accepted_type(_: &mut Types) -> Type {
        Type::Text
    }

    #[inline]
    fn from_value(value: Value<'_>) -> Result<&str, BoxError> {
        match value.0 {
            Repr::Plain(View::Text(_, text)) => Ok(text),
            _ if value.as_str().is_some() => Err("this text is temporary: take a `String`".into()),
            _ => Err(mismatch("text", &value)),
        }
    }

    #[inline(always)]
    fn from_lent<'a>(value: &'a Value<'a>) -> Result<&'a str, BoxError> {
        match value.0 {
            Repr::Plain(View::Text(_, text)) => Ok(text),
            _ => Self::from_value(value.to_value()),
        }
    }
}

impl<T: Expose + Any> FromValue for &T {
    type Output<'a> = &'a T;

    fn accepted_type(types: &mut Types) -> Type {
        T::exposed_type(types)
    }

    fn from_value(value: Value<'_>) -> Result<&T, BoxError> {
        let object = if let Repr::Plain(view) = value.0 { view.downcast() } else { None };
        object.ok_or_else(|| mismatch(&format!("`{}`", short_name(type_name::<T>())), &value))
    }

    fn parameter() -> Parameter {
        Parameter::Reference(TypeId::of::<T>(), |it| Self::from_value(it).is_ok(), T::exposed_type)
    }
}

impl<T: FromValue> FromValue for Option<T> {
    type Output<'a> = Option<T::Output<'a>>;

    fn accepted_type(types: &mut Types) -> Type {
        T::accepted_type(types).or_null()
    }

    fn from_value(value: Value<'_>) -> Result<Self::Output<'_>, BoxError> {
        if value.is_null() { Ok(None) } else { T::from_value(value).map(Some) }
    }
}

impl<T: FromValue> FromValue for Vec<T> {
    type Output<'a> = Vec<T::Output<'a>>;

    fn accepted_type(types: &mut Types) -> Type {
        Type::list(T::accepted_type(types))
    }

    fn from_value(value: Value<'_>) -> Result<Self::Output<'_>, BoxError> {
        value.items().ok_or_else(|| mismatch("a list", &value))?.map(T::from_value).collect()
    }
}

/// As a last parameter, all remaining arguments, like Java's `T...`. As there, one list may stand
/// for them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Rest<T>(pub Vec<T>);

impl<T> Deref for Rest<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: FromValue> FromValue for Rest<T> {
    type Output<'a> = Rest<T::Output<'a>>;

    fn from_value(arguments: Value<'_>) -> Result<Self::Output<'_>, BoxError> {
        let only = arguments.list().filter(|list| list.len() == 1).and_then(|list| list.get(0));
        match (Vec::<T>::from_value(arguments), only) {
            (Err(_), Some(only)) if only.list().is_some() => Vec::<T>::from_value(only),
            (each, _) => each,
        }
        .map(Rest)
    }

    fn parameter() -> Parameter {
        Parameter::Rest(|value| Self::from_value(value).is_ok(), T::accepted_type)
    }
}
