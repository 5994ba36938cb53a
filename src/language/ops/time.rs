//! The methods of `java.time`, on times and durations.

use std::cmp::Ordering;

use chrono::{Datelike, Months, NaiveDate, Timelike};

use super::clock::Clock;
use super::member::Member;
use super::{
    Found, MethodCall, Tools, arithmetic, compare, integer_argument, text_argument, wrong_type,
};
use crate::error::{Error, Result};
use crate::language::{DAY, DAYS, Instant, MONTHS, NANOS, Time, Value, Zone, civil_nanos};

/// For suggestions.
pub(super) const METHODS: &str = "isBefore isAfter isEqual compareTo plus minus \
    plusYears plusMonths plusWeeks plusDays plusHours plusMinutes plusSeconds \
    minusYears minusMonths minusWeeks minusDays minusHours minusMinutes minusSeconds \
    getYear getMonth getMonthValue getDayOfMonth getDayOfWeek getDayOfYear \
    getHour getMinute getSecond \
    year month monthValue dayOfMonth dayOfWeek dayOfYear hour minute second \
    toLocalDate toLocalTime toLocalDateTime atStartOfDay atTime atZone withZoneSameInstant \
    toDays toHours toMinutes toSeconds toMillis";

/// The constants of Java's `ChronoUnit`, the word for each in a method's name, and its length.
pub(crate) const UNITS: &[(&str, &str, Unit)] = &[
    ("NANOS", "Nanos", Unit::Nanos(1)),
    ("MILLIS", "Millis", Unit::Nanos(NANOS / 1_000)),
    ("SECONDS", "Seconds", Unit::Nanos(NANOS)),
    ("MINUTES", "Minutes", Unit::Nanos(60 * NANOS)),
    ("HOURS", "Hours", Unit::Nanos(3_600 * NANOS)),
    ("DAYS", "Days", Unit::Nanos(DAY)),
    ("WEEKS", "Weeks", Unit::Nanos(7 * DAY)),
    ("MONTHS", "Months", Unit::Months(1)),
    ("YEARS", "Years", Unit::Months(12)),
];

#[derive(Clone, Copy, Debug)]
pub(crate) enum Unit {
    Nanos(i128),
    Months(i128),
}

impl Unit {
    /// The unit of `plusDays` or `toDays`, given `plus` or `to`.
    pub fn after(verb: &str, method: &str) -> Option<Self> {
        let word = method.strip_prefix(verb)?;
        UNITS.iter().find(|unit| unit.1 == word).map(|unit| unit.2)
    }

    /// A date has no hours, a time of day no days, and a duration no months.
    pub fn suits(self, kind: Time) -> bool {
        match kind {
            Time::Date => self.is_of_calendar(),
            Time::OfDay => !self.is_of_calendar(),
            Time::Duration => matches!(self, Self::Nanos(_)),
            Time::Instant | Time::DateTime => true,
        }
    }

    fn is_of_calendar(self) -> bool {
        !matches!(self, Self::Nanos(..DAY))
    }

    /// Whether an instant counts it on its zone's calendar. Without a zone, a day has 24 hours.
    pub fn needs_zone(self, at: Instant) -> bool {
        matches!(self, Self::Months(_)) || self.is_of_calendar() && at.zone != Zone::NONE
    }
}

pub(super) fn out_of_range(kind: Time) -> Error {
    Error::eval(format!("the result is out of range for {}", kind.describe()))
}

pub(super) fn made(kind: Time, nanos: Option<i128>) -> Result<Value<'static>> {
    nanos.and_then(|nanos| kind.at_nanos(nanos)).ok_or_else(|| out_of_range(kind))
}

pub(super) fn integer(integer: i128) -> Result<Value<'static>> {
    i64::try_from(integer).map(Value::from).map_err(|_| arithmetic::overflow())
}

/// A value of that kind, or its text.
pub(super) fn argument(kind: Time, value: &Value<'_>) -> Result<Instant> {
    kind.read(value.view()).ok_or_else(|| match value.as_str() {
        Some(_) => {
            Error::eval(format!("the text is not {}", kind.describe())).advise(kind.advice())
        }
        None => wrong_type(kind.describe(), value),
    })
}

pub(super) fn zone_argument(name: &Value<'_>) -> Result<Zone> {
    Zone::named(text_argument(name)?)
}

fn in_zone(at: Option<Instant>) -> Result<Value<'static>> {
    at.map(Instant::value).ok_or_else(|| out_of_range(Time::Instant))
}

fn moved(
    kind: Time,
    at: Instant,
    count: i128,
    unit: Unit,
    clock: &Clock,
) -> Result<Value<'static>> {
    let nanos = |at: Instant| match unit {
        Unit::Nanos(length) => at.to_nanos().checked_add(count.checked_mul(length)?),
        Unit::Months(length) => {
            let (start, months) =
                (at.civil()?, Months::new((count * length).abs().try_into().ok()?));
            match count {
                ..0 => start.checked_sub_months(months).map(civil_nanos),
                _ => start.checked_add_months(months).map(civil_nanos),
            }
        }
    };
    let later = |at: Instant| Instant::from_nanos(nanos(at)?);
    match kind {
        Time::Instant if unit.needs_zone(at) => in_zone(
            clock.local(at).and_then(later).and_then(|it| clock.instant(it, at.zone, Some(at))),
        ),
        Time::Instant => in_zone(later(at).map(|it| Instant { zone: at.zone, ..it })),
        Time::OfDay => made(kind, nanos(at).map(|it| it.rem_euclid(DAY))),
        _ => made(kind, nanos(at)),
    }
}

/// Java gives the first difference that it finds, and not just its sign.
fn distance(kind: Time, at: Instant, other: Instant) -> i64 {
    let parts = |it: Instant| match (kind, it.civil()) {
        (Time::Date | Time::DateTime, Some(day)) => {
            [day.year(), day.month().cast_signed(), day.day().cast_signed()]
        }
        (Time::Instant | Time::Duration, _) if at.seconds == other.seconds => {
            [0, 0, it.nanos.cast_signed()]
        }
        _ => [0; 3],
    };
    let first =
        parts(at).into_iter().zip(parts(other)).map(|(own, it)| own - it).find(|it| *it != 0);
    first.map_or(at.cmp(&other) as i64, i64::from)
}

/// `plus…` and `minus…`.
fn shift(kind: Time, at: Instant, name: &str, args: &[Value<'_>], clock: &Clock) -> Found<'static> {
    let (verb, sign) = if name.starts_with("plus") { ("plus", 1) } else { ("minus", -1) };
    let (count, unit) = match (Unit::after(verb, name), args) {
        (Some(unit), [count]) if unit.suits(kind) => (integer_argument(count)?.into(), unit),
        (None, [length]) if name == verb && kind != Time::Date => {
            (argument(Time::Duration, length)?.to_nanos(), Unit::Nanos(1))
        }
        (None, [count, unit]) if name == verb => {
            let (count, unit) = (integer_argument(count)?, text_argument(unit)?);
            let unit = UNITS.iter().find(|it| it.0 == unit && it.2.suits(kind));
            let unsuited = || Error::eval(format!("{} has no such unit", kind.describe()));
            (count.into(), unit.ok_or_else(unsuited)?.2)
        }
        _ => return Ok(None),
    };
    moved(kind, at, sign * count, unit, clock).map(Some)
}

pub(super) fn call(call: MethodCall<'_, '_>, tools: &mut Tools<'_>) -> Found<'static> {
    let MethodCall { receiver, member, args } = call;
    let Some((kind, at)) = receiver.view().time() else { return Ok(None) };
    let (name, clock) = (&*member.name, &tools.settings.clock);
    let mut order =
        |other: &Value<'_>| compare::order(kind.view(at), other.view(), &mut tools.budget);
    Ok(Some(match (kind, name, args) {
        (_, "compareTo", [other]) => {
            order(other)?;
            distance(kind, at, argument(kind, other)?).into()
        }
        (Time::Duration, "multipliedBy", [factor]) => {
            made(kind, at.to_nanos().checked_mul(integer_argument(factor)?.into()))?
        }
        (Time::Duration, "dividedBy", [divisor]) => {
            let quotient = at.to_nanos().checked_div(integer_argument(divisor)?.into());
            made(kind, Some(quotient.ok_or_else(arithmetic::division_by_zero)?))?
        }
        (Time::Duration, _, []) => return of_duration(at, name),
        (Time::Duration, ..) => return shift(kind, at, name, args, clock),
        (_, "isBefore", [other]) => order(other)?.is_lt().into(),
        (_, "isAfter", [other]) => order(other)?.is_gt().into(),
        (_, "isEqual", [other]) => order(other)?.is_eq().into(),
        (Time::Instant, "getEpochSecond" | "epochSecond" | "toEpochSecond", []) => {
            at.seconds.into()
        }
        (Time::Instant, "toEpochMilli", []) => integer(at.to_nanos().div_euclid(NANOS / 1_000))?,
        (Time::Instant, "toInstant", []) => Instant { zone: Zone::NONE, ..at }.value(),
        (
            Time::Instant,
            "atZone" | "atOffset" | "withZoneSameInstant" | "atZoneSameInstant",
            [zone],
        ) => Instant { zone: zone_argument(zone)?, ..at }.value(),
        (Time::DateTime, "atZone" | "atOffset", [zone]) | (Time::Date, "atStartOfDay", [zone]) => {
            in_zone(clock.instant(at, zone_argument(zone)?, None))?
        }
        (Time::Date, "atTime", [time]) => {
            made(Time::DateTime, Some(at.to_nanos() + argument(Time::OfDay, time)?.to_nanos()))?
        }
        (Time::Instant, _, []) => return of_calendar(kind, clock.local(at), member),
        (_, _, []) => return of_calendar(kind, Some(at), member),
        _ => return shift(kind, at, name, args, clock),
    }))
}

fn of_duration(length: Instant, name: &str) -> Found<'static> {
    let nanos = length.to_nanos();
    Ok(Some(match (name, Unit::after("to", name)) {
        ("getSeconds" | "seconds" | "toSeconds", _) => length.seconds.into(),
        ("getNano" | "nano", _) => length.nanos.into(),
        // Java divides the whole seconds, which are rounded down.
        (_, Some(Unit::Nanos(unit))) if unit > NANOS => {
            integer(i128::from(length.seconds) * NANOS / unit)?
        }
        (_, Some(Unit::Nanos(unit))) => integer(nanos / unit)?,
        ("isZero" | "zero", _) => (nanos == 0).into(),
        ("isNegative" | "negative", _) => (nanos < 0).into(),
        ("isPositive" | "positive", _) => (nanos > 0).into(),
        ("abs", _) => made(Time::Duration, Some(nanos.abs()))?,
        ("negated", _) => made(Time::Duration, Some(-nanos))?,
        _ => return Ok(None),
    }))
}

/// What a calendar and a clock show. For an instant, `local` is in its zone.
fn of_calendar(kind: Time, local: Option<Instant>, member: &Member) -> Found<'static> {
    let time = local.and_then(Instant::civil).ok_or_else(|| out_of_range(Time::Date))?;
    let getter = member.getter.as_ref().filter(|getter| !getter.boolean);
    let (nanos, has_clock) = (civil_nanos(time), kind != Time::Date);
    Ok(Some(match getter.map_or(&*member.name, |getter| &getter.property) {
        "hour" if has_clock => time.hour().into(),
        "minute" if has_clock => time.minute().into(),
        "second" if has_clock => time.second().into(),
        "nano" if has_clock => time.nanosecond().into(),
        "toSecondOfDay" if kind == Time::OfDay => time.num_seconds_from_midnight().into(),
        _ if kind == Time::OfDay => return Ok(None),
        "year" => time.year().into(),
        "monthValue" => time.month().into(),
        "month" => MONTHS.at(time.month0() as usize).into(),
        "dayOfMonth" => time.day().into(),
        "dayOfYear" => time.ordinal().into(),
        "dayOfWeek" => DAYS.at(time.weekday().num_days_from_monday() as usize).into(),
        "toLocalTime" if has_clock => made(Time::OfDay, Some(nanos.rem_euclid(DAY)))?,
        "toLocalDate" if has_clock => made(Time::Date, Some(nanos))?,
        "toLocalDateTime" if has_clock => made(Time::DateTime, Some(nanos))?,
        "atStartOfDay" if !has_clock => made(Time::DateTime, Some(nanos))?,
        "toEpochDay" if !has_clock => integer(nanos / DAY)?,
        "isLeapYear" | "leapYear" if !has_clock => time.date().leap_year().into(),
        "lengthOfMonth" if !has_clock => time.num_days_in_month().into(),
        _ => return Ok(None),
    }))
}

/// How many whole units lie between two values of one kind, as `ChronoUnit.between` counts.
pub(super) fn count_between(unit: Unit, start: Instant, end: Instant) -> Result<Value<'static>> {
    let length = match unit {
        Unit::Nanos(length) => return integer((end.to_nanos() - start.to_nanos()) / length),
        Unit::Months(length) => length,
    };
    let civil = |at: Instant| at.civil().ok_or_else(|| out_of_range(Time::Date));
    let (start, end) = (civil(start)?, civil(end)?);
    // A last day that is not whole does not count, and may be all of its month that was reached.
    let last = match end.date().cmp(&start.date()) {
        Ordering::Greater if end.time() < start.time() => end.date().pred_opt(),
        Ordering::Less if end.time() > start.time() => end.date().succ_opt(),
        _ => None,
    };
    let place = |day: NaiveDate| {
        (i128::from(day.year()) * 12 + i128::from(day.month())) * 32 + i128::from(day.day())
    };
    integer((place(last.unwrap_or(end.date())) - place(start.date())) / 32 / length)
}
