//! Records, replay, shadow policies and metrics.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a test fails by panicking")]

mod generated;
mod privacy;
mod replay;
mod shadow;
mod sinks;

use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures_util::FutureExt;
use serde_json::Value as Json;
use spelguard::__tooling::{Replay, Simulator};
use spelguard::policy::{Policy, Source, UrlRequest};
use spelguard::{Authentication, Context, EngineBuilder, Recorder, Schema};

#[derive(Clone, Default)]
struct Memory(Arc<Mutex<Vec<u8>>>);

impl Write for Memory {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct Log {
    recorder: Recorder,
    memory: Memory,
}

impl Log {
    fn new(options: impl FnOnce(Recorder) -> Recorder) -> Self {
        let memory = Memory::default();
        Self { recorder: options(Recorder::new(memory.clone())), memory }
    }

    fn policy(&self, engine: EngineBuilder, text: &str) -> Policy {
        Policy::load(engine.record(self.recorder.clone()), [Source::toml("policy", text)]).unwrap()
    }

    /// What was written since the last time.
    fn take(&self) -> String {
        assert!(self.recorder.flush(Duration::from_secs(60)));
        String::from_utf8(std::mem::take(&mut *self.memory.0.lock().unwrap())).unwrap()
    }

    fn records(&self) -> Vec<Json> {
        self.take().lines().map(|it| serde_json::from_str(it).unwrap()).collect()
    }
}

fn url_rule(pattern: &str, access: &str) -> String {
    format!("[[url]]\npattern = {pattern:?}\naccess = {access:?}\n")
}

fn method_rule(key: &str, rule: &str) -> String {
    format!("[[method]]\npattern = 'Docs.get'\n{key} = {rule:?}\n")
}

fn ann() -> Authentication {
    Authentication::new("ann").with_roles(["USER"])
}

fn get(policy: &Policy, caller: &Authentication, target: &str) -> bool {
    policy
        .check_url(&UrlRequest::new("GET", target), &Context::new(caller))
        .now_or_never()
        .unwrap()
        .is_ok()
}

fn replay_on(simulator: &Simulator, has_schema: bool, records: &str) -> Json {
    let mut replay = Replay::new(simulator, has_schema);
    records.lines().for_each(|line| replay.take(line.as_bytes()).unwrap());
    replay.finish().to_json()
}

fn replay(policy: &str, schema: Option<Schema>, records: &str) -> Json {
    let has_schema = schema.is_some();
    replay_on(
        &Simulator::load(vec![Source::toml("new", policy)], schema).unwrap(),
        has_schema,
        records,
    )
}

/// What became of the only record.
#[track_caller]
fn change(summary: &Json) -> &'static str {
    let counted = Vec::from_iter(
        ["same", "gains", "losses", "unknown"].into_iter().filter(|it| summary[it] != 0),
    );
    assert_eq!(counted.len(), 1, "{summary}");
    counted[0]
}
