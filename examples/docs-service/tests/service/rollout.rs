use std::io::{self, Write};
use std::sync::{Arc, Mutex};
use std::time::{Duration, UNIX_EPOCH};
use std::{fs, thread};

use docs_service::Config;
use serde_json::Value;
use spelguard::Recorder;

use crate::client::Server;

/// It stalls for as long as the test holds its lock.
struct Sink(Arc<Mutex<Vec<u8>>>);

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Each user's responses, while an admin reloads the policy.
fn load(server: &Server) -> Vec<Vec<(u16, String)>> {
    fs::File::options().write(true).open(&server.policy).unwrap().set_modified(UNIX_EPOCH).unwrap();
    let lines = [
        "GET /docs/1",
        "GET /docs/2",
        "GET /docs/4",
        "GET /tenants/acme/docs",
        "GET /me",
        "GET /a/../b",
        "DELETE /docs/99",
    ];
    // Together, these overflow the queue.
    let long = format!("GET /nowhere/{}", "x".repeat(60_000));
    thread::scope(|scope| {
        scope.spawn(|| {
            (0..3)
                .for_each(|_| assert_eq!(server.send_as("root", "POST /admin/reload").status, 200))
        });
        let users = ["alice", "bob", "carol", "nobody"].map(|user| {
            let lines = lines.iter().copied().chain([&*long; 4]).cycle().take(154);
            scope.spawn(move || {
                lines.map(|it| server.send_as(user, it)).map(|it| (it.status, it.body)).collect()
            })
        });
        users.map(|it| it.join().unwrap()).into()
    })
}

#[test]
fn a_shadow_and_a_stalled_sink_change_no_response() {
    let run = |is_stalled: bool, shadow| {
        let written = Arc::<Mutex<Vec<u8>>>::default();
        let stall = is_stalled.then(|| written.lock().unwrap());
        let recorder = Recorder::new(Sink(Arc::clone(&written))).with_values();
        let server = Server::start_with(Config {
            recorder: Some(recorder.clone()),
            shadow,
            ..Config::demo().unwrap()
        });
        let responses = load(&server);
        drop(stall);
        assert!(recorder.flush(Duration::from_secs(60)));
        let text = String::from_utf8(written.lock().unwrap().clone()).unwrap();
        let records =
            Vec::from_iter(text.lines().map(|it| serde_json::from_str::<Value>(it).unwrap()));
        assert_eq!(recorder.counts().written, records.len() as u64);
        (responses, recorder.counts(), records)
    };
    let candidate = concat!(env!("CARGO_TARGET_TMPDIR"), "/candidate.toml");
    let policy = fs::read_to_string(Config::demo().unwrap().policy).unwrap();
    fs::write(candidate, policy.replace("#doc.owner == authentication.name or", "")).unwrap();

    let plain = load(&Server::start());
    let (recorded, all, records) = run(false, None);
    assert_eq!(
        records.iter().filter(|it| it["request"]["url"].is_object()).count() as u64 + all.dropped,
        4 * 154 + 3
    );
    assert!(records.iter().all(|it| it["request_id"].is_string() && it["shadow"].is_null()));
    let (shadowed, some, records) = run(true, Some(candidate.into()));
    assert!(recorded == plain && shadowed == plain);
    assert!(
        some.dropped > 0 && some.written + some.dropped == all.written + all.dropped,
        "{some:?} of {all:?}"
    );
    let last = records.iter().rfind(|it| it["shadow"]["change"] == "loss").unwrap();
    assert!(last["rule"].as_str().unwrap().starts_with("Documents."), "{last}");
}
