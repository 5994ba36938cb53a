//! `Expose` for numbers, text and other single values.

use std::cell::Cell;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::num::NonZero;

use super::{Expose, Type, Types, Value, View};

#[inline]
fn integer<T>(integer: T) -> Value<'static>
where
    T: Copy + TryInto<i64> + TryInto<u64>,
{
    Value::plain(match (integer.try_into(), integer.try_into()) {
        (Ok(signed), _) => View::Int(signed),
        (_, Ok(unsigned)) => View::Wide(unsigned),
        _ => View::unusable("an integer beyond 64 bits"),
    })
}

/// Implements `Expose` and `From` for a type whose value borrows nothing.
macro_rules! expose_by_value {
    ($type:ty as $kind:ident, |$this:ident| $value:expr $(, |$key:ident| $from_key:expr)?) => {
        impl $crate::Expose for $type {
            #[inline]
            fn to_value(&self) -> $crate::Value<'_> {
                (*self).into()
            }

            fn exposed_type(_: &mut $crate::language::Types) -> $crate::language::Type {
                $crate::language::Type::$kind
            }

            $(fn with_key<R>($key: &$crate::Value<'_>, then: impl FnOnce(&Self) -> R) -> Option<R> {
                let read = || -> Option<Self> { $from_key };
                read().as_ref().map(then)
            })?
        }

        impl From<$type> for $crate::Value<'_> {
            #[inline]
            fn from($this: $type) -> Self {
                $value
            }
        }
    };
}
pub(super) use expose_by_value;

macro_rules! expose_integers {
    ($($type:ty),*) => {$(
        expose_by_value!($type as Integer, |this| integer(this), |key| key.view().integer()?.try_into().ok());
        expose_by_value!(NonZero<$type> as Integer, |this| integer(this.get()));
    )*};
}

expose_integers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);
expose_by_value!(() as Null, |_unit| Value::NULL);
expose_by_value!(bool as Boolean, |this| Value::plain(View::Bool(this)));
expose_by_value!(char as Text, |this| this.to_string().into());
expose_by_value!(IpAddr as Text, |this| this.to_string().into());
expose_by_value!(Ipv4Addr as Text, |this| this.to_string().into());
expose_by_value!(Ipv6Addr as Text, |this| this.to_string().into());
expose_by_value!(f64 as Float, |this| Value::plain(if this.is_finite() {
    View::Float(this, super::Digits::Kept)
} else {
    View::unusable("a float that is NaN or infinite")
}));
// Through its shortest digits, so that a field holding `0.1_f32` equals the literal `0.1`.
expose_by_value!(f32 as Float, |this| this.to_string().parse().unwrap_or(f64::NAN).into());

impl Expose for str {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        Value::plain(View::of_text(self))
    }
}

impl Expose for String {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        self.as_str().to_value()
    }

    fn with_key<R>(key: &Value<'_>, then: impl FnOnce(&Self) -> R) -> Option<R> {
        thread_local! {
            /// Used again, so that a look-up allocates nothing.
            static BUFFER: Cell<String> = const { Cell::new(String::new()) };
        }
        // A variant must meet each key, since its enum may lack one.
        let text = key.as_str().filter(|_| key.view().enumeration().is_none())?;
        let mut buffer = BUFFER.try_with(Cell::take).unwrap_or_default();
        text.clone_into(&mut buffer);
        let result = then(&buffer);
        if text.len() <= 256 {
            BUFFER.try_with(|kept| kept.set(buffer)).unwrap_or_default();
        }
        Some(result)
    }

    fn exposed_type(_: &mut Types) -> Type {
        Type::Text
    }
}
