//! A policy's `[[invariant]]` tables. Each becomes a policy of one rule, to compare with the whole.

use std::cell::LazyCell;
use std::fmt;
use std::sync::Arc;

use serde_json::Value as Json;
use spelguard_grammar::names::printable;

use super::decisions::Side;
use super::diff::{Comparison, Direction};
use super::{Verdict, words};
use crate::analysis::prover::Stop;
use crate::error::Error;
use crate::method::access::checks::Demand;
use crate::policy::document::{Access, Document, InvariantEntry, MethodEntry, Subject, UrlEntry};
use crate::policy::files::diagnostic::{Diagnostic, LoadError, Placed};
use crate::policy::{Policy, checking};

/// What was proved of one invariant. It prints as a line of `spelguard prove`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Invariant {
    /// As the policy names it.
    pub name: String,
    /// Whether it holds.
    pub status: InvariantStatus,
    /// If it is broken: a line for `spelguard decide` that shows so.
    pub request: Option<Json>,
    /// Unless it holds: the example in words, or why there is no answer, at the invariant's place.
    pub fault: Option<Diagnostic>,
    /// If it holds only because the policy grants nothing that it covers, as a misspelt one does.
    pub warning: Option<Diagnostic>,
}

/// Whether an [`Invariant`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum InvariantStatus {
    /// For every request.
    Holds,
    /// There is an example.
    Broken,
    /// There is neither a proof nor an example.
    Unknown,
}

impl fmt::Display for InvariantStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Holds => "holds",
            Self::Broken => "broken",
            Self::Unknown => "unknown",
        })
    }
}

impl fmt::Display for Invariant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:8}{}", self.status, printable(&self.name))
    }
}

/// With the policy's settings and names, and the standard voters, so that only the rule counts.
fn as_policy(policy: &Policy, entry: &InvariantEntry) -> Result<Policy, LoadError> {
    let mut document: Document = policy.document().without_rules();
    let (pattern, rule) = (entry.pattern.clone(), entry.rule.clone());
    match &entry.subject {
        Subject::Url { more_patterns, methods } => document.urls.push(UrlEntry {
            pattern,
            more_patterns: more_patterns.clone(),
            methods: methods.clone(),
            access: Access::Rule(rule),
            is_unordered: false,
        }),
        Subject::Method => {
            document
                .methods
                .push(MethodEntry { pattern, demands: vec![(Demand::PostAuthorize, vec![rule])] });
        }
    }
    Policy::compile(Arc::new(document), policy.0.builder.clone().without_voters(), Vec::new())
}

/// Fails if an invariant's pattern or rule does not compile.
pub(crate) fn verify(policy: &Policy) -> Result<(), LoadError> {
    let all = policy.document().invariants.iter();
    LoadError::unless_none(
        all.filter_map(|it| as_policy(policy, it).err()).flat_map(|it| it.0).collect(),
    )
}

/// What the checker finds in the invariants. A misspelt one would hold, and say nothing.
pub(crate) fn findings(policy: &Policy) -> Vec<Diagnostic> {
    let each = policy.document().invariants.iter().flat_map(|entry| {
        let findings =
            as_policy(policy, entry).map(|it| checking::findings(&it)).unwrap_or_default();
        let is_own = |it: &Diagnostic| {
            let texts = [&entry.pattern, &entry.rule].map(|it| &it.place);
            let is_within = |(_, span): (&str, std::ops::Range<usize>)| {
                texts.iter().any(|own| own.text.name == it.file() && own.span.contains(&span.start))
            };
            // An invariant need not cover a route, and may well fail for a caller whom it is not about.
            let is_for_rules = ["covers only part", "the caller may be anonymous"]
                .iter()
                .any(|words| it.message().contains(words));
            it.excerpt().is_some_and(is_within) && !is_for_rules
        };
        Vec::from_iter(findings.into_iter().filter(is_own))
    });
    each.collect()
}

fn prove(
    policy: &Policy,
    whole: &Side,
    entry: &InvariantEntry,
) -> Result<Option<super::Example>, Stop> {
    let own = Side::new(&as_policy(policy, entry).map_err(|error| Stop(error.to_string()))?, 0)?;
    let (schema, direction) = (
        policy.schema_for_proofs(),
        if entry.is_required { Direction::Gain } else { Direction::Loss },
    );
    let comparison = Comparison {
        directions: &[direction],
        bound: Some(0),
        ..Comparison::new([&own, whole], &schema)
    };
    let diff = comparison.run();
    match (diff.gains.into_iter().chain(diff.losses).next(), diff.unknown.first()) {
        (None, Some(undecided)) => Err(Stop(undecided.to_string())),
        (example, _) => Ok(example),
    }
}

/// They are proved once for each version.
fn verdicts(policy: &Policy) -> &[Invariant] {
    let whole = LazyCell::new(|| Side::new(policy, 1));
    let verdict = |entry: &InvariantEntry| {
        let (name, place) = (entry.name.value.clone(), &entry.name.place);
        let proved = whole.as_ref().map_err(Stop::clone).and_then(|it| prove(policy, it, entry));
        let (status, request, fault) = match proved {
            Ok(None) => (InvariantStatus::Holds, None, None),
            Ok(Some(example)) => {
                let (word, by) = words::decided(&example.new);
                let (subject, situation) =
                    (words::subject(&example.request), words::situation(&example.request));
                let fault = format!("is broken: {subject} is {word}{by} for {situation}");
                (InvariantStatus::Broken, Some(example.request), Some(fault))
            }
            Err(Stop(reason)) => {
                (InvariantStatus::Unknown, None, Some(format!("cannot be proved: {reason}")))
            }
        };
        let fault = fault.map(|it| place.error(format!("invariant `{name}` {it}")));
        Invariant { name, status, request, fault, warning: None }
    };
    policy.0.invariants.get_or_init(|| policy.document().invariants.iter().map(verdict).collect())
}

pub(crate) fn faults(policy: &Policy) -> impl Iterator<Item = &Diagnostic> {
    verdicts(policy).iter().filter_map(|it| it.fault.as_ref())
}

/// The engine is on every way to a decision, so a policy that breaks its promise serves by none.
/// Proofs and tests build engines of their own.
pub(crate) fn enforce(policy: &Policy) {
    if let Some(fault) = faults(policy).next() {
        policy.engine().disable(Error::input(format!("the policy refuses everything: {fault}")));
    }
}

/// For each invariant, a warning if it would hold whatever it required.
pub(crate) fn idle(policy: &Policy) -> Vec<Option<Diagnostic>> {
    let whole = LazyCell::new(|| Side::new(policy, 1));
    let warning = |entry: &InvariantEntry| {
        let is_meant =
            matches!(entry.rule.value.trim().trim_end_matches("()"), "denyAll" | "false");
        if !entry.is_required || is_meant {
            return None;
        }
        let rule = Placed { value: "denyAll".into(), place: entry.rule.place.clone() };
        let strictest = InvariantEntry { rule, ..entry.clone() };
        matches!(prove(policy, whole.as_ref().ok()?, &strictest), Ok(None)).then(|| {
            let name = &entry.name.value;
            let message = format!("invariant `{name}` covers no request that the policy grants");
            let advice = "check its pattern; if nobody may get in, write `requires = \"denyAll\"`";
            entry.pattern.place.warning(message).advise(advice)
        })
    };
    policy.document().invariants.iter().map(warning).collect()
}

/// All that it says but its rule.
fn scope(entry: &InvariantEntry) -> (bool, Vec<&str>, Option<Vec<&str>>) {
    let (more, methods) = match &entry.subject {
        Subject::Url { more_patterns, methods } => (more_patterns.as_slice(), methods.as_ref()),
        Subject::Method => Default::default(),
    };
    let patterns = [&entry.pattern].into_iter().chain(more).map(|it| &*it.value).collect();
    (entry.is_required, patterns, methods.map(|all| all.iter().map(|it| &*it.value).collect()))
}

/// A note for each invariant of `old` that `new` drops or changes.
pub(super) fn changes(old: &Policy, new: &Policy) -> Vec<String> {
    let others = &new.document().invariants;
    let note = |entry: &InvariantEntry| {
        // A rule also changes with the definitions and the hierarchy, so its text does not tell.
        let is_kept = |other: &InvariantEntry| {
            scope(entry) == scope(other)
                && (as_policy(old, entry).ok().zip(as_policy(new, other).ok()))
                    .is_some_and(|(old, new)| old.diff(&new).verdict() == Verdict::Same)
        };
        let Placed { value: name, place } = &entry.name;
        let verb = if others.iter().any(|it| it.name.value == *name) { "changes" } else { "drops" };
        (!others.iter().any(is_kept))
            .then(|| format!("the new policy {verb} the invariant `{name}` ({place})"))
    };
    old.document().invariants.iter().filter_map(note).collect()
}

impl Policy {
    /// Proves each of the policy's invariants, or finds a request that breaks it.
    pub fn prove(&self) -> Vec<Invariant> {
        let each = verdicts(self).iter().zip(idle(self));
        each.map(|(it, warning)| Invariant { warning, ..it.clone() }).collect()
    }
}
