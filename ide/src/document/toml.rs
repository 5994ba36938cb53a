//! What each string of a TOML policy holds.

use spelguard_grammar::Demand;

use super::toml_outline::{Key, Outline, Value, outline};
use super::{Document, Holds, Site, split_signature};
use crate::slice;

const LISTS: [&str; 4] = ["url", "method", "test", "invariant"];
const HTTP_METHODS: &[&str] = &["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];
/// A rule with more patterns is rare, and each costs time at every key.
const MOST_PATTERNS: usize = 64;

pub(super) fn read(text: &str, document: &mut Document) {
    let Outline { keys, values } = outline(text);
    let entries = values.chunk_by(|one, other| one.entry == other.entry);
    let held = Vec::from_iter(entries.flat_map(|entry| {
        let around = Entry::of(entry);
        entry.iter().map(move |it| around.holds(it))
    }));
    for (value, holds) in values.into_iter().zip(held) {
        holds
            .into_iter()
            .zip([value.string])
            .for_each(|(holds, string)| document.add(string, holds));
    }
    for key in keys.iter().filter(|it| it.table == "definitions") {
        let name = split_signature(&key.name).0;
        let start = slice(text, key.span.clone()).find(name).map(|it| key.span.start + it);
        document
            .definitions
            .extend(start.map(|start| (name.to_owned(), start..start + name.len())));
    }
    document.settings = settings(text, &keys);
    document.keys = keys;
}

/// The sections that are no rules and no tests.
fn settings(text: &str, keys: &[Key]) -> String {
    let (mut kept, mut start) = (String::new(), Some(0));
    for header in keys.iter().filter(|it| it.brackets > 0 && it.table.is_empty()) {
        let line =
            slice(text, ..header.span.start).trim_end_matches(['[', ' ', '\t', '"', '\'']).len();
        kept.extend(start.map(|start| slice(text, start..line)));
        start = (!LISTS.contains(&&*header.name)).then_some(line);
    }
    kept + start.map_or("", |start| slice(text, start..))
}

pub(super) fn looks_like_a_policy(keys: &[Key]) -> bool {
    keys.iter().any(|key| match &*key.table {
        "" => key.name == "role_hierarchy",
        "url" | "method" => key.name == "pattern",
        "invariant" => matches!(&*key.name, "requires" | "allows"),
        _ => false,
    })
}

/// What the strings of one table need to know of each other.
struct Entry {
    patterns: Vec<String>,
    target: Option<String>,
}

impl Entry {
    fn of(values: &[Value]) -> Self {
        let named =
            |name| values.iter().filter(move |it| it.path.last().is_some_and(|it| it == name));
        let text = |it: &Value| it.string.text.chars().take(1_000).collect();
        let patterns = named("pattern").take(MOST_PATTERNS).map(text).collect();
        Self { patterns, target: named("filter_target").next().map(text) }
    }

    fn holds(&self, value: &Value) -> Option<Holds> {
        Some(match *Vec::from_iter(value.path.iter().map(String::as_str)) {
            ["url", "access"] => Holds::Rule(Site::Url(self.patterns.clone())),
            ["invariant", "requires" | "allows"] if self.patterns.is_empty() => {
                Holds::Rule(Site::Anywhere)
            }
            ["invariant", "requires" | "allows"] => Holds::Rule(Site::Url(self.patterns.clone())),
            ["definitions", signature] | ["definitions", signature, "rule"] => {
                Holds::Rule(Site::Definition(split_signature(signature).1))
            }
            ["url" | "method", "secured"]
            | ["role_hierarchy"]
            | ["test", "context", "authentication", "authorities"] => Holds::Attribute,
            ["url", "pattern"] | ["invariant", "url", "pattern"] | ["test", "url", "path"] => {
                Holds::Path
            }
            ["method", "pattern"] | ["test" | "invariant", "method"] => Holds::MethodName,
            ["test" | "invariant", "function"] => Holds::FunctionName,
            [.., "allow"] => Holds::Code,
            ["url", "methods"] | ["invariant", "url", "methods"] | ["test", "url", "method"] => {
                Holds::OneOf(HTTP_METHODS)
            }
            ["test", "expect"] => {
                Holds::OneOf(&["granted", "denied", "unauthenticated", "rejected", "error"])
            }
            ["decision", "strategy"] => Holds::OneOf(&["affirmative", "consensus", "unanimous"]),
            ["method", key] => {
                let demand = Demand::named(key).filter(|it| it.is_rule())?;
                let pattern = self.patterns.first().cloned().unwrap_or_default();
                Holds::Rule(Site::Method { pattern, demand, target: self.target.clone() })
            }
            _ => return None,
        })
    }
}
