//! Why a rule gave its answer, and how that is shown.

use std::fmt;
use std::ops::Range;

use serde_json::{Value as Json, json};
use spelguard_grammar::Span;
use spelguard_grammar::names::{is_unprintable, printable};
use unicode_width::UnicodeWidthStr;

use super::Rule;
use super::trace::Trace;
use super::trail::Trail;
use crate::error::Result;
use crate::language::{Authentication, RequiredFactor, Uses};

/// A wider rule would wrap in a terminal, so each of its clauses is shown on its own.
const WIDEST: usize = 160;
const MOST_CLAUSES: usize = 32;

/// Why a rule gave its answer: the clauses that decided, and the values that they saw.
///
/// It prints as the rule's text with marks under it. The values stay out of `Display`, `Debug`
/// and JSON until you ask for them with [`with_values`](Self::with_values).
#[derive(Clone)]
pub struct Explanation {
    basis: Basis,
    outcome: Result<bool>,
    /// What role tests and voters saw.
    caller: Option<Authentication>,
    votes: Vec<(&'static str, &'static str)>,
    shows_values: bool,
}

/// What is kept. It becomes a [`Trace`] only when someone asks.
#[derive(Clone)]
enum Basis {
    Text(Box<str>),
    Trail(Rule, Box<Trail>),
}

impl Explanation {
    #[inline]
    fn new(basis: Basis, outcome: Result<bool>) -> Self {
        Self { basis, outcome, caller: None, votes: Vec::new(), shows_values: false }
    }

    #[inline]
    pub(super) fn of_trail(rule: &Rule, trail: Box<Trail>, outcome: Result<bool>) -> Self {
        Self::new(Basis::Trail(rule.clone(), trail), outcome)
    }

    /// For a check that is no rule, or that failed before one ran.
    pub(crate) fn of_text(text: &str, outcome: Result<bool>) -> Self {
        Self::new(Basis::Text(text.into()), outcome)
    }

    #[inline]
    pub(crate) fn about(self, caller: Option<&Authentication>) -> Self {
        Self { caller: caller.cloned(), ..self }
    }

    /// The rule, or the words of a check that is none.
    #[cfg(feature = "policy")]
    pub(crate) fn text(&self) -> &str {
        match &self.basis {
            Basis::Text(text) => text,
            Basis::Trail(rule, _) => rule.source(),
        }
    }

    fn trace(&self) -> Trace<'_> {
        match &self.basis {
            Basis::Text(text) => Trace::of_text(text, self.outcome.clone(), self.caller.as_ref()),
            Basis::Trail(rule, trail) => Trace::of_trail(rule, trail, self.caller.as_ref()),
        }
    }

    /// The factors with which a rule that said no might say yes.
    #[inline]
    pub(crate) fn required_factors(&self) -> Vec<RequiredFactor> {
        match (&self.basis, &self.caller) {
            (Basis::Trail(rule, _), Some(caller)) if rule.root().uses.any_of(Uses::FACTOR) => {
                super::step_up::required(rule.root(), &self.trace(), caller)
            }
            _ => Vec::new(),
        }
    }

    pub(crate) fn with_votes(self, votes: Vec<(&'static str, &'static str)>) -> Self {
        Self { votes, ..self }
    }

    /// The rule's text, or the attributes that were voted on.
    pub fn rule(&self) -> &str {
        match &self.basis {
            Basis::Text(text) => text,
            Basis::Trail(rule, _) => rule.source(),
        }
    }

    /// The rule's answer, or the error that it failed with.
    #[inline]
    pub fn outcome(&self) -> Result<bool> {
        self.outcome.clone()
    }

    /// The bytes of [`rule`](Self::rule) that decided, in the order of their evaluation.
    pub fn clauses(&self) -> impl Iterator<Item = Range<usize>> {
        self.trace().clauses.into_iter().map(|clause| clause.span.range())
    }

    /// The same explanation, showing the values that the clauses saw. They may be secret. Those that
    /// may follow from a [`Hidden`](crate::Hidden) field stay out.
    #[must_use]
    pub fn with_values(&self) -> Self {
        Self { shows_values: true, ..self.clone() }
    }

    /// `{"rule", "result" or "error", "clauses", "votes"}`. A clause has `text`, `start`, `end`,
    /// `result` or `error`, perhaps a `definition` of the first form and, if asked for, `values`.
    pub fn to_json(&self) -> Json {
        let mut json = self.trace().to_json(self.shows_values);
        if !self.votes.is_empty() {
            let votes =
                self.votes.iter().map(|(voter, vote)| json!({"voter": voter, "vote": vote}));
            json.insert("votes".into(), votes.collect());
        }
        json.into()
    }
}

fn outcome_entry(outcome: &Result<bool>) -> (String, Json) {
    match outcome {
        Ok(verdict) => ("result".into(), (*verdict).into()),
        Err(error) => ("error".into(), error.to_string().into()),
    }
}

impl Trace<'_> {
    fn to_json(&self, shows_values: bool) -> serde_json::Map<String, Json> {
        let clauses = self.clauses.iter().map(|clause| {
            let mut json = serde_json::Map::from_iter([
                ("text".into(), clause.span.of(self.text).into()),
                ("start".into(), clause.span.start.into()),
                ("end".into(), clause.span.end.into()),
                outcome_entry(&clause.outcome),
            ]);
            if shows_values {
                json.insert("values".into(), Json::from_iter(clause.seen.iter().cloned()));
            }
            if let Some(body) = &clause.within {
                json.insert("definition".into(), body.to_json(shows_values).into());
            }
            json
        });
        let (rule, clauses) =
            (("rule".into(), self.text.into()), ("clauses".into(), clauses.collect()));
        serde_json::Map::from_iter([rule, outcome_entry(&self.outcome), clauses])
    }

    fn draw(&self, margin: usize, shows_values: bool, lines: &mut Vec<String>) {
        let whole = on_one_line(self.text);
        let fits = whole.width() <= WIDEST;
        if fits {
            lines.push(" ".repeat(margin) + &whole);
        }
        for clause in self.clauses.iter().take(MOST_CLAUSES) {
            let own = on_one_line(clause.span.of(self.text));
            let before = on_one_line(Span::new(0, clause.span.start).of(self.text));
            let indent = margin + if fits { before.width() } else { 0 };
            let mut line = |text: &str| lines.push(" ".repeat(indent) + text);
            if !fits {
                line(&own);
            }
            let outcome = match &clause.outcome {
                Ok(verdict) => verdict.to_string(),
                Err(error) => format!("error: {error}"),
            };
            line(&format!("{} {outcome}", "^".repeat(own.width().clamp(1, WIDEST))));
            for (name, value) in clause.seen.iter().filter(|_| shows_values) {
                line(&format!("{} is {}", on_one_line(name), printable(&value.to_string())));
            }
            if let Some(body) = &clause.within {
                body.draw(indent.min(WIDEST) + 2, shows_values, lines);
            }
        }
        if let Some(more @ 1..) = self.clauses.len().checked_sub(MOST_CLAUSES) {
            lines.push(format!("{:margin$}and {more} more clauses", ""));
        }
    }
}

/// One character for each, so that marks stay under their text and no line can be forged.
fn on_one_line(text: &str) -> String {
    let shown = |character: char| match character {
        _ if character.is_whitespace() => ' ',
        _ if is_unprintable(character) => char::REPLACEMENT_CHARACTER,
        _ => character,
    };
    text.chars().map(shown).collect()
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = Vec::new();
        match &self.outcome {
            Err(error) if self.rule().is_empty() => lines.push(format!("error: {error}")),
            _ => self.trace().draw(0, self.shows_values, &mut lines),
        }
        lines.extend(self.votes.iter().map(|(voter, vote)| format!("{voter}: {vote}")));
        f.write_str(&lines.join("\n"))
    }
}

impl fmt::Debug for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Explanation({})", printable(&self.to_json().to_string()))
    }
}
