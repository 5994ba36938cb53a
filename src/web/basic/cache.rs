//! The credentials that were right a moment ago.

use std::time::{Duration, Instant};

use blake2::Blake2bMac;
use blake2::digest::consts::U32;
use blake2::digest::{KeyInit, Mac};
use quick_cache::sync::Cache;

use crate::error::{Error, Result};
use crate::language::Authentication;

const SIZE: usize = 10_000;

/// A keyed hash of a name and a password.
type Digest = [u8; 32];

pub(super) struct Logins {
    /// Random, so that a digest is of no use without it.
    key: [u8; 64],
    max_age: Duration,
    callers: Cache<Digest, (Instant, Authentication)>,
}

impl Logins {
    pub fn new(max_age: Duration) -> Result<Self> {
        let mut key = [0; 64];
        getrandom::fill(&mut key)
            .map_err(|error| Error::input(format!("the cache needs a random key: {error}")))?;
        Ok(Self { key, max_age, callers: Cache::new(SIZE) })
    }

    fn digest(&self, credentials: &[u8]) -> Digest {
        let hash = Blake2bMac::<U32>::new(&self.key.into()).chain_update(credentials);
        hash.finalize().into_bytes().into()
    }

    pub fn get(&self, credentials: &[u8]) -> Option<Authentication> {
        let digest = self.digest(credentials);
        let (checked, caller) = self.callers.get(&digest)?;
        if checked.elapsed() < self.max_age {
            return Some(caller);
        }
        self.callers.remove(&digest);
        None
    }

    pub fn insert(&self, credentials: &[u8], caller: &Authentication) {
        self.callers.insert(self.digest(credentials), (Instant::now(), caller.clone()));
    }
}

// Leaves out the key and the digests.
debug_only!(Logins, |it| max_age: it.max_age);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_login_counts_until_it_is_too_old() {
        for (max_age, is_kept) in [(Duration::MAX, true), (Duration::ZERO, false)] {
            let logins = Logins::new(max_age).unwrap();
            logins.insert(b"bob:a", &Authentication::new("bob"));
            assert_eq!(logins.get(b"bob:a").is_some(), is_kept);
            assert_eq!(logins.callers.len(), usize::from(is_kept));
        }
    }

    #[test]
    fn each_cache_has_its_own_key() {
        let [one, other] = [(); 2].map(|()| Logins::new(Duration::MAX).unwrap().digest(b"bob:a"));
        assert_ne!(one, other);
    }
}
