use std::io::{self, Write};
use std::time::Duration;

use metrics_util::debugging::{DebugValue, DebuggingRecorder};
use spelguard::policy::{LivePolicy, Source};
use spelguard::{Authentication, BoxError, Context, Engine, Recorder};

use crate::{Log, Memory, ann, get, method_rule, url_rule};

/// It takes so many bytes, fails once, and then takes all.
struct Failing(Option<usize>, Memory);

impl Write for Failing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.take_if(|it| *it == 0).is_some() {
            return Err(io::ErrorKind::StorageFull.into());
        }
        let count = self.0.map_or(bytes.len(), |it| it.min(bytes.len()));
        self.0 = self.0.map(|it| it - count);
        self.1.write(&bytes[..count])
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn failing(bytes: usize, options: impl FnOnce(Recorder) -> Recorder) -> Log {
    let memory = Memory::default();
    Log { recorder: options(Recorder::new(Failing(Some(bytes), memory.clone()))), memory }
}

#[test]
fn a_sink_that_fails_changes_no_decision_and_spoils_one_line() {
    let log = failing(30, |it| it);
    let policy = log.policy(Engine::builder(), &url_rule("/**", "permitAll"));
    assert!(get(&policy, &ann(), "/"));
    let cut = log.take();
    assert!(get(&policy, &ann(), "/"));
    let (counts, text) = (log.recorder.counts(), cut + &log.take());
    assert_eq!(
        Vec::from_iter(
            text.lines().map(|it| serde_json::from_str::<serde_json::Value>(it).is_ok())
        ),
        [false, true]
    );
    assert_eq!((counts.dropped, log.recorder.counts().written), (1, 1));
}

#[test]
fn a_required_record_is_written_before_the_grant() {
    for rules in
        [method_rule("pre_authorize", "permitAll"), method_rule("post_filter", "filterObject > 0")]
    {
        let log = failing(0, |it| it.required().sampling_grants(0.0));
        let guard = log.policy(Engine::builder(), &rules).guard("Docs.get").unwrap();
        let call = || {
            guard.call().run_filtered::<_, BoxError>(&Context::new(&ann()), || Ok(vec![1])).is_ok()
        };
        assert_eq!([call(), call()], [false, true]);
        assert_eq!(log.recorder.counts().written, 1);
    }
    let policy =
        failing(0, Recorder::required).policy(Engine::builder(), &url_rule("/**", "permitAll"));
    assert_eq!([get(&policy, &ann(), "/"), get(&policy, &ann(), "/")], [false, true]);
}

#[test]
fn sampling_keeps_every_refusal() {
    let log = Log::new(|it| it.sampling_grants(0.25));
    let policy = log.policy(Engine::builder(), &url_rule("/a", "permitAll"));
    (0..2_000).for_each(|_| assert!(get(&policy, &ann(), "/a") && !get(&policy, &ann(), "/b")));
    let grants = log.records().len() - 2_000;
    assert!(
        (300..700).contains(&grants) && log.recorder.counts().sampled_out == 2_000 - grants as u64,
        "{grants}"
    );
}

#[test]
fn a_file_is_continued_after_a_line_that_was_cut() {
    let path = concat!(env!("CARGO_TARGET_TMPDIR"), "/records.jsonl");
    std::fs::write(path, "{\"vers").unwrap();
    let log = Log { recorder: Recorder::to_file(path).unwrap(), memory: Memory::default() };
    get(&log.policy(Engine::builder(), &url_rule("/**", "permitAll")), &ann(), "/");
    assert!(log.recorder.flush(Duration::from_secs(60)));
    assert!(std::fs::read_to_string(path).unwrap().starts_with("{\"vers\n{\"version\":1,"));
    assert!(
        Recorder::to_file("no/such/folder").unwrap_err().to_string().contains("no/such/folder")
    );
}

#[test]
fn metrics_hold_no_callers_text() {
    let recorder = DebuggingRecorder::new();
    metrics::with_local_recorder(&recorder, || {
        let rules = url_rule("/docs/{id}", "hasRole('USER')")
            + "[[method]]\npattern = '*.*'\npre_authorize = 'permitAll'";
        let live =
            LivePolicy::load(Engine::builder().metrics(), [Source::toml("policy", rules)]).unwrap();
        for (caller, target) in [
            (ann(), "/docs/1"),
            (ann(), "/docs/2"),
            (Authentication::new("eve"), "/docs/3"),
            (ann(), "/x"),
            (ann(), "//"),
        ] {
            get(&live.current(), &caller, target);
        }
        live.current().guard("Typed.byEve").unwrap().call().check(&Context::new(&ann())).unwrap();
        assert!(live.reload().is_ok() && live.reload_from([Source::toml("policy", "[")]).is_err());
        get(
            &failing(0, Recorder::required)
                .policy(Engine::builder(), &url_rule("/**", "permitAll")),
            &ann(),
            "/",
        );
    });
    let mut lines = Vec::from_iter(recorder.snapshotter().snapshot().into_vec().into_iter().map(
        |(key, _, _, value)| {
            let labels = Vec::from_iter(key.key().labels().map(|it| it.value())).join(" ");
            let count = match value {
                DebugValue::Counter(count) => count,
                DebugValue::Histogram(times) => times.len() as u64,
                DebugValue::Gauge(_) => 0,
            };
            format!("{} {labels}: {count}", key.key().name().trim_start_matches("spelguard_"))
        },
    ));
    lines.sort();
    let expected = [
        "decision_seconds firewall: 1",
        "decision_seconds pre_authorize: 1",
        "decision_seconds url: 4",
        "decisions_total firewall (none) rejected: 1",
        "decisions_total pre_authorize (guard) granted: 1",
        "decisions_total url (none) denied: 1",
        "decisions_total url /docs/{id} denied: 1",
        "decisions_total url /docs/{id} granted: 2",
        "records_dropped_total : 1",
        "reloads_total failed: 1",
        "reloads_total ok: 1",
    ];
    assert_eq!(lines, expected);
}

#[test]
fn a_property_that_only_the_record_reads_cannot_fail_the_call() {
    struct Fragile;
    impl spelguard::Expose for Fragile {
        fn to_value(&self) -> spelguard::Value<'_> {
            spelguard::Value::object(self)
        }

        fn property(&self, name: &str) -> Option<spelguard::Value<'_>> {
            assert_eq!(name, "ready");
            Some(true.into())
        }
    }
    for (log, grants) in [
        (Log::new(Recorder::with_values), true),
        (Log::new(|it| it.with_values().required()), false),
    ] {
        let engine = Engine::builder().record(log.recorder.clone()).build().unwrap();
        let guard = engine.guard("g").pre_authorize("#it.ready or #it.total > 0").build().unwrap();
        assert_eq!(guard.call().check(&Context::new(&ann()).arg("it", &Fragile)).is_ok(), grants);
        assert_eq!(log.recorder.counts().dropped, 1);
    }
}
