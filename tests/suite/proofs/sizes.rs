//! Long rules.

use spelguard::Engine;
use spelguard::policy::proof::{Diff, Verdict};

fn verdict(old: &str, new: &str) -> Verdict {
    Diff::of_rules(Engine::builder(), old, new).unwrap().verdict()
}

fn among(items: impl Iterator<Item = impl ToString>) -> String {
    format!("{{{}}}.contains(#a)", Vec::from_iter(items.map(|it| it.to_string())).join(","))
}

#[test]
fn a_long_allow_list_stays_within_the_work_limit() {
    assert_eq!(verdict(&among(1..=1500), "#a"), Verdict::Both);
    assert_eq!(verdict(&among(1..=1500), &among(1..=1501)), Verdict::Wider);
    let names = || (0..1000).map(|it| format!("'u{it}'"));
    assert_eq!(verdict(&among(names()), &among(names().rev())), Verdict::Same);
}

/// Its constants are looked up, and a short list's are compared one by one.
#[test]
fn a_long_list_means_what_a_short_one_does() {
    let padding = among((0..60).map(|it| format!("'p{it}'")));
    let tests = [
        "#a == 1",
        "#a != 1",
        "#a.equals(1)",
        "!#a.equals(1.0)",
        "#a != T(java.math.BigDecimal).valueOf('1.0')",
        "#a != true",
        "#a != '2030-01-01'",
        "#a == T(java.time.LocalDate).of(2030, 1, 1)",
        "#a != T(java.time.LocalDate).of(2030, 1, 1)",
        "#a == '00000000-0000-0000-0000-000000000001'",
        "#a == '00000000000000000000000000000001'",
    ];
    for (at, old) in tests.iter().enumerate() {
        for new in &tests[..at] {
            let [short, long] = ["{'p0'}.contains(#a)", &padding]
                .map(|list| verdict(&format!("!{list} and {old}"), &format!("!{list} and {new}")));
            assert_eq!(long, short, "{old} | {new}");
        }
    }
}

#[test]
fn a_long_chain_ends() {
    let choices = Vec::from_iter((0..1000).map(|it| format!("#a{it}"))).join("?:");
    for rule in [choices, format!("#a{}", "?.getB()".repeat(100))] {
        assert_ne!(verdict(&rule, "#a"), Verdict::Same);
    }
}
