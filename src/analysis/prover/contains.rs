//! `contains`. It follows `ops::search`.

use super::circuit::{Atom, Flag, Lit, Outcome, Truth};
use super::domain::samples;
use super::terms::{Kind, Origin, Term, World};
use super::texts::Texts;
use crate::language::ops::compare::Nulls;
use crate::language::value::{Type, Value};

/// An object of the application's is taken for one, if it has `contains` at all.
pub(super) const COLLECTIONS: &[Kind] = &[Kind::List, Kind::Set, Kind::Object];

impl World<'_> {
    pub(super) fn contains(&mut self, list: &Term, needle: &Term, nulls: Nulls) -> Truth {
        let is_usable = !self.is(needle, Kind::Unusable);
        let Truth { yes, no } = match &list.origin {
            Origin::Items(_, items) => {
                let truth = self.among(items, needle);
                self.circuit.only_if(is_usable, truth)
            }
            _ => {
                let holds = match needle.value().and_then(Value::as_str) {
                    Some(name) if list.is_child_of("authentication", &["authorities"]) => {
                        self.circuit.flag(Flag::Listed(name.into()))
                    }
                    _ => self.circuit.atom(Atom::Contains(list.clone(), needle.clone())),
                };
                let texts = [self.is(list, Kind::Text), self.is(needle, Kind::Text)];
                let lists =
                    [self.is_any(list, COLLECTIONS), is_usable, !self.mismatch(list, needle)];
                let ways = [self.circuit.all(texts), self.circuit.all(lists)];
                let guard = self.circuit.any(ways);
                self.has_axioms |= needle.value().is_some_and(|it| it.as_str().is_some());
                self.circuit.only_if(guard, Truth::total(holds))
            }
        };
        let finds_null = self.are_null(nulls, &[needle]);
        Truth { yes: self.circuit.all([yes, !finds_null]), no }
    }

    fn among(&mut self, items: &[Term], needle: &Term) -> Truth {
        let (mut lacks, mut unequal) = (Truth::TRUE, Vec::new());
        let (mut peers, mut strange_names) = (Vec::new(), Vec::new());
        for item in items {
            let (is_it, misses) =
                (self.equals(item, needle), self.relate(item, needle, Outcome::Misses));
            lacks = self.circuit.and(lacks, Truth { yes: misses, no: is_it.yes });
            let [is_null, is_text] = [Kind::Null, Kind::Text].map(|kind| self.is(item, kind));
            unequal.push(is_it.no);
            peers.push(self.circuit.all([is_it.no, !is_null]));
            // Of two texts, only a variant and a name that its enum lacks can never be equal.
            strange_names.push(self.circuit.all([is_text, !is_it.no]));
        }
        let misspelt = [self.is(needle, Kind::Text), self.circuit.any(strange_names)];
        let is_mixed = [self.circuit.any(peers), !self.circuit.all(misspelt)];
        let ways = [self.circuit.all(unequal), self.circuit.all(is_mixed)];
        let is_sound = self.circuit.any(ways);
        Truth { yes: lacks.no, no: self.circuit.all([lacks.yes, is_sound]) }
    }

    /// Where the search is a mistake, for a list whose elements are unknown.
    fn mismatch(&mut self, list: &Term, needle: &Term) -> Lit {
        let types = &self.schema.types;
        let element = self.element(list).shape.of_type.without_null();
        let [elements, needles] = [&element, &needle.shape.of_type].map(|it| Texts::of(it, types));
        let constant = needle.value().map(Value::view);
        let is_listed =
            constant.and_then(|it| it.ordinary_text()).is_some_and(|it| elements.lists(it));
        let members = element.members();
        let only = members.first().filter(|it| members.len() == 1 && **it != Type::Any);
        if only.is_some() && (is_listed || element == needle.shape.of_type.without_null()) {
            return Lit::FALSE;
        }
        let has_variants = elements.has_variants()
            || needles.has_variants()
            || constant.is_some_and(|it| it.enumeration().is_some());
        let mut ways = Vec::new();
        if has_variants && element != Type::Authority {
            ways.push(self.circuit.flag(Flag::MeetsStrangeName(list.clone(), needle.clone())));
        }
        let has_own_peer = self.circuit.flag(Flag::HasOwnPeer(list.clone(), needle.clone()));
        for kind in samples().iter().map(Kind::of) {
            if kind != Kind::Null && only.is_none_or(|it| !kind.fits(it, types)) {
                let lacks_peer = self.circuit.flag(Flag::HasNoPeer(list.clone(), kind));
                let is_of_kind = self.is(needle, kind);
                ways.push(self.circuit.all([is_of_kind, lacks_peer, !has_own_peer]));
            }
        }
        self.circuit.any(ways)
    }
}
