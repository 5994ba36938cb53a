//! Writes a waiver beside each rule that has a finding.

use spelguard::__tooling::excerpt;
use spelguard::{Code, Diagnostic};

use super::file::File;

/// Those that have a place, each after its offset.
fn placed<'d>(found: &[&'d Diagnostic]) -> Vec<(usize, &'d Diagnostic)> {
    found.iter().filter_map(|&it| Some((excerpt(it, it.place()?)?.1.start, it))).collect()
}

/// Gives a line about each waiver.
pub fn add(file: &mut File, found: &[&Diagnostic]) -> Vec<String> {
    let (found, mut said) = (placed(found), Vec::new());
    let (edits, added) = file.policy().waivers(found.iter().map(|(at, it)| (*at, it.code())));
    for ((_, finding), _) in found.iter().zip(added).filter(|it| it.1) {
        said.push(format!("waived `{}` for {finding}", finding.code()));
        let note =
            "  this excuses each handler under the rule, so prefer to mend it in the program";
        said.extend((finding.code() == Code::UnguardedHandler).then(|| note.into()));
    }
    file.apply(edits);
    said
}

/// Keeps each of these tests and invariants to the URL rules. Gives a line about each.
pub fn leave_out_handlers(file: &mut File, failures: &[&Diagnostic]) -> Vec<String> {
    let failures = placed(failures);
    let edits = file.policy().leaving_out_handlers(failures.iter().map(|it| it.0));
    file.apply(edits.concat());
    let edited = failures.iter().zip(edits).filter(|it| !it.1.is_empty());
    edited
        .map(|((_, it), _)| {
            format!("added `policy_only = true`, which leaves out the handler, for {it}")
        })
        .collect()
}
