//! Finds the clauses that decide a rule, by evaluating it one clause at a time.
//!
//! It makes its calls in the same order as [`Run`], so the answers that a decision recorded can
//! stand in for application code.

use std::sync::Arc;

use serde_json::Value as Json;
use smallvec::SmallVec;
use spelguard_grammar::Span;
use spelguard_grammar::tree::LogicOp;

use super::explanation::{Clause, Explanation, Trace};
use super::run::{Env, Journal, Operands, Run, needs_operands};
use super::walk::Walk;
use super::{Context, Rule};
use crate::compile::{Action, Kind, Node, Step};
use crate::error::{Error, Result};
use crate::identity::Authentication;
use crate::ops;
use crate::ops::operator::Operator;
use crate::value::Value;

/// The most bytes that an explanation keeps of one value.
const LARGEST_VALUE: usize = 2 << 10;

/// Why a rule did not grant, with what it takes to explain that.
pub(crate) struct Objection {
    pub error: Option<Error>,
    journal: Journal,
}

impl Rule {
    /// Evaluates the rule as [`allows`](Self::allows) does, and tells which clauses decided.
    pub fn explain(&self, context: &Context<'_>) -> Explanation {
        match self.require_sync() {
            Ok(()) => self.trace(context, None),
            Err(error) => Explanation::of_text(self.source(), Err(error), Vec::new()),
        }
    }

    /// [`explain`](Self::explain), for any rule.
    pub async fn explain_async(&self, context: &Context<'_>) -> Explanation {
        let (_, journal) = self.recorded_async(context).await;
        self.trace(context, Some(&mut journal.rewound()))
    }

    /// `None` if the rule grants.
    #[inline]
    pub(crate) fn objection(&self, context: &Context<'_>) -> Option<Box<Objection>> {
        match self.shortcut(context) {
            Some(true) => None,
            _ => self.objection_in_full(context),
        }
    }

    fn objection_in_full(&self, context: &Context<'_>) -> Option<Box<Objection>> {
        let mut journal = Journal::Recording(SmallVec::new());
        let outcome = self.require_sync().and_then(|()| {
            let mut run = Run { journal: Some(&mut journal), ..Run::new(self.settings()) };
            run.test(self.root(), &Env::new(context))
        });
        Objection::to(outcome, journal)
    }

    pub(crate) async fn objection_async(&self, context: &Context<'_>) -> Option<Box<Objection>> {
        if !self.is_async() {
            return self.objection(context);
        }
        let (outcome, journal) = self.recorded_async(context).await;
        Objection::to(outcome, journal)
    }

    async fn recorded_async(&self, context: &Context<'_>) -> (Result<bool>, Journal) {
        let mut journal = Journal::Recording(SmallVec::new());
        let run = Run { journal: Some(&mut journal), ..Run::new(self.settings()) };
        let outcome = Walk::new(run).test(self.root(), Env::new(context)).await;
        (outcome, journal)
    }

    fn trace(&self, context: &Context<'_>, journal: Option<&mut Journal>) -> Explanation {
        let mut tracer = Tracer { run: Run { journal, ..Run::new(self.settings()) } };
        Explanation::new(tracer.whole(&self.0.source, self.root(), &Env::new(context)))
    }
}

impl Objection {
    fn to(outcome: Result<bool>, journal: Journal) -> Option<Box<Self>> {
        (!matches!(outcome, Ok(true))).then(|| Box::new(Self { error: outcome.err(), journal }))
    }

    /// Calls no application code. The decision stands even if data has changed since.
    #[cold]
    pub fn explain(self, rule: &Rule, context: &Context<'_>) -> Explanation {
        let outcome = self.error.map_or(Ok(false), Err);
        let explanation = rule.trace(context, Some(&mut self.journal.rewound()));
        let in_words = |outcome: Result<bool>| outcome.map_err(|error| error.to_string());
        if in_words(explanation.outcome()) == in_words(outcome.clone()) {
            return explanation;
        }
        Explanation::of_text(rule.source(), outcome, Vec::new())
    }
}

struct Tracer<'s> {
    run: Run<'s>,
}

/// The values that one clause saw, and the text that names them.
struct Notes<'t> {
    text: &'t str,
    seen: Vec<(String, Json)>,
}

impl Notes<'_> {
    fn note(&mut self, span: Span, value: &Value<'_>) {
        let json = value.to_json_within(LARGEST_VALUE);
        let json = json.unwrap_or_else(|_| format!("<{}>", value.describe()).into());
        self.seen.push((span.of(self.text).to_owned(), json));
    }
}

/// What role tests and voters see of a caller.
pub(crate) fn seen_of(caller: &Authentication) -> [(String, Json); 2] {
    let level = serde_json::json!(caller.level());
    let authorities = caller.authorities().take(LARGEST_VALUE / 32).collect();
    [("authentication.authorities".into(), authorities), ("the log-in level".into(), level)]
}

impl Tracer<'_> {
    fn whole<'a>(&mut self, text: &Arc<str>, root: &'a Node<'a>, env: &Env<'_, 'a>) -> Trace {
        let mut clauses = Vec::new();
        let outcome = self.condition(text, root, root.span, env, &mut clauses);
        Trace { text: Arc::clone(text), outcome, clauses }
    }

    /// Adds the clauses that decide `node`. As in [`Run`], a branch that is no boolean is `blamed`
    /// on its whole conditional.
    fn condition<'a>(
        &mut self,
        text: &str,
        node: &'a Node<'a>,
        blamed: Span,
        env: &Env<'_, 'a>,
        clauses: &mut Vec<Clause>,
    ) -> Result<bool> {
        match &node.kind {
            Kind::Logic(op, terms) => {
                let (first, neutral) = (clauses.len(), *op == LogicOp::And);
                for term in terms {
                    let own = clauses.len();
                    let outcome = self.condition(text, term, term.span, env, clauses);
                    if outcome.as_ref().ok() != Some(&neutral) {
                        clauses.drain(first..own);
                        return outcome;
                    }
                }
                Ok(neutral)
            }
            Kind::Not(inner) => {
                self.condition(text, inner, inner.span, env, clauses).map(|holds| !holds)
            }
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let holds = self.condition(text, condition, condition.span, env, clauses)?;
                self.condition(text, if holds { then } else { otherwise }, blamed, env, clauses)
            }
            _ => {
                let clause = self.clause(text, node, blamed, env);
                let outcome = clause.outcome.clone();
                clauses.push(clause);
                outcome
            }
        }
    }

    #[inline(never)]
    fn clause<'a>(
        &mut self,
        text: &str,
        node: &'a Node<'a>,
        blamed: Span,
        env: &Env<'_, 'a>,
    ) -> Clause {
        let (mut notes, mut within) = (Notes { text, seen: Vec::new() }, None);
        let value = match &node.kind {
            Kind::Defined(definition, args) => {
                self.operands(args, env, &mut notes).and_then(|parameters| {
                    let env = Env { parameters: &parameters, ..*env };
                    let body =
                        within.insert(self.whole(&definition.source, &definition.body, &env));
                    let outcome = body.outcome.clone().map(Value::from);
                    outcome.map_err(|error| error.within(&definition.name, node.span))
                })
            }
            _ => self.value(node, env, &mut notes),
        };
        let outcome = value.and_then(|value| ops::truth(&value)).map_err(|error| error.at(blamed));
        Clause { span: node.span, outcome, seen: notes.seen, within }
    }

    fn value<'a>(
        &mut self,
        node: &'a Node<'a>,
        env: &Env<'_, 'a>,
        notes: &mut Notes<'_>,
    ) -> Result<Value<'a>> {
        let value = match &node.kind {
            Kind::Apply(operator, operands) => self.apply(operator, operands, env, notes),
            Kind::Call(callee, args) => {
                self.operands(args, env, notes).and_then(|args| self.run.call(callee, &args, env))
            }
            Kind::Chain(start, steps) => self.chain(start, steps, env, notes),
            _ => self.run.value(node, env),
        };
        value.map_err(|error| error.at(node.span))
    }

    fn operands<'a>(
        &mut self,
        nodes: &'a [Node<'a>],
        env: &Env<'_, 'a>,
        notes: &mut Notes<'_>,
    ) -> Result<Operands<'a>> {
        let mut values = Operands::new();
        for node in nodes {
            // What an operand saw within itself matters only if it fails.
            let earlier = notes.seen.len();
            let value = self.value(node, env, notes)?;
            notes.seen.truncate(earlier);
            if node.as_constant().is_none() {
                notes.note(node.span, &value);
            }
            values.push(value);
        }
        Ok(values)
    }

    fn apply<'a>(
        &mut self,
        operator: &Operator,
        operands: &'a [Node<'a>],
        env: &Env<'_, 'a>,
        notes: &mut Notes<'_>,
    ) -> Result<Value<'a>> {
        let (operands, caller) = (self.operands(operands, env, notes)?, env.context.caller);
        if let Some([authorities, level]) = caller.filter(|_| operator.reads_caller()).map(seen_of)
        {
            notes.seen.push(if matches!(operator, Operator::Level(_)) {
                level
            } else {
                authorities
            });
        }
        operator.apply(&operands, caller, &mut self.run.tools)
    }

    /// Notes the receiver and the operands of a last step that has any, as in `tags.contains(x)`,
    /// and the receiver of a step that fails.
    fn chain<'a>(
        &mut self,
        start: &'a Node<'a>,
        steps: &'a [Step<'a>],
        env: &Env<'_, 'a>,
        notes: &mut Notes<'_>,
    ) -> Result<Value<'a>> {
        let (mut value, mut span) = (self.run.value(start, env)?, start.span);
        for (position, step) in steps.iter().enumerate() {
            let is_test = position + 1 == steps.len()
                && matches!(
                    step.action,
                    Action::Method(..) | Action::Index(..) | Action::Arithmetic(..)
                );
            let is_literal = position == 0 && start.as_constant().is_some();
            if is_test && !is_literal {
                notes.note(span, &value);
            }
            let next = if is_test && needs_operands(&value, step) {
                self.operands(step.operands(), env, notes)
                    .and_then(|operands| self.run.finish_step(&value, step, &operands))
            } else {
                self.run.step(&value, step, env)
            };
            if next.is_err() && !is_test && !is_literal {
                notes.note(span, &value);
            }
            value = next.map_err(|error| error.at(step.span))?;
            span = start.span.to(step.span);
        }
        Ok(value)
    }
}
