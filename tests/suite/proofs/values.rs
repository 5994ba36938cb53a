//! Holds each form that the prover follows to the evaluator, one value at a time.
//!
//! A clause pins the value down, so the prover cannot get by with another that happens to fit.

use std::collections::HashMap;

use spelguard::policy::proof::Diff;
use spelguard::{Authentication, Context, Engine, EngineBuilder, Expose, Value};

use crate::support::Unchecked;

#[derive(Clone, Expose)]
struct Item {
    a: i64,
    open: Option<bool>,
}

/// A value as a rule spells it, and a clause that is true of it, with `_` for its name.
type Sample = (&'static str, &'static str);

const NULL: Sample = ("null", "_ == null");
const TRUE: Sample = ("true", "_ == true");
const FALSE: Sample = ("false", "_ == false");
const ONE: Sample = ("1", "_ instanceof T(Long) and _ == 1");
const TWO: Sample = ("2", "_ instanceof T(Long) and _ == 2");
const FLOAT: Sample = ("1.0", "_ instanceof T(Double) and _ == 1");
const EMPTY: Sample = ("''", "_ instanceof T(String) and _ == ''");
const TEXT: Sample = ("'a'", "_ instanceof T(String) and _ == 'a'");
const OTHER_TEXT: Sample = ("'b'", "_ instanceof T(String) and _ > 'a' and _ < 'c'");
const SPELT_DAY: Sample = ("'2030-01-01'", "_ instanceof T(String)");
const DAY: Sample = (
    "T(java.time.LocalDate).of(2030, 1, 1)",
    "_ instanceof T(java.time.LocalDate) and _ == '2030-01-01'",
);
const LATER_DAY: Sample = (
    "T(java.time.LocalDate).of(2030, 1, 2)",
    "_ instanceof T(java.time.LocalDate) and _ > '2030-01-01'",
);
const LIST: Sample =
    ("{1, 'a'}", "_ instanceof T(java.util.List) and _.contains(1) and !_.contains(2)");
const OTHER_LIST: Sample = ("{2}", "_ instanceof T(java.util.List)");
const MAP: Sample = (
    "{a: 1, open: true}",
    "_ instanceof T(java.util.Map) and _['a'] == 1 and _['open'] == true and _['size'] == null",
);
const OTHER_MAP: Sample =
    ("{b: {a: 1}, open: 1}", "_ instanceof T(java.util.Map) and _['a'] == null and _['open'] == 1");
const OBJECT: Sample =
    ("#item", "!(_ instanceof T(java.util.Map)) and _['a'] == 1 and _['open'] == null");

fn engine() -> EngineBuilder {
    let ranks = HashMap::from([(1, true), (2, false)]);
    Engine::builder()
        .define("both(one, other)", "same(#one) and #other")
        .define("same(it)", "#it == #it")
        .allow(spelguard::Code::SelfComparison, "#it == #it")
        .define("first(one, other)", "#one")
        .function("isFirst", move |it: i64| ranks.get(&it).copied().ok_or("no rank"))
}

/// Whether the prover grants that some value which meets `pin` gives what the evaluator did.
fn is_foreseen(pin: &str, form: &str, answer: Option<bool>) -> bool {
    let [old, new] = match answer {
        Some(true) => [format!("!({form})"), format!("({form})")],
        Some(false) => [format!("({form})"), format!("!({form})")],
        None => [format!("(({form}) or !({form}))"), "true".into()],
    };
    // Where the form gives that answer, the new rule grants and the old does not.
    let rules = [old, new].map(|it| format!("{pin} and {it}"));
    let diff = Diff::of_rules(engine(), &rules[0], &rules[1]).unwrap();
    !diff.gains.is_empty() || diff.unknown.iter().any(|it| it.subject == "a gain")
}

/// Each line is a form, over `#x` and `#y`.
#[track_caller]
fn foresees(xs: &[Sample], ys: &[Sample], forms: &str) {
    let (built, caller) = (engine().build().unwrap(), Authentication::new("a"));
    let item = Item { a: 1, open: None };
    let empty = Context::new(&caller).arg("item", &item);
    #[cfg(feature = "uuid")]
    let empty = empty.arg("id", uuid::Uuid::from_u128(10));
    let mut missed = Vec::new();
    for (x, y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
        let spelt = [x, y].map(|it| built.compile_unchecked(it.0).unwrap());
        let values: [Value<'_>; 2] = spelt.each_ref().map(|it| it.evaluate(&empty).unwrap());
        let context = Context::new(&caller).arg("x", &values[0]).arg("y", &values[1]);
        let answer = |rule: &str| built.compile_unchecked(rule).unwrap().allows(&context).ok();
        let pin = format!("{} and {}", x.1.replace('_', "#x"), y.1.replace('_', "#y"));
        assert_eq!(answer(&pin), Some(true), "{pin}");
        for form in forms.trim().lines().map(str::trim) {
            if !is_foreseen(&pin, form, answer(form)) {
                missed.push(format!("{form} gives {:?} for {} and {}", answer(form), x.0, y.0));
            }
        }
    }
    assert!(missed.is_empty(), "{}", missed.join("\n"));
}

#[test]
fn choices() {
    foresees(
        &[NULL, TRUE, FALSE, ONE, EMPTY],
        &[NULL, TRUE, FALSE],
        "
        #x ? #y : !#y
        (#x ? #y : 1) == true
        #x ?: #y
        (#x ?: #y) == null
        #x ?: #y ?: true
        (#y ? #x : null) ?: #y
        (!#y ? null : #x) ?: (#y ? '' : #x) ?: false
        both(#x, #y)
        first(#y, !#x)
    ",
    );
}

#[test]
fn properties_keys_and_getters() {
    foresees(
        &[NULL, TEXT, DAY, LIST, MAP, OTHER_MAP, OBJECT],
        &[NULL],
        "
        #x.a == 1
        #x?.a == 1
        #x.a() == 1
        #x.getA() == 1
        #x.isOpen()
        #x.isOpen() == null
        #x.isOpen() == 1
        #x.isA() == 1
        #x['a'] == 1
        #x[a] == 1
        #x.size == 2
        #x.size() == 2 and #x['size'] == null
        #x.empty
        #x.year == 2030
        #x.name() == 'a'
        #x.b?.a == 1
        #x.b == #x
        #x?.equals(#y.a) == null
        #x.?[true].empty
    ",
    );
}

#[test]
fn membership() {
    foresees(
        &[NULL, TEXT, LIST, MAP],
        &[NULL, ONE, FLOAT, TWO, TEXT],
        "
        #x.contains(#y)
        #x.contains(#y) == #x.contains(1)
        {1, 'a'}.contains(#y)
        'abc'.contains(#y)
        #x.containsAll({#y, 1})
        #x.containsAny({#y, 2})
        #x.equals(#y)
    ",
    );
}

#[test]
fn values_of_every_kind_against_each_other() {
    let comparisons = "#x == #y\n#x.equals(#y)\n#x < #y";
    foresees(&[ONE, FLOAT], &[ONE, FLOAT, TWO, TEXT], comparisons);
    foresees(&[TEXT, OTHER_TEXT], &[TEXT, OTHER_TEXT], comparisons);
    foresees(&[LIST, MAP, OBJECT], &[LIST, OTHER_LIST, MAP, OTHER_MAP, OBJECT], comparisons);
    let days = [SPELT_DAY, DAY, LATER_DAY];
    foresees(&days, &days, &format!("{comparisons}\n#x.isBefore(#y)\n#x.isAfter(#y)"));
}

#[test]
fn comparisons_that_are_mistakes() {
    let forms = "
        #x != #y
        T(java.util.Objects).equals(#x, #y)
        {#x, 2}.contains(#y)
        {#x, null}.contains(#y)
        {#x}.containsAll({#y})
    ";
    let all = [NULL, TRUE, ONE, FLOAT, TEXT, LIST, OBJECT];
    foresees(&all, &all, forms);
    let lists = [OTHER_LIST, ("{null}", "_ instanceof T(java.util.List)")];
    foresees(&lists, &all, "#x.contains(#y)");
    let dates = [("{T(java.time.LocalDate).of(2030, 1, 1)}", "_.contains('2030-01-01')")];
    foresees(&dates, &[TEXT, SPELT_DAY], "#x.contains(#y)");
    let numbers = [("'10'", "_ > '0x' and _ < '1x'"), ("'9'", "_ == '9'"), ("'9.0'", "_ > '8x'")];
    foresees(&numbers, &numbers, "#x < #y\n#x < '5'");
    let days = [("T(java.time.DayOfWeek).FRIDAY", "_ == 'FRIDAY'"), TEXT];
    foresees(&days, &[NULL], "#x == T(java.time.DayOfWeek).MONDAY");
}

#[test]
fn optionals_and_user_names() {
    let forms = "
        #x.isPresent()
        #x?.isPresent() == true
        #x.get() == #y
        #x.orElseThrow() == 'a'
        #x.orElse(#y) == 1
        #x.orElse(#y).isPresent()
        #x.isEmpty()
        #x.username == 'a'
        #x.value == 1
    ";
    let present = ("{present: false}", "_ instanceof T(java.util.Map) and _['present'] == false");
    foresees(&[NULL, ONE, TEXT, LIST, MAP, present, OBJECT], &[NULL, ONE], forms);
}

#[test]
fn times_of_day_and_zones() {
    let times = [
        ("T(java.time.LocalTime).of(9, 0)", "_ instanceof T(java.time.LocalTime) and _ == '09:00'"),
        (
            "T(java.time.LocalTime).of(23, 30)",
            "_ instanceof T(java.time.LocalTime) and _ > '23:00'",
        ),
    ];
    let forms =
        "#x < #y\n#x.isBefore(#y)\n#x.plusHours(1) < #y\n#x.hour == 9\n#x.compareTo(#y) == 1";
    foresees(&times, &[times[0], times[1], DAY, NULL], forms);
    let late = (
        "T(java.time.Instant).parse('2030-01-30T23:30:00Z')",
        "_ == T(java.time.Instant).parse('2030-01-30T23:30:00Z')",
    );
    let forms = "
        #x.atZone(#y).hour == #x.hour
        #x.atZone(#y).toLocalDate() == #x.toLocalDate()
        #x.atZone(#y).toLocalTime() < '02:00'
        #x.atZone(#y).plusMonths(1) == #x.plusMonths(1)
        #x.atZone(#y).dayOfWeek.value == 4
        #x.toLocalTime() > '23:00'
    ";
    foresees(&[late], &[("'+02:00'", "_ == '+02:00'"), ("'Z'", "_ == 'Z'"), TEXT], forms);
    foresees(
        &[DAY],
        &[("T(java.time.LocalDate).of(2027, 1, 1)", "_ instanceof T(java.time.LocalDate)")],
        "#x.compareTo(#y) == 3",
    );
}

#[test]
fn calls() {
    let forms = "isFirst(#x) == isFirst(#y)\nisFirst(#x) == isFirst(1)";
    foresees(&[ONE, TWO, FLOAT], &[ONE, TWO], forms);
}

#[cfg(feature = "uuid")]
#[test]
fn a_uuid_and_its_spellings() {
    let ids = [
        ("#id", "_ instanceof T(java.util.UUID)"),
        ("'00000000-0000-0000-0000-00000000000A'", "_ instanceof T(String)"),
        ("'0000000000000000000000000000000a'", "_ == '0000000000000000000000000000000a'"),
    ];
    foresees(&ids, &ids, "#x == #y\n#x.equals(#y)");
}
