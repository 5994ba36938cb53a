//! Puts one element of a collection in the place of the bound one.

use std::collections::HashMap;

use super::circuit::{Atom, Flag, Gate, Lit};
use super::elements::Elements;
use super::terms::{Cases, Origin, Term, World};

pub(super) struct Substitution {
    bound: Term,
    terms: HashMap<Term, Term>,
    gates: HashMap<usize, Lit>,
}

impl Substitution {
    /// The element must have the shape of the bound one.
    pub fn new(bound: &Term, element: Term) -> Self {
        Self {
            bound: bound.clone(),
            terms: [(bound.clone(), element)].into(),
            gates: HashMap::new(),
        }
    }

    fn known(&self, lit: Lit) -> Lit {
        let own = self.gates.get(&lit.gate()).copied().unwrap_or(Lit::TRUE);
        if lit.is_negated() { !own } else { own }
    }

    pub fn lit(&mut self, world: &mut World<'_>, lit: Lit) -> Lit {
        if self.gates.contains_key(&lit.gate()) {
            return self.known(lit);
        }
        let cone =
            Vec::from_iter(world.circuit.cone(&[lit]).into_iter().map(|(at, it)| (at, it.clone())));
        world.work.charge(5 * cone.len());
        for (at, gate) in cone {
            let own = match gate {
                _ if self.gates.contains_key(&at) => continue,
                Gate::And(inputs) => world.circuit.all(inputs.iter().map(|it| self.known(*it))),
                Gate::Atom(atom) => self.atom(world, atom),
            };
            self.gates.insert(at, own);
        }
        self.known(lit)
    }

    pub fn cases(&mut self, world: &mut World<'_>, cases: &Cases) -> Cases {
        cases
            .iter()
            .map(|(guard, term)| (self.lit(world, *guard), self.term(world, term)))
            .collect()
    }

    /// A statement that binds the same element has it for itself.
    fn binder(&mut self, world: &mut World<'_>, bound: &Term, body: Lit) -> (Term, Lit) {
        if *bound == self.bound {
            (bound.clone(), body)
        } else {
            (self.term(world, bound), self.lit(world, body))
        }
    }

    fn atom(&mut self, world: &mut World<'_>, atom: Atom) -> Lit {
        let mut new = |term: Term| self.term(world, &term);
        let atom = match atom {
            Atom::Relation(left, right, outcome) => {
                let (left, right) = (new(left), new(right));
                return world.relation(&left, &right, outcome);
            }
            Atom::Kind(term, kind) => Atom::Kind(new(term), kind),
            Atom::Contains(list, needle) => Atom::Contains(new(list), new(needle)),
            Atom::Passes(text, test) => Atom::Passes(new(text), test),
            Atom::Flag(flag) => Atom::Flag(match flag {
                Flag::Variant(term) => Flag::Variant(new(term)),
                Flag::HasElement(list) => Flag::HasElement(new(list)),
                Flag::HasNoPeer(list, kind) => Flag::HasNoPeer(new(list), kind),
                Flag::HasOwnPeer(list, needle) => Flag::HasOwnPeer(new(list), new(needle)),
                Flag::MeetsStrangeName(list, needle) => {
                    Flag::MeetsStrangeName(new(list), new(needle))
                }
                Flag::Anonymous
                | Flag::Remembered
                | Flag::Listed(_)
                | Flag::Bare(_)
                | Flag::Factor(_) => flag,
            }),
            Atom::Some(bound, body) => {
                let (bound, body) = self.binder(world, &bound, body);
                Atom::Some(bound, body)
            }
            Atom::Within(_) => atom,
        };
        world.circuit.atom(atom)
    }

    fn term(&mut self, world: &mut World<'_>, term: &Term) -> Term {
        if let Some(known) = self.terms.get(term) {
            return known.clone();
        }
        let mut new = |term: &Term| self.term(world, term);
        let origin = match &term.origin {
            Origin::Constant(_)
            | Origin::Root(_)
            | Origin::Variable(_)
            | Origin::Age(_)
            | Origin::Capture(_) => return term.clone(),
            Origin::Items(kind, items) => Origin::Items(*kind, items.iter().map(new).collect()),
            Origin::Call(name, args) => Origin::Call(name.clone(), args.iter().map(new).collect()),
            Origin::Child(parent, name) => Origin::Child(new(parent), name.clone()),
            Origin::Element(list) => Origin::Element(new(list)),
            Origin::Name(variant) => Origin::Name(new(variant)),
            Origin::Derived(key, parent) => Origin::Derived(key.clone(), new(parent)),
            Origin::Gap(left, right, kind, months) => {
                Origin::Gap(new(left), new(right), *kind, *months)
            }
            Origin::Part(time, part, zone) => Origin::Part(new(time), *part, *zone),
            Origin::Reading(text, kind) => Origin::Reading(new(text), *kind),
            Origin::Size(list) => Origin::Size(new(list)),
            Origin::Bound(list, depth) => Origin::Bound(new(list), *depth),
            Origin::Witness(bound, body) => {
                let (bound, body) = self.binder(world, bound, *body);
                Origin::Witness(bound, body)
            }
            Origin::Selection(own, _) if own.bound == self.bound => return term.clone(),
            Origin::Selection(own, kind) => {
                let (bound, keeps) = self.binder(world, &own.bound, own.keeps);
                Origin::Selection(
                    Elements { bound, keeps, value: self.cases(world, &own.value) },
                    *kind,
                )
            }
            Origin::Unknown(key, operands) => Origin::Unknown(
                key.clone(),
                operands.iter().map(|it| self.cases(world, it)).collect(),
            ),
        };
        let own = if origin == term.origin {
            term.clone()
        } else {
            world.term(origin, || term.shape.clone())
        };
        self.terms.insert(term.clone(), own.clone());
        own
    }
}
