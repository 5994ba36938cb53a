//! Conversions into a [`Value`].

use std::borrow::Cow;

use super::{ANONYMOUS, Built, Enumeration, Expose, Items, Text, Value};

impl<'a, T: Expose + ?Sized> From<&'a T> for Value<'a> {
    #[inline]
    fn from(exposed: &'a T) -> Self {
        exposed.to_value()
    }
}

/// This allocates a list of borrowed elements. A reference to the slice (`&slice`) does not.
impl<'a, T: Expose> From<&'a [T]> for Value<'a> {
    fn from(items: &'a [T]) -> Self {
        items.iter().collect()
    }
}

impl From<String> for Value<'_> {
    fn from(text: String) -> Self {
        Self::built(Built::Text(Text::Plain, text))
    }
}

impl<'a> From<Cow<'a, str>> for Value<'a> {
    fn from(text: Cow<'a, str>) -> Self {
        match text {
            Cow::Borrowed(text) => text.into(),
            Cow::Owned(text) => text.into(),
        }
    }
}

impl From<serde_json::Value> for Value<'_> {
    fn from(json: serde_json::Value) -> Self {
        Value::owned(json)
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    #[inline]
    fn from(option: Option<T>) -> Self {
        option.map_or(Self::NULL, T::into)
    }
}

impl<'a, T: Into<Value<'a>>> From<Vec<T>> for Value<'a> {
    fn from(items: Vec<T>) -> Self {
        items.into_iter().collect()
    }
}

impl<'a, T: Into<Value<'a>>> FromIterator<T> for Value<'a> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        Items::list(items.into_iter().map(T::into).collect()).into_value()
    }
}

impl<'a> Value<'a> {
    /// A variant of an enum whose other names are not known.
    #[doc(hidden)]
    #[inline]
    pub fn variant(name: &'a str) -> Self {
        Enumeration::UNKNOWN.variant(name)
    }

    /// Text that a rule spells out, or names as a constant.
    pub(crate) fn literal(text: &str) -> Self {
        let is_anonymous = text.eq_ignore_ascii_case(ANONYMOUS);
        let origin = if is_anonymous { Text::AnonymousLiteral } else { Text::Plain };
        Self::built(Built::Text(origin, text.to_owned()))
    }
}
