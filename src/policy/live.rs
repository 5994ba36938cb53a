//! The policy in force, and replacing it.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use arc_swap::ArcSwap;

use super::{Diagnostic, LoadError, Policy, Source};
use crate::engine::EngineBuilder;
use crate::error::BoxError;
use crate::method::guard::Site;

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
    /// Held during a reload, so that a slow one cannot undo a later one. It has the
    /// application's own checks.
    reloading: Mutex<Vec<Box<Verify>>>,
}

type Verify = dyn Fn(&Policy) -> Vec<String> + Send + Sync;

impl LivePolicy {
    /// [`Policy::load`], then the policy's own tests and invariants.
    ///
    /// # Errors
    ///
    /// The policy does not load, a file is empty, a test fails, or an invariant is not proved.
    pub fn load(
        engine: EngineBuilder,
        sources: impl IntoIterator<Item: Into<Source>>,
    ) -> Result<Self, LoadError> {
        let policy = Policy::load(engine, sources)?;
        approve(&policy, &[]).map(|()| policy.into())
    }

    /// Also runs [`Engine::verify_sites`](crate::Engine::verify_sites), now and on each reload.
    ///
    /// # Errors
    ///
    /// A function in the program does not fit the policy in force.
    pub fn verifying_sites(self) -> Result<Self, LoadError> {
        self.checked_by(Box::new(|policy| {
            let each = Site::all().map(|site| site.verify(policy.engine()));
            each.chain([Site::require_list()])
                .filter_map(|it| Some(it.err()?.to_string()))
                .collect()
        }))
    }

    /// Also runs the application's own check, now and on each reload: for instance that a
    /// definition which the code relies on still compiles.
    ///
    /// # Errors
    ///
    /// The policy in force fails it.
    pub fn verifying(
        self,
        check: impl Fn(&Policy) -> Result<(), BoxError> + Send + Sync + 'static,
    ) -> Result<Self, LoadError> {
        self.checked_by(Box::new(move |policy| {
            check(policy).err().iter().map(BoxError::to_string).collect()
        }))
    }

    fn checked_by(self, check: Box<Verify>) -> Result<Self, LoadError> {
        let mut checks = self.0.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        approve(&self.current(), std::slice::from_ref(&check))?;
        checks.push(check);
        drop(checks);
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
    /// The new version does not load, a file is empty, a test fails, or an invariant is not proved.
    /// The old one stays in force.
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
        let checks = self.0.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        let old = self.0.current.load_full();
        let new =
            Policy::load(old.builder.clone(), sources.unwrap_or_else(|| old.sources.clone()))?;
        approve(&new, &checks)?;
        self.0.current.store(Arc::clone(&new.0));
        Ok(new)
    }
}

fn approve(policy: &Policy, checks: &[Box<Verify>]) -> Result<(), LoadError> {
    let document = policy.document();
    // A file is empty while it is being written, and without its rules a wider one could grant.
    let mut faults = document.empty_files.clone();
    faults.extend(policy.test().failures);
    faults.extend(crate::analysis::proof::invariants::faults(policy).cloned());
    let misfits = checks.iter().flat_map(|check| check(policy));
    faults.extend(misfits.map(|message| Diagnostic::in_file(&document.name, message)));
    LoadError::unless_none(faults)
}

impl From<Policy> for LivePolicy {
    /// If an invariant is broken or unknown, that is logged, and every request is refused until a
    /// reload mends it.
    fn from(policy: Policy) -> Self {
        if let Err(fault) = policy.engine().require_usable() {
            crate::trace::error(format_args!("{fault}"));
        }
        Self(Arc::new(Shared { current: ArcSwap::new(policy.0), reloading: Mutex::default() }))
    }
}

impl fmt::Debug for LivePolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LivePolicy").field(&self.current()).finish()
    }
}
