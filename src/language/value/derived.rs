//! What the code from `#[derive(Expose)]` calls.

use std::any::Any;

pub use super::Variants;
use super::from_value::mismatch;
use super::{Expose, Repr, Text, Value, View};
use crate::error::BoxError;

/// The result of a computed property. Method resolution picks [`Converted`] where the result
/// converts to a value, and else [`Kept`], which costs an allocation.
pub struct Computed<T>(pub Option<T>);

/// See [`Computed`].
pub trait Converted<'a> {
    /// The result as a value.
    fn into_value(self) -> Value<'a>;
}

impl<'a, T: Into<Value<'a>>> Converted<'a> for Computed<T> {
    #[inline]
    fn into_value(self) -> Value<'a> {
        self.0.into()
    }
}

/// See [`Computed`].
pub trait Kept {
    /// The result as a value.
    fn into_value(self) -> Value<'static>;
}

impl<T: Expose + Send + Any> Kept for &mut Computed<T> {
    fn into_value(self) -> Value<'static> {
        Value::owned(self.0.take())
    }
}

/// What rules see of a variant with one unnamed field. It must not pass for another variant: for
/// one of `names`, or for a rival that may hold the same scalar, as `Team(7)` would for `User(7)`.
#[inline]
pub fn variant_content<'a>(content: Value<'a>, names: &[&str], has_rival: bool) -> Value<'a> {
    let is_ambiguous = match content.view() {
        View::List(_) | View::Map(_) | View::Object(_) => false,
        scalar => has_rival || scalar.text().is_some_and(|text| names.contains(&text)),
    };
    if is_ambiguous {
        return Value::unusable("a variant whose unnamed field could be taken for another variant");
    }
    match content {
        // Its own enum lacks the names of the one around it.
        Value(Repr::Plain(View::Text(Text::Variant(_), name))) => Value::variant(name),
        _ => content,
    }
}

/// The object that a variant wraps. Its enum stands in for it, so as to know its own other names.
#[inline]
pub fn wrapped_object<'a>(content: &Value<'a>) -> Option<&'a dyn Expose> {
    if let Repr::Plain(View::Object(object)) = content.0 { Some(object) } else { None }
}

/// The position of the variant that `value` names.
pub fn variant_position(value: &Value<'_>, names: &[&str]) -> Result<usize, BoxError> {
    let name = value.as_str().ok_or_else(|| mismatch("text", value))?;
    let position = names.iter().position(|known| *known == name);
    position.ok_or_else(|| format!("expected one of {}", names.join(", ")).into())
}

/// A field of a page that counts its rows.
#[diagnostic::on_unimplemented(
    message = "a page's total must be an `Option`, not `{Self}`",
    note = "a filter sets it to `None`, since it would count the rows that the caller may not see"
)]
pub trait Total {
    /// Leaves it unknown.
    fn forget(&mut self);
}

impl<T> Total for Option<T> {
    fn forget(&mut self) {
        *self = None;
    }
}
