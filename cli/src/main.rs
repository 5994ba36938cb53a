//! The `spelguard` command.

mod check;
mod context;
mod elements;
mod eval;
mod filter;
mod input;
mod json;
mod report;

use std::process::ExitCode;

use clap::Parser;

use crate::report::Failure;

/// Evaluate, filter by and check Spring Security expressions.
///
/// Exit status: 0 done, 1 faults were found, 2 bad usage, bad input or an evaluation error.
#[derive(Parser)]
#[command(name = "spelguard", version)]
enum Command {
    /// Print the value of a rule as JSON
    Eval(eval::Arguments),
    /// Keep the elements of a JSON array or of JSON Lines for which a rule is true
    Filter(filter::Arguments),
    /// Report the mistakes in a rule
    Check(check::Arguments),
}

/// A rule such as `-#n < 0` looks like an option. Allowing that always would take every misspelt
/// option for the rule, and lose clap's suggestion.
fn rule_may_start_with_minus() -> bool {
    std::env::args_os()
        .any(|arg| matches!(arg.as_encoded_bytes(), [b'-', next, ..] if *next != b'-'))
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Eval(arguments) => eval::run(arguments),
        Command::Filter(arguments) => filter::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
    };
    match outcome {
        Ok(()) | Err(Failure::ClosedPipe) => ExitCode::SUCCESS,
        Err(Failure::FoundFaults) => ExitCode::from(1),
        Err(Failure::Error(report)) => {
            report::print(&report);
            ExitCode::from(2)
        }
    }
}
