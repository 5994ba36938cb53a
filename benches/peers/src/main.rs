//! Times spelguard against hand-written Rust and other Rust policy engines.

mod contenders;
mod harness;
mod report;
mod scenario;
mod trial;

use std::process::ExitCode;

use contenders::Contender;

const USAGE: &str = "usage: spelguard-peers [--json] [--only <contender>,...]";

struct Options {
    json: bool,
    contenders: Vec<Contender>,
}

fn main() -> ExitCode {
    let options = match parse_options(std::env::args().skip(1)) {
        Ok(options) => options,
        Err(problem) => {
            eprintln!("{problem}\n{USAGE}");
            return ExitCode::from(2);
        }
    };
    let measurements = harness::measure(&options.contenders);
    if options.json {
        report::print_json(&measurements);
    } else {
        report::print_table(&options.contenders, &measurements);
        report::print_targets(&measurements);
    }
    ExitCode::SUCCESS
}

fn parse_options(mut args: impl Iterator<Item = String>) -> Result<Options, String> {
    let mut options = Options { json: false, contenders: contenders::all() };
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--json" => options.json = true,
            "--only" => {
                let names = args.next().ok_or("--only needs a list of contenders")?;
                options.contenders = select(&names.split(',').collect::<Vec<_>>())?;
            }
            _ => return Err(format!("unknown argument `{arg}`")),
        }
    }
    Ok(options)
}

fn select(names: &[&str]) -> Result<Vec<Contender>, String> {
    let mut contenders = contenders::all();
    let known: Vec<_> = contenders.iter().map(|contender| contender.name).collect();
    if let Some(unknown) = names.iter().find(|name| !known.contains(name)) {
        return Err(format!("unknown contender `{unknown}`; choose from {}", known.join(", ")));
    }
    contenders.retain(|contender| names.contains(&contender.name));
    Ok(contenders)
}
