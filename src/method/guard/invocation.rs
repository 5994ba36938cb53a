//! The steps of one guarded call, which attributes, guards and policies all take.

use std::any::Any;
use std::sync::Arc;

use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::language::eval::{Context, Explanation, Filterable, Objection, Progress, Rule};
use crate::language::identity::Authentication;
use crate::method::access::checks::{Check, Checks};
use crate::method::access::{
    Attribute, Ballot, Decision, Hook, Hooks, Refusal, Returned, Stage, Tally, Vote,
};

#[derive(Clone, Copy)]
pub(crate) struct Invocation<'a> {
    pub engine: &'a Engine,
    pub checks: &'a Checks,
}

/// Why a check did not pass.
struct Refused {
    objection: Option<Objection>,
    /// If the voters were polled: their votes, and the error that ended the poll.
    poll: Option<(Box<Tally>, Option<Error>)>,
}

type Outcome = Result<(), Refused>;

impl Refused {
    #[inline]
    fn by_rule(objection: Option<Objection>) -> Outcome {
        objection.map_or(Ok(()), |it| Err(Self { objection: Some(it), poll: None }))
    }

    fn has_failed(&self) -> bool {
        self.objection.as_ref().is_some_and(|it| it.error.is_some())
            || matches!(self.poll, Some((_, Some(_))))
    }
}

/// A rule that failed ends the check, whatever other voters would say.
#[inline]
fn goes_to_voters(check: &Check, objection: Option<&Objection>) -> bool {
    check.is_polled && objection.is_none_or(|objection| objection.error.is_none())
}

impl<'a> Invocation<'a> {
    fn ballot<'b>(self, check: &'b Check, context: &'b Context<'b>, grants: bool) -> Ballot<'b>
    where
        'a: 'b,
    {
        let ballot = self.engine.ballot(&self.checks.name, &check.attributes, context);
        Ballot { rule_grants: check.rule.is_some().then_some(grants), ..ballot }
    }

    #[inline(always)]
    fn decide(
        self,
        check: &Check,
        at: Option<Progress>,
        context: &Context<'_>,
    ) -> Result<(), Refusal> {
        let mut objection = Objection::default();
        let grants = match &check.rule {
            Some(rule) => {
                rule.grants(at.unwrap_or_else(|| rule.start(context)), context, &mut objection)
            }
            None => true,
        };
        if grants && !check.is_polled {
            return Ok(());
        }
        self.settle(check, context, (!grants).then_some(objection))
    }

    #[inline(never)]
    fn settle(
        self,
        check: &Check,
        context: &Context<'_>,
        objection: Option<Objection>,
    ) -> Result<(), Refusal> {
        let outcome = match goes_to_voters(check, objection.as_ref()) {
            true => self.poll(check, context, objection),
            false => Refused::by_rule(objection),
        };
        outcome.map_err(|mut refused| self.refusal(check, context, &mut refused))
    }

    fn poll(self, check: &Check, context: &Context<'_>, objection: Option<Objection>) -> Outcome {
        let (ballot, mut tally) =
            (self.ballot(check, context, objection.is_none()), Tally::default());
        let outcome = self.engine.voting().poll(&ballot, &mut tally);
        self.polled(check, objection, tally, outcome)
    }

    /// `deny_all` stands even if a voter that ignores its attributes has outvoted it.
    fn polled(
        self,
        check: &Check,
        objection: Option<Objection>,
        tally: Tally,
        outcome: Result<bool>,
    ) -> Outcome {
        match check.require_known(self.engine).and(outcome) {
            Ok(true) if !check.attributes.iter().any(Attribute::denies_all) => Ok(()),
            other => Err(Refused { objection, poll: Some((Box::new(tally), other.err())) }),
        }
    }

    async fn decide_async(self, check: &Check, context: &Context<'_>) -> Outcome {
        let mut objection = Objection::default();
        let objection = match &check.rule {
            Some(rule) => (!rule.grants_async(context, &mut objection).await).then_some(objection),
            None => None,
        };
        if !goes_to_voters(check, objection.as_ref()) {
            return Refused::by_rule(objection);
        }
        let (ballot, mut tally) =
            (self.ballot(check, context, objection.is_none()), Tally::default());
        let outcome = self.engine.voting().poll_async(&ballot, &mut tally).await;
        self.polled(check, objection, tally, outcome)
    }

    fn refusal(self, check: &Check, context: &Context<'_>, refused: &mut Refused) -> Refusal {
        let (tally, error) = refused.poll.take().unzip();
        let mut explanation = match (&mut refused.objection, &check.rule, error.flatten()) {
            (Some(objection), Some(rule), None) => objection.explain(rule, context),
            (.., error) => Explanation::of_text(&check.text, error.map_or(Ok(false), Err))
                .about(context.caller),
        };
        if let Some(tally) = tally {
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

    #[cfg(feature = "tracing")]
    #[inline(always)]
    pub fn trace_grant(self, checks: &[Check], caller: Option<&Authentication>) {
        if let [Check { stage, text, .. }] = checks {
            Decision {
                function: &self.checks.name,
                stage: *stage,
                rule: text,
                caller,
                refusal: None,
            }
            .trace();
        }
    }

    /// `first` tells how far the rule of the first check has come, if it has been started.
    pub fn authorize(
        self,
        checks: &[Check],
        mut first: Option<Progress>,
        context: &Context<'_>,
    ) -> Result<(), Refusal> {
        for check in checks {
            let outcome = self.decide(check, first.take(), context);
            self.report(check.stage, &check.text, context.caller, outcome)?;
        }
        Ok(())
    }

    pub async fn authorize_async(
        self,
        checks: &[Check],
        context: &Context<'_>,
    ) -> Result<(), Refusal> {
        for check in checks {
            let outcome = self.decide_async(check, context).await;
            let outcome = outcome.map_err(|mut refused| self.refusal(check, context, &mut refused));
            self.report(check.stage, &check.text, context.caller, outcome)?;
        }
        Ok(())
    }

    /// Whether the checks before the call would pass. Nobody hears of it.
    pub async fn allows(self, context: &Context<'_>) -> Result<bool, Refusal> {
        for check in &self.checks.before {
            match self.decide_async(check, context).await {
                Ok(()) => {}
                Err(mut refused) if refused.has_failed() => {
                    return Err(self.refusal(check, context, &mut refused));
                }
                Err(_) => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Whether a check passes whose rule has given its verdict. Nobody hears of it.
    pub async fn passes(
        self,
        check: &Check,
        context: &Context<'_>,
        rule_grants: bool,
    ) -> Result<bool, Refusal> {
        if !check.is_polled {
            return Ok(rule_grants);
        }
        let (ballot, mut tally) = (self.ballot(check, context, rule_grants), Tally::default());
        let outcome = self.engine.voting().poll_async(&ballot, &mut tally).await;
        match self.polled(check, None, tally, outcome) {
            Err(mut refused) if refused.has_failed() => {
                Err(self.refusal(check, context, &mut refused))
            }
            outcome => Ok(outcome.is_ok()),
        }
    }

    /// The refusal for a check whose rule failed.
    pub fn failure(self, check: &Check, caller: Option<&Authentication>, error: Error) -> Refusal {
        let explanation = Explanation::of_text(&check.text, Err(error));
        Refusal::new(Arc::clone(&self.checks.name), check.stage, caller, explanation)
    }

    fn sifted(
        self,
        stage: Stage,
        rule: &Rule,
        context: &Context<'_>,
        verdicts: Result<Vec<bool>>,
    ) -> Result<Vec<bool>, Refusal> {
        let verdicts = verdicts.map_err(|error| {
            let explanation = Explanation::of_text(rule.source(), Err(error));
            Refusal::new(&*self.checks.name, stage, context.caller, explanation)
        });
        self.report(stage, rule.source(), context.caller, verdicts)
    }

    /// Whether to keep each element.
    pub fn sift(
        self,
        stage: Stage,
        rule: &Rule,
        context: &Context<'_>,
        collection: &impl Filterable,
    ) -> Result<Vec<bool>, Refusal> {
        self.sifted(stage, rule, context, rule.verdicts(context, collection))
    }

    pub async fn sift_async(
        self,
        stage: Stage,
        rule: &Rule,
        context: &Context<'_>,
        collection: &impl Filterable,
    ) -> Result<Vec<bool>, Refusal> {
        let verdicts = Box::pin(rule.verdicts_async(context, collection)).await;
        self.sifted(stage, rule, context, verdicts)
    }

    pub fn run_hooks(
        self,
        context: &Context<'_>,
        result: Option<&mut dyn Any>,
    ) -> Result<(), Refusal> {
        let ballot = self.engine.ballot(&self.checks.name, &self.checks.secured, context);
        let mut result = Returned(result);
        for Hook { name, code, .. } in self.engine.hooks().to_run(&self.checks.secured) {
            let outcome = match code.after(&ballot, &mut result) {
                Ok(Vote::Grant | Vote::Abstain) => Ok(()),
                Ok(Vote::Deny) => Err(Ok(false)),
                Err(source) => Err(Err(Error::host(name, source))),
            };
            let outcome = outcome.map_err(|outcome| {
                let explanation = Explanation::of_text(name, outcome);
                Refusal::new(
                    &*self.checks.name,
                    Stage::AfterInvocation,
                    context.caller,
                    explanation,
                )
            });
            self.report(Stage::AfterInvocation, name, context.caller, outcome)?;
        }
        Ok(())
    }

    /// The caller as the body sees it. Without a caller, run-as gives none either.
    pub fn elevated(self, caller: Option<&Authentication>) -> Option<Authentication> {
        caller.map(|caller| caller.clone().with_authorities(&self.checks.run_as))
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
    let refusal = Refusal::setup(function, error);
    let decision =
        Decision { function, stage: Stage::Setup, rule: "", caller, refusal: Some(&refusal) };
    engine.map_or(&Hooks::default(), Engine::hooks).report(&decision);
    refusal
}
