//! Decides one step of a call or a request again, under other rules.

use crate::language::eval::without_waiting;
use crate::language::value::gaps::UNRECORDED;
use crate::language::{Context, Rule, Value};
use crate::method::access::checks::Checks;
use crate::method::access::{Refusal, Stage};
use crate::method::guard::invocation::Invocation;
use crate::policy::question::Decision;
use crate::policy::url::NormalPath;
use crate::policy::{Draft, UrlRequest};
use crate::{Code, Error, RefusalKind};

pub(super) const BEFORE: &str = "pre_authorize";
pub(super) const AFTER: &str = "post_authorize";
/// Starts the name of a step whose effect lies in the application's code.
const CODE: &str = "code:";
pub(super) const RESULT: &str = "post_filter";

/// How a step ended.
#[derive(Clone)]
pub(super) struct Verdict {
    pub decision: Decision,
    /// For a filter, whether it kept each row.
    pub kept: Option<Vec<bool>>,
    pub error: Option<Error>,
    pub rule: String,
    /// The text of the check that refused.
    pub check: String,
}

/// Or why it is not known.
pub(super) type Judged = Result<Verdict, String>;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Change {
    Gain,
    Loss,
    Unknown,
    Same,
}

impl Change {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gain => "gain",
            Self::Loss => "loss",
            Self::Unknown => "unknown",
            Self::Same => "same",
        }
    }

    /// A filter that keeps one row more has a gain, whatever else it drops.
    pub fn of(decision: Decision, kept: Option<&[bool]>, new: &Judged) -> Self {
        let Ok(new) = new else { return Self::Unknown };
        let rows = || kept.into_iter().flatten().zip(new.kept.iter().flatten());
        match (decision == Decision::Granted, new.decision == Decision::Granted) {
            (false, true) => Self::Gain,
            (true, false) => Self::Loss,
            _ if rows().any(|(old, new)| new > old) => Self::Gain,
            _ if rows().any(|(old, new)| new < old) => Self::Loss,
            _ => Self::Same,
        }
    }
}

pub(crate) fn decision_of(refusal: Option<&Refusal>) -> Decision {
    match refusal.map(Refusal::kind) {
        None => Decision::Granted,
        Some(RefusalKind::Unauthenticated) => Decision::Unauthenticated,
        Some(RefusalKind::Denied) => Decision::Denied,
        Some(RefusalKind::Failed | RefusalKind::Malformed) => Decision::Error,
    }
}

impl Verdict {
    pub fn of(rule: &str, refusal: Option<&Refusal>) -> Self {
        Self {
            decision: decision_of(refusal),
            kept: None,
            error: refusal.and_then(Refusal::error).cloned(),
            rule: rule.into(),
            check: refusal.map(|it| it.explanation().text().into()).unwrap_or_default(),
        }
    }

    /// Unless it failed for want of something that the first decision had no need of.
    pub fn if_founded(self, lacks: &[Code]) -> Judged {
        let Some(error) = &self.error else { return Ok(self) };
        let causes = std::iter::successors(Some(error as &dyn std::error::Error), |it| it.source());
        let is_unrecorded = causes.into_iter().any(|it| it.to_string().contains(UNRECORDED));
        if is_unrecorded || lacks.contains(&error.code()) {
            Err(error.message().to_owned())
        } else {
            Ok(self)
        }
    }
}

/// The name of the step that filters an argument.
fn of_argument(target: Option<&str>) -> String {
    format!("pre_filter:{}", target.unwrap_or_default())
}

/// The filters of a call, each under the name of its step.
pub(super) fn filters(checks: &Checks) -> impl Iterator<Item = (String, Stage, &Rule)> {
    let before = checks
        .pre_filters
        .iter()
        .map(|it| (of_argument(it.target.as_deref()), Stage::PreFilter, &it.rule));
    before.chain(checks.post_filter.iter().map(|it| (RESULT.into(), Stage::PostFilter, it)))
}

pub(super) fn steps(checks: &Checks) -> Vec<String> {
    let polls = [(BEFORE, &checks.before), (AFTER, &checks.after)]
        .into_iter()
        .filter(|it| !it.1.is_empty());
    let hooks = checks.secured.iter().filter(|it| it.is_for_hook()).map(|it| format!("{CODE}{it}"));
    let in_code = hooks.chain(checks.run_as.iter().map(|it| format!("{CODE}run_as {it}")));
    filters(checks).map(|it| it.0).chain(polls.map(|it| it.0.into())).chain(in_code).collect()
}

/// One step of a call, as it was first taken.
pub(super) struct Step<'s> {
    pub name: &'s str,
    /// All that the call had then.
    pub steps: &'s [String],
    pub rows: Option<&'s Vec<Value<'s>>>,
}

pub(super) fn call(invocation: Invocation<'_>, step: &Step<'_>, context: &Context<'_>) -> Judged {
    let checks = invocation.checks;
    if let Some(error) = &checks.awaits {
        return Err(error.message().into());
    }
    let rule_name = checks.recorded_name();
    let verdict = match (step.name, filters(checks).find(|it| it.0 == step.name), step.rows) {
        (BEFORE | AFTER, ..) => {
            let own = if step.name == BEFORE { &checks.before } else { &checks.after };
            Verdict::of(rule_name, invocation.authorize(own, context).err().as_ref())
        }
        (_, Some((_, stage, rule)), Some(rows)) => {
            let kept = without_waiting(invocation.sift(stage, rule, context, rows));
            Verdict { kept: kept.clone().ok(), ..Verdict::of(rule_name, kept.err().as_ref()) }
        }
        (_, None, Some(rows)) => {
            Verdict { kept: Some(vec![true; rows.len()]), ..Verdict::of(rule_name, None) }
        }
        (.., None) => return Err("the record lacks the rows".into()),
    };
    // No record will come of a new step, so this one answers for it.
    let now = steps(checks);
    let dropped = step.steps.iter().find(|it| it.starts_with(CODE) && !now.contains(it));
    let changed = now.iter().find(|it| !step.steps.contains(it)).or(dropped);
    if let Some(name) = changed.filter(|_| verdict.decision == Decision::Granted) {
        let name = name.trim_start_matches(CODE);
        return Err(format!(
            "the call has gained or lost the step `{name}`, whose effect is not known"
        ));
    }
    Ok(verdict)
}

pub(super) fn url(draft: &Draft, sent: &UrlRequest<'_>, context: &Context<'_>) -> Judged {
    let table = draft.urls();
    let rejected = || Ok(Verdict { decision: Decision::Rejected, ..Verdict::of("", None) });
    let Ok(path) = NormalPath::new(&table.firewall, sent.method, sent.target) else {
        return rejected();
    };
    let gates = table.gates(&path);
    if let Some(error) =
        gates.iter().flat_map(|it| table.rules_of(it)).find_map(|it| it.checks.awaits.as_ref())
    {
        return Err(error.message().into());
    }
    let outcome = without_waiting(table.check(draft.engine(), &gates, (sent, &path), context));
    // The layer asks this, and `check_url` does not.
    if let (Ok(()), Err(error)) = (&outcome, table.check_spelling(&gates, &path)) {
        return Err(error.message().into());
    }
    let deciding = table.deciding(&gates, outcome.as_ref().err().map(|it| it.0));
    let rule = deciding.map_or("", |it| &it.written.value);
    Ok(Verdict::of(rule, outcome.as_ref().err().map(|it| &it.1)))
}

/// Words for a gap.
pub(super) fn lack_of(gap: &str) -> String {
    match gap.split_once(':').unwrap_or(("value", gap)) {
        ("answer", name) => format!("the answer of `{name}` is not known"),
        ("zone", _) => "the program's time zone is not known".into(),
        ("voters", _) => "the votes of the program's voters are not known".into(),
        ("ip", _) => "the record lacks the client's address".into(),
        ("value", "") => "the record has only a part of a value".into(),
        ("value", name) => format!("the record lacks `{name}`"),
        ("query", name) if !name.is_empty() => {
            format!("the record lacks the query parameter `{name}`")
        }
        (kind, "") => format!("the record lacks some of the {kind} values"),
        (kind, name) => format!("the record lacks the {kind} `{name}`"),
    }
}
