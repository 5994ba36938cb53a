//! `eval --batch`

use serde_json::{Value as Json, json};

use crate::support::run;

fn answers(input: &str) -> Vec<Json> {
    let run = run(&["eval", "--batch"], input);
    assert_eq!((run.status, &*run.stderr), (Some(0), ""));
    run.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_line_has_its_own_context() {
    let with = json!({"expr": "#n", "context": {"args": {"n": 1}}});
    let answers = answers(&format!("{with}\n{}\n", json!({"expr": "#n"})));
    assert_eq!(answers[0], json!({"value": 1}));
    assert_eq!(answers[1]["error"]["kind"], "eval");
}

#[test]
fn an_error_has_a_kind_and_ends_nothing() {
    let cases = [
        (json!({"expr": "1 +"}), "syntax"),
        (json!({"expr": "hasRoll('A')"}), "compile"),
        (json!({"expr": "null.a"}), "eval"),
        (json!({"expr": "'a' * 1000"}), "limit"),
        (json!({"expr": "1", "context": {"user": 1}}), "input"),
        (json!({"expr": "1", "context": {"roleHierarchy": ["A > A"]}}), "input"),
        (json!({"expr": " ".repeat(4 << 20)}), "input"),
        (json!({}), "input"),
        (json!(["1", null]), "input"),
    ];
    let answers = answers(&cases.iter().map(|(line, _)| format!("{line}\n")).collect::<String>());
    assert_eq!(answers.len(), cases.len());
    for (answer, (_, kind)) in answers.iter().zip(cases) {
        assert_eq!(answer["error"]["kind"], kind, "{answer}");
        assert!(answer["error"]["message"].is_string());
    }
}

#[test]
fn bad_json_has_its_line_and_column() {
    let answers = answers("\n{\"expr\": oops}\n{\"expr\": \"2\"}");
    assert!(answers[0]["error"]["message"].as_str().unwrap().starts_with("<stdin>:2:10: "));
    assert_eq!(answers[1], json!({"value": 2}));
}

#[test]
fn marks_crlf_and_blank_lines_get_no_answer() {
    let answers = answers("\u{feff}{\"expr\": \"1\"}\r\n\r\n \t\r\n{\"expr\": \"null\"}\r\n");
    assert_eq!(answers, [json!({"value": 1}), json!({"value": null})]);
}
