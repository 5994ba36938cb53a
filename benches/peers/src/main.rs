//! Times spelguard against hand-written Rust and other Rust policy engines.

mod application;
mod contenders;
#[cfg(feature = "datalogic")]
mod generated;
mod harness;
mod report;
#[cfg(feature = "request")]
mod request;
#[cfg(feature = "datalogic")]
#[path = "../../support/generated/mod.rs"]
mod rules;
mod scenario;
mod threads;
mod trial;
mod workload;

use std::process::ExitCode;

use contenders::Contender;
use workload::Workload;

const USAGE: &str = "usage: spelguard-peers [--json] [--each] [--seed <number>] \
    [--only <contender>,...] [--workload <workload>,...]";

/// The names of what is timed beside the named workloads.
const GENERATED: &str = "generated";
const THREADS: &str = "threads";

struct Options {
    json: bool,
    /// Whether to list every generated rule.
    each: bool,
    seed: u64,
    contenders: Vec<Contender>,
    workloads: Vec<&'static str>,
}

fn main() -> ExitCode {
    let options = match parse_options(std::env::args().skip(1)) {
        Ok(options) => options,
        Err(problem) => {
            eprintln!("{problem}\n{USAGE}");
            return ExitCode::from(2);
        }
    };
    let is_asked = |name| options.workloads.contains(&name);
    let named = Vec::from_iter(Workload::ALL.iter().copied().filter(|it| is_asked(it.name())));
    let measurements = harness::measure(&named, &options.contenders);
    if !options.json && !named.is_empty() {
        report::print_times(&named, &options.contenders, &measurements);
        println!();
        report::print_ratios(&named, &measurements);
        println!();
    }
    #[cfg(feature = "datalogic")]
    let measurements = if is_asked(GENERATED) {
        let run = generated::measure(options.seed);
        if !options.json {
            run.print(options.each);
        }
        measurements.into_iter().chain(run.measurements).collect()
    } else {
        measurements
    };
    if options.json {
        report::print_json(&measurements);
    } else if is_asked(THREADS) {
        threads::print_gains();
    }
    ExitCode::SUCCESS
}

fn parse_options(mut args: impl Iterator<Item = String>) -> Result<Options, String> {
    let all = Vec::from_iter(Workload::ALL.iter().map(|it| it.name()).chain([GENERATED, THREADS]));
    let (contenders, workloads) = (contenders::all(), all.clone());
    let mut options = Options { json: false, each: false, seed: 1, contenders, workloads };
    while let Some(arg) = args.next() {
        match arg.as_str() {
            "--json" => options.json = true,
            "--each" => options.each = true,
            "--seed" => {
                let seed = args.next().and_then(|seed| seed.parse().ok());
                options.seed = seed.ok_or("--seed needs a whole number")?;
            }
            "--only" => {
                let names = args.next().ok_or("--only needs a list of contenders")?;
                options.contenders =
                    select("contender", &names, &contenders::all(), |contender| contender.name)?;
            }
            "--workload" => {
                let names = args.next().ok_or("--workload needs a list of workloads")?;
                options.workloads = select("workload", &names, &all, |name| name)?;
            }
            _ => return Err(format!("unknown argument `{arg}`")),
        }
    }
    Ok(options)
}

/// Those of `all` that the comma-separated `names` list.
fn select<T: Copy>(
    kind: &str,
    names: &str,
    all: &[T],
    name_of: impl Fn(T) -> &'static str,
) -> Result<Vec<T>, String> {
    let names: Vec<_> = names.split(',').collect();
    let known: Vec<_> = all.iter().map(|&item| name_of(item)).collect();
    if let Some(unknown) = names.iter().find(|name| !known.contains(name)) {
        return Err(format!("unknown {kind} `{unknown}`; this build has {}", known.join(", ")));
    }
    Ok(all.iter().copied().filter(|&item| names.contains(&name_of(item))).collect())
}
