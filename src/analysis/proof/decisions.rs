//! Checks as formulas.

use std::collections::{BTreeSet, HashSet};

use spelguard_grammar::builtins::LevelTest;

use super::side::Side;
use crate::analysis::function::{Form, Function};
use crate::analysis::prover::{
    Cases, Encoder, Filtered, Flag, Kind, Lit, Origin, Scope, Shape, Stop, Term, Truth, Word, World,
};
use crate::language::value::Type;
use crate::language::{Authentication, Context, Input, Level, Rule, compile};
use crate::method::access::checks::{Check, Checks, Compiler, Demand};
use crate::method::access::{Attribute, Stage};
use crate::method::guard::invocation::Invocation;
use crate::policy::url::UrlRule;

/// What a filter makes of one element.
#[derive(PartialEq)]
pub(super) struct Sifted {
    pub collection: Term,
    pub keeps: Lit,
}

/// A request or a call.
#[derive(PartialEq)]
pub(super) struct Outcome {
    pub granted: Truth,
    pub filters: Vec<Sifted>,
    /// Whether any of its rules looks at what is returned.
    pub checks_result: bool,
    /// What it does beside deciding, which only the application knows the meaning of.
    pub effects: BTreeSet<String>,
    /// What a rule gives that need be no condition.
    pub value: Cases,
}

impl Outcome {
    pub fn of(granted: Truth) -> Self {
        let (filters, checks_result, effects, value) = Default::default();
        Self { granted, filters, checks_result, effects, value }
    }

    /// Each row that may be returned, with where it is. One element stands for all.
    pub fn rows(&self, world: &mut World<'_>) -> Cases {
        let result = world.root("returnObject", None);
        let (element, has_element) = (world.element(&result), world.has_element(&result));
        if let Some(filter) = self.filters.iter().find(|it| it.collection == result) {
            return vec![(world.circuit.all([has_element, filter.keeps]), element)];
        }
        let (is_list, is_null) =
            (world.is_any(&result, &[Kind::List, Kind::Set]), world.is(&result, Kind::Null));
        vec![
            (world.circuit.all([is_list, has_element]), element),
            (world.circuit.all([!is_list, !is_null]), result),
        ]
    }

    /// The arguments that a filter works on.
    pub fn filtered_arguments(&self) -> impl Iterator<Item = &String> {
        self.filters.iter().filter_map(|it| match &it.collection.origin {
            Origin::Variable(name) => Some(name),
            _ => None,
        })
    }
}

pub(super) fn reads_result(rule: &Rule) -> bool {
    let mut found = false;
    rule.root().visit(&mut |node, _| {
        found |=
            matches!(node.kind, compile::Kind::Input(Input::ReturnObject | Input::FilterObject));
    });
    found
}

pub(super) struct Decider<'d, 's> {
    side: &'d Side,
    pub encoder: Encoder<'d, 's>,
}

impl<'d, 's> Decider<'d, 's> {
    pub fn new(side: &'d Side, world: &'d mut World<'s>, scope: Scope) -> Self {
        Self { side, encoder: Encoder::new(world, side.engine().settings(), scope) }
    }

    fn all(&mut self, checks: &Checks, stage: &[Check]) -> Truth {
        stage.iter().fold(Truth::TRUE, |so_far, check| {
            let own = self.check(checks, check);
            self.encoder.world.circuit.and(so_far, own)
        })
    }

    fn check(&mut self, checks: &Checks, check: &Check) -> Truth {
        // The command lacks a program's voters, so one of those may know an unknown attribute.
        let flat = &self.side.flat;
        match &check.rule {
            Some(rule) if !check.is_polled || !flat.voting().may_refuse_rules() => {
                self.encoder.rule(rule)
            }
            Some(rule) => {
                let (own, vote) = (self.encoder.rule(rule), self.unknown_vote(checks, check));
                self.encoder.world.circuit.and(own, vote)
            }
            None if flat.voting().has_only_plain_voters() && check.require_known(flat).is_ok() => {
                self.poll(checks, check)
            }
            None => self.unknown_vote(checks, check),
        }
    }

    /// A voter is taken to go by the call and its attributes, and not by the text of a rule.
    fn unknown_vote(&mut self, checks: &Checks, check: &Check) -> Truth {
        let (world, clause) = (&mut *self.encoder.world, "a voter of the application's");
        let (engine, attributes) =
            (self.side.engine(), check.rule.is_none().then_some(&check.text));
        let (voting, roles) =
            (engine.voting().identity(), world.number_of(&engine.settings().roles));
        let key = format!("vote {voting} {roles} {} {} {attributes:?}", checks.name, check.stage);
        let vote = world.unknown(key, Vec::new(), clause, Shape::of(Type::Boolean));
        let cases = world.read(vote);
        let truth = world.truth(&cases);
        let word = Word::Clause(format!("{clause} grants `{}`", check.text));
        self.encoder.note(|_| word, truth);
        truth
    }

    /// The standard voters ask only how the caller logged in, and whether they have none, some or
    /// all of the roles. So a real poll for each such caller tells all.
    fn poll(&mut self, checks: &Checks, check: &Check) -> Truth {
        let engine = &self.side.flat;
        let passes = |context: &Context<'_>| {
            let invocation = Invocation { engine, checks };
            Lit::of(invocation.authorize(std::slice::from_ref(check), context).is_ok())
        };
        let is_role = |it: &&str| engine.voting().is_authority(it, &engine.settings().roles.prefix);
        let roles =
            Vec::from_iter(check.attributes.iter().filter_map(Attribute::as_str).filter(is_role));
        let held = Vec::from_iter(roles.iter().map(|role| self.encoder.holds(role)));
        let world = &mut *self.encoder.world;
        let (any, all) = (world.circuit.any(held.clone()), world.circuit.all(held));
        let levels = [LevelTest::Anonymous, LevelTest::Remembered].map(|it| world.level(it));
        let [anonymous, remembered, full] =
            [Level::Anonymous, Level::Remembered, Level::Full].map(|level| {
                let [none, some, every] = [0, 1, roles.len()].map(|count| {
                    let caller = Authentication::new("").with_level(level);
                    passes(&Context::new(&caller.with_authorities(roles.iter().take(count))))
                });
                let some = world.circuit.choose(all, every, some);
                world.circuit.choose(any, some, none)
            });
        let logged_in = world.circuit.choose(levels[1], remembered, full);
        let of_caller = world.circuit.choose(levels[0], anonymous, logged_in);
        let has_caller = world.has_caller();
        Truth::total(world.circuit.choose(has_caller, of_caller, passes(&Context::default())))
    }

    /// The rules of one gate, whose variables are in the scope.
    pub fn gate(&mut self, rules: &[&UrlRule]) -> Truth {
        if let [only] = rules {
            return self.all(&only.checks, &only.checks.before);
        }
        let mut seen = HashSet::new();
        let pooled =
            rules.iter().flat_map(|it| &it.checks.secured).filter(|it| seen.insert(it.as_str()));
        match Compiler::poll(Stage::Url, pooled.cloned()) {
            Ok(check) => self.check(&Checks::default(), &check),
            Err(_) => Truth::total(Lit::FALSE),
        }
    }

    /// One element stands for all: the one on which the filter fails, or that is looked for.
    fn sift(&mut self, rule: &Rule, collection: Term, kinds: &[Kind]) -> (Truth, Sifted, Filtered) {
        self.encoder.scope.filter_object = Some(self.encoder.world.element(&collection));
        let words = self.encoder.words.take();
        let verdict = self.encoder.rule(rule);
        (self.encoder.scope.filter_object, self.encoder.words) = (None, words);
        let world = &mut *self.encoder.world;
        let has_element = world.has_element(&collection);
        let is_collection = world.is_any(&collection, kinds);
        let is_judged = world.circuit.any([!has_element, verdict.yes, verdict.no]);
        let passes = Truth { yes: world.circuit.all([is_collection, is_judged]), no: Lit::FALSE };
        let filtered =
            Filtered { target: None, verdict: world.boolean(verdict), rule: rule.source().into() };
        (passes, Sifted { collection, keeps: verdict.yes }, filtered)
    }

    /// The scope has the arguments that come from the path.
    pub fn function(&mut self, name: &str, function: &Function) -> Result<Outcome, Stop> {
        let checks = self.side.checks(name, function)?;
        let (Encoder { world, scope, .. }, is_filtered) =
            (&mut self.encoder, checks.post_filter.is_some());
        scope.inputs = self.side.application().inputs_of(function).clone();
        // A type of the application's own stands for the list of its rows, if those are known.
        let is_own = |it: &mut Type| {
            is_filtered && it.members().iter().any(|it| matches!(it, Type::Named(_)))
        };
        if scope.inputs.return_object.take_if(is_own).is_some() {
            let rows = scope
                .inputs
                .filter_object
                .clone()
                .filter(|it| *it != Type::Any && checks.after.is_empty());
            scope.inputs.return_object = rows.map(|it| Type::list(it).or_null());
        }
        if function.form != Form::Guarded {
            let result = world.root("returnObject", scope.inputs.return_object.clone());
            scope.return_object = Some(world.read(result));
            scope.filter_object =
                Some(world.root("filterObject", scope.inputs.filter_object.clone()));
            let rule = checks.rules_before().next().filter(|_| function.form == Form::Value);
            let value = rule.map(|it| self.encoder.result(it)).unwrap_or_default();
            return Ok(Outcome { value, ..Outcome::of(self.all(&checks, &checks.before)) });
        }
        let hooked = checks.secured.iter().filter(|it| self.side.engine().hooks().claim(it));
        let fallbacks = function.checks.iter().filter(|it| it.demand == Demand::OnDenied);
        let effects = (hooked.map(ToString::to_string).chain(checks.run_as.iter().cloned()))
            .chain(fallbacks.map(ToString::to_string));
        Ok(Outcome { effects: effects.collect(), ..self.call(&checks, function.skips_none) })
    }

    fn call(&mut self, checks: &Checks, skips_none: bool) -> Outcome {
        let (mut stages, mut filters) = (Vec::new(), Vec::new());
        for filter in &checks.pre_filters {
            let inputs = &self.encoder.scope.inputs;
            // Without a target, the call fails unless it has exactly one argument.
            let (target, applies) = match (filter.target.as_deref(), inputs.only_argument()) {
                (Some(name), _) | (_, Some(name)) => (Some(name.to_owned()), Lit::TRUE),
                _ if inputs.is_complete => (None, Lit::FALSE),
                _ => (None, self.encoder.world.has_one_argument()),
            };
            let argument = self.encoder.argument(target.as_deref().unwrap_or("p0"));
            let (passes, sifted, filtered) = self.sift(&filter.rule, argument, &Kind::WITH_PARTS);
            let passes = self.encoder.world.circuit.only_if(applies, passes);
            self.encoder.scope.filtered.push(Filtered { target, ..filtered });
            stages.push(passes);
            filters.push(sifted);
        }
        stages.push(self.all(checks, &checks.before));
        let returns = self.encoder.scope.inputs.return_object.clone();
        let returns = returns.map(|it| if skips_none { it.or_null() } else { it });
        let result = self.encoder.world.root("returnObject", returns);
        let is_skipped =
            if skips_none { self.encoder.world.is(&result, Kind::Null) } else { Lit::FALSE };
        self.encoder.scope.return_object = Some(match &checks.post_filter {
            Some(rule) => {
                let kinds = [&Kind::WITH_PARTS[..], &[Kind::Null]].concat();
                let (passes, sifted, filtered) = self.sift(rule, result.clone(), &kinds);
                stages.push(passes);
                filters.push(sifted);
                self.encoder.world.after_filter(result, &filtered)
            }
            None => self.encoder.world.read(result),
        });
        let (after, skipped) = (self.all(checks, &checks.after), Truth::total(is_skipped));
        if skips_none {
            self.encoder.note(|_| Word::Clause("nothing is returned".into()), skipped);
        }
        let circuit = &mut self.encoder.world.circuit;
        stages.push(Truth {
            yes: circuit.any([is_skipped, after.yes]),
            no: circuit.all([!is_skipped, after.no]),
        });
        let granted = stages.into_iter().fold(Truth::TRUE, |so_far, it| circuit.and(so_far, it));
        let checks_result = checks.rules_after().any(reads_result) || checks.post_filter.is_some();
        Outcome { filters, checks_result, ..Outcome::of(granted) }
    }
}

impl World<'_> {
    pub(super) fn has_element(&mut self, collection: &Term) -> Lit {
        let is_collection = self.is_any(collection, &Kind::WITH_PARTS);
        let has_element = self.circuit.flag(Flag::HasElement(collection.clone()));
        self.circuit.all([is_collection, has_element])
    }
}
