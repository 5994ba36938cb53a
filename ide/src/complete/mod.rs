//! What may be typed at the cursor.

pub(crate) mod keys;
mod rule;

use std::collections::HashSet;

use spelguard::Code;

use crate::document::{Holds, Slot};
use crate::rule_at::{RuleAt, Symbol};
use crate::{Application, Document, Kind, Language, Span, slice};

pub struct Completion {
    pub label: String,
    /// The label as this place in the file has to spell it.
    pub insert: String,
    pub kind: Kind,
    pub signature: String,
    /// In Markdown.
    pub sentence: String,
}

#[derive(Default)]
pub struct Completions {
    /// What each of them replaces.
    pub span: Span,
    /// The best first. The editor narrows them by what was typed.
    pub items: Vec<Completion>,
}

pub fn complete(document: &Document, application: &Application, offset: usize) -> Completions {
    let Some(slot) = document.slot_at(offset) else {
        let keys = keys::at(&document.text, &document.keys, offset)
            .filter(|_| document.language == Language::Toml);
        return keys
            .map(|(span, keys)| listed(span, keys, |it| Some(it.into())))
            .unwrap_or_default();
    };
    let (part, symbols) = match RuleAt::find(document, application, offset) {
        Some(rule) => rule::candidates(&rule),
        None => words(slot, application, offset),
    };
    listed(slot.string.written(part), symbols, |it| slot.string.quoted(it))
}

fn listed(span: Span, symbols: Vec<Symbol>, spell: impl Fn(&str) -> Option<String>) -> Completions {
    let mut seen = HashSet::new();
    let items = symbols.into_iter().filter(|it| seen.insert(it.name.clone()));
    let items = items.filter_map(|Symbol { name, kind, signature, sentence }| {
        Some(Completion { insert: spell(&name)?, label: name, kind, signature, sentence })
    });
    Completions { span, items: items.collect() }
}

fn words(slot: &Slot, application: &Application, offset: usize) -> (Span, Vec<Symbol>) {
    let (text, offset) = (&slot.string.text, slot.string.offset(offset));
    let owned = |all: &[&str]| all.iter().map(|&it| it.to_owned()).collect();
    let mut part = 0..text.len();
    let words = match &slot.holds {
        Holds::Attribute => {
            // A hierarchy's line and a `.properties` value have several.
            let is_between = |it: char| matches!(it, ',' | '>' | ' ' | '\t');
            part.start = slice(text, ..offset).rfind(is_between).map_or(0, |it| it + 1);
            part.end = slice(text, offset..).find(is_between).map_or(text.len(), |it| offset + it);
            application.attributes()
        }
        Holds::Role => application.roles(),
        Holds::Path => application.route_paths(),
        Holds::MethodName => application.methods(),
        Holds::FunctionName => application.functions(),
        Holds::Code => owned(Code::NAMES),
        Holds::OneOf(all) => owned(all),
        Holds::Rule(_) => Vec::new(),
    };
    (part, words.into_iter().map(|it| Symbol::plain(it, Kind::Constant)).collect())
}
