//! `spelguard check`

use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::{Value as Json, json};
use spelguard::__tooling::{self, findings_in_condition};
use spelguard::policy::Source;
use spelguard::{Code, Diagnostic, Schema};

use crate::report::{Failure, Outcome};
use crate::{context, findings, policy};

#[derive(clap::Args)]
#[command(mut_arg("schema", |it| it.conflicts_with("context_source")))]
pub struct Arguments {
    /// TOML or .properties files, which together are one policy
    #[arg(
        value_name = "POLICY",
        required_unless_present = "expr",
        conflicts_with = "context_source"
    )]
    policies: Vec<PathBuf>,
    /// A rule to check, with the policy's definitions if there is one
    #[arg(long, allow_hyphen_values = crate::rule_may_start_with_minus())]
    expr: Option<String>,
    /// Exit with status 1 on warnings too
    #[arg(long)]
    deny_warnings: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    schema: policy::SchemaFile,
    #[command(flatten)]
    context: context::Arguments,
}

fn diagnostics(arguments: &Arguments, schema: Option<Schema>) -> Outcome<Vec<Diagnostic>> {
    let (sources, has_schema) =
        (Vec::from_iter(arguments.policies.iter().map(Source::file)), schema.is_some());
    let (engine, mut found) = match (sources.is_empty(), has_schema) {
        (true, false) => (Some(arguments.context.load()?.engine().build()?), Vec::new()),
        (true, true) => {
            let (engine, found) =
                __tooling::check(vec![Source::toml("<expr>", "version = 1")], schema);
            let found = if engine.is_some() { Vec::new() } else { found };
            (engine, found)
        }
        _ => __tooling::check(sources, schema),
    };
    if let Some((engine, rule)) = engine.zip(arguments.expr.as_ref()) {
        let mut own = findings_in_condition(&engine, rule);
        // Only a schema tells which services there are.
        own.retain(|it| has_schema || it.code() != Code::UnknownService);
        found.extend(findings::of_argument(own, rule));
    }
    Ok(found)
}

pub fn run(arguments: &Arguments) -> Outcome {
    let schema = arguments.schema.read();
    let is_schema_bad = schema.is_err();
    let found = match schema {
        Ok(schema) => diagnostics(arguments, schema)?,
        Err(error) => error.diagnostics().to_vec(),
    };
    let mut written = Ok(());
    if arguments.json {
        let all = Json::from_iter(found.iter().map(findings::to_json));
        written = writeln!(io::stdout(), "{:#}", json!({ "diagnostics": all }));
    } else {
        findings::print(&found);
    }
    // A closed pipe must not pass for a clean policy.
    if is_schema_bad || findings::is_unread(&found) {
        Err(Failure::BadInput)
    } else if findings::has_error(&found) || arguments.deny_warnings && !found.is_empty() {
        Err(Failure::FoundFaults)
    } else {
        Ok(written?)
    }
}
