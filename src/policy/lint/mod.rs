//! Warnings: what a policy may say, but probably does not mean.

mod methods;
mod names;
mod rules;
mod ties;
mod urls;

pub(crate) use self::methods::misspelt;
use self::rules::Linter;
use self::ties::Ties;
pub(crate) use self::urls::compared_as_text;
use super::document::Access;
use super::{Policy, checking};
use crate::engine::Engine;
use crate::method::access::checks::Demand;
use crate::policy::files::diagnostic::{Diagnostic, Placed};

pub(crate) const ALWAYS_FAILS: &str = "nobody passes this rule, since it always fails";

pub(crate) fn warnings(policy: &Policy) -> Vec<Diagnostic> {
    let (document, engine) = (policy.document(), policy.engine());
    let mut linter = Linter::new(engine);
    linter.warnings.extend(settings(policy));
    let contexts = document.tests.iter().filter_map(|test| test.question.context.as_ref());
    contexts.filter_map(|it| it.authentication.as_ref()).for_each(|caller| linter.caller(caller));
    for (_, body) in &document.definitions {
        linter.definition(body);
    }
    let hiding = urls::Hiding::new(policy);
    for (position, entry) in document.urls.iter().enumerate() {
        match &entry.access {
            Access::Rule(text) => linter.rule(text),
            Access::Secured(attributes) => linter.secured(&entry.pattern, attributes),
        }
        linter.warnings.extend(urls::warnings(policy, position, &hiding));
    }
    let (patterns, mut ties) =
        (engine.methods().into_iter().flat_map(|table| table.rules.iter()), Ties::default());
    for (entry, (pattern, _)) in document.methods.iter().zip(patterns) {
        entry.rules().for_each(|(_, text)| linter.rule(text));
        let secured = entry.demands.iter().filter(|(demand, _)| *demand == Demand::Secured);
        secured.for_each(|(_, attributes)| linter.secured(&entry.pattern, attributes));
        linter.warnings.extend(misspelt(&entry.pattern));
        linter.warnings.extend(ties.add(&entry.pattern, pattern));
    }
    linter.warnings.extend(crate::analysis::proof::invariants::idle(policy).into_iter().flatten());
    let empty_files = document.empty_files.iter().cloned().map(Diagnostic::into_warning);
    let of_files = empty_files.chain(document.warnings.iter().cloned());
    of_files.chain(linter.finish_after(checking::findings(policy))).collect()
}

/// The prefix and the hierarchy, whether they stand in the files or in code.
fn settings(policy: &Policy) -> Vec<Diagnostic> {
    let (document, builder) = (policy.document(), &policy.0.builder);
    let prefix = builder.prefix.as_ref().map(|it| Placed::alone("<role_prefix>", it));
    let hierarchy = builder.hierarchy.as_ref().map(|it| Placed::alone("<role_hierarchy>", it));
    let of_prefix = document.prefixes.iter().chain(&prefix).filter_map(names::in_prefix);
    let of_hierarchy = document.hierarchy.iter().chain(&hierarchy).flat_map(names::in_hierarchy);
    of_prefix.chain(of_hierarchy).collect()
}

/// The warnings about a rule that stands in no file.
pub fn warnings_about(engine: &Engine, name: &str, rule: &str) -> Vec<Diagnostic> {
    let mut linter = Linter::new(engine);
    let text = Placed::alone(name, rule);
    linter.rule(&text);
    linter.finish_after(checking::findings_in(engine, &text))
}
