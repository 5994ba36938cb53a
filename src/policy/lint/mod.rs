//! Warnings: what a policy may say, but probably does not mean.

mod logic;
mod rules;
mod ties;
mod urls;

use std::sync::Arc;

use self::rules::Linter;
use self::ties::Ties;
use super::Policy;
use super::document::Access;
use crate::access::checks::Demand;
use crate::engine::Engine;
use crate::files::diagnostic::{Diagnostic, Place, Placed, Text};

pub(super) fn warnings(policy: &Policy) -> Vec<Diagnostic> {
    let (document, engine) = (policy.document(), policy.engine());
    let mut linter = Linter::new(engine);
    for (_, body) in &document.definitions {
        linter.definition(body);
    }
    for (position, entry) in document.urls.iter().enumerate() {
        match &entry.access {
            Access::Rule(text) => linter.rule(text, None),
            Access::Secured(attributes) => linter.secured(&entry.pattern, attributes),
        }
        linter.warnings.extend(urls::warnings(policy, position));
    }
    let (patterns, mut ties) =
        (engine.methods().into_iter().flat_map(|table| &table.rules), Ties::default());
    for (entry, (pattern, _)) in document.methods.iter().zip(patterns) {
        entry.rules().for_each(|(demand, text)| linter.rule(text, Some(demand)));
        let secured = entry.demands.iter().filter(|(demand, _)| *demand == Demand::Secured);
        secured.for_each(|(_, attributes)| linter.secured(&entry.pattern, attributes));
        linter.warnings.extend(ties.add(&entry.pattern, pattern));
    }
    let empty_files = document.empty_files.iter().cloned().map(Diagnostic::into_warning);
    empty_files.chain(document.warnings.iter().cloned()).chain(linter.finish()).collect()
}

/// The warnings about a rule that stands in no file.
pub fn warnings_about(engine: &Engine, name: &str, rule: &str) -> Vec<Diagnostic> {
    let text = Arc::new(Text { name: name.into(), content: rule.into() });
    let mut linter = Linter::new(engine);
    linter.rule(&Placed { value: rule.into(), place: Place { text, span: 0..rule.len() } }, None);
    linter.finish()
}
