//! Shows a decision to the shadow, writes its record and counts it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::judge::{Change, decision_of};
use super::line::{Data, Line, Request, Rest, Shadowed, VERSION, time_text};
use super::shadow::Matter;
use super::values::Values;
use super::witness::Id;
use super::{Recorder, Watch, metrics};
use crate::SecurityContext;
use crate::language::value::{gaps, secrecy};
use crate::language::{Context, Rule};
use crate::method::access::Refusal;
use crate::method::access::checks::Checks;
use crate::policy::question::Decision;

/// What was decided, and about what.
pub(super) struct Ending<'a> {
    pub decision: Decision,
    pub refusal: Option<&'a Refusal>,
    pub stage: &'a str,
    pub rule: Option<&'a str>,
    /// The rule for metrics, which no caller's text reaches.
    pub label: &'a str,
    pub check: &'a str,
    pub kept: Option<&'a [bool]>,
    pub request_id: Option<&'a str>,
}

impl<'a> Ending<'a> {
    pub fn new(stage: &'a str, refusal: Option<&'a Refusal>) -> Self {
        Self {
            decision: decision_of(refusal),
            refusal,
            stage,
            rule: None,
            label: "(none)",
            check: "",
            kept: None,
            request_id: None,
        }
    }

    pub fn of_call(stage: &'a str, checks: &'a Checks, refusal: Option<&'a Refusal>) -> Self {
        let label = checks.site.as_ref().map_or("(guard)", |it| it.name());
        Self { rule: Some(checks.recorded_name()), label, ..Self::new(stage, refusal) }
    }
}

impl Watch<'_> {
    /// Whether the decision may stand. `add` gives the record what is particular to its kind.
    pub(super) fn end<'r, 'q>(
        &self,
        ending: &Ending<'_>,
        matter: Option<Matter<'_>>,
        context: &'q Context<'_>,
        rules: impl Iterator<Item = &'r Rule>,
        request: Request<'q>,
        add: impl FnOnce(&mut Values<'_>, bool, &mut Request<'_>, &mut Rest),
    ) -> bool {
        let (is_grant, time) =
            (ending.decision == Decision::Granted, self.started.map(|it| it.elapsed()));
        let record = |recorder: &Recorder| {
            let (shadow, id) = (self.disagreement(ending, matter, context), Id::next());
            if is_grant && shadow.is_none() && recorder.samples_out(id.1) {
                return true;
            }
            let (settings, masks) = (self.engine.settings(), |name: &str| recorder.masks(name));
            let now = context.shared_reading().map_or_else(
                || settings.clock.read(),
                |it| it.get_or_init(|| settings.clock.read()).clone(),
            );
            let time = now.map(time_text).unwrap_or_default();
            let caller = context.caller.map(|it| it.under(&settings.roles.prefix));
            let mut values = Values::new(rules.filter(|_| recorder.has_values), &masks);
            self.follows_hidden.then(|| values.withhold_inputs());
            let (mut request, mut rest) =
                (request, Rest { needs_schema: self.witness.needs_schema, ..Rest::default() });
            gaps::aside(|| {
                secrecy::watch(|| add(&mut values, recorder.has_values, &mut request, &mut rest))
            });
            let (mut data, _) = secrecy::watch(|| {
                let authentication =
                    caller.as_deref().map(|it| values.caller(it, self.engine.kinds()));
                let mut data = Data { version: 2, authentication, ..Data::default() };
                values.data(context, &mut data);
                data
            });
            if recorder.has_values {
                (data.now, data.stubs) =
                    (Some(time.clone()).filter(|it| !it.is_empty()), values.stubs(context));
            }
            (rest.absent, rest.positions) = (values.absent, values.positions);
            let current = SecurityContext::current();
            let line = Line {
                version: VERSION,
                id: id.text(),
                time,
                request_id: ending
                    .request_id
                    .or_else(|| current.as_ref()?.notes().request_id.get().map(|it| &**it)),
                policy: self.witness.policy.as_deref(),
                decision: ending.decision,
                stage: ending.stage,
                rule: ending.rule,
                check: ending.check,
                code: ending.refusal.and_then(Refusal::error).map(|it| it.code().name()),
                shadow,
                request: Request { context: data, ..request },
                rest,
            };
            recorder.take(&line.to_bytes(), is_grant)
        };
        // It reads properties that the rule may have had no need of, and those are the application's code.
        let stands = self.witness.recorder.as_ref().is_none_or(|it| {
            catch_unwind(AssertUnwindSafe(|| record(it))).unwrap_or_else(|_| it.lose(is_grant))
        });
        let outcome = if stands { ending.decision } else { Decision::Error };
        time.into_iter()
            .for_each(|time| metrics::decided(outcome.name(), ending.stage, ending.label, time));
        stands
    }

    fn disagreement(
        &self,
        ending: &Ending<'_>,
        matter: Option<Matter<'_>>,
        context: &Context<'_>,
    ) -> Option<Shadowed<'_>> {
        let candidate = self.shadow.as_ref()?;
        let judged =
            candidate.judge(&matter?, &context.clone().untranscribed(), self.transcript.as_ref()?);
        let change = Change::of(ending.decision, ending.kept, &judged);
        metrics::shadowed(change.name());
        let (decision, rule, reason) = match judged {
            Ok(verdict) => (Some(verdict.decision), verdict.rule, None),
            Err(reason) => (None, String::new(), Some(reason)),
        };
        (change != Change::Same).then(|| Shadowed {
            policy: &candidate.hash,
            change: change.name(),
            decision,
            rule,
            reason,
        })
    }
}
