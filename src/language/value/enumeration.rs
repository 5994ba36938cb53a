//! The enum that a variant belongs to.
//!
//! A value has no room for a pointer beside its text, so each different list of names gets a
//! number, which it keeps for as long as the process runs.

use std::collections::BTreeMap;
use std::sync::{Mutex, OnceLock, PoisonError};

use super::{Describe, Text, Type, Types, Value, View, same_text};

/// The names of an enum's variants, in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Enumeration(u16);

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    names: Vec<String>,
    is_ordered: bool,
}

const PAGE: usize = 256;

/// By number. It is in pages so that it can grow while it is read without a lock.
static ENTRIES: [OnceLock<Box<[OnceLock<Entry>]>>; PAGE] = [const { OnceLock::new() }; PAGE];

impl Enumeration {
    /// It may have any name, and has no order.
    pub const UNKNOWN: Self = Self(0);
    /// What is left when the numbers run out. It has no names, so its comparisons fail.
    const EXHAUSTED: Self = Self(u16::MAX);

    pub fn of(names: impl IntoIterator<Item: AsRef<str>>) -> Self {
        Self::numbered(names, true)
    }

    pub fn numbered(names: impl IntoIterator<Item: AsRef<str>>, is_ordered: bool) -> Self {
        static NUMBERS: Mutex<BTreeMap<&Entry, Enumeration>> = Mutex::new(BTreeMap::new());

        let names = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
        let entry = Entry { names, is_ordered };
        let mut numbers = NUMBERS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = numbers.get(&entry) {
            return *known;
        }
        let next = u16::try_from(numbers.len() + 1).map_or(Self::EXHAUSTED, Self);
        let Some(slot) = next.slot().filter(|_| next != Self::EXHAUSTED) else {
            return Self::EXHAUSTED;
        };
        numbers.insert(slot.get_or_init(|| entry), next);
        next
    }

    fn slot(self) -> Option<&'static OnceLock<Entry>> {
        let new_page = || (0..PAGE).map(|_| OnceLock::new()).collect();
        let number = usize::from(self.0);
        ENTRIES.as_slice().get(number / PAGE)?.get_or_init(new_page).get(number % PAGE)
    }

    #[inline]
    fn entry(self) -> Option<&'static Entry> {
        let number = usize::from(self.0);
        ENTRIES.as_slice().get(number / PAGE)?.get()?.get(number % PAGE)?.get()
    }

    #[inline]
    pub fn variant(self, name: &str) -> Value<'_> {
        Value::plain(View::Text(Text::Variant(self), name))
    }

    #[inline]
    pub fn number(self) -> u16 {
        self.0
    }

    #[inline]
    pub fn names(self) -> &'static [String] {
        self.entry().map_or(&[], |entry| &entry.names)
    }

    pub fn is_ordered(self) -> bool {
        self.entry().is_some_and(|entry| entry.is_ordered)
    }

    #[inline]
    pub fn position(self, name: &str) -> Option<usize> {
        self.names().iter().position(|own| own.len() == name.len() && same_text(own, name))
    }

    #[inline]
    pub fn lacks(self, name: &str) -> bool {
        self != Self::UNKNOWN && self.position(name).is_none()
    }
}

/// An enum that is known when the program is built, for a `static`.
pub struct Variants {
    names: &'static [&'static str],
    is_ordered: bool,
    enumeration: OnceLock<Enumeration>,
}

impl Variants {
    /// In the order in which they are declared.
    pub const fn new(names: &'static [&'static str]) -> Self {
        Self { names, is_ordered: true, enumeration: OnceLock::new() }
    }

    pub(crate) const fn unordered(names: &'static [&'static str]) -> Self {
        Self { names, is_ordered: false, enumeration: OnceLock::new() }
    }

    /// The variant of this name.
    #[inline]
    pub fn variant(&self, name: &'static str) -> Value<'static> {
        self.beside(&[], name)
    }

    /// The same, where other variants wrap values of these types. If one of those may be text,
    /// the enum may have any name.
    #[inline]
    pub fn beside(&self, wrapped: &[Describe], name: &'static str) -> Value<'static> {
        let may_be_text = |describe: &Describe| {
            let mut types = Types::default();
            describe(&mut types).members().iter().any(|member| match member {
                Type::Named(name) => types.enums.contains_key(name),
                other => matches!(other, Type::Any | Type::Text),
            })
        };
        let number = || match wrapped.iter().any(may_be_text) {
            true => Enumeration::UNKNOWN,
            false => Enumeration::numbered(self.names, self.is_ordered),
        };
        self.enumeration.get_or_init(number).variant(name)
    }

    pub(crate) const fn names(&self) -> &'static [&'static str] {
        self.names
    }

    pub(crate) fn at(&self, position: usize) -> Option<Value<'static>> {
        self.names.get(position).map(|name| self.variant(name))
    }
}
