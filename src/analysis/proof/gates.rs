//! The URL rules that a request must pass, as formulas.

use std::collections::HashMap;

use super::decisions::Decider;
use super::rules::open_scope;
use super::side::Side;
use crate::analysis::prover::{Lit, Scope, Term, World};
use crate::language::{Input, Kind, REQUEST};
use crate::policy::url::{Match, Region, UrlRule};

pub(super) fn reads(rule: &UrlRule, name: &str) -> bool {
    let mut found = false;
    for rule in rule.checks.rules_before() {
        rule.root().visit(&mut |node, _| {
            found |= matches!(&node.kind, Kind::Input(Input::Variable(own, _)) if **own == *name);
        });
    }
    found
}

/// The rules that match, for each reading of a path.
pub(super) type Gates = Vec<Vec<Match>>;

/// What a rule is, whatever its place: its pattern, its methods, whether it pools, and its formula.
pub(super) type Nature<'p> = ((&'p str, Vec<&'p str>, Option<Vec<Option<&'p str>>>), Lit);

/// Only the rule of an invariant sees a result or a row.
fn scope(side: &Side, world: &mut World<'_>) -> Scope {
    if side.urls().sees_results { open_scope(world) } else { Scope::default() }
}

pub(super) fn natures<'p>(side: &'p Side, world: &mut World<'_>) -> Vec<Nature<'p>> {
    let (table, document) = (side.urls(), side.policy().document());
    let scope = scope(side, world);
    let mut decider = Decider::new(side, world, scope);
    let nature = |rule: &'p UrlRule| {
        let pools = document.urls.get(rule.entry).is_some_and(|it| it.is_pooled());
        let pooled = pools.then(|| rule.checks.secured.iter().map(|it| it.as_str()).collect());
        let methods = table.firewall.names_of(rule.methods);
        ((&*rule.written.value, methods, pooled), decider.gate(&[rule]).yes)
    };
    table.rules.iter().map(nature).collect()
}

/// What a gate's formula depends on: its side, its rules, its variables and maybe the method.
type Key = (usize, Vec<usize>, Vec<(String, Term)>, Option<String>);

/// The formulas so far, in one world.
#[derive(Default)]
pub(super) struct Formulas(HashMap<Key, Lit>);

/// One side's gates for one method in one region.
#[derive(Clone, Copy)]
pub(super) struct Passage<'p> {
    pub side: (usize, &'p Side),
    pub gates: &'p Gates,
    pub region: &'p Region<'p>,
    pub method: &'p str,
}

impl Formulas {
    /// Where each of the gates grants. A request that has none is refused. An invariant's rule is
    /// given its scope.
    pub fn of(
        &mut self,
        world: &mut World<'_>,
        passage: Passage<'_>,
        given: Option<&Scope>,
    ) -> Vec<Lit> {
        let Passage { side: (number, side), gates, region, method } = passage;
        if gates.is_empty() {
            return vec![Lit::FALSE];
        }
        let each = gates.iter().map(|gate| {
            let positions = Vec::from_iter(gate.iter().map(|it| it.position));
            let rules =
                Vec::from_iter(positions.iter().filter_map(|at| side.urls().rules.get(*at)));
            let is_read = |name: &str| rules.iter().any(|it| reads(it, name));
            let first = rules.first().zip(gate.first());
            let first = first.filter(|(rule, _)| rule.pattern.names().any(is_read));
            let captures = first.map(|(rule, it)| region.captures(rule, *it, world));
            let (captures, method) = (captures.unwrap_or_default(), Some(method.to_owned()));
            let key =
                (number, positions, captures.clone(), method.clone().filter(|_| is_read(REQUEST)));
            let mut encode = || {
                let scope = given.cloned().unwrap_or_else(|| scope(side, world));
                let scope = Scope { captures: captures.clone(), method: method.clone(), ..scope };
                Decider::new(side, world, scope).gate(&rules).yes
            };
            if given.is_some() { encode() } else { *self.0.entry(key).or_insert_with(encode) }
        });
        each.collect()
    }
}
