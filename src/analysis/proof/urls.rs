//! Follows every request through two sides' URL rules and handlers.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::comparison::{Comparison, Direction, Pair, Topic};
use super::decisions::{Outcome, reads_result};
use super::functions::arguments;
use super::gates::{Formulas, Gates, Nature, Passage, natures, reads};
use super::handlers::{self, FIRST_TABLE, Served};
use crate::analysis::prover::{Lit, Session, Stop, Target, Truth, World};
use crate::analysis::routes::Entry;
use crate::analysis::schema::Schema;
use crate::language::REQUEST;
use crate::policy::url::{Alive, Region, UrlRule, UrlTable, Walk};

const DOUBT: &str = "it depends on how a number or a UUID in the path is spelt";
const SHADOW: &str =
    "a router may answer 405 for it only while a more specific path has routes for other methods";

/// For each table, a number for each rule. Two share one only if they match and decide alike.
type Likeness = [Vec<usize>; 4];

fn likeness(
    natures: &[Vec<Nature<'_>>; 2],
    comparison: &Comparison<'_>,
    handlers: &[Vec<usize>; 2],
) -> Likeness {
    let (mut of_rules, mut of_routes) = (HashMap::new(), HashMap::new());
    let [old, new] = natures.each_ref().map(|all| {
        Vec::from_iter(all.iter().map(|it| {
            let next = of_rules.len();
            *of_rules.entry(it).or_insert(next)
        }))
    });
    let [old_routes, new_routes] =
        [(comparison.sides[0], &handlers[0]), (comparison.sides[1], &handlers[1])].map(
            |(side, handlers)| {
                let all = side.router().routes.iter().zip(&side.router().table.rules).zip(handlers);
                Vec::from_iter(all.map(|((entry, rule), handler)| {
                    let (next, methods) =
                        (of_routes.len(), side.urls().firewall.names_of(rule.methods));
                    *of_routes
                        .entry((entry.route.to_string(), entry.route.handler(), methods, handler))
                        .or_insert(next)
                }))
            },
        );
    [old, new, old_routes, new_routes]
}

/// Whether the rules and routes that may still match can give the two sides different answers.
fn may_differ(alive: &[Alive], tables: &[&UrlTable], likeness: &Likeness) -> bool {
    let of = |table: usize| {
        let (mut previous, own) = (None, alive.iter().filter(move |it| it.table == table));
        own.map(move |Alive { position, progress, .. }| {
            let group = tables.get(table).and_then(|it| Some(it.rules.get(*position)?.group));
            let number = likeness.as_slice().get(table).and_then(|all| all.get(*position));
            (number, std::mem::replace(&mut previous, group) == group, *progress)
        })
    };
    !of(0).eq(of(1)) || !of(FIRST_TABLE).eq(of(FIRST_TABLE + 1))
}

pub(super) fn compare(comparison: &mut Comparison<'_>) -> Result<(), Stop> {
    let (sides, work, is_promise) =
        (comparison.sides, comparison.work.clone(), comparison.promise.is_some());
    let tables =
        [sides[0].urls(), sides[1].urls(), &sides[0].router().table, &sides[1].router().table];
    // Without types, so that rules are alike here only if they are on any captures.
    let untyped = Schema::new();
    let mut general = World::new(&untyped, &work);
    let refused = sides.map(|side| b"%/".map(|it| side.urls().firewall.refuses_escaped(it)));
    let needs_natures = !is_promise || refused.iter().all(|it| !it[1]);
    let natures =
        sides.map(|side| if needs_natures { natures(side, &mut general) } else { Vec::new() });
    let handlers = if is_promise { Default::default() } else { handlers::likeness(comparison) };
    let likeness = likeness(&natures, comparison, &handlers);
    let off_route = comparison.are_served(sides.map(|it| it.application().routes.is_some()));
    let needs_route = if is_promise { !off_route[1] } else { off_route == [false; 2] };
    let matters = |alive: &[Alive]| {
        // A pool's formula is not that of its rules one by one.
        let mut own = alive.iter().filter_map(|it| natures.get(it.table)?.get(it.position));
        let pools = own.any(|((.., pooled), _)| pooled.is_some());
        let differs = || {
            pools
                || refused[0] != refused[1]
                || off_route[0] != off_route[1]
                || may_differ(alive, &tables, &likeness)
        };
        (!needs_route || alive.iter().any(|it| it.table >= FIRST_TABLE))
            && if is_promise { alive.iter().any(|it| it.table == 0) } else { differs() }
    };
    let beside_promise = |table: &&UrlTable| {
        let mut all =
            Vec::from_iter(tables[0].rules.iter().flat_map(|it| table.beside(&it.pattern)));
        all.sort_unstable();
        all.dedup();
        all
    };
    let followed = &Vec::from_iter(tables.iter().filter(|_| is_promise).map(beside_promise));
    // A route has variables only for what its handler takes.
    let reads = &|rule: &UrlRule, name: &str| rule.checks.before.is_empty() || reads(rule, name);
    let walk =
        Walk { tables: &tables, work: &work, reads, matters: &matters, wants_all: false, followed };
    let mut requests = Requests {
        world: comparison.world(true),
        formulas: Formulas::default(),
        handlers: &handlers,
        newcomers: if is_promise { Vec::new() } else { handlers::newcomers(sides) },
        comparison,
    };
    walk.run(&mut |region| requests.compare_region(region))?;
    escaped_slashes(comparison, &natures, &mut general)
}

struct Requests<'r, 'c> {
    comparison: &'r mut Comparison<'c>,
    /// For the requests whose handlers have no checks. Others name arguments, and need their own.
    world: World<'c>,
    formulas: Formulas,
    handlers: &'r [Vec<usize>; 2],
    newcomers: Vec<bool>,
}

impl Requests<'_, '_> {
    fn compare_region(&mut self, region: &Region<'_>) -> Result<(), Stop> {
        let (sides, mut seen) = (self.comparison.sides, HashSet::new());
        let methods =
            IndexSet::<_>::from_iter(sides.iter().flat_map(|it| it.urls().firewall.method_names()));
        for method in methods {
            let gates = [0, 1].map(|side| region.gates(side, method));
            let reads_request = gates.iter().zip(sides).any(|(gates, side)| {
                let mut rules =
                    gates.iter().flatten().filter_map(|it| side.urls().rules.get(it.position));
                rules.any(|it| reads(it, REQUEST))
            });
            if self.comparison.promise.is_some() && gates[0].is_empty() {
                continue;
            }
            for served in handlers::serving(sides, region, method) {
                if seen.insert((
                    gates.clone(),
                    served.map(|it| it.position),
                    reads_request.then_some(method),
                )) {
                    self.compare_request(region, method, &gates, served)?;
                }
            }
        }
        Ok(())
    }

    /// `None` if such requests are of no interest.
    fn topic(&self, served: [Served<'_>; 2], are_served: [bool; 2]) -> Option<Topic> {
        let route = served.iter().rev().find_map(|it| it.entry()).map(|it| it.route.to_string());
        let lacks_route = served.iter().any(|it| it.lacks_route());
        if let Some(rule) = self.comparison.promise {
            // Only routes return rows that an invariant can be about.
            let counts = are_served[1] && !(lacks_route && reads_result(rule));
            return counts.then(|| route.map_or(Topic::Url, Topic::Route));
        }
        let [old, new] = [(served[0], &self.handlers[0]), (served[1], &self.handlers[1])]
            .map(|(served, numbers)| served.handler().and_then(|_| numbers.get(served.position?)));
        (are_served != [false; 2]).then(|| match route {
            None if lacks_route => Topic::Fallback,
            Some(route) if old != new || lacks_route => Topic::Route(route),
            _ => Topic::Url,
        })
    }

    /// A route and the reason, if other code now answers its requests. Checks that are alike then
    /// do not give the same.
    fn other_code(&self, [old, new]: [Served<'_>; 2]) -> Option<(String, &'static str)> {
        let before = &old.entry()?.route;
        let Some(Entry { route, .. }) = new.entry() else {
            let has_fallback = self.comparison.sides[1].application().program.has_fallback;
            return (has_fallback && !new.is_doubtful && old.handler().is_some()).then(|| {
                (
                    before.to_string(),
                    "it is gone, and the fallback gets its requests without its handler's checks",
                )
            });
        };
        (*self.newcomers.get(new.position?)?)
            .then(|| (route.to_string(), "another handler served its requests before"))
    }

    fn compare_request(
        &mut self,
        region: &Region<'_>,
        method: &str,
        gates: &[Gates; 2],
        served: [Served<'_>; 2],
    ) -> Result<(), Stop> {
        let are_served = self.comparison.are_served(served.map(Served::lacks_route));
        let Some(topic) = self.topic(served, are_served) else { return Ok(()) };
        let other_code = self.other_code(served);
        let (comparison, has_handler) =
            (&mut *self.comparison, served.iter().any(|it| it.handler().is_some()));
        comparison.work.spend(if has_handler { 2_000 } else { 50 })?;
        let mut own = has_handler.then(|| (comparison.world(true), Formulas::default()));
        let (world, formulas) =
            own.as_mut().map_or((&mut self.world, &mut self.formulas), |it| (&mut it.0, &mut it.1));
        let sides = comparison.sides;
        let passages = [(0, sides[0], &gates[0]), (1, sides[1], &gates[1])]
            .map(|(number, side, gates)| Passage { side: (number, side), gates, region, method });
        let mut segments = region.segments();
        for (at, _, of_type) in
            served.iter().filter_map(|it| it.entry()).flat_map(|it| &it.arguments)
        {
            segments
                .get_mut(*at)
                .into_iter()
                .zip(region.sample(*at, of_type))
                .for_each(|(own, it)| *own = it);
        }
        let mut target = Target::Url { method: method.into(), segments, args: None };
        if let [Some(old), Some(new)] = served.map(Served::handler) {
            comparison.declare_result(world, [old.1, new.1]);
        }
        // The first to read a value gives it its type.
        let outcomes = served[1]
            .outcome(world, region)
            .and_then(|new| Ok([served[0].outcome(world, region)?, new]));
        let Ok(mut outcomes) =
            outcomes.map_err(|Stop(reason)| comparison.give_up(&target.subject(), reason))
        else {
            return Ok(());
        };
        let before = match comparison.promise {
            Some(_) => vec![comparison.promised(world, &outcomes[1], |world, scope| {
                let each = formulas.of(world, passages[0], Some(&scope));
                world.circuit.all(each)
            })],
            None => formulas.of(world, passages[0], None),
        };
        let each = [before, formulas.of(world, passages[1], None)];
        let rules = gates.each_ref().map(|it| it.iter().flatten().map(|it| it.position).collect());
        if let Some(reason) = other_code.filter(|_| comparison.promise.is_none()) {
            let goal = [&each[1][..], &[outcomes[1].granted.yes]].concat();
            if Session::new(world, &goal)?.allows(&goal)? {
                comparison.give_up(&reason.0, reason.1.into());
            }
        }
        let is_settled = |direction: &Direction| {
            let [less, more] = direction.order(each.each_ref());
            let is_refuted = |(less, more): (&Lit, &Lit)| {
                let own = world.circuit.all([!*less, *more]);
                own == Lit::FALSE || world.refuted.contains(&own)
            };
            let are_alike = are_served == [true; 2] && outcomes[0] == outcomes[1];
            are_alike && less.len() == more.len() && less.iter().zip(more).all(is_refuted)
                || are_alike && is_shown(comparison, *direction, &topic, gates)
        };
        if comparison.directions.iter().all(is_settled) {
            return Ok(());
        }
        for ((outcome, gates), is_served) in outcomes.iter_mut().zip(each).zip(are_served) {
            let needs = gates.into_iter().chain([outcome.granted.yes, Lit::of(is_served)]);
            outcome.granted = Truth::total(world.circuit.all(needs));
        }
        if let Target::Url { args, .. } = &mut target {
            *args = handler_arguments(comparison, served, &outcomes);
        }
        let handler = served[1].entry().and_then(|it| it.route.handler());
        if comparison.is_blind(world, &outcomes, &target, handler)? {
            return Ok(());
        }
        comparison.compare(
            world,
            &outcomes,
            (Pair { topic, rules }, &target),
            region
                .is_doubtful()
                .then_some(DOUBT)
                .or(served.iter().any(|it| it.is_doubtful).then_some(SHADOW)),
        )
    }
}

/// Those that an example must give, since the path does not.
fn handler_arguments(
    comparison: &Comparison<'_>,
    served: [Served<'_>; 2],
    outcomes: &[Outcome; 2],
) -> Option<Vec<String>> {
    let mut newest = served.into_iter().zip(comparison.sides).rev();
    let (served, inputs) = newest.find_map(|(served, side)| {
        Some((served, side.application().inputs_of(served.handler()?.1)))
    })?;
    let mut names = arguments(inputs, outcomes)?;
    names.retain(|name| {
        served.entry().is_none_or(|entry| entry.arguments.iter().all(|it| it.1 != *name))
    });
    Some(names)
}

/// Whether the rules of one gate have an example already. One for each of the other gates that
/// can stand beside it would tell a reviewer nothing new.
fn is_shown(
    comparison: &Comparison<'_>,
    direction: Direction,
    topic: &Topic,
    gates: &[Gates; 2],
) -> bool {
    gates[0].iter().zip(&gates[1]).any(|(old, new)| {
        let rules = [old, new].map(|gate| gate.iter().map(|it| it.position).collect());
        comparison.is_shown(direction, Pair { topic: topic.clone(), rules })
    })
}

/// A path with `%2F` must also pass the rules of other paths, which the regions leave out. That
/// hides nothing where each rule of the wider side is at least as strict as its twin.
fn escaped_slashes(
    comparison: &mut Comparison<'_>,
    natures: &[Vec<Nature<'_>>; 2],
    world: &mut World<'_>,
) -> Result<(), Stop> {
    let tables = comparison.sides.map(|it| it.urls());
    if tables.iter().any(|it| it.firewall.refuses_escaped(b'/') || it.rules.is_empty()) {
        return Ok(());
    }
    for direction in comparison.directions {
        let [less, more] = direction.order(natures.each_ref());
        // An invariant has one rule, and so no other gates.
        let mut is_safe = less.len() == 1 && comparison.promise.is_some();
        if !is_safe && less.iter().map(|it| &it.0).eq(more.iter().map(|it| &it.0)) {
            let each = less.iter().zip(more).map(|(less, it)| world.circuit.all([!less.1, it.1]));
            let each = Vec::from_iter(each);
            let goal = world.circuit.any(each);
            is_safe = !Session::new(world, &[goal])?.allows(&[goal])?;
        }
        if !is_safe && !comparison.has_example(*direction) {
            let reason = "they are read in several ways, and the prover follows one";
            comparison.give_up("paths with `%2F`", reason.into());
        }
    }
    Ok(())
}
