//! `spelguard test`

use std::io::{self, Write};
use std::path::PathBuf;

use spelguard::__tooling::printable;
use spelguard::Code;

use crate::report::{self, Failure, Outcome, Report};
use crate::{findings, policy};

#[derive(clap::Args)]
pub struct Arguments {
    /// TOML or .properties files, which together are one policy
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    #[command(flatten)]
    schema: policy::SchemaFile,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let loaded = policy::load(&arguments.policies, arguments.schema.load()?)?;
    let (report, mut is_sound) = (loaded.test(), !findings::has_error(loaded.findings()));
    findings::print(&report.failures);
    if is_sound && loaded.is_empty() {
        let message = "the policy has no rules and no tests".to_owned();
        report::print(&Report { code: Some(Code::EmptyFile), message, ..Report::default() });
        is_sound = false;
    }
    let mut output = io::stdout().lock();
    let written = (report.unreached.iter().map(ToString::to_string).chain(report.uncovered))
        .try_for_each(|line| writeln!(output, "{}", printable(&line)))
        .and_then(|()| {
            writeln!(output, "{} passed, {} failed", report.passed, report.failures.len())
        });
    // A closed pipe must not turn failed tests into success.
    if is_sound && report.failures.is_empty() { Ok(written?) } else { Err(Failure::FoundFaults) }
}
