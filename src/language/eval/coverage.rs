//! Which clauses of which rules have been seen to be true, and which to be false.

use std::cell::RefCell;
use std::collections::HashMap;

use super::trace::verdicts;
use super::{Context, Rule};
use crate::language::value::gaps;
use crate::language::{Kind, Node};

/// Records may name any number of methods.
const MOST_OWNERS: usize = 20_000;

thread_local! {
    static GATHERED: RefCell<Option<Coverage>> = const { RefCell::new(None) };
}

/// A clause's words, and whether it was seen false and seen true.
pub(crate) type Clauses = Vec<(String, [bool; 2])>;

/// By the URL pattern or the function that has each rule.
#[derive(Default)]
pub(crate) struct Coverage(pub HashMap<String, Vec<(Rule, Clauses)>>);

/// Without those that are constant, such as `permitAll`.
pub(crate) fn clauses_of(rule: &Rule) -> Clauses {
    fn add<'t>(text: &'t str, node: &'t Node<'t>, all: &mut Vec<&'t str>) {
        match &node.kind {
            Kind::Logic(_, parts) => parts.iter().for_each(|it| add(text, it, all)),
            Kind::Not(inner) => add(text, inner, all),
            Kind::Conditional(parts) => parts.iter().for_each(|it| add(text, it, all)),
            Kind::Constant(_) => {}
            _ if all.contains(&node.span.of(text)) => {}
            kind => {
                all.push(node.span.of(text));
                if let Kind::Defined(definition, _) = kind {
                    add(&definition.source, &definition.body, all);
                }
            }
        }
    }
    let mut all = Vec::new();
    add(rule.source(), rule.root(), &mut all);
    all.into_iter().map(|it| (it.into(), [false; 2])).collect()
}

impl Coverage {
    pub fn gathering<T>(&mut self, work: impl FnOnce() -> T) -> T {
        GATHERED.set(Some(std::mem::take(self)));
        let result = work();
        *self = GATHERED.take().unwrap_or_default();
        result
    }

    pub fn is_gathered() -> bool {
        GATHERED.with_borrow(Option::is_some)
    }

    /// Runs the rule once more, so it is only for stubs.
    pub fn note(owner: &str, rule: &Rule, context: &Context<'_>) {
        let Some(mut coverage) = GATHERED.take() else { return };
        if !coverage.0.contains_key(owner) && coverage.0.len() < MOST_OWNERS {
            coverage.0.insert(owner.into(), Vec::new());
        }
        if let Some(rules) = coverage.0.get_mut(owner) {
            if rules.iter().all(|it| it.0.source() != rule.source()) {
                rules.push((rule.clone(), clauses_of(rule)));
            }
            let is_open = |it: &&mut (Rule, Clauses)| {
                it.0.source() == rule.source() && it.1.iter().any(|it| it.1 != [true; 2])
            };
            if let Some((_, clauses)) = rules.iter_mut().find(is_open) {
                let (trail, _) = gaps::aside(|| rule.leave_trail(context, None));
                for (words, verdict) in verdicts(rule, &trail) {
                    let seen = clauses
                        .iter_mut()
                        .find(|it| it.0 == words)
                        .and_then(|it| it.1.get_mut(usize::from(verdict)));
                    seen.into_iter().for_each(|it| *it = true);
                }
            }
        }
        GATHERED.set(Some(coverage));
    }
}
