//! Generated clauses of each form that proofs decide exactly, and data on both sides of their edges.

use std::cell::Cell;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::{Value as Json, json};
use spelguard::Context;

use super::generated::Choices;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Numbers,
    Texts,
    Times,
    Lists,
}

pub const FAMILIES: [Family; 4] = [Family::Numbers, Family::Texts, Family::Times, Family::Lists];

/// `~` is an operator that compares, and each of `①` and `②` a constant.
const NUMBERS: &[&str] = &[
    "#x ~ ①",
    "#x + ① ~ ②",
    "① - #x ~ ②",
    "#x * ① ~ ②",
    "#x * ① + 1 ~ ②",
    "-#x ~ ①",
    "#x - ① ~ #y",
    "#x * ① ~ #y",
    "#x + #y ~ ①",
    "#x ~ #y",
    "#x.compareTo(①) ~ 0",
    "#x.compareTo(#y) ~ 0",
    "#x * 1.5 ~ ①",
    "#x + 0.5 ~ ①",
    "#x.orElse(①) ~ ②",
];
const TEXTS: &[&str] = &[
    "#x.startsWith(①)",
    "#x.endsWith(①)",
    "#x.contains(①)",
    "#x.equalsIgnoreCase(①)",
    "#x == ①",
    "#x.toLowerCase() == ①",
    "#x.toLowerCase().endsWith(①)",
    "#x matches ①",
    "#x matches 'a.*'",
    "#x matches '[ab]+'",
    "#x matches '(?i)ab?'",
    "#x matches '(?s).*b'",
    "#x.length() ~ 2",
    "#x.isEmpty()",
    "#x == #y",
    "#x.startsWith(#y)",
    "#x.startsWith(#y + ①)",
    "#x.endsWith(#y)",
    "#x.contains(#y)",
    "#x.equalsIgnoreCase(#y)",
];
const TIMES: &[&str] = &[
    "#x.plusDays(①).isAfter(T(java.time.Instant).now())",
    "#x.plusSeconds(①) ~ T(java.time.Instant).now()",
    "#x ~ T(java.time.Instant).now().minus(T(java.time.Duration).ofHours(①))",
    "#x.compareTo(T(java.time.Instant).now()) ~ 0",
    "#x.plusSeconds(①) ~ #y",
    "#y ~ T(java.time.Instant).now()",
    "T(java.time.Duration).between(#x, T(java.time.Instant).now()).toHours() ~ ①",
    "T(java.time.temporal.ChronoUnit).DAYS.between(#x, T(java.time.Instant).now()) ~ ①",
    "T(java.time.LocalDateTime).now().hour ~ ①",
    "T(java.time.LocalDateTime).now().plusHours(①).hour ~ ②",
    "T(java.time.LocalDate).now().dayOfWeek != 'FRIDAY'",
    "{'THURSDAY', 'SUNDAY'}.contains(T(java.time.LocalDate).now().dayOfWeek.name())",
    "T(java.time.LocalDate).now().dayOfMonth ~ ①",
    "T(java.time.LocalDate).now().plusMonths(①) ~ T(java.time.LocalDate).of(2030, 2, 28)",
    "T(java.time.LocalTime).now() ~ T(java.time.LocalTime).of(①, 0)",
    "T(java.time.LocalTime).now(T(java.time.ZoneId).of('+0①:00')).hour ~ ②",
    "#x.atZone('+0①:00').toLocalDate() ~ #y.toLocalDate()",
    "T(java.time.LocalDate).now().dayOfWeek.value ~ 3 + ①",
];
const LISTS: &[&str] = &[
    "#x.size() ~ ①",
    "#x.size() ~ #y.size()",
    "#x.isEmpty()",
    "#x.contains(①)",
    "#x.containsAny(#y)",
    "#y.containsAny(#x)",
    "#x.containsAll(#y)",
    "#x.containsAny({①, ②})",
    "#x.?[#this ~ ①].isEmpty()",
    "#x.?[#this > ①].size() ~ ②",
    "#x.?[#this > ① and #this != ②].empty",
    "#x.?[#y.contains(#this)].empty",
    "#x.^[#this ~ ①] != null",
    "#x.![#this + 1].contains(①)",
];

const HOUR: u64 = 3_600;
/// Thursday, 31 January 2030.
const MIDNIGHT: u64 = 1_896_048_000;

thread_local! {
    static NOW: Cell<SystemTime> = const { Cell::new(UNIX_EPOCH) };
}

pub fn clock() -> SystemTime {
    NOW.get()
}

#[derive(Clone, Debug)]
enum Datum {
    Json(Json),
    Time(SystemTime),
}

/// The arguments `x` and `y`, and the time.
#[derive(Debug)]
pub struct Data([Datum; 2], SystemTime);

impl Data {
    /// It sets this thread's [`clock`] too.
    pub fn given_to<'c>(&'c self, context: Context<'c>) -> Context<'c> {
        NOW.set(self.1);
        ["x", "y"].into_iter().zip(&self.0).fold(context, |all, (name, datum)| match datum {
            Datum::Json(it) => all.arg(name, it),
            Datum::Time(it) => all.arg(name, it),
        })
    }
}

impl Family {
    pub fn type_name(self) -> &'static str {
        ["integer", "text", "instant", "list<integer>"][self as usize]
    }

    pub fn clause(self, choices: &mut Choices, key: &str) -> String {
        let constants: &[&str] = match self {
            Self::Numbers => &["1", "2", "3", "-2", "0"],
            Self::Texts => &["'a'", "'ab'", "'b'", "'AB'"],
            Self::Times | Self::Lists => &["0", "1", "2", "3"],
        };
        let forms = [NUMBERS, TEXTS, TIMES, LISTS][self as usize];
        let parts =
            [("~", &["<", "<=", "==", ">", ">=", "!="][..]), ("①", constants), ("②", constants)];
        // A twin often has another form of the same family, to show what one implies of another.
        let mut clause = choices.pick(&format!("{key}g"), forms).to_owned();
        for (mark, all) in parts {
            if clause.contains(mark) {
                clause = clause.replace(mark, choices.pick(&format!("{key}{mark}"), all));
            }
        }
        clause
    }

    pub fn universe(self, is_typed: bool) -> Vec<Data> {
        let at = |seconds: u64| UNIX_EPOCH + Duration::from_secs(seconds);
        let (typed, others) = match self {
            Self::Numbers => (
                json!([-4, -2, -1, 0, 1, 2, 3, 4, 6, i64::MAX, i64::MIN]),
                json!([null, 0.5, 1.0, 2.5, "1"]),
            ),
            Self::Texts => (
                json!(["", "a", "A", "b", "ab", "AB", "aB", "ba", "aab", "abb", "a\nb", "é"]),
                json!([null, 1, ["a"], []]),
            ),
            Self::Times => (json!([]), json!([null, 1])),
            Self::Lists => (
                json!([[], [0], [1], [2], [3], [1, 1], [1, 2], [2, 3, 3], [0, 1, 2, 3]]),
                json!([null, [null], ["a", 1], [1.5], {"k": 1}, "a"]),
            ),
        };
        let all = [Some(typed), (!is_typed).then_some(others)].into_iter().flatten();
        let mut values =
            Vec::from_iter(all.flat_map(|it| it.as_array().unwrap().clone()).map(Datum::Json));
        let mut moments = vec![MIDNIGHT];
        if self == Self::Times {
            let ages = [0, 1, 2, HOUR - 1, HOUR, 2 * HOUR, 24 * HOUR, 49 * HOUR];
            values.extend(ages.map(|it| Datum::Time(at(MIDNIGHT - it))));
            values.push(Datum::Time(at(MIDNIGHT + HOUR)));
            moments.extend([25, 50, 75].map(|it| MIDNIGHT + it * HOUR));
            moments.push(MIDNIGHT - 2 * 24 * HOUR - 1);
        }
        let seconds = values.iter().step_by(if self == Self::Times { 4 } else { 1 });
        let pairs =
            values.iter().flat_map(|x| seconds.clone().map(move |y| [x.clone(), y.clone()]));
        pairs.flat_map(|pair| moments.iter().map(move |now| Data(pair.clone(), at(*now)))).collect()
    }
}
