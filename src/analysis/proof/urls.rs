//! Compares two policies' URL rules.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::decisions::Side;
use super::diff::{Comparison, Direction};
use crate::analysis::prover::{Lit, Session, Stop, Target, Term, World};
use crate::analysis::schema::{Inputs, Schema};
use crate::language::{Input, Kind, REQUEST};
use crate::policy::url::{Alive, Match, Region, UrlRule, Walk};

const DOUBT: &str = "it depends on how a number or a UUID in the path is spelt";

fn reads(rule: &UrlRule, name: &str) -> bool {
    let mut found = false;
    for rule in rule.checks.rules_before() {
        rule.root().visit(&mut |node, _| {
            found |= matches!(&node.kind, Kind::Input(Input::Variable(own, _)) if **own == *name);
        });
    }
    found
}

/// The rules that match, for each reading of a path.
type Gates = Vec<Vec<Match>>;

/// What a rule is, whatever its place: its pattern, its methods, whether it pools, and its formula.
type Nature<'p> = ((&'p str, Vec<&'p str>, Option<Vec<Option<&'p str>>>), Lit);

fn natures<'p>(side: &'p Side, world: &mut World<'_>) -> Vec<Nature<'p>> {
    let (table, document) = (side.urls(), side.policy().document());
    let mut decider = side.decider(world, Inputs::default());
    let nature = |rule: &'p UrlRule| {
        let pools = document.urls.get(rule.entry).is_some_and(|it| it.is_pooled());
        let pooled = pools.then(|| rule.checks.secured.iter().map(|it| it.as_str()).collect());
        let methods = table.firewall.names_of(rule.methods);
        ((&*rule.written.value, methods, pooled), decider.gate(&[rule]).yes)
    };
    table.rules.iter().map(nature).collect()
}

pub(super) fn compare(comparison: &mut Comparison<'_>) -> Result<(), Stop> {
    let (sides, work, bound) = (comparison.sides, comparison.work.clone(), comparison.bound);
    let tables = sides.map(|it| it.urls());
    // Without types, so that rules are alike here only if they are on any captures.
    let untyped = Schema::new();
    let mut general = World::new(&untyped, &work);
    let natures = sides.map(|side| natures(side, &mut general));
    let mut numbers = HashMap::new();
    let likeness = natures.each_ref().map(|all| {
        Vec::from_iter(all.iter().map(|it| {
            let next = numbers.len();
            *numbers.entry(it).or_insert(next)
        }))
    });
    let refused = tables.map(|table| b"%/".map(|it| table.firewall.refuses_escaped(it)));
    let has_one_firewall = refused[0] == refused[1];
    let matters = |alive: &[Alive]| {
        let of = |side: usize| {
            let (mut previous, own) = (None, alive.iter().filter(move |it| it.table == side));
            own.map(move |Alive { position, progress, .. }| {
                let group = tables.get(side).and_then(|it| Some(it.rules.get(*position)?.group));
                (*position, (std::mem::replace(&mut previous, group) == group, *progress))
            })
        };
        let [old, new] = [(0, &likeness[0]), (1, &likeness[1])]
            .map(|(side, all)| of(side).map(move |(at, it)| (all.get(at), it)));
        // A pool's formula is not that of its rules one by one.
        let mut own = alive.iter().filter_map(|it| natures.get(it.table)?.get(it.position));
        let pools = own.any(|((.., pooled), _)| pooled.is_some());
        bound.is_none_or(|side| of(side).next().is_some())
            && (pools || !has_one_firewall || !old.eq(new))
    };
    let methods: IndexSet<&String> =
        tables.iter().flat_map(|it| it.firewall.method_names()).collect();
    let world = World::new(comparison.schema, &work);
    let mut formulas = Formulas { sides, world, known: HashMap::new() };
    let walk =
        Walk { tables: &tables, work: &work, reads: &reads, matters: &matters, wants_all: false };
    walk.run(&mut |region| {
        let mut seen = HashSet::new();
        for method in &methods {
            let gates = [0, 1].map(|side| region.gates(side, method));
            let reads_request = gates.iter().zip(tables).any(|(gates, table)| {
                let mut rules =
                    gates.iter().flatten().filter_map(|it| table.rules.get(it.position));
                rules.any(|it| reads(it, REQUEST))
            });
            let is_outside = bound.and_then(|side| gates.get(side)).is_some_and(Vec::is_empty);
            if is_outside || !seen.insert((gates.clone(), reads_request.then_some(method))) {
                continue;
            }
            work.spend(50)?;
            let each =
                [(0, &gates[0]), (1, &gates[1])].map(|it| formulas.of_gates(it, region, method));
            let pair =
                gates.each_ref().map(|it| it.iter().flatten().map(|it| it.position).collect());
            let world = &mut formulas.world;
            for direction in comparison.directions {
                let [less, more] = direction.order(each.each_ref());
                let is_refuted = |(less, more): (&Lit, &Lit)| {
                    let own = world.circuit.all([!*less, *more]);
                    own == Lit::FALSE || world.refuted.contains(&own)
                };
                if less.len() == more.len() && less.iter().zip(more).all(is_refuted) {
                    continue;
                }
                let [less, more] = [less, more].map(|it| world.circuit.all(it.iter().copied()));
                let goal = world.circuit.all([!less, more]);
                if goal != Lit::FALSE && !is_shown(comparison, *direction, &gates) {
                    let target =
                        Target::Url { method: (*method).clone(), segments: region.segments() };
                    let key = (*direction, (true, pair.clone()));
                    let doubt = region.is_doubtful().then_some(DOUBT);
                    comparison.look_for(key, world, goal, &target, doubt)?;
                }
            }
        }
        Ok(())
    })?;
    escaped_slashes(comparison, &natures, &mut general)
}

/// Whether the rules of one gate have an example already. One for each of the other gates that
/// can stand beside it would tell a reviewer nothing new.
fn is_shown(comparison: &Comparison<'_>, direction: Direction, gates: &[Gates; 2]) -> bool {
    gates[0].iter().zip(&gates[1]).any(|(old, new)| {
        let pair = [old, new].map(|gate| gate.iter().map(|it| it.position).collect());
        comparison.found.get(&(direction, (true, pair))).is_some_and(Result::is_ok)
    })
}

/// What a gate's formula depends on: its side, its rules, its variables and maybe the method.
type GateKey = (usize, Vec<usize>, Vec<(String, Term)>, Option<String>);

struct Formulas<'f> {
    sides: [&'f Side; 2],
    world: World<'f>,
    known: HashMap<GateKey, Lit>,
}

impl Formulas<'_> {
    /// Where each of one side's gates grants. A request that has none is refused.
    fn of_gates(&mut self, own: (usize, &Gates), region: &Region<'_>, method: &str) -> Vec<Lit> {
        let (number, gates) = own;
        let Some(side) = self.sides.get(number).filter(|_| !gates.is_empty()) else {
            return vec![Lit::FALSE];
        };
        let each = gates.iter().map(|gate| {
            let positions = Vec::from_iter(gate.iter().map(|it| it.position));
            let rules =
                Vec::from_iter(positions.iter().filter_map(|at| side.urls().rules.get(*at)));
            let is_read = |name: &str| rules.iter().any(|it| reads(it, name));
            let first = rules.first().zip(gate.first());
            let first = first.filter(|(rule, _)| rule.pattern.names().any(is_read));
            let captures = first.map(|(rule, it)| region.captures(rule, *it, &mut self.world));
            let (captures, own) = (captures.unwrap_or_default(), Some(method.to_owned()));
            let key =
                (number, positions, captures.clone(), own.clone().filter(|_| is_read(REQUEST)));
            *self.known.entry(key).or_insert_with(|| {
                let mut decider = side.decider(&mut self.world, Inputs::default());
                (decider.encoder.scope.captures, decider.encoder.scope.method) = (captures, own);
                decider.gate(&rules).yes
            })
        });
        each.collect()
    }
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
        let mut is_safe = less.len() == 1 && comparison.bound.is_some();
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
