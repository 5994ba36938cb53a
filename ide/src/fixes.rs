//! Edits that mend or waive a finding.

use spelguard::__tooling::is_waivable;
use spelguard::Code;
use spelguard_grammar::builtins::RootMember;
use spelguard_grammar::names::closest;

use crate::diagnose::{findings, span_in};
use crate::document::Holds;
use crate::tokens::{Role, is_in_name, tokens};
use crate::{Application, Document, Edit, Finding, Language, PolicyText, Span, apply, slice};

pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
    /// A waiver only silences the finding, so no editor should apply it unasked.
    pub is_waiver: bool,
}

pub fn fixes(document: &Document, application: &Application, finding: &Finding) -> Vec<Fix> {
    let diagnostic = &finding.diagnostic;
    let offered = diagnostic.fix().and_then(|(place, meant)| {
        Some((meant, (span_in(document, diagnostic, place)?, meant.into())))
    });
    let advised =
        advised_words(diagnostic.advice().filter(|_| offered.is_none()).unwrap_or_default());
    let name = slice(&document.text, finding.span.clone())
        .split(|it| !is_in_name(it))
        .next()
        .unwrap_or_default();
    let from_root = format!("#root.{name}");
    let advised = advised
        .filter(|it| *it != from_root)
        .chain(RootMember::named(name, false).map(|_| &*from_root));
    let advised =
        advised.filter_map(|meant| Some((meant, edit_to(meant, document, application, finding)?)));
    let mended = offered.into_iter().chain(advised).map(|(meant, edit)| Fix {
        title: format!("Write `{meant}`"),
        edits: vec![edit],
        is_waiver: false,
    });
    let title = format!("Waive `{}` here", diagnostic.code());
    let waived = waiver(document, finding).filter(|it| !it.is_empty());
    mended.chain(waived.map(|edits| Fix { title, edits, is_waiver: true })).collect()
}

/// What the advice says to write.
fn advised_words(advice: &str) -> impl Iterator<Item = &str> {
    let (_, rest) =
        advice.split_once("did you mean `").or(advice.split_once("write `")).unwrap_or_default();
    rest.split('`').step_by(2).filter(|it| !it.is_empty() && !it.contains('…'))
}

fn edit_to(
    meant: &str,
    document: &Document,
    application: &Application,
    Finding { span, diagnostic, .. }: &Finding,
) -> Option<Edit> {
    let is_misspelt = diagnostic.advice().is_some_and(|it| it.contains("did you mean"));
    let Some(slot) = document.slot_at(span.start.midpoint(span.end)) else {
        return document
            .keys
            .iter()
            .any(|it| is_misspelt && it.span == *span)
            .then(|| (span.clone(), meant.into()));
    };
    let (string, is_rule) = (&slot.string, matches!(slot.holds, Holds::Rule(_)));
    let whole = string.offset(span.start)..string.offset(span.end);
    if !is_rule {
        return is_misspelt.then_some((string.written(whole), string.quoted(meant)?));
    }
    // Other advice, such as to write `permitAll`, changes who is let in, and is for a person to weigh.
    let respelt = misspelt(&string.text, &whole, meant).filter(|_| is_misspelt);
    let (part, new) = respelt.or_else(|| marked_anew(&string.text, &whole, meant))?;
    let weight = |text: &str| {
        let all = findings(slot, text, application);
        if all.iter().any(|it| it.code() == Code::Syntax) { usize::MAX } else { all.len() }
    };
    let helps =
        weight(&apply(&string.text, vec![(part.clone(), new.clone())])) < weight(&string.text);
    helps.then_some((string.written(part), string.quoted(&new)?))
}

/// The first marked name with what it lacks: a sigil, quotes or `#root.`.
fn marked_anew(rule: &str, marked: &Span, meant: &str) -> Option<Edit> {
    let name = tokens(slice(rule, marked.clone()))
        .into_iter()
        .next()
        .filter(|it| it.role == Role::Name)?;
    let (before, after) = meant.rsplit_once(name.text)?;
    let is_only_marked = matches!((before, after), ("#" | "@" | "#root.", "") | ("'", "'"));
    is_only_marked.then(|| (marked.start + name.start..marked.start + name.end(), meant.into()))
}

/// A finding may mark a whole call or comparison. This replaces just the word that is wrong.
fn misspelt(rule: &str, marked: &Span, meant: &str) -> Option<Edit> {
    let bare = meant.trim_matches(['\'', '#', '@']);
    let edits = Vec::from_iter(tokens(slice(rule, marked.clone())).into_iter().filter_map(|it| {
        let (start, end) = (marked.start + it.start, marked.start + it.end());
        match it.text.get(..1) {
            Some(quote) if it.role == Role::Text => {
                Some((start + 1..end - 1, bare.replace(quote, &quote.repeat(2))))
            }
            _ => (it.role == Role::Name && !meant.starts_with('\'') && !bare.contains('.'))
                .then(|| (start..end, bare.into())),
        }
    }));
    let wrong = closest(bare, edits.iter().filter_map(|it| rule.get(it.0.clone())))?;
    edits.iter().find(|it| slice(rule, it.0.clone()) == wrong).cloned()
}

fn waiver(document: &Document, finding: &Finding) -> Option<Vec<Edit>> {
    let code = is_waivable(&finding.diagnostic).then(|| finding.diagnostic.code())?;
    if document.is_policy() {
        let policy = PolicyText {
            text: &document.text,
            is_properties: document.language == Language::Properties,
        };
        return Some(policy.waivers([(finding.span.start, code)]).0);
    }
    let end = document.slot_at(finding.span.start)?.attribute.as_ref()?.end;
    Some(vec![(end..end, format!(", allow = \"{code}\""))])
}
