//! No rule that has a recorded value gets a false error.

use serde_json::Value as Json;
use spelguard::Schema;
use spelguard::policy::Source;

use crate::language::{cases, contexts};
use crate::support::data;

fn type_of(json: &Json) -> String {
    let any_of = |values: Vec<&Json>| match values.is_empty() {
        true => "any".to_owned(),
        false => Vec::from_iter(values.into_iter().map(type_of)).join(" | "),
    };
    match json {
        Json::Null => "any".into(),
        Json::Bool(_) => "boolean".into(),
        Json::Number(number) => if number.is_f64() { "float" } else { "integer" }.into(),
        Json::String(_) => "text".into(),
        Json::Array(items) => format!("list<{}>", any_of(items.iter().collect())),
        Json::Object(entries) => format!("map<text, {}>", any_of(entries.values().collect())),
    }
}

fn schema_of(context: &Json) -> Schema {
    let named =
        ["args", "variables"].into_iter().filter_map(|key| context[key].as_object()).flatten();
    let principal = match &context["authentication"]["principal"] {
        object @ Json::Object(_) => type_of(object),
        _ => "any".into(),
    };
    let mut text = format!("principal = '{principal}'\n[variables]\n");
    text.extend(named.map(|(name, value)| format!("'{name}' = '{}'\n", type_of(value))));
    Schema::load(Source::toml("schema", text)).unwrap()
}

/// With the types of its context, a rule may have a true error: a comparison that can never hold, or
/// a clause that would fail if it were reached. The snapshot lists them all.
#[test]
fn every_error_on_a_rule_with_a_value_is_true() {
    let json: Json =
        serde_json::from_slice(&std::fs::read(data("contexts.json")).unwrap()).unwrap();
    let (mut checked, mut wrong, cases) = (0, Vec::new(), cases());
    for (name, (_, fixture)) in contexts() {
        let typed = fixture.engine().schema(schema_of(&json[&name])).build().unwrap();
        for case in cases.iter().filter(|case| case["context"] == *name && case["error"].is_null())
        {
            checked += 1;
            let rule = case["expr"].as_str().unwrap();
            let Err(error) = typed.compile(rule) else { continue };
            wrong.push(format!(
                "{rule}\n    {}: {}",
                &rule[error.span().unwrap()],
                error.message()
            ));
        }
    }
    assert!(checked > 2_000);
    wrong.sort();
    insta::assert_snapshot!(wrong.join("\n"));
}

#[test]
fn without_types_only_the_rules_own_words_give_an_error() {
    let (contexts, mut refused) = (contexts(), Vec::new());
    let engines = contexts
        .iter()
        .map(|(name, (_, it))| (name, it.engine().schema(Schema::new()).build().unwrap()));
    let engines = std::collections::HashMap::<_, _>::from_iter(engines);
    for case in cases().iter().filter(|case| case["error"].is_null()) {
        let (rule, engine) = (
            case["expr"].as_str().unwrap(),
            &engines[&case["context"].as_str().unwrap().to_owned()],
        );
        refused.extend(
            engine
                .compile(rule)
                .err()
                .map(|error| format!("{}: {}", &rule[error.span().unwrap()], error.message())),
        );
    }
    insta::assert_snapshot!(refused.join("\n"));
}
