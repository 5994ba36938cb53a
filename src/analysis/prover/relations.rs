//! Turns a comparison into atoms that the domains decide exactly.
//!
//! `#n * 2 < 10` becomes a threshold for `#n`, and `#at.plusDays(30) > now` one for `#at - now`.

use super::axis::{Axis, Crossing};
use super::circuit::{Atom, Lit, Outcome};
use super::derived::Family;
use super::domain::{EQUALS, outcomes};
use super::terms::{Kind, Origin, Shape, Term, World};
use crate::language::Time;

const STEPS_PER_THRESHOLD: usize = 400;

/// Where one value is below another, and where it is above.
pub(super) type Sides = [Lit; 2];

/// The term without the shifts that are exact, and their sum in ticks.
fn unshifted(term: &Term, kind: Kind) -> Option<(&Term, i128)> {
    let (axis, mut base, mut sum) = (Axis::of(kind), term, 0);
    while let Some((parent, own)) = base.derivation()
        && (own.family, own.from, own.to) == (Family::Shift, kind, kind)
    {
        (base, sum) = (parent, sum + axis.tick_of(&(own.apply)(&axis.at(0)?)?)?);
    }
    Some((base, sum))
}

impl World<'_> {
    pub(super) fn relate(&mut self, left: &Term, right: &Term, outcome: Outcome) -> Lit {
        (self.by_reading(left, right, outcome))
            .or_else(|| self.by_reading(right, left, outcome.mirrored()))
            .unwrap_or_else(|| self.relate_values(left, right, outcome))
    }

    /// The atom itself.
    pub(super) fn relation(&mut self, left: &Term, right: &Term, outcome: Outcome) -> Lit {
        let rank = |term: &Term| (term.value().is_some(), term.id);
        match left.value().zip(right.value()) {
            Some((left, right)) => Lit::of(outcomes(left, right, outcome.bit()) != 0),
            None if rank(left) > rank(right) => self.relation(right, left, outcome.mirrored()),
            None => self.circuit.atom(Atom::Relation(left.clone(), right.clone(), outcome)),
        }
    }

    fn relate_values(&mut self, left: &Term, right: &Term, outcome: Outcome) -> Lit {
        (self.by_derivation(left, right, outcome))
            .or_else(|| self.by_derivation(right, left, outcome.mirrored()))
            .unwrap_or_else(|| self.relation(left, right, outcome))
    }

    /// The time that a text spells. It is absent if there is none.
    pub(super) fn reading(&mut self, text: &Term, kind: Time) -> Term {
        let shape = || Shape::of(Kind::Time(kind).as_type()).or_absent();
        self.term(Origin::Reading(text.clone(), kind), shape)
    }

    /// Text spells one time, whichever others it is compared with.
    fn by_reading(&mut self, time: &Term, text: &Term, outcome: Outcome) -> Option<Lit> {
        let kind = time.only_time()?;
        if text.value().is_some() || !text.may_be(Kind::Text, &self.schema.types) {
            return None;
        }
        let reading = self.reading(text, kind);
        let (spells_none, as_read) =
            (self.is(&reading, Kind::Absent), self.relate_values(time, &reading, outcome));
        let as_read =
            self.circuit.choose(spells_none, Lit::of(outcome == Outcome::Misses), as_read);
        let kinds = [self.is(time, Kind::Time(kind)), self.is(text, Kind::Text)];
        let (is_read, as_is) = (self.circuit.all(kinds), self.relate_values(time, text, outcome));
        Some(self.circuit.choose(is_read, as_read, as_is))
    }

    fn by_derivation(&mut self, term: &Term, other: &Term, outcome: Outcome) -> Option<Lit> {
        let (_, own) = term.derivation()?;
        let is_exact = Axis::of(own.to).is_exact();
        if other.value().is_some() {
            // `equals` also tells kinds of number apart.
            if outcome.bit() & EQUALS != 0 && !(is_exact && other.is_only(own.to)) {
                return None;
            }
            let key = (term.clone(), other.clone());
            let sides =
                self.sides.get(&key).copied().unwrap_or_else(|| self.beside_constant(term, other));
            self.sides.insert(key, sides);
            return Some(self.outcome_of(sides?, outcome));
        }
        let is_shift = own.family == Family::Shift && own.from == own.to && is_exact;
        if !is_shift || !other.may_be(own.to, &self.schema.types) {
            return None;
        }
        let ((left, added), (right, others)) =
            (unshifted(term, own.to)?, unshifted(other, own.to)?);
        let sides = self.gap_beside((left, right, own.to), others - added)?;
        let (is_alike, exact) = (self.is(other, own.to), self.outcome_of(sides, outcome));
        if other.is_only(own.to) {
            return Some(self.circuit.all([is_alike, exact]));
        }
        let as_is = self.relation(term, other, outcome);
        Some(self.circuit.choose(is_alike, exact, as_is))
    }

    fn outcome_of(&mut self, [below, above]: Sides, outcome: Outcome) -> Lit {
        match outcome {
            Outcome::Less => below,
            Outcome::Greater => above,
            Outcome::Level | Outcome::Same | Outcome::Equals => self.circuit.all([!below, !above]),
            Outcome::Differs | Outcome::Unequal | Outcome::Misses => {
                self.circuit.any([below, above])
            }
        }
    }

    fn beside_constant(&mut self, term: &Term, constant: &Term) -> Option<Sides> {
        let (parent, own) = term.derivation()?;
        // The 30th at noon and the 31st at dawn change places in February.
        if own.family == Family::Months && own.from != Kind::Time(Time::Date) {
            return None;
        }
        self.work.charge(STEPS_PER_THRESHOLD);
        let (axis, first, Crossing { falls, reaches, passes }) =
            Axis::all(own.from).find_map(|axis| {
                let ends = if axis.is_exact() { own.ends } else { axis.ends() };
                let crossing = axis.crossing(ends, &*own.apply, constant.value()?)?;
                // Only for integers does the axis have all values.
                let is_inside = crossing.reaches > Some(ends[0]) && crossing.passes.is_some();
                (is_inside || own.from == Kind::Integer).then_some((axis, ends[0], crossing))
            })?;
        let is_one_tick = passes == reaches.map(|it| it + 1);
        let is_sharp = axis.is_exact() || own.from == Kind::Decimal && is_one_tick;
        let mut from = |tick: Option<i128>, is_passing: bool| {
            let Some(tick) = tick.filter(|it| *it != first) else {
                return Some(Lit::of(tick.is_some()));
            };
            let [before, at] = [axis.at(tick - 1)?, axis.at(tick)?].map(|it| self.constant(it));
            if is_sharp && is_passing && is_one_tick {
                return Some(self.relate(parent, &before, Outcome::Greater));
            }
            let surely = !self.relate(parent, &at, Outcome::Less);
            if is_sharp {
                return Some(surely);
            }
            // Between two ticks, it is left to the derived value's own domain.
            let outcome = if is_passing == falls { Outcome::Less } else { Outcome::Greater };
            let free = self.relation(term, constant, outcome);
            let maybe = [
                self.relate(parent, &before, Outcome::Greater),
                if is_passing { free } else { !free },
            ];
            let maybe = self.circuit.all(maybe);
            Some(self.circuit.any([surely, maybe]))
        };
        let [early, late] = [!from(reaches, false)?, from(passes, true)?];
        Some(if falls { [late, early] } else { [early, late] })
    }

    /// `left - right`, or its negation if that is true. One term serves both ways round.
    pub(super) fn gap(&mut self, left: &Term, right: &Term, kind: Kind) -> (Term, bool) {
        let is_turned = left.id > right.id;
        let [left, right] = if is_turned { [right, left] } else { [left, right] }.map(Term::clone);
        let shape = || Shape::of(Axis::of(kind).of_gaps().kind().as_type());
        (self.term(Origin::Gap(left, right, kind, 0), shape), is_turned)
    }

    /// Where `left - right` is below so many ticks, and where it is above.
    fn gap_beside(
        &mut self,
        (left, right, kind): (&Term, &Term, Kind),
        ticks: i128,
    ) -> Option<Sides> {
        if left == right {
            return Some([ticks > 0, ticks < 0].map(Lit::of));
        }
        // A domain has no integers beyond 64 bits, so there must be room on both sides.
        if kind == Kind::Integer && ticks.abs() > 1 << 62 {
            return None;
        }
        let (gap, is_turned) = self.gap(left, right, kind);
        let bound =
            self.constant(Axis::of(kind).of_gaps().at(if is_turned { -ticks } else { ticks })?);
        let [less, greater] =
            [Outcome::Less, Outcome::Greater].map(|it| self.relation(&gap, &bound, it));
        Some(if is_turned { [greater, less] } else { [less, greater] })
    }

    /// The integer, where all below `least` stand for that, and all above `most` for that.
    pub(super) fn clamped(
        &mut self,
        term: Term,
        least: i64,
        most: Option<i64>,
    ) -> Vec<(Lit, Term)> {
        let ends = [(Some(least), Outcome::Greater), (most, Outcome::Less)];
        let mut cases = Vec::from_iter(ends.into_iter().filter_map(|(end, inside)| {
            let end = self.constant(end?);
            Some((!self.relation(&term, &end, inside), end))
        }));
        cases.push((self.circuit.all(Vec::from_iter(cases.iter().map(|it| !it.0))), term));
        cases
    }
}
