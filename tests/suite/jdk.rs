//! Times and decimals give what the JDK gave.

use spelguard::{Context, Engine};

use crate::support::{data, evaluate, json_lines};

#[test]
fn each_recorded_case_agrees() {
    let (engine, cases) = (Engine::new(), json_lines(&data("jdk/cases.jsonl")));
    let wrong = Vec::from_iter(cases.iter().filter_map(|case| {
        let answer = evaluate(&engine, case["expr"].as_str().unwrap(), &Context::default());
        let answer = answer.map_err(|it| it.to_string());
        (answer.as_ref().ok() != case.get("value")).then(|| format!("{case} gave {answer:?}"))
    }));
    assert!(
        wrong.is_empty(),
        "{} differ:\n{}",
        wrong.len(),
        wrong[..wrong.len().min(20)].join("\n")
    );
    assert_eq!(cases.len(), 4_000);
}
