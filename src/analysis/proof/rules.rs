//! Compares two rules.

use serde::Deserialize;
use serde_json::{Map, Value as Json, json};

use super::comparison::Direction;
use super::report::{Diff, Example, Undecided};
use super::side::Replayed;
use crate::analysis::prover::{Encoder, Scope, Stop, Target, Work, World, find};
use crate::engine::fixture::{Fixture, Stubs};
use crate::engine::{Engine, EngineBuilder};
use crate::error::{Error, Result};
use crate::language::{Callee, Kind, Rule};
use crate::policy::simulator::stubbed;

/// The scope of a rule that stands alone, and so may be given anything.
pub(crate) fn open_scope(world: &mut World<'_>) -> Scope {
    let [result, element] = ["returnObject", "filterObject"].map(|name| world.root(name, None));
    let (return_object, filter_object) = (Some(world.read(result)), Some(element));
    Scope { return_object, filter_object, ..Scope::default() }
}

pub(super) fn replay(rule: &Rule, stubs: &Stubs, request: &Json) -> Option<Replayed> {
    let fixture = Fixture::deserialize(request.get("context")?).ok()?;
    stubs.replace(&fixture.stubs);
    let (decision, failure) = match rule.allows(&fixture.context()) {
        Ok(true) => ("granted", None),
        Ok(false) => ("denied", None),
        Err(error) => ("error", Some(error.to_string())),
    };
    Some(Replayed { decision: decision.into(), failure, ..Replayed::default() })
}

/// Gives a context what `spelguard eval` needs to compile the rules as the engine did.
fn complete(context: &mut Map<String, Json>, builder: &EngineBuilder, rules: &[Rule; 2]) {
    context.extend(builder.prefix.iter().map(|it| ("rolePrefix".into(), it.as_str().into())));
    if let Some(hierarchy) = &builder.hierarchy {
        let lines = hierarchy.lines().filter(|it| !it.trim().is_empty());
        context.insert("roleHierarchy".into(), lines.collect());
    }
    let constants = builder.schema.as_ref().map(|it| &it.constants).filter(|it| !it.is_empty());
    context.extend(constants.map(|it| ("types".into(), json!(it))));
    for rule in rules {
        rule.root().visit(&mut |node, _| {
            let Kind::Call(Callee::Code(code), _) = &node.kind else { return };
            let name = json!(code.name);
            if !code.name.starts_with('@')
                && let Json::Array(stubs) = context.entry("stubs").or_insert(json!([]))
                && stubs.iter().all(|it| it.get("call") != Some(&name))
            {
                // It declares the name, and still fails every call.
                stubs.push(json!({ "call": name, "args": ["never", "called"], "returns": false }));
            }
        });
    }
}

impl Diff {
    /// Where the rule `new` grants and `old` does not, and the reverse. The engine gives their
    /// prefix, hierarchy, definitions, constants and schema. None of its services is called.
    ///
    /// # Errors
    ///
    /// The engine does not build, or a rule does not compile.
    pub fn of_rules(engine: EngineBuilder, old: &str, new: &str) -> Result<Self> {
        let builder = engine.sealed();
        let (on_stubs, stubs) = stubbed(builder.clone(), &[], &[]);
        let engine: Engine = on_stubs.build_unchecked()?;
        let compile =
            |text, name| engine.compile_unchecked(text).map_err(|error: Error| error.during(name));
        let rules = [compile(old, "in the old rule")?, compile(new, "in the new rule")?];
        let schema = builder.clone().build_unchecked()?.schema_with_calls();
        let mut world = World::new(&schema, &Work::new(Work::LIMIT));
        let scope = open_scope(&mut world);
        let mut encoder = Encoder::new(&mut world, engine.settings(), scope);
        let granted = rules.each_ref().map(|it| encoder.rule(it).yes);
        let mut diff = Self::default();
        for (direction, subject, examples) in [
            (Direction::Gain, "a gain", &mut diff.gains),
            (Direction::Loss, "a loss", &mut diff.losses),
        ] {
            let [less, more] = direction.order(granted);
            let goal = world.circuit.all([!less, more]);
            let judge = &mut |request: &Json| {
                let both =
                    [replay(&rules[0], &stubs, request)?, replay(&rules[1], &stubs, request)?];
                let [less, more] = direction.order(both.each_ref());
                more.gives_more_than(less).then_some(both)
            };
            match find(&mut world, goal, &Target::Rule, judge) {
                Ok(None) => {}
                Ok(Some((mut request, [old, new]))) => {
                    let context = request.get_mut("context").and_then(Json::as_object_mut);
                    context.into_iter().for_each(|it| complete(it, &builder, &rules));
                    examples.push(Example { request, old, new, result: None });
                }
                Err(Stop(reason)) => diff.unknown.push(Undecided {
                    subject: subject.into(),
                    reason,
                    may_gain: direction == Direction::Gain,
                }),
            }
        }
        Ok(diff)
    }
}
