//! Turns a rule into formulas.

use spelguard_grammar::Span;
use spelguard_grammar::names::{argument_position, camel_case, respells};
use spelguard_grammar::tree::LogicOp;

use super::circuit::{Lit, Outcome, Truth};
use super::terms::{Cases, Kind, Origin, Shape, Term, World};
use crate::analysis::schema::{Argument, Inputs};
use crate::language::value::Type;
use crate::language::{
    Callee, Definition, Input, Node, Operator, REQUEST, Rule, Settings, Tools, Value, compile,
};

/// More cases than this become one unknown value.
const MOST_CASES: usize = 32;

/// What a rule's names stand for where it runs.
#[derive(Clone, Default)]
pub(crate) struct Scope {
    pub inputs: Inputs,
    pub captures: Vec<(String, Term)>,
    /// The request's method, if it is known.
    pub method: Option<String>,
    /// Without them, they are null.
    pub return_object: Option<Cases>,
    pub filter_object: Option<Term>,
    pub filtered: Vec<Filtered>,
    /// Whether a part that names something unknown may work in the application.
    pub is_lenient: bool,
}

/// A pre-filter that has run.
#[derive(Clone)]
pub(crate) struct Filtered {
    pub target: Option<String>,
    pub verdict: Cases,
    pub rule: String,
}

/// A condition as a reviewer would name it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Word {
    Authority(String),
    /// Too many to name one by one, and whether the caller needs them all.
    Authorities(Vec<String>, bool),
    Clause(String),
}

pub(crate) struct Encoder<'e, 's> {
    pub world: &'e mut World<'s>,
    pub(super) settings: &'e Settings,
    pub scope: Scope,
    /// A clause that is left out of its `and` or `or`.
    pub skipped: Option<Span>,
    /// A condition that is taken to have this answer.
    pub forced: Option<(Span, bool)>,
    /// The conditions met so far, if anyone asks.
    pub words: Option<Vec<(Word, Truth)>>,
    text: std::sync::Arc<str>,
    /// The outermost use of a definition that is being followed.
    usage: Option<String>,
    parameters: Vec<Cases>,
    /// The element of each selection or projection around the clause.
    pub(super) elements: Vec<Cases>,
}

impl<'e, 's> Encoder<'e, 's> {
    pub fn new(world: &'e mut World<'s>, settings: &'e Settings, scope: Scope) -> Self {
        let (skipped, forced, words, text, usage, parameters, elements) = Default::default();
        Self { world, settings, scope, skipped, forced, words, text, usage, parameters, elements }
    }

    pub fn rule(&mut self, rule: &Rule) -> Truth {
        self.text = rule.source().into();
        self.test(rule.root())
    }

    /// What a rule gives, which need be no condition.
    pub fn result(&mut self, rule: &Rule) -> Cases {
        self.text = rule.source().into();
        self.value(rule.root())
    }

    /// What a definition gives on any arguments.
    pub fn definition(&mut self, definition: &Definition<'static>, arity: usize) -> Cases {
        let parameter = |at| self.world.term(Origin::Variable(format!(" {at}")), Shape::default);
        self.parameters = (0..arity).map(parameter).map(|it| it.surely()).collect();
        self.text = definition.source.clone();
        self.value(&definition.body)
    }

    pub(super) fn tools(&self) -> Tools<'e> {
        Tools {
            has_result: self.scope.return_object.is_some(),
            is_terse: true,
            ..Tools::new(self.settings)
        }
    }

    pub(super) fn quote(&self, span: Span) -> String {
        Vec::from_iter(span.of(&self.text).split_whitespace()).join(" ")
    }

    /// To name an unknown by. Each step of a long path would otherwise copy all before it.
    pub(super) fn short_quote(&self, span: Span) -> String {
        const LONGEST: usize = 200;
        let text = span.of(&self.text);
        let cut = text.char_indices().nth(LONGEST).and_then(|(at, _)| text.get(..at));
        let words = cut.unwrap_or(text).split_whitespace().chain(cut.map(|_| "…"));
        Vec::from_iter(words).join(" ")
    }

    pub fn note(&mut self, word: impl FnOnce(&Self) -> Word, truth: Truth) {
        if let Some(word) = (self.words.is_some() && self.elements.is_empty()).then(|| word(self)) {
            self.words.get_or_insert_default().push((word, truth));
        }
    }

    pub fn test(&mut self, node: &Node<'static>) -> Truth {
        if let Some((_, answer)) =
            self.forced.filter(|it| it.0 == node.span && self.usage.is_none())
        {
            return Truth::total(Lit::of(answer));
        }
        match &node.kind {
            compile::Kind::Logic(op, terms) => {
                let as_and = |truth: Truth| if *op == LogicOp::And { truth } else { !truth };
                let mut so_far = Truth::TRUE;
                for term in terms {
                    if self.usage.is_some() || self.skipped != Some(term.span) {
                        let own = as_and(self.test(term));
                        so_far = self.world.circuit.and(so_far, own);
                    }
                }
                as_and(so_far)
            }
            compile::Kind::Not(inner) => !self.test(inner),
            compile::Kind::Conditional(parts) => {
                let [condition, then, otherwise] = parts.each_ref().map(|it| self.test(it));
                let circuit = &mut self.world.circuit;
                let then = circuit.only_if(condition.yes, then);
                let otherwise = circuit.only_if(condition.no, otherwise);
                let yes = circuit.any([then.yes, otherwise.yes]);
                Truth { yes, no: circuit.any([then.no, otherwise.no]) }
            }
            compile::Kind::Defined(definition, args) => {
                let (guard, truth) = self.defined(definition, args, node.span, Self::test);
                self.world.circuit.only_if(guard, truth)
            }
            _ => self.clause(node),
        }
    }

    fn clause(&mut self, node: &Node<'static>) -> Truth {
        let cases = self.value(node);
        let truth = self.world.truth(&cases);
        match node.kind {
            // These have words of their own.
            compile::Kind::Apply(Operator::Holds(_) | Operator::Level(_), _)
            | compile::Kind::Constant(_) => {}
            _ => self.note(|this| this.word_for(node.span), truth),
        }
        truth
    }

    fn word_for(&self, clause: Span) -> Word {
        let usage = String::from_iter(self.usage.iter().map(|it| format!(" in `{it}`")));
        Word::Clause(format!("`{}`{usage}", self.quote(clause)))
    }

    pub(super) fn value(&mut self, node: &Node<'static>) -> Cases {
        let cases = match &node.kind {
            compile::Kind::Constant(value) => self.world.constant(value.clone()).surely(),
            compile::Kind::Failure(_) if self.scope.is_lenient => {
                self.unknown(Shape::default().or_absent(), self.quote(node.span), &[], node.span)
            }
            compile::Kind::Failure(_) => Vec::new(),
            compile::Kind::Input(input) => self.input(input),
            compile::Kind::Logic(..) | compile::Kind::Not(_) => {
                let truth = self.test(node);
                self.world.boolean(truth)
            }
            compile::Kind::Conditional(parts) => self.conditional(parts),
            compile::Kind::Elvis(choices) => self.elvis(choices),
            compile::Kind::Chain(start, steps) => {
                let first = self.value(start);
                steps.iter().fold(first, |receiver, step| {
                    let cases = self.step(&receiver, step, start.span.to(step.span));
                    self.bounded(cases, node.span)
                })
            }
            compile::Kind::Apply(operator, operands) => {
                let operands = self.values(operands);
                self.for_each(operands, node.span, |it, terms| it.apply(operator, terms, node.span))
            }
            compile::Kind::Call(callee, args) => {
                let args = self.values(args);
                self.for_each(args, node.span, |it, terms| it.call(callee, terms))
            }
            compile::Kind::Defined(definition, args) => {
                let (guard, cases) = self.defined(definition, args, node.span, Self::value);
                self.world.under(guard, cases)
            }
        };
        self.bounded(cases, node.span)
    }

    pub(super) fn values(&mut self, nodes: &[Node<'static>]) -> Vec<Cases> {
        nodes.iter().map(|node| self.value(node)).collect()
    }

    fn bounded(&mut self, cases: Cases, span: Span) -> Cases {
        let cases = self.world.merged(cases);
        if cases.len() > MOST_CASES { self.collapsed(cases, span) } else { cases }
    }

    fn collapsed(&mut self, cases: Cases, span: Span) -> Cases {
        let (guard, clause) = (self.world.succeeds(&cases), self.short_quote(span));
        let shape = Shape { may_be_unusable: true, ..Shape::default() };
        vec![(guard, self.world.unknown("one of".into(), vec![cases], &clause, shape))]
    }

    /// Runs `operate` on each choice of one term for each operand.
    pub(super) fn for_each(
        &mut self,
        operands: Vec<Cases>,
        span: Span,
        mut operate: impl FnMut(&mut Self, &[Term]) -> Cases,
    ) -> Cases {
        let mut choices = vec![(Lit::TRUE, Vec::new())];
        for mut operand in operands {
            if choices.len() * operand.len() > 4 * MOST_CASES {
                operand = self.collapsed(operand, span);
            }
            let pairs = choices.iter().flat_map(|it| operand.iter().map(move |own| (it, own)));
            let extend = |((guard, terms), (own, term)): (&(Lit, Vec<Term>), &(Lit, Term))| {
                let terms = terms.iter().chain([term]).cloned().collect();
                (self.world.circuit.all([*guard, *own]), terms)
            };
            choices = pairs.map(extend).filter(|it| it.0 != Lit::FALSE).collect();
        }
        self.world.work.charge(20 * choices.len());
        let each = choices.into_iter().flat_map(|(guard, terms)| {
            let cases = operate(self, &terms);
            self.world.under(guard, cases)
        });
        each.collect()
    }

    /// A value of which nothing is known, but that the key and the terms decide it.
    pub(super) fn unknown(&mut self, shape: Shape, key: String, of: &[Term], span: Span) -> Cases {
        let (operands, clause) =
            (of.iter().map(|it| it.surely()).collect(), self.short_quote(span));
        let term = self.world.unknown(key, operands, &clause, shape);
        self.world.read(term)
    }

    fn conditional(&mut self, [condition, then, otherwise]: &[Node<'static>; 3]) -> Cases {
        let condition = self.test(condition);
        let (then, otherwise) = (self.value(then), self.value(otherwise));
        [self.world.under(condition.yes, then), self.world.under(condition.no, otherwise)].concat()
    }

    fn elvis(&mut self, choices: &[Node<'static>]) -> Cases {
        let (mut cases, mut reached, empty) = (Vec::new(), Lit::TRUE, self.world.constant(""));
        let Some((last, earlier)) = choices.split_last() else { return cases };
        for choice in earlier {
            let mut passed_over = Vec::new();
            for (guard, term) in self.value(choice) {
                let world = &mut *self.world;
                let ways =
                    [world.is(&term, Kind::Null), world.relate(&term, &empty, Outcome::Equals)];
                let is_absent = world.circuit.any(ways);
                passed_over.push(world.circuit.all([reached, guard, is_absent]));
                cases.push((world.circuit.all([reached, guard, !is_absent]), term));
            }
            reached = self.world.circuit.any(passed_over);
        }
        let last = self.value(last);
        [cases, self.world.under(reached, last)].concat()
    }

    /// Gives where all the arguments succeed, and what `body` makes of the definition.
    fn defined<T>(
        &mut self,
        definition: &Definition<'static>,
        args: &[Node<'static>],
        span: Span,
        body: fn(&mut Self, &Node<'static>) -> T,
    ) -> (Lit, T) {
        let args = self.values(args);
        let succeed = Vec::from_iter(args.iter().map(|it| self.world.succeeds(it)));
        let usage = self.usage.clone().or_else(|| Some(self.quote(span)));
        let usage = std::mem::replace(&mut self.usage, usage);
        let parameters = std::mem::replace(&mut self.parameters, args);
        let text = std::mem::replace(&mut self.text, definition.source.clone());
        let result = body(self, &definition.body);
        (self.usage, self.parameters, self.text) = (usage, parameters, text);
        (self.world.circuit.all(succeed), result)
    }

    fn input(&mut self, input: &Input) -> Cases {
        let null = self.world.constant(Value::NULL).surely();
        let term = match input {
            Input::Authentication => self.world.caller(),
            Input::Principal => {
                let caller = self.world.caller();
                let principal = self.world.child(&caller, "principal");
                let cases = principal.map(|it| self.world.read(it)).unwrap_or_default();
                let guard = self.world.has_caller();
                return self.world.under(guard, cases);
            }
            Input::ReturnObject => return self.scope.return_object.clone().unwrap_or(null),
            Input::FilterObject => match &self.scope.filter_object {
                Some(element) => element.clone(),
                None => return null,
            },
            Input::This => self.world.root("this", self.scope.inputs.this.clone()),
            Input::Current => return self.elements.last().cloned().unwrap_or(null),
            Input::Parameter(at) => return self.parameters.get(*at).cloned().unwrap_or_default(),
            Input::Variable(name, _) if **name == *REQUEST => {
                self.world.root("request", Some(Type::Request))
            }
            Input::Variable(name, _) => return self.variable(name),
        };
        self.world.read(term)
    }

    /// An argument or a variable as the call is given it.
    pub fn argument(&mut self, name: &str) -> Term {
        let (args, variables) = (&self.scope.inputs.args, self.world.schema.variables.as_ref());
        let position = argument_position(name);
        let argument = |fits: &dyn Fn(&Argument) -> bool| {
            args.iter().find(|it| fits(it)).map(|it| (&*it.name, Shape::of(it.of_type.clone())))
        };
        // An application may forget to set a variable.
        let declared = || Some((name, Shape::of(variables?.get(name)?.clone()).or_absent()));
        let (own, shape) = (argument(&|it| it.name == name).or_else(declared))
            .or_else(|| argument(&|it| position.is_some() && it.position == position))
            .or_else(|| argument(&|it| respells(name, &it.name)))
            .unwrap_or((name, Shape::default().or_absent()));
        self.world.term(Origin::Variable(own.to_owned()), || shape)
    }

    fn variable(&mut self, name: &str) -> Cases {
        let given = self.argument(name);
        let is_meant = |own: &String| own == name || given.origin == Origin::Variable(own.clone());
        if let Some((_, capture)) = self.scope.captures.iter().find(|it| is_meant(&it.0)) {
            return self.world.read(capture.clone());
        }
        let may_be_meant = |target: &String| {
            camel_case(target) == camel_case(name)
                || argument_position(target).or(argument_position(name)).is_some()
        };
        let filters =
            self.scope.filtered.iter().filter(|it| it.target.as_ref().is_none_or(may_be_meant));
        filters.fold(self.world.read(given), |cases, filter| {
            let each = cases.into_iter().flat_map(|(guard, term)| {
                let left = self.world.after_filter(term, filter);
                self.world.under(guard, left)
            });
            each.collect()
        })
    }

    /// Application code gives one answer for one list of arguments.
    fn call(&mut self, callee: &Callee, args: &[Term]) -> Cases {
        let args = match (callee, args) {
            (Callee::Code(_), [first, rest @ ..]) if first.is_root("authentication") => rest,
            _ => args,
        };
        let declared = self.world.schema.calls.as_ref().and_then(|all| all.get(callee.name()));
        let of_type = match callee {
            Callee::Permission(_) => Type::Boolean,
            Callee::Code(_) => declared.map(|it| it.returns.clone()).unwrap_or_default(),
        };
        let origin = Origin::Call(callee.name().to_owned(), args.to_vec());
        let result = self.world.term(origin, || Shape::of(of_type).or_absent());
        let usable = Vec::from_iter(args.iter().map(|it| !self.world.is(it, Kind::Unusable)));
        let (guard, cases) = (self.world.circuit.all(usable), self.world.read(result));
        self.world.under(guard, cases)
    }
}

impl World<'_> {
    pub fn root(&mut self, name: &'static str, of_type: Option<Type>) -> Term {
        self.term(Origin::Root(name), || Shape::of(of_type.unwrap_or_default()))
    }

    /// What is left of a value that a filter may have run on.
    pub fn after_filter(&mut self, given: Term, filter: &Filtered) -> Cases {
        let is_collection = self.is_any(&given, &Kind::WITH_PARTS);
        let operands = vec![given.surely(), filter.verdict.clone()];
        let key = format!("filtered {:?}", filter.target);
        let left =
            self.unknown(key, operands, &filter.rule, Shape::of(given.shape.of_type.clone()));
        let (left, given) = (self.read(left), self.read(given));
        [self.under(is_collection, left), self.under(!is_collection, given)].concat()
    }

    /// Stands for any one element of a collection.
    pub fn element(&mut self, collection: &Term) -> Term {
        let shape = || Shape::of(collection.shape.of_type.filtered());
        self.term(Origin::Element(collection.clone()), shape)
    }
}
