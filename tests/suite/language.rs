//! Spring's recorded answers.

use std::collections::HashMap;

use serde_json::Value as Json;
use spelguard::__tooling::Fixture;
use spelguard::{Code, Engine, ErrorKind};

use crate::support::Unchecked;
use crate::support::{data, evaluate, json_lines};

pub fn cases() -> Vec<Json> {
    let mut files: Vec<_> =
        data("language").read_dir().unwrap().map(|file| file.unwrap().path()).collect();
    files.sort();
    files.iter().flat_map(|file| json_lines(file)).collect()
}

pub fn contexts() -> HashMap<String, (Engine, Fixture)> {
    let text = std::fs::read_to_string(data("contexts.json")).unwrap();
    let fixtures: HashMap<String, Fixture> = serde_json::from_str(&text).unwrap();
    fixtures
        .into_iter()
        .map(|(name, fixture)| (name, (fixture.engine().build().unwrap(), fixture)))
        .collect()
}

/// Where Spring answers a comparison that can only be a mistake, we may fail. The snapshot lists
/// those cases.
#[test]
fn every_case_gives_the_recorded_answer() {
    let (cases, contexts) = (cases(), contexts());
    assert_eq!(cases.len(), 3843);
    let (mut wrong, mut mistakes) = (Vec::new(), Vec::new());
    for case in &cases {
        let (engine, fixture) = &contexts[case["context"].as_str().unwrap()];
        let (text, context) = (case["expr"].as_str().unwrap(), fixture.context());
        let answer = evaluate(engine, text, &context);
        // Comparing the printed forms also compares the order of keys.
        let printed = |json: &Json| json.to_string();
        let is_right = match (&answer, case["error"].as_str()) {
            (Ok(value), None) => printed(value) == printed(&case["value"]),
            (Err(error), Some("syntax")) => error.kind() == ErrorKind::Syntax,
            (answer, expected) => answer.is_err() && expected.is_some(),
        };
        let verdict = engine.compile_unchecked(text).and_then(|rule| rule.allows(&context)).ok();
        let code = answer.as_ref().err().map(|it| it.code()).filter(|_| case["error"].is_null());
        if let (Some(code @ (Code::NeverEqual | Code::BothNull | Code::TextOrder)), None) =
            (code, verdict)
        {
            mistakes.push(format!("{code}: {text}"));
        } else if !is_right || verdict != case["value"].as_bool() {
            wrong.push(format!("{case}\n  gave {answer:?} and {verdict:?}"));
        }
    }
    assert!(wrong.is_empty(), "{} wrong:\n{}", wrong.len(), wrong.join("\n"));
    mistakes.sort();
    insta::assert_snapshot!("comparisons_that_are_mistakes", mistakes.join("\n"));
}
