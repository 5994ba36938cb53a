//! The policy in force, and replacing it.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use arc_swap::ArcSwap;
use spelguard_grammar::Code;

use super::{Diagnostic, Draft, LoadError, Policy, Source, proof};
use crate::engine::EngineBuilder;
use crate::error::BoxError;
use crate::records::{Candidate, metrics};

/// How long a file that was just written must stay the same.
const QUIET: Duration = Duration::from_millis(250);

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
pub struct LivePolicy {
    shared: Arc<Shared>,
    accepts_losses: bool,
    shadow_may_call: bool,
}

struct Shared {
    current: ArcSwap<Draft>,
    /// Held during a reload, so that a slow one cannot undo a later one. It has the
    /// application's own checks.
    reloading: Mutex<Vec<Box<Verify>>>,
}

type Verify = dyn Fn(&Policy) -> Vec<Diagnostic> + Send + Sync;

impl LivePolicy {
    /// Puts the result of [`Policy::load`] in force.
    ///
    /// # Errors
    ///
    /// The policy does not load.
    pub fn load(
        engine: EngineBuilder,
        sources: impl IntoIterator<Item: Into<Source>>,
    ) -> Result<Self, LoadError> {
        Policy::load(engine, sources).map(Self::from)
    }

    /// Also runs [`Engine::verify_sites`](crate::Engine::verify_sites), now and on each reload.
    ///
    /// # Errors
    ///
    /// A function in the program does not fit the policy in force.
    pub fn verifying_sites(self) -> Result<Self, LoadError> {
        self.checked_by(Box::new(|policy| {
            policy.engine().errors_in_sites().into_iter().map(Diagnostic::from).collect()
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
            Vec::from_iter(
                check(policy)
                    .err()
                    .map(|it| Diagnostic::new(Code::ApplicationFailed, it.to_string())),
            )
        }))
    }

    fn checked_by(self, check: Box<Verify>) -> Result<Self, LoadError> {
        let mut checks = self.shared.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        LoadError::unless_none(misfits(&self.current(), &check))?;
        checks.push(check);
        drop(checks);
        Ok(self)
    }

    /// The version in force. Keep it for a whole request, so that all its checks agree.
    pub fn current(&self) -> Policy {
        Policy(self.shared.current.load_full())
    }

    /// The same policy, but a reload through the result may lose invariants or all tests.
    #[must_use]
    pub fn accepting_losses(&self) -> Self {
        Self { accepts_losses: true, ..self.clone() }
    }

    /// Loads the files again, and puts them in force. It blocks meanwhile, and for a quarter of a
    /// second more if a file was just written.
    ///
    /// # Errors
    ///
    /// The new version does not load, or a file is still changing. Or it drops, or gives a weaker rule to, an
    /// invariant, or has no test left, as a file that was cut short does: see
    /// [`accepting_losses`](Self::accepting_losses). The old version stays in force.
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
        let checks = self.shared.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        let old = self.current();
        let new = self.successor(sources.unwrap_or_else(|| old.document.sources.clone()), &checks);
        metrics::tried("spelguard_reloads_total", new.is_ok());
        new.inspect(|new| {
            set_shadow(new, shadow_of(&old));
            self.shared.current.store(Arc::clone(&new.0));
        })
    }

    fn successor(&self, sources: Vec<Source>, checks: &[Box<Verify>]) -> Result<Policy, LoadError> {
        let new = Policy::load((*self.current().builder).clone(), sources)?;
        self.require_fit(&new, checks)?;
        LoadError::unless_none(still_changing(&new)).map(|()| new)
    }

    fn require_fit(&self, new: &Policy, checks: &[Box<Verify>]) -> Result<(), LoadError> {
        let mut faults = Vec::from_iter(checks.iter().flat_map(|check| misfits(new, check)));
        faults.extend(
            (!self.accepts_losses).then(|| losses(&self.current(), new)).into_iter().flatten(),
        );
        LoadError::unless_none(faults)
    }

    /// Lets a candidate decide beside the policy in force, in the place of any earlier candidate. It
    /// changes no response, and each decision on which it disagrees is recorded. It gets the answers
    /// that services gave the policy in force, and calls none. It outlasts a reload.
    ///
    /// # Errors
    ///
    /// The engine has no [recorder](EngineBuilder::record), or a reload would refuse the candidate.
    pub fn shadow(&self, sources: impl IntoIterator<Item: Into<Source>>) -> Result<(), LoadError> {
        let checks = self.shared.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        let current = self.current();
        if current.engine().hooks().witness.as_ref().is_none_or(|it| it.recorder.is_none()) {
            let fault = Diagnostic::new(
                Code::InvalidInput,
                "nothing would record where a shadow disagrees",
            );
            return Err(fault
                .advise("give the engine a recorder, with `EngineBuilder::record`")
                .into());
        }
        let policy = self.successor(sources.into_iter().map(Into::into).collect(), &checks)?;
        set_shadow(&current, Some(Arc::new(Candidate::new(policy, self.shadow_may_call)?)));
        Ok(())
    }

    /// The same policy, but a [`shadow`](Self::shadow) set through the result may call services,
    /// if it needs an answer that the policy in force did not ask for. It never awaits one.
    #[must_use]
    pub fn allowing_calls(&self) -> Self {
        Self { shadow_may_call: true, ..self.clone() }
    }

    /// Puts the very version that is the shadow in force, in one step. Its files are not read again.
    ///
    /// # Errors
    ///
    /// There is no shadow, or it no longer passes the checks of a reload.
    pub fn promote(&self) -> Result<Policy, LoadError> {
        let checks = self.shared.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        let candidate = shadow_of(&self.current())
            .ok_or_else(|| Diagnostic::new(Code::InvalidInput, "there is no shadow to promote"))?;
        self.require_fit(&candidate.policy, &checks)?;
        self.shared.current.store(Arc::clone(&candidate.policy.0));
        Ok(candidate.policy.clone())
    }

    /// Gives up the shadow, if there is one.
    pub fn drop_shadow(&self) {
        let _no_reload = self.shared.reloading.lock().unwrap_or_else(PoisonError::into_inner);
        set_shadow(&self.current(), None);
    }
}

fn shadow_of(policy: &Policy) -> Option<Arc<Candidate>> {
    policy.engine().hooks().witness.as_ref()?.shadow.load_full()
}

fn set_shadow(policy: &Policy, candidate: Option<Arc<Candidate>>) {
    policy.engine().hooks().witness.iter().for_each(|it| it.shadow.store(candidate.clone()));
}

fn misfits(policy: &Policy, check: &Verify) -> Vec<Diagnostic> {
    check(policy).into_iter().map(|it| it.in_file(&policy.document.name())).collect()
}

fn losses(old: &Draft, new: &Draft) -> Vec<Diagnostic> {
    let has_lost_tests = new.document.tests.is_empty() && !old.document.tests.is_empty();
    let invariants = proof::invariants::lost(old, new).map(|it| format!("the invariant `{it}`"));
    let all = invariants.chain(has_lost_tests.then(|| "all the tests".into())).map(|what| {
        let message = format!("this version loses {what} of the running one");
        let advice =
            "the file may be cut short; if it is meant, reload through `accepting_losses()`";
        Diagnostic::new(Code::LostSafeguard, message).advise(advice).in_file(&new.document.name())
    });
    all.collect()
}

fn still_changing(draft: &Draft) -> Vec<Diagnostic> {
    let files = draft.document.sources.iter().zip(&draft.document.files);
    let fresh = Vec::from_iter(files.filter(|(source, _)| source.is_fresh()));
    if !fresh.is_empty() {
        std::thread::sleep(QUIET);
    }
    let changed = fresh.into_iter().filter(|(source, read)| {
        !source.read(source.is_properties).is_ok_and(|now| now.content == read.content)
    });
    let fault = Diagnostic::new(Code::ChangingFile, "the file is still changing");
    let fault = fault.advise("reload again; it is safest to write a copy and rename that");
    changed.map(|(_, read)| fault.clone().in_file(&read.name)).collect()
}

impl From<Policy> for LivePolicy {
    fn from(policy: Policy) -> Self {
        let shared = Shared { current: ArcSwap::new(policy.0), reloading: Mutex::default() };
        Self { shared: Arc::new(shared), accepts_losses: false, shadow_may_call: false }
    }
}

impl fmt::Debug for LivePolicy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LivePolicy").field(&self.current()).finish()
    }
}
