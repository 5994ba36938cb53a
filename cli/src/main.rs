//! The `spelguard` command.

mod annotate;
mod check;
mod context;
mod decide;
mod decode;
mod diff;
mod elements;
mod eval;
mod filter;
mod findings;
mod fmt;
mod input;
mod json;
mod lsp;
mod migrate;
mod policy;
mod prove;
mod replay;
mod report;
mod routes;
mod sql;
mod test;
mod who_can;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::report::{Failure, Outcome};

/// Evaluate and filter by Spring Security expressions, and check, test and compare policies.
///
/// Exit status: 0 done, 1 faults were found, 2 bad usage, bad input or an evaluation error.
#[derive(Parser)]
#[command(name = "spelguard", version)]
enum Command {
    /// Print the value of a rule as JSON
    Eval(eval::Arguments),
    /// Keep the elements of a JSON array or of JSON Lines for which a rule is true
    Filter(filter::Arguments),
    /// Report the mistakes in a policy or a rule
    Check(check::Arguments),
    /// Answer each request line of standard input with a policy's decision
    Decide(decide::Arguments),
    /// Run a policy's own tests, and list the rules that none reached
    Test(test::Arguments),
    /// Show who gains and who loses access from one version of an application, or a rule, to another
    Diff(diff::Arguments),
    /// Decide recorded decisions again under another policy, and show who gains and who loses
    Replay(replay::Arguments),
    /// Prove a policy's invariants, or find requests that break them
    Prove(prove::Arguments),
    /// List the roles and conditions that give access to a URL, a method or a function
    WhoCan(who_can::Arguments),
    /// List a schema's routes, each with the URL rules that decide it
    Routes(routes::Arguments),
    /// Write who may call each operation into an OpenAPI document
    Annotate(annotate::Arguments),
    /// Print a filter as a SQL condition with its parameters
    Sql(sql::Arguments),
    /// Rewrite a policy that served with an earlier release, so that it loads with this one
    Migrate(migrate::Arguments),
    /// Even out the spaces in the rules of policies and Rust files
    Fmt(fmt::Arguments),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp(lsp::Arguments),
    /// Print a script that completes this command in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// A rule such as `-#n < 0` looks like an option. Allowing that always would take every misspelt
/// option for the rule, and lose clap's suggestion.
fn rule_may_start_with_minus() -> bool {
    std::env::args_os()
        .any(|arg| matches!(arg.as_encoded_bytes(), [b'-', next, ..] if *next != b'-'))
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    // The generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "spelguard", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Eval(arguments) => eval::run(arguments),
        Command::Filter(arguments) => filter::run(&arguments),
        Command::Check(arguments) => check::run(&arguments),
        Command::Decide(arguments) => decide::run(&arguments),
        Command::Test(arguments) => test::run(&arguments),
        Command::Diff(arguments) => diff::run(&arguments),
        Command::Replay(arguments) => replay::run(&arguments),
        Command::Prove(arguments) => prove::run(&arguments),
        Command::WhoCan(arguments) => who_can::run(&arguments),
        Command::Routes(arguments) => routes::run(&arguments),
        Command::Annotate(arguments) => annotate::run(&arguments),
        Command::Sql(arguments) => sql::run(&arguments),
        Command::Migrate(arguments) => migrate::run(&arguments),
        Command::Fmt(arguments) => fmt::run(&arguments),
        Command::Lsp(arguments) => lsp::run(arguments),
        Command::Completions { shell } => completions(shell),
    };
    match outcome {
        Ok(()) | Err(Failure::ClosedPipe) => ExitCode::SUCCESS,
        Err(Failure::FoundFaults) => ExitCode::from(1),
        Err(Failure::BadInput) => ExitCode::from(2),
        Err(Failure::Error(report)) => {
            report::print(&report);
            ExitCode::from(2)
        }
    }
}
