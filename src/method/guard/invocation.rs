//! The steps of one guarded call, which attributes, guards and policies all take.

use std::any::Any;
use std::sync::Arc;

use super::scope::{Scope, SecurityContext};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::language::eval::without_waiting;
use crate::language::{Authentication, Context, Explanation, Filterable, Objection, Rule};
use crate::method::access::checks::{Check, Checks};
use crate::method::access::{
    Decision, Hook, Hooks, Jsr250Voter, Refusal, Returned, Stage, Tally, Vote, Voter,
};
#[cfg(feature = "policy")]
use crate::records::Watch;

#[derive(Clone, Copy)]
pub(crate) struct Invocation<'a> {
    pub engine: &'a Engine,
    pub checks: &'a Checks,
}

/// Why a check did not pass.
struct Refused {
    objection: Option<Objection>,
    /// If the voters were polled: their votes, and the error that ended the poll.
    tally: Option<Box<Tally>>,
    error: Option<Error>,
}

impl Refused {
    fn by(objection: Objection) -> Self {
        Self { objection: Some(objection), tally: None, error: None }
    }
}

fn has_failed(objection: Option<&Objection>) -> bool {
    objection.is_some_and(|it| it.error.is_some())
}

/// Why the check's rule does not grant, if it has one that does not.
pub(super) async fn objection(check: &Check, context: &Context<'_>) -> Option<Objection> {
    let mut objection = Objection::default();
    (!check.rule.as_ref()?.grants_async(context, &mut objection).await).then_some(objection)
}

impl Invocation<'_> {
    /// The rest of a check whose rule has run. One that failed ends it, whatever voters would say.
    async fn poll(
        self,
        check: &Check,
        context: &Context<'_>,
        objection: Option<Objection>,
        may_wait: bool,
    ) -> Option<Refused> {
        if !check.is_polled || has_failed(objection.as_ref()) {
            return objection.map(Refused::by);
        }
        let mut ballot = self.engine.ballot(&self.checks.name, &check.attributes, context);
        ballot.rule_grants = check.rule.is_some().then_some(objection.is_none());
        let mut tally = Tally::default();
        let outcome = self.engine.voting().take_votes(&ballot, &mut tally, may_wait).await;
        // What is written on the function stands, even if a voter has outvoted it.
        let says_no = || objection.is_some() || matches!(Jsr250Voter.vote(&ballot), Ok(Vote::Deny));
        match check.require_known(self.engine).and(outcome) {
            Ok(true) if !says_no() => None,
            other => Some(Refused { objection, tally: Some(tally.into()), error: other.err() }),
        }
    }

    fn refusal(self, check: &Check, context: &Context<'_>, refused: Refused) -> Refusal {
        let mut explanation = match (refused.objection, &check.rule, refused.error) {
            (Some(mut objection), Some(rule), None) => objection.explain(rule, context),
            (.., error) => Explanation::of_text(&check.text, error.map_or(Ok(false), Err))
                .about(context.caller),
        };
        if let Some(tally) = refused.tally {
            explanation = explanation.with_votes(tally.in_words());
        }
        Refusal::new(Arc::clone(&self.checks.name), check.stage, context.caller, explanation)
    }

    #[inline(always)]
    pub fn report<T>(
        self,
        stage: Stage,
        rule: &str,
        caller: Option<&Authentication>,
        outcome: Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        let (function, refusal) = (&*self.checks.name, outcome.as_ref().err());
        self.engine.hooks().report(&Decision { function, stage, rule, caller, refusal });
        outcome
    }

    #[inline]
    pub fn authorize(self, checks: &[Check], context: &Context<'_>) -> Result<(), Refusal> {
        #[cfg(feature = "policy")]
        if let Some(watch) = Watch::of_checks(self.engine, checks, context) {
            let context = watch.context(context);
            return watch.checked(
                self,
                checks,
                &context,
                self.authorize_unwatched(checks, &context),
            );
        }
        self.authorize_unwatched(checks, context)
    }

    pub fn authorize_unwatched(
        self,
        checks: &[Check],
        context: &Context<'_>,
    ) -> Result<(), Refusal> {
        for check in checks {
            let mut objection = Objection::default();
            let grants =
                check.rule.as_ref().is_none_or(|rule| rule.grants(context, &mut objection));
            let refused = match (!grants).then_some(objection) {
                objection if check.is_polled => {
                    without_waiting(self.poll(check, context, objection, false))
                }
                objection => objection.map(Refused::by),
            };
            self.conclude(check, context, refused)?;
        }
        Ok(())
    }

    /// Ends a check that has no voters, and whose rule has objected.
    #[inline(never)]
    pub fn object(
        self,
        check: &Check,
        context: &Context<'_>,
        objection: Objection,
    ) -> Result<(), Refusal> {
        self.conclude(check, context, Some(Refused::by(objection)))
    }

    pub async fn authorize_async(
        self,
        checks: &[Check],
        context: &Context<'_>,
    ) -> Result<(), Refusal> {
        #[cfg(feature = "policy")]
        if let Some(watch) = Watch::of_checks(self.engine, checks, context) {
            return Box::pin(async move {
                let context = watch.context(context);
                let outcome = self.authorize_unwatched_async(checks, &context).await;
                watch.checked(self, checks, &context, outcome)
            })
            .await;
        }
        self.authorize_unwatched_async(checks, context).await
    }

    pub async fn authorize_unwatched_async(
        self,
        checks: &[Check],
        context: &Context<'_>,
    ) -> Result<(), Refusal> {
        for check in checks {
            let refused = self.poll(check, context, objection(check, context).await, true).await;
            self.conclude(check, context, refused)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn conclude(
        self,
        check: &Check,
        context: &Context<'_>,
        refused: Option<Refused>,
    ) -> Result<(), Refusal> {
        #[cfg(feature = "policy")]
        if self.engine.hooks().are_assumed {
            crate::records::note_trial(self, check, context);
        }
        let outcome = refused.map_or(Ok(()), |it| Err(self.refusal(check, context, it)));
        self.report(check.stage, &check.text, context.caller, outcome)
    }

    /// Whether a check passes whose rule has run. No audit hook hears of it.
    pub async fn passes(
        self,
        check: &Check,
        context: &Context<'_>,
        objection: Option<Objection>,
    ) -> Result<bool, Refusal> {
        match self.poll(check, context, objection, true).await {
            Some(it) if it.error.is_some() || has_failed(it.objection.as_ref()) => {
                Err(self.refusal(check, context, it).logged())
            }
            refused => Ok(refused.is_none()),
        }
    }

    /// A refusal without clauses to explain it: a failure or, with no error, a denial.
    pub fn refuse(
        self,
        stage: Stage,
        rule: &str,
        caller: Option<&Authentication>,
        error: Option<Error>,
    ) -> Refusal {
        let explanation = Explanation::of_text(rule, error.map_or(Ok(false), Err));
        Refusal::new(Arc::clone(&self.checks.name), stage, caller, explanation)
    }

    /// Reports what a filter gave.
    fn sifted(
        self,
        stage: Stage,
        rule: &Rule,
        caller: Option<&Authentication>,
        verdicts: Result<Vec<bool>>,
    ) -> Result<Vec<bool>, Refusal> {
        let verdicts = verdicts.map_err(|it| self.refuse(stage, rule.source(), caller, Some(it)));
        self.report(stage, rule.source(), caller, verdicts)
    }

    /// Whether to keep each element.
    pub async fn sift(
        self,
        stage: Stage,
        rule: &Rule,
        context: &Context<'_>,
        collection: &impl Filterable,
    ) -> Result<Vec<bool>, Refusal> {
        #[cfg(feature = "policy")]
        if let Some(watch) = Watch::of(self.engine, context.caller) {
            let context = Box::new(watch.context(context));
            let verdicts = Box::pin(rule.verdicts_async(&context, collection)).await;
            let verdicts = self.sifted(stage, rule, context.caller, verdicts);
            return watch.sifted(self, (stage, rule), &context, collection, verdicts);
        }
        let verdicts = Box::pin(rule.verdicts_async(context, collection)).await;
        #[cfg(feature = "policy")]
        crate::records::note_rows(self, rule, context, collection);
        self.sifted(stage, rule, context.caller, verdicts)
    }

    /// [`sift`](Self::sift), for a rule that awaits nothing.
    pub fn sift_now(
        self,
        stage: Stage,
        rule: &Rule,
        context: &Context<'_>,
        collection: &impl Filterable,
    ) -> Result<Vec<bool>, Refusal> {
        if self.engine.hooks().are_watched() && !rule.is_async() {
            return without_waiting(self.sift(stage, rule, context, collection));
        }
        self.sifted(stage, rule, context.caller, rule.verdicts(context, collection))
    }

    /// Reports and records what no rule of its own decided.
    pub fn report_alone(
        self,
        stage: Stage,
        rule: &str,
        caller: Option<&Authentication>,
        outcome: Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let outcome = self.report(stage, rule, caller, outcome);
        #[cfg(feature = "policy")]
        if let Some(watch) = Watch::of(self.engine, caller) {
            return watch.alone(&self.checks.name, (stage, rule), caller, outcome);
        }
        outcome
    }

    pub fn run_hooks(
        self,
        context: &Context<'_>,
        result: Option<&mut dyn Any>,
    ) -> Result<(), Refusal> {
        let ballot = self.engine.ballot(&self.checks.name, &self.checks.secured, context);
        let (mut result, stage, caller) =
            (Returned(result), Stage::AfterInvocation, context.caller);
        for Hook { name, code, .. } in self.engine.hooks().to_run(&self.checks.secured) {
            let outcome = match code.after(&ballot, &mut result).map_err(|it| Error::host(name, it))
            {
                Ok(Vote::Grant | Vote::Abstain) => Ok(()),
                other => Err(self.refuse(stage, name, caller, other.err())),
            };
            self.report_alone(stage, name, caller, outcome)?;
        }
        Ok(())
    }

    /// The scope of a body with run-as. Without a caller, that gives none either.
    pub(super) fn elevated(self, security: SecurityContext) -> Scope {
        Scope::of(security.with_authorities(&self.checks.run_as))
    }

    /// Fails at once, so that no body runs whose result cannot be checked.
    #[inline]
    pub fn require_sync(self, caller: Option<&Authentication>) -> Result<(), Refusal> {
        self.checks.awaits.as_ref().map_or(Ok(()), |error| Err(self.mistake(caller, error.clone())))
    }

    #[cold]
    pub fn mistake(self, caller: Option<&Authentication>, error: Error) -> Refusal {
        mistake(Some(self.engine), &self.checks.name, caller, error)
    }
}

/// Reports a mistake in the program, for which no check can be made.
#[cold]
pub(crate) fn mistake(
    engine: Option<&Engine>,
    function: &str,
    caller: Option<&Authentication>,
    error: Error,
) -> Refusal {
    let refusal = reported(engine, caller, Refusal::setup(function, error));
    #[cfg(feature = "policy")]
    if let Some(watch) = engine.and_then(|it| Watch::of(it, caller)) {
        drop(watch.alone(function, (Stage::Setup, ""), caller, Err(refusal.clone())));
    }
    refusal
}

/// Reports a refusal that comes before any rule.
pub(crate) fn reported(
    engine: Option<&Engine>,
    caller: Option<&Authentication>,
    refusal: Refusal,
) -> Refusal {
    let (function, stage) = (refusal.function(), refusal.stage());
    let decision = Decision { function, stage, rule: "", caller, refusal: Some(&refusal) };
    engine.map_or(&Hooks::default(), Engine::hooks).report(&decision);
    refusal
}
