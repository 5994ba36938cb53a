//! What an engine keeps in order to record and count its decisions.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, LazyLock};

use arc_swap::ArcSwapOption;

use super::{Candidate, Recorder};
use crate::policy::document::Document;
use crate::{EngineBuilder, Schema};

#[derive(Default)]
pub(crate) struct Witness {
    pub recorder: Option<Recorder>,
    pub(super) has_metrics: bool,
    pub(super) policy: Option<String>,
    /// Whether the program has settings that a policy's files do not tell.
    pub(super) needs_schema: bool,
    /// Whether a URL pattern has a variable whose value must not be recorded.
    pub(super) has_masked_variable: bool,
    pub shadow: ArcSwapOption<Candidate>,
}

impl Witness {
    fn copy(&self) -> Self {
        Self { recorder: self.recorder.clone(), has_metrics: self.has_metrics, ..Self::default() }
    }

    /// `schema` has what the program has set.
    pub fn of_policy(&self, document: &Document, schema: Option<&Schema>) -> Arc<Self> {
        let needs_schema = schema.is_some_and(|Schema { program, role_prefix, .. }| {
            let has_voting = program.decision.is_some() || !program.voters.is_empty();
            has_voting
                || role_prefix.is_some()
                || !program.hierarchy.is_empty()
                || program.zone != [0; 2]
        });
        let patterns = document.urls.iter().flat_map(|it| it.patterns());
        let mut variables = patterns
            .flat_map(|it| it.value.split('{').skip(1))
            .filter_map(|it| it.split([':', '}']).next());
        let has_masked_variable =
            self.recorder.as_ref().is_some_and(|recorder| variables.any(|it| recorder.masks(it)));
        Arc::new(Self {
            has_masked_variable,
            policy: Some(hash_of(document)),
            needs_schema,
            ..self.copy()
        })
    }
}

/// FNV-1a of the files' text. It tells versions apart, and is no signature.
pub(super) fn hash_of(document: &Document) -> String {
    let bytes = document.files.iter().flat_map(|it| it.content.bytes().chain([0]));
    let hash = bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, it| {
        (hash ^ u64::from(it)).wrapping_mul(0x100_0000_01b3)
    });
    format!("{hash:016x}")
}

/// No other has the same. Its second half is spread evenly.
#[derive(Clone, Copy)]
pub(super) struct Id(u64, pub u64);

impl Id {
    pub fn next() -> Self {
        static START: LazyLock<[u64; 2]> =
            LazyLock::new(|| [0, 1].map(|it| RandomState::new().hash_one(it)));
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let [process, first] = *START;
        let serial = first
            .wrapping_add(COUNT.fetch_add(1, Ordering::Relaxed))
            .wrapping_mul(0x9e37_79b9_7f4a_7c15);
        // Without this, a sample would follow the rhythm of the calls in each request.
        Self(process, (serial ^ serial >> 32).wrapping_mul(0xbf58_476d_1ce4_e5b9))
    }

    pub fn text(self) -> String {
        uuid::Uuid::from_u64_pair(self.0, self.1).simple().encode_lower(&mut [0; 32]).to_owned()
    }
}

/// The id that a proxy or the client gave, if it is a short word, or else a new one.
#[cfg(feature = "tower")]
pub(crate) fn request_id(given: Option<&[u8]>) -> Box<str> {
    let given =
        given.filter(|it| (1..=128).contains(&it.len()) && it.iter().all(u8::is_ascii_graphic));
    given.and_then(|it| str::from_utf8(it).ok()).map_or_else(|| Id::next().text().into(), Box::from)
}

#[cfg(feature = "tower")]
pub(crate) fn has_shadow(engine: &crate::Engine) -> bool {
    engine.hooks().witness.as_ref().is_some_and(|it| it.shadow.load().is_some())
}

impl EngineBuilder {
    /// Writes a record of each decision about a URL or a guarded call. It replaces an earlier recorder.
    pub fn record(self, recorder: Recorder) -> Self {
        self.with_witness(|it| Witness { recorder: Some(recorder), ..it })
    }

    /// Counts and times each such decision through the `metrics` crate.
    #[cfg(feature = "metrics")]
    pub fn metrics(self) -> Self {
        self.with_witness(|it| Witness { has_metrics: true, ..it })
    }

    fn with_witness(mut self, change: impl FnOnce(Witness) -> Witness) -> Self {
        self.hooks.witness = Some(Arc::new(change(
            self.hooks.witness.as_deref().map(Witness::copy).unwrap_or_default(),
        )));
        self
    }
}
