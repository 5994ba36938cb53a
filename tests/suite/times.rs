//! Instants, dates, local date-times and durations.

use std::time::Duration;

use serde_json::json;
use spelguard::{Context, Engine, Expose};

use crate::support::Unchecked;
use crate::support::check_lines;

fn engine() -> Engine {
    Engine::builder()
        .define("date(it)", "T(java.time.LocalDate).parse(#it)")
        .define("local(it)", "T(java.time.LocalDateTime).parse(#it)")
        .define("at(it)", "T(java.time.Instant).parse(#it)")
        .define("length(it)", "T(java.time.Duration).parse(#it)")
        .function("doubled", |length: Duration| length * 2)
        .build()
        .unwrap()
}

#[test]
fn they_compare_with_their_own_kind_and_its_text() {
    check_lines(
        &engine(),
        &Context::default(),
        r#"
        date('2030-01-31') < '2030-02-01' => true
        '2030-01-31T12:00' == local('2030-01-31 12:00:00.000') => true
        {'PT60M'}.contains(length('PT1H')) => true
        {'an hour'}.contains(length('PT1H')) => !cannot compare
        {date('2030-01-31'): 1}['2030-01-31'] => 1
        date('2030-01-31') between {'2030-01-01', '2030-01-31'} => true
        date('2030-01-31').isEqual('2030-01-31') => true
        date('2030-01-31').isEqual(null) => !cannot compare
        date('2030-01-31') != '2030-1-31' => !write a date as in
        date('2030-01-31') != local('2030-01-31T00:00') => !toLocalDate
        local('2030-01-31T12:00') != '2030-01-31T12:00:00Z' => !cannot compare
        at('1970-01-01T00:00:05Z') != length('PT5S') => !cannot compare
        at('1970-01-01T00:00:05Z').equals(length('PT5S')) => !cannot compare
        length('PT5S') != 5 => !cannot compare
        date('2030-01-31') instanceof T(java.time.LocalDate) => true
        date('2030-01-31') instanceof T(java.time.LocalDateTime) => false
        'due ' + date('2030-01-31') => "due 2030-01-31"
    "#,
    );
}

#[test]
fn the_calendar_is_javas() {
    check_lines(
        &engine(),
        &Context::default(),
        r#"
        date('2028-02-29').plusYears(1) => "2029-02-28"
        date('2030-03-31').minusMonths(1) => "2030-02-28"
        date('1970-01-01').plusDays(-1).toEpochDay() => -1
        date('2030-02-03').getDayOfWeek() == T(java.time.DayOfWeek).SUNDAY => true
        date('2030-02-03').dayOfWeek.name() => "SUNDAY"
        date('2030-02-03').month => "FEBRUARY"
        date('2030-02-03').getDayOfYear() => 34
        local('1969-12-31T23:59:59.5').toLocalDate() => "1969-12-31"
        local('2030-01-01T00:30').minusHours(1) => "2029-12-31T23:30:00"
        at('2030-01-01T00:00:00Z').minus(2, T(java.time.temporal.ChronoUnit).DAYS) => "2029-12-30T00:00:00Z"
        T(java.time.temporal.ChronoUnit).YEARS.between(date('2012-02-29'), '2030-02-28') => 17
        T(java.time.temporal.ChronoUnit).MONTHS.between(date('2030-03-15'), '2030-01-16') => -1
        T(java.time.temporal.ChronoUnit).DAYS.between(local('2030-01-01T12:00'), '2030-01-03T11:59') => 1
        T(java.time.Duration).between(at('2030-01-01T00:00:00Z'), '2030-01-01T00:05:59Z').toMinutes() => 5
        T(java.time.Duration).between(date('2030-01-01'), '2030-01-02') => !ChronoUnit
        date('2030-01-31').plusHours(24) => !no method `plusHours`
        date('2030-01-31').hour => !no property `hour`
        date('2030-01-31').plusDay(1) => !did you mean `plusDays`
        date('2030-01-31').plusDays(9223372036854775807L) => !out of range
        date('2030-01-31').minusYears(9223372036854775807L) => !out of range
        local('2030-06-30T23:59:60') => !not a date-time
        T(java.time.LocalDate).nwo() => !did you mean `now`
        false and T(java.time.LocalDate).parse('2030-02-30') == null => !not a date
    "#,
    );
}

#[test]
fn durations_read_and_print_as_javas() {
    let context =
        Context::default().arg("std", Duration::from_millis(1500)).arg("most", Duration::MAX);
    check_lines(
        &engine(),
        &context,
        r#"
        #std => "PT1.5S"
        #most > #std => !cannot use
        length('P2DT3H4M') => "PT51H4M"
        length('-PT-6H+3M') => "PT5H57M"
        length('PT-0.5S') => "PT-0.5S"
        length('PT-0.5S').seconds => -1
        length('pt0s').isZero() => true
        length('PT') => !not a duration
        length('P1M') => !not a duration
        length('P9223372036854775807D') => !not a duration
        #std.multipliedBy(4).plusMinutes(1).dividedBy(2).toMillis() => 33000
        #std.dividedBy(0) => !by zero
        doubled('PT1M') => "PT2M"
        doubled(#std.negated()) => !doubled
    "#,
    );
}

#[test]
fn an_applications_own_names_come_first() {
    #[derive(Expose)]
    struct Doc {
        year: i64,
        equal: bool,
        signum: i64,
    }
    let engine = Engine::builder().constants("java.time.DayOfWeek", [("SUNDAY", 7), ("NONE", 0)]);
    let (doc, map) = (Doc { year: 3, equal: true, signum: 4 }, json!({"hour": 5}));
    check_lines(
        &engine.build().unwrap(),
        &Context::default().arg("doc", &doc).arg("map", &map),
        r#"
        {#doc.getYear(), #doc.isEqual(), #doc.signum(), #map.getHour()} => [3, true, 4, 5]
        {T(java.time.DayOfWeek).SUNDAY, T(java.time.DayOfWeek).NONE} => [7, 0]
        T(java.time.DayOfWeek).MONDAY => "MONDAY"
    "#,
    );
}

#[cfg(all(feature = "chrono", feature = "jiff", feature = "time"))]
#[test]
fn each_crates_types_go_in_and_come_out() {
    macro_rules! check {
        ($($text:literal: $($type:ty = $value:expr),*;)*) => {$($(
            let value: $type = $value;
            let engine = Engine::builder().function("is", move |given: $type| given == value);
            let lines = format!("{{#it, is(#it), is('{0}')}} => [\"{0}\", true, true]", $text);
            check_lines(&engine.build().unwrap(), &Context::default().arg("it", &value), &lines);
        )*)*};
    }
    let eve = time::Date::from_calendar_date(1969, time::Month::December, 31).unwrap();
    check! {
        "1969-12-31":
            chrono::NaiveDate = "1969-12-31".parse().unwrap(),
            jiff::civil::Date = jiff::civil::date(1969, 12, 31),
            time::Date = eve;
        "1969-12-31T23:59:59.500":
            chrono::NaiveDateTime = "1969-12-31T23:59:59.5".parse().unwrap(),
            jiff::civil::DateTime = jiff::civil::date(1969, 12, 31).at(23, 59, 59, 500_000_000),
            time::PrimitiveDateTime = eve.with_hms_milli(23, 59, 59, 500).unwrap();
        "PT-1.25S":
            chrono::TimeDelta = chrono::TimeDelta::milliseconds(-1250),
            jiff::SignedDuration = jiff::SignedDuration::from_millis(-1250),
            time::Duration = time::Duration::milliseconds(-1250);
    }
}

#[test]
fn days_and_months_have_no_order() {
    for rule in [
        "date('2030-12-01').month <= T(java.time.Month).MARCH",
        "T(java.time.Month).MARCH > authentication.name",
        "'MARCH' > date('2030-12-01').month",
        "date('2030-12-06').dayOfWeek between {'FRIDAY', 'MONDAY'}",
        "date('2030-12-06').getDayOfWeek().compareTo('MONDAY') < 0",
        "'MONDAY'.compareTo(T(java.time.DayOfWeek).FRIDAY) > 0",
        "{date('2030-12-01')}.![month].?[#this < 'MARCH'].size() == 1",
        "T(java.time.temporal.ChronoUnit).DAYS < T(java.time.temporal.ChronoUnit).HOURS",
        "T(java.time.LocalDate).now().month < 'Z'",
    ] {
        let caller = spelguard::Authentication::new("A");
        let error = engine()
            .compile_unchecked(rule)
            .unwrap()
            .allows(&Context::new(&caller))
            .expect_err(rule);
        assert!(error.to_string().contains("`monthValue`"), "{rule}: {error}");
        let findings = engine().check(rule, &spelguard::Signature::new());
        assert!(findings.iter().any(|it| !it.is_warning()), "{rule}");
    }
    check_lines(
        &engine(),
        &Context::default(),
        r#"
        date('2030-12-01').month == 'DECEMBER' => true
        {'SATURDAY', 'SUNDAY'}.contains(date('2030-12-01').dayOfWeek) => true
        date('2030-12-01').month.name() < 'MARCH' => true
        "#,
    );
}
