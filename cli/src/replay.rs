//! `spelguard replay`

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use spelguard::__tooling::Replay;

use crate::input::{Input, Line};
use crate::policy;
use crate::report::{Failure, Outcome, warn};

const MOST_REPORTED: u64 = 10;

#[derive(clap::Args)]
pub struct Arguments {
    /// TOML or .properties files, which together are the new policy
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    /// The records, one on each line; `-` is standard input
    #[arg(long, value_name = "FILE")]
    records: PathBuf,
    #[command(flatten)]
    schema: policy::SchemaFile,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Print the examples as [[test]] tables for the new policy
    #[arg(long, conflicts_with = "json")]
    as_tests: bool,
    /// Exit with status 1 unless some record came to a rule, and none is a gain, a loss, unknown or unreadable
    #[arg(long)]
    deny_changes: bool,
}

/// A line on a terminal that counts the records.
struct Progress {
    next: Option<Instant>,
    is_shown: bool,
}

impl Progress {
    fn show(&mut self, count: u64) {
        if count.is_multiple_of(1024) && self.next.is_some_and(|it| it <= Instant::now()) {
            let _ = write!(io::stderr(), "\r{count} records");
            (self.next, self.is_shown) = (Some(Instant::now() + Duration::from_millis(100)), true);
        }
    }

    fn clear(&mut self) {
        if std::mem::take(&mut self.is_shown) {
            let _ = write!(io::stderr(), "\r{:30}\r", "");
        }
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let schema = arguments.schema.load()?;
    let has_schema = schema.is_some();
    let simulator = policy::load(&arguments.policies, schema)?;
    let (mut replay, mut input) =
        (Replay::new(&simulator, has_schema), Input::open(Some(&arguments.records))?);
    let mut progress =
        Progress { next: io::stderr().is_terminal().then(Instant::now), is_shown: false };
    let (mut count, mut unreadable) = (0, 0);
    while let Some(Line { start, text }) = input.next_line()? {
        count += 1;
        progress.show(count);
        let described = |error: serde_json::Error| match error.is_eof() {
            true => "the line is cut short".to_owned(),
            false => error.to_string().replace(" at line 1 column ", " at column "),
        };
        let Err(why) = text.and_then(|it| replay.take(&it).map_err(described)) else { continue };
        unreadable += 1;
        if unreadable <= MOST_REPORTED {
            progress.clear();
            warn(format!("{}:{start}: this record is skipped: {why}", input.name));
        }
    }
    progress.clear();
    if unreadable > MOST_REPORTED {
        warn(format!("{unreadable} lines are skipped in all"));
    }
    let summary = replay.finish();
    let total = summary.total();
    if total == 0 && unreadable > 1 {
        return Err(format!("{} has no record that can be read", input.name).into());
    }
    (total == 0).then(|| warn(format!("{} has no records", input.name)));
    let text = if arguments.json {
        let mut json = summary.to_json();
        json.as_object_mut().and_then(|it| it.insert("unreadable".into(), unreadable.into()));
        format!("{json:#}\n")
    } else if arguments.as_tests {
        let (tests, left_out) = summary.to_tests(&simulator);
        (left_out > 0).then(|| {
            warn(format!(
                "{left_out} examples are left out, since they are only one step of a call"
            ))
        });
        tests
    } else {
        summary.to_string()
    };
    // A closed pipe must not pass the gate.
    let written = io::stdout().write_all(text.as_bytes());
    if arguments.deny_changes && (!summary.shows_no_change() || unreadable > 0) {
        Err(Failure::FoundFaults)
    } else {
        Ok(written?)
    }
}
