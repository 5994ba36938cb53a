//! Decides records again, and never guesses at what they lack.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde::Deserialize;
use serde_json::Value as Json;

use super::judge::{self, Change, Judged, Step, Verdict};
use super::line::VERSION;
use super::summary::{Key, Summary};
use crate::Code;
use crate::engine::fixture::{Fixture, Version};
use crate::language::eval::coverage::Coverage;
use crate::language::eval::excerpt::unrecorded;
use crate::language::eval::transcript::Transcript;
use crate::language::value::gaps;
use crate::language::{Context, Instant, Origin, View};
use crate::method::access::checks::Checks;
use crate::method::guard::invocation::Invocation;
use crate::policy::question::{Decision, Question};
use crate::policy::simulator::Simulator;
use crate::policy::simulator::outcome::{Outcome, Stop};

/// Records may name any number of methods.
const MOST_COMPILED: usize = 10_000;

/// A record as it is read. A key that is not known here is for people, or for a later release.
#[derive(Deserialize)]
struct Record {
    #[serde(rename = "version", deserialize_with = "known_version")]
    _version: (),
    time: Option<String>,
    decision: Decision,
    /// Without one, the record is of a whole request, as `decide` takes it.
    stage: Option<String>,
    rule: Option<String>,
    check: Option<String>,
    code: Option<String>,
    policy: Option<String>,
    request: Question,
    step: Option<String>,
    #[serde(default)]
    steps: Vec<String>,
    rows: Option<Vec<Json>>,
    kept: Option<String>,
    #[serde(default)]
    positions: BTreeMap<String, u32>,
    #[serde(default)]
    absent: Vec<String>,
    #[serde(default)]
    needs_schema: bool,
    #[serde(default)]
    masked_path: bool,
}

fn known_version<'d, D: serde::Deserializer<'d>>(from: D) -> Result<(), D::Error> {
    let is_known = u32::deserialize(from)? == VERSION;
    is_known
        .then_some(())
        .ok_or_else(|| serde::de::Error::custom("this release reads only records of `version` 1"))
}

/// A policy, and what has been found so far by deciding records under it.
pub struct Replay<'s> {
    simulator: &'s Simulator,
    has_schema: bool,
    hash: String,
    compiled: HashMap<(bool, String), Arc<Checks>>,
    coverage: Coverage,
    summary: Summary,
}

impl<'s> Replay<'s> {
    /// `has_schema` says whether the simulator was given one.
    pub fn new(simulator: &'s Simulator, has_schema: bool) -> Self {
        Self {
            simulator,
            has_schema,
            hash: super::witness::hash_of(simulator.draft().document()),
            compiled: HashMap::new(),
            coverage: Coverage::default(),
            summary: Summary::default(),
        }
    }

    /// Takes one line, unless it is no record.
    pub fn take(&mut self, line: &[u8]) -> Result<(), serde_json::Error> {
        let mut record: Record = serde_json::from_slice(line)?;
        let mut coverage = std::mem::take(&mut self.coverage);
        let judged = coverage.gathering(|| self.judge(&mut record));
        self.coverage = coverage;
        let kept = record.kept.as_ref().map(|it| Vec::from_iter(it.bytes().map(|it| it == b'1')));
        let change = Change::of(record.decision, kept.as_deref(), &judged);
        let prefix = &self.simulator.draft().engine().settings().roles.prefix;
        let key = || {
            let caller = record.request.context.as_ref().and_then(|it| it.authentication.as_ref());
            let mut roles = Vec::from_iter(
                caller
                    .iter()
                    .flat_map(|it| it.authorities())
                    .filter(|it| it.starts_with(prefix))
                    .map(String::from),
            );
            roles.sort();
            let (rule, reason) = match &judged {
                Ok(new) if !new.rule.is_empty() => (Some(new.rule.clone()), None),
                other => (None, other.as_ref().err().cloned()),
            };
            Key { change, rule, was: record.rule.clone(), roles, reason }
        };
        self.summary.count(change, key, line, judged.as_ref().ok().map(|it| it.decision));
        Ok(())
    }

    /// All that was found.
    pub fn finish(self) -> Summary {
        Summary {
            uncovered: super::uncovered(self.simulator.draft(), &self.coverage, true),
            ..self.summary
        }
    }

    fn judge(&mut self, record: &mut Record) -> Judged {
        let unchanged = Verdict { decision: record.decision, ..Verdict::of("", None) };
        match record.stage.as_deref() {
            // These are the application's own verdicts. A hook that is dropped shows in the call's other records.
            Some("authentication" | "after_invocation") => return Ok(unchanged),
            Some("setup" | "redact") => {
                return Err("the program failed before any rule of the policy".into());
            }
            _ if record.masked_path => return Err("the path is masked".into()),
            _ if record.needs_schema && !self.has_schema => {
                return Err("the program has settings in code, so `--schema` is needed".into());
            }
            _ if record.code.as_deref() == Some(Code::WrongPrincipal.name()) => {
                return Err("the principal was not of the declared type".into());
            }
            _ => {}
        }
        let (is_whole, data) =
            (record.stage.is_none(), record.request.context.get_or_insert_default());
        let answers = Arc::new(Transcript::of(data.authentication.as_ref()));
        self.summary.has_tried_a_rule = true;
        data.now = data.now.or_else(|| Instant::of(View::of_text(record.time.as_deref()?)));
        data.stubs.iter().for_each(|it| it.add_to(&answers));
        mark_missing_roots(data, &record.absent);
        if data.now.is_none() {
            return Err("the record lacks its time".into());
        }
        let (judged, gaps) = gaps::watch(|| answers.in_force(|| self.decide(record)));
        let has_zone = self.simulator.application().program.zone != [0; 2];
        let is_harmless = |gap: &str| {
            let kind = gap.split_inclusive(':').next().unwrap_or_default();
            record.absent.iter().any(|it| it == gap || it == kind) || kind == "zone:" && !has_zone
        };
        if let Some(gap) = gaps.iter().find(|it| !is_harmless(it)) {
            return Err(judge::lack_of(gap));
        }
        let verdict = judged?;
        if record.decision == Decision::Rejected && verdict.decision != Decision::Rejected {
            return Err("the request was rejected before its caller was known".into());
        }
        let is_same_rule = record.policy.as_ref() == Some(&self.hash)
            && record.check.as_ref() == Some(&verdict.check);
        let code = verdict.error.as_ref().map(|it| it.code().name());
        verdict.if_founded(match is_whole {
            // The very rule has failed so before, when nothing was missing.
            _ if is_same_rule && code == record.code.as_deref() => &[],
            true => &[
                Code::UnknownVariable,
                Code::AmbiguousName,
                Code::UnknownProperty,
                Code::NoCaller,
                Code::InvalidInput,
            ],
            false => &[Code::UnknownVariable, Code::AmbiguousName],
        })
    }

    fn decide(&mut self, record: &Record) -> Judged {
        let (question, none) = (&record.request, Fixture::default());
        let data = question.context.as_ref().unwrap_or(&none);
        let draft = self.simulator.draft();
        match (&question.url, &record.step) {
            (Some(url), _) if record.stage.is_some() => judge::url(
                draft,
                &url.request().map_err(|it| it.message().to_owned())?,
                &data.context(),
            ),
            (None, Some(name)) => {
                let checks = self.checks(question)?;
                let rows = record
                    .rows
                    .as_ref()
                    .map(|all| Vec::from_iter(all.iter().map(|it| data.version.value(it))));
                let step = Step { name, steps: &record.steps, rows: rows.as_ref() };
                judge::call(
                    Invocation { engine: draft.engine(), checks: &checks },
                    &step,
                    &context(data, &record.positions),
                )
            }
            _ => whole(&self.simulator.outcome(question)),
        }
    }

    fn checks(&mut self, question: &Question) -> Result<Arc<Checks>, String> {
        let key = (
            question.method.is_some(),
            question.method.clone().or(question.function.clone()).unwrap_or_default(),
        );
        if let Some(known) = self.compiled.get(&key) {
            return Ok(Arc::clone(known));
        }
        let draft = self.simulator.draft();
        let checks = match &key {
            (true, name) => draft.guard(name).map(|it| it.checks),
            (false, name) => self
                .simulator
                .function_named(name)
                .and_then(|(name, it)| it.compile(draft.engine(), name))
                .map(Arc::new),
        };
        let checks = checks.map_err(|it| {
            it.message().to_owned() + if self.has_schema { "" } else { " without `--schema`" }
        })?;
        if self.compiled.len() >= MOST_COMPILED {
            self.compiled.clear();
        }
        Ok(Arc::clone(self.compiled.entry(key).or_insert(checks)))
    }
}

/// In a context, a root that is left out is null. In a record, it is not known.
fn mark_missing_roots(data: &mut Fixture, absent: &[String]) {
    let is_plain = |it| Version::Second.is_plain(it);
    let named = data.args.values().chain(data.variables.values());
    if data.version == Version::Second
        || named.chain([&data.return_object, &data.this]).all(is_plain)
    {
        data.version = Version::Second;
        for (name, root) in
            [("value:returnObject", &mut data.return_object), ("value:this", &mut data.this)]
        {
            if root.is_null() && !absent.iter().any(|it| it == name) {
                *root = unrecorded();
            }
        }
    }
}

/// A record has only some of the arguments, so their order says nothing of their positions.
fn context<'a>(data: &'a Fixture, positions: &BTreeMap<String, u32>) -> Context<'a> {
    let mut context = data.context_without_args();
    for (name, json) in &data.args {
        context.bind(
            name,
            Origin::Argument(positions.get(name).copied()),
            data.version.value(json),
        );
    }
    context
}

fn whole(outcome: &Outcome<'_>) -> Judged {
    let rule =
        outcome.decisive.first().map(|it| &*it.value).or(outcome.function).unwrap_or_default();
    match &outcome.stop {
        None => Ok(Verdict::of(rule, None)),
        Some(Stop::Refused(refusal)) => Ok(Verdict::of(rule, Some(refusal))),
        Some(Stop::Rejected(_)) => {
            Ok(Verdict { decision: Decision::Rejected, ..Verdict::of(rule, None) })
        }
        Some(Stop::Failed(error)) => Err(error.message().into()),
    }
}
