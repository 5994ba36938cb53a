//! Shared by the tests.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;
use spelguard::{Context, Engine, Error};

pub fn data(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(path)
}

pub fn json_lines(path: &Path) -> Vec<Json> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn evaluate(engine: &Engine, rule: &str, context: &Context<'_>) -> Result<Json, Error> {
    engine.compile(rule)?.evaluate(context)?.to_json()
}
