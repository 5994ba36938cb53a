//! `spelguard eval`

use std::io::{self, Write};

use serde::Deserialize;
use serde_json::{Value as Json, json};
use spelguard::__tooling::Fixture;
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
    /// Show which clauses decided and what they saw: on standard error or, with --batch, as
    /// "explanation"
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    context: context::Arguments,
}

pub fn run(arguments: Arguments) -> Outcome {
    let Some(text) = arguments.expr else { return batch(arguments.explain) };
    let fixture = arguments.context.load()?;
    let rule = context::compile(&fixture, &text)?;
    let value = rule.evaluate(&fixture.context()).and_then(|value| value.to_json());
    if arguments.explain && value.as_ref().map_or(true, Json::is_boolean) {
        // There is nowhere left to report that standard error is closed.
        let _ = writeln!(io::stderr(), "{}", rule.explain(&fixture.context()).with_values());
    }
    Ok(writeln!(io::stdout(), "{}", value.map_err(|error| Report::in_rule(&error, &text))?)?)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Question {
    expr: String,
    context: Option<Fixture>,
}

fn batch(explains: bool) -> Outcome {
    Input::open(None)?.answer_lines(|question: Result<Question, String>| match question {
        Ok(question) => {
            answer(question, explains).unwrap_or_else(|error| json!({"error": describe(&error)}))
        }
        Err(message) => {
            json!({"error": {"kind": ErrorKind::Input.to_string(), "message": message}})
        }
    })
}

fn answer(question: Question, explains: bool) -> Result<Json, Error> {
    let fixture = question.context.unwrap_or_default();
    let (rule, context) = (fixture.engine().build()?.compile(&question.expr)?, fixture.context());
    let outcome = match rule.evaluate(&context).and_then(|value| value.to_json()) {
        Ok(value) => ("value", value),
        Err(error) => ("error", describe(&error)),
    };
    let explanation =
        explains.then(|| ("explanation", rule.explain(&context).with_values().to_json()));
    Ok([outcome].into_iter().chain(explanation).collect())
}

pub fn describe(error: &Error) -> Json {
    let advice = report::advice(error).map(|advice| format!("; {advice}")).unwrap_or_default();
    json!({"kind": error.kind().to_string(), "message": message_with_causes(error) + &advice})
}
