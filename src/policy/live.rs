//! The policy in force, and replacing it.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use arc_swap::ArcSwap;

use super::{Diagnostic, LoadError, Policy, Source};
use crate::engine::EngineBuilder;
use crate::guard::Site;

/// The policy in force. Its clones share it, and reading it takes no lock.
///
/// ```
/// use spelguard::Engine;
/// use spelguard::policy::{LivePolicy, Source};
///
/// let open = Source::properties("rules", "/** = IS_AUTHENTICATED_ANONYMOUSLY");
/// let live = LivePolicy::load(Engine::builder(), [open])?;
/// assert!(live.reload_from([Source::properties("rules", "/shop** = ROLE_USER")]).is_err());
/// // The first version is still in force.
/// # Ok::<(), spelguard::policy::LoadError>(())
/// ```
#[derive(Clone)]
pub struct LivePolicy(Arc<Shared>);

struct Shared {
    current: ArcSwap<super::Version>,
    /// Held during a reload, so that a slow one cannot undo a later one. It says whether sites
    /// are verified.
    reloading: Mutex<bool>,
}

impl LivePolicy {
    /// [`Policy::load`], then the policy's own tests.
    ///
    /// # Errors
    ///
    /// The policy does not load, or a test fails.
    pub fn load(
        engine: EngineBuilder,
        sources: impl IntoIterator<Item: Into<Source>>,
    ) -> Result<Self, LoadError> {
        let policy = Policy::load(engine, sources)?;
        approve(&policy, false).map(|()| policy.into())
    }

    /// Also runs [`Engine::verify_sites`](crate::Engine::verify_sites), now and on each reload.
    ///
    /// # Errors
    ///
    /// A function in the program does not fit the policy in force.
    pub fn verifying_sites(self) -> Result<Self, LoadError> {
        let mut verifies = self.0.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        approve(&self.current(), true)?;
        *verifies = true;
        drop(verifies);
        Ok(self)
    }

    /// The version in force. Keep it for a whole request, so that all its checks agree.
    pub fn current(&self) -> Policy {
        Policy(self.0.current.load_full())
    }

    /// Reads the files again, runs their tests, and puts them in force. It blocks meanwhile.
    ///
    /// # Errors
    ///
    /// The new version does not load, or a test fails. The old one stays in force.
    pub fn reload(&self) -> Result<Policy, LoadError> {
        self.replace(None)
    }

    /// [`reload`](Self::reload), from other files or texts.
    ///
    /// # Errors
    ///
    /// As for `reload`.
    pub fn reload_from(
        &self,
        sources: impl IntoIterator<Item: Into<Source>>,
    ) -> Result<Policy, LoadError> {
        self.replace(Some(sources.into_iter().map(Into::into).collect()))
    }

    fn replace(&self, sources: Option<Vec<Source>>) -> Result<Policy, LoadError> {
        let verifies = self.0.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        let old = self.0.current.load_full();
        let new =
            Policy::load(old.builder.clone(), sources.unwrap_or_else(|| old.sources.clone()))?;
        approve(&new, *verifies)?;
        self.0.current.store(Arc::clone(&new.0));
        Ok(new)
    }
}

fn approve(policy: &Policy, verifies_sites: bool) -> Result<(), LoadError> {
    let mut faults = policy.test().failures;
    if verifies_sites {
        let misfits = Site::all().filter_map(|site| site.verify(policy.engine()).err());
        faults.extend(
            misfits.map(|error| Diagnostic::in_file(&policy.document().name, error.to_string())),
        );
    }
    LoadError::unless_none(faults)
}

impl From<Policy> for LivePolicy {
    fn from(policy: Policy) -> Self {
        Self(Arc::new(Shared { current: ArcSwap::new(policy.0), reloading: Mutex::new(false) }))
    }
}

impl fmt::Debug for LivePolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LivePolicy").field(&self.current()).finish()
    }
}
