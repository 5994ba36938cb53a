//! The keys that tokens are verified with, and their rotation.

use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use futures_util::future::BoxFuture;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, DecodingKey};
use serde::Deserialize;
use serde_json::Value as Json;

use crate::error::{BoxError, Error, Result};

type Fetch = dyn Fn() -> BoxFuture<'static, Result<String, BoxError>> + Send + Sync;

/// A JSON Web Key Set. Its clones share the keys.
///
/// ```
/// # async fn get(url: &str) -> std::io::Result<String> { Ok(String::new()) }
/// // `get` is any HTTP client's; give it a timeout.
/// let keys = spelguard::web::Jwks::fetched(|| get("https://issuer.example/jwks.json"));
/// ```
#[derive(Clone)]
#[must_use]
pub struct Jwks {
    shared: Arc<Shared>,
    max_age: Duration,
    cooldown: Duration,
}

struct Shared {
    set: ArcSwap<KeySet>,
    fetch: Option<Box<Fetch>>,
    /// When the last fetch ended, and whether it worked. Holding it makes one fetch serve all.
    last_fetch: async_lock::Mutex<Option<(Instant, bool)>>,
}

#[derive(Default)]
pub(super) struct KeySet {
    keys: Vec<Key>,
    read_at: Option<Instant>,
    /// The position of the first key that was skipped for a `use` that is not `enc`.
    unknown_use: Option<usize>,
}

struct Key {
    id: Option<String>,
    algorithm: Option<Algorithm>,
    key: DecodingKey,
}

impl Key {
    /// `None` for a key that is not for verifying, or of a kind that is not supported.
    fn read(json: &Json) -> Option<Self> {
        // Some serialisers write a null for each member that is not set.
        let member = |name| json.get(name).filter(|it| !it.is_null());
        let verifies = |operations: &Json| {
            operations.as_array().is_some_and(|all| all.iter().any(|it| it == "verify"))
        };
        if member("use").is_some_and(|it| it != "sig") || !member("key_ops").is_none_or(verifies) {
            return None;
        }
        let (jwk, algorithm) = (
            Jwk::deserialize(json).ok()?,
            member("alg").map(Algorithm::deserialize).transpose().ok()?,
        );
        Some(Self { key: DecodingKey::from_jwk(&jwk).ok()?, id: jwk.common.key_id, algorithm })
    }
}

impl KeySet {
    fn read(json: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Document {
            keys: Vec<Json>,
        }
        let document: Document = serde_json::from_str(json.trim_start_matches('\u{feff}'))
            .map_err(|error| {
                Error::input(format!(
                    "no JSON Web Key Set, at line {} column {}",
                    error.line(),
                    error.column()
                ))
                .advise("it is a JSON object with a list of `keys`")
            })?;
        let is_unknown = |it: &Json| !it.is_null() && it != "sig" && it != "enc";
        Ok(Self {
            unknown_use: document
                .keys
                .iter()
                .position(|key| key.get("use").is_some_and(is_unknown)),
            keys: document.keys.iter().filter_map(Key::read).collect(),
            read_at: Some(Instant::now()),
        })
    }

    pub fn fitting<'k>(
        &'k self,
        id: Option<&'k str>,
        algorithm: Algorithm,
    ) -> impl Iterator<Item = &'k DecodingKey> {
        let fits = move |key: &&Key| {
            (id.is_none() || key.id.as_deref() == id)
                && key.algorithm.is_none_or(|own| own == algorithm)
                && key.key.family() == algorithm.family()
        };
        self.keys.iter().filter(fits).map(|key| &key.key)
    }
}

impl Jwks {
    fn new(set: KeySet, fetch: Option<Box<Fetch>>) -> Self {
        let shared =
            Arc::new(Shared { set: ArcSwap::from_pointee(set), fetch, last_fetch: None.into() });
        Self { shared, max_age: Duration::from_secs(300), cooldown: Duration::from_secs(10) }
    }

    /// Fixed keys, until they are [`replace`](Self::replace)d.
    ///
    /// # Errors
    ///
    /// The text is no key set, has no key for verifying signatures, or has a misspelt `use`.
    pub fn from_json(json: &str) -> Result<Self> {
        let set = KeySet::read(json)?;
        if let Some(at) = set.unknown_use {
            return Err(Error::input(format!(
                "the `use` of key {} is neither `sig` nor `enc`",
                at + 1
            )));
        }
        if set.keys.is_empty() {
            return Err(Error::input("the key set has no usable key for verifying signatures"));
        }
        Ok(Self::new(set, None))
    }

    /// Keys from a function that gives the set's JSON. It is called for the first token, when the
    /// keys are older than [`max_age`](Self::max_age), and for a token whose key is unknown.
    pub fn fetched<F, E>(fetch: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<String, E>> + Send + 'static,
        E: Into<BoxError>,
    {
        let fetch = move || -> BoxFuture<'static, _> {
            let fetching = fetch();
            Box::pin(async move { fetching.await.map_err(E::into) })
        };
        Self::new(KeySet::default(), Some(Box::new(fetch)))
    }

    /// How long fetched keys count: 5 minutes. If fetching then fails, so do requests with a
    /// token, since a key may have been withdrawn.
    pub fn max_age(self, max_age: Duration) -> Self {
        Self { max_age, ..self }
    }

    /// The least time before an unknown key or a failed fetch causes another: 10 seconds.
    pub fn cooldown(self, cooldown: Duration) -> Self {
        Self { cooldown, ..self }
    }

    /// Puts other keys in force.
    ///
    /// # Errors
    ///
    /// The text is no key set. The old keys stay.
    pub fn replace(&self, json: &str) -> Result<()> {
        KeySet::read(json).map(|set| self.shared.set.store(Arc::new(set)))
    }

    pub(super) async fn current(
        &self,
        id: Option<&str>,
        algorithm: Algorithm,
    ) -> Result<Arc<KeySet>, BoxError> {
        let is_fresh = |set: &KeySet| set.read_at.is_some_and(|at| at.elapsed() < self.max_age);
        let serves = |set: &KeySet| is_fresh(set) && set.fitting(id, algorithm).next().is_some();
        let set = self.shared.set.load_full();
        let Some(fetch) = self.shared.fetch.as_ref().filter(|_| !serves(&set)) else {
            return Ok(set);
        };
        let mut last_fetch = self.shared.last_fetch.lock().await;
        let set = self.shared.set.load_full();
        match last_fetch.filter(|(at, _)| at.elapsed() < self.cooldown) {
            _ if serves(&set) => return Ok(set),
            Some(_) if is_fresh(&set) => return Ok(set),
            Some((_, false)) => return Err("the keys could not be fetched a moment ago".into()),
            _ => {}
        }
        // A client that hangs up drops the fetch, and must not thereby escape the cooldown.
        *last_fetch = Some((Instant::now(), true));
        let fetched = fetch().await.and_then(|json| Ok(self.replace(&json)?));
        *last_fetch = Some((Instant::now(), fetched.is_ok()));
        fetched.map(|()| self.shared.set.load_full())
    }
}

impl fmt::Debug for Jwks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set = self.shared.set.load();
        f.debug_tuple("Jwks")
            .field(&set.keys.iter().map(|key| &key.id).collect::<Vec<_>>())
            .finish()
    }
}
