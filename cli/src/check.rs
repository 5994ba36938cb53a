//! `spelguard check`

use std::path::PathBuf;

use spelguard::__tooling::{is_unreadable, warnings_about};
use spelguard::policy::{Diagnostic, Source};

use crate::report::{self, Failure, Outcome, Report};
use crate::{context, policy};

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
    #[command(flatten)]
    schema: policy::SchemaFile,
    #[command(flatten)]
    context: context::Arguments,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let mut sources: Vec<_> = arguments.policies.iter().map(Source::file).collect();
    let (engine, mut warnings) = match (sources.is_empty(), arguments.schema.load()?) {
        (true, None) => (arguments.context.load()?.engine().build()?, Vec::new()),
        (is_bare, schema) => {
            sources.extend(is_bare.then(|| Source::toml("<expr>", "version = 1")));
            let loaded = policy::try_load(sources, schema).map_err(|error| {
                let is_unread = error.diagnostics().iter().any(is_unreadable);
                if is_unread { Failure::BadInput } else { Failure::FoundFaults }
            })?;
            let warnings = if is_bare { Vec::new() } else { loaded.policy().warnings() };
            (loaded.policy().engine().clone(), warnings)
        }
    };
    warnings.extend(arguments.expr.iter().flat_map(|rule| warnings_about(&engine, "<expr>", rule)));
    warnings.sort_by_key(Diagnostic::is_warning);
    policy::print(&warnings);
    if warnings.iter().any(|it| !it.is_warning()) {
        return Err(Failure::FoundFaults);
    }
    if let Some((rule, Err(error))) =
        arguments.expr.as_ref().map(|rule| (rule, engine.compile(rule)))
    {
        report::print(&Report::in_rule(&error, rule));
        return Err(Failure::FoundFaults);
    }
    if arguments.deny_warnings && !warnings.is_empty() { Err(Failure::FoundFaults) } else { Ok(()) }
}
