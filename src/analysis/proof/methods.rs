//! Compares two policies' method rules.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};

use super::comparison::{Comparison, Pair, Topic};
use super::functions::compare_call;
use crate::analysis::function::Function;
use crate::analysis::prover::{Stop, Work, bytes_without, partition};
use crate::analysis::schema::Inputs;
use crate::method::access::method_table::{MethodPattern, MethodTable};

type Methods<'m> = IndexMap<String, Option<&'m Inputs>>;

fn regex(pattern: &MethodPattern) -> String {
    let part = |part: &str, any| Vec::from_iter(part.split('*').map(regex::escape)).join(any);
    let [owner, method] = pattern.parts();
    format!(r"(?s){}\.{}", part(owner, ".*"), part(method, "[^.]*"))
}

/// The patterns under which a name may be decided otherwise: those of the rules that only one
/// side has, or that have moved past another.
fn changed<'t>(
    comparison: &Comparison<'_>,
    [old, new]: [&'t MethodTable; 2],
) -> Vec<&'t MethodPattern> {
    if comparison.promise.is_some() {
        return old.rules.iter().map(|it| &it.0).collect();
    }
    let key =
        |(pattern, written): &'t (MethodPattern, _)| (pattern.parts(), format!("{written:?}"));
    let places = HashMap::<_, _>::from_iter(old.rules.iter().map(key).zip(0_usize..));
    let (mut last, mut kept) = (None, HashSet::<usize>::new());
    let mut all = Vec::from_iter(new.rules.iter().filter(|rule| {
        let place =
            places.get(&key(rule)).filter(|it| comparison.has_one_setting && Some(**it) > last);
        last = place.copied().or(last);
        kept.extend(place);
        place.is_none()
    }));
    all.extend(old.rules.iter().zip(0..).filter(|it| !kept.contains(&it.1)).map(|it| it.0));
    IndexMap::<_, _>::from_iter(all.iter().map(|it| (it.0.parts(), &it.0))).into_values().collect()
}

/// The exact names under a pattern, and one more for each set of patterns that another name matches.
fn names(
    pattern: &MethodPattern,
    tables: [&MethodTable; 2],
    taken: &Methods<'_>,
    work: &Work,
) -> Result<Vec<String>, Stop> {
    let (mut exact, mut regexes) = (IndexSet::new(), IndexSet::from([regex(pattern)]));
    for other in tables.into_iter().flat_map(|it| it.overlapping(pattern)) {
        work.spend(10)?;
        match other.rank() {
            (true, _) => exact.insert(other.parts().join(".")),
            _ => regexes.insert(regex(other)),
        };
    }
    let is_free =
        |name: &&String| !exact.contains(*name) && !taken.get(*name).is_some_and(Option::is_some);
    let sample = pattern.parts().join(".").replace('*', "a");
    if pattern.rank().0 || regexes.len() == 1 && is_free(&&sample) {
        return Ok(exact.iter().cloned().chain([sample]).collect());
    }
    let well_formed = regexes.insert_full(r"(?s).+\.[^.]+".to_owned()).0;
    let (regexes, mut count) = (Vec::from_iter(regexes), 2);
    loop {
        let mut all = partition([&regexes, &[]], &bytes_without(&[]), count, work)?;
        all.retain(|matched, _| matched.contains(&well_formed));
        let other = |names: &Vec<String>| names.iter().find(is_free).cloned();
        if all.values().all(|it| it.len() < count || other(it).is_some()) {
            return Ok(exact.iter().cloned().chain(all.values().filter_map(other)).collect());
        }
        count *= 4;
    }
}

pub(super) fn compare(comparison: &mut Comparison<'_>) -> Result<(), Stop> {
    let (sides, work) = (comparison.sides, comparison.work.clone());
    let tables = sides.map(|it| it.policy().method_table());
    let changed = changed(comparison, tables);
    let typed = comparison.schema.methods.iter().flatten().filter(|_| !changed.is_empty());
    let mut all: Methods<'_> = typed.map(|(name, it)| (name.clone(), Some(it))).collect();
    // Attributes tell of some methods, but only a declaration says that there are no others.
    if all.is_empty() || sides[1].engine().declared().methods.is_none() {
        for pattern in changed {
            names(pattern, tables, &all, &work)?
                .into_iter()
                .for_each(|name| _ = all.entry(name).or_default());
        }
    }
    let mut seen = HashSet::new();
    for (name, inputs) in all {
        let rules = sides.map(|it| Vec::from_iter(it.rule_for(&name)));
        let [old, new] = tables.map(|it| it.find(&name).map(|it| it.1));
        let is_idle = if comparison.promise.is_some() {
            old.is_none()
        } else {
            comparison.has_one_setting && old == new
        };
        if is_idle || inputs.is_none() && !seen.insert(rules.clone()) {
            continue;
        }
        let function = Function::of_method(&name, inputs);
        compare_call(
            comparison,
            ((&name, &function), (&name, &function)),
            Pair { topic: Topic::Method, rules },
        )?;
    }
    Ok(())
}
