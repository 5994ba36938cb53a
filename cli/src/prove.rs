//! `spelguard prove`

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::{Value as Json, json};
use spelguard::policy::proof::Invariant;

use crate::report::{Failure, Outcome};
use crate::{findings, policy};

#[derive(clap::Args)]
pub struct Arguments {
    /// TOML or .properties files, which together are one policy
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    schema: policy::SchemaFile,
}

fn as_json(invariant: &Invariant) -> Json {
    json!({
        "name": invariant.name,
        "verdict": invariant.status.to_string(),
        "request": invariant.request,
        "reason": invariant.fault.as_ref().map(|it| it.message()),
    })
}

pub fn run(arguments: &Arguments) -> Outcome {
    let all = policy::load(&arguments.policies, arguments.schema.load()?)?.draft().prove();
    let faults = Vec::from_iter(all.iter().filter_map(|it| it.fault.clone()));
    let text = match (arguments.json, all.is_empty()) {
        (true, _) => {
            format!("{:#}\n", json!({ "invariants": Json::from_iter(all.iter().map(as_json)) }))
        }
        (_, true) => "the policy has no invariants\n".into(),
        _ => {
            findings::print(&faults);
            all.iter().map(|it| format!("{it}\n")).collect()
        }
    };
    // A closed pipe must not pass for a proof.
    let written = io::stdout().write_all(text.as_bytes());
    if faults.is_empty() { Ok(written?) } else { Err(Failure::FoundFaults) }
}
