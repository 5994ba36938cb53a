//! `spelguard decide`

use std::path::PathBuf;

use serde_json::json;
use spelguard::Code;

use crate::input::Input;
use crate::policy;
use crate::report::Outcome;

#[derive(clap::Args)]
pub struct Arguments {
    /// TOML or .properties files, which together are one policy
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    #[command(flatten)]
    schema: policy::SchemaFile,
    /// Add to each refusal which clauses decided, and what they saw
    #[arg(long)]
    explain: bool,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let simulator = policy::load(&arguments.policies, arguments.schema.load()?)?;
    Input::open(None)?.answer_lines(|question| match question {
        Ok(question) => simulator.decide(&question, arguments.explain),
        Err(reason) => {
            let code = Code::InvalidInput.name();
            json!({"decision": "error", "rule": null, "at": null, "code": code, "reason": reason})
        }
    })
}
