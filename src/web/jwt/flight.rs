//! A request to the issuer that all who need it wait for.

use std::error::Error;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Instant;

use futures_util::future::{BoxFuture, FutureExt, Shared};

use crate::error::BoxError;

/// Whoever keeps a clone keeps it alive, so it outlives a client that hangs up.
#[derive(Clone)]
pub(super) struct Flight<T> {
    pub started: Instant,
    outcome: Shared<BoxFuture<'static, Result<T, Arc<dyn Error + Send + Sync>>>>,
}

impl<T: Clone + Send + Sync + 'static> Flight<T> {
    pub fn new(work: impl Future<Output = Result<T, BoxError>> + Send + 'static) -> Self {
        // A panic would otherwise be raised again in each request that waits.
        let outcome = AssertUnwindSafe(work).catch_unwind();
        let outcome = outcome.map(|it| {
            it.unwrap_or_else(|_| Err("the request to the issuer panicked".into()))
                .map_err(Arc::from)
        });
        Self { started: Instant::now(), outcome: outcome.boxed().shared() }
    }

    pub async fn outcome(&self) -> Result<T, BoxError> {
        Ok(self.outcome.clone().await?)
    }

    pub fn is(&self, other: &Self) -> bool {
        self.outcome.ptr_eq(&other.outcome)
    }
}
