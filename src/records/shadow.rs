//! A policy that decides beside the one in force, and changes nothing.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::judge::{self, Judged, Step};
use super::witness::hash_of;
use crate::Code;
use crate::language::Context;
use crate::language::eval::transcript::Transcript;
use crate::language::value::{gaps, secrecy};
use crate::method::access::checks::Checks;
use crate::method::guard::invocation::Invocation;
use crate::policy::simulator::Simulator;
use crate::policy::{Draft, LoadError, Policy, UrlRequest};

pub(crate) struct Candidate {
    pub policy: Policy,
    pub(super) hash: String,
    /// Its services only repeat what they told the policy in force.
    on_answers: Simulator,
    /// The same with the real services, if it may call them.
    calling: Option<Draft>,
}

/// What the policy in force has just decided.
pub(super) enum Matter<'m> {
    Url(&'m UrlRequest<'m>),
    Call(&'m Checks, Step<'m>),
}

impl Candidate {
    pub fn new(policy: Policy, may_call: bool) -> Result<Self, LoadError> {
        let mut muted = (*policy.builder).clone();
        muted.hooks.mute();
        let calling =
            may_call.then(|| Draft::compile(Arc::clone(&policy.document), muted)).transpose()?;
        let on_answers = Simulator::of(&policy, crate::Schema::new())?;
        Ok(Self { hash: hash_of(&policy.document), policy, on_answers, calling })
    }

    pub(super) fn judge(
        &self,
        matter: &Matter<'_>,
        context: &Context<'_>,
        answers: &Arc<Transcript>,
    ) -> Judged {
        let work = || {
            let (judged, gaps) = gaps::watch(|| {
                answers.in_force(|| under(self.on_answers.draft(), matter, context))
            });
            // Whatever else is missing is missing from the request itself.
            let Some(gap) = gaps.iter().find(|it| it.starts_with("answer:") || *it == "value:")
            else {
                return judged;
            };
            self.calling
                .as_ref()
                .map_or_else(|| Err(judge::lack_of(gap)), |it| under(it, matter, context))
        };
        // It runs the application's code on paths that the policy in force may never take.
        let (judged, _) = secrecy::watch(|| catch_unwind(AssertUnwindSafe(work)));
        judged.unwrap_or_else(|_| Err("application code panicked".into()))
    }
}

fn under(draft: &Draft, matter: &Matter<'_>, context: &Context<'_>) -> Judged {
    let (checks, step) = match matter {
        Matter::Url(sent) => return judge::url(draft, sent, context),
        Matter::Call(checks, step) => (checks, step),
    };
    let engine = draft.engine();
    let new = match (&checks.site, &checks.policy_name) {
        (Some(site), _) => site.bound(engine).map(|it| Arc::clone(&it.checks)),
        (None, name) => draft.guard(name.as_deref().unwrap_or_default()).map(|it| it.checks),
    };
    let new = new.map_err(|it| it.message().to_owned())?;
    let verdict = judge::call(Invocation { engine, checks: &new }, step, context)?;
    // After the body, a call has only the arguments that the policy in force has asked it to keep.
    verdict
        .if_founded(&[Code::UnknownVariable])
        .map_err(|_| "the call has not kept an argument that the rule reads".into())
}
