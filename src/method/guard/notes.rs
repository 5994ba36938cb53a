//! What the layer and the code that runs in one request leave for each other.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

#[cfg(feature = "tower")]
use crate::method::access::Refusal;

/// A [`SecurityContext`](super::SecurityContext) shares it with those that are made from it.
#[derive(Clone, Default)]
pub(crate) struct Notes {
    audience: OnceLock<Audience>,
    pub is_of_request: bool,
    /// What ties the records of one request together.
    #[cfg(feature = "policy")]
    pub request_id: OnceLock<Box<str>>,
    /// The method and the path that the layer has granted.
    #[cfg(feature = "axum")]
    pub granted: OnceLock<(http::Method, smallvec::SmallVec<[u8; 64]>)>,
    /// A refusal that a handler turned into a bare status, for the layer to finish the response.
    #[cfg(feature = "tower")]
    pub stripped: OnceLock<Refusal>,
    /// Why nothing more may be sent, though the code that found it could return no error.
    #[cfg(feature = "tower")]
    pub fault: OnceLock<Refusal>,
}

impl Notes {
    pub fn audience(&self) -> Audience {
        *self.audience.get_or_init(|| Audience::new(self.is_of_request))
    }
}

/// Whom a redaction is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Audience {
    /// No other has the same. An address would be used again by the next request.
    serial: u64,
    /// Whether what it sees may not be written outside any scope, where nobody knows the reader.
    pub needs_scope: bool,
}

impl Audience {
    pub fn new(needs_scope: bool) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Self { serial: NEXT.fetch_add(1, Ordering::Relaxed), needs_scope }
    }
}
