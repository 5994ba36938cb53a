//! What one set of settings has found out about tokens.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

use hashbrown::DefaultHashBuilder;
use quick_cache::Weighter;
use quick_cache::sync::{Cache, DefaultLifecycle};
use serde_json::Value as Json;

use super::key::Key;
use crate::language::Authentication;
use crate::web::authenticator::Foreign;

/// A token counts once for each so many bytes, so that the count bounds the memory.
const USUAL_LENGTH: usize = 2 << 10;

/// A token that has passed all the built-in checks.
pub(super) struct Verified {
    pub caller: Authentication,
    /// Only if there are validators to read them.
    pub claims: Option<Json>,
    pub key: Arc<Key>,
    /// From its check to its `exp`, in seconds since 1970. A clock may be set back, too.
    pub lifetime: Range<u64>,
}

pub(super) struct Entry<V> {
    token: Box<[u8]>,
    pub value: V,
}

#[derive(Clone)]
struct ByLength;

impl<V> Weighter<u64, Arc<Entry<V>>> for ByLength {
    fn weight(&self, _: &u64, entry: &Arc<Entry<V>>) -> u64 {
        entry.token.len().div_ceil(USUAL_LENGTH).max(1) as u64
    }
}

/// A bounded map from whole tokens.
///
/// Tokens are compared only once their seeded hashes are equal, so the time that a guess takes
/// does not tell how much of it is right.
pub(super) struct ByToken<V> {
    hasher: DefaultHashBuilder,
    entries: Cache<u64, Arc<Entry<V>>, ByLength, DefaultHashBuilder>,
}

impl<V> ByToken<V> {
    fn new(size: u32) -> Self {
        let (hasher, lifecycle) = (DefaultHashBuilder::default(), DefaultLifecycle::default());
        let entries = Cache::with(size as usize, size.into(), ByLength, hasher.clone(), lifecycle);
        Self { hasher, entries }
    }

    pub fn get(&self, token: &[u8]) -> Option<Arc<Entry<V>>> {
        self.entries.get(&self.hasher.hash_one(token)).filter(|entry| *entry.token == *token)
    }

    /// It gives the entry back, whether or not there was room for it.
    pub fn insert(&self, token: &[u8], value: V) -> Arc<Entry<V>> {
        let entry = Arc::new(Entry { token: token.into(), value });
        self.entries.insert(self.hasher.hash_one(token), Arc::clone(&entry));
        entry
    }

    pub fn remove(&self, token: &[u8]) {
        self.entries.remove(&self.hasher.hash_one(token));
    }
}

pub(super) struct Tokens {
    pub verified: ByToken<Verified>,
    /// Those for another issuer or audience, which would else be parsed again on their way to
    /// their own authenticator. Anyone can make them up, so they must not displace the verified.
    pub foreign: ByToken<Foreign>,
}

impl Tokens {
    pub fn new(size: u32) -> Self {
        Self { verified: ByToken::new(size), foreign: ByToken::new(size) }
    }
}

debug_only!(Tokens);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_size_bounds_both_count_and_bytes() {
        for (size, length, expected) in [(0, 8, 0), (20, 8, 20), (20, 4 * USUAL_LENGTH, 5)] {
            let map = ByToken::new(size);
            (0..100).for_each(|byte| drop(map.insert(&vec![byte; length], ())));
            assert_eq!(map.entries.len(), expected, "{size}, {length}");
        }
    }

    #[test]
    fn an_equal_hash_is_not_enough() {
        let map = ByToken::new(10);
        map.entries.insert(map.hasher.hash_one(&b"forged"[..]), map.insert(b"signed", ()));
        assert!(map.get(b"signed").is_some() && map.get(b"forged").is_none());
    }
}
