//! What recording and a shadow add to a request, and how fast records are replayed.

#![allow(clippy::unwrap_used, reason = "a benchmark fails by panicking")]

mod support;

use std::time::Duration;
use std::{env, fs, io};

use futures_util::FutureExt;
use spelguard::__tooling::{Replay, Simulator};
use spelguard::policy::{LivePolicy, Source, UrlRequest};
use spelguard::{Authentication, Context, Engine, EngineBuilder, Recorder};
use support::Race;

fn policy(role: &str) -> Vec<Source> {
    let rule = |at| {
        format!(
            "[[url]]\npattern = '/area{at}/{{tenant}}/**'\naccess = \"hasRole('{role}') and #tenant == principal.tenant\"\n"
        )
    };
    vec![Source::toml("policy", String::from_iter((0..100).map(rule)))]
}

fn main() {
    let principal = serde_json::json!({"tenant": "acme", "email": "alice@example.com"});
    let alice =
        &Authentication::new("alice").with_roles(["USER", "EDITOR"]).with_principal(principal);
    let load = |recorder: Option<Recorder>| {
        LivePolicy::load(
            recorder.into_iter().fold(Engine::builder(), EngineBuilder::record),
            policy("USER"),
        )
        .unwrap()
    };
    let decide = |live: &LivePolicy, path: &str| {
        live.current()
            .check_url(&UrlRequest::new("GET", path), &Context::new(alice))
            .now_or_never()
            .unwrap()
            .is_ok()
    };
    let (mut race, recorder) = (Race::default(), Recorder::new(io::sink()));
    let shadowed = load(Some(recorder.clone().sampling_grants(0.0)));
    shadowed.shadow(policy("EDITOR")).unwrap();
    for (name, live) in [
        ("off", load(None)),
        ("sampled out", load(Some(recorder.clone().sampling_grants(0.0)))),
        ("without values", load(Some(recorder.clone()))),
        ("with values", load(Some(recorder.clone().with_values()))),
        ("a shadow that agrees", shadowed),
    ] {
        race.add(name, 1, move || decide(&live, "/area42/acme/docs/7"));
    }
    race.run("A granted request");
    println!("  {:?}", recorder.counts());

    let path = env::temp_dir().join(format!("spelguard-{}.jsonl", std::process::id()));
    let recorder = Recorder::to_file(&path).unwrap().with_values();
    let live = load(Some(recorder.clone()));
    (0..1_000).for_each(|at| {
        _ = decide(
            &live,
            &format!("/area{}/{}/docs/{at}", at % 100, if at % 7 == 0 { "other" } else { "acme" }),
        )
    });
    recorder.flush(Duration::from_secs(60));
    let (records, mut race) = (&fs::read_to_string(&path).unwrap(), Race::default());
    fs::remove_file(path).unwrap();
    for (name, role) in [("all the same", "EDITOR"), ("most of them losses", "ADMIN")] {
        let simulator = &*Box::leak(Box::new(Simulator::load(policy(role), None).unwrap()));
        let mut replay = Replay::new(simulator, false);
        race.add(name, records.lines().count(), move || {
            records.lines().for_each(|it| replay.take(it.as_bytes()).unwrap())
        });
    }
    race.run("Replaying a record with values");
}
