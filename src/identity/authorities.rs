//! A caller's authorities, indexed so that a role test hashes nothing.

use std::hash::BuildHasher;
use std::sync::{Arc, LazyLock};

use hashbrown::{DefaultHashBuilder, HashTable};

use crate::value::{Sequence, Text, Value, View, same_text};

/// One seed for the process, since rules and callers hash apart from each other.
fn hash(name: &str) -> u64 {
    static HASHER: LazyLock<DefaultHashBuilder> = LazyLock::new(DefaultHashBuilder::default);
    HASHER.hash_one(name)
}

/// An authority that a rule asks for, with its hash.
#[derive(Clone)]
pub(crate) struct Wanted {
    hash: u64,
    name: Arc<str>,
}

impl Wanted {
    pub fn new(name: &str) -> Self {
        Self { hash: hash(name), name: name.into() }
    }

    pub fn name(&self) -> &str {
        &self.name
    }
}

#[derive(Clone, Default)]
pub(super) struct Authorities {
    in_order: Vec<Arc<str>>,
    index: HashTable<Arc<str>>,
}

impl Authorities {
    pub fn add(&mut self, name: &str) {
        let name: Arc<str> = name.into();
        let entry = self.index.entry(hash(&name), |held| *held == name, |held| hash(held));
        entry.or_insert_with(|| Arc::clone(&name));
        self.in_order.push(name);
    }

    #[inline(always)]
    pub fn holds(&self, wanted: &Wanted) -> bool {
        self.index.find(wanted.hash, |held| same_text(held, &wanted.name)).is_some()
    }

    pub fn holds_name(&self, name: &str) -> bool {
        self.index.find(hash(name), |held| **held == *name).is_some()
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.in_order.iter().map(|name| &**name)
    }
}

impl Sequence for Authorities {
    fn len(&self) -> usize {
        self.in_order.len()
    }

    fn get(&self, position: usize) -> Option<Value<'_>> {
        let name = self.in_order.as_slice().get(position)?;
        Some(Value::plain(View::Text(Text::Authority, name)))
    }

    fn search(&self, needle: View<'_>) -> Option<(bool, usize)> {
        Some((self.holds_name(needle.text()?), 0))
    }
}
