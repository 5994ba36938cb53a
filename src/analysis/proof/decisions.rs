//! A policy's checks as formulas, and its real decisions on examples.

use std::collections::HashSet;

use serde::Deserialize;
use serde_json::Value as Json;
use spelguard_grammar::builtins::LevelTest;

use crate::analysis::prover::{
    Encoder, Filtered, Flag, Kind, Lit, Scope, Shape, Stop, Term, Truth, Word, World,
};
use crate::analysis::schema::Inputs;
use crate::engine::{Engine, EngineBuilder};
use crate::language::value::Type;
use crate::language::{Authentication, Context, Level, Rule};
use crate::method::access::checks::{Check, Checks, Compiler};
use crate::method::access::{Attribute, Stage};
use crate::method::guard::invocation::Invocation;
use crate::policy::Draft;
use crate::policy::question::Question;
use crate::policy::simulator::Simulator;
use crate::policy::url::{UrlRule, UrlTable};

/// One policy, on stubs, so that a proof calls none of the application's services.
pub(super) struct Side {
    simulator: Simulator,
    /// With its voters, but without its hierarchy.
    flat: Engine,
    /// Tells two policies' voters apart, since nothing says that they are alike.
    number: usize,
}

/// What a filter makes of one element.
pub(super) struct Sifted {
    pub collection: Term,
    pub keeps: Lit,
}

/// A call of a method.
pub(super) struct Outcome {
    pub granted: Truth,
    pub filters: Vec<Sifted>,
}

/// How one policy or rule decided a request.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Replayed {
    /// As `spelguard decide` names it.
    pub decision: String,
    /// The pattern that decided, and its place.
    pub rule: Option<(String, String)>,
    /// How many elements are left of the arguments and of the result.
    pub kept: [usize; 2],
}

impl Replayed {
    pub fn is_granted(&self) -> bool {
        self.decision == "granted"
    }

    pub fn gives_more_than(&self, other: &Self) -> bool {
        self.is_granted()
            && (!other.is_granted() || self.kept.iter().zip(other.kept).any(|(own, it)| *own > it))
    }
}

impl Side {
    pub fn new(policy: &Draft, number: usize) -> Result<Self, Stop> {
        let simulator = Simulator::of(policy).map_err(|error| Stop(error.to_string()))?;
        let (engine, mut flat) = (simulator.draft().engine(), EngineBuilder::default());
        flat.prefix = Some(engine.settings().roles.prefix.clone());
        (flat.voting, flat.hooks) = (Some(engine.voting().clone()), engine.hooks().clone());
        let flat = flat.build_unchecked().map_err(|error| Stop(error.to_string()))?;
        Ok(Self { simulator, flat, number })
    }

    pub fn policy(&self) -> &Draft {
        self.simulator.draft()
    }

    pub fn engine(&self) -> &Engine {
        self.policy().engine()
    }

    pub fn urls(&self) -> &UrlTable {
        self.policy().urls()
    }

    /// The position of the method rule that decides a call.
    pub fn rule_for(&self, name: &str) -> Option<usize> {
        Some(self.engine().methods()?.find(name)?.0)
    }

    /// The answer of `spelguard decide`. `None` if the request is malformed.
    pub fn answer(&self, request: &Json) -> Option<Json> {
        Some(self.simulator.decide(&Question::deserialize(request).ok()?, false))
    }

    pub fn replay(&self, request: &Json) -> Option<Replayed> {
        let answer = self.answer(request)?;
        let text = |key: &str| Some(answer.get(key)?.as_str()?.to_owned());
        let length = |json: &Json| {
            json.as_array().map(Vec::len).or(json.as_object().map(|it| it.len())).unwrap_or(0)
        };
        let args = answer.get("args").and_then(Json::as_object).into_iter().flatten();
        let kept = [args.map(|it| length(it.1)).sum(), answer.get("result").map_or(0, length)];
        Some(Replayed { decision: text("decision")?, rule: text("rule").zip(text("at")), kept })
    }

    pub fn decider<'d, 's>(&'d self, world: &'d mut World<'s>, inputs: Inputs) -> Decider<'d, 's> {
        let scope = Scope { inputs, ..Scope::default() };
        Decider { side: self, encoder: Encoder::new(world, self.engine().settings(), scope) }
    }
}

pub(super) struct Decider<'d, 's> {
    side: &'d Side,
    pub encoder: Encoder<'d, 's>,
}

impl Decider<'_, '_> {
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
                let (own, vote) = (self.encoder.rule(rule), self.unknown_vote(check));
                self.encoder.world.circuit.and(own, vote)
            }
            None if flat.voting().has_only_plain_voters() && check.require_known(flat).is_ok() => {
                self.poll(checks, check)
            }
            None => self.unknown_vote(check),
        }
    }

    fn unknown_vote(&mut self, check: &Check) -> Truth {
        let (world, clause) = (&mut *self.encoder.world, "a voter of the application's");
        let key = format!("vote {} {}", self.side.number, check.text);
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
            Lit::of(invocation.authorize(std::slice::from_ref(check), None, context).is_ok())
        };
        let is_role = |it: &&str| it.starts_with(&engine.settings().roles.prefix);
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

    pub fn call(&mut self, checks: &Checks) -> Outcome {
        let (mut stages, mut filters) = (Vec::new(), Vec::new());
        // A policy's method has at most one.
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
            self.encoder.scope.filtered = Some(Filtered { target, ..filtered });
            stages.push(passes);
            filters.push(sifted);
        }
        stages.push(self.all(checks, &checks.before));
        let returns = self.encoder.scope.inputs.return_object.clone();
        let result = self.encoder.world.root("returnObject", returns);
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
        stages.push(self.all(checks, &checks.after));
        let circuit = &mut self.encoder.world.circuit;
        let granted = stages.into_iter().fold(Truth::TRUE, |so_far, it| circuit.and(so_far, it));
        Outcome { granted, filters }
    }
}

impl World<'_> {
    pub(super) fn has_element(&mut self, collection: &Term) -> Lit {
        let is_collection = self.is_any(collection, &Kind::WITH_PARTS);
        let has_element = self.circuit.flag(Flag::HasElement(collection.clone()));
        self.circuit.all([is_collection, has_element])
    }
}
