//! The numbers or times of one kind, counted in ticks, so that a threshold can be found by bisection.

use std::cmp::Ordering;

use super::domain::order;
use super::points::SPELT_YEARS;
use super::terms::Kind;
use crate::language::{DAY, Decimal, FLOAT_DIGITS, Time, Value};

#[derive(Clone, Copy)]
pub(super) struct Axis {
    kind: Kind,
    /// Of a float or a decimal, which also has values between the ticks.
    places: u32,
}

impl Axis {
    pub fn of(kind: Kind) -> Self {
        Self { kind, places: 0 }
    }

    /// From the finest, to the one that reaches furthest.
    pub fn all(kind: Kind) -> impl Iterator<Item = Self> {
        let all = [9, 4, 0].into_iter().map(move |places| Self { kind, places });
        all.filter(|it| it.places == 0 || !it.is_exact())
    }

    /// Whether each value is a tick.
    pub fn is_exact(self) -> bool {
        !matches!(self.kind, Kind::Float | Kind::Decimal)
    }

    pub fn ends(self) -> [i128; 2] {
        let [first, last] = [*SPELT_YEARS.start(), *SPELT_YEARS.end()];
        match self.kind {
            Kind::Integer => [i64::MIN.into(), u64::MAX.into()],
            Kind::Time(Time::Date) => [first / DAY, last / DAY],
            Kind::Time(Time::Duration) => [first - last, last - first],
            Kind::Time(Time::OfDay) => [0, DAY - 1],
            Kind::Time(_) => [first, last],
            _ => [-1, 1].map(|sign| sign * (10_i128.pow(FLOAT_DIGITS as u32) - 1)),
        }
    }

    pub fn at(self, tick: i128) -> Option<Value<'static>> {
        let decimal = || Decimal::new(tick, self.places).map(Decimal::without_trailing_zeros);
        match self.kind {
            Kind::Integer => Some(Value::from(tick)).filter(|it| Kind::of(it) == self.kind),
            Kind::Time(Time::Date) => Time::Date.at_nanos(tick.checked_mul(DAY)?),
            Kind::Time(kind) => kind.at_nanos(tick),
            Kind::Decimal => decimal().map(Value::from),
            Kind::Float => decimal()?.to_float().map(Value::from),
            _ => None,
        }
    }

    /// On an exact axis, for a value of its kind.
    pub fn tick_of(self, value: &Value<'_>) -> Option<i128> {
        let unit = if self.kind == Kind::Time(Time::Date) { DAY } else { 1 };
        let view = Some(value).filter(|it| Kind::of(it) == self.kind)?.view();
        view.integer().or_else(|| Some(view.time()?.1.to_nanos() / unit))
    }

    /// What lies between two of its values.
    pub fn of_gaps(self) -> Self {
        Self::of(match self.kind {
            Kind::Integer | Kind::Time(Time::Date) => Kind::Integer,
            _ => Kind::Time(Time::Duration),
        })
    }

    pub fn kind(self) -> Kind {
        self.kind
    }

    /// Where a function that only rises or only falls passes a value. `None` if it fails on the way.
    pub fn crossing(
        self,
        ends: [i128; 2],
        function: impl Fn(&Value<'static>) -> Option<Value<'static>>,
        value: &Value<'_>,
    ) -> Option<Crossing> {
        let side = |tick| order(&function(&self.at(tick)?)?, value);
        let [first, last] = [side(ends[0])?, side(ends[1])?];
        let (falls, mut has_failed) = (first > last, false);
        let [reaches, passes] = [Ordering::Equal, Ordering::Greater].map(|wanted| {
            least(ends, |tick| {
                let side = side(tick).map(|it| if falls { it.reverse() } else { it });
                has_failed |= side.is_none();
                side >= Some(wanted)
            })
        });
        (!has_failed).then_some(Crossing { falls, reaches, passes })
    }
}

/// The first ticks at which a function has reached a value, and has passed it.
pub(super) struct Crossing {
    pub falls: bool,
    pub reaches: Option<i128>,
    pub passes: Option<i128>,
}

/// The first tick that passes a test which all later ones pass too.
pub(super) fn least(
    [mut low, mut high]: [i128; 2],
    mut holds: impl FnMut(i128) -> bool,
) -> Option<i128> {
    if !holds(high) {
        return None;
    }
    while low < high {
        let middle = low + (high - low) / 2;
        if holds(middle) { high = middle } else { low = middle + 1 }
    }
    Some(low)
}
