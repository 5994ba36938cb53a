//! The keys that tokens are verified with, and their rotation.

use std::collections::HashSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use arc_swap::ArcSwap;
use futures_util::future::{BoxFuture, TryFutureExt};
use jsonwebtoken::{AlgorithmFamily, DecodingKey};
use serde::Deserialize;
use serde_json::Value as Json;

use super::Algorithm;
use super::flight::Flight;
use super::key::Key;
use crate::encoding::without_mark;
use crate::error::{BoxError, Error, Result};
use crate::trace;
use crate::{Code, Diagnostic};

type Fetch = dyn Fn() -> BoxFuture<'static, Result<String, BoxError>> + Send + Sync;

/// A JSON Web Key Set. Its clones share the keys.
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
    /// Whether anyone can read the set, so that a secret in it would let anyone sign.
    is_published: bool,
    fetches: Mutex<Fetches>,
}

#[derive(Default)]
struct Fetches {
    open: Option<Flight<Arc<KeySet>>>,
    /// When the last ended, and whether it worked.
    last: Option<(Instant, bool)>,
}

/// After this long, a fetch that nobody has waited out is too old to join.
const PATIENCE: Duration = Duration::from_secs(15);

#[derive(Default)]
struct KeySet {
    keys: Vec<Arc<Key>>,
    read_at: Option<Instant>,
    warnings: Vec<Warning>,
    /// The position of the first key that was skipped for a `use` that is not `enc`.
    unknown_use: Option<usize>,
}

struct Warning {
    /// A hash of the key, which stays when a provider lists its keys in another order.
    about: u64,
    text: String,
}

impl KeySet {
    fn read(json: &str, is_published: bool) -> Result<Self> {
        #[derive(Deserialize)]
        struct Document {
            keys: Vec<Json>,
        }
        let document: Document = serde_json::from_str(without_mark(json)).map_err(|error| {
            let (line, column) = (error.line(), error.column());
            Error::input(format!("no JSON Web Key Set, at line {line} column {column}"))
                .advise("it is a JSON object with a list of `keys`")
        })?;
        let mut set = Self {
            read_at: Some(Instant::now()),
            unknown_use: document.keys.iter().position(Key::has_unknown_use),
            ..Self::default()
        };
        for (number, json) in (1_usize..).zip(&document.keys) {
            let fault = match Key::read(json) {
                Ok(None) => None,
                Ok(Some(key)) if is_published && key.material.family() == AlgorithmFamily::Hmac => {
                    Some("it is a published secret".into())
                }
                Ok(Some(key)) => {
                    set.keys.push(Arc::new(key));
                    None
                }
                Err(why) => Some(why),
            };
            set.warnings.extend(fault.map(|fault| Warning {
                about: BuildHasherDefault::<DefaultHasher>::new().hash_one(json),
                text: format!("key {number} is skipped: {fault}"),
            }));
        }
        Ok(set)
    }
}

impl Jwks {
    fn new(fetch: Option<Box<Fetch>>, is_published: bool) -> Self {
        let shared =
            Shared { set: ArcSwap::default(), fetch, is_published, fetches: Mutex::default() };
        Self {
            shared: Arc::new(shared),
            max_age: Duration::from_secs(300),
            cooldown: Duration::from_secs(10),
        }
    }

    /// Keys that `fetch` gets from where anyone can.
    #[cfg(feature = "oidc")]
    pub(super) fn published(fetch: Box<Fetch>) -> Self {
        Self::new(Some(fetch), true)
    }

    /// One key for HMAC.
    pub(super) fn of_secret(secret: DecodingKey) -> Self {
        Self::fixed(KeySet { keys: vec![Key::unnamed(secret).into()], ..KeySet::default() })
    }

    fn fixed(set: KeySet) -> Self {
        let keys = Self::new(None, false);
        keys.put_in_force(set.into());
        keys
    }

    /// Fixed keys, until they are [`replace`](Self::replace)d.
    ///
    /// # Errors
    ///
    /// The text is no key set, has no key that is fit to verify signatures, or has a misspelt `use`.
    pub fn from_json(json: &str) -> Result<Self> {
        let set = KeySet::read(json, false)?;
        if let Some(at) = set.unknown_use {
            let message = format!("the `use` of key {} is neither `sig` nor `enc`", at + 1);
            return Err(Error::input(message));
        }
        if set.keys.is_empty() {
            let error = Error::input("the key set has no usable key for verifying signatures");
            return Err(error.maybe_advise(set.warnings.first().map(|it| it.text.clone())));
        }
        Ok(Self::fixed(set))
    }

    /// Fixed keys in PEM: one or more blocks of `PUBLIC KEY` or `RSA PUBLIC KEY`.
    ///
    /// # Errors
    ///
    /// One is something else, or none is fit to verify signatures.
    pub fn from_pem(text: &str) -> Result<Self> {
        Self::from_json(&super::pem::key_set(text)?.to_string())
    }

    /// Keys from a function that gives the set's JSON. It is called for the first token, when the
    /// keys are older than [`max_age`](Self::max_age), and for a token whose key is unknown.
    /// Give its HTTP client a timeout.
    pub fn fetched<F, E>(fetch: impl Fn() -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<String, E>> + Send + 'static,
        E: Into<BoxError>,
    {
        Self::new(Some(Box::new(move || Box::pin(fetch().map_err(|error| error.into())))), false)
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
        KeySet::read(json, self.shared.is_published).map(|set| self.put_in_force(set.into()))
    }

    /// The keys that are skipped, since they are unusable or too short. Each is also logged as a
    /// warning when it first appears.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let warning = |it: &Warning| Diagnostic::new(Code::DoubtfulKey, &it.text).into_warning();
        self.shared.set.load().warnings.iter().map(warning).collect()
    }

    fn put_in_force(&self, set: Arc<KeySet>) {
        let old = self.shared.set.swap(Arc::clone(&set));
        let known: HashSet<u64> = old.warnings.iter().map(|it| it.about).collect();
        let new = set.warnings.iter().filter(|it| !known.contains(&it.about));
        let new: Vec<&str> = new.map(|it| &*it.text).collect();
        if !new.is_empty() {
            trace::warning(format_args!("in a JSON Web Key Set, {}", new.join("; ")));
        }
    }

    fn is_fresh(&self, set: &KeySet) -> bool {
        set.read_at.is_some_and(|at| at.elapsed() < self.max_age)
    }

    /// Whether the set has this key, and needs no fetch.
    pub(super) fn has_in_force(&self, key: &Key) -> bool {
        let set = self.shared.set.load();
        (self.shared.fetch.is_none() || self.is_fresh(&set))
            && set.keys.iter().any(|own| own.is_same_as(key))
    }

    /// The key that fits a token's header and has signed it. It fetches the keys if need be.
    pub(super) async fn find(
        &self,
        id: Option<&str>,
        algorithm: Algorithm,
        has_signed: impl Fn(&DecodingKey) -> bool,
    ) -> Result<Option<Arc<Key>>, BoxError> {
        let fits = |key: &&Arc<Key>| key.fits(id, algorithm);
        let signer = |set: &KeySet| {
            set.keys.iter().filter(fits).find(|key| has_signed(&key.material)).cloned()
        };
        let set = self.shared.set.load_full();
        let Some(fetch) = &self.shared.fetch else { return Ok(signer(&set)) };
        if self.is_fresh(&set) {
            let key = signer(&set);
            // Without ids, only a fetch tells a new key from a forgery.
            let is_named = id.is_some() && set.keys.iter().filter(fits).any(|it| it.id.is_some());
            if key.is_some() || is_named {
                return Ok(key);
            }
        }
        let newest = self.newer_than(&set, fetch).await?;
        Ok(if Arc::ptr_eq(&newest, &set) { None } else { signer(&newest) })
    }

    fn fetches(&self) -> MutexGuard<'_, Fetches> {
        self.shared.fetches.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The fetch to wait for, or `None` if the keys in force will do.
    fn flight(
        &self,
        seen: &Arc<KeySet>,
        fetch: &Fetch,
    ) -> Result<Option<Flight<Arc<KeySet>>>, BoxError> {
        let (mut fetches, set) = (self.fetches(), self.shared.set.load_full());
        let open = fetches.open.clone().filter(|it| it.started.elapsed() < PATIENCE);
        match fetches.last.filter(|(at, _)| at.elapsed() < self.cooldown) {
            _ if self.is_fresh(&set) && !Arc::ptr_eq(&set, seen) => return Ok(None),
            _ if open.is_some() => return Ok(open),
            Some(_) if self.is_fresh(&set) => return Ok(None),
            Some((_, false)) => return Err("the keys could not be fetched a moment ago".into()),
            _ => {}
        }
        // Their age counts from now, however late anyone looks at the answer.
        let (read_at, fetched, is_published) =
            (Some(Instant::now()), fetch(), self.shared.is_published);
        let flight = Flight::new(async move {
            Ok(Arc::new(KeySet { read_at, ..KeySet::read(&fetched.await?, is_published)? }))
        });
        Ok(Some(fetches.open.insert(flight).clone()))
    }

    /// In the cooldown, it may be `seen` itself if that is still fresh.
    async fn newer_than(&self, seen: &Arc<KeySet>, fetch: &Fetch) -> Result<Arc<KeySet>, BoxError> {
        if let Some(flight) = self.flight(seen, fetch)? {
            let outcome = flight.outcome().await;
            let mut fetches = self.fetches();
            if fetches.open.take_if(|it| it.is(&flight)).is_some() {
                fetches.last = Some((Instant::now(), outcome.is_ok()));
                crate::records::metrics::tried("spelguard_key_fetches_total", outcome.is_ok());
            }
            let (fetched, own) = (outcome?, self.shared.set.load());
            if !Arc::ptr_eq(&own, &fetched) && own.read_at <= fetched.read_at {
                self.put_in_force(fetched);
            }
        }
        Ok(self.shared.set.load_full())
    }
}

debug_only!(Jwks, |it| ids: Vec::from_iter(it.shared.set.load().keys.iter().map(|key| &key.id)));
