//! The methods of `java.time`, on instants, dates, local date-times and durations.

use chrono::{Datelike, Months, Timelike};

use super::member::Member;
use super::{
    Found, MethodCall, Tools, arithmetic, compare, integer_argument, text_argument, wrong_type,
};
use crate::error::{Error, Result};
use crate::language::{DAY, DAYS, Instant, MONTHS, NANOS, Time, Value, civil_nanos};

/// For suggestions.
pub(super) const METHODS: &str = "isBefore isAfter isEqual compareTo plus minus \
    plusYears plusMonths plusWeeks plusDays plusHours plusMinutes plusSeconds \
    minusYears minusMonths minusWeeks minusDays minusHours minusMinutes minusSeconds \
    getYear getMonth getMonthValue getDayOfMonth getDayOfWeek getDayOfYear \
    getHour getMinute getSecond \
    year month monthValue dayOfMonth dayOfWeek dayOfYear hour minute second \
    toLocalDate toLocalDateTime atStartOfDay toDays toHours toMinutes toSeconds toMillis";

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

    /// A date has no hours, and only a calendar has months.
    pub fn suits(self, kind: Time) -> bool {
        match self {
            Self::Nanos(length) => kind != Time::Date || length >= DAY,
            Self::Months(_) => matches!(kind, Time::Date | Time::DateTime),
        }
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

fn moved(kind: Time, at: Instant, count: i128, unit: Unit) -> Result<Value<'static>> {
    let nanos = || match unit {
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
    made(kind, nanos())
}

/// `plus…` and `minus…`.
fn shift(kind: Time, at: Instant, name: &str, args: &[Value<'_>]) -> Found<'static> {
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
    moved(kind, at, sign * count, unit).map(Some)
}

pub(super) fn call(call: MethodCall<'_, '_>, tools: &mut Tools<'_>) -> Found<'static> {
    let MethodCall { receiver, member, args } = call;
    let Some((kind, at)) = receiver.view().time() else { return Ok(None) };
    let name = &*member.name;
    let mut order =
        |other: &Value<'_>| compare::order(kind.view(at), other.view(), &mut tools.budget);
    Ok(Some(match (kind, name, args) {
        (_, "compareTo", [other]) => (order(other)? as i8).into(),
        (Time::Duration, "multipliedBy", [factor]) => {
            made(kind, at.to_nanos().checked_mul(integer_argument(factor)?.into()))?
        }
        (Time::Duration, "dividedBy", [divisor]) => {
            let quotient = at.to_nanos().checked_div(integer_argument(divisor)?.into());
            made(kind, Some(quotient.ok_or_else(arithmetic::division_by_zero)?))?
        }
        (Time::Duration, _, []) => return of_duration(at, name),
        (Time::Duration, ..) => return shift(kind, at, name, args),
        (_, "isBefore", [other]) => order(other)?.is_lt().into(),
        (_, "isAfter", [other]) => order(other)?.is_gt().into(),
        (_, "isEqual", [other]) => order(other)?.is_eq().into(),
        (Time::Instant, "getEpochSecond" | "epochSecond" | "toEpochSecond", []) => {
            at.seconds.into()
        }
        (Time::Instant, "toEpochMilli", []) => integer(at.to_nanos().div_euclid(NANOS / 1_000))?,
        (Time::Instant, "toInstant", []) => at.value(),
        (Time::Instant, _, []) => return of_calendar(kind, tools.settings.clock.local(at), member),
        (_, _, []) => return of_calendar(kind, Some(at), member),
        _ => return shift(kind, at, name, args),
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

/// What a calendar and a clock show. For an instant, `local` is in the engine's zone.
fn of_calendar(kind: Time, local: Option<Instant>, member: &Member) -> Found<'static> {
    let time = local.and_then(Instant::civil).ok_or_else(|| out_of_range(Time::Date))?;
    let getter = member.getter.as_ref().filter(|getter| !getter.boolean);
    let (nanos, has_clock) = (civil_nanos(time), kind != Time::Date);
    Ok(Some(match getter.map_or(&*member.name, |getter| &getter.property) {
        "year" => time.year().into(),
        "monthValue" => time.month().into(),
        "month" => MONTHS.at(time.month0() as usize).into(),
        "dayOfMonth" => time.day().into(),
        "dayOfYear" => time.ordinal().into(),
        "dayOfWeek" => DAYS.at(time.weekday().num_days_from_monday() as usize).into(),
        "hour" if has_clock => time.hour().into(),
        "minute" if has_clock => time.minute().into(),
        "second" if has_clock => time.second().into(),
        "nano" if has_clock => time.nanosecond().into(),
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
    let place = |at: Instant| {
        let time = at.civil().ok_or_else(|| out_of_range(Time::Date))?;
        Ok((i128::from(time.year()) * 12 + i128::from(time.month()), (time.day(), time.time())))
    };
    let (first, last) = (place(start.min(end))?, place(start.max(end))?);
    let months = last.0 - first.0 - i128::from(last.1 < first.1);
    integer(if start > end { -months } else { months } / length)
}
