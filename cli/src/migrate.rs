//! `spelguard migrate`: carries a stored policy over, so that it loads again.

pub mod file;
mod names;
mod waivers;

use std::io::{self, Write};
use std::path::PathBuf;

use spelguard::__tooling::{self, Simulator, is_waivable, printable};
use spelguard::policy::Source;
use spelguard::{Code, Diagnostic, Schema};

use self::file::File;
use crate::report::{Failure, Outcome};
use crate::{findings, policy};

/// A waiver can bring another finding to light, but not many times over.
const MOST_ROUNDS: usize = 8;

#[derive(clap::Args)]
pub struct Arguments {
    /// TOML or .properties files, which together are one policy. They are rewritten in place
    #[arg(value_name = "POLICY", required = true)]
    policies: Vec<PathBuf>,
    #[command(flatten)]
    schema: policy::SchemaFile,
}

/// The command lacks the program's voters, so it only doubts an attribute that may stop the start.
fn needs_waiver(finding: &Diagnostic) -> bool {
    is_waivable(finding) && (!finding.is_warning() || finding.code() == Code::UnknownAttribute)
}

fn sources(files: &[File]) -> Vec<Source> {
    files.iter().map(File::source).collect()
}

/// Mends what it can of these findings, and says what it did.
fn mend(files: &mut [File], found: &[Diagnostic]) -> Vec<String> {
    let overlap = found.iter().find(|it| it.code() == Code::AmbiguousOverlap);
    if let Some(file) = overlap.and_then(|it| files.iter_mut().find(|own| own.name == it.file())) {
        file.put_first("# spelguard: overlap = union");
        return vec![format!("{}: added `overlap = union`, which is how it was read", file.name)];
    }
    let each = files.iter_mut().flat_map(|file| {
        let own = found.iter().filter(|it| it.file() == file.name && needs_waiver(it));
        let own = Vec::from_iter(own);
        waivers::add(file, &own)
    });
    each.collect()
}

/// Tests and invariants were about the URL rules alone. Each that only a handler now fails says so.
fn leave_out_handlers(files: &mut [File], schema: Option<&Schema>) -> Vec<String> {
    let failures = |schema: Option<Schema>| {
        let Ok(loaded) = Simulator::load(sources(files), schema) else { return Vec::new() };
        let broken = loaded.draft().prove().into_iter().filter_map(|it| it.fault);
        Vec::from_iter(loaded.test().failures.into_iter().chain(broken))
    };
    let (all, anyway) =
        (failures(schema.cloned()), failures(schema.cloned().map(__tooling::without_functions)));
    let place = |it: &Diagnostic| it.place().map(ToString::to_string);
    let new = Vec::from_iter(
        all.iter().filter(|it| anyway.iter().all(|other| place(other) != place(it))),
    );
    let each = files.iter_mut().flat_map(|file| {
        let own = Vec::from_iter(new.iter().copied().filter(|it| it.file() == file.name));
        waivers::leave_out_handlers(file, &own)
    });
    each.collect()
}

pub fn run(arguments: &Arguments) -> Outcome {
    let schema = arguments.schema.load()?;
    let mut files =
        arguments.policies.iter().map(|it| File::read(it)).collect::<Outcome<Vec<_>>>()?;
    let mut changes = names::rename_reserved(&mut files);
    for file in files.iter_mut().filter(|it| it.text.trim().is_empty()) {
        file.put_first("# This file has no rules.");
        changes
            .push(format!("{}: added a comment, since an empty file no longer loads", file.name));
    }
    for _ in 0..MOST_ROUNDS {
        let found = __tooling::check(sources(&files), schema.clone()).1;
        let more = mend(&mut files, &found);
        if more.is_empty() {
            break;
        }
        changes.extend(more);
    }
    changes.extend(leave_out_handlers(&mut files, schema.as_ref()));
    // What does not compile never served, and stays as it is.
    let loaded = Simulator::load(sources(&files), schema.clone())
        .map_err(|error| findings::unusable(&error))?;
    files.iter().try_for_each(File::write)?;
    let errors =
        __tooling::check(sources(&files), schema).1.into_iter().filter(|it| !it.is_warning());
    let left = Vec::from_iter(errors.chain(loaded.test().failures));
    findings::print(&left);
    let summary = match (changes.is_empty(), left.is_empty()) {
        (_, false) => "these errors are left for you to mend",
        (true, _) => "nothing to change",
        _ => "the policy loads; each waiver keeps a finding that may let someone in, so review it",
    };
    let lines = changes.iter().map(|it| printable(it)).chain([summary.into()]);
    let written = lines.into_iter().try_for_each(|line| writeln!(io::stdout(), "{line}"));
    if left.is_empty() { Ok(written?) } else { Err(Failure::FoundFaults) }
}
