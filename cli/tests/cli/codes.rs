//! The manual has an example of each code, and `check --json` gives it.

use serde_json::json;
use spelguard::Code;

use crate::support::{checked, file, run, words};

/// What the command says of an example, which is in blocks of a language and a text.
fn said(code: &str, blocks: &[(&str, &str)]) -> String {
    match blocks {
        [("console", line)] => run(&words(line.strip_prefix("$ spelguard ").unwrap()), "").stderr,
        [(kind, policy), schema @ ..] => {
            let policy = file(&format!("{code}.{kind}"), policy);
            let schema = schema.first().map(|it| file(&format!("{code}-schema.toml"), it.1));
            let command = if code == Code::FailedTest.name() { "test" } else { "check" };
            let schema = schema.iter().flat_map(|path| ["--schema", path]);
            run(&Vec::from_iter([command, &policy].into_iter().chain(schema)), "").stderr
        }
        [] => String::new(),
    }
}

#[test]
fn each_code_has_an_example_that_gives_it() {
    let (mut listed, mut wrong) = (Vec::new(), Vec::new());
    for section in include_str!("../../../docs/codes.md").split("\n### `").skip(1) {
        let (code, text) = section.split_once("`\n\n").unwrap();
        let blocks = text.split("```").skip(1).step_by(2).map(|it| it.split_once('\n').unwrap());
        let blocks = Vec::from_iter(blocks);
        listed.push(code);
        // These run as documentation tests.
        if let [("rust", program)] = blocks[..] {
            assert!(
                program.contains(&format!("Code::{:?})", Code::named(code).unwrap())),
                "{code}"
            );
            continue;
        }
        let is_warning = text.starts_with("Warning.") || code == Code::UnknownAttribute.name();
        let (start, end) = (if is_warning { "warning: " } else { "error: " }, format!("[{code}]"));
        let said = said(code, &blocks);
        if !said.lines().any(|line| line.starts_with(start) && line.ends_with(&end)) {
            wrong.push(format!("{code}:\n{said}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    let mut all = Code::NAMES.to_vec();
    all.sort_unstable();
    listed.sort_unstable();
    assert_eq!(listed, all);
}

#[test]
fn json_has_the_code_and_the_places() {
    let text = "[[url]]\npattern = '/**'\naccess = 'permitAll'\n\n[[url]]\npattern = '/é/**'\naccess = 'denyAll'";
    let path = file("hidden.toml", text);
    let mut found = checked(&[&path]);
    let words = found[0].as_object_mut().unwrap();
    assert!(["message", "help"].iter().all(|key| words.remove(*key).unwrap().is_string()));
    let label = json!({"message": "this decides first", "file": path, "line": 2, "column": 11, "end_line": 2, "end_column": 16});
    let expected = json!({"code": "hidden-rule", "severity": "error", "labels": [label], "fix": null,
        "file": path, "line": 6, "column": 11, "end_line": 6, "end_column": 18});
    assert_eq!(found, [expected]);
    assert_eq!(run(&["check", "--json", &path], "").status, Some(1));
    run(&["check", "--json", "docs/sample/policy.toml"], "")
        .prints("{\n  \"diagnostics\": []\n}\n");
}

#[test]
fn a_fix_replaces_the_pattern() {
    let text = "[[method]]\npattern = 'Docs.delete.*'\npre_authorize = 'denyAll'";
    let fix = &checked(&[&file("fix.toml", text)])[0]["fix"];
    assert_eq!(
        json!([fix["text"], fix["column"], fix["end_column"]]),
        json!(["Docs.delete*", 12, 25])
    );
}

#[test]
fn broken_text_gives_all_its_independent_mistakes() {
    let text = r#"[definitions]
mine = "authentication.name =="
[[url]]
pattern = "/a
access = "denyAll"
[[url]]
pattern = "/b"
acess = "denyAll"
[[url]]
pattern = "/c/**"
access = "hasRoll('A') or isAnonymus() or !hasRole('BANED') or mine"
[[url]]
pattern = "/d/**"
access = "permitAll"
[[url]]
pattern = "/d/e"
access = "denyAll"
"#;
    let found = checked(&[&file("broken.toml", text)]);
    let found = Vec::from_iter(
        found.iter().map(|it| format!("{} {}", it["line"], it["code"].as_str().unwrap())),
    );
    let expected = [
        "2 syntax",
        "4 syntax",
        "8 syntax",
        "11 unknown-function",
        "11 unknown-function",
        "11 undeclared-role",
        "16 hidden-rule",
    ];
    assert_eq!(found, expected);
    assert_eq!(checked(&["absent.toml"])[0]["code"], "unreadable-file");
}

#[test]
fn the_attributes_in_a_schema_are_checked() {
    let found = checked(&[
        "tests/data/stored/3/policy.toml",
        "--schema",
        "tests/data/stored/3/schema.toml",
    ]);
    assert!(found.is_empty(), "{found:?}");
    let text = include_str!("../../../tests/data/stored/3/schema.toml");
    for (was, is, code) in [
        ("#status != 'Cancelled'", "#status != 'Canceled'", "unknown-variant"),
        ("allow = { pre_authorize = [\"always-true\"] }", "", "always-true"),
        ("roles = [\"SUSPENDED\"]", "", "undeclared-role"),
        ("\"GET /notes/count\" = [\"unguarded-handler\"]", "", "unguarded-handler"),
    ] {
        let schema = file("attributes-schema.toml", text.replace(was, is));
        let found = checked(&["tests/data/stored/3/policy.toml", "--schema", &schema]);
        assert!(matches!(&found[..], [only] if only["code"] == code), "{code}: {found:?}");
    }
}

#[test]
fn findings_change_only_the_status_of_check_and_test() {
    let path = file("examined.properties", "/**/edit = ROLE_ADMIN\n/home/** = ROLE_USER");
    let request = json!({"url": {"path": "/home/edit"}, "context": {"authentication": {"authorities": ["ROLE_USER"]}}});
    for (args, status) in [
        (&["check", &path][..], 1),
        (&["test", &path], 1),
        (&["decide", &path], 0),
        (&["prove", &path], 0),
        (&["diff", &path, &path], 0),
        (&["who-can", &path, "--url", "/home/edit"], 0),
    ] {
        let run = run(args, request.to_string());
        assert!(
            run.status == Some(status) && run.stderr.contains("[ambiguous-overlap]"),
            "{run:?}"
        );
        assert_eq!(run.stdout.contains("\"granted\""), args[0] == "decide");
    }
    run(&["eval", "!hasRole('BANED')", "--user", "bob"], "").stops(
        0,
        "true\n",
        "[undeclared-role]",
    );
}

#[test]
fn an_empty_policy_fails_its_tests() {
    for text in ["", "# Rules\n", "version = 1"] {
        run(&["test", &file("nothing.toml", text)], "").stops(
            1,
            "0 passed, 0 failed\n",
            "[empty-file]",
        );
    }
}

#[test]
fn the_errors_of_a_batch_and_of_decide_have_codes() {
    let answer = run(
        &["eval", "--batch"],
        json!({"expr": "#a == #b", "context": {"args": {"a": null, "b": null}}}).to_string(),
    );
    assert!(answer.stdout.contains(r#""code":"both-null""#), "{answer:?}");
    let path = file("coded.toml", "[[method]]\npattern = 'A.b'\npre_authorize = \"#a != 'x'\"");
    let answer = run(
        &["decide", &path],
        json!({"method": "A.b", "context": {"args": {"a": {}}}}).to_string(),
    );
    assert!(answer.stdout.contains(r#""code":"never-equal""#), "{answer:?}");
}
