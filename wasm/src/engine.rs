//! Engines and rules whose services are JavaScript functions.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use serde::Deserialize;
use serde_json::Value as Json;
use spelguard::__tooling::{Fixture, without_blobs};
use spelguard::policy::Source;
use spelguard::sql::{Columns, Dialect};
use spelguard::{
    BoxError, EngineBuilder, Expose, Level, PermissionEvaluator, PermissionRequest, Rest, Schema,
    Value,
};
use wasm_bindgen::prelude::*;

use crate::{Failure, Outcome, read, units};

#[wasm_bindgen(raw_module = "./host.js")]
extern "C" {
    /// Gives `{"returns": …}` or `{"throws": "…"}`.
    #[wasm_bindgen(js_name = callHost)]
    fn call_host(name: &str, arguments: &str) -> String;
}

#[wasm_bindgen]
extern "C" {
    #[wasm_bindgen(js_namespace = Date)]
    fn now() -> f64;
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Answer {
    Returns(Json),
    Throws(String),
}

fn ask<'v>(name: &str, arguments: impl Iterator<Item = &'v Value<'v>>) -> Result<Json, BoxError> {
    let arguments = arguments.map(Value::to_json).collect::<Result<Json, _>>()?;
    match serde_json::from_str(&call_host(name, &arguments.to_string()))? {
        Answer::Returns(value) => Ok(value),
        Answer::Throws(message) => Err(message.into()),
    }
}

struct Permissions;

impl PermissionEvaluator for Permissions {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        let caller = request.caller().to_value();
        let answer = ask(
            "hasPermission",
            [&caller].into_iter().chain(spelguard::__tooling::permission_arguments(request)),
        )?;
        Ok(answer.as_bool().ok_or("`hasPermission` must return true or false")?)
    }
}

pub fn with_clock(builder: EngineBuilder) -> EngineBuilder {
    builder.clock(|| SystemTime::UNIX_EPOCH + Duration::from_millis(now() as u64))
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct Settings {
    role_hierarchy: Option<Vec<String>>,
    role_prefix: Option<String>,
    roles: Option<Vec<String>>,
    authorities: Option<Vec<String>>,
    types: BTreeMap<String, BTreeMap<String, Json>>,
    definitions: BTreeMap<String, String>,
}

#[wasm_bindgen]
pub struct Engine(spelguard::Engine);

#[wasm_bindgen]
impl Engine {
    /// `calls` are named `@service.method`, `function` or `hasPermission`.
    #[wasm_bindgen(constructor)]
    pub fn new(settings: &str, calls: Vec<String>) -> Outcome<Self> {
        let settings: Settings = read("the options", settings)?;
        let schema = settings.roles.into_iter().fold(Schema::new(), Schema::roles);
        let schema = settings.authorities.into_iter().fold(schema, Schema::authorities);
        let mut builder = with_clock(spelguard::Engine::builder()).schema(schema);
        builder =
            settings.role_prefix.into_iter().fold(builder, |it, prefix| it.role_prefix(prefix));
        builder = settings
            .role_hierarchy
            .into_iter()
            .fold(builder, |it, lines| it.role_hierarchy(&lines.join("\n")));
        builder =
            settings.types.into_iter().fold(builder, |it, (name, all)| it.constants(&name, all));
        builder = settings
            .definitions
            .into_iter()
            .fold(builder, |it, (name, rule)| it.define(name, rule));
        for name in calls {
            let own = name.clone();
            let body = move |arguments: Rest<Value<'_>>| ask(&own, arguments.iter());
            builder = match name.strip_prefix('@').and_then(|it| it.rsplit_once('.')) {
                Some((service, method)) => builder.service_method(service, method, body),
                None if name == "hasPermission" => builder.permission_evaluator(Permissions),
                None => builder.function(&name, body),
            };
        }
        Ok(Self(builder.build()?))
    }

    pub fn compile(&self, text: &str) -> Outcome<Rule> {
        Ok(Rule(self.0.compile(text)?))
    }
}

#[wasm_bindgen]
pub struct Rule(spelguard::Rule);

/// To ignore a setting could grant what its author meant to refuse.
fn data(text: &str) -> Outcome<Fixture> {
    let data: Fixture = read("the context", text)?;
    // In a sample that is a shorthand. Here it is most likely a user who was not found.
    if data
        .authentication
        .as_ref()
        .is_some_and(|it| it.name().is_empty() && it.level() != Level::Anonymous)
    {
        return Err(Failure::of_input("a caller needs a `name`, or `level: \"anonymous\"`".into()));
    }
    match data.role_hierarchy.is_none() && data.role_prefix.is_none() && data.types.is_empty() && data.stubs.is_empty() {
        true => Ok(data),
        false => Err(Failure::of_input("the hierarchy, the prefix, constants and services belong in the engine's options, not in a context".into())),
    }
}

#[wasm_bindgen]
impl Rule {
    pub fn allows(&self, context: &str) -> Outcome<bool> {
        Ok(self.0.allows(&data(context)?.context())?)
    }

    pub fn evaluate(&self, context: &str) -> Outcome {
        Ok(self.0.evaluate(&data(context)?.context())?.to_json()?.to_string())
    }

    pub fn explain(&self, context: &str) -> Outcome {
        Ok(explanation(&self.0, &data(context)?).to_string())
    }

    pub fn kept(&self, rows: &str, context: &str) -> Outcome<Vec<usize>> {
        kept(&self.0, &read::<Vec<Json>>("the rows", rows)?, &data(context)?)
    }

    pub fn sql(&self, columns: &str, dialect: &str, context: &str) -> Outcome {
        Ok(sql(&self.0, columns, dialect, &data(context)?)?.to_string())
    }
}

pub fn explanation(rule: &spelguard::Rule, data: &Fixture) -> Json {
    let mut json = rule.explain(&data.context()).with_values().to_json();
    let clauses = json.get_mut("clauses").and_then(Json::as_array_mut).into_iter().flatten();
    for (key, place) in clauses.filter_map(Json::as_object_mut).flatten() {
        if let ("start" | "end", Some(offset)) = (key.as_str(), place.as_u64()) {
            *place = units(rule.source(), offset as usize).into();
        }
    }
    json
}

/// The positions of the rows that pass.
pub fn kept(rule: &spelguard::Rule, rows: &[Json], data: &Fixture) -> Outcome<Vec<usize>> {
    let values = rows.iter().map(|it| Ok(data.version.read(it)?.unwrap_or(it.to_value())));
    let values = values.collect::<Outcome<Vec<_>>>()?;
    let mut kept = rule.filter(&data.context(), &values)?.into_iter().peekable();
    Ok((0..)
        .zip(&values)
        .filter(|(_, row)| kept.next_if(|it| std::ptr::eq(*it, *row)).is_some())
        .map(|it| it.0)
        .collect())
}

pub fn sql(rule: &spelguard::Rule, columns: &str, dialect: &str, data: &Fixture) -> Outcome<Json> {
    let dialect = match dialect {
        "sqlite" => Dialect::Sqlite,
        "postgres" => Dialect::Postgres,
        "mysql" => Dialect::MySql,
        other => {
            return Err(Failure::of_input(format!(
                "the dialect `{other}` is none of `sqlite`, `postgres` and `mysql`"
            )));
        }
    };
    let columns = without_blobs(Columns::load(Source::toml("columns", columns))?);
    let condition = rule.to_sql(&data.context(), &columns, dialect)?;
    Ok(serde_json::json!({"sql": condition.sql(), "params": Vec::from_iter(condition.params())}))
}
