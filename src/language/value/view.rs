//! A value as operators read it: borrowed, and free to copy.

use std::any::Any;

use spelguard_grammar::Code;

use super::decimal::Decimal;
use super::time::{Instant, Time};
use super::{Enumeration, Expose, Lent, Value};
use crate::error::Error;

/// Each payload is one byte or starts at a word. A UUID as plain bytes would start in between,
/// and every copy of any view would then stall on overlapping loads.
#[derive(Clone, Copy)]
pub(crate) enum View<'a> {
    Bool(bool),
    /// Not first: a new context's nulls would merge with the zeros beside them, and stall a load.
    Null,
    Int(i64),
    /// An unsigned integer above `i64::MAX`. It compares exactly, and does no arithmetic.
    Wide(u64),
    /// Always finite.
    Float(f64, Digits),
    Text(Text, &'a str),
    Uuid([u64; 2]),
    Time(Time, Instant),
    Decimal(Decimal),
    List(&'a dyn Sequence),
    Map(&'a dyn Mapping),
    Object(&'a dyn Expose),
    /// Something that has no value in rules, such as NaN. Using it is an error, since
    /// `NaN != x` would otherwise grant. That error has this code.
    Unusable(Code, &'static str),
}

/// The name of Spring's anonymous caller.
pub(crate) const ANONYMOUS: &str = "anonymousUser";

/// Where text came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Text {
    Plain,
    /// It has `.authority`.
    Authority,
    /// A token's scopes or its audience, in which `contains` must not find a part of a word.
    Words,
    /// It has `.name()`, and is ordered by its position.
    Variant(Enumeration),
    /// The anonymous caller's name. It equals no data, since a user may choose that name too.
    AnonymousName,
    /// That name as a rule writes it. It may be compared with a principal of any type.
    AnonymousLiteral,
}

impl Text {
    /// Whether its characters are all that a comparison needs.
    #[inline(always)]
    pub fn is_ordinary(self) -> bool {
        matches!(self, Self::Plain | Self::Authority | Self::Words)
    }

    pub fn is_anonymous(self) -> bool {
        matches!(self, Self::AnonymousName | Self::AnonymousLiteral)
    }

    pub fn may_equal(self, other: Self) -> bool {
        self.is_anonymous() && other.is_anonymous() || ![self, other].contains(&Self::AnonymousName)
    }
}

/// Whether a float comes from a literal that has more digits than it keeps. Such a float must not
/// pass for the decimal that its own digits spell.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Digits {
    Kept,
    Lost,
}

/// A list or a set.
pub(crate) trait Sequence: Sync {
    fn len(&self) -> usize;

    fn get(&self, position: usize) -> Option<Value<'_>>;

    /// [`get`](Self::get), written in place.
    fn lend<'a>(&'a self, position: usize, into: &mut Lent<'a>) -> bool {
        into.put_some(self.get(position))
    }

    /// An iterator, for a collection where `get` is slow.
    fn walk(&self) -> Option<Box<dyn Iterator<Item = Value<'_>> + Send + '_>> {
        None
    }

    fn is_set(&self) -> bool {
        false
    }

    /// Whether it holds `needle` and the steps that it took, if an index can tell or if every
    /// element is a scalar of that type. This spares a dynamic call for each element.
    fn search(&self, needle: &View<'_>) -> Option<(bool, usize)>;
}

/// A map.
pub(crate) trait Mapping: Sync {
    fn len(&self) -> usize;

    /// What stands under `key`, if that can be told without comparing it to every key.
    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>>;

    /// What `.name` gives or, with `or_null`, what `['name']` does, where that is a look-up.
    fn lend_entry<'a>(&'a self, name: &str, or_null: bool, into: &mut Lent<'a>) -> bool {
        match self.look_up(View::of_text(name)) {
            Some(Some(value)) => into.put(value),
            Some(None) => or_null && into.put(Value::NULL),
            None => false,
        }
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_>;

    /// If it is only the part of a map that a record has.
    fn unrecorded(&self) -> Option<&std::sync::Arc<super::gaps::Unrecorded>> {
        None
    }

    /// The claims, if this is a bearer token.
    fn as_token(&self) -> Option<&super::claims::Converted> {
        None
    }
}

/// Equality without a call to `memcmp` for the short text that rules mostly compare. It branches
/// only on the length of `right`, which should be the side that varies less.
#[cfg_attr(not(debug_assertions), inline(always))]
pub(crate) fn same_text(left: &str, right: &str) -> bool {
    #[inline(always)]
    fn same_ends<const N: usize>(left: &[u8], right: &[u8]) -> bool {
        (left.first_chunk::<N>() == right.first_chunk())
            & (left.last_chunk::<N>() == right.last_chunk())
    }
    let (left, right) = (left.as_bytes(), right.as_bytes());
    let is_as_long = left.len() == right.len();
    let left = std::hint::select_unpredictable(is_as_long, left, right);
    is_as_long
        & match right.len() {
            4..=8 => same_ends::<4>(left, right),
            9..=16 => same_ends::<8>(left, right),
            2..=3 => same_ends::<2>(left, right),
            _ => is_as_long && left == right,
        }
}

impl<'a> View<'a> {
    pub const fn unusable(what: &'static str) -> Self {
        Self::Unusable(Code::EvaluationFailed, what)
    }

    #[inline]
    pub fn of_text(text: &'a str) -> Self {
        Self::Text(Text::Plain, text)
    }

    #[inline]
    pub fn text(self) -> Option<&'a str> {
        if let Self::Text(_, text) = self { Some(text) } else { None }
    }

    #[inline]
    pub fn ordinary_text(self) -> Option<&'a str> {
        match self {
            Self::Text(origin, text) if origin.is_ordinary() => Some(text),
            _ => None,
        }
    }

    #[inline]
    pub fn enumeration(self) -> Option<Enumeration> {
        if let Self::Text(Text::Variant(own), _) = self { Some(own) } else { None }
    }

    /// Whether it is the anonymous caller's name, or the literal for that.
    pub fn is_anonymous(self) -> bool {
        matches!(self, Self::Text(origin, _) if origin.is_anonymous())
    }

    /// For the anonymous caller's name, the literal that equals all text of its spelling. An index
    /// ignores origins, so it can only tell that such a name is missing.
    #[inline]
    pub fn anonymous_literal(self) -> Option<Self> {
        let Self::Text(Text::AnonymousName, name) = self else { return None };
        Some(Self::Text(Text::AnonymousLiteral, name))
    }

    /// If one of the two is a variant whose enum lacks the other: that enum, and the name. A
    /// caller's authorities have many other names, so an authority is no mistake.
    pub fn enum_that_lacks(self, other: Self) -> Option<(Enumeration, &'a str)> {
        [(self, other), (other, self)].into_iter().find_map(|pair| match pair {
            (
                Self::Text(Text::Variant(own), _),
                Self::Text(Text::Plain | Text::Words | Text::Variant(_), name),
            ) => own.lacks(name).then_some((own, name)),
            _ => None,
        })
    }

    pub fn time(self) -> Option<(Time, Instant)> {
        if let Self::Time(kind, at) = self { Some((kind, at)) } else { None }
    }

    pub fn integer(self) -> Option<i128> {
        match self {
            Self::Int(integer) => Some(integer.into()),
            Self::Wide(integer) => Some(integer.into()),
            _ => None,
        }
    }

    pub fn float(self) -> Option<f64> {
        match self {
            Self::Int(integer) => Some(integer as f64),
            Self::Wide(integer) => Some(integer as f64),
            Self::Float(float, _) => Some(float),
            Self::Decimal(decimal) => decimal.to_float(),
            _ => None,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Self::Int(_) | Self::Wide(_) | Self::Float(..) | Self::Decimal(_))
    }

    pub fn downcast<T: Any>(self) -> Option<&'a T> {
        if let Self::Object(object) = self { object.as_any()?.downcast_ref() } else { None }
    }

    /// Equality of two scalars of one type, where `==` and `equals` agree and cannot fail.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn same_scalar(self, other: View<'_>) -> Option<bool> {
        match (self, other) {
            (Self::Text(one, left), View::Text(other, right))
                if one.is_ordinary() & other.is_ordinary() =>
            {
                Some(same_text(left, right))
            }
            (Self::Text(one, left), View::Text(other, right)) => {
                same_marked(one, left, other, right)
            }
            (Self::Int(left), View::Int(right)) => Some(left == right),
            (Self::Bool(left), View::Bool(right)) => Some(left == right),
            (Self::Uuid(left), View::Uuid(right)) => Some(left == right),
            _ => None,
        }
    }

    /// The same scalar without its borrow.
    pub fn unborrowed(self) -> Option<View<'static>> {
        Some(match self {
            Self::Null => View::Null,
            Self::Bool(boolean) => View::Bool(boolean),
            Self::Int(integer) => View::Int(integer),
            Self::Wide(integer) => View::Wide(integer),
            Self::Float(float, digits) => View::Float(float, digits),
            Self::Decimal(decimal) => View::Decimal(decimal),
            Self::Time(kind, at) => View::Time(kind, at),
            Self::Uuid(halves) => View::Uuid(halves),
            Self::Unusable(code, what) => View::Unusable(code, what),
            Self::Text(..) | Self::List(_) | Self::Map(_) | Self::Object(_) => return None,
        })
    }

    pub fn describe(self) -> String {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "a boolean",
            Self::Int(_) => "an integer",
            Self::Wide(_) => "an integer above the signed 64-bit range",
            Self::Float(..) => "a float",
            Self::Decimal(_) => "a decimal",
            Self::Text(..) => "text",
            Self::Uuid(_) => "a UUID",
            Self::Time(kind, _) => kind.describe(),
            Self::List(list) if list.is_set() => "a set",
            Self::List(_) => "a list",
            Self::Map(_) => "a map",
            Self::Object(object) => return format!("`{}`", short_name(object.type_name())),
            Self::Unusable(_, what) => what,
        }
        .to_owned()
    }

    pub fn usable(self) -> Result<Self, Error> {
        match self {
            Self::Unusable(code, what) => {
                Err(Error::eval(format!("a rule cannot use {what}")).coded(code))
            }
            usable => Ok(usable),
        }
    }

    /// An error that this value caused. If it is unusable, the reason for that gives the code.
    pub fn blamed_for(self, error: Error) -> Error {
        if let Self::Unusable(code, _) = self { error.coded(code) } else { error }
    }
}

#[inline(never)]
fn same_marked(one: Text, left: &str, other: Text, right: &str) -> Option<bool> {
    // The enum is asked first. Its answer is nearly always the same, and so is never guessed wrong.
    match (one, other) {
        (Text::Variant(own), Text::Plain) if !own.lacks(right) => {
            return Some(same_text(left, right));
        }
        (Text::Plain, Text::Variant(own)) if !own.lacks(left) => {
            return Some(same_text(right, left));
        }
        _ => {}
    }
    if same_text(left, right) {
        return Some(one.may_equal(other));
    }
    let is_known = || View::Text(one, left).enum_that_lacks(View::Text(other, right)).is_none();
    (one == other || is_known()).then_some(false)
}

/// `Doc` for `app::model::Doc<u8>`.
pub(crate) fn short_name(type_name: &str) -> &str {
    let path = type_name.split('<').next().unwrap_or(type_name).trim_end_matches("::{{closure}}");
    path.rsplit("::").next().unwrap_or(path)
}
