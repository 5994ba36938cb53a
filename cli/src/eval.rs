//! `spelguard eval`

use std::io::{self, Write};

use serde::Deserialize;
use serde_json::{Value as Json, json};
use spelguard::__private::Fixture;
use spelguard::{Error, ErrorKind};

use crate::context;
use crate::input::Input;
use crate::report::{self, Outcome, Report, message_with_causes};

#[derive(clap::Args)]
pub struct Arguments {
    /// The rule
    #[arg(required_unless_present = "batch", allow_hyphen_values = crate::rule_may_start_with_minus())]
    expr: Option<String>,
    /// Answer each {"expr", "context"} line of standard input with a {"value"} or {"error"} line
    #[arg(long, conflicts_with_all = ["expr", "context_source"])]
    batch: bool,
    #[command(flatten)]
    context: context::Arguments,
}

pub fn run(arguments: Arguments) -> Outcome {
    let Some(text) = arguments.expr else { return batch() };
    let fixture = arguments.context.load()?;
    let rule = context::compile(&fixture, &text)?;
    let value = rule.evaluate(&fixture.context()).and_then(|value| value.to_json());
    Ok(writeln!(io::stdout(), "{}", value.map_err(|error| Report::in_rule(&error, &text))?)?)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Question {
    expr: String,
    context: Option<Fixture>,
}

fn batch() -> Outcome {
    Input::open(None)?.answer_lines(|question: Result<Question, String>| {
        match question.map(evaluate) {
            Ok(Ok(value)) => json!({"value": value}),
            Ok(Err(error)) => json!({"error": describe(&error)}),
            Err(message) => {
                json!({"error": {"kind": ErrorKind::Input.to_string(), "message": message}})
            }
        }
    })
}

fn evaluate(question: Question) -> Result<Json, Error> {
    let fixture = question.context.unwrap_or_default();
    fixture.engine().build()?.compile(&question.expr)?.evaluate(&fixture.context())?.to_json()
}

pub fn describe(error: &Error) -> Json {
    let advice = report::advice(error).map(|advice| format!("; {advice}")).unwrap_or_default();
    json!({"kind": error.kind().to_string(), "message": message_with_causes(error) + &advice})
}
