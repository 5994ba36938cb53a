//! The parts of a date, and the time between two.
//!
//! Each part is a value of its own, so a proof holds in any zone.

use std::rc::Rc;

use spelguard_grammar::Span;

use super::axis::Axis;
use super::circuit::{Lit, Outcome};
use super::derived::{Family, Function};
use super::encode::Encoder;
use super::terms::{Cases, Kind, Origin, Shape, Term, World};
use crate::language::ops::time::Unit;
use crate::language::value::Type;
use crate::language::{DAY, DAYS, Factory, MONTHS, Member, Time};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Part {
    Date,
    DateTime,
    Time,
    Year,
    Month,
    DayOfMonth,
    DayOfYear,
    DayOfWeek,
    Hour,
    Minute,
    Second,
}

impl Part {
    /// Its least and its greatest value.
    pub(super) fn ends(self) -> Option<[i64; 2]> {
        Some(match self {
            Self::Date | Self::DateTime | Self::Time | Self::Year => return None,
            Self::Month => [1, 12],
            Self::DayOfMonth => [1, 31],
            Self::DayOfYear => [1, 366],
            Self::DayOfWeek => [1, 7],
            Self::Hour => [0, 23],
            Self::Minute | Self::Second => [0, 59],
        })
    }
}

impl World<'_> {
    /// Where the term is a time of this kind or spells one, that time, and whether it was text.
    fn as_time(&mut self, term: &Term, kind: Time) -> Vec<(Lit, Term, bool)> {
        if let Some(value) = term.value() {
            let read = kind.read(value.view()).and_then(|it| kind.at_nanos(it.to_nanos()));
            return Vec::from_iter(
                read.map(|it| (Lit::TRUE, self.constant(it), value.as_str().is_some())),
            );
        }
        let reading = self.reading(term, kind);
        let spells_it = [self.is(term, Kind::Text), !self.is(&reading, Kind::Absent)];
        let all = [
            (self.is(term, Kind::Time(kind)), term.clone(), false),
            (self.circuit.all(spells_it), reading, true),
        ];
        all.into_iter().filter(|it| it.0 != Lit::FALSE).collect()
    }

    /// `end - start` in whole units or, without one, as a duration.
    fn span_of(
        &mut self,
        [start, end]: [&Term; 2],
        kind: Time,
        unit: Option<Unit>,
        clause: &str,
    ) -> Option<Term> {
        let length = match unit {
            Some(Unit::Months(months)) if kind == Time::Instant => {
                let (key, operands) =
                    (format!("{months} months"), vec![start.surely(), end.surely()]);
                return Some(self.unknown(key, operands, clause, Shape::of(Type::Integer)));
            }
            Some(Unit::Months(months)) => {
                let origin = Origin::Gap(end.clone(), start.clone(), Kind::Time(kind), months);
                return Some(self.term(origin, || Shape::of(Type::Integer)));
            }
            Some(Unit::Nanos(length)) => Some(length),
            None => None,
        };
        let (gap, is_turned) = self.gap(end, start, Kind::Time(kind));
        let (axis, tick) =
            (Axis::of(Kind::Time(kind)).of_gaps(), if kind == Time::Date { DAY } else { 1 });
        if !is_turned && length.is_none() {
            return Some(gap);
        }
        let apply: Function = Rc::new(move |gap| {
            let nanos = axis.tick_of(gap)?.checked_mul(if is_turned { -tick } else { tick })?;
            length.map_or_else(
                || Time::Duration.at_nanos(nanos),
                |it| Axis::of(Kind::Integer).at(nanos / it),
            )
        });
        let key = format!("{is_turned} {length:?}");
        Some(self.derived((&gap, axis.kind()), (&key, clause), &apply, Family::Other)?.1)
    }
}

impl Encoder<'_, '_> {
    fn part(&mut self, time: &Term, part: Part) -> Term {
        let base = match &time.origin {
            Origin::Part(base, Part::Date | Part::DateTime | Part::Time, _) => base,
            _ => time,
        };
        let of_type = match part {
            Part::Date => Type::Date,
            Part::DateTime => Type::DateTime,
            Part::Time => Type::TimeOfDay,
            _ => Type::Integer,
        };
        self.world.clock = self.settings.clock.clone();
        self.world.term(Origin::Part(base.clone(), part, self.settings.clock.offsets()), || {
            Shape::of(of_type)
        })
    }

    /// For a receiver that is a time with this member. `None` if that is no part of a date.
    pub(super) fn calendar(&mut self, time: &Term, member: &Member) -> Option<Cases> {
        let getter = member.getter.as_ref().filter(|it| !it.boolean);
        let (part, names) = match getter.map_or(&*member.name, |it| &it.property) {
            "toLocalDate" => (Part::Date, None),
            "toLocalDateTime" => (Part::DateTime, None),
            "toLocalTime" => (Part::Time, None),
            "year" => (Part::Year, None),
            "monthValue" => (Part::Month, None),
            "month" => (Part::Month, Some(&MONTHS)),
            "dayOfMonth" => (Part::DayOfMonth, None),
            "dayOfYear" => (Part::DayOfYear, None),
            "dayOfWeek" => (Part::DayOfWeek, Some(&DAYS)),
            "hour" => (Part::Hour, None),
            "minute" => (Part::Minute, None),
            "second" => (Part::Second, None),
            _ => return None,
        };
        let term = self.part(time, part);
        let Some([least, most]) = part.ends() else { return Some(term.surely()) };
        let Some(names) = names else { return Some(self.world.clamped(term, least, Some(most))) };
        let each = (least..=most).zip(0..).map(|(number, at)| {
            let own = self.world.constant(number);
            let [below, above] =
                [Outcome::Less, Outcome::Greater].map(|it| self.world.relation(&term, &own, it));
            let needs = [(number > least).then_some(!below), (number < most).then_some(!above)];
            Some((
                self.world.circuit.all(needs.into_iter().flatten()),
                self.world.constant(names.at(at)?),
            ))
        });
        each.collect()
    }

    /// `None` if it is not followed.
    pub(super) fn factory(
        &mut self,
        factory: Factory,
        operands: &[Term],
        span: Span,
    ) -> Option<Cases> {
        let (unit, start, end) = match (factory, operands) {
            (Factory::Local(Time::Date), [now]) => {
                return Some(self.part(now, Part::Date).surely());
            }
            (Factory::Local(Time::DateTime), [now]) => {
                return Some(self.part(now, Part::DateTime).surely());
            }
            (Factory::Local(Time::OfDay), [now]) => {
                return Some(self.part(now, Part::Time).surely());
            }
            // A zone's days are not all as long.
            (Factory::UnitsBetween(unit), [start, _])
                if !unit.suits(Time::OfDay) && start.may_be_made() =>
            {
                return None;
            }
            (Factory::Between, [start, end]) => (None, start, end),
            (Factory::UnitsBetween(unit), [start, end]) => (Some(unit), start, end),
            _ => return None,
        };
        let (mut cases, clause) = (Cases::new(), self.short_quote(span));
        let kinds = [Time::Instant, Time::Date, Time::DateTime, Time::OfDay];
        for kind in kinds.into_iter().filter(|it| unit.unwrap_or(Unit::Nanos(1)).suits(*it)) {
            let [starts, ends] = [start, end].map(|it| self.world.as_time(it, kind));
            for (start, end) in
                starts.iter().flat_map(|start| ends.iter().map(move |it| (start, it)))
            {
                // Of two texts, neither says what kind of time they are.
                if !(start.2 && end.2) {
                    let span = self.world.span_of([&start.1, &end.1], kind, unit, &clause)?;
                    cases.push((self.world.circuit.all([start.0, end.0]), span));
                }
            }
        }
        Some(cases)
    }
}
