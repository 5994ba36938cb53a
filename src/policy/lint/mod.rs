//! Warnings: what a policy may say, but probably does not mean.

mod logic;
mod rules;

use std::collections::{HashMap, HashSet};

use super::Policy;
use super::document::{Access, UrlEntry};
use super::url::UrlRule;
use crate::access::Attribute;
use crate::access::checks::Demand;
use crate::files::diagnostic::{Diagnostic, Placed};

pub(super) use self::rules::Linter;

pub(super) fn warnings(policy: &Policy) -> Vec<Diagnostic> {
    let (document, engine) = (policy.document(), policy.engine());
    let mut linter = Linter::new(engine);
    for (_, body) in &document.definitions {
        linter.definition(body);
    }
    let urls: Vec<_> = document.urls.iter().zip(&policy.urls().rules).collect();
    for (position, (entry, rule)) in urls.iter().enumerate() {
        match &entry.access {
            Access::Rule(text) => linter.rule(text, None),
            Access::Secured(attributes) => {
                secured(policy, &entry.pattern, attributes, &mut linter.warnings)
            }
        }
        let positions = policy.urls().wider_than(&rule.pattern);
        let wider: Vec<_> = positions.iter().filter_map(|at| urls.get(*at).copied()).collect();
        let earlier =
            wider.get(..positions.partition_point(|at| *at < position)).unwrap_or_default();
        linter.warnings.extend(
            [
                hidden(entry, rule, earlier),
                opened(policy, entry, rule, &wider),
                misspelt(&entry.pattern),
            ]
            .into_iter()
            .flatten(),
        );
    }
    let patterns = engine.methods().into_iter().flat_map(|table| &table.rules);
    let methods: Vec<_> = document.methods.iter().zip(patterns).collect();
    let mut by_type: HashMap<Option<&str>, Vec<usize>> = HashMap::new();
    for (position, (entry, (pattern, _))) in methods.iter().enumerate() {
        entry.rules().for_each(|(demand, text)| linter.rule(text, Some(demand)));
        for (_, attributes) in entry.demands.iter().filter(|(demand, _)| *demand == Demand::Secured)
        {
            secured(policy, &entry.pattern, attributes, &mut linter.warnings);
        }
        let ties = |at: &usize| methods.get(*at).is_some_and(|(_, it)| it.0.ties_with(pattern));
        let first_of = |owner| by_type.get(&owner)?.iter().copied().find(ties);
        let tied = match pattern.exact_type() {
            None => (0..position).find(ties),
            owner => first_of(owner).into_iter().chain(first_of(None)).min(),
        };
        by_type.entry(pattern.exact_type()).or_default().push(position);
        if let Some((other, _)) = tied.and_then(|at| methods.get(at)) {
            let Placed { value, place } = &other.pattern;
            let warning = entry
                .pattern
                .place
                .warning(format!("`{}` ties with `{value}` at {place}", entry.pattern.value));
            linter.warnings.push(
                warning.advise("where both match, the later one decides; make one more specific"),
            );
        }
    }
    let empty_files = document.empty_files.iter().cloned().map(Diagnostic::into_warning);
    empty_files.chain(document.warnings.iter().cloned()).chain(linter.finish()).collect()
}

fn secured(
    policy: &Policy,
    pattern: &Placed,
    attributes: &[Placed],
    warnings: &mut Vec<Diagnostic>,
) {
    if attributes.is_empty() {
        warnings.push(
            pattern
                .place
                .warning(format!("`{}` has no attributes, and so grants nothing", pattern.value)),
        );
    }
    let (voting, prefix) = (policy.engine().voting(), &policy.engine().settings().roles.prefix);
    for Placed { value, place } in attributes {
        let attribute = Attribute::from(value.as_str());
        if !voting.supports(&attribute, prefix) && !attribute.needs_no_voter() {
            warnings.push(place.warning(format!("no voter knows the attribute `{value}`")).advise(
                match value.as_str() {
                    "permitAll" => "write `IS_AUTHENTICATED_ANONYMOUSLY`".to_owned(),
                    _ => format!(
                        "unless the application adds a voter for it, write `{prefix}{value}`"
                    ),
                },
            ));
        }
    }
}

fn hidden(
    entry: &UrlEntry,
    rule: &UrlRule,
    earlier: &[(&UrlEntry, &UrlRule)],
) -> Option<Diagnostic> {
    let mut open: HashSet<_> = rule.methods.iter().collect();
    let mut covering = earlier
        .iter()
        .filter(|(_, other)| other.group != rule.group && other.pattern.covers(&rule.pattern));
    let (last, _) = covering.find(|(_, other)| {
        open.retain(|method| !other.methods.contains(method));
        open.is_empty()
    })?;
    let message = format!(
        "`{}` is hidden by `{}` at {}",
        entry.pattern.value, last.pattern.value, last.pattern.place
    );
    Some(
        entry
            .pattern
            .place
            .warning(message)
            .advise("the first match decides, so put the narrower rule first"),
    )
}

fn opened(
    policy: &Policy,
    entry: &UrlEntry,
    rule: &UrlRule,
    all: &[(&UrlEntry, &UrlRule)],
) -> Option<Diagnostic> {
    let has = |attribute: &Attribute| {
        rule.checks.secured.iter().any(|own| own.as_str() == attribute.as_str())
    };
    let opens = |other: &UrlRule| {
        other.group == rule.group
            && !other.checks.secured.iter().all(has)
            && other.pattern.covers(&rule.pattern)
    };
    let can_open = entry.is_unordered && !policy.engine().voting().needs_every_attribute();
    let (wider, _) = all.iter().take_while(|_| can_open).find(|(_, other)| opens(other))?;
    let message = format!(
        "`{}` at {} also opens `{}`",
        wider.pattern.value, wider.pattern.place, entry.pattern.value
    );
    let advice = "in a `.properties` file a URL gets the attributes of every pattern that matches; TOML rules have an order";
    Some(entry.pattern.place.warning(message).advise(advice))
}

/// Patterns in the style of other tools, which match literally here.
fn misspelt(pattern: &Placed) -> Option<Diagnostic> {
    let text = &pattern.value;
    let (message, advice) = if text.contains("/:") {
        ("`:name` captures nothing", "write `{name}`")
    } else if text.split_once('?').is_some_and(|(_, after)| after.contains('=')) {
        (
            "a pattern does not see the query, and `?` matches any one character",
            "test `request.query` in the rule",
        )
    } else {
        return None;
    };
    Some(pattern.place.warning(message).advise(advice))
}
