use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use serde_json::Value as Json;
use spelguard::policy::{LivePolicy, Source};
use spelguard::{Engine, Refusal, from_policy, testing};

use crate::{Log, ann, get, method_rule, url_rule};

fn urls(access: &str) -> [Source; 1] {
    [Source::toml("policy", url_rule("/**", access))]
}

#[test]
fn a_shadow_outlasts_a_reload_and_is_promoted_as_it_was() {
    let (log, audited) = (Log::new(|it| it.sampling_grants(0.0)), Arc::new(AtomicU32::new(0)));
    let count = Arc::clone(&audited);
    let engine = Engine::builder()
        .record(log.recorder.clone())
        .audit(move |_| _ = count.fetch_add(1, Relaxed));
    let live = LivePolicy::load(engine, urls("hasRole('USER')")).unwrap();
    assert!(live.promote().is_err() && live.shadow(urls("hasRole(")).is_err());
    live.shadow(urls("request.path == '/a'")).unwrap();
    live.reload_from(urls("isAuthenticated()")).unwrap();
    assert!(get(&live.current(), &ann(), "/a") && get(&live.current(), &ann(), "/b"));
    let [record] = <[Json; 1]>::try_from(log.records()).unwrap();
    assert_eq!(
        [&record["decision"], &record["shadow"]["decision"], &record["request"]["url"]["path"]],
        ["granted", "denied", "/b"]
    );
    assert_eq!((audited.load(Relaxed), log.recorder.counts().sampled_out), (2, 1));

    live.promote().unwrap();
    assert!(!get(&live.current(), &ann(), "/b") && live.promote().is_err());
    let [promoted] = <[Json; 1]>::try_from(log.records()).unwrap();
    assert!(
        promoted["policy"] == record["shadow"]["policy"]
            && promoted["policy"] != record["policy"]
            && promoted["shadow"].is_null()
    );

    live.shadow(urls("denyAll")).unwrap();
    live.drop_shadow();
    assert!(get(&live.current(), &ann(), "/a") && log.records().is_empty());
    assert!(
        LivePolicy::load(Engine::builder(), urls("permitAll"))
            .unwrap()
            .shadow(urls("denyAll"))
            .is_err()
    );
}

#[test]
fn a_shadow_calls_a_service_only_if_it_is_allowed_to() {
    let (log, calls) = (Log::new(|it| it), Arc::new(AtomicU32::new(0)));
    let count = Arc::clone(&calls);
    let service = move |id: i64| {
        count.fetch_add(1, Relaxed);
        assert!(id != 3, "the service is broken");
        id == 1
    };
    let engine = Engine::builder().record(log.recorder.clone()).service_method("s", "ok", service);
    let live = LivePolicy::load(engine, urls("@s.ok(1)")).unwrap();
    for (live, rule, change, expected_calls) in [
        (&live, "!@s.ok(1)", "loss", 1),
        (&live, "@s.ok(2)", "unknown", 1),
        (&live.allowing_calls(), "!@s.ok(1)", "loss", 1),
        (&live.allowing_calls(), "@s.ok(2)", "loss", 2),
        (&live.allowing_calls(), "@s.ok(3)", "unknown", 2),
    ] {
        live.shadow(urls(rule)).unwrap();
        assert!(get(&live.current(), &ann(), "/"));
        assert_eq!(
            (log.records()[0]["shadow"]["change"].as_str(), calls.swap(0, Relaxed)),
            (Some(change), expected_calls),
            "{rule}"
        );
    }
}

#[test]
fn a_shadow_sees_an_argument_that_the_policy_in_force_does_not_read() {
    #[from_policy("Docs.get", args(id))]
    fn read(id: i64) -> Result<i64, Refusal> {
        Ok(id)
    }
    let (log, rules) =
        (Log::new(|it| it), |rule| [Source::toml("policy", method_rule("pre_authorize", rule))]);
    let live = LivePolicy::load(
        Engine::builder().record(log.recorder.clone()),
        rules("isAuthenticated()"),
    )
    .unwrap();
    live.shadow(rules("#id < 5")).unwrap();
    testing::user_of(live.current().engine(), "ann", &[]).run(|| read(1).and(read(7))).unwrap();
    assert_eq!(
        Vec::from_iter(log.records().iter().map(|it| it["shadow"]["change"].as_str())),
        [None, Some("loss")]
    );
}
