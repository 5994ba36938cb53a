use serde_json::{Value, json};

use crate::support::{file, run, utf16};

fn policy(name: &str, access: &str) -> String {
    file(name, format!("[[url]]\npattern = '/docs/**'\naccess = {access:?}\n"))
}

/// With only the keys that a record must have.
fn record(name: &str, role: &str, decision: &str) -> String {
    let context =
        json!({"authentication": {"name": name, "roles": [role], "principal": {"level": 1}}});
    let request = json!({"url": {"path": "/docs/7"}, "context": context});
    format!(
        "{}\n",
        json!({"version": 1, "id": name, "time": "2030-01-31T12:00:00Z", "decision": decision, "request": request})
    )
}

fn records() -> String {
    [
        ("ann", "USER", "granted"),
        ("bob", "USER", "granted"),
        ("gil", "GUEST", "denied"),
        ("sue", "STAFF", "granted"),
    ]
    .map(|(name, role, decision)| record(name, role, decision))
    .concat()
}

fn counts(policy: &str, input: impl AsRef<[u8]>) -> [u64; 5] {
    let answer: Value =
        serde_json::from_str(&run(&["replay", policy, "--records", "-", "--json"], input).stdout)
            .unwrap();
    ["same", "gains", "losses", "unknown", "unreadable"].map(|it| answer[it].as_u64().unwrap())
}

#[test]
fn changes_are_grouped_and_become_tests() {
    let new = policy(
        "replay-new.toml",
        "hasRole('GUEST') or hasRole('STAFF') and principal.region == 'north'",
    );
    let expected = format!(
        "gain          1  `/docs/**` for ROLE_GUEST
                 gil, GET /docs/7: was denied, is granted (gil)
loss          2  `/docs/**` for ROLE_USER
                 ann, GET /docs/7: was granted, is denied (ann)
                 bob, GET /docs/7: was granted, is denied (bob)
unknown       1  no rule for ROLE_STAFF: the map has no key `region`
                 sue, GET /docs/7: was granted (sue)
{new}:2:11: `/docs/**`: `principal.region == 'north'` was never evaluated
0 same, 1 gains, 2 losses, 1 unknown
"
    );
    run(&["replay", &new, "--records", "-"], records()).prints(&expected);
    let tests = file(
        "replay-tests.toml",
        run(&["replay", &new, "--records", "-", "--as-tests"], records()).stdout,
    );
    assert!(run(&["test", &new, &tests], "").stdout.ends_with("3 passed, 0 failed\n"));
}

#[test]
fn the_gate_passes_only_records_that_are_all_the_same() {
    let same = policy("replay-same.toml", "hasAnyRole('USER', 'STAFF')");
    let status = |policy: &str, input: &str| {
        run(&["replay", policy, "--records", "-", "--deny-changes"], input).status
    };
    assert_eq!(status(&same, &records()), Some(0));
    for input in [
        String::new(),
        records() + "{\"version\": 1, \"id",
        record("ann", "USER", "denied"),
        records().replacen("\"version\":1", "\"version\":2", 1),
    ] {
        assert_eq!(status(&same, &input), Some(1), "{input}");
    }
    assert_eq!(status(&policy("replay-asks.toml", "@docs.isOpen()"), &records()), Some(1));
    assert_eq!(status(&same, "a\nb\n"), Some(2));
}

#[test]
fn a_cut_line_is_named_and_the_rest_counts() {
    let same = policy("replay-cut.toml", "hasAnyRole('USER', 'STAFF')");
    let cut = records() + "{\"version\": 1, \"id";
    assert_eq!(counts(&same, &cut), [4, 0, 0, 0, 1]);
    assert!(
        run(&["replay", &same, "--records", "-"], &cut)
            .stderr
            .contains(":5:1: this record is skipped: the line is cut short")
    );
    assert_eq!(counts(&same, utf16(&records().replace('\n', "\r\n\r\n"))), [4, 0, 0, 0, 0]);
}

#[test]
fn stored_records_still_replay() {
    let records =
        std::fs::read(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/data/stored/4/records.jsonl"))
            .unwrap();
    assert_eq!(counts("tests/data/stored/4/policy.toml", records), [5, 0, 0, 2, 0]);
}
