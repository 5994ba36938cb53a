//! The routes that two sides serve a request by, and the checks of their handlers.

use std::collections::{HashMap, HashSet};

use super::comparison::Comparison;
use super::decisions::{Decider, Outcome};
use super::functions::{Named, as_written};
use super::side::Side;
use crate::analysis::prover::{Scope, Stop, Truth, World};
use crate::analysis::routes::Entry;
use crate::analysis::schema::{Route, Schema};
use crate::policy::url::Region;

/// In a walk, the tables of routes follow the two of URL rules.
pub(super) const FIRST_TABLE: usize = 2;

/// A route of one side, or none.
#[derive(Clone, Copy)]
pub(super) struct Served<'s> {
    side: &'s Side,
    pub position: Option<usize>,
    /// It has a route, which the router may or may not pass over.
    pub is_doubtful: bool,
}

impl<'s> Served<'s> {
    pub fn entry(self) -> Option<&'s Entry> {
        self.side.router().routes.get(self.position?)
    }

    pub fn lacks_route(self) -> bool {
        self.position.is_none() && self.side.application().routes.is_some()
    }

    pub fn handler(self) -> Option<Named<'s>> {
        self.side.application().handler(&self.entry()?.route)
    }

    /// What its handler makes of a request that has passed the URL rules.
    pub fn outcome(self, world: &mut World<'_>, region: &Region<'_>) -> Result<Outcome, Stop> {
        let Some((name, function)) = self.handler() else { return Ok(Outcome::of(Truth::TRUE)) };
        let from_path = self.entry().into_iter().flat_map(|it| &it.arguments);
        let captures = from_path.filter_map(|(at, name, of_type)| {
            Some((name.clone(), region.argument(*at, of_type, world)?))
        });
        let scope = Scope { captures: captures.collect(), ..Scope::default() };
        Decider::new(self.side, world, scope).function(name, function)
    }
}

/// The routes that may serve a method in a region, in pairs. Mostly there is one.
pub(super) fn serving<'s>(
    sides: [&'s Side; 2],
    region: &Region<'_>,
    method: &str,
) -> Vec<[Served<'s>; 2]> {
    let [old, new] = [(0, sides[0]), (1, sides[1])].map(|(number, side)| {
        let all = side.router().serving(region.matching(FIRST_TABLE + number), method);
        let all = if all.is_empty() { vec![None] } else { all.into_iter().map(Some).collect() };
        Vec::from_iter(all.into_iter().map(|position| Served {
            side,
            position,
            is_doubtful: false,
        }))
    });
    let path = |it: &Served<'s>| it.entry().map(|it| it.route.path());
    let twin = |own: &Served<'s>, others: &[Served<'s>]| {
        others.iter().find(|it| path(it) == path(own)).or(others.first()).copied()
    };
    let of_new = new.iter().filter_map(|it| Some([twin(it, &old)?, *it]));
    let mut all =
        Vec::from_iter(of_new.chain(old.iter().filter_map(|it| Some([*it, twin(it, &new)?]))));
    for pair in all.clone() {
        let [old, new] = [(0, pair[0]), (1, pair[1])].map(|(number, it)| {
            Some(it.side.router().is_shadowed(region.matching(FIRST_TABLE + number), it.position?))
        });
        let passed_over = |it: Served<'s>| Served { position: None, is_doubtful: true, ..it };
        match old.zip(new) {
            Some((true, false)) => all.push([passed_over(pair[0]), pair[1]]),
            Some((false, true)) => all.push([pair[0], passed_over(pair[1])]),
            _ => {}
        }
    }
    all
}

/// For each of the new side's routes, whether it brings code to its paths that was not there. A
/// handler whose name the old side does not know at all is taken to have been renamed.
pub(super) fn newcomers(sides: [&Side; 2]) -> Vec<bool> {
    let [old, new] = sides.map(|it| it.router().routes.iter().map(|it| &it.route));
    let known = HashMap::<_, _>::from_iter(old.clone().map(|it| (it.shape(), it.handler())));
    let names = HashSet::<_>::from_iter(old.map(|it| it.handler()).filter(Option::is_some));
    let is_new = |route: &Route| {
        known.get(&route.shape()).is_none_or(|it| {
            *it != route.handler() && it.is_some() && names.contains(&route.handler())
        })
    };
    new.map(is_new).collect()
}

/// For each side's routes, a number that two share only if their handlers check alike.
pub(super) fn likeness(comparison: &Comparison<'_>) -> [Vec<usize>; 2] {
    // Without types, so that checks are alike here only if they are on any arguments.
    let (untyped, mut numbers) = (Schema::new(), HashMap::new());
    let mut world = World::new(&untyped, &comparison.work);
    let mut count = 0;
    comparison.sides.map(|side| {
        let each = side.router().routes.iter().map(|entry| {
            let nature = side.application().handler(&entry.route).map(|(name, function)| {
                let formulas = (!comparison.has_one_setting).then(|| {
                    let outcome =
                        Decider::new(side, &mut world, Scope::default()).function(name, function);
                    count += 1;
                    // One that does not compile is like no other.
                    outcome
                        .map(|it| {
                            (
                                it.granted,
                                Vec::from_iter(it.filters.iter().map(|it| it.keeps)),
                                it.effects,
                            )
                        })
                        .map_err(|_| count)
                });
                (as_written(side, function), formulas)
            });
            let next = numbers.len();
            *numbers.entry(nature).or_insert(next)
        });
        each.collect()
    })
}
