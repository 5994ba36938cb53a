//! `spelguard check`

use std::path::PathBuf;

use spelguard::__private::warnings_about;
use spelguard::policy::Diagnostic;

use crate::report::{self, Failure, Outcome, Report};
use crate::{context, policy};

#[derive(clap::Args)]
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
    context: context::Arguments,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let (engine, mut warnings) = match arguments.policies.as_slice() {
        [] => (arguments.context.load()?.engine().build()?, Vec::new()),
        paths => {
            let loaded = policy::try_load(paths).map_err(|error| {
                let is_unread = error.diagnostics().iter().any(Diagnostic::is_unreadable);
                if is_unread { Failure::BadInput } else { Failure::FoundFaults }
            })?;
            (loaded.policy().engine().clone(), loaded.policy().warnings())
        }
    };
    warnings.extend(arguments.expr.iter().flat_map(|rule| warnings_about(&engine, "<expr>", rule)));
    policy::print(&warnings);
    if let Some((rule, Err(error))) =
        arguments.expr.as_ref().map(|rule| (rule, engine.compile(rule)))
    {
        report::print(&Report::in_rule(&error, rule));
        return Err(Failure::FoundFaults);
    }
    if arguments.deny_warnings && !warnings.is_empty() { Err(Failure::FoundFaults) } else { Ok(()) }
}
