//! Selections, projections and sizes, as statements about some element of a collection.
//!
//! A body is encoded once, on a bound element. [`axioms`](super::axioms) then gives each such statement
//! a witness, and holds every statement to every witness.

use spelguard_grammar::Span;
use spelguard_grammar::tree::EachOp;

use super::circuit::{Atom, Lit, Outcome, Truth};
use super::contains::COLLECTIONS;
use super::encode::Encoder;
use super::steps::Access;
use super::substitution::Substitution;
use super::terms::{Cases, Kind, Known, Origin, Shape, Term, World};
use crate::language::value::Type;
use crate::language::{Node, Nulls, Value};

pub(super) const LISTS: &[Kind] = &[Kind::List, Kind::Set];

/// What a list holds for each element of the collection that it was made from.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Elements {
    pub bound: Term,
    /// Whether it holds anything for it.
    pub keeps: Lit,
    pub value: Cases,
}

impl Known {
    /// For a bound element, the collection that it is of.
    pub(super) fn collection(&self) -> Option<&Term> {
        if let Origin::Bound(collection, _) = &self.origin { Some(collection) } else { None }
    }
}

impl World<'_> {
    /// `depth` is the number of selections around it, each of which has bound an element.
    pub(super) fn elements_of(&mut self, list: &Term, depth: usize) -> Elements {
        if let Origin::Selection(own, _) = &list.origin
            && matches!(own.bound.origin, Origin::Bound(_, own) if own == depth)
        {
            return own.clone();
        }
        let may_be_unusable = matches!(list.origin, Origin::Items(..));
        let shape = || Shape { may_be_unusable, ..Shape::of(list.shape.of_type.filtered()) };
        let bound = self.term(Origin::Bound(list.clone(), depth), shape);
        Elements { value: bound.surely(), bound, keeps: Lit::TRUE }
    }

    /// Whether it holds an element for which `body` is true.
    pub(super) fn some(&mut self, of: &Elements, body: Lit) -> Lit {
        match self.circuit.all([of.keeps, body]) {
            Lit::FALSE => Lit::FALSE,
            body => self.circuit.atom(Atom::Some(of.bound.clone(), body)),
        }
    }

    /// The first such element, if there is one.
    pub(super) fn witness(&mut self, bound: &Term, body: Lit) -> Term {
        self.term(Origin::Witness(bound.clone(), body), || bound.shape.clone())
    }

    pub(super) fn on_each(
        &mut self,
        of: &Elements,
        mut test: impl FnMut(&mut Self, &Term) -> Truth,
    ) -> Truth {
        let each = Vec::from_iter(of.value.iter().map(|(guard, term)| {
            let own = test(self, term);
            self.circuit.only_if(*guard, own)
        }));
        let yes = self.circuit.any(each.iter().map(|it| it.yes));
        Truth { yes, no: self.circuit.any(each.iter().map(|it| it.no)) }
    }

    pub(super) fn size(&mut self, collection: &Term) -> Term {
        match &collection.origin {
            Origin::Items(_, items) => self.constant(items.len()),
            _ => self.term(Origin::Size(collection.clone()), || Shape::of(Type::Integer)),
        }
    }

    pub(super) fn is_filled(&mut self, collection: &Term) -> Lit {
        let (size, zero) = (self.size(collection), self.constant(0));
        self.relation(&size, &zero, Outcome::Greater)
    }
}

impl Encoder<'_, '_> {
    pub(super) fn each(
        &mut self,
        source: &Term,
        op: EachOp,
        body: &Node<'static>,
        span: Span,
    ) -> Cases {
        let all = self.world.elements_of(source, self.elements.len());
        self.elements.push(all.value.clone());
        let made = self.value(body);
        self.elements.pop();
        let (clause, world) = (self.short_quote(span), &mut *self.world);
        let (succeeds, kept) = if op == EachOp::Project {
            (world.succeeds(&made), Elements { value: made, ..all.clone() })
        } else {
            let Truth { yes, no } = world.truth(&made);
            (
                world.circuit.any([yes, no]),
                Elements { keeps: world.circuit.all([all.keeps, yes]), ..all.clone() },
            )
        };
        let (fails, finds) = (world.some(&all, !succeeds), world.some(&kept, Lit::TRUE));
        let (is_list, is_map) = (world.is_any(source, LISTS), world.is(source, Kind::Map));
        let is_collection = world.circuit.any([is_list, is_map]);
        let element = Type::union(kept.value.iter().map(|it| it.1.shape.of_type.clone()));
        let element = if kept.value.is_empty() { Type::Any } else { element };
        let [list, map] = [
            (Kind::List, Type::list(element.clone())),
            (Kind::Map, Type::map(Type::Any, Type::Any)),
        ]
        .map(|(kind, of_type)| {
            let shape = || Shape { clause: clause.clone(), ..Shape::of(of_type) };
            world.term(Origin::Selection(kept.clone(), kind), shape)
        });
        let mut one = |name: &str, of_type| {
            world.unknown(
                format!("{name} {}", op.symbol()),
                vec![list.surely(), all.value.clone(), vec![(succeeds, source.clone())]],
                &clause,
                Shape::of(of_type),
            )
        };
        let (entry, last, stops_in_time) = (
            one("entry", Type::map(Type::Any, Type::Any)),
            one("last", element),
            one("in time", Type::Boolean),
        );
        let (of_list, succeeds) = match op {
            EachOp::Project => return world.under(!fails, vec![(is_collection, list)]),
            EachOp::Select => return world.under(!fails, vec![(is_list, list), (is_map, map)]),
            EachOp::Last => (last.surely(), !fails),
            // It stops at the first that it finds, which may come before one that would fail.
            EachOp::First => {
                let witness = world.witness(&kept.bound, kept.keeps);
                let first = Substitution::new(&kept.bound, witness).cases(world, &kept.value);
                let stops_in_time = world.truth(&stops_in_time.surely()).yes;
                (first, world.circuit.any([!fails, stops_in_time]))
            }
        };
        let found = [world.under(is_list, of_list), vec![(is_map, entry)]].concat();
        let [has_one, has_none] = [[finds, succeeds, Lit::TRUE], [!finds, !fails, is_collection]]
            .map(|it| world.circuit.all(it));
        [world.under(has_one, found), vec![(has_none, world.constant(Value::NULL))]].concat()
    }

    /// `containsAny` or `containsAll`, with a list whose elements are not known.
    pub(super) fn contains_each(
        &mut self,
        access: Access<'_>,
        needles: &Term,
        is_any: bool,
        nulls: Nulls,
    ) -> Truth {
        let (list, depth, key) = (access.receiver, self.elements.len(), self.key_of(access.step));
        let free = self.unknown(
            Shape::of(Type::Boolean),
            key,
            &[list.clone(), needles.clone()],
            access.span,
        );
        let world = &mut *self.world;
        let mut search = |list: &Term, needles: &Term| {
            let all = world.elements_of(needles, depth);
            let Truth { yes, no } =
                world.on_each(&all, |world, it| world.contains(list, it, nulls));
            let fails = world.circuit.all([!yes, !no]);
            [yes, no, fails].map(|it| world.some(&all, it))
        };
        let [mut finds, misses, fails] = search(list, needles);
        // Two lists meet whichever is searched, so one statement serves both ways round.
        if is_any && list.fixed_kind().is_none() && list.id < needles.id {
            [finds, ..] = search(needles, list);
        }
        let ends_early = if is_any { finds } else { misses };
        let stops_in_time = [!fails, world.truth(&free).yes];
        let stops_in_time = world.circuit.any(stops_in_time);
        let truth = Truth {
            yes: world.circuit.all([ends_early, stops_in_time]),
            no: world.circuit.all([!ends_early, !fails]),
        };
        let kinds = [world.is_any(list, COLLECTIONS), world.is_any(needles, LISTS)];
        let are_lists = world.circuit.all(kinds);
        world.circuit.only_if(are_lists, if is_any { truth } else { !truth })
    }
}
