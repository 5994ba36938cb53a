//! Places the checker's findings in a document.

use spelguard::__tooling::{check_policy, excerpt};
use spelguard::{Code, Diagnostic, Place, Schema};
use spelguard_grammar::Demand;

use crate::document::{Holds, Slot};
use crate::{Application, Document, Span};

#[derive(Clone)]
pub struct Finding {
    pub span: Span,
    pub diagnostic: Diagnostic,
    /// Other places in the document that have a part in it.
    pub labels: Vec<(Span, String)>,
}

/// `project` is a policy's files in their order, or the Rust files that may declare named rules.
/// It includes the document.
pub fn diagnose(
    document: &Document,
    application: &Application,
    project: &[&Document],
    schema: Option<&Schema>,
) -> Vec<Finding> {
    if document.is_policy() {
        let sources = project.iter().filter_map(|it| it.source()).collect();
        let found = check_policy(sources, schema.cloned());
        return found.into_iter().filter_map(|it| in_policy(document, it)).collect();
    }
    let is_in_sight =
        |name: &String| project.iter().flat_map(|it| &it.declared).any(|it| it.0 == *name);
    let of_slot = |slot: &Slot| {
        // Its names may be declared in a file that is not open. The compiler checks them.
        let may_know_more = slot
            .attribute
            .as_ref()
            .and_then(|it| it.uses.as_ref())
            .is_some_and(|it| !is_in_sight(it));
        let is_certain = |it: &Diagnostic| {
            !may_know_more
                || schema.is_some()
                || !matches!(
                    it.code(),
                    Code::UnknownFunction
                        | Code::UnknownVariable
                        | Code::UndeclaredRole
                        | Code::UnusedWaiver
                )
        };
        let placed = |diagnostic: Diagnostic| {
            let part = diagnostic.error().span().unwrap_or(0..slot.string.text.len());
            Finding { span: slot.string.written(part), diagnostic, labels: Vec::new() }
        };
        Vec::from_iter(
            findings(slot, &slot.string.text, application)
                .into_iter()
                .filter(is_certain)
                .map(placed),
        )
    };
    document.slots.iter().flat_map(of_slot).collect()
}

/// What would be found if the slot held this text.
pub(crate) fn findings(slot: &Slot, text: &str, application: &Application) -> Vec<Diagnostic> {
    let waivers = slot.attribute.as_ref().map_or(&[][..], |it| &it.waivers);
    let of_name = |demand| {
        application
            .findings_in_name(demand, text)
            .into_iter()
            .filter(|it| !waivers.contains(&it.code()))
            .collect()
    };
    match &slot.holds {
        Holds::Rule(site) => application.findings(&site.scope(application), text, waivers),
        Holds::Role => of_name(Demand::RolesAllowed),
        Holds::Attribute if slot.attribute.is_some() => of_name(Demand::Secured),
        _ => Vec::new(),
    }
}

/// A place of one of a policy's findings, if it is in this document.
pub(crate) fn span_in(document: &Document, of: &Diagnostic, place: &Place) -> Option<Span> {
    let (text, span) = excerpt(of, place).filter(|_| place.file() == document.name)?;
    let byte_order_mark = document.text.len().saturating_sub(text.len());
    Some(span.start + byte_order_mark..span.end + byte_order_mark)
}

fn in_policy(document: &Document, diagnostic: Diagnostic) -> Option<Finding> {
    let mut span = match diagnostic.place() {
        Some(place) => span_in(document, &diagnostic, place)?,
        None if [&*document.name, ""].contains(&diagnostic.file()) => 0..0,
        None => return None,
    };
    // Among escapes, the library only searches for the words.
    let slot = document
        .slot_at(span.start.midpoint(span.end))
        .filter(|it| matches!(it.holds, Holds::Rule(_)) && !it.string.is_verbatim());
    if let Some((slot, part)) = slot.zip(diagnostic.error().span()) {
        span = slot.string.written(part);
    }
    let labels = diagnostic
        .labels()
        .filter_map(|(place, words)| Some((span_in(document, &diagnostic, place)?, words.into())));
    Some(Finding { span, labels: labels.collect(), diagnostic })
}
