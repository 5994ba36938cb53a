//! The engine's clock is read lazily, and once.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, UNIX_EPOCH};

use spelguard::sql::{Column, Columns, Dialect, Param};
use spelguard::{Context, Engine, Rule};

/// A rule whose clock shows 1001 seconds, then 1002, and so on; and how often it has been read.
fn ticking(rule: &str) -> (Rule, impl Fn() -> u64) {
    let readings = Arc::new(AtomicU64::new(0));
    let counted = Arc::clone(&readings);
    let engine = Engine::builder()
        .clock(move || {
            UNIX_EPOCH + Duration::from_secs(1001 + counted.fetch_add(1, Ordering::SeqCst))
        })
        .function("same", |number: i64| number)
        .async_function("slow", |number: i64| async move { number })
        .define("second", "T(java.time.Instant).now().epochSecond")
        .define("called", "same(second)")
        .build();
    (engine.unwrap().compile(rule).unwrap(), move || readings.load(Ordering::SeqCst))
}

#[test]
fn it_is_not_read_until_a_rule_asks() {
    let (rule, readings) = ticking("#early or second > 0");
    assert!(rule.allows(&Context::default().arg("early", true)).unwrap());
    assert_eq!(readings(), 0);
}

#[tokio::test]
async fn each_decision_has_a_reading_of_its_own() {
    let context = Context::default();
    for text in [
        "second == second and {1, 2}.![#root.second] == {second, called}",
        "slow(second) == second",
    ] {
        let (rule, readings) = ticking(text);
        assert!(rule.allows_async(&context).await.unwrap());
        assert_eq!(rule.evaluate_async(&context).await.unwrap().as_bool(), Some(true));
        assert!(rule.explain_async(&context).await.outcome().unwrap());
        assert_eq!(readings(), 3, "{text}");
    }
}

#[tokio::test]
async fn a_refusal_is_explained_at_the_time_of_its_decision() {
    for text in ["same(1) == 1 and second > same(1001)", "slow(1) == 1 and second > slow(1001)"] {
        let (rule, readings) = ticking(text);
        let refusal = rule.require_async(&Context::default()).await.unwrap_err();
        let drawn = refusal.explanation().with_values().to_string();
        assert!(drawn.contains("1001") && !drawn.contains("1002"), "{drawn}");
        assert_eq!(readings(), 1);
    }
}

#[tokio::test]
async fn a_whole_filter_has_one_reading() {
    let context = Context::default();
    for length in [3, 200] {
        let items: Vec<i64> = (1000..1000 + length).collect();
        for text in [
            "filterObject >= second and filterObject <= second",
            "slow(filterObject) == slow(second) and filterObject == second",
        ] {
            let (rule, readings) = ticking(text);
            assert_eq!(rule.filter_async(&context, &items).await.unwrap(), [&1001]);
            assert_eq!(readings(), 1, "{text}");
        }
    }
    // Folding leaves a bare word in an index alone.
    let (rule, readings) = ticking("filterObject[called] == 1");
    let lists = vec![vec![1; 1002]; 3];
    assert_eq!(rule.filter_iter(&context, &lists).map(Result::unwrap).count(), 3);
    assert_eq!(readings(), 1);
}

#[test]
fn a_translation_has_one_reading() {
    let (rule, readings) = ticking("filterObject.a > second and filterObject.b < second");
    let columns = Columns::new().column("a", Column::integer()).column("b", Column::integer());
    let condition = rule.to_sql(&Context::default(), &columns, Dialect::Sqlite).unwrap();
    assert!(condition.params().eq([&Param::Integer(1001); 2]));
    assert_eq!(readings(), 1);
}

#[cfg(all(feature = "chrono", feature = "jiff", feature = "time"))]
#[test]
fn the_zone_gives_the_date_and_the_hour() {
    let late = || Engine::builder().clock(|| UNIX_EPOCH + Duration::from_secs(23 * 3600));
    let check = |builder: spelguard::EngineBuilder, lines| {
        crate::support::check_lines(&builder.build().unwrap(), &Context::default(), lines);
    };
    check(late(), r#"T(java.time.LocalDateTime).now() => "1970-01-01T23:00:00""#);
    for builder in [
        late().time_zone(chrono::FixedOffset::east_opt(7200).unwrap()),
        late().time_zone(jiff::tz::TimeZone::fixed(jiff::tz::offset(2))),
        late().time_zone(time::UtcOffset::from_hms(2, 0, 0).unwrap()),
    ] {
        check(
            builder,
            r#"
            T(java.time.LocalDate).now() => "1970-01-02"
            T(java.time.LocalDateTime).now().hour => 1
            T(java.time.Instant).now() => "1970-01-01T23:00:00Z"
            T(java.time.ZonedDateTime).now().dayOfWeek => "FRIDAY"
        "#,
        );
    }
}
