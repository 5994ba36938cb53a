//! The manual's rules give the answers that it states.
//!
//! In a `spel` block each line is `rule → JSON` or `rule → error: part of the message`, and may end
//! with a remark that starts with `// Spring:`.

use serde_json::Value as Json;
use spelguard::__tooling::Fixture;
use spelguard_grammar::builtins::Method;

use crate::support::evaluate;

const LANGUAGE: &str = include_str!("../../docs/language.md");
const DIFFERENCES: &str = include_str!("../../docs/differences.md");
const CONTEXT: &str = include_str!("../../docs/sample/context.json");

fn check_examples(page: &str) {
    let fixture: Fixture = serde_json::from_str(CONTEXT).unwrap();
    let (engine, context) = (fixture.engine().build().unwrap(), fixture.context());
    let blocks = page.split("```spel").skip(1).map(|rest| rest.split_once("```").unwrap().0);
    let examples: Vec<&str> = blocks.flat_map(|block| block.trim().lines()).collect();
    assert!(!examples.is_empty());
    let arrows = page.lines().filter(|line| line.contains(" → ")).count();
    assert_eq!(examples.len(), arrows, "an example lacks its arrow, or is in no `spel` block");

    let mut wrong = Vec::new();
    for example in examples {
        let (rule, stated) = example.split_once(" → ").unwrap();
        let stated = stated.split("// Spring:").next().unwrap().trim();
        let answer = evaluate(&engine, rule, &context);
        let answer = answer.map(|value| value.to_string()).map_err(|error| error.to_string());
        let is_right = match stated.strip_prefix("error: ") {
            Some(part) => answer.as_ref().is_err_and(|message| message.contains(part)),
            None => answer == Ok(serde_json::from_str::<Json>(stated).unwrap().to_string()),
        };
        if !is_right {
            wrong.push(format!("{example}\n  gave {answer:?}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn the_language_reference_is_right() {
    check_examples(LANGUAGE);
}

#[test]
fn money_and_dates_are_right() {
    check_examples(include_str!("../../docs/money-and-dates.md"));
}

#[test]
fn the_differences_are_right() {
    check_examples(DIFFERENCES);
}

#[test]
fn the_language_reference_names_every_built_in_method() {
    let missing: Vec<_> = Method::NAMES
        .iter()
        .filter(|name| !spelguard::__tooling::BUILT_INS.contains(&format!("`{name}(")))
        .collect();
    assert!(missing.is_empty(), "{missing:?}");
}
