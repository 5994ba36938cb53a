//! A policy's `[[invariant]]` tables. Each becomes a policy of one rule, to compare with the whole.

use std::fmt;
use std::sync::Arc;

use serde_json::Value as Json;
use spelguard_grammar::names::printable;

use super::decisions::Side;
use super::diff::{Comparison, Direction};
use super::words;
use crate::access::checks::Demand;
use crate::files::diagnostic::{Diagnostic, LoadError};
use crate::policy::document::{Access, Document, InvariantEntry, MethodEntry, Subject, UrlEntry};
use crate::policy::{Policy, checking};
use crate::prover::Stop;

/// What was proved of one invariant. It prints as a line of `spelguard prove`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Invariant {
    /// As the policy names it.
    pub name: String,
    /// Whether it holds.
    pub holds: Holds,
    /// If it is broken: a line for `spelguard decide` that shows so.
    pub request: Option<Json>,
    /// Unless it holds: the example in words, or why there is no answer, at the invariant's place.
    pub fault: Option<Diagnostic>,
}

/// Whether an [`Invariant`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Holds {
    /// For every request.
    Always,
    /// There is an example.
    Broken,
    /// There is neither a proof nor an example.
    Unknown,
}

impl fmt::Display for Holds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Always => "holds",
            Self::Broken => "broken",
            Self::Unknown => "unknown",
        })
    }
}

impl fmt::Display for Invariant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:8}{}", self.holds, printable(&self.name))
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
pub(in crate::policy) fn verify(policy: &Policy) -> Result<(), LoadError> {
    let all = policy.document().invariants.iter();
    LoadError::unless_none(
        all.filter_map(|it| as_policy(policy, it).err()).flat_map(|it| it.0).collect(),
    )
}

/// What the checker finds in the invariants. A misspelt one would hold, and say nothing.
pub(in crate::policy) fn findings(policy: &Policy) -> Vec<Diagnostic> {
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

impl Policy {
    /// Proves each of the policy's invariants, or finds a request that breaks it.
    pub fn prove(&self) -> Vec<Invariant> {
        let (entries, whole) =
            (&self.document().invariants, std::cell::LazyCell::new(|| Side::new(self, 1)));
        let each = entries.iter().map(|entry| {
            let (name, place) = (entry.name.value.clone(), &entry.name.place);
            let (holds, request, fault) =
                match whole.as_ref().map_err(Stop::clone).and_then(|it| prove(self, it, entry)) {
                    Ok(None) => (Holds::Always, None, None),
                    Ok(Some(example)) => {
                        let (word, by) = words::decided(&example.new);
                        let (subject, situation) =
                            (words::subject(&example.request), words::situation(&example.request));
                        let message = format!(
                            "invariant `{name}` is broken: {subject} is {word}{by} for {situation}"
                        );
                        (Holds::Broken, Some(example.request), Some(place.error(message)))
                    }
                    Err(Stop(reason)) => (
                        Holds::Unknown,
                        None,
                        Some(place.error(format!("invariant `{name}` cannot be proved: {reason}"))),
                    ),
                };
            Invariant { name, holds, request, fault }
        });
        each.collect()
    }
}
