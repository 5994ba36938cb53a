//! The time from a key to its completions and findings, in a policy of 1,000 rules.

#![allow(clippy::unwrap_used, reason = "a benchmark")]

use std::time::Instant;

use spelguard::Schema;
use spelguard::policy::Source;
use spelguard_ide::{Document, Language, Settings, complete, diagnose};

fn report(name: &str, mut work: impl FnMut() -> usize) {
    let mut count = 0;
    let mut times = Vec::from_iter((0..21).map(|_| {
        let start = Instant::now();
        count = work();
        start.elapsed()
    }));
    times.sort();
    println!("{name:<28} {:>9.2?}  ({count} found)", times.get(times.len() / 2).unwrap());
}

fn rule(number: usize) -> String {
    let (path, access) = match number % 4 {
        0 => ("/**", "hasRole('ADMIN')".to_owned()),
        1 => ("/{name}", "#name == authentication.name or isBoss".into()),
        2 => (
            "/{id}/files/*",
            format!("hasAnyRole('STAFF', 'ADMIN') and principal.tenant == 't{number}'"),
        ),
        _ => ("", "hasAuthority('doc:read') and hasIpAddress('10.0.0.0/8')".into()),
    };
    format!(
        "[[url]]\npattern = \"/area{}/part{number}{path}\"\naccess = \"{access}\"\n\n",
        number / 20
    )
}

fn main() {
    let schema = include_str!("../tests/editing/schema.toml").replace("routes = ", "# ");
    let schema = Schema::load(Source::toml("schema", schema)).unwrap();
    let rules = String::from_iter((0..999).map(rule));
    let head = format!(
        "[definitions]\nisBoss = \"hasRole('ADMIN')\"\n\n{rules}[[method]]\npattern = \"Docs.get\"\npre_authorize = \""
    );
    // Each key reads the file anew, and finds that its settings have not changed.
    let read = |typed: &str| Document::new("policy", format!("{head}{typed}\"\n"), Language::Toml);
    let settings = Settings::of([&read("")]);
    report("reading the settings", || settings.application(Some(&schema)).iter().count());
    let application = settings.application(Some(&schema)).unwrap();
    for typed in ["hasRole('", "#doc.", "#doc.created.", "#doc.shares.?["] {
        report(&format!("completing {typed}"), || {
            let document = read(typed);
            assert!(Settings::of([&document]) == settings);
            complete(&document, &application, head.len() + typed.len()).items.len()
        });
    }
    report("diagnostics", || {
        let document = read("#doc.statos == 'DRAFT'");
        diagnose(&document, &application, &[&document], Some(&schema)).len()
    });
}
