//! `spelguard check`

use crate::context;
use crate::report::{self, Failure, Outcome, Report};

#[derive(clap::Args)]
pub struct Arguments {
    /// A rule to check
    #[arg(long, allow_hyphen_values = true)]
    expr: String,
    #[command(flatten)]
    context: context::Arguments,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let engine = arguments.context.load()?.engine().build()?;
    engine.compile(&arguments.expr).map(drop).map_err(|error| {
        report::print(&Report::in_rule(&error, &arguments.expr));
        Failure::FoundFaults
    })
}
