//! Reads a trail beside the rule's tree, to find the clauses that decided.

use std::iter::Peekable;

use serde_json::Value as Json;
use spelguard_grammar::Span;
use spelguard_grammar::tree::LogicOp;

use super::Rule;
use super::program::broken;
use super::trail::{Event, LARGEST_VALUE, Trail};
use crate::error::{Error, Result};
use crate::language::{Authentication, Kind, Node, Operator};

pub(super) struct Trace<'t> {
    pub text: &'t str,
    pub outcome: Result<bool>,
    pub clauses: Vec<Clause<'t>>,
}

pub(super) struct Clause<'t> {
    pub span: Span,
    pub outcome: Result<bool>,
    /// Each value, under the words that name it.
    pub seen: Vec<(String, Json)>,
    /// The body of the definition that this clause uses.
    pub within: Option<Trace<'t>>,
}

/// What role tests and voters see of a caller.
fn seen_of(caller: &Authentication) -> [(String, Json); 2] {
    let level = serde_json::json!(caller.level());
    let authorities = caller.held().take(LARGEST_VALUE / 32).collect();
    [("authentication.authorities".into(), authorities), ("the log-in level".into(), level)]
}

impl<'t> Trace<'t> {
    pub fn of_text(text: &'t str, outcome: Result<bool>, caller: Option<&Authentication>) -> Self {
        let span = outcome.as_ref().err().and_then(Error::span).unwrap_or(0..text.len());
        let (span, seen) =
            (Span::new(span.start, span.end), caller.into_iter().flat_map(seen_of).collect());
        let clause = Clause { span, outcome: outcome.clone(), seen, within: None };
        Self { text, outcome, clauses: if text.is_empty() { Vec::new() } else { vec![clause] } }
    }

    pub fn of_trail(rule: &'t Rule, trail: &'t Trail, caller: Option<&'t Authentication>) -> Self {
        let mut reader = Reader { events: trail.events.iter().peekable(), caller, verdicts: None };
        reader.whole(rule.source(), rule.root(), &trail.errors)
    }
}

struct Reader<'t> {
    events: Peekable<std::slice::Iter<'t, Event>>,
    caller: Option<&'t Authentication>,
    /// If these are wanted, the values are not.
    verdicts: Option<Vec<(&'t str, bool)>>,
}

/// The words and the verdict of each clause that was evaluated, whether it decided or not.
#[cfg(feature = "policy")]
pub(super) fn verdicts<'t>(rule: &'t Rule, trail: &'t Trail) -> Vec<(&'t str, bool)> {
    let mut reader =
        Reader { events: trail.events.iter().peekable(), caller: None, verdicts: Some(Vec::new()) };
    reader.whole(rule.source(), rule.root(), &trail.errors);
    reader.verdicts.unwrap_or_default()
}

impl<'t> Reader<'t> {
    /// The last of `errors`, if any, is in the words of this text.
    fn whole(&mut self, text: &'t str, root: &'t Node<'t>, errors: &[Error]) -> Trace<'t> {
        let mut clauses = Vec::new();
        let outcome = self.condition(text, root, errors, &mut clauses);
        Trace { text, outcome, clauses }
    }

    /// Adds the clauses that decide `node`.
    fn condition(
        &mut self,
        text: &'t str,
        node: &'t Node<'t>,
        errors: &[Error],
        clauses: &mut Vec<Clause<'t>>,
    ) -> Result<bool> {
        match &node.kind {
            Kind::Logic(op, terms) => {
                let (first, neutral) = (clauses.len(), *op == LogicOp::And);
                for term in terms {
                    let own = clauses.len();
                    let outcome = self.condition(text, term, errors, clauses);
                    if outcome.as_ref().ok() != Some(&neutral) {
                        clauses.drain(first..own);
                        return outcome;
                    }
                }
                Ok(neutral)
            }
            Kind::Not(inner) => self.condition(text, inner, errors, clauses).map(|holds| !holds),
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let holds = self.condition(text, condition, errors, clauses)?;
                self.condition(text, if holds { then } else { otherwise }, errors, clauses)
            }
            _ => {
                let clause = self.clause(text, node, errors);
                let outcome = clause.outcome.clone();
                clauses.push(clause);
                outcome
            }
        }
    }

    #[inline(never)]
    fn clause(&mut self, text: &'t str, node: &'t Node<'t>, errors: &[Error]) -> Clause<'t> {
        let mut seen = Vec::new();
        while let Some(Event::Seen(span, value)) =
            self.events.next_if(|it| matches!(it, Event::Seen(..)))
        {
            if self.verdicts.is_some() {
                continue;
            }
            // The clock is an operand of `hasFactor` that has no text of its own.
            let is_clock =
                *span == node.span && matches!(node.kind, Kind::Apply(Operator::Factor, _));
            let entry =
                (if is_clock { "the time" } else { span.of(text) }.to_owned(), value.to_json());
            seen.extend((!seen.contains(&entry)).then_some(entry));
        }
        if let (Kind::Apply(operator, _), Some([authorities, level])) =
            (&node.kind, self.caller.map(seen_of))
        {
            let of_caller =
                if matches!(operator, Operator::Level(_)) { level } else { authorities };
            seen.extend(operator.reads_caller().then_some(of_caller));
        }
        let (error, inner) = errors.split_last().unzip();
        let (verdict, within) = match (self.events.next(), &node.kind) {
            (Some(Event::Verdict(verdict)), _) => (Some(*verdict), None),
            (Some(Event::Definition), Kind::Defined(definition, _)) => {
                let body =
                    self.whole(&definition.source, &definition.body, inner.unwrap_or_default());
                (body.outcome.as_ref().ok().copied(), Some(body))
            }
            _ => (None, None),
        };
        self.verdicts
            .iter_mut()
            .for_each(|all| all.extend(verdict.map(|it| (node.span.of(text), it))));
        let outcome = verdict.ok_or_else(|| error.cloned().unwrap_or_else(broken));
        Clause { span: node.span, outcome, seen, within }
    }
}
