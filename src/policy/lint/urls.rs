//! Warnings about URL patterns.

mod captures;
mod syntax;

use std::collections::{BTreeSet, HashMap};

pub(crate) use self::captures::compared_as_text;
use crate::method::access::Attribute;
use crate::policy::Policy;
use crate::policy::document::Access;
use crate::policy::files::diagnostic::Diagnostic;
use crate::policy::url::{Methods, UrlRule};

/// What proofs tell of hidden rules. Without them it knows nothing.
#[derive(Default)]
pub(super) struct Hiding {
    /// For each rule that decides no request, the earlier ones that take its requests.
    hiders: HashMap<usize, BTreeSet<usize>>,
    /// For each rule that a request may have to pass, such a request if one is known. `None` if
    /// that may be any rule.
    applying: Option<HashMap<usize, Option<String>>>,
}

impl Hiding {
    pub fn new(policy: &Policy) -> Self {
        use crate::analysis::proof::warnings::{applying_rules, hidden_rules};
        let hiders = hidden_rules(policy.urls());
        let applying = if hiders.is_empty() { None } else { applying_rules(policy.urls()) };
        Self { hiders, applying }
    }

    /// A path must also pass the rules for its other readings, hidden or not. So whoever removes
    /// a hidden rule may let requests in.
    fn remaining_use(&self, position: usize) -> Option<String> {
        match self.applying.as_ref().map_or(Some(&None), |all| all.get(&position))? {
            Some(request) => Some(format!("still applies to other spellings, such as `{request}`")),
            None => {
                Some("may still apply to other spellings of a path, or with a final slash".into())
            }
        }
    }
}

/// For the `[[url]]` table or the line at `position`.
pub(super) fn warnings(policy: &Policy, position: usize, hiding: &Hiding) -> Vec<Diagnostic> {
    let (table, mut warnings) = (policy.urls(), Vec::new());
    let Some(entry) = policy.document().urls.get(position) else { return warnings };
    let is_open = matches!(&entry.access, Access::Rule(it) if it.value.starts_with("permitAll"));
    let can_open = entry.is_unordered && !policy.engine().voting().needs_every_attribute();
    let own = table.positions_of(position);
    let rules = table.rules.get(own.clone()).unwrap_or_default();
    for (at, rule) in own.zip(rules) {
        let positions = table.wider_than(&rule.pattern);
        let wider: Vec<_> = positions.iter().filter_map(|at| table.rules.get(*at)).collect();
        let earlier = wider.get(..positions.partition_point(|it| *it < at)).unwrap_or_default();
        let together =
            || Some(hiding.hiders.get(&at)?.iter().filter_map(|at| table.rules.get(*at)).collect());
        warnings.extend(
            covering(rule, earlier)
                .or_else(together)
                .map(|all| hidden(rule, &all, hiding.remaining_use(at))),
        );
        warnings.extend(can_open.then(|| opened(rule, &wider)).flatten());
        warnings.extend(syntax::warning(&rule.written, is_open));
        warnings.extend(captures::clashes(policy.document(), rule));
    }
    if let Access::Rule(text) = &entry.access {
        warnings.extend(compared_as_text(text, rules));
    }
    warnings
}

/// The one rule that hides it, where a glance shows that. This has no work limit.
fn covering<'r>(rule: &UrlRule, earlier: &[&'r UrlRule]) -> Option<Vec<&'r UrlRule>> {
    let mut taken = Methods::default();
    let mut covering =
        earlier.iter().filter(|it| it.group != rule.group && it.pattern.covers(&rule.pattern));
    let last = covering.find(|other| {
        taken = taken.with(other.methods);
        taken.includes(rule.methods)
    })?;
    Some(vec![last])
}

fn hidden(rule: &UrlRule, hiders: &[&UrlRule], remaining_use: Option<String>) -> Diagnostic {
    const MOST_SHOWN: usize = 4;
    let shown = hiders
        .iter()
        .take(MOST_SHOWN)
        .map(|it| format!("`{}` at {}", it.written.value, it.written.place));
    let more = (hiders.len() > MOST_SHOWN).then(|| "others".to_owned());
    let together = if hiders.len() > 1 { " together" } else { "" };
    let all = Vec::from_iter(shown.chain(more)).join(" and ");
    let message = format!("`{}` is hidden by {all}{together}", rule.written.value);
    let (place, advice) =
        (&rule.written.place, "the first match decides, so put the narrower rule first");
    match remaining_use {
        None => place.warning(message).advise(advice),
        Some(words) => place
            .warning(format!("{message}, but {words}"))
            .advise(format!("{advice}; removing it may let requests in")),
    }
}

fn opened(rule: &UrlRule, all: &[&UrlRule]) -> Option<Diagnostic> {
    let has = |attribute: &Attribute| {
        rule.checks.secured.iter().any(|own| own.as_str() == attribute.as_str())
    };
    let opens = |other: &&&UrlRule| {
        other.group == rule.group
            && !other.checks.secured.iter().all(has)
            && other.pattern.covers(&rule.pattern)
    };
    let (own, wider) = (&rule.written, &all.iter().find(opens)?.written);
    let message = format!("`{}` at {} also opens `{}`", wider.value, wider.place, own.value);
    let advice = "in a `.properties` file a URL gets the attributes of every pattern that matches; TOML rules have an order";
    Some(own.place.warning(message).advise(advice))
}
