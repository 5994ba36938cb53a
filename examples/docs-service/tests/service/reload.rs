use std::path::Path;
use std::sync::mpsc::{self, TryRecvError};
use std::time::UNIX_EPOCH;
use std::{fs, thread};

use docs_service::Config;

use crate::client::{Reply, Server};

fn reload(server: &Server, policy: &str) -> Reply {
    fs::write(&server.policy, policy).unwrap();
    // A reload waits for a file that was just written to settle.
    let file = fs::File::options().write(true).open(&server.policy).unwrap();
    file.set_modified(UNIX_EPOCH).unwrap();
    server.send_as("root", "POST /admin/reload")
}

#[test]
fn only_an_admin_reloads() {
    let server = Server::start();
    assert_eq!(server.send("POST /admin/reload", &[], "").status, 401);
    assert_eq!(server.send_as("alice", "POST /admin/reload").status, 403);
    assert_eq!(server.send_as("root", "POST /admin/reload").status, 200);
}

#[test]
fn a_bad_policy_is_reported_and_leaves_the_old_one_in_force() {
    let server = Server::start();
    let good = fs::read_to_string(&server.policy).unwrap();
    for (bad, fault) in [
        (good.replace("hasRole", "hasRoll"), "hasRoll"),
        (good.split("[[invariant]]").next().unwrap().into(), "loses the invariant"),
        (good.replace(" and #tenant == principal.tenant", ""), "enters another tenant"),
        // No test tries this path.
        (
            good.replace("\"/logout\"]", "\"/logout\", \"/*/initech/docs\"]"),
            "nobody leaves their tenant",
        ),
    ] {
        let reply = reload(&server, &bad);
        assert_eq!(reply.status, 422);
        assert!(reply.body.contains(fault), "{}", reply.body);
        assert_eq!(server.send_as("alice", "GET /tenants/acme/docs").status, 200);
        assert_eq!(server.send_as("alice", "GET /tenants/globex/docs").status, 403);
    }
}

#[test]
fn a_policy_that_would_break_the_list_is_refused() {
    let server = Server::start();
    let good = fs::read_to_string(&server.policy).unwrap();
    let total = || server.send_as("alice", "GET /tenants/acme/docs").json()["total"].clone();
    let with = |clause: &str| good.replace("#doc.shared or", &format!("{clause} or"));
    for (bad, fault) in [
        (good.replace("mayRead", "maySee"), "unknown function"),
        (with("#doc.published"), "has no property `published`"),
        (with("hasRole('ADMIN') or #doc.title matches 'H.*'"), "no translation"),
        (with("#doc.title > 3"), "cannot compare"),
    ] {
        let reply = reload(&server, &bad);
        assert_eq!(reply.status, 422, "{fault}");
        assert!(reply.body.contains(fault), "{}", reply.body);
        assert_eq!(total(), 2);
    }
    assert_eq!(reload(&server, &with("#doc.shared or #doc.title.startsWith('Sal')")).status, 200);
    assert_eq!(total(), 3);
}

/// The URL rule admits root and one user, and the method rule root and the other. So alice or bob
/// reads a document only if one version admits the request and another checks the result.
fn version(admitted: &str, reader: &str) -> String {
    format!(
        r#"
        [definitions]
        "mayRead(doc)" = '#doc.shared'

        [[url]]
        pattern = "/**"
        allow = ["unguarded-handler"]
        access = "authentication.name == 'root' or authentication.name == '{admitted}'"

        [[method]]
        pattern = "Documents.read"
        post_authorize = "authentication.name == 'root' or authentication.name == '{reader}'"
        "#
    )
}

#[test]
fn a_request_sees_one_version_while_the_policy_is_reloaded() {
    // A reload may not lose the invariants of the usual policy, so it starts without them.
    let policy = Path::new(env!("CARGO_TARGET_TMPDIR")).join("first-version.toml");
    fs::write(&policy, version("alice", "alice")).unwrap();
    let server = &Server::start_with(Config { policy, ..Config::demo().unwrap() });
    assert_eq!(server.send_as("alice", "GET /docs/3").status, 200, "the mixture would show");
    assert_eq!(reload(server, &version("alice", "bob")).status, 200);

    thread::scope(|scope| {
        let reloader = scope.spawn(|| {
            for (admitted, reader) in [("bob", "alice"), ("alice", "bob")].repeat(100) {
                assert_eq!(reload(server, &version(admitted, reader)).status, 200);
                assert_eq!(server.send_as(admitted, "GET /me").status, 200);
                assert_eq!(server.send_as(reader, "GET /me").status, 403);
            }
        });
        // The sender's drop stops a client, also if the reloader panics.
        let _running = [("alice", 403), ("bob", 403), ("root", 200)].map(|(user, status)| {
            let (running, stop) = mpsc::channel::<()>();
            scope.spawn(move || {
                loop {
                    assert_eq!(server.send_as(user, "GET /docs/3").status, status, "{user}");
                    if stop.try_recv() == Err(TryRecvError::Disconnected) {
                        break;
                    }
                }
            });
            running
        });
        reloader.join().unwrap();
    });
}
