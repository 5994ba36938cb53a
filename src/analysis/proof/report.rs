//! What a comparison found.

use std::fmt;

use serde_json::{Value as Json, json};
use spelguard_grammar::names::printable;

use super::side::{Replayed, UNROUTED};
use super::words;

/// What a change does. It prints as `spelguard diff` does.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Diff {
    /// Requests that only the new version grants, or in which only it keeps an element.
    pub gains: Vec<Example>,
    /// The reverse.
    pub losses: Vec<Example>,
    /// Where there may be more of either.
    pub unknown: Vec<Undecided>,
    /// What does not count for the verdict, such as the invariants that the new version drops.
    pub notes: Vec<String>,
}

/// A [`Diff`] in one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// Nobody gains or loses.
    Same,
    /// Some gain, and no loss was found.
    Wider,
    /// Nobody gains, and some lose or may lose.
    Narrower,
    /// Some gain, and some lose.
    Both,
    /// No gain was found, and none is ruled out.
    Unknown,
}

/// A request that two versions really decide differently. It prints as words.
#[derive(Clone, Debug)]
pub struct Example {
    /// A line for `spelguard decide` or, for two rules, a `context` for `spelguard eval`.
    pub request: Json,
    pub(super) old: Replayed,
    pub(super) new: Replayed,
    /// What the new version returns.
    pub(super) result: Option<Json>,
}

/// Requests about which there is neither a proof nor an example.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Undecided {
    /// One of them, such as `GET /docs/a`.
    pub subject: String,
    /// Why, with the clause if one is the cause.
    pub reason: String,
    /// False if it is proved that only a loss can hide here.
    pub may_gain: bool,
}

impl Undecided {
    pub(super) fn new(subject: &str, reason: String) -> Self {
        Self { subject: subject.into(), reason, may_gain: true }
    }
}

impl Diff {
    pub(super) fn undecided(subject: &str, reason: String) -> Self {
        Self { unknown: vec![Undecided::new(subject, reason)], ..Self::default() }
    }

    /// Gains and losses are separate questions, so an unknown loss hides no proof that nobody gains.
    pub fn verdict(&self) -> Verdict {
        match (self.gains.is_empty(), self.losses.is_empty()) {
            (true, _) if self.unknown.iter().any(|it| it.may_gain) => Verdict::Unknown,
            (true, true) if self.unknown.is_empty() => Verdict::Same,
            (true, _) => Verdict::Narrower,
            (false, true) => Verdict::Wider,
            (false, false) => Verdict::Both,
        }
    }

    /// Whether it is proved that nobody gains. This is the test for a gate.
    pub fn gives_no_new_access(&self) -> bool {
        matches!(self.verdict(), Verdict::Same | Verdict::Narrower)
    }

    /// As `spelguard diff --json` prints it.
    pub fn to_json(&self) -> Json {
        let examples = |all: &[Example]| Json::from_iter(all.iter().map(Example::to_json));
        let unknown = self.unknown.iter().map(
            |it| json!({ "subject": it.subject, "reason": it.reason, "may_gain": it.may_gain }),
        );
        json!({
            "verdict": self.verdict().to_string(),
            "gains": examples(&self.gains),
            "losses": examples(&self.losses),
            "unknown": Json::from_iter(unknown),
            "notes": self.notes,
        })
    }

    /// The examples from two policies, as `[[test]]` tables that the new one passes. Each starts
    /// with a line break, so they can follow a file that does not end in one.
    pub fn to_tests(&self) -> String {
        let gains = self.gains.iter().map(|it| it.to_test("gains"));
        let losses = self.losses.iter().filter(|it| it.new.decision != UNROUTED);
        gains.chain(losses.map(|it| it.to_test("loses"))).collect()
    }
}

/// TOML has no null, so a context of version 2 spells it.
fn toml_value(json: &Json) -> toml::Value {
    match json {
        Json::Null => toml::Table::from_iter([("$null".into(), "".into())]).into(),
        Json::Bool(flag) => (*flag).into(),
        Json::Number(number) => {
            number.as_i64().map_or(number.as_f64().unwrap_or_default().into(), Into::into)
        }
        Json::String(text) => text.as_str().into(),
        Json::Array(items) => Vec::from_iter(items.iter().map(toml_value)).into(),
        Json::Object(all) => {
            toml::Table::from_iter(all.iter().map(|(key, it)| (key.clone(), toml_value(it)))).into()
        }
    }
}

/// A `[[test]]` that makes a line for `decide`.
pub(crate) fn test_table(name: &str, request: &Json, expect: &str) -> String {
    let mut text = "\n[[test]]\n".to_owned();
    let mut line = |key: &str, json: &Json| text += &format!("{key} = {}\n", toml_value(json));
    line("name", &name.into());
    for key in ["url", "policy_only", "method", "function"] {
        request.get(key).into_iter().for_each(|it| line(key, it));
    }
    line("context.version", &2.into());
    let context = request.get("context").and_then(Json::as_object).into_iter().flatten();
    let context = context.filter(|(key, it)| !it.is_null() && *key != "version");
    context.for_each(|(key, it)| line(&format!("context.{key}"), it));
    line("expect", &expect.into());
    text
}

impl Example {
    fn to_json(&self) -> Json {
        let side = |it: &Replayed| {
            let (rule, at) = it.rule.clone().unzip();
            let function = it.function.as_ref().map(|it| ("function", json!(it)));
            Json::from_iter(
                [("decision", json!(it.decision)), ("rule", json!(rule)), ("at", json!(at))]
                    .into_iter()
                    .chain(function),
            )
        };
        json!({ "request": self.request, "old": side(&self.old), "new": side(&self.new) })
    }

    fn to_test(&self, verb: &str) -> String {
        let name =
            format!("{} {verb} {}", words::situation(&self.request), words::subject(&self.request));
        let mut text = test_table(&name, &self.request, &self.new.decision);
        let keeps_others = self.old.dropped[1] != self.new.dropped[1] && self.old.is_granted();
        // The answer has it as printed, and a test's `result` is compared so.
        self.result
            .iter()
            .filter(|_| keeps_others)
            .for_each(|it| text += &format!("result = {}\n", toml_value(it)));
        text
    }

    pub(super) fn change(&self) -> String {
        let [old, new] = [&self.old, &self.new].map(words::decided);
        match (self.old.is_granted() && self.new.is_granted(), self.new.gives_more_than(&self.old))
        {
            (true, true) => format!("an element was dropped{}, is kept{}", old.1, new.1),
            (true, false) => format!("an element was kept{}, is dropped{}", old.1, new.1),
            (false, _) => format!("was {}{}, is {}{}", old.0, old.1, new.0, new.1),
        }
    }
}

impl fmt::Display for Example {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (subject, situation) = (words::subject(&self.request), words::situation(&self.request));
        let width = if subject.is_empty() { 0 } else { subject.chars().count().max(16) + 3 };
        f.write_str(&printable(&format!("{subject:width$}{situation}")))
    }
}

impl fmt::Display for Undecided {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&format!("{}: {}", self.subject, self.reason)))
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

impl fmt::Display for Diff {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (label, all) in [("gains", &self.gains), ("loses", &self.losses)] {
            for example in all {
                writeln!(f, "{label:8}{example}\n{:8}{}", "", printable(&example.change()))?;
            }
        }
        self.unknown.iter().try_for_each(|it| writeln!(f, "unknown {it}"))?;
        self.notes.iter().try_for_each(|it| writeln!(f, "note: {}", printable(it)))?;
        match self.verdict() {
            Verdict::Same => writeln!(f, "same: nobody gains or loses access"),
            Verdict::Narrower => writeln!(f, "narrower: nobody gains access"),
            _ => Ok(()),
        }
    }
}
