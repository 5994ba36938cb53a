//! `check`, `decide` and `test` on policies, and `completions`.

use serde_json::{Value as Json, json};

use crate::support::{file, run, utf16};

const POLICY: &str = "docs/sample/policy.toml";

fn answers(args: &[&str], input: impl AsRef<[u8]>) -> Vec<Json> {
    let run = run(args, input);
    assert_eq!((run.status, &*run.stderr), (Some(0), ""));
    run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn check_is_quiet_on_a_sound_policy() {
    run(&["check", POLICY, "--deny-warnings", "--expr", "owns(#doc)"], "").prints("");
}

#[test]
fn check_tells_faults_from_warnings_and_bad_input() {
    let bad = file("bad.toml", "[[url]]\npattern = '/'\naccess = '#id == 1'");
    run(&["check", POLICY, &bad], "").stops(1, "", "bad.toml:3:11");
    run(&["decide", &bad], "").fails("bad.toml:3:11");
    run(&["test", &bad], "").fails("bad.toml:3:11");
    let odd = file("odd.properties", "# spelguard: overlap = union\n/**=ROLE_A\n/a=ROLE_B");
    run(&["check", &odd], "").stops(0, "", "odd.properties:3:1");
    run(&["check", &odd, "--deny-warnings"], "").stops(1, "", "also opens");
    run(&["check", "absent.toml"], "").fails("absent.toml");
}

#[test]
fn decide_answers_every_line() {
    let root = json!({"authentication": {"name": "root", "authorities": ["ROLE_ADMIN"]}});
    let raised = json!({"authentication": {"name": "bob", "authorities": ["ROLE_X"]},
        "roleHierarchy": ["ROLE_X > ROLE_ADMIN"]});
    let url = |path, ip: Option<&str>, context: &Json| {
        json!({"url": {"method": "GET", "path": path, "ip": ip}, "context": context}).to_string()
    };
    let (lines, expected): (Vec<_>, Vec<_>) = [
        (url("/admin", Some("10.0.0.1"), &root), "granted"),
        (url("/admin", Some("192.0.2.1"), &root), "denied"),
        (url("/admin", Some("10.0.0.1"), &raised), "denied"),
        (url("/admin", None, &root), "error"),
        (url("/admin", Some("10.0.0.1"), &json!({})), "unauthenticated"),
        (url("/users/root/../bob", None, &root), "rejected"),
        ("{not json".into(), "error"),
        ("{}".into(), "error"),
        (url("/other", None, &root), "denied"),
    ]
    .into_iter()
    .unzip();
    let saved = lines.join("\r\n\r\n");
    for input in [lines.join("\n").into(), format!("\u{feff}{saved}").into(), utf16(&saved)] {
        let answers = answers(&["decide", POLICY], input);
        assert_eq!(
            answers.iter().map(|it| it["decision"].as_str().unwrap()).collect::<Vec<_>>(),
            expected
        );
        assert_eq!([&answers[0]["rule"], &answers[8]["rule"]], [&json!("/admin/**"), &Json::Null]);
        assert_eq!(answers[0]["at"], "docs/sample/policy.toml:8:11");
    }
}

#[test]
fn decide_filters_with_stubs_and_explains() {
    let policy = file(
        "filters.toml",
        "[host]\nfunctions = ['isOpen']\n[[method]]\npattern = 'A.b'\npre_authorize = 'isOpen()'\n\
         pre_filter = 'filterObject > 1'\npost_filter = '@docs.shows(filterObject)'",
    );
    let ask = |is_open: bool| {
        let stubs = json!([{"call": "isOpen", "returns": is_open},
            {"call": "@docs.shows", "args": [4], "returns": true},
            {"call": "@docs.shows", "returns": false}]);
        let line = json!({"method": "A.b", "context": {"authentication": {"name": "a"},
            "args": {"ids": [1, 2]}, "returnObject": [3, 4], "stubs": stubs}});
        answers(&["decide", &policy, "--explain"], line.to_string()).remove(0)
    };
    let (granted, denied) = (ask(true), ask(false));
    assert_eq!([&granted["args"], &granted["result"]], [&json!({"ids": [2]}), &json!([4])]);
    assert_eq!(denied["explanation"]["clauses"][0]["text"], "isOpen()");
    assert!(denied["decision"] == "denied" && denied.get("result").is_none());
}

#[test]
fn test_lists_unreached_rules_and_explains_failures() {
    let unreached = "docs/sample/policy.toml:8:11: no test reaches `/admin/**`";
    let (_, manual) = include_str!("../../../docs/command-line.md").split_once(unreached).unwrap();
    let (rest, _) = manual.split_once("```").unwrap();
    assert!(
        rest.contains("`owns(returnObject)` was never true\n")
            && rest.ends_with("2 passed, 0 failed\n")
    );
    run(&["test", POLICY], "").prints(&format!("{unreached}{rest}"));
    let more = file(
        "failing.toml",
        "[[test]]\nname = 'peek'\nurl = { path = '/users/bob' }\nexpect = 'granted'\n\
         context.authentication.name = 'eve'",
    );
    let failed = run(&["test", POLICY, &more], "");
    // The new test has shown the first clause to be false.
    let rest = rest
        .replacen(rest.lines().nth(1).unwrap(), "", 1)
        .replace("\n\n", "\n")
        .replace("0 failed", "1 failed");
    for part in ["failing.toml:2:8", "the decision is denied", "#name is \"bob\""] {
        failed.stops(1, &format!("{unreached}{rest}"), part);
    }
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = run(&["completions", shell], "");
        assert!(script.status == Some(0) && script.stdout.contains("deny-warnings"), "{shell}");
    }
    run(&["completions", "cmd"], "").fails("bash");
}

#[test]
fn near_toml_is_refused_with_its_cause() {
    let check = |name, text: &str| run(&["check", &file(name, text)], "");
    check("mac.toml", "version = 1\rrole_prefix = 'R_'\r").stops(1, "", "CR alone");
    check("fenced.toml", "```toml\nversion = 1\n```\n").stops(1, "", "Markdown fence");
}

#[test]
fn a_fault_has_its_place_whatever_its_line_is_like() {
    let check = |name, text: &str| run(&["check", &file(name, text)], "");
    check("mac.properties", "/a=ROLE_A\r\r/é=B").stops(0, "", "mac.properties:3:4");
    let long = check("long.properties", &format!("\n/a={}B", "ROLE_A,".repeat(10_000)));
    long.stops(0, "", "long.properties:2:70004: no voter");
    assert!(long.stderr.len() < 1_000);
}

#[test]
fn the_readme_shows_what_check_prints() {
    let stderr = run(&["check", "docs/sample/mistaken.toml"], "").stderr;
    assert!(stderr.contains("hasRoll") && include_str!("../../../README.md").contains(&stderr));
}
