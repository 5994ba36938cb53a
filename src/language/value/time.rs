//! Instants, dates, local date-times, times of day and durations: one payload, and each kind's text.

use std::cmp::Ordering;
use std::fmt;
use std::sync::LazyLock;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use chrono::{DateTime, Datelike, NaiveDateTime};
use regex::Regex;

use super::{Type, Value, Variants, View, Zone};

pub(crate) const NANOS: i128 = 1_000_000_000;
pub(crate) const DAY: i128 = 86_400 * NANOS;
/// The calendar repeats every 400 years, which have this many seconds.
const CYCLE: i64 = 146_097 * 86_400;

/// Seconds since 1970 in UTC, rounded down, and the nanoseconds after them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Instant {
    pub seconds: i64,
    pub nanos: u32,
    /// Only a rule gives it one. It says what the calendar shows, and counts in no comparison.
    pub zone: Zone,
}

impl PartialEq for Instant {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Instant {}

impl PartialOrd for Instant {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Instant {
    fn cmp(&self, other: &Self) -> Ordering {
        (self.seconds, self.nanos).cmp(&(other.seconds, other.nanos))
    }
}

impl Instant {
    pub const fn new(seconds: i64, nanos: u32) -> Self {
        Self { seconds, nanos, zone: Zone::NONE }
    }

    pub fn from_nanos(nanos: i128) -> Option<Self> {
        let seconds = nanos.div_euclid(NANOS).try_into().ok()?;
        Some(Self::new(seconds, nanos.rem_euclid(NANOS).try_into().ok()?))
    }

    pub fn to_nanos(self) -> i128 {
        i128::from(self.seconds) * NANOS + i128::from(self.nanos)
    }

    /// An instant, or text in the form of RFC 3339.
    pub fn of(view: View<'_>) -> Option<Self> {
        match view {
            View::Time(Time::Instant, instant) => Some(instant),
            other => Self::parse(other.text()?),
        }
    }

    /// chrono also reads leap seconds, and drops decimals after the ninth. Either would make two
    /// different instants equal.
    fn parse(text: &str) -> Option<Self> {
        let time = DateTime::parse_from_rfc3339(text).ok()?;
        let decimals =
            text.bytes().skip_while(|byte| *byte != b'.').skip(1).take_while(u8::is_ascii_digit);
        let nanos = time.timestamp_subsec_nanos();
        (decimals.count() <= 9 && i128::from(nanos) < NANOS)
            .then(|| Self::new(time.timestamp(), nanos))
    }

    /// The calendar's reading of it in UTC.
    pub fn civil(self) -> Option<NaiveDateTime> {
        DateTime::from_timestamp(self.seconds, self.nanos).map(|time| time.naive_utc())
    }

    pub fn value(self) -> Value<'static> {
        Value::plain(View::Time(Time::Instant, self))
    }

    pub fn to_system_time(self) -> Option<SystemTime> {
        let whole = Duration::from_secs(self.seconds.unsigned_abs());
        let second = if self.seconds < 0 {
            UNIX_EPOCH.checked_sub(whole)
        } else {
            UNIX_EPOCH.checked_add(whole)
        };
        second?.checked_add(Duration::from_nanos(self.nanos.into()))
    }
}

/// As Java prints an `Instant`: in UTC, with no, three, six or nine decimals.
impl fmt::Display for Instant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A `SystemTime` can lie beyond chrono's years, so whole cycles are counted apart.
        let time = DateTime::from_timestamp(self.seconds % CYCLE, self.nanos).ok_or(fmt::Error)?;
        let year = i64::from(time.year()) + self.seconds / CYCLE * 400;
        write!(f, "{year:04}{}", time.format("-%m-%dT%H:%M:%S%.fZ"))
    }
}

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

/// Java's `getValue()`, of a day of the week or a month.
pub(crate) fn number_of(variant: View<'_>) -> Option<usize> {
    let own = variant.enumeration()?;
    let is_it = |all: &&Variants| all.at(0).is_some_and(|it| it.view().enumeration() == Some(own));
    [&DAYS, &MONTHS].into_iter().find(is_it).and(own.position(variant.text()?)).map(|at| at + 1)
}

/// What an [`Instant`] stands for. A date is its midnight in UTC, a date-time is that time in UTC,
/// a time of day is that time on the first day of 1970, and a duration is the instant that long after.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::enum_variant_names, reason = "they are named as in `Type`")]
pub(crate) enum Time {
    Instant,
    Date,
    DateTime,
    OfDay,
    Duration,
}

impl Time {
    pub fn view(self, at: Instant) -> View<'static> {
        View::Time(self, at)
    }

    pub fn sample(self) -> Value<'static> {
        Value::plain(self.view(Instant::new(0, 0)))
    }

    /// `None` if it is out of range. A date drops the time of day.
    pub fn at_nanos(self, nanos: i128) -> Option<Value<'static>> {
        let spare = if self == Self::Date { nanos.rem_euclid(DAY) } else { 0 };
        let at = Instant::from_nanos(nanos.checked_sub(spare)?)?;
        let fits = match self {
            Self::Instant | Self::Duration => true,
            Self::OfDay => (0..DAY).contains(&nanos),
            Self::Date | Self::DateTime => at.civil().is_some(),
        };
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
            (Self::OfDay, 5 | 8..=18) => {
                Self::DateTime.read(View::of_text(&format!("1970-01-01T{text}")))
            }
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
            Self::OfDay => {
                full.trim_end_matches('Z').rsplit('T').next().unwrap_or_default().to_owned()
            }
            Self::Duration => duration_text(at.to_nanos()),
        }
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::Instant => "an instant",
            Self::Date => "a date",
            Self::DateTime => "a date-time",
            Self::OfDay => "a time of day",
            Self::Duration => "a duration",
        }
    }

    pub fn advice(self) -> String {
        let example = match self {
            Self::Instant => "2030-01-31T12:00:00Z",
            Self::Date => "2030-01-31",
            Self::DateTime => "2030-01-31T12:00:00",
            Self::OfDay => "09:30",
            Self::Duration => "PT5M",
        };
        format!("write {} as in '{example}'", self.describe())
    }
}

pub(crate) fn system_nanos(time: SystemTime) -> i128 {
    match time.duration_since(UNIX_EPOCH) {
        Ok(after) => after.as_nanos().cast_signed(),
        Err(before) => -before.duration().as_nanos().cast_signed(),
    }
}

pub(crate) fn civil_nanos(time: NaiveDateTime) -> i128 {
    let time = time.and_utc();
    i128::from(time.timestamp()) * NANOS + i128::from(time.timestamp_subsec_nanos())
}

/// Any decimal or time but an instant, for the checker to try operators on.
pub(crate) fn sample(of: &Type) -> Option<Value<'static>> {
    Some(match of {
        Type::Decimal => super::decimal::Decimal::ONE.into(),
        Type::Date => Time::Date.sample(),
        Type::DateTime => Time::DateTime.sample(),
        Type::TimeOfDay => Time::OfDay.sample(),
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
