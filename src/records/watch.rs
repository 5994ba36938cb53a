//! Follows one decision from its start to its record.

use std::borrow::Cow;
use std::sync::Arc;

use super::ending::Ending;
use super::judge::{self, AFTER, BEFORE, Step};
use super::line::{Request, Url};
use super::shadow::Matter;
use super::{Candidate, Witness};
use crate::language::eval::transcript::Transcript;
use crate::language::value::secrecy;
use crate::language::{Authentication, Context, Expose, Filterable, Rule};
use crate::method::access::checks::{Check, Checks};
use crate::method::access::{Refusal, Stage};
use crate::method::guard::invocation::{Invocation, reported};
use crate::policy::question::Decision;
use crate::policy::url::{Gates, NormalPath, UrlTable};
use crate::policy::{Rejection, UrlRequest};
use crate::{Engine, Error};

pub(crate) struct Watch<'e> {
    pub(super) engine: &'e Engine,
    pub(super) witness: &'e Witness,
    pub(super) started: Option<std::time::Instant>,
    pub(super) shadow: Option<Arc<Candidate>>,
    pub(super) transcript: Option<Arc<Transcript>>,
    /// Whether a hidden field was read just before, so that an input may be its very value.
    pub(super) follows_hidden: bool,
}

impl<'e> Watch<'e> {
    #[inline(always)]
    pub fn of(engine: &'e Engine, caller: Option<&Authentication>) -> Option<Self> {
        engine.hooks().witness.as_deref().map(|witness| Self::start(engine, witness, caller))
    }

    #[inline(always)]
    pub fn of_checks(engine: &'e Engine, checks: &[Check], context: &Context<'_>) -> Option<Self> {
        if checks.is_empty() { None } else { Self::of(engine, context.caller) }
    }

    #[inline(never)]
    fn start(engine: &'e Engine, witness: &'e Witness, caller: Option<&Authentication>) -> Self {
        let shadow = witness.shadow.load_full();
        let is_transcribed =
            shadow.is_some() || witness.recorder.as_ref().is_some_and(|it| it.has_values);
        let transcript = is_transcribed.then(|| Arc::new(Transcript::of(caller)));
        let started = witness.has_metrics.then(std::time::Instant::now);
        Self { engine, witness, started, shadow, transcript, follows_hidden: secrecy::peek() }
    }

    /// The context to decide in.
    pub fn context<'c, 'a>(&self, context: &'c Context<'a>) -> Cow<'c, Context<'a>> {
        self.transcript
            .as_ref()
            .map_or(Cow::Borrowed(context), |it| Cow::Owned(context.clone().transcribed(it)))
    }

    #[inline(never)]
    pub fn checked(
        self,
        call: Invocation<'_>,
        checks: &[Check],
        context: &Context<'_>,
        outcome: Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let refusal = outcome.as_ref().err();
        let Some(last) = checks.last() else { return outcome };
        let stage = refusal.map_or(last.stage, Refusal::stage);
        let texts = || Vec::from_iter(checks.iter().map(|it| &*it.text)).join("; ");
        let check = refusal.map_or_else(
            || if checks.len() == 1 { Cow::Borrowed(&*last.text) } else { texts().into() },
            |it| it.explanation().text().into(),
        );
        let (name, steps) =
            (if stage.is_after_call() { AFTER } else { BEFORE }, judge::steps(call.checks));
        let ending =
            Ending { check: &check, ..Ending::of_call(stage.name(), call.checks, refusal) };
        let rules = checks.iter().filter_map(|it| it.rule.as_ref());
        let stands = self.end_step(
            &ending,
            call.checks,
            Step { name, steps: &steps, rows: None },
            rules,
            context,
        );
        self.unless_unrecorded(stands, &call.checks.name, context.caller).and(outcome)
    }

    pub fn sifted(
        self,
        call: Invocation<'_>,
        (stage, rule): (Stage, &Rule),
        context: &Context<'_>,
        collection: &impl Filterable,
        outcome: Result<Vec<bool>, Refusal>,
    ) -> Result<Vec<bool>, Refusal> {
        let (elements, is_hidden) = secrecy::watch(|| {
            Vec::from_iter(self.transcript.iter().flat_map(|_| collection.elements()))
        });
        let rows = Vec::from_iter(elements.iter().map(Expose::to_value));
        let rows = self
            .transcript
            .as_ref()
            .filter(|_| !is_hidden && collection.check_is_collection().is_ok())
            .map(|_| &rows);
        let mut filters = Vec::from_iter(
            judge::filters(call.checks)
                .filter(|it| it.1 == stage && it.2.source() == rule.source()),
        );
        // Two arguments may have the same rule, and a stream has only a copy of its own.
        filters.sort_by_key(|it| std::ptr::eq(it.2, rule));
        let (name, steps) =
            (filters.pop().map(|it| it.0).unwrap_or_default(), judge::steps(call.checks));
        let ending = Ending {
            check: rule.source(),
            kept: outcome.as_deref().ok(),
            ..Ending::of_call(stage.name(), call.checks, outcome.as_ref().err())
        };
        let stands = self.end_step(
            &ending,
            call.checks,
            Step { name: &name, steps: &steps, rows },
            [rule].into_iter(),
            context,
        );
        self.unless_unrecorded(stands, &call.checks.name, context.caller).and(outcome)
    }

    fn end_step<'r>(
        &self,
        ending: &Ending<'_>,
        checks: &Checks,
        step: Step<'_>,
        rules: impl Iterator<Item = &'r Rule>,
        context: &Context<'_>,
    ) -> bool {
        let (name, steps, rows) = (step.name, step.steps, step.rows);
        // A guard that the program has built stays on its engine, whichever policy comes.
        let follows_policy = checks.site.is_some() || checks.are_the_policys;
        let method = checks.policy_name.as_deref().filter(|_| checks.are_the_policys);
        let function = checks.site.as_ref().map_or(&*checks.name, |it| it.path());
        let request = Request {
            method,
            function: Some(function).filter(|_| method.is_none()),
            ..Request::default()
        };
        let matter = follows_policy.then_some(Matter::Call(checks, step));
        self.end(ending, matter, context, rules, request, |values, has_values, _, rest| {
            (rest.step, rest.steps) = (name.into(), steps.into());
            rest.kept = ending.kept.map(|all| {
                all.iter().take(1 << 20).map(|it| if *it { '1' } else { '0' }).collect()
            });
            // A target may be left out or be a position, so the rows may be those of any argument.
            let slots = checks.site.iter().flat_map(|it| it.slots()).map(|it| it.0);
            let names = Vec::from_iter(slots.chain(context.bindings().map(|it| it.name)));
            let sources = name
                .split_once(':')
                .map(|(_, target)| if names.contains(&target) { vec![target] } else { names });
            rest.rows = rows
                .filter(|_| has_values)
                .map(|rows| values.rows(&sources.unwrap_or_default(), rows));
        })
    }

    #[inline(never)]
    pub fn admitted(
        self,
        table: &UrlTable,
        gates: &Gates,
        (sent, path): (&UrlRequest<'_>, &NormalPath<'_>),
        context: &Context<'_>,
        outcome: Result<(), (usize, Refusal)>,
    ) -> Result<(), (usize, Refusal)> {
        let (last, refusal) =
            (gates.len().saturating_sub(1), outcome.as_ref().err().map(|it| &it.1));
        let deciding = table.deciding(gates, outcome.as_ref().err().map(|it| it.0));
        let rule = deciding.map(|it| &*it.written.value);
        let check = deciding.and_then(|it| it.checks.before.first()).map_or("", |it| &it.text);
        let ending = Ending {
            rule,
            label: rule.unwrap_or("(none)"),
            check,
            ..Ending::new(Stage::Url.name(), refusal)
        };
        let rules =
            gates.iter().flat_map(|it| table.rules_of(it)).flat_map(|it| it.checks.rules_before());
        let stands = self.end(
            &ending,
            Some(Matter::Url(sent)),
            context,
            rules,
            of_url(sent),
            |values, _, request, rest| {
                let Some(url) = &mut request.url else { return };
                let masks =
                    |name: &str| self.witness.recorder.as_ref().is_some_and(|it| it.masks(name));
                if let Some(pattern) =
                    self.witness.has_masked_variable.then(|| table.capturing(path, masks)).flatten()
                {
                    // The pattern tells where the request went, and has no value in it.
                    (url.path, rest.masked_path) = (pattern.to_owned().into(), true);
                    values.withhold();
                }
                values.request(sent, url);
            },
        );
        self.unless_unrecorded(stands, rule.unwrap_or_default(), context.caller)
            .map_err(|it| (last, it))
            .and(outcome)
    }

    /// For what no rule decided.
    #[inline(never)]
    pub fn alone(
        self,
        function: &str,
        (stage, check): (Stage, &str),
        caller: Option<&Authentication>,
        outcome: Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        let ending = Ending {
            rule: Some(function),
            check,
            ..Ending::new(stage.name(), outcome.as_ref().err())
        };
        let request = Request { function: Some(function), ..Request::default() };
        let stands =
            self.end(&ending, None, &Context::of(caller), [].into_iter(), request, |_, _, _, _| {});
        self.unless_unrecorded(stands, function, caller).and(outcome)
    }

    fn unless_unrecorded(
        &self,
        stands: bool,
        name: &str,
        caller: Option<&Authentication>,
    ) -> Result<(), Refusal> {
        let error = || {
            Error::eval("the decision could not be recorded").coded(crate::Code::ApplicationFailed)
        };
        if stands {
            Ok(())
        } else {
            Err(reported(Some(self.engine), caller, Refusal::setup(name, error())))
        }
    }
}

/// Without the query, which may hold anything.
fn of_url<'r>(sent: &UrlRequest<'r>) -> Request<'r> {
    let path = sent.target.split(['?', '#', ';']).next().unwrap_or_default().into();
    Request {
        url: Some(Url { method: sent.method, path, ..Url::default() }),
        policy_only: true,
        ..Request::default()
    }
}

/// Records a request that has come to no rule.
#[cold]
pub(crate) fn turned_away(
    engine: &Engine,
    sent: &UrlRequest<'_>,
    request_id: Option<&str>,
    caller: Option<&Authentication>,
    rejection: &Rejection,
) {
    let Some(watch) = Watch::of(engine, caller) else { return };
    let ending = match rejection {
        Rejection::Refused(refusal) => Ending::new(Stage::Authentication.name(), Some(refusal)),
        Rejection::Malformed(_) => {
            Ending { decision: Decision::Rejected, ..Ending::new("firewall", None) }
        }
    };
    watch.end(
        &Ending { request_id, ..ending },
        None,
        &Context::of(caller),
        [].into_iter(),
        of_url(sent),
        |_, _, request, rest| {
            // No pattern has been matched, so any path may be one that has a masked variable.
            if let Some(url) = request.url.as_mut().filter(|_| watch.witness.has_masked_variable) {
                (url.path, rest.masked_path) = ("/**".into(), true);
            }
        },
    );
}
