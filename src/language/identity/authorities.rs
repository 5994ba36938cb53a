//! A caller's authorities, indexed so that a role test hashes nothing.

use std::hash::BuildHasher;
use std::sync::{Arc, LazyLock};

use hashbrown::{DefaultHashBuilder, HashTable};
use spelguard_grammar::builtins::FACTOR_PREFIX;

use super::DEFAULT_PREFIX;
use crate::language::value::{Sequence, Text, Value, View, same_text};

/// One seed for the process, since rules and callers hash apart from each other.
fn hash(name: &str) -> u64 {
    static HASHER: LazyLock<DefaultHashBuilder> = LazyLock::new(DefaultHashBuilder::default);
    HASHER.hash_one(name)
}

/// A short name and its length, so that comparing two takes no loop.
type Packed = [u8; 32];

/// No packed name ends in these, so a long name never matches in packed form.
const LONG_HELD: Packed = [0xff; 32];
const LONG_WANTED: Packed = [0xfe; 32];

/// In a bucket that no authority falls into.
const EMPTY: u8 = u8::MAX;

fn pack(name: &str) -> Option<Packed> {
    let mut packed = Packed::default();
    let [text @ .., length] = &mut packed;
    text.get_mut(..name.len())?.copy_from_slice(name.as_bytes());
    *length = name.len().try_into().ok()?;
    Some(packed)
}

/// It needs no seed: a collision only sends the test on to the hash table.
fn bucket(name: &str) -> u8 {
    name.bytes().fold(0, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte))
}

/// An authority that a rule asks for, prepared for looking it up.
#[derive(Clone)]
pub(crate) struct Wanted {
    packed: Packed,
    bucket: u8,
    hash: u64,
    name: Arc<str>,
}

impl Wanted {
    pub fn new(name: Arc<str>) -> Self {
        let packed = pack(&name).unwrap_or(LONG_WANTED);
        Self { packed, bucket: bucket(&name), hash: hash(&name), name }
    }

    pub fn name(&self) -> &str {
        &self.name
    }
}

#[derive(Clone)]
pub(super) struct Authorities {
    /// Each with whether it was given as a role, which counts under any prefix.
    in_order: Vec<(Arc<str>, bool)>,
    index: HashTable<Arc<str>>,
    /// For each bucket, the position in `packed` of the first authority that fell into it.
    buckets: [u8; 256],
    packed: Vec<Packed>,
}

impl Default for Authorities {
    fn default() -> Self {
        let (in_order, index, packed) = Default::default();
        Self { in_order, index, buckets: [EMPTY; 256], packed }
    }
}

impl Authorities {
    pub fn add(&mut self, name: &str, is_role: bool) {
        let name = self.add_unlisted(name);
        self.in_order.push((name, is_role));
    }

    /// For a factor. In the list, it would make `authorities.isEmpty()` false for any token.
    pub fn add_unlisted(&mut self, name: &str) -> Arc<str> {
        if let Some(bucket @ &mut EMPTY) = self.buckets.get_mut(usize::from(bucket(name))) {
            // The last bucket to fill has no position left. Any other will do, as it never matches.
            *bucket = u8::try_from(self.packed.len()).ok().filter(|at| *at != EMPTY).unwrap_or(0);
            if *bucket != 0 || self.packed.is_empty() {
                self.packed.push(pack(name).unwrap_or(LONG_HELD));
            }
        }
        let name: Arc<str> = name.into();
        let entry = self.index.entry(hash(&name), |held| *held == name, |held| hash(held));
        entry.or_insert_with(|| Arc::clone(&name));
        name
    }

    #[inline(always)]
    pub fn holds(&self, wanted: &Wanted) -> bool {
        let position = self.buckets.as_slice().get(usize::from(wanted.bucket));
        let first =
            position.and_then(|position| self.packed.as_slice().get(usize::from(*position)));
        first.is_some_and(|first| *first == wanted.packed || self.search(wanted))
    }

    #[cold]
    fn search(&self, wanted: &Wanted) -> bool {
        self.index.find(wanted.hash, |held| same_text(held, &wanted.name)).is_some()
    }

    pub fn holds_name(&self, name: &str) -> bool {
        self.index.find(hash(name), |held| same_text(held, name)).is_some()
    }

    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.in_order.iter().map(|(name, _)| &**name)
    }

    /// The names of the roles, without a prefix.
    pub fn roles(&self) -> impl Iterator<Item = &str> {
        let roles = self.in_order.iter().filter(|(_, is_role)| *is_role);
        roles.filter_map(|(name, _)| name.strip_prefix(DEFAULT_PREFIX))
    }
}

impl Sequence for Authorities {
    fn len(&self) -> usize {
        self.in_order.len()
    }

    fn get(&self, position: usize) -> Option<Value<'_>> {
        let (name, _) = self.in_order.as_slice().get(position)?;
        Some(Value::plain(View::Text(Text::Authority, name)))
    }

    fn search(&self, needle: &View<'_>) -> Option<(bool, usize)> {
        // The index also has the factors, which are not in the list.
        let name = needle.text().filter(|name| !name.starts_with(FACTOR_PREFIX))?;
        Some((self.holds_name(name), 0))
    }
}
