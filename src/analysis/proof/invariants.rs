//! A policy's `[[invariant]]` tables. Each becomes a policy of one rule, to compare with the whole.

use std::cell::OnceCell;
use std::fmt;
use std::sync::Arc;

use serde_json::Value as Json;
use spelguard_grammar::Code;
use spelguard_grammar::names::printable;

use super::comparison::{Comparison, Direction};
use super::side::Side;
use super::{Diff, Verdict, diff, functions, methods, urls, words};
use crate::analysis::findings::constant_rule;
use crate::analysis::prover::Stop;
use crate::analysis::schema::Schema;
use crate::diagnostic::{Diagnostic, LoadError, Placed};
use crate::language::Uses;
use crate::method::access::checks::Demand;
use crate::policy::Draft;
use crate::policy::document::{Access, Document, InvariantEntry, MethodEntry, Subject, UrlEntry};

const MOST_REASONS: usize = 5;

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

/// The policy's settings and names, with the standard voters, so that only an invariant's rule counts.
fn bare(policy: &Draft) -> Result<&Draft, LoadError> {
    let compile = || {
        let builder = (*policy.builder).clone().without_voters();
        Draft::compile(Arc::new(policy.document().without_rules()), builder).map(Box::new)
    };
    policy.bare.get_or_init(compile).as_deref().map_err(LoadError::clone)
}

fn document(policy: &Draft, entry: &InvariantEntry) -> Arc<Document> {
    let mut document = Document { is_promise: true, ..policy.document().without_rules() };
    let (pattern, rule) = (entry.pattern.clone(), entry.rule.clone());
    let demand = if rule.value.contains("filterObject") {
        Demand::PostFilter
    } else {
        Demand::PostAuthorize
    };
    match entry.subject.clone() {
        Subject::Url { more_patterns, methods } => {
            document.urls.push(UrlEntry {
                more_patterns,
                methods,
                ..UrlEntry::new(pattern, Access::Rule(rule))
            });
        }
        Subject::Method => {
            document.methods.push(MethodEntry::new(pattern, vec![(demand, vec![rule])]))
        }
        // A function's path is no method's name, so the entry only carries the rule.
        Subject::Function => {
            let pattern = Placed { value: "*.*".into(), ..pattern };
            document.methods.push(MethodEntry::new(pattern, vec![(demand, vec![rule])]));
        }
    }
    Arc::new(document)
}

pub(crate) fn as_policy(policy: &Draft, entry: &InvariantEntry) -> Result<Draft, LoadError> {
    Ok(bare(policy)?.with_rules(document(policy, entry)))
}

/// What does not compile in the invariants.
pub(crate) fn faults(policy: &Draft) -> Vec<Diagnostic> {
    let each =
        policy.document().invariants.iter().flat_map(|entry| match as_policy(policy, entry) {
            Ok(own)
                if !entry.is_required
                    && own
                        .rule(&entry.rule)
                        .is_some_and(|it| it.root().uses.any_of(Uses::ELEMENT)) =>
            {
                vec![
                    entry
                        .rule
                        .place
                        .error("only `requires` can speak of each row, as `filterObject`"),
                ]
            }
            own => own.map_or_else(|error| error.0, |it| it.faults),
        });
    each.collect()
}

/// What a policy's invariants are held against. Each part is made once, when it is first needed.
struct Prover<'p> {
    policy: &'p Draft,
    schema: OnceCell<Schema>,
    bare: OnceCell<Result<Side, Stop>>,
    /// With the program's functions, and without.
    whole: [OnceCell<Result<Side, Stop>>; 2],
}

impl<'p> Prover<'p> {
    fn new(policy: &'p Draft) -> Self {
        let (schema, bare, whole) = Default::default();
        Self { policy, schema, bare, whole }
    }

    fn prove(&self, entry: &InvariantEntry) -> Result<Option<super::Example>, Stop> {
        let (policy, application) = (self.policy, || self.policy.engine().application());
        let whole = match entry.is_policy_only {
            true => {
                self.whole[1].get_or_init(|| Side::new(policy, application().without_functions()))
            }
            false => self.whole[0].get_or_init(|| Side::new(policy, application())),
        };
        let bare = self.bare.get_or_init(|| {
            Side::new(bare(policy).map_err(|it| Stop(it.to_string()))?, Schema::new())
        });
        let own = Side::on(
            bare.as_ref().map_err(Stop::clone)?.simulator.with_rules(document(policy, entry)),
        )?;
        let schema = self.schema.get_or_init(|| diff::for_proofs(application()));
        let mut comparison = Comparison::new([&own, whole.as_ref().map_err(Stop::clone)?], schema);
        comparison.directions =
            if entry.is_required { &[Direction::Gain] } else { &[Direction::Loss] };
        comparison.promise =
            Some(own.policy().rule(&entry.rule).ok_or(Stop("its rule does not compile".into()))?);
        match entry.subject {
            Subject::Url { .. } => comparison.run("the URL rules", urls::compare),
            Subject::Method => comparison.run("the method rules", methods::compare),
            Subject::Function => comparison
                .run("the functions", |it| functions::keep_promise(it, &entry.pattern.value)),
        }
        let diff = comparison.finish();
        let unknown =
            Vec::from_iter(diff.unknown.iter().take(MOST_REASONS).map(ToString::to_string));
        match diff.gains.into_iter().chain(diff.losses).next() {
            None if !unknown.is_empty() => Err(Stop(unknown.join("; "))),
            example => Ok(example),
        }
    }
}

/// They are proved once for each version.
pub(crate) fn verdicts(policy: &Draft) -> &[Invariant] {
    let prover = Prover::new(policy);
    let verdict = |entry: &InvariantEntry| {
        let (name, place) = (entry.name.value.clone(), &entry.name.place);
        let (status, request, fault) = match prover.prove(entry) {
            Ok(None) => (InvariantStatus::Holds, None, None),
            Ok(Some(example)) => {
                let (word, by) = words::decided(&example.new);
                let (subject, situation) =
                    (words::subject(&example.request), words::situation(&example.request));
                let mut fault = format!("is broken: {subject} is {word}{by} for {situation}");
                fault.extend(
                    example.old.failure.map(|it| format!("; its own rule fails there: {it}")),
                );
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
    let prover = Prover::new(policy);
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
            let is_policy_only = !matches!(subject, Subject::Function);
            let strictest =
                InvariantEntry { pattern, rule, subject, is_policy_only, ..entry.clone() };
            matches!(prover.prove(&strictest), Ok(None))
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
fn scope(entry: &InvariantEntry) -> ([bool; 3], Vec<&str>, Option<Vec<&str>>) {
    let (more, methods) = match &entry.subject {
        Subject::Url { more_patterns, methods } => (more_patterns.as_slice(), methods.as_ref()),
        Subject::Method | Subject::Function => Default::default(),
    };
    let patterns = [&entry.pattern].into_iter().chain(more).map(|it| &*it.value).collect();
    let kind =
        [entry.is_required, entry.is_policy_only, matches!(entry.subject, Subject::Function)];
    (kind, patterns, methods.map(|all| all.iter().map(|it| &*it.value).collect()))
}

/// Compares two invariants' rules, each as a policy.
fn compared(old: &Draft, new: &Draft) -> Diff {
    let schema = diff::for_proofs(new.engine().application());
    match Side::new(old, Schema::new()).and_then(|old| Ok([old, Side::new(new, Schema::new())?])) {
        Ok(sides) => diff::compare(sides.each_ref(), &schema, true),
        Err(Stop(reason)) => Diff::undecided("the invariant", reason),
    }
}

/// A note for each invariant of `old` that `new` drops or changes.
pub(super) fn changes(old: &Draft, new: &Draft) -> Vec<String> {
    let others = &new.document().invariants;
    let note = |entry: &InvariantEntry| {
        // A rule also changes with the definitions and the hierarchy, so its text does not tell.
        let is_kept = |other: &InvariantEntry| {
            scope(entry) == scope(other)
                && (as_policy(old, entry).ok().zip(as_policy(new, other).ok()))
                    .is_some_and(|(old, new)| compared(&old, &new).verdict() == Verdict::Same)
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
            true => compared(&one, &other).gives_no_new_access(),
            false => compared(&other, &one).gives_no_new_access(),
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
