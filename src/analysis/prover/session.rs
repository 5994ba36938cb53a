//! Some formulas in a SAT solver, with all that their atoms imply of each other.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};
use std::net::IpAddr;

use batsat::{Callbacks, ClauseKind, Solver, SolverInterface, SolverOpts, lbool};
use indexmap::IndexMap;

use super::circuit::{Atom, Gate, Lit};
use super::domain::{Member, order};
use super::realise::Repeat;
use super::terms::{Term, World};
use super::{Result, Work};
use crate::language::Value;

pub(super) type Var = batsat::Lit;

/// One question may take this many of the solver's conflicts, so that it leaves work for others.
const MOST_CONFLICTS: usize = 30_000;
const STEPS_PER_CONFLICT: usize = 500;
const PROPAGATIONS_PER_STEP: usize = 4;

#[derive(Default)]
struct Conflicts {
    count: usize,
    most: usize,
}

impl Callbacks for Conflicts {
    fn on_new_clause(&mut self, _: &[Var], kind: ClauseKind) {
        self.count += usize::from(kind == ClauseKind::Learnt);
    }

    fn stop(&self) -> bool {
        self.count > self.most
    }
}

/// What an example should be like. An earlier wish counts for more than any later ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Wish {
    Replayable,
    HasCaller,
    Usual,
    NaturalKind,
    LoggedIn,
    NaturalValue,
    /// In an order that gives the weakest role that will do.
    Lacks(usize),
}

/// One way to make the formulas true.
#[derive(Clone)]
pub(super) struct Model {
    pub values: IndexMap<Term, Member>,
    /// The atoms that are true.
    pub facts: Vec<Atom>,
    pub address: Option<IpAddr>,
    /// How the terms stand that are compared, where they have an order.
    pub orders: Vec<(Term, Term, Ordering)>,
    pub repeat: Option<Repeat>,
    /// What the operators really give on these values.
    pub computed: Vec<Value<'static>>,
}

pub(crate) struct Session {
    solver: Solver<Conflicts>,
    pub(super) always: Var,
    pub(super) work: Work,
    gates: HashMap<usize, Var>,
    pub(super) atoms: Vec<(Atom, Var)>,
    /// Just one member of each term is true.
    pub(super) choices: IndexMap<Term, Vec<(Member, Var)>>,
    pub(super) addresses: Vec<(IpAddr, Var)>,
    pub(super) wishes: Vec<(Wish, Var)>,
    /// The terms that are compared, each pair with the ways in which its members may relate.
    pub(super) pairs: Vec<(Term, Term, Vec<Var>)>,
    /// The terms whose domains are not split by the tests of their texts.
    pub(super) unsplit: HashSet<Term>,
}

impl Session {
    /// Questions may be about the roots alone.
    pub fn new(world: &mut World<'_>, roots: &[Lit]) -> Result<Self> {
        let mut solver = Solver::new(SolverOpts::default(), Conflicts::default());
        let always = Var::new(solver.new_var_default(), true);
        let (gates, atoms, choices, addresses, wishes, pairs, unsplit) = Default::default();
        let work = world.work.clone();
        let mut session =
            Self { solver, always, work, gates, atoms, choices, addresses, wishes, pairs, unsplit };
        session.require([always]);
        session.work.spend(1_000)?;
        let axioms = world.axioms(roots);
        for (at, gate) in world.circuit.cone(&[roots, &[axioms]].concat()) {
            let own = match gate {
                Gate::And(inputs) => session.all(session.vars_of(inputs)),
                Gate::Atom(atom) => session.add_atom(atom.clone()),
            };
            session.gates.insert(at, own);
        }
        session.insist(&[axioms]);
        session.add_theory(world)?;
        Ok(session)
    }

    fn var_of(&self, lit: Lit) -> Var {
        let own = self.gates.get(&lit.gate()).copied().unwrap_or(self.always);
        if lit.is_negated() { !own } else { own }
    }

    fn vars_of(&self, lits: &[Lit]) -> Vec<Var> {
        lits.iter().map(|it| self.var_of(*it)).collect()
    }

    pub(super) fn add_atom(&mut self, atom: Atom) -> Var {
        let own = self.fresh();
        self.atoms.push((atom, own));
        own
    }

    fn fresh(&mut self) -> Var {
        Var::new(self.solver.new_var_default(), true)
    }

    /// One of these is true, as the solver might take long to find.
    pub fn insist(&mut self, clause: &[Lit]) {
        self.require(self.vars_of(clause));
    }

    /// One of these must be true.
    pub(super) fn require(&mut self, clause: impl IntoIterator<Item = Var>) {
        let mut clause = Vec::from_iter(clause);
        self.work.charge(2 + clause.len());
        self.solver.add_clause_reuse(&mut clause);
    }

    pub(super) fn all(&mut self, mut inputs: Vec<Var>) -> Var {
        inputs.retain(|it| *it != self.always);
        match inputs.as_slice() {
            [] => self.always,
            [only] => *only,
            _ if inputs.contains(&!self.always) => !self.always,
            _ => {
                let own = self.fresh();
                inputs.iter().for_each(|input| self.require([!own, *input]));
                self.require(inputs.iter().map(|it| !*it).chain([own]));
                own
            }
        }
    }

    pub(super) fn any(&mut self, inputs: impl IntoIterator<Item = Var>) -> Var {
        !self.all(inputs.into_iter().map(|it| !it).collect())
    }

    pub(super) fn equate(&mut self, one: Var, other: Var) {
        self.require([!one, other]);
        self.require([one, !other]);
    }

    /// So many variables, of which just one is true.
    pub(super) fn one_of(&mut self, count: usize) -> Vec<Var> {
        let mut is_later = self.always;
        let mut next = |at: usize| {
            let further = if at + 1 == count { !self.always } else { self.fresh() };
            self.require([!further, is_later]);
            self.all(vec![std::mem::replace(&mut is_later, further), !further])
        };
        (0..count).map(&mut next).collect()
    }

    fn solve(&mut self, assumed: &[Var]) -> Result<bool> {
        let vars = self.solver.num_vars() as usize;
        self.work.spend(vars + assumed.len())?;
        // Propagations are paid for afterwards, and each conflict may take one for each variable.
        let affordable = self.work.left() / (STEPS_PER_CONFLICT + vars / PROPAGATIONS_PER_STEP);
        *self.solver.cb_mut() = Conflicts { count: 0, most: affordable.min(MOST_CONFLICTS) };
        let propagated = self.solver.num_propagations();
        let answer = self.solver.solve_limited(assumed);
        let propagations = (self.solver.num_propagations() - propagated) as usize;
        let conflicts = self.solver.cb().count;
        self.work.spend(conflicts * STEPS_PER_CONFLICT + propagations / PROPAGATIONS_PER_STEP)?;
        if answer == lbool::UNDEF { Err(Work::stop()) } else { Ok(answer == lbool::TRUE) }
    }

    /// Whether all of these can be true at once.
    pub fn allows(&mut self, lits: &[Lit]) -> Result<bool> {
        self.solve(&self.vars_of(lits))
    }

    /// [`allows`](Self::allows), while none of the sets is all true.
    pub fn allows_apart_from(&mut self, lits: &[Lit], sets: &[Vec<Lit>]) -> Result<bool> {
        let mut assumed = self.vars_of(lits);
        assumed.extend(sets.iter().map(|set| !self.all(self.vars_of(set))));
        self.solve(&assumed)
    }

    /// Whether it was true when [`allows`](Self::allows) last said yes.
    pub fn was_true(&self, lit: Lit) -> bool {
        self.is_true(self.var_of(lit))
    }

    fn is_true(&self, var: Var) -> bool {
        self.solver.value_lit(var) == lbool::TRUE
    }

    /// The model of `goal` that meets the most wishes.
    pub(super) fn best(&mut self, goal: Lit) -> Result<Option<Model>> {
        let goal = self.var_of(goal);
        if !self.solve(&[goal])? {
            return Ok(None);
        }
        self.wishes.sort_by_key(|it| it.0);
        let mut kept = Vec::from_iter([goal].into_iter().chain(self.wishes.iter().map(|it| it.1)));
        let mut dropped = Vec::new();
        while !self.solve(&kept)? {
            let is_culprit = |it: &Var| self.solver.unsat_core_contains_var(it.var());
            let least = kept.iter().rposition(is_culprit).filter(|at| *at > 0);
            dropped.push(kept.remove(least.unwrap_or(kept.len() - 1)));
        }
        for wish in dropped {
            kept.push(wish);
            if !self.solve(&kept)? {
                kept.pop();
            }
        }
        Ok(self.solve(&kept)?.then(|| self.model()))
    }

    fn model(&self) -> Model {
        let each = self.choices.iter();
        let values = each.filter_map(|(term, all)| Some((term.clone(), self.chosen(all).next()?)));
        let (facts, address) = (self.chosen(&self.atoms), self.chosen(&self.addresses).next());
        let values: IndexMap<_, _> = values.collect();
        let orders = self.pairs.iter().filter_map(|(left, right, ways)| {
            let (one, other) = (values.get(left)?, values.get(right)?);
            let way = ways.iter().position(|it| self.is_true(*it));
            let own = match way.filter(|_| one.is_crowded && other.is_crowded) {
                Some(way) => *[Ordering::Less, Ordering::Equal, Ordering::Greater].get(way)?,
                None => order(&one.value, &other.value)?,
            };
            Some((left.clone(), right.clone(), own))
        });
        let (orders, facts) = (orders.collect(), facts.collect());
        Model { values, facts, address, orders, repeat: None, computed: Vec::new() }
    }

    fn chosen<T: Clone>(&self, all: &[(T, Var)]) -> impl Iterator<Item = T> {
        all.iter().filter(|it| self.is_true(it.1)).map(|it| it.0.clone())
    }

    /// Rules out the last model, with all that agree with it on every atom.
    pub(super) fn exclude_last(&mut self) {
        let others =
            self.atoms.iter().map(|(_, var)| if self.is_true(*var) { !*var } else { *var });
        self.require(Vec::from_iter(others));
    }
}
