//! `spelguard test`

use std::io::{self, Write};
use std::path::PathBuf;

use spelguard::__tooling::printable;

use crate::policy;
use crate::report::{Failure, Outcome};

#[derive(clap::Args)]
pub struct Arguments {
    /// TOML or .properties files, which together are one policy
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    #[command(flatten)]
    schema: policy::SchemaFile,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let report = policy::load(&arguments.policies, arguments.schema.load()?)?.test();
    policy::print(&report.failures);
    let mut output = io::stdout().lock();
    let written = (report.unreached.iter())
        .try_for_each(|rule| writeln!(output, "{}", printable(&rule.to_string())))
        .and_then(|()| {
            writeln!(output, "{} passed, {} failed", report.passed, report.failures.len())
        });
    // A closed pipe must not turn failed tests into success.
    if report.failures.is_empty() { Ok(written?) } else { Err(Failure::FoundFaults) }
}
