//! A policy's `[[invariant]]` tables. Each becomes a policy of one rule, to compare with the whole.

use std::cell::LazyCell;
use std::fmt;
use std::sync::Arc;

use serde_json::Value as Json;
use spelguard_grammar::Code;
use spelguard_grammar::names::printable;

use super::decisions::Side;
use super::diff::{Comparison, Direction};
use super::{Verdict, words};
use crate::analysis::findings::constant_rule;
use crate::analysis::prover::Stop;
use crate::diagnostic::{Diagnostic, LoadError, Placed};
use crate::method::access::checks::Demand;
use crate::policy::Draft;
use crate::policy::document::{Access, Document, InvariantEntry, MethodEntry, Subject, UrlEntry};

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
pub(crate) fn as_policy(policy: &Draft, entry: &InvariantEntry) -> Result<Draft, LoadError> {
    let mut document: Document = policy.document().without_rules();
    let (pattern, rule) = (entry.pattern.clone(), entry.rule.clone());
    match entry.subject.clone() {
        Subject::Url { more_patterns, methods } => {
            document.urls.push(UrlEntry {
                more_patterns,
                methods,
                ..UrlEntry::new(pattern, Access::Rule(rule))
            });
        }
        Subject::Method => {
            document
                .methods
                .push(MethodEntry::new(pattern, vec![(Demand::PostAuthorize, vec![rule])]));
        }
    }
    Draft::compile(Arc::new(document), policy.builder.clone().without_voters())
}

/// What does not compile in the invariants. Each also repeats any fault in the settings.
pub(crate) fn faults(policy: &Draft) -> Vec<Diagnostic> {
    let all = policy.document().invariants.iter().map(|entry| as_policy(policy, entry));
    all.flat_map(|own| own.map_or_else(|error| error.0, |it| it.faults)).collect()
}

fn prove(
    policy: &Draft,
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
pub(crate) fn verdicts(policy: &Draft) -> &[Invariant] {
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
        let code = if request.is_some() { Code::BrokenInvariant } else { Code::UnprovedInvariant };
        let fault = fault.map(|it| place.finding(code, format!("invariant `{name}` {it}")));
        Invariant { name, status, request, fault }
    };
    policy.invariants.get_or_init(|| policy.document().invariants.iter().map(verdict).collect())
}

/// For each invariant, an error if it promises nothing, as a misspelt one does.
pub(crate) fn idle(policy: &Draft) -> Vec<Option<Diagnostic>> {
    let whole = LazyCell::new(|| Side::new(policy, 1));
    let idle = |entry: &InvariantEntry| {
        let (name, own) = (&entry.name.value, as_policy(policy, entry).ok()?);
        let rule = own.rule(&entry.rule)?;
        let constant = constant_rule::deliberate(rule.root(), rule.source());
        let never_holds =
            || constant_rule::find(rule, false).is_some_and(|it| it.code() == Code::NeverGrants);
        if constant
            .map_or_else(|| !entry.is_required && never_holds(), |it| it == entry.is_required)
        {
            let message = format!("invariant `{name}` holds for any policy");
            return Some(
                entry.rule.place.finding(Code::IdleInvariant, message).advise("mend its rule"),
            );
        }
        let (more, subject) = match entry.subject.clone() {
            Subject::Url { more_patterns, methods } => {
                (more_patterns, Subject::Url { more_patterns: Vec::new(), methods })
            }
            other => (Vec::new(), other),
        };
        let rule = Placed { value: "denyAll".into(), ..entry.rule.clone() };
        let covers_nothing = |pattern: &Placed| {
            let (pattern, rule, subject) = (pattern.clone(), rule.clone(), subject.clone());
            let strictest = InvariantEntry { pattern, rule, subject, ..entry.clone() };
            whole.as_ref().is_ok_and(|whole| matches!(prove(policy, whole, &strictest), Ok(None)))
        };
        let all = [entry.pattern.clone()].into_iter().chain(more);
        let idle = all.filter(|_| entry.is_required && constant.is_none()).find(covers_nothing)?;
        let message = format!(
            "in invariant `{name}`, `{}` covers no request that the policy grants",
            idle.value
        );
        let advice = "check the pattern; if nobody may get in, write `requires = \"denyAll\"`";
        Some(idle.place.finding(Code::IdleInvariant, message).advise(advice))
    };
    policy.document().invariants.iter().map(idle).collect()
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
pub(super) fn changes(old: &Draft, new: &Draft) -> Vec<String> {
    let others = &new.document().invariants;
    let note = |entry: &InvariantEntry| {
        // A rule also changes with the definitions and the hierarchy, so its text does not tell.
        let is_kept = |other: &InvariantEntry| {
            scope(entry) == scope(other)
                && (as_policy(old, entry).ok().zip(as_policy(new, other).ok()))
                    .is_some_and(|(old, new)| old.diff_policy_only(&new).verdict() == Verdict::Same)
        };
        let Placed { value: name, place } = &entry.name;
        let verb = if others.iter().any(|it| it.name.value == *name) { "changes" } else { "drops" };
        (!others.iter().any(is_kept))
            .then(|| format!("the new policy {verb} the invariant `{name}` ({place})"))
    };
    old.document().invariants.iter().filter_map(note).collect()
}

/// The names of the invariants of `old` that `new` drops or weakens. Both are read with the settings
/// of `new`, so that a change to the hierarchy is no loss.
pub(crate) fn lost<'d>(old: &'d Draft, new: &'d Draft) -> impl Iterator<Item = &'d str> {
    let keeps = |entry: &InvariantEntry, other: &InvariantEntry| {
        let is_namesake = entry.name.value == other.name.value;
        if scope(entry) != scope(other) {
            return is_namesake;
        }
        let compiled = |it| as_policy(new, it).ok().filter(|own| own.faults.is_empty());
        let is_as_strong = |(one, other): (Draft, Draft)| match entry.is_required {
            true => one.diff_policy_only(&other).gives_no_new_access(),
            false => other.diff_policy_only(&one).gives_no_new_access(),
        };
        entry.rule.value == other.rule.value
            || compiled(entry).zip(compiled(other)).map_or(is_namesake, is_as_strong)
    };
    let all = old.document().invariants.iter();
    let lost =
        all.filter(move |it| !new.document().invariants.iter().any(|other| keeps(it, other)));
    lost.map(|it| it.name.value.as_str())
}

impl Draft {
    /// Proves each of the policy's invariants, or finds a request that breaks it.
    pub fn prove(&self) -> Vec<Invariant> {
        verdicts(self).to_vec()
    }
}
