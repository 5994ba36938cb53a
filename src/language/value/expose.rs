//! The trait through which rules see the application's data.

use std::any::{Any, TypeId};
use std::borrow::Cow;
use std::sync::Arc;

use super::{Lent, Type, Types, Value, View};
use crate::error::Error;

/// Lets rules read a type. Derive it, or write it for a type whose properties are not fields.
///
/// Rules reach nothing but what this trait gives them, and nothing is copied or serialised.
#[diagnostic::on_unimplemented(
    message = "rules cannot read `{Self}`",
    note = "add `#[derive(Expose)]` to the type, or `#[expose(skip)]` to a field that holds it",
    note = "another crate's type, such as a `Uuid` or a framework's `Path`, may need one of spelguard's features"
)]
pub trait Expose: Sync {
    /// What rules see: [`Value::object`] for a type with properties, or else a plain value.
    fn to_value(&self) -> Value<'_>;

    /// An object's property. `None` means that there is no such property, which is an error in
    /// a rule; a property without a value is [`Value::NULL`].
    fn property(&self, name: &str) -> Option<Value<'_>> {
        let _ = name;
        None
    }

    /// [`property`](Self::property), written in place. It may decline any.
    #[doc(hidden)]
    fn lend<'a>(&'a self, name: &str, into: &mut Lent<'a>) -> bool {
        into.put_some(self.property(name))
    }

    /// An object's properties, for printing it and for suggestions.
    fn property_names(&self) -> &'static [&'static str] {
        &[]
    }

    /// Whether [`property_names`](Self::property_names) tell all that there is to the object.
    /// Only then are two objects with equal properties equal; otherwise comparing them is an
    /// error.
    fn is_fully_exposed(&self) -> bool {
        false
    }

    /// The type's name. Objects with different names are unequal.
    fn type_name(&self) -> &'static str {
        std::any::type_name::<Self>()
    }

    /// `Some(self)` lets services take the object back as `&Self`.
    fn as_any(&self) -> Option<&dyn Any> {
        None
    }

    /// What access control lists call the type, if `#[expose(acl_name = …)]` has said so.
    #[doc(hidden)]
    fn acl_name(&self) -> Option<&'static str> {
        None
    }

    /// Whether an enum is the variant of this name. `None` if it has no such variant.
    #[doc(hidden)]
    fn is_variant(&self, _name: &str) -> Option<bool> {
        None
    }

    /// Whether this is a variant with fields, whose enum has one of this name without any.
    #[doc(hidden)]
    fn has_sibling(&self, _name: &str) -> bool {
        false
    }

    /// The type behind any pointers and options.
    #[doc(hidden)]
    fn content_type(&self) -> TypeId
    where
        Self: 'static,
    {
        TypeId::of::<Self>()
    }

    /// What the checker knows of every value of this type.
    #[doc(hidden)]
    fn exposed_type(_types: &mut Types) -> Type
    where
        Self: Sized,
    {
        Type::Any
    }

    /// Calls one of the methods that `#[expose(methods(…))]` lists.
    #[doc(hidden)]
    fn call_method(&self, _name: &str, _args: &[Value<'_>]) -> Option<Result<Value<'_>, Error>> {
        None
    }

    /// Those methods' names, in both spellings.
    #[doc(hidden)]
    fn method_names(&self) -> &'static [&'static str] {
        &[]
    }

    /// Shows `then` the only `Self` that equals `key`, so that a set or map can use its index.
    #[doc(hidden)]
    fn with_key<R>(_key: &Value<'_>, _then: impl FnOnce(&Self) -> R) -> Option<R>
    where
        Self: Sized,
    {
        None
    }
}

impl Expose for Value<'_> {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        Value::plain(self.view())
    }
}

impl<T: Expose> Expose for Option<T> {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        self.as_ref().map_or(Value::NULL, T::to_value)
    }

    fn is_variant(&self, name: &str) -> Option<bool> {
        self.as_ref().map_or(Some(false), |content| content.is_variant(name))
    }

    fn content_type(&self) -> TypeId
    where
        Self: 'static,
    {
        self.as_ref().map_or(TypeId::of::<Self>(), T::content_type)
    }

    fn exposed_type(types: &mut Types) -> Type {
        T::exposed_type(types).or_null()
    }
}

macro_rules! expose_pointers {
    ($($pointer:ty $(: $bound:path)?),*) => {$(
        impl<T: Expose + ?Sized $(+ $bound)?> Expose for $pointer where Self: Sync {
            #[inline]
            fn to_value(&self) -> Value<'_> {
                T::to_value(self)
            }

            fn property(&self, name: &str) -> Option<Value<'_>> {
                T::property(self, name)
            }

            fn property_names(&self) -> &'static [&'static str] {
                T::property_names(self)
            }

            fn is_fully_exposed(&self) -> bool {
                T::is_fully_exposed(self)
            }

            fn type_name(&self) -> &'static str {
                T::type_name(self)
            }

            fn as_any(&self) -> Option<&dyn Any> {
                T::as_any(self)
            }

            fn acl_name(&self) -> Option<&'static str> {
                T::acl_name(self)
            }

            fn is_variant(&self, name: &str) -> Option<bool> {
                T::is_variant(self, name)
            }

            fn content_type(&self) -> TypeId where Self: 'static {
                T::content_type(self)
            }

            fn exposed_type(types: &mut Types) -> Type {
                types.behind_pointer::<T>()
            }
        }
    )*};
}

expose_pointers!(&T, &mut T, Box<T>, Arc<T>, Cow<'_, T>: ToOwned);

/// A pair is a map's entry, so that iterating a map yields elements with `key` and `value`.
impl<K: Expose, V: Expose> Expose for (K, V) {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        Value::plain(View::Object(self))
    }

    #[inline]
    fn property(&self, name: &str) -> Option<Value<'_>> {
        match name {
            "key" => Some(self.0.to_value()),
            "value" => Some(self.1.to_value()),
            _ => None,
        }
    }

    fn property_names(&self) -> &'static [&'static str] {
        super::built::ENTRY_PROPERTIES
    }

    fn is_fully_exposed(&self) -> bool {
        true
    }

    fn type_name(&self) -> &'static str {
        super::built::ENTRY_TYPE
    }

    fn exposed_type(types: &mut Types) -> Type {
        Type::Entry([K::exposed_type(types), V::exposed_type(types)].into())
    }
}
