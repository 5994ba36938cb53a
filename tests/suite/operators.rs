//! Operators and methods, on the values and forms that the recorded cases lack.

use std::collections::BTreeSet;
use std::time::{Duration, SystemTime};

use serde_json::{Value as Json, json};
use spelguard::{Authentication, Context, Engine, Error, ErrorKind, Expose, Limits, Value};

use crate::support::evaluate;

#[derive(Expose)]
struct Cat {
    id: i64,
}

#[derive(Expose)]
struct Dog {
    id: i64,
}

fn answer_within(limits: Limits, rule: &str) -> Result<Json, Error> {
    let (set, many) = (BTreeSet::from([1]), vec![1; 300]);
    let (map, long) = (json!({"a": 1, "b": [2, 3], "off": null}), "a".repeat(100_000));
    let longs = [long.clone()];
    let context = Context::default()
        .arg("set", &set)
        .arg("many", &many)
        .arg("map", &map)
        .arg("long", &long)
        .arg("longs", &longs)
        .arg("wide", u64::MAX)
        .arg("other", u64::MAX - 1)
        .arg("nan", f64::NAN)
        .arg("at", SystemTime::UNIX_EPOCH + Duration::from_secs(60))
        .arg("cat", Value::owned(Cat { id: 1 }))
        .arg("dog", Value::owned(Dog { id: 1 }));
    evaluate(&Engine::builder().limits(limits).build()?, rule, &context)
}

fn answer(rule: &str) -> Result<Json, Error> {
    answer_within(Limits::default(), rule)
}

#[test]
fn these_are_true() {
    for rule in [
        "#set instanceof T(java.util.Set) and !(#many instanceof T(java.util.Set))",
        "#set instanceof T(java.util.Collection) and !(#map instanceof T(java.util.Collection))",
        "#at instanceof T(java.time.Instant) and !('a' instanceof T(java.util.UUID))",
        "#at.isBefore('1970-01-01T00:01:01Z') and !#at.isBefore('1970-01-01T00:01:00Z')",
        "#at.getEpochSecond() == 60",
        "'ab'.startsWith('a') and !'ab'.startsWith('b')",
        "(-1) ^ 3 == -1 and (-1) ^ 4 == 1",
        "{1, 2, 1}.lastIndexOf(1) == 2",
        "#map.entrySet().![key] == {'a', 'b', 'off'}",
        "{a: 1, b: {2, 3}}.toString() == '{a=1, b=[2, 3]}'",
        "{a: 1} != {a: 2}",
        "{#wide}.contains(#wide) and !{#wide}.contains(#other) and {#wide} == {#wide}",
        "#many == #many",
        "#cat != #dog",
    ] {
        assert_eq!(answer(rule).map_err(|error| error.to_string()), Ok(json!(true)), "{rule}");
    }
}

#[test]
fn these_fail() {
    for (rule, words) in [
        ("0 ^ -1", "division by zero"),
        ("1e30.longValue()", "does not fit"),
        ("#wide.longValue()", "does not fit"),
        ("true.doubleValue()", "no method"),
        ("'a'.getAuthority()", "no method"),
        ("#map.isOff()", "no method"),
        ("#wide > 1.5", "cannot compare"),
        ("#nan != null", "finite"),
        ("#set.contains(#nan)", "finite"),
    ] {
        let error = answer(rule).expect_err(rule).to_string();
        assert!(error.contains(words), "{rule}: {error}");
    }
}

#[test]
fn reading_long_text_counts_as_work() {
    let mut limits = Limits::default();
    limits.steps = 10;
    for rule in [
        "#long == #long",
        "#longs.contains(#long)",
        "#long.length()",
        "#long matches 'a*'",
        "#long.split('b+')",
    ] {
        assert!(answer(rule).is_ok(), "{rule}");
        let error = answer_within(limits.clone(), rule).expect_err(rule);
        assert_eq!(error.kind(), ErrorKind::Limit, "{rule}");
    }
}

#[test]
fn a_wide_pattern_costs_more_for_each_byte() {
    let mut limits = Limits::default();
    limits.steps = 50_000;
    assert!(answer_within(limits.clone(), "#long matches 'a*'").is_ok());
    let error = answer_within(limits, "#long matches '(?:a{1,200})*'").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
}

#[test]
fn an_object_that_hides_fields_equals_no_other_for_sure() {
    struct Claim(bool);
    impl Expose for Claim {
        fn to_value(&self) -> Value<'_> {
            Value::object(self)
        }
        fn is_fully_exposed(&self) -> bool {
            self.0
        }
    }
    let claims = [Claim(true), Claim(false)];
    let context = Context::default().arg("claims", &claims);
    assert!(evaluate(&Engine::new(), "#claims[0] == #claims[1]", &context).is_err());
}

#[test]
fn a_map_that_is_too_deep_does_not_become_text() {
    let deep = (0..129).fold(json!(1), |inner, _| json!({ "a": inner }));
    let error = evaluate(&Engine::new(), "#p0.toString()", &Context::default().arg("deep", &deep));
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn the_root_is_a_value() {
    let bob = Authentication::new("bob");
    let context = Context::new(&bob).return_object(7);
    let result = evaluate(&Engine::new(), "{#root}.![#this.returnObject]", &context);
    assert_eq!(result.unwrap(), json!([7]));
}
