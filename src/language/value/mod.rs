//! The values that rules work on, and the views that the application's data offers them.

mod built;
mod catalogue;
pub(crate) mod checked;
pub(crate) mod claims;
mod collections;
mod convert;
pub(crate) mod decimal;
pub(crate) mod derived;
mod enumeration;
mod expose;
mod from_value;
pub(crate) mod gaps;
mod held;
mod json;
mod lent;
mod scalars;
mod scratch;
pub(crate) mod secrecy;
pub(crate) mod time;
mod time_crates;
pub(crate) mod type_probe;
pub(crate) mod types;
pub(crate) mod uuid;
mod view;
mod zone;

use std::any::Any;
use std::fmt;
use std::sync::Arc;

pub(crate) use built::{Built, Entries, Items, List, Map, Record};
#[cfg(feature = "policy")]
pub(crate) use catalogue::Properties;
pub use catalogue::{CallType, Describe, Shape, Types};
pub(crate) use enumeration::Enumeration;
pub use enumeration::Variants;
pub use expose::Expose;
pub(crate) use from_value::wrong_type;
pub use from_value::{FromValue, Parameter, Rest};
pub use lent::Lent;
pub(crate) use scratch::{ListBuilder, Scratch, ShortText, Spare, TextBuilder};
pub use types::Type;
pub(crate) use view::{ANONYMOUS, Digits, Mapping, Sequence, Text, View, same_text, short_name};
pub(crate) use zone::Zone;

/// What a rule reads or gives: null, a boolean, a number, text, a list, a map, or one of the
/// application's own objects, which it borrows for `'a`.
///
/// Anything that implements [`Expose`] converts by reference, and plain data also by value.
#[derive(Clone)]
pub struct Value<'a>(pub(crate) Repr<'a>);

/// Everything that owns memory is behind one variant, so dropping a value is one comparison.
#[derive(Clone)]
pub(crate) enum Repr<'a> {
    Plain(View<'a>),
    Built(Arc<Built<'a>>),
}

impl<'a> Value<'a> {
    /// `null`.
    pub const NULL: Self = Self(Repr::Plain(View::Null));

    /// An object whose properties come from [`Expose::property`].
    #[inline]
    pub fn object<T: Expose>(object: &'a T) -> Self {
        Self::plain(View::Object(object))
    }

    /// Whether this is null.
    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self.0, Repr::Plain(View::Null))
    }

    /// The boolean, if this is one.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        if let Repr::Plain(View::Bool(boolean)) = self.0 { Some(boolean) } else { None }
    }

    /// The integer, if this is one.
    #[inline]
    pub fn as_i64(&self) -> Option<i64> {
        if let Repr::Plain(View::Int(integer)) = self.0 { Some(integer) } else { None }
    }

    /// The nearest float, if this is a number.
    pub fn as_f64(&self) -> Option<f64> {
        self.view().float()
    }

    /// The text, if this is text.
    #[inline]
    pub fn as_str(&self) -> Option<&str> {
        self.view().text()
    }

    /// The application's own object, if this is one of type `T`.
    pub fn downcast_ref<T: Any>(&self) -> Option<&T> {
        self.view().downcast()
    }

    /// A property of an object, or the entry of a map under that text.
    pub fn get(&self, name: &str) -> Option<Value<'a>> {
        match &self.0 {
            Repr::Plain(View::Object(object)) => (*object).property(name),
            Repr::Plain(View::Map(_)) => self.map()?.under_text(name),
            Repr::Plain(_) => None,
            Repr::Built(built) => built.property(name),
        }
    }

    /// The elements, if this is a list or a set.
    pub fn items(&self) -> Option<impl Iterator<Item = Value<'a>> + '_> {
        self.list().map(List::iter)
    }

    /// Whether it owns no memory.
    #[inline(always)]
    pub(crate) fn is_borrowed(&self) -> bool {
        matches!(self.0, Repr::Plain(_))
    }

    #[inline]
    pub(crate) const fn plain(view: View<'a>) -> Self {
        Self(Repr::Plain(view))
    }

    pub(crate) const fn unusable(what: &'static str) -> Self {
        Self::plain(View::unusable(what))
    }

    pub(crate) fn built(built: Built<'a>) -> Self {
        Self(Repr::Built(Arc::new(built)))
    }

    /// The value for reading. Parts that must outlive the borrow come from `get`, `list` or `map`.
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        match &self.0 {
            Repr::Plain(view) => *view,
            Repr::Built(built) => built.view(),
        }
    }

    #[inline]
    pub(crate) fn list(&self) -> Option<List<'_, 'a>> {
        match &self.0 {
            Repr::Plain(View::List(sequence)) => Some(List::Host(*sequence)),
            Repr::Plain(_) => None,
            Repr::Built(built) => built.list(),
        }
    }

    #[inline]
    pub(crate) fn map(&self) -> Option<Map<'_, 'a>> {
        match &self.0 {
            Repr::Plain(View::Map(mapping)) => Some(Map::Host(*mapping)),
            Repr::Plain(_) => None,
            Repr::Built(built) => built.map(),
        }
    }

    /// "text", "a list", "a `Doc`": for messages, which never show a value.
    pub(crate) fn describe(&self) -> String {
        self.view().describe()
    }
}

const _: () = assert!(size_of::<Value<'_>>() <= 24);

impl Default for Value<'_> {
    fn default() -> Self {
        Self::NULL
    }
}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_printed_json(json::LARGEST) {
            Ok(json) => write!(f, "{json}"),
            Err(_) => write!(f, "<{}>", self.describe()),
        }
    }
}
