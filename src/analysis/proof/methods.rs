//! Compares two policies' method rules.

use std::collections::{BTreeSet, HashSet};

use indexmap::{IndexMap, IndexSet};
use serde_json::Value as Json;

use super::decisions::{Outcome, Side};
use super::diff::Comparison;
use crate::analysis::prover::{
    Kind, Lit, Origin, Stop, Target, Work, World, bytes_without, partition,
};
use crate::analysis::schema::Inputs;
use crate::method::access::checks::Checks;

type Names = IndexSet<String>;

/// The exact names, and one more for each set of patterns that another name matches.
fn names(sides: [&Side; 2], mut exact: Names, work: &Work) -> Result<Names, Stop> {
    let tables = sides.into_iter().filter_map(|it| it.engine().methods());
    let mut patterns = IndexSet::from([r"(?s).+\.[^.]+".to_owned()]);
    for [owner, method] in tables.flat_map(|it| it.rules.iter()).map(|it| it.0.parts()) {
        let regex = |part: &str, any| Vec::from_iter(part.split('*').map(regex::escape)).join(any);
        if owner.contains('*') || method.contains('*') {
            patterns.insert(format!(r"(?s){}\.{}", regex(owner, ".*"), regex(method, "[^.]*")));
        } else {
            exact.insert(format!("{owner}.{method}"));
        }
    }
    let (patterns, mut count) = (Vec::from_iter(patterns), 2);
    loop {
        let all = partition([&patterns, &[]], &bytes_without(&[]), count, work)?;
        let other = |names: &Vec<String>| names.iter().find(|it| !exact.contains(*it)).cloned();
        if all.values().all(|it| it.len() < count || other(it).is_some()) {
            return Ok(exact.iter().cloned().chain(all.values().filter_map(other)).collect());
        }
        count *= 4;
    }
}

/// What a call's attributes do beside deciding: run-as, and the application's hooks.
fn effects<'c>(side: &Side, checks: &'c Checks) -> BTreeSet<&'c str> {
    let hooked = checks.secured.iter().filter(|it| side.engine().hooks().claim(it));
    hooked.filter_map(|it| it.as_str()).chain(checks.run_as.iter().map(String::as_str)).collect()
}

pub(super) fn compare(comparison: &mut Comparison<'_>) -> Result<(), Stop> {
    let (sides, work) = (comparison.sides, comparison.work.clone());
    let is_empty = |side: &&Side| side.policy().document().methods.is_empty();
    if sides.iter().all(is_empty)
        || comparison.bound.and_then(|at| sides.get(at)).is_some_and(is_empty)
    {
        return Ok(());
    }
    let typed = comparison.schema.methods.iter().flatten();
    let mut all: IndexMap<String, Option<&Inputs>> =
        typed.map(|(name, it)| (name.clone(), Some(it))).collect();
    // Attributes tell of some methods, but only a declaration says that there are no others.
    if all.is_empty() || sides[1].engine().declared().methods.is_none() {
        let others = names(sides, all.keys().cloned().collect(), &work)?;
        others.into_iter().for_each(|name| _ = all.entry(name).or_default());
    }
    let mut seen = HashSet::new();
    for (name, inputs) in all {
        let found = sides.map(|it| Vec::from_iter(it.rule_for(&name)));
        let is_outside = comparison.bound.and_then(|at| found.get(at)).is_some_and(Vec::is_empty);
        if is_outside || inputs.is_none() && !seen.insert(found.clone()) {
            continue;
        }
        work.spend(5_000)?;
        let [old, new] =
            sides.map(|it| it.policy().guard(&name).map_err(|error| Stop(error.to_string())));
        let checks = [old?.checks, new?.checks];
        let mut world = World::new(comparison.schema, &work);
        let both = [(sides[0], &checks[0]), (sides[1], &checks[1])];
        let outcomes = both.map(|(side, checks)| {
            side.decider(&mut world, inputs.cloned().unwrap_or_default()).call(checks)
        });
        let target =
            Target::Method { name: name.clone(), args: arguments(inputs, &checks, &outcomes) };
        for direction in comparison.directions {
            let [less, more] = direction.order(outcomes.each_ref());
            for goal in goals(&mut world, less, more, comparison.bound.is_some()) {
                let key = (*direction, (false, found.clone()));
                comparison.look_for(key, &mut world, goal, &target, None)?;
            }
        }
        let [old, new] = both.map(|(side, it)| effects(side, it));
        let is_called = found.iter().all(|it| !it.is_empty());
        if comparison.bound.is_none() && is_called && old != new {
            let changed = Json::from_iter(old.symmetric_difference(&new).copied());
            comparison
                .give_up(&name, format!("it depends on what the application does for {changed}"));
        }
    }
    Ok(())
}

/// The arguments that an example must have, in their order.
fn arguments(
    inputs: Option<&Inputs>,
    checks: &[std::sync::Arc<Checks>; 2],
    outcomes: &[Outcome; 2],
) -> Option<Vec<String>> {
    if let Some(inputs) = inputs {
        let placed = inputs.args.iter().filter(|it| it.position.is_some());
        return Some(placed.map(|it| it.name.clone()).collect());
    }
    let filtered =
        outcomes.iter().flat_map(|it| &it.filters).filter_map(|it| match &it.collection.origin {
            Origin::Variable(name) => Some(name.clone()),
            _ => None,
        });
    let mut names = Vec::from_iter(filtered.collect::<IndexSet<_>>());
    names.sort_by_key(|name| name != "p0");
    checks.iter().any(|it| !it.pre_filters.is_empty()).then_some(names)
}

/// Where `more` gives what `less` does not: first an element, and then the call itself.
fn goals(world: &mut World<'_>, less: &Outcome, more: &Outcome, is_invariant: bool) -> Vec<Lit> {
    let mut needs = vec![more.granted.yes, !less.granted.yes];
    let mut all = Vec::new();
    for filter in &less.filters {
        if is_invariant {
            // A function whose filter has no collection to work on does not build.
            needs.push(world.is_any(&filter.collection, &Kind::WITH_PARTS));
            continue;
        }
        let twin = more.filters.iter().find(|it| it.collection == filter.collection);
        let kept = twin.map_or(Lit::TRUE, |it| it.keeps);
        let has_element = world.has_element(&filter.collection);
        let needs = [more.granted.yes, less.granted.yes, has_element, kept, !filter.keeps];
        all.push(world.circuit.all(needs));
    }
    all.push(world.circuit.all(needs));
    all
}
