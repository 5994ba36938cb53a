//! Warnings about URL patterns.

use std::collections::HashSet;

use crate::access::Attribute;
use crate::files::diagnostic::{Diagnostic, Placed};
use crate::policy::Policy;
use crate::policy::document::UrlEntry;
use crate::policy::url::UrlRule;

/// For the URL rule at `position`.
pub(super) fn warnings(policy: &Policy, position: usize) -> Vec<Diagnostic> {
    let rule_at = |at: usize| policy.document().urls.get(at).zip(policy.urls().rules.get(at));
    let Some((entry, rule)) = rule_at(position) else { return Vec::new() };
    let positions = policy.urls().wider_than(&rule.pattern);
    let wider: Vec<_> = positions.iter().copied().filter_map(rule_at).collect();
    let earlier = wider.get(..positions.partition_point(|at| *at < position)).unwrap_or_default();
    [hidden(entry, rule, earlier), opened(policy, entry, rule, &wider), misspelt(&entry.pattern)]
        .into_iter()
        .flatten()
        .collect()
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
