//! Tries a rule on a context with stubs, whatever mistakes the rule has.

use serde_json::{Map, Value as Json};
use spelguard::__tooling::{Fixture, compile_unchecked};
use wasm_bindgen::prelude::*;

use crate::engine::{explanation, kept, sql, with_clock};
use crate::{Outcome, read};

/// Each part of the answer fails by itself.
#[wasm_bindgen]
pub fn inspect(
    rule: &str,
    context: &str,
    rows: Option<String>,
    columns: Option<String>,
    dialect: &str,
) -> Outcome {
    let data: Fixture = read("the context", context)?;
    let rule = compile_unchecked(&with_clock(data.engine()).build()?, rule)?;
    let value = rule.evaluate(&data.context()).and_then(|it| it.to_json());
    let is_condition = value.as_ref().map_or(true, Json::is_boolean);
    let mut parts = vec![("json", value.map(|it| it.to_string().into()).map_err(Into::into))];
    parts.extend(is_condition.then(|| ("explanation", Ok(explanation(&rule, &data)))));
    parts.extend(rows.map(|rows| {
        (
            "kept",
            read::<Vec<Json>>("the rows", &rows).and_then(|it| Ok(kept(&rule, &it, &data)?.into())),
        )
    }));
    parts.extend(columns.map(|columns| ("sql", sql(&rule, &columns, dialect, &data))));
    let tried = |outcome: Outcome<Json>| {
        Json::from_iter([outcome.map_or_else(|it| ("error", it.0), |it| ("ok", it))])
    };
    Ok(Json::from(Map::from_iter(parts.into_iter().map(|(name, it)| (name.into(), tried(it)))))
        .to_string())
}
