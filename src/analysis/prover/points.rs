//! Numbers and times for the gaps between constants.
//!
//! In each gap, each kind gets as many values as are asked for, or all that it has there.

use std::collections::BTreeSet;
use std::iter::successors;
use std::ops::RangeInclusive;

use chrono::NaiveDateTime;

use super::domain::Needs;
use super::{Result, Work};
use crate::language::value::time::civil_nanos;
use crate::language::{DAY, Decimal, FLOAT_DIGITS, MOST_PLACES, NANOS, Time};

/// The start of 2030.
pub(super) const SOME_TIME: i128 = 1_893_456_000 * NANOS;
/// The years 0 to 9999. An example can spell no others.
pub(super) const SPELT_YEARS: Integers = -62_167_219_200 * NANOS..=253_402_300_800 * NANOS - 1;

type Integers = RangeInclusive<i128>;

/// Its bounds are not in it. Without one, it has no end on that side.
type Gap<T> = [Option<T>; 2];

/// The gaps into which these points, in order, divide one.
fn split<T: Copy>([low, high]: Gap<T>, points: &[T]) -> impl Iterator<Item = Gap<T>> {
    let inner = points.iter().copied().map(Some);
    [low].into_iter().chain(inner.clone()).zip(inner.chain([high])).map(Gap::from)
}

/// `count` integers that are in both the gap and the range, or all that are. They are next to a
/// bound if one is in the range, and otherwise next to `start`.
fn run([low, high]: Gap<i128>, range: &Integers, start: i128, count: usize) -> Vec<i128> {
    let (least, most, further) = (*range.start(), *range.end(), count as i128 - 1);
    let first = low.map_or(least, |it| least.max(it.saturating_add(1)));
    let last = high.map_or(most, |it| most.min(it.saturating_sub(1)));
    let latest = last.saturating_sub(further);
    let from = match (first > least, last < most) {
        (true, _) => first,
        (_, true) => latest,
        _ => start + 1,
    };
    (from.min(latest).max(first)..=last).take(count).collect()
}

/// Times of one kind, in nanoseconds, beside the constants. They are whole units where there is room.
pub(super) fn times(kind: Time, constants: &BTreeSet<i128>, needs: &Needs) -> Vec<i128> {
    let count = needs.terms;
    let seconds = i128::from(i64::MIN) * NANOS..=(i128::from(i64::MAX) + 1) * NANOS - 1;
    let civil = civil_nanos(NaiveDateTime::MIN)..=civil_nanos(NaiveDateTime::MAX);
    let (unit, finest, start, ranges) = match kind {
        Time::Date => (DAY, DAY, SOME_TIME, vec![SPELT_YEARS, civil]),
        Time::DateTime => (NANOS, 1, SOME_TIME, vec![SPELT_YEARS, civil]),
        Time::Instant => (NANOS, 1, SOME_TIME, vec![SPELT_YEARS, seconds]),
        Time::OfDay => (NANOS, 1, DAY / 2, vec![0..=DAY - 1]),
        Time::Duration => (NANOS, 1, 0, vec![seconds]),
    };
    if !needs.is_ordered {
        let all = (1..).map(|it| start + it * unit);
        return all.filter(|it| !constants.contains(it)).take(count).collect();
    }
    let fill = |[low, high]: Gap<i128>| {
        // The last try is the whole range in its finest steps, so it leaves nothing out.
        let mut found = Vec::new();
        for range in &ranges {
            for step in successors(Some(unit), |it| (*it > finest).then_some(it / 10)) {
                let (down, up) =
                    (|it: i128| it.div_euclid(step), |it: i128| -(-it).div_euclid(step));
                let range = up(*range.start())..=down(*range.end());
                found = run([low.map(down), high.map(up)], &range, down(start), count);
                found.iter_mut().for_each(|it| *it *= step);
                if found.len() == count {
                    return found;
                }
            }
        }
        found
    };
    split([None; 2], &Vec::from_iter(constants.iter().copied())).flat_map(fill).collect()
}

/// The numbers that have such digits and so many places.
struct Tier {
    digits: Integers,
    places: RangeInclusive<u32>,
    /// Whether each is a float too.
    has_floats: bool,
}

const SHORT: i128 = 10_i128.pow(FLOAT_DIGITS as u32) - 1;

/// From the numbers that every kind holds to those that only a decimal does. The first tier that
/// reaches into a gap holds every kind that has a place there, so its points stand for any mixture.
const TIERS: &[Tier] = &[
    Tier { digits: -SHORT..=SHORT, places: 0..=0, has_floats: true },
    Tier { digits: -(1 << 53)..=1 << 53, places: 0..=0, has_floats: true },
    Tier { digits: i64::MIN as i128..=i64::MAX as i128, places: 0..=0, has_floats: false },
    Tier { digits: 0..=u64::MAX as i128, places: 0..=0, has_floats: false },
    Tier { digits: -SHORT..=SHORT, places: 1..=22, has_floats: true },
    Tier { digits: 1 - (1 << 96)..=(1 << 96) - 1, places: 0..=MOST_PLACES, has_floats: false },
];

impl Tier {
    fn run(&self, [low, high]: Gap<Decimal>, places: u32, count: usize) -> Vec<Decimal> {
        let floor =
            |it: Decimal| it.floor(places).unwrap_or((i128::MAX * it.digits().signum(), true));
        let high = high.map(floor).map(|(digits, is_all)| digits + i128::from(!is_all));
        let all = run([low.map(|it| floor(it).0), high], &self.digits, 0, count);
        all.into_iter().filter_map(|it| Decimal::new(it, places)).collect()
    }
}

/// In order, and each value once.
pub(super) fn sorted(numbers: impl IntoIterator<Item = Decimal>) -> Vec<Decimal> {
    let mut all = Vec::from_iter(numbers.into_iter().map(Decimal::without_trailing_zeros));
    all.sort_by(|one, other| one.compare(*other));
    all.dedup_by(|one, other| one.compare(*other).is_eq());
    all
}

/// Numbers beside the constants.
#[derive(Default)]
pub(super) struct Numbers {
    /// Each stands for itself in every kind that holds it, and for the nearest float.
    pub exact: Vec<Decimal>,
    /// For the gaps in which floats and decimals part ways.
    pub floats: Vec<f64>,
}

impl Numbers {
    /// The constants are [`sorted`].
    pub fn beside(constants: &[Decimal], needs: &Needs, work: &Work) -> Result<Self> {
        let (mut numbers, count) = (Self::default(), needs.terms);
        if needs.is_ordered {
            split([None; 2], constants).try_for_each(|it| numbers.fill(it, TIERS, count, work))?;
        } else {
            let is_free =
                |it: &Decimal| constants.binary_search_by(|own| own.compare(*it)).is_err();
            numbers.exact =
                (1..).map_while(|it| Decimal::new(it, 0)).filter(is_free).take(count).collect();
        }
        Ok(numbers)
    }

    fn fill(&mut self, gap: Gap<Decimal>, tiers: &[Tier], count: usize, work: &Work) -> Result<()> {
        work.spend(count)?;
        let Some((tier, later)) = tiers.split_first() else {
            self.floats.extend(floats(gap).take(count));
            return Ok(());
        };
        let mut few = Vec::new();
        for places in tier.places.clone() {
            let found = tier.run(gap, places, count);
            if found.len() == count {
                self.exact.extend(found);
                return if tier.has_floats { Ok(()) } else { self.fill(gap, &[], count, work) };
            }
            few.extend(found);
        }
        // These are all that the tier has here, so other kinds may lie between them.
        let few = sorted(few);
        self.exact.extend(&few);
        split(gap, &few).try_for_each(|gap| self.fill(gap, later, count, work))
    }
}

/// Those strictly between the floats that are nearest to the bounds.
fn floats(gap: Gap<Decimal>) -> impl Iterator<Item = f64> {
    let [low, high] = gap.map(|it| it.and_then(Decimal::to_float));
    let next = move |it: &f64| Some(if low.is_some() { it.next_up() } else { it.next_down() });
    let all = successors(low.or(high), next).skip(1);
    all.take_while(move |it| high.is_none_or(|high| *it < high))
}
