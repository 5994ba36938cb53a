//! Times of day, and time zones.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::json;
use spelguard::{Context, Engine};

use crate::support::check_lines;

/// At 23:30 on Saturday, 2 February 2030, in UTC.
fn engine() -> Engine {
    Engine::builder().clock(|| UNIX_EPOCH + Duration::from_secs(1_896_305_400)).build().unwrap()
}

#[test]
fn the_clock_is_read_in_a_zone() {
    check_lines(
        &engine(),
        &Context::default().arg("zone", "Asia/Tokyo").arg("wrong", "Asia/Tokio"),
        r#"
        T(java.time.LocalTime).now() => "23:30:00"
        T(java.time.LocalTime).now(T(java.time.ZoneId).of(#zone)) between {'08:00', '17:00'} => true
        T(java.time.LocalDate).now(T(java.time.ZoneId).of(#zone)).dayOfWeek.value => 7
        T(java.time.LocalDate).now(T(java.time.ZoneOffset).UTC).getDayOfWeek().getValue() => 6
        T(java.time.LocalDate).now().month.value => 2
        T(java.time.ZonedDateTime).now(#zone).plusMonths(1).toLocalDate() => "2030-03-03"
        T(java.time.Instant).now().atZone(#zone) == T(java.time.Instant).now() => true
        T(java.time.Instant).now().atZone('-05:00').hour => 18
        T(java.time.LocalDate).now().atTime(T(java.time.LocalTime).NOON) => "2030-02-02T12:00:00"
        T(java.time.LocalTime).of(23, 0).plusHours(2) => "01:00:00"
        T(java.time.LocalTime).now(T(java.time.ZoneId).of(#wrong)).hour => !no time zone
        T(java.time.LocalTime).now() < '9:00' => !write a time of day as in
        T(java.time.LocalTime).now() < T(java.time.Instant).now() => !cannot compare
        T(java.time.LocalTime).now().plusDays(1) => !no method `plusDays`
        T(java.time.LocalTime).of(24, 0) => !no such
        'MONDAY'.value => !value
    "#,
    );
}

#[test]
fn a_misspelt_zone_does_not_compile() {
    for rule in [
        "T(java.time.LocalTime).now(T(java.time.ZoneId).of('Europe/Berln')).hour > 8",
        "T(java.time.Instant).now().atZone('Europe/Berln').hour > 8",
    ] {
        assert!(engine().compile(rule).unwrap_err().to_string().contains("no time zone"), "{rule}");
        let right = engine().compile(&rule.replace("Berln", "Berlin")).unwrap();
        assert!(!right.allows(&Context::default()).unwrap());
    }
}

#[test]
fn business_hours_follow_summer_time() {
    let rule = "T(java.time.Instant).parse(#at).atZone(T(java.time.ZoneId).of(#tenant.zone)).toLocalTime() >= #tenant.opens";
    let (rule, tenant) =
        (engine().compile(rule).unwrap(), json!({"zone": "Europe/Berlin", "opens": "09:00"}));
    let is_open =
        |at: &str| rule.allows(&Context::default().arg("at", at).arg("tenant", &tenant)).unwrap();
    assert!(!is_open("2030-01-10T07:30:00Z") && is_open("2030-07-10T07:30:00Z"));
}

#[cfg(all(feature = "chrono", feature = "time", feature = "jiff"))]
#[test]
fn each_crate_has_a_time_of_day() {
    let engine = Engine::builder()
        .function("later", |it: jiff::civil::Time| it.wrapping_add(jiff::Span::new().hours(1)));
    let context = Context::default()
        .arg("a", chrono::NaiveTime::from_hms_opt(9, 30, 0).unwrap())
        .arg("b", time::Time::from_hms(9, 30, 0).unwrap())
        .arg("c", jiff::civil::time(9, 30, 0, 0));
    check_lines(
        &engine.build().unwrap(),
        &context,
        "#a == #b and #b == #c => true\nlater(#a) => \"10:30:00\"",
    );
}
