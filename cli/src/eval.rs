//! `spelguard eval`

use std::io::{self, Write};

use serde::Deserialize;
use serde_json::{Value as Json, json};
use spelguard::__tooling::{Fixture, compile_unchecked};
use spelguard::{Code, Error, ErrorKind};

use crate::input::Input;
use crate::report::{self, Outcome, Report, message_with_causes};
use crate::{context, findings};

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
    let (rule, mut found) = context::compile(&fixture.engine().build()?, &text)?;
    let value = rule.evaluate(&fixture.context()).and_then(|value| value.to_json());
    // A mistake that has just made the rule fail is reported once.
    found.retain(|it| {
        !value
            .as_ref()
            .is_err_and(|error| error.code() == it.code() || error.span() == it.error().span())
    });
    findings::print(&found);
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
            let (kind, code) = (ErrorKind::Input.to_string(), Code::InvalidInput.name());
            json!({"error": {"kind": kind, "code": code, "message": message}})
        }
    })
}

fn answer(question: Question, explains: bool) -> Result<Json, Error> {
    let fixture = question.context.unwrap_or_default();
    let (rule, context) =
        (compile_unchecked(&fixture.engine().build()?, &question.expr)?, fixture.context());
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
    let message = message_with_causes(error) + &advice;
    json!({"kind": error.kind().to_string(), "code": error.code().name(), "message": message})
}
