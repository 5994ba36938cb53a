//! What atoms imply of each other beyond what their domains say.
//!
//! Each axiom is true of all data. So leaving one out can cost an answer, but cannot make a false proof.

use std::cmp::Ordering;

use indexmap::{IndexMap, IndexSet};
use spelguard_grammar::builtins::Method;

use super::axis::Axis;
use super::circuit::{Atom, Flag, Gate, Lit, Outcome, Truth};
use super::derived::{Derivation, Family};
use super::domain::order;
use super::elements::{Elements, LISTS};
use super::substitution::Substitution;
use super::terms::{Kind, Origin, Term, World, with_parts};

/// An axiom may have atoms that need axioms of their own, as those of a selection inside another do.
const ROUNDS: usize = 3;
/// Of the statements about one collection, its sizes, or the values that are derived from one.
const MOST_RELATED: usize = 12;

/// What some formulas depend on.
struct Mentioned {
    atoms: Vec<(Atom, Lit)>,
    terms: IndexSet<Term>,
}

/// The statements about one collection's elements: each with its bound element and its body.
type Statements = IndexMap<Term, IndexMap<Lit, (Term, Lit)>>;

fn pairs<T>(all: &[T]) -> impl Iterator<Item = (&T, &T)> {
    let all = all.get(..MOST_RELATED).unwrap_or(all);
    all.iter().enumerate().flat_map(|(at, one)| all.iter().take(at).map(move |it| (it, one)))
}

impl World<'_> {
    pub(super) fn axioms(&mut self, roots: &[Lit]) -> Lit {
        let mut all = IndexSet::new();
        for _ in 0..if self.has_axioms { ROUNDS } else { 0 } {
            let (count, seen) = (all.len(), self.mentioned(roots, &all));
            all.extend(self.of_texts(&seen));
            all.extend(self.of_gaps(&seen));
            all.extend(self.of_siblings(&seen));
            if !self.has_lost_parts {
                all.extend(self.of_collections(&seen));
            }
            if all.len() == count {
                break;
            }
        }
        if self.has_layer {
            let atoms = self.mentioned(roots, &all).atoms;
            all.extend(self.of_layer(&atoms));
        }
        self.circuit.all(all)
    }

    fn mentioned(&self, roots: &[Lit], axioms: &IndexSet<Lit>) -> Mentioned {
        let cone = self.circuit.cone(&Vec::from_iter(roots.iter().chain(axioms).copied()));
        self.work.charge(cone.len());
        let atoms = Vec::from_iter(cone.into_iter().filter_map(|(at, gate)| match gate {
            Gate::Atom(atom) => Some((atom.clone(), Lit::of_gate(at))),
            Gate::And(_) => None,
        }));
        Mentioned { terms: with_parts(atoms.iter().flat_map(|it| it.0.terms())), atoms }
    }

    pub(super) fn implies(&mut self, causes: &[Lit], effect: Lit) -> Lit {
        self.circuit.any(causes.iter().map(|it| !*it).chain([effect]))
    }

    fn iff(&mut self, guard: Lit, one: Lit, other: Lit) -> [Lit; 2] {
        [self.implies(&[guard, one], other), self.implies(&[guard, other], one)]
    }

    /// In a text, `contains` with a constant is a pattern.
    fn of_texts(&mut self, seen: &Mentioned) -> Vec<Lit> {
        let mut all = Vec::new();
        for (atom, lit) in &seen.atoms {
            let Atom::Contains(text, part) = atom else { continue };
            let part = part.value().and_then(|it| it.as_str());
            if let Some(part) = part.filter(|_| text.may_be(Kind::Text, &self.schema.types)) {
                let (is_text, passes) =
                    (self.is(text, Kind::Text), self.has_part(text, Method::Contains, part));
                all.extend(self.iff(is_text, *lit, passes));
            }
        }
        all
    }

    /// The sign of `a - b` is the order of the two.
    fn of_gaps(&mut self, seen: &Mentioned) -> Vec<Lit> {
        let mut all = Vec::new();
        for gap in &seen.terms {
            let Origin::Gap(left, right, kind, 0) = &gap.origin else { continue };
            let Some(zero) = Axis::of(*kind).of_gaps().at(0).map(|it| self.constant(it)) else {
                continue;
            };
            let kinds = [self.is(left, *kind), self.is(right, *kind)];
            let guard = self.circuit.all(kinds);
            for outcome in [Outcome::Less, Outcome::Greater] {
                let [sign, order] =
                    [(gap, &zero), (left, right)].map(|it| self.relation(it.0, it.1, outcome));
                all.extend(self.iff(guard, sign, order));
            }
        }
        all
    }

    /// `#n + 1` stands between `#n` and `#n + 2`.
    fn of_siblings(&mut self, seen: &Mentioned) -> Vec<Lit> {
        let mut families = IndexMap::<_, Vec<(&Term, Option<&Derivation>)>>::new();
        for term in &seen.terms {
            if let Some((parent, own)) = term.derivation().filter(|it| it.1.family != Family::Other)
            {
                let key = (parent, own.from, own.family as u8);
                families.entry(key).or_insert_with(|| vec![(parent, None)]).push((term, Some(own)));
            }
        }
        let mut all = Vec::new();
        for ((parent, kind, family), members) in &families {
            let (axis, is_scaled) = (Axis::of(*kind), *family == Family::Scale as u8);
            let Some((zero, sample)) = axis.at(0).zip(axis.at(is_scaled.into())) else { continue };
            let zero = self.constant(zero);
            for (one, other) in pairs(members) {
                let value = |own: Option<&Derivation>| {
                    own.map_or(Some(sample.clone()), |it| (it.apply)(&sample))
                };
                let Some(usual) =
                    value(one.1).zip(value(other.1)).and_then(|it| order(&it.0, &it.1))
                else {
                    continue;
                };
                let defined = [one, other]
                    .map(|it| it.1.and_then(|_| self.is_defined(it.0)).unwrap_or(Lit::TRUE));
                let may_round =
                    [one.1, other.1].into_iter().flatten().any(|it| it.to == Kind::Float);
                let signs = [
                    (Outcome::Greater, usual),
                    (Outcome::Level, Ordering::Equal),
                    (Outcome::Less, usual.reverse()),
                ];
                for (sign, order) in signs.into_iter().take(if is_scaled { 3 } else { 1 }) {
                    let applies =
                        if is_scaled { self.relation(parent, &zero, sign) } else { Lit::TRUE };
                    let ways = [Some(Outcome::of(order)), may_round.then_some(Outcome::Level)];
                    let ways = Vec::from_iter(
                        ways.into_iter().flatten().map(|it| self.relation(one.0, other.0, it)),
                    );
                    let holds = self.circuit.any(ways);
                    all.push(self.implies(&[defined[0], defined[1], applies], holds));
                }
            }
        }
        all
    }

    fn own_elements(&mut self, list: &Term) -> Elements {
        if let Origin::Selection(own, _) = &list.origin {
            own.clone()
        } else {
            self.elements_of(list, 0)
        }
    }

    fn of_collections(&mut self, seen: &Mentioned) -> Vec<Lit> {
        let stated = seen.atoms.iter().filter_map(|(atom, _)| match atom {
            Atom::Some(bound, _) => bound.collection(),
            _ => None,
        });
        let sized =
            IndexSet::<&Term>::from_iter(seen.terms.iter().filter_map(|it| match &it.origin {
                Origin::Size(list) => Some(list),
                _ => None,
            }));
        let is_selection = |it: &Term| matches!(it.origin, Origin::Selection(..));
        let (mut stated, mut all) = (IndexSet::<&Term>::from_iter(stated), Vec::new());
        for (atom, lit) in &seen.atoms {
            match atom {
                Atom::Contains(list, needle)
                    if is_selection(list) || stated.contains(list) || sized.contains(list) =>
                {
                    let (own, is_list) = (self.own_elements(list), self.is_any(list, LISTS));
                    let is_it = self.on_each(&own, |world, it| {
                        Truth::total(world.relate(it, needle, Outcome::Equals))
                    });
                    let found = self.some(&own, is_it.yes);
                    all.extend(self.iff(is_list, *lit, found));
                    stated.insert(list);
                }
                Atom::Flag(Flag::HasElement(list)) if sized.contains(list) => {
                    let is_filled = self.is_filled(list);
                    all.push(self.implies(&[*lit], is_filled));
                }
                _ => {}
            }
        }
        let mut counted = IndexMap::<Term, Vec<(&Term, Elements)>>::new();
        for list in sized {
            let own = self.own_elements(list);
            if is_selection(list) || stated.contains(list) {
                let (is_filled, has_one) = (self.is_filled(list), self.some(&own, Lit::TRUE));
                all.extend(self.iff(Lit::TRUE, is_filled, has_one));
            }
            if let Some(source) = own.bound.collection().cloned() {
                counted.entry(source).or_default().push((list, own));
            }
        }
        for (one, other) in counted.values().flat_map(|it| pairs(it)) {
            all.extend(self.of_counts(one, other));
        }
        let seen = self.mentioned(
            &Vec::from_iter(seen.atoms.iter().map(|it| it.1)),
            &all.iter().copied().collect(),
        );
        all.extend(self.of_statements(&seen));
        all
    }

    /// A selection that keeps only what another keeps is no larger.
    fn of_counts(&mut self, one: &(&Term, Elements), other: &(&Term, Elements)) -> Vec<Lit> {
        let both = [one, other];
        let bound = if one.1.keeps == Lit::TRUE { &other.1.bound } else { &one.1.bound }.clone();
        if both.iter().any(|it| it.1.keeps != Lit::TRUE && it.1.bound != bound) {
            return Vec::new();
        }
        let sizes = both.map(|it| self.size(it.0));
        let [only_one, only_other] = [(one, other), (other, one)].map(|(own, others)| {
            self.some(&Elements { bound: bound.clone(), ..own.1.clone() }, !others.1.keeps)
        });
        let [less, greater] =
            [Outcome::Less, Outcome::Greater].map(|it| self.relation(&sizes[0], &sizes[1], it));
        vec![
            self.implies(&[greater], only_one),
            self.implies(&[less], only_other),
            self.implies(&[only_one, !only_other], greater),
            self.implies(&[only_other, !only_one], less),
        ]
    }

    /// A statement that is true has a witness, and one that is false has none among the known elements.
    fn of_statements(&mut self, seen: &Mentioned) -> Vec<Lit> {
        let (mut statements, mut looked_for) = (Statements::new(), IndexMap::new());
        for (atom, lit) in &seen.atoms {
            match atom {
                Atom::Some(bound, body) => {
                    let own =
                        bound.collection().map(|it| statements.entry(it.clone()).or_default());
                    own.filter(|it| it.len() < MOST_RELATED)
                        .map(|it| it.insert(*lit, (bound.clone(), *body)));
                }
                Atom::Flag(Flag::HasElement(list)) => drop(looked_for.insert(list, *lit)),
                _ => {}
            }
        }
        let mut all = Vec::new();
        for (list, own) in &statements {
            let witnesses =
                own.iter().map(|(lit, (bound, body))| (*lit, self.witness(bound, *body), true));
            let mut known = Vec::from_iter(witnesses);
            known.extend(looked_for.get(list).map(|lit| (*lit, self.element(list), false)));
            for (is_there, element, is_witness) in known {
                for (statement, (bound, body)) in own {
                    let holds = Substitution::new(bound, element.clone()).lit(self, *body);
                    all.push(match is_witness && *statement == is_there {
                        true => self.implies(&[is_there], holds),
                        false => self.implies(&[is_there, holds], *statement),
                    });
                }
            }
        }
        all
    }
}
