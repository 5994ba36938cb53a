//! The checker: infers a rule's types from the leaves up, and reports what cannot be meant.
//!
//! It reads the resolved tree, so names mean here what they mean to the evaluator. It never
//! changes an answer. Whatever is not known is `Any`, which silences all that depends on it.

/// An error with this code, whose message is formatted.
macro_rules! mistake {
    ($code:ident, $($message:tt)+) => {
        crate::Error::mistake(crate::Code::$code, format!($($message)+))
    };
}

mod calls;
mod collections;
mod equality;
mod facts;
mod inputs;
mod logic;
mod newtypes;
mod objects;
mod operators;
mod samples;
mod steps;

use std::collections::HashMap;

use spelguard_grammar::Span;

use self::facts::{Facts, Paths, Typed};
#[cfg(any(feature = "policy", feature = "sql"))]
pub(crate) use self::objects::property_of;
pub(crate) use self::samples::CALENDAR;
#[cfg(feature = "sql")]
pub(crate) use self::samples::sample_of;
use crate::analysis::schema::{Inputs, Schema};
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::language::value::Type;
use crate::language::{Definition, Kind, Node, Part, Settings, Tools, Value};

/// What is known where a rule will run.
#[derive(Clone, Copy)]
pub(crate) struct Environment<'s> {
    pub settings: &'s Settings,
    pub schema: &'s Schema,
    pub inputs: &'s Inputs,
    /// Variables that exist, though the schema may not give their types.
    pub declares: &'s dyn Fn(&str) -> bool,
}

/// What each part of a rule may be and, if it is always the same, its value.
pub(crate) type Inferred = HashMap<(usize, usize), (Type, Option<Value<'static>>)>;

impl<'s> Environment<'s> {
    /// The findings in a rule that must be a condition, or else may give any value.
    pub fn check(self, root: &'s Node<'static>, text: &'s str, is_test: bool) -> Vec<Diagnostic> {
        let mut checker = Checker::new(self, text);
        let check = if is_test { Checker::condition } else { Checker::node };
        check(&mut checker, root);
        checker.findings
    }

    /// The type of each part of a condition, by its [key](Part::key).
    #[cfg(any(feature = "policy", feature = "sql"))]
    pub fn infer(self, root: &'s Node<'static>, text: &'s str) -> Inferred {
        let mut checker = Checker { inferred: Some(Inferred::new()), ..Checker::new(self, text) };
        checker.condition(root);
        checker.inferred.unwrap_or_default()
    }
}

struct Checker<'s> {
    env: Environment<'s>,
    /// Of the rule, or of the definition that is being followed.
    text: &'s str,
    /// Bounds the work done on constants.
    tools: Tools<'s>,
    paths: Paths,
    /// What the tests before this clause have shown.
    facts: Facts,
    parameters: Vec<Typed>,
    /// The element of the innermost selection or projection.
    current: Typed,
    findings: Vec<Diagnostic>,
    inferred: Option<Inferred>,
}

impl<'s> Checker<'s> {
    fn new(env: Environment<'s>, text: &'s str) -> Self {
        let (paths, facts, parameters, current, findings, inferred) = Default::default();
        let tools = Tools::new(env.settings);
        Self { env, text, tools, paths, facts, parameters, current, findings, inferred }
    }

    fn report(&mut self, is_warning: bool, error: Error, span: Span) {
        /// Nobody reads more, and each takes a pass over the earlier ones.
        const MOST: usize = 64;
        let finding = Diagnostic::from(error.at(span).foreseen()).warning_if(is_warning);
        let mut alike = self.findings.iter().filter(|it| it.is_warning() == is_warning);
        // A warning counts once, wherever it stands.
        let repeats = |it: &Diagnostic| {
            it.message() == finding.message()
                && (is_warning || it.error().span() == finding.error().span())
        };
        if alike.clone().count() < MOST && !alike.any(repeats) {
            self.findings.push(finding);
        }
    }

    fn error(&mut self, error: Error, span: Span) {
        self.report(false, error, span);
    }

    fn warn(&mut self, error: Error, span: Span) {
        self.report(true, error, span);
    }

    /// A part of the rule, for a message.
    fn quote(&self, span: Span) -> String {
        let words = Vec::from_iter(span.of(self.text).split_whitespace()).join(" ");
        let is_readable = (1..=60).contains(&words.len());
        if is_readable { format!("`{words}`") } else { "this value".into() }
    }

    fn node(&mut self, node: &'s Node<'static>) -> Typed {
        let typed = match &node.kind {
            Kind::Constant(value) => Typed::constant(value),
            Kind::Failure(error) => self.failure(error.clone(), node.span),
            Kind::Input(input) => self.input(input, node.span),
            Kind::Logic(op, terms) => self.logic(*op, terms),
            Kind::Not(inner) => self.not(inner),
            Kind::Conditional(parts) => self.conditional(parts),
            Kind::Elvis(choices) => self.elvis(choices),
            Kind::Chain(start, steps) => self.chain(start, steps),
            Kind::Apply(operator, operands) => self.apply(operator, operands, node.span),
            Kind::Call(callee, args) => self.call(callee, args, node.span),
            Kind::Defined(definition, args) => self.defined(definition, args, node.span),
        };
        self.settle(typed, Part::of(node))
    }

    /// Gives a part its place, and what earlier tests have shown of it.
    fn settle(&mut self, mut typed: Typed, part: Part<'_, '_>) -> Typed {
        typed.span = part.span();
        self.facts.narrow(&mut typed);
        if let Some(inferred) = &mut self.inferred {
            let own = || (typed.of_type.clone(), typed.constant.clone());
            // A definition's body has one type for each use.
            let (of_type, constant) = inferred.entry(part.key()).or_insert_with(own);
            *of_type = Type::union([of_type.clone(), typed.of_type.clone()]);
            constant.take_if(|_| typed.constant.is_none());
        }
        typed
    }

    fn nodes(&mut self, nodes: &'s [Node<'static>]) -> Vec<Typed> {
        let mut all = Vec::with_capacity(nodes.len());
        for node in nodes {
            all.push(self.node(node));
        }
        all
    }

    fn failure(&mut self, error: Error, span: Span) -> Typed {
        self.error(error, span);
        Typed::default()
    }

    /// Follows a definition with the types of this use.
    fn defined(
        &mut self,
        definition: &'s Definition<'static>,
        nodes: &'s [Node<'static>],
        span: Span,
    ) -> Typed {
        let mut args = self.nodes(nodes);
        for (arg, node) in args.iter_mut().zip(nodes) {
            arg.path.take_if(|_| !equality::is_steady(node));
            arg.path.get_or_insert_with(|| self.paths.fresh());
        }
        let parameters = std::mem::replace(&mut self.parameters, args);
        let text = std::mem::replace(&mut self.text, &definition.source);
        let earlier = std::mem::take(&mut self.findings);
        let typed = self.node(&definition.body);
        (self.parameters, self.text) = (parameters, text);
        for finding in std::mem::replace(&mut self.findings, earlier) {
            let is_warning = finding.is_warning();
            self.report(is_warning, finding.into_error().within(&definition.name, span), span);
        }
        typed
    }
}
