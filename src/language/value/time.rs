//! Instants, dates, local date-times and durations: one payload, and each kind's text.

use std::sync::LazyLock;

use chrono::NaiveDateTime;
use regex::Regex;

use super::Variants;
use super::instant::{Instant, NANOS};
use super::{Type, Value, View};

pub(crate) const DAY: i128 = 86_400 * NANOS;

/// The constants of Java's `DayOfWeek`.
pub(crate) static DAYS: Variants = Variants::unordered(&[
    "MONDAY",
    "TUESDAY",
    "WEDNESDAY",
    "THURSDAY",
    "FRIDAY",
    "SATURDAY",
    "SUNDAY",
]);

/// The constants of Java's `Month`.
pub(crate) static MONTHS: Variants = Variants::unordered(&[
    "JANUARY",
    "FEBRUARY",
    "MARCH",
    "APRIL",
    "MAY",
    "JUNE",
    "JULY",
    "AUGUST",
    "SEPTEMBER",
    "OCTOBER",
    "NOVEMBER",
    "DECEMBER",
]);

/// What an [`Instant`] stands for. A date is its midnight in UTC, a date-time is that time in UTC,
/// and a duration is the instant that long after 1970.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::enum_variant_names, reason = "they are named as in `View` and `Type`")]
pub(crate) enum Time {
    Instant,
    Date,
    DateTime,
    Duration,
}

impl View<'_> {
    pub fn time(self) -> Option<(Time, Instant)> {
        match self {
            Self::Instant(at) => Some((Time::Instant, at)),
            Self::Date(at) => Some((Time::Date, at)),
            Self::DateTime(at) => Some((Time::DateTime, at)),
            Self::Duration(length) => Some((Time::Duration, length)),
            _ => None,
        }
    }
}

impl Time {
    pub fn view(self, at: Instant) -> View<'static> {
        match self {
            Self::Instant => View::Instant(at),
            Self::Date => View::Date(at),
            Self::DateTime => View::DateTime(at),
            Self::Duration => View::Duration(at),
        }
    }

    pub fn sample(self) -> Value<'static> {
        Value::plain(self.view(Instant { seconds: 0, nanos: 0 }))
    }

    /// `None` if it is out of range. A date drops the time of day.
    pub fn at_nanos(self, nanos: i128) -> Option<Value<'static>> {
        let spare = if self == Self::Date { nanos.rem_euclid(DAY) } else { 0 };
        let at = Instant::from_nanos(nanos.checked_sub(spare)?)?;
        let fits = matches!(self, Self::Instant | Self::Duration) || at.civil().is_some();
        fits.then(|| Value::plain(self.view(at)))
    }

    /// A value of this kind, or its text in the form of ISO 8601.
    pub fn read(self, view: View<'_>) -> Option<Instant> {
        let Some(text) = view.text() else {
            return view.time().filter(|(kind, _)| *kind == self).map(|(_, at)| at);
        };
        // RFC 3339 is the strictest reader at hand: chrono's others take `2030-1-5` and spaces.
        let in_utc = |rest| Instant::of(View::of_text(&format!("{text}{rest}Z")));
        match (self, text.len()) {
            (Self::Instant, _) => Instant::of(view),
            (Self::Date, 10) => in_utc("T00:00:00"),
            (Self::DateTime, 16) => in_utc(":00"),
            (Self::DateTime, 19..=29) => in_utc(""),
            (Self::Duration, ..=128) => Instant::from_nanos(parse_duration(text)?),
            _ => None,
        }
    }

    pub fn text(self, at: Instant) -> String {
        let full = at.to_string();
        match self {
            Self::Instant => full,
            Self::Date => full.split('T').next().unwrap_or_default().to_owned(),
            Self::DateTime => full.trim_end_matches('Z').to_owned(),
            Self::Duration => duration_text(at.to_nanos()),
        }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Instant => "an instant",
            Self::Date => "a date",
            Self::DateTime => "a date-time",
            Self::Duration => "a duration",
        }
    }

    pub fn advice(self) -> String {
        let example = match self {
            Self::Instant => "2030-01-31T12:00:00Z",
            Self::Date => "2030-01-31",
            Self::DateTime => "2030-01-31T12:00:00",
            Self::Duration => "PT5M",
        };
        format!("write {} as in '{example}'", self.describe())
    }
}

impl Instant {
    /// The calendar's reading of it in UTC.
    pub fn civil(self) -> Option<NaiveDateTime> {
        chrono::DateTime::from_timestamp(self.seconds, self.nanos).map(|time| time.naive_utc())
    }
}

pub(crate) fn civil_nanos(time: NaiveDateTime) -> i128 {
    let time = time.and_utc();
    i128::from(time.timestamp()) * NANOS + i128::from(time.timestamp_subsec_nanos())
}

/// Any decimal, date, date-time or duration, for the checker to try operators on.
pub(crate) fn sample(of: &Type) -> Option<Value<'static>> {
    Some(match of {
        Type::Decimal => super::decimal::Decimal::ONE.into(),
        Type::Date => Time::Date.sample(),
        Type::DateTime => Time::DateTime.sample(),
        Type::Duration => Time::Duration.sample(),
        _ => return None,
    })
}

/// As Java's `Duration.parse`: days, hours, minutes and seconds, each with a sign of its own.
fn parse_duration(text: &str) -> Option<i128> {
    static FORM: LazyLock<Option<Regex>> = LazyLock::new(|| {
        let form = r"(?i-u)^([-+]?)P(?:([-+]?\d+)D)?(?:T(?:([-+]?\d+)H)?(?:([-+]?\d+)M)?(?:([-+]?\d+)(?:[.,](\d{0,9}))?S)?)?$";
        Regex::new(form).ok()
    });
    let parts = FORM.as_ref()?.captures(text).filter(|_| !text.ends_with(['P', 'p', 'T', 't']))?;
    let part = |at| parts.get(at).map_or("0", |part| part.as_str());
    let signed = |nanos: i128, by| if part(by).starts_with('-') { -nanos } else { nanos };
    let mut nanos = signed(format!("{:0<9}", part(6)).parse().ok()?, 5);
    for (at, seconds) in [(2, 86_400), (3, 3_600), (4, 60), (5, 1)] {
        nanos += i128::from(part(at).parse::<i64>().ok()?) * seconds * NANOS;
    }
    Some(signed(nanos, 1))
}

/// As Java prints a `Duration`: `PT26H0.5S`, `PT-5M`.
fn duration_text(nanos: i128) -> String {
    let sign = if nanos < 0 { "-" } else { "" };
    let (seconds, fraction) = (nanos.abs() / NANOS, nanos.abs() % NANOS);
    let mut text = "PT".to_owned();
    for (count, unit) in [(seconds / 3_600, 'H'), (seconds / 60 % 60, 'M')] {
        text.extend((count > 0).then(|| format!("{sign}{count}{unit}")));
    }
    if seconds % 60 > 0 || fraction > 0 || nanos == 0 {
        let digits = format!("{}.{fraction:09}", seconds % 60);
        text += &format!("{sign}{}S", digits.trim_end_matches('0').trim_end_matches('.'));
    }
    text
}
