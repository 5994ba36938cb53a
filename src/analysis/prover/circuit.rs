//! Formulas. Equal ones are one gate, so most unchanged rules need no solver.

use std::cmp::Ordering;
use std::ops::Not;

use indexmap::IndexSet;

use super::terms::{Kind, Term};
use crate::language::ops::address::AddressRange;

/// A gate, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Lit(usize);

impl Lit {
    pub const TRUE: Self = Self(0);
    pub const FALSE: Self = Self(1);

    pub fn of(holds: bool) -> Self {
        if holds { Self::TRUE } else { Self::FALSE }
    }

    pub(super) fn of_gate(position: usize) -> Self {
        Self(position << 1)
    }

    pub(super) fn gate(self) -> usize {
        self.0 >> 1
    }

    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// Where a condition is true, and where it is false. Elsewhere it fails.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Truth {
    pub yes: Lit,
    pub no: Lit,
}

impl Truth {
    pub const TRUE: Self = Self { yes: Lit::TRUE, no: Lit::FALSE };
    pub const FAILS: Self = Self { yes: Lit::FALSE, no: Lit::FALSE };

    /// One that cannot fail.
    pub fn total(yes: Lit) -> Self {
        Self { yes, no: !yes }
    }
}

impl Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        Self { yes: self.no, no: self.yes }
    }
}

/// One answer of order, of `==` or of `equals`. Each of the three may also fail.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Outcome {
    Less,
    Level,
    Greater,
    Same,
    Differs,
    Equals,
    Unequal,
    /// A search passes over the one when it looks for the other, even if they can never be equal.
    Misses,
}

impl Outcome {
    pub const fn bit(self) -> u8 {
        1 << self as u8
    }

    pub fn of(order: Ordering) -> Self {
        match order {
            Ordering::Less => Self::Less,
            Ordering::Equal => Self::Level,
            Ordering::Greater => Self::Greater,
        }
    }

    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::Greater => Self::Less,
            other => other,
        }
    }
}

/// A fact about a request.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    Kind(Term, Kind),
    Relation(Term, Term, Outcome),
    /// The first holds the second.
    Contains(Term, Term),
    /// The client's address is in the range.
    Within(AddressRange),
    /// It is a text that passes the test with this number.
    Passes(Term, usize),
    /// The formula is true of some element, put in the place of this bound one.
    Some(Term, Lit),
    Flag(Flag),
}

impl Atom {
    /// Those that need a domain for it.
    pub(super) fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Kind(term, _)
            | Self::Passes(term, _)
            | Self::Flag(Flag::Variant(term) | Flag::HasElement(term)) => vec![term],
            Self::Relation(one, other, _) | Self::Contains(one, other) => vec![one, other],
            Self::Some(bound, _) => bound.origin.parts(),
            Self::Within(_) | Self::Flag(_) => Vec::new(),
        }
    }
}

/// A fact that no other bears on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Flag {
    Anonymous,
    /// Unless the caller is anonymous.
    Remembered,
    Listed(String),
    /// The role was given by its bare name, and so counts under any prefix.
    Bare(String),
    Factor(String),
    /// The text is an enum's variant.
    Variant(Term),
    HasElement(Term),
    /// The list has elements, and none is of a kind that could equal one of this kind.
    HasNoPeer(Term, Kind),
    /// This needle has a peer there all the same, as text that spells a date has among dates.
    HasOwnPeer(Term, Term),
    /// In the search of the list for the needle, a variant meets a name that its enum lacks.
    MeetsStrangeName(Term, Term),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    Atom(Atom),
    And(Box<[Lit]>),
}

/// A gate's inputs stand before it.
pub(crate) struct Circuit(IndexSet<Gate>);

impl Default for Circuit {
    fn default() -> Self {
        Self(IndexSet::from([Gate::And([].into())]))
    }
}

impl Circuit {
    pub fn atom(&mut self, atom: Atom) -> Lit {
        Lit(self.0.insert_full(Gate::Atom(atom)).0 << 1)
    }

    pub fn flag(&mut self, flag: Flag) -> Lit {
        self.atom(Atom::Flag(flag))
    }

    pub fn all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let mut lits: Vec<Lit> = lits.into_iter().filter(|it| *it != Lit::TRUE).collect();
        lits.sort_unstable();
        lits.dedup();
        match lits.as_slice() {
            [Lit::FALSE, ..] => Lit::FALSE,
            [only] => *only,
            all if all.windows(2).any(|pair| matches!(pair, [a, b] if *a == !*b)) => Lit::FALSE,
            _ => Lit(self.0.insert_full(Gate::And(lits.into())).0 << 1),
        }
    }

    pub fn any(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(lits.into_iter().map(Not::not))
    }

    pub fn choose(&mut self, condition: Lit, then: Lit, otherwise: Lit) -> Lit {
        if then == otherwise {
            return then;
        }
        let both = [self.all([condition, then]), self.all([!condition, otherwise])];
        self.any(both)
    }

    /// `first and second`, as rules evaluate it.
    pub fn and(&mut self, first: Truth, second: Truth) -> Truth {
        let late = self.all([first.yes, second.no]);
        Truth { yes: self.all([first.yes, second.yes]), no: self.any([first.no, late]) }
    }

    /// It fails unless `guard` holds.
    pub fn only_if(&mut self, guard: Lit, truth: Truth) -> Truth {
        Truth { yes: self.all([guard, truth.yes]), no: self.all([guard, truth.no]) }
    }

    /// The gates that these depend on, inputs first.
    pub(super) fn cone(&self, roots: &[Lit]) -> Vec<(usize, &Gate)> {
        let mut found: IndexSet<usize> = roots.iter().map(|it| it.gate()).collect();
        let mut gates = Vec::new();
        while let Some(at) = found.get_index(gates.len()).copied() {
            let Some(gate) = self.0.get_index(at) else { break };
            if let Gate::And(inputs) = gate {
                found.extend(inputs.iter().map(|it| it.gate()));
            }
            gates.push((at, gate));
        }
        gates.sort_unstable_by_key(|(at, _)| *at);
        gates
    }
}
