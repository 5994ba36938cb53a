//! Edits that teams really make.

use serde::Deserialize;
use spelguard::policy::Source;
use spelguard::policy::proof::{Diff, Verdict};
use spelguard::{Engine, Schema};

#[derive(Deserialize)]
struct Edits {
    schema: String,
    edits: Vec<[String; 3]>,
}

/// How many have no verdict, and how many are undecided in some part. `check` is given each other
/// one, and what it should be.
fn undecided(is_typed: bool, check: impl Fn(&Diff, &str) -> bool) -> [usize; 2] {
    let Edits { schema, edits } = toml::from_str(include_str!("../../data/edits.toml")).unwrap();
    assert_eq!(edits.len(), 60);
    let schema =
        Schema::load(Source::toml("schema", if is_typed { &schema } else { "version = 1" }))
            .unwrap();
    let (mut unknown, mut in_part, mut wrong) = (0, 0, Vec::new());
    for [old, new, verdict] in &edits {
        let diff = Diff::of_rules(Engine::builder().schema(schema.clone()), old, new).unwrap();
        assert!(!diff.gives_no_new_access() || matches!(&**verdict, "same" | "narrower"), "{new}");
        if !diff.unknown.is_empty() {
            unknown += usize::from(diff.verdict() == Verdict::Unknown);
            in_part += 1;
            eprintln!("{old}\n{new}\n{diff}");
        } else if !check(&diff, verdict) {
            wrong.push(format!("{old}\n{new}\nshould be {verdict}:\n{diff}"));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
    eprintln!("{unknown} of 60 are unknown, and {in_part} undecided in some part");
    [unknown, in_part]
}

#[test]
fn with_types_each_gets_its_verdict_and_under_a_tenth_none() {
    assert!(undecided(true, |diff, verdict| diff.verdict().to_string() == verdict)[1] < 6);
}

/// Other values may show further differences.
#[test]
fn without_types_no_difference_is_lost() {
    let check = |diff: &Diff, verdict: &str| {
        (!diff.gains.is_empty() || !matches!(verdict, "wider" | "both"))
            && (!diff.losses.is_empty() || !matches!(verdict, "narrower" | "both"))
    };
    assert!(undecided(false, check)[0] < 6);
}
