//! Compares the checks that stand in code: attributes, hidden fields, guards and compiled rules.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};
use spelguard_grammar::names::fits_pattern;

use super::comparison::{Comparison, Pair, Topic};
use super::decisions::{Decider, Outcome};
use super::side::Side;
use crate::analysis::function::Function;
use crate::analysis::prover::{Scope, Stop, Target, Truth};
use crate::analysis::schema::{Inputs, Route};
use crate::method::access::checks::Demand;

const STEPS_PER_CALL: usize = 5_000;
const MAY_REPLACE: &str =
    "it is new, and nothing tells whether it has taken the place of one beside it";

/// A function and its name.
pub(super) type Named<'n> = (&'n str, &'n Function);

/// All that decides what a function's checks do under given settings.
pub(super) fn as_written(side: &Side, function: &Function) -> String {
    let of_policy =
        function.policy_name().and_then(|it| Some(side.policy().method_table().find(it)?.1));
    let args = &side.application().inputs_of(function).args;
    let args = Vec::from_iter(args.iter().map(|it| (&it.name, it.position)));
    let checks = Vec::from_iter(function.checks.iter().map(ToString::to_string));
    format!("{checks:?} {of_policy:?} {args:?} {:?} {}", function.from_path, function.skips_none)
}

/// The arguments that an example must have, in their order.
pub(super) fn arguments(inputs: &Inputs, outcomes: &[Outcome; 2]) -> Option<Vec<String>> {
    if inputs.is_complete || !inputs.args.is_empty() {
        return Some(
            inputs
                .args
                .iter()
                .filter(|it| it.position.is_some())
                .map(|it| it.name.clone())
                .collect(),
        );
    }
    let filtered = IndexSet::<_>::from_iter(outcomes.iter().flat_map(Outcome::filtered_arguments));
    let mut names = Vec::from_iter(filtered.into_iter().cloned());
    names.sort_by_key(|name| name != "p0");
    Some(names).filter(|it| !it.is_empty())
}

/// Compares one call. For an invariant, there is no old version of it.
pub(super) fn compare_call(
    comparison: &mut Comparison<'_>,
    (old, (name, new)): (Named<'_>, Named<'_>),
    pair: Pair,
) -> Result<(), Stop> {
    comparison.work.spend(STEPS_PER_CALL)?;
    let (sides, mut world) = (comparison.sides, comparison.world(false));
    let inputs = sides[1].application().inputs_of(new);
    comparison.declare_result(&mut world, [old.1, new]);
    // The first to read a value gives it its type.
    let after = Decider::new(sides[1], &mut world, Scope::default()).function(name, new)?;
    let before = match comparison.promise {
        Some(rule) => {
            Outcome::of(Truth::total(comparison.promised(&mut world, &after, |world, scope| {
                Decider::new(sides[0], world, Scope { inputs: inputs.clone(), ..scope })
                    .encoder
                    .rule(rule)
                    .yes
            })))
        }
        None => Decider::new(sides[0], &mut world, Scope::default()).function(old.0, old.1)?,
    };
    let (outcomes, key) =
        ([before, after], if pair.topic == Topic::Method { "method" } else { "function" });
    let target = Target::Method { key, name: name.into(), args: arguments(inputs, &outcomes) };
    let is_condition = |it: &Outcome| {
        it.value.iter().all(|it| it.1.value().is_some_and(|it| it.as_bool().is_some()))
    };
    if outcomes[0].value != outcomes[1].value && !outcomes.iter().all(is_condition) {
        comparison.give_up(
            name,
            "it may give another value, and only the program knows what that means".into(),
        );
    }
    if comparison.is_blind(&mut world, &outcomes, &target, Some(name))? {
        return Ok(());
    }
    comparison.old_name = (old.0 != name).then(|| old.0.into());
    let compared = comparison.compare(&mut world, &outcomes, (pair, &target), None);
    comparison.old_name = None;
    compared
}

fn compare_functions(
    comparison: &mut Comparison<'_>,
    old: Named<'_>,
    new: Named<'_>,
) -> Result<(), Stop> {
    let [before, after] = comparison.sides;
    if !comparison.has_one_setting || as_written(before, old.1) != as_written(after, new.1) {
        let pair = Pair { topic: Topic::Function(new.0.into()), rules: Default::default() };
        comparison.run(new.0, |it| compare_call(it, (old, new), pair));
    }
    comparison.work.spend(0)
}

/// Holds each function whose path fits the pattern to an invariant.
pub(super) fn keep_promise(comparison: &mut Comparison<'_>, pattern: &str) -> Result<(), Stop> {
    let all = comparison.sides[1].application().functions.iter();
    all.filter(|it| fits_pattern(pattern, it.0)).try_for_each(|(name, function)| {
        compare_functions(comparison, (name, function), (name, function))
    })
}

pub(super) fn compare(comparison: &mut Comparison<'_>) -> Result<(), Stop> {
    let [old, new] = comparison.sides.map(Side::application);
    let handlers = [old, new]
        .map(|it| HashSet::<_>::from_iter(it.routes.iter().flatten().filter_map(Route::handler)));
    for (name, before) in &old.functions {
        let is_handler = handlers.each_ref().map(|it| it.contains(name.as_str()));
        match (new.functions.get(name), is_handler) {
            // Its requests have been followed.
            (Some(_), [true, true]) | (None, [true, _] | [_, true]) => {}
            // So has its method rule.
            (Some(after), _)
                if before.policy_name().is_some()
                    && before.written() == after.written()
                    && before.skips_none == after.skips_none
                    && before
                        .checks
                        .iter()
                        .all(|it| it.demand == Demand::Policy || !it.demand.can_deny()) => {}
            (Some(after), _) => compare_functions(comparison, (name, before), (name, after))?,
            (None, _)
                if before.checks.iter().all(|it| !it.demand.can_deny() && !it.demand.is_rule()) => {
            }
            (None, _) => comparison.give_up(
                name,
                "it has lost its checks, so it is open to all if it is still there".into(),
            ),
        }
    }
    for name in new.functions.keys().filter(|it| !old.functions.contains_key(*it)) {
        if name.rsplit_once('#').is_some_and(|it| old.functions.contains_key(it.0)) {
            comparison.give_up(name, MAY_REPLACE.into());
        }
    }
    compare_rules(comparison)
}

/// A compiled rule has no name, so it is known by its file and by its number there.
fn compare_rules(comparison: &mut Comparison<'_>) -> Result<(), Stop> {
    let [old, mut new] = comparison.sides.map(|side| {
        let mut by_file = IndexMap::<&str, Vec<Named<'_>>>::new();
        for (name, rule) in &side.application().program.rules {
            by_file
                .entry(name.rsplit_once('#').map_or(name, |it| it.0))
                .or_default()
                .push((name, rule));
        }
        by_file
    });
    for (file, before) in old {
        let mut after = new.swap_remove(file).unwrap_or_default();
        let has_as_many = before.len() == after.len();
        after.reverse();
        for rule in before {
            let twin =
                after.iter().rposition(|it| has_as_many || it.1.written() == rule.1.written());
            match twin.map(|at| after.remove(at)) {
                Some(twin) => compare_functions(comparison, rule, twin)?,
                None => comparison.give_up(
                    rule.0,
                    "the rule is gone, and nothing tells what has taken its place".into(),
                ),
            }
        }
        after.iter().rev().for_each(|it| comparison.give_up(it.0, MAY_REPLACE.into()));
    }
    Ok(())
}
