//! The static methods of `java.time` and `BigDecimal`.

use chrono::NaiveDate;

use super::time::{self, Unit, made};
use super::{Settings, decimal, integer_argument, text_argument, wrong_type};
use crate::error::{Error, Result};
use crate::language::{DAY, Decimal, Instant, Time, Value, civil_nanos};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Factory {
    /// What an instant is in its zone: `LocalDate.now()`, given the clock's reading.
    Local(Time),
    /// An instant in a zone: `ZonedDateTime.now(zone)`, given the clock's reading.
    Zoned,
    /// `ZoneId.of(a)`, which gives the name back if there is such a zone.
    Zone,
    /// `LocalDate.parse(a)`
    Parse(Time),
    /// `LocalDate.of(a, b, c)`
    Of(Time),
    /// `Duration.ofMinutes(a)`, `Instant.ofEpochSecond(a)`, with the unit's nanoseconds.
    Count(Time, i128),
    /// `Duration.between(a, b)`
    Between,
    /// `ChronoUnit.DAYS.between(a, b)`
    UnitsBetween(Unit),
    /// `BigDecimal.valueOf(a)`
    Decimal,
}

impl Factory {
    /// The least and the most arguments that it takes.
    pub fn arity(self) -> (usize, usize) {
        match self {
            Self::Of(Time::Date) => (3, 3),
            Self::Of(Time::OfDay) => (2, 4),
            Self::Of(_) => (5, 7),
            Self::Zoned | Self::Between | Self::UnitsBetween(_) => (2, 2),
            Self::Decimal => (1, 2),
            Self::Zone | Self::Local(_) | Self::Parse(_) | Self::Count(..) => (1, 1),
        }
    }

    pub fn apply(self, args: &[Value<'_>], settings: &Settings) -> Result<Value<'static>> {
        match (self, args) {
            (Self::Local(kind), [at]) => {
                let local = settings.clock.local(time::argument(Time::Instant, at)?);
                let within =
                    |nanos: i128| if kind == Time::OfDay { nanos.rem_euclid(DAY) } else { nanos };
                made(kind, local.map(|at| within(at.to_nanos())))
            }
            (Self::Zoned, [at, zone]) => Ok(Instant {
                zone: time::zone_argument(zone)?,
                ..time::argument(Time::Instant, at)?
            }
            .value()),
            (Self::Zone, [name]) => {
                time::zone_argument(name).and(text_argument(name)).map(|it| it.to_owned().into())
            }
            (Self::Parse(kind), [text]) => {
                text_argument(text)?;
                Ok(Value::plain(kind.view(time::argument(kind, text)?)))
            }
            (Self::Of(kind), fields) => {
                let day = [1970, 1, 1].into_iter().filter(|_| kind == Time::OfDay).map(Ok);
                let fields =
                    day.chain(fields.iter().map(integer_argument)).collect::<Result<Vec<_>>>()?;
                let nanos = of_fields(&fields)
                    .ok_or_else(|| Error::eval("the calendar has no such day or time"))?;
                made(kind, Some(nanos))
            }
            (Self::Count(kind, unit), [count]) => {
                made(kind, unit.checked_mul(integer_argument(count)?.into()))
            }
            (Self::Between | Self::UnitsBetween(_), [start, end]) => {
                let unit = if let Self::UnitsBetween(unit) = self { unit } else { Unit::Nanos(1) };
                let kind = start.view().time().or(end.view().time()).map(|(kind, _)| kind);
                let kind = kind.filter(|kind| *kind != Time::Duration);
                let kind =
                    kind.ok_or_else(|| wrong_type("an instant, a date or a date-time", start))?;
                if !unit.suits(kind) {
                    let message = format!("{} cannot be measured in this unit", kind.describe());
                    let advice =
                        "count dates with `T(java.time.temporal.ChronoUnit).DAYS.between(a, b)`";
                    return Err(Error::mismatch(message).advise(advice));
                }
                let (start, end) = (time::argument(kind, start)?, time::argument(kind, end)?);
                match self {
                    Self::Between => made(Time::Duration, Some(end.to_nanos() - start.to_nanos())),
                    _ if kind == Time::Instant && unit.needs_zone(start) => {
                        let local = |at| settings.clock.local(Instant { zone: start.zone, ..at });
                        let (start, end) =
                            local(start).zip(local(end)).ok_or_else(|| time::out_of_range(kind))?;
                        time::count_between(unit, start, end)
                    }
                    _ => time::count_between(unit, start, end),
                }
            }
            (Self::Decimal, [number]) => match number.as_str() {
                Some(text) => Decimal::parse(text).ok_or_else(|| {
                    Error::eval("the text is not a decimal")
                        .advise("write up to 28 digits, as in '500.10'")
                }),
                None => decimal::argument(number.view()),
            }
            .map(Value::from),
            (Self::Decimal, [digits, scale]) => {
                let (digits, scale) = (integer_argument(digits)?, integer_argument(scale)?);
                let scale = u8::try_from(scale).ok();
                let decimal = scale.and_then(|scale| Decimal::new(digits.into(), scale.into()));
                decimal.map(Value::from).ok_or_else(decimal::inexact)
            }
            _ => Err(Error::eval("a static method has the wrong number of arguments")),
        }
    }
}

/// From a year, a month and a day, and then any of hour, minute, second and nanosecond.
fn of_fields(fields: &[i64]) -> Option<i128> {
    let field = |at: usize| u32::try_from(*fields.get(at).unwrap_or(&0)).ok();
    let date = NaiveDate::from_ymd_opt((*fields.first()?).try_into().ok()?, field(1)?, field(2)?)?;
    // chrono takes more for a leap second.
    let nanos = field(6).filter(|nanos| *nanos < 1_000_000_000)?;
    date.and_hms_nano_opt(field(3)?, field(4)?, field(5)?, nanos).map(civil_nanos)
}
