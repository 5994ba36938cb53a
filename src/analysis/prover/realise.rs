//! Makes real data of a model, in which a sum, a gap or an hour is just another free value.
//!
//! This is a best effort. A replay tells whether it has worked.

use std::cmp::{Ordering, Reverse};
use std::collections::{HashMap, HashSet};

use chrono::{Datelike, Months, NaiveDateTime, Timelike};
use indexmap::IndexMap;

use super::axis::Axis;
use super::calendar::Part;
use super::domain::{Member, order};
use super::session::Model;
use super::terms::{Kind, Origin, Term, World};
use crate::language::{Decimal, Instant, NANOS, Time, Value, View, civil_nanos};

/// Each chooses otherwise what to move, and where to.
const ATTEMPTS: usize = 6;
const DEEPEST: usize = 6;
/// Within this many days, each day of the year falls on each day of the week.
const CYCLE: usize = 28 * 366;

/// The model as real data, in several ways.
pub(super) fn realised(model: &Model, world: &World<'_>) -> Vec<Model> {
    let is_computed = |it: &Term| is_computed(it) || matches!(it.origin, Origin::Gap(..));
    let attempts = if model.values.keys().any(is_computed) { ATTEMPTS } else { 1 };
    let mut all = Vec::from_iter((0..attempts).map(|attempt| {
        let mut data = Data { model: model.clone(), world, attempt, moved: HashSet::new() };
        data.spread_crowds();
        data.follow_calendars();
        data.follow_gaps();
        data.follow_orders();
        data.follow_calendars();
        data.finish()
    }));
    let repeated = all
        .first()
        .into_iter()
        .flat_map(|first| repeats(first).map(|it| Model { repeat: Some(it), ..first.clone() }));
    all.extend(Vec::from_iter(repeated));
    all
}

/// One element of a list that stands there so many more times.
#[derive(Clone)]
pub(super) struct Repeat {
    pub list: Term,
    pub position: usize,
    pub count: usize,
}

/// The ways in which a selection may come to its size.
fn repeats(model: &Model) -> impl Iterator<Item = Repeat> {
    let counts = model.values.iter().filter_map(|(size, member)| {
        let Origin::Size(list) = &size.origin else { return None };
        let Origin::Selection(own, _) = &list.origin else { return None };
        Some((own.bound.collection()?, usize::try_from(member.value.as_i64()?).ok()?))
    });
    counts.flat_map(|(list, size)| {
        let counts =
            [1, 2].into_iter().filter_map(move |it| size.checked_sub(it).filter(|it| *it > 0));
        counts
            .flat_map(|count| (0..3).map(move |position| (position, count)))
            .map(|(position, count)| Repeat { list: list.clone(), position, count })
    })
}

fn is_computed(term: &Term) -> bool {
    term.derivation().is_some() || term.shape.operator.is_some()
}

/// A value so many units further on.
fn beside(value: &Value<'static>, units: i128) -> Option<Value<'static>> {
    let axis = Axis::of(Kind::of(value));
    match value.view() {
        _ if units == 0 => Some(value.clone()),
        View::Int(_) | View::Time(Time::Date, _) => axis.at(axis.tick_of(value)? + units),
        View::Time(..) => axis.at(axis.tick_of(value)? + units * NANOS),
        View::Float(float, _) => Some((float + units as f64).into()),
        View::Decimal(decimal) => Some(decimal.plus(Decimal::new(units, 0)?)?.into()),
        View::Text(_, text) if units > 0 => Some(format!("{text}x{units:04}").into()),
        View::Uuid([high, low]) => {
            Some(Value::plain(View::Uuid([high, low.checked_add(units.try_into().ok()?)?])))
        }
        _ => None,
    }
}

struct Data<'d, 's> {
    model: Model,
    world: &'d World<'s>,
    attempt: usize,
    moved: HashSet<Term>,
}

impl Data<'_, '_> {
    fn value(&self, term: &Term) -> Option<Value<'static>> {
        self.value_within(term, DEEPEST)
    }

    fn value_within(&self, term: &Term, levels: usize) -> Option<Value<'static>> {
        let part = |it: &Term| self.value_within(it, levels.checked_sub(1)?);
        match (term.derivation(), &term.shape.operator) {
            (Some((parent, own)), _) => {
                (own.apply)(&part(parent).filter(|it| Kind::of(it) == own.from)?)
            }
            (_, Some(operator)) => {
                let operands: Option<Vec<_>> = term.origin.parts().into_iter().map(part).collect();
                super::derived::evaluate(operator, &operands?)
            }
            _ => self
                .model
                .values
                .get(term)
                .filter(|it| !it.kind.has_parts())
                .map(|it| it.value.clone()),
        }
    }

    /// The lower, the less else depends on its value. `None` if it cannot be given one.
    fn inertia(&self, term: &Term) -> Option<usize> {
        let base = term.lineage().last().filter(|it| it.value().is_none() && !it.is_unknown())?;
        let is_clock = [base].into_iter().chain(base.origin.parts()).any(|it| it.is_root("now"));
        Some(
            usize::from(base != term)
                + 2 * usize::from(is_clock)
                + 4 * usize::from(self.moved.contains(base)),
        )
    }

    /// Of two terms, whether to move the first.
    fn moves_first(&self, one: &Term, other: &Term) -> Option<bool> {
        match (self.inertia(one), self.inertia(other)) {
            (Some(one), Some(other)) => Some((one < other) == self.attempt.is_multiple_of(2)),
            (one, other) => one.or(other).map(|_| one.is_some()),
        }
    }

    fn set(&mut self, term: &Term, value: Value<'static>) -> Option<()> {
        if let Some((parent, own)) = term.derivation() {
            let found = Axis::all(own.from).find_map(|axis| {
                let ends = if axis.is_exact() { own.ends } else { axis.ends() };
                axis.at(axis
                    .crossing(ends, &*own.apply, &value)?
                    .reaches
                    .filter(|it| *it > ends[0])?)
            })?;
            // Rounding makes the neighbours of a threshold differ.
            return self.set(
                parent,
                match (found.view(), self.attempt / 2) {
                    (View::Float(float, _), 1) => float.next_down().into(),
                    (View::Float(float, _), 2) => float.next_up().into(),
                    _ => found,
                },
            );
        }
        let fits = term.may_be(Kind::of(&value), &self.world.schema.types);
        let value = if fits { value } else { (value.view().float()?.floor() as i64).into() };
        let member = self.model.values.get_mut(term).filter(|_| term.value().is_none())?;
        *member = Member { kind: Kind::of(&value), value, ..member.clone() };
        self.moved.insert(term.clone());
        Some(())
    }

    /// Gives the terms that share one sample values in the order of the model.
    fn spread_crowds(&mut self) {
        let is_crowded = |it: &Term| self.model.values.get(it).is_some_and(|it| it.is_crowded);
        let edges = Vec::from_iter(
            self.model.orders.iter().filter(|it| is_crowded(&it.0) && is_crowded(&it.1)).cloned(),
        );
        let mut ranks = HashMap::<&Term, i128>::new();
        for _ in 0..=edges.len() {
            let mut has_changed = false;
            for (left, right, order) in edges.iter().chain(edges.iter().rev()) {
                for (low, high, order) in [(left, right, *order), (right, left, order.reverse())] {
                    let least = ranks.get(low).unwrap_or(&0) + i128::from(order.is_lt());
                    if order.is_le() && *ranks.get(high).unwrap_or(&0) < least {
                        (has_changed, _) = (true, ranks.insert(high, least));
                    }
                }
            }
            self.world.work.charge(edges.len());
            if !has_changed {
                break;
            }
        }
        for (term, rank) in ranks {
            self.value(term).and_then(|it| self.set(term, beside(&it, rank)?));
        }
    }

    fn follow_gaps(&mut self) {
        for gap in Vec::from_iter(self.model.values.keys().cloned()) {
            self.follow_gap(&gap);
        }
    }

    fn follow_gap(&mut self, gap: &Term) -> Option<()> {
        let Origin::Gap(left, right, kind, months) = &gap.origin else { return None };
        let axis = Axis::of(*kind);
        let length =
            self.value(gap).and_then(|it| it.view().integer().or(axis.of_gaps().tick_of(&it)))?;
        let (moved, anchor, length) = if self.moves_first(left, right)? {
            (left, right, length)
        } else {
            (right, left, -length)
        };
        axis.tick_of(&self.value(moved)?)?;
        let anchor = self.value(anchor)?;
        let value = match (*months, anchor.view().time()) {
            (1.., Some((kind, at))) => {
                let (at, count) =
                    (at.civil()?, Months::new((length * months).abs().try_into().ok()?));
                kind.at_nanos(civil_nanos(if length < 0 {
                    at.checked_sub_months(count)
                } else {
                    at.checked_add_months(count)
                }?))
            }
            _ => axis.at(axis.tick_of(&anchor)? + length),
        };
        self.set(moved, value?)
    }

    /// Moves each value that is compared with a computed one to where the model has it.
    fn follow_orders(&mut self) {
        let mut wanted = IndexMap::<Term, Vec<(Term, Ordering)>>::new();
        for (left, right, order) in &self.model.orders {
            // A threshold has placed those that are compared with a constant, but for rounding.
            let is_placed = right.value().is_some() && self.attempt < 2;
            if is_placed
                || !is_computed(left) && !is_computed(right)
                || left.lineage().last() == right.lineage().last()
            {
                continue;
            }
            match self.moves_first(left, right) {
                Some(true) => wanted.entry(left.clone()).or_default().push((right.clone(), *order)),
                Some(false) => {
                    wanted.entry(right.clone()).or_default().push((left.clone(), order.reverse()))
                }
                None => {}
            }
        }
        for (term, others) in wanted {
            let Some(present) = self.value(&term) else { continue };
            let others = Vec::from_iter(
                others.iter().filter_map(|(it, order)| Some((self.value(it)?, *order))),
            );
            let near = others
                .iter()
                .flat_map(|(it, order)| [Some(it.clone()), beside(it, *order as i128)]);
            let mut all = Vec::from_iter(near.flatten());
            let misses = |value: &Value<'_>| {
                others.iter().filter(|(it, wanted)| order(value, it) != Some(*wanted)).count()
            };
            all.sort_by_cached_key(|it| Reverse(misses(it)));
            let chosen = all.iter().rev().nth(self.attempt / 2).or(all.first());
            if let Some(value) = chosen.filter(|_| misses(&present) > 0) {
                self.set(&term, value.clone());
            }
        }
    }

    fn follow_calendars(&mut self) {
        let mut all = IndexMap::<Term, HashMap<Part, Term>>::new();
        for term in self.model.values.keys() {
            if let Origin::Part(time, part, _) = &term.origin {
                all.entry(time.clone()).or_default().insert(*part, term.clone());
            }
        }
        all.iter().for_each(|(time, parts)| _ = self.follow_calendar(time, parts));
    }

    fn follow_calendar(&mut self, time: &Term, parts: &HashMap<Part, Term>) -> Option<()> {
        let (kind, at) = self.value(time)?.view().time()?;
        let clock = &self.world.clock;
        let local = |at: Instant| if kind == Time::Instant { clock.local(at) } else { Some(at) };
        let civil = |part| self.value(parts.get(&part)?)?.view().time()?.1.civil();
        let number = |part: Part| {
            let [least, most] = part.ends().unwrap_or([0, 9_999]);
            u32::try_from(self.value(parts.get(&part)?)?.as_i64()?.clamp(least, most)).ok()
        };
        let own = civil(Part::DateTime).or(local(at)?.civil())?;
        let own = civil(Part::Time).map_or(own, |it| own.date().and_time(it.time()));
        let first = civil(Part::Date).unwrap_or(own).date();
        let first = number(Part::Year)
            .and_then(|it| first.with_ordinal(1)?.with_year(it.cast_signed()))
            .unwrap_or(first);
        let wanted = [Part::Month, Part::DayOfMonth, Part::DayOfYear, Part::DayOfWeek].map(number);
        let date = first.iter_days().take(CYCLE).find(|it| {
            let real = [it.month(), it.day(), it.ordinal(), it.weekday().number_from_monday()];
            wanted.iter().zip(real).all(|(wanted, real)| wanted.is_none_or(|it| it == real))
        })?;
        let [hour, minute, second] =
            [(Part::Hour, own.hour()), (Part::Minute, own.minute()), (Part::Second, own.second())]
                .map(|(part, real)| number(part).unwrap_or(real));
        let found: NaiveDateTime = date.and_hms_nano_opt(hour, minute, second, own.nanosecond())?;
        let nanos = civil_nanos(found);
        let offset = local(Instant::from_nanos(nanos)?)?.to_nanos() - nanos;
        for (part, kind) in [(Part::Date, Time::Date), (Part::DateTime, Time::DateTime)] {
            parts.get(&part).and_then(|it| self.set(it, kind.at_nanos(nanos)?));
        }
        parts.get(&Part::Time).and_then(|it| {
            self.set(it, Time::OfDay.at_nanos(nanos.rem_euclid(crate::language::DAY))?)
        });
        self.set(time, kind.at_nanos(nanos - offset)?)
    }

    /// Spells each reading, and notes what the operators really give.
    fn finish(mut self) -> Model {
        for term in Vec::from_iter(self.model.values.keys().cloned()) {
            let is_sample = |it: &Term| {
                self.model.values.get(it).is_some_and(|it| it.kind == Kind::Text && it.is_sample)
            };
            match (&term.origin, self.value(&term)) {
                (Origin::Reading(text, _), Some(value)) if is_sample(text) => {
                    value.view().time().and_then(|(kind, at)| self.set(text, kind.text(at).into()));
                }
                (_, Some(value)) if is_computed(&term) => self.model.computed.push(value),
                _ => {}
            }
        }
        self.model
    }
}
