//! Shared by the tests.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde_json::Value as Json;
use spelguard::{Context, Engine, Error, Refusal, Rule};

pub fn data(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(path)
}

pub fn json_lines(path: &Path) -> Vec<Json> {
    let text = std::fs::read_to_string(path).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// For tests of the evaluator, whose rules the checker would often stop.
pub trait Unchecked {
    fn compile_unchecked(&self, rule: &str) -> Result<Rule, Error>;
}

impl Unchecked for Engine {
    fn compile_unchecked(&self, rule: &str) -> Result<Rule, Error> {
        spelguard::__tooling::compile_unchecked(self, rule)
    }
}

/// A TOML or `.properties` policy with this waiver beside each of its rules.
#[cfg(feature = "policy")]
pub fn waiving(codes: &[&str], policy: &str) -> String {
    let line = |line: &str| match line.trim() {
        "[[url]]" | "[[method]]" => format!("{line}\nallow = {codes:?}\n"),
        _ if policy.contains("[[") => format!("{line}\n"),
        _ => format!("# spelguard: allow {}\n{line}\n", codes.join(", ")),
    };
    policy.lines().map(line).collect()
}

#[cfg(all(feature = "basic", feature = "jwt"))]
pub fn messages(diagnostics: &[spelguard::Diagnostic]) -> Vec<&str> {
    diagnostics.iter().map(|it| it.message()).collect()
}

pub fn evaluate(engine: &Engine, rule: &str, context: &Context<'_>) -> Result<Json, Error> {
    engine.compile_unchecked(rule)?.evaluate(context)?.to_json()
}

/// What application code was asked, in order.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Vec<String>>>);

impl Log {
    pub fn push(&self, entry: impl ToString) {
        self.0.lock().unwrap().push(entry.to_string());
    }

    pub fn take(&self) -> Vec<String> {
        std::mem::take(&mut self.0.lock().unwrap())
    }
}

/// What the caller sees of a field.
pub fn seen<T: Clone>(field: &spelguard::Hidden<T>) -> T {
    field.redacted().unwrap().clone()
}

pub fn status<T>(result: Result<T, Refusal>) -> u16 {
    result.map_or_else(|refusal| refusal.status(), |_| 200)
}

/// Each line is `rule => JSON`, or `rule => !part of the error`.
#[track_caller]
pub fn check_lines(engine: &Engine, context: &Context<'_>, lines: &str) {
    let mut wrong = Vec::new();
    for (rule, stated) in lines.trim().lines().map(|line| line.trim().split_once(" => ").unwrap()) {
        let answer = evaluate(engine, rule, context).map_err(|error| error.to_string());
        let is_right = match stated.strip_prefix('!') {
            Some(part) => answer.as_ref().is_err_and(|message| message.contains(part)),
            None => answer == Ok(serde_json::from_str(stated).unwrap()),
        };
        wrong.extend((!is_right).then(|| format!("{rule} => {stated}, but gave {answer:?}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
