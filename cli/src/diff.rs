//! `spelguard diff`

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use spelguard::__tooling::Simulator;
use spelguard::policy::Draft;
use spelguard::policy::proof::Diff;

use crate::report::{self, Failure, Outcome, Report};
use crate::{context, findings, policy};

#[derive(clap::Args)]
#[command(mut_arg("schema", |it| it.conflicts_with("context_source")))]
pub struct Arguments {
    /// The policy as it was; with --expr, the rule
    #[arg(allow_hyphen_values = crate::rule_may_start_with_minus())]
    old: String,
    /// The policy as it will be; with --expr, the rule
    #[arg(allow_hyphen_values = crate::rule_may_start_with_minus())]
    new: String,
    /// Compare two rules
    #[arg(long)]
    expr: bool,
    /// A further file of the old policy
    #[arg(long, value_name = "FILE", conflicts_with = "expr")]
    old_with: Vec<PathBuf>,
    /// A further file of the new policy
    #[arg(long, value_name = "FILE", conflicts_with = "expr")]
    new_with: Vec<PathBuf>,
    /// The schema as it was, where the code has changed too
    #[arg(long, value_name = "FILE", requires = "new_schema", conflicts_with_all = ["expr", "schema"])]
    old_schema: Option<PathBuf>,
    /// The schema as it will be
    #[arg(long, value_name = "FILE", requires = "old_schema")]
    new_schema: Option<PathBuf>,
    /// State that no rule outside these files uses their settings, and compare only them
    #[arg(long, conflicts_with = "expr")]
    policy_only: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print a summary for a pull request
    #[arg(long, conflicts_with_all = ["json", "as_tests"])]
    markdown: bool,
    /// Exit with status 1 unless it is proved that nobody gains access
    #[arg(long)]
    deny_new_access: bool,
    /// Print the examples as [[test]] tables for the new policy
    #[arg(long, conflicts_with_all = ["json", "expr"])]
    as_tests: bool,
    #[command(flatten)]
    schema: policy::SchemaFile,
    /// With --expr, a context file that gives the prefix, the hierarchy, constants and functions
    #[arg(long, id = "context_source", value_name = "FILE", requires = "expr")]
    context: Option<PathBuf>,
}

/// A file's name parses as a rule too, so this goes by the characters.
fn is_rule(text: &str) -> bool {
    let is_word = matches!(text, "permitAll" | "denyAll" | "true" | "false");
    let is_file =
        text.ends_with(".toml") || text.ends_with(".properties") || Path::new(text).exists();
    !is_file && (is_word || text.contains(['(', '#', '@', '=', '<', '>', ' ']))
}

fn compare(arguments: &Arguments) -> Outcome<Diff> {
    let schema = arguments.schema.load()?;
    if !arguments.expr {
        if let Some(rule) = [&arguments.old, &arguments.new].into_iter().find(|it| is_rule(it)) {
            return Err(Report {
                message: format!("there is no file `{rule}`"),
                advice: Some("to compare two rules, add `--expr`".into()),
                ..Report::default()
            }
            .into());
        }
        let load = |first: &String, more: &[PathBuf], own: Option<&Path>| {
            let schema = own.map(policy::schema).transpose()?.or(schema.clone());
            policy::load(&[&[first.into()], more].concat(), schema)
        };
        let old = load(&arguments.old, &arguments.old_with, arguments.old_schema.as_deref())?;
        let new = load(&arguments.new, &arguments.new_with, arguments.new_schema.as_deref())?;
        let diff = if arguments.policy_only { Draft::diff_policy_only } else { Draft::diff };
        return Ok(diff(old.draft(), new.draft()));
    }
    let engine = match &arguments.context {
        Some(path) => context::read(path)?.engine(),
        None => Simulator::engine_for(schema),
    };
    let built = engine.clone().build();
    for (rule, engine) in [&arguments.old, &arguments.new].into_iter().zip(built.iter().cycle()) {
        findings::print(&context::compile(engine, rule)?.1);
    }
    Ok(Diff::of_rules(engine, &arguments.old, &arguments.new)?)
}

pub fn run(arguments: &Arguments) -> Outcome {
    let diff = compare(arguments)?;
    let text = match (arguments.json, arguments.as_tests) {
        (true, _) => format!("{:#}\n", diff.to_json()),
        (_, true) => diff.to_tests(),
        _ if arguments.markdown => diff.to_markdown(),
        _ => diff.to_string(),
    };
    let unknown = diff.unknown.iter().map(|it| format!("unknown: {it}"));
    for message in unknown.chain(diff.notes.iter().cloned()).filter(|_| arguments.as_tests) {
        report::warn(message);
    }
    // A closed pipe must not pass the gate.
    let written = io::stdout().write_all(text.as_bytes());
    if arguments.deny_new_access && !diff.gives_no_new_access() {
        Err(Failure::FoundFaults)
    } else {
        Ok(written?)
    }
}
