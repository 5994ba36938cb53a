//! Comparing policies, invariants, `who-can` and the warnings that take a proof.

#[cfg(feature = "axum")]
mod applications;
mod changes;
mod edges;
mod edits;
#[cfg(feature = "axum")]
mod forms;
mod generated;
mod invariants;
mod missed_gains;
mod rules;
mod settings;
mod sizes;
mod values;
mod warnings;
mod who_can;

use spelguard::Engine;
use spelguard::policy::{Draft, Source};

fn policy(text: &str) -> Draft {
    Draft::load(Engine::builder(), [Source::toml("policy.toml", text)]).unwrap()
}

/// Each line is `pattern => rule`, `GET pattern => rule` or `Type.method => rule`. Others stay.
fn toml(lines: &str) -> String {
    let table = |line: &str| match line.trim().split_once(" => ") {
        None => format!("{}\n", line.trim()),
        Some((name, rule)) if !name.contains('/') => {
            format!("[[method]]\npattern = '{name}'\npre_authorize = \"{rule}\"\n")
        }
        Some((pattern, rule)) => {
            let (methods, pattern) = match pattern.split_once(" /") {
                Some((method, rest)) => (format!("methods = ['{method}']\n"), format!("/{rest}")),
                None => (String::new(), pattern.to_owned()),
            };
            format!("[[url]]\npattern = '{pattern}'\n{methods}access = \"{rule}\"\n")
        }
    };
    lines.lines().map(table).collect()
}
