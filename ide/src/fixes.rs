//! Edits that mend or waive a finding.

use spelguard::__tooling::is_waivable;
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
    let mended = suggested(document, application, finding).map(|(meant, edit)| Fix {
        title: format!("Write `{meant}`"),
        edits: vec![edit],
        is_waiver: false,
    });
    let title = format!("Waive `{}` here", finding.diagnostic.code());
    let waived = waiver(document, finding).filter(|it| !it.is_empty()).map(|edits| Fix {
        title,
        edits,
        is_waiver: true,
    });
    mended.into_iter().chain(waived).collect()
}

/// What the advice says to write, and the edit that puts it there.
fn suggested(
    document: &Document,
    application: &Application,
    finding: &Finding,
) -> Option<(String, Edit)> {
    let Finding { span, diagnostic, .. } = finding;
    if let Some((place, meant)) = diagnostic.fix() {
        return Some((meant.into(), (span_in(document, diagnostic, place)?, meant.into())));
    }
    let advice = diagnostic.advice()?;
    let (_, rest) = advice.split_once("did you mean `").or(advice.split_once("write `"))?;
    let (meant, after) = rest.split_once('`')?;
    // Advice with a choice or a condition is for a person to follow.
    if after.contains('`') || meant.contains('…') {
        return None;
    }
    let Some(slot) = document.slot_at(span.start.midpoint(span.end)) else {
        let key = document.keys.iter().find(|it| it.span == *span)?;
        return Some((meant.into(), (key.span.clone(), meant.into())));
    };
    let (string, is_rule) = (&slot.string, matches!(slot.holds, Holds::Rule(_)));
    let whole = string.offset(span.start)..string.offset(span.end);
    let is_misspelt = is_rule && advice.contains("did you mean");
    let narrowed = misspelt(&string.text, &whole, meant).filter(|_| is_misspelt);
    let (part, new) = narrowed.unwrap_or((whole, meant.into()));
    if is_rule {
        let count = |text: &str| {
            findings(slot, text, application)
                .iter()
                .filter(|it| {
                    it.message() == diagnostic.message() || it.code() == spelguard::Code::Syntax
                })
                .count()
        };
        let edited = apply(&string.text, vec![(part.clone(), new.clone())]);
        if count(&edited) >= count(&string.text).max(1) {
            return None;
        }
    }
    Some((meant.into(), (string.written(part), string.quoted(&new)?)))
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
