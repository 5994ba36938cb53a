//! Questions about whole policies, and comparisons.

use serde_json::Value as Json;
use spelguard::__tooling::{Fixture, Simulator, route_as_json};
use spelguard::policy::Source;
use spelguard::policy::proof::Diff;
use wasm_bindgen::prelude::*;

use crate::engine::with_clock;
use crate::{Outcome, read, schema};

fn load(name: &str, policy: &str, schema_text: Option<String>) -> Outcome<Simulator> {
    Ok(Simulator::load(vec![Source::toml(name, policy)], schema(schema_text)?)?)
}

#[wasm_bindgen]
pub fn decide(policy: &str, request: &str, schema: Option<String>) -> Outcome {
    Ok(load("policy", policy, schema)?.decide(&read("the request", request)?, true).to_string())
}

#[wasm_bindgen]
pub fn routes(policy: &str, schema: String) -> Outcome {
    Ok(Json::from_iter(
        load("policy", policy, Some(schema))?.draft().routes().iter().map(route_as_json),
    )
    .to_string())
}

#[wasm_bindgen(js_name = comparePolicies)]
pub fn compare_policies(old: &str, new: &str, schema: Option<String>) -> Outcome {
    Ok(described(
        &load("old", old, schema.clone())?.draft().diff(load("new", new, schema)?.draft()),
    ))
}

#[wasm_bindgen(js_name = compareRules)]
pub fn compare_rules(old: &str, new: &str, context: &str) -> Outcome {
    Ok(described(&Diff::of_rules(
        with_clock(read::<Fixture>("the context", context)?.engine()),
        old,
        new,
    )?))
}

fn described(diff: &Diff) -> String {
    let mut json = diff.to_json();
    json.as_object_mut().and_then(|it| it.insert("text".into(), diff.to_string().into()));
    json.to_string()
}
