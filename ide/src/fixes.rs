//! Edits that mend or waive a finding.

use spelguard::__tooling::is_waivable;
use spelguard::Code;
use spelguard_grammar::names::closest;

use crate::diagnose::{findings, span_in};
use crate::document::Holds;
use crate::tokens::{Role, tokens};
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
    let is_misspelt = diagnostic.advice()?.contains("did you mean");
    let Some(slot) = document.slot_at(span.start.midpoint(span.end)) else {
        return document
            .keys
            .iter()
            .any(|it| is_misspelt && it.span == *span)
            .then(|| (span.clone(), meant.into()));
    };
    let (string, is_rule) = (&slot.string, matches!(slot.holds, Holds::Rule(_)));
    let whole = string.offset(span.start)..string.offset(span.end);
    let narrowed = misspelt(&string.text, &whole, meant).filter(|_| is_misspelt && is_rule);
    let (part, new) = narrowed.unwrap_or((whole, meant.into()));
    // Advice may name a choice, or only a part of what to write. So it must be seen to help.
    let weight = |text: &str| {
        let all = findings(slot, text, application);
        if all.iter().any(|it| it.code() == Code::Syntax) { usize::MAX } else { all.len() }
    };
    let helps =
        || weight(&apply(&string.text, vec![(part.clone(), new.clone())])) < weight(&string.text);
    (if is_rule { helps() } else { is_misspelt })
        .then_some((string.written(part), string.quoted(&new)?))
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
    if document.source().is_some() {
        let policy = PolicyText {
            text: &document.text,
            is_properties: document.language == Language::Properties,
        };
        return Some(policy.waivers([(finding.span.start, code)]).0);
    }
    let end = document.slot_at(finding.span.start)?.attribute.as_ref()?.end;
    Some(vec![(end..end, format!(", allow = \"{code}\""))])
}
