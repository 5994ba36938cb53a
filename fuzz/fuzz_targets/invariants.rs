//! No sample contradicts an invariant that is said to hold, and a policy with any other refuses all.

#![no_main]

use spelguard::policy::proof::InvariantStatus;
use spelguard::policy::{Draft, Policy, Source};
use spelguard_fuzz::{Sample, Samples, assert_placed, engine, load};
use toml::{Table, Value as Toml};

const SAMPLES: usize = 48;

/// The file's names and settings, with one rule for what the invariant covers.
fn alone(file: &Table, invariant: &Toml, rule: &Toml) -> Policy {
    let (kind, mut table, key) = match invariant.get("url").and_then(Toml::as_table) {
        Some(url) => ("url", url.clone(), "access"),
        None => {
            let pattern = ("pattern".into(), invariant["method"].clone());
            ("method", Table::from_iter([pattern]), "post_authorize")
        }
    };
    table.insert(key.into(), rule.clone());
    let mut file = file.clone();
    file.retain(|key, _| !["url", "method", "decision"].contains(&key));
    file.insert(kind.into(), vec![table].into());
    load(&file.to_string()).expect("the invariant compiled")
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let draft = match Draft::load(engine(), [Source::toml("t", text)]) {
        Ok(draft) => draft,
        Err(error) => return assert_placed(error.diagnostics()),
    };
    let verdicts = draft.prove();
    for verdict in &verdicts {
        assert_placed(&verdict.fault);
        assert_eq!(verdict.fault.is_none(), verdict.status == InvariantStatus::Holds);
        assert_eq!(verdict.request.is_some(), verdict.status == InvariantStatus::Broken);
    }
    let mut samples = Samples::new(text);
    let samples = Vec::from_iter((0..SAMPLES).map(|_| samples.draw()));
    if verdicts.iter().any(|it| it.status != InvariantStatus::Holds) {
        assert!(load(text).is_err(), "it loads without a proof");
    }

    let mut file: Table = text.trim_start_matches('\u{feff}').parse().expect("it loaded");
    file.remove("test");
    let Some(Toml::Array(invariants)) = file.remove("invariant") else { return };
    assert_eq!(invariants.len(), verdicts.len());
    // Serde also reads a list as a table's values in order, and then there are no keys to go by.
    let has_keys = |it: &Toml| it.is_table() && it.get("url").is_none_or(Toml::is_table);
    let held = invariants.iter().zip(&verdicts).filter(|it| it.1.status == InvariantStatus::Holds);
    for (invariant, verdict) in held.filter(|it| has_keys(it.0)) {
        // An error in the settings cannot be waived here.
        let Ok(whole) = load(&file.to_string()) else { return };
        let is_url = invariant.get("url").is_some();
        let gets = |sample: &Sample<'_>, policy: &Policy| {
            if is_url { sample.gets_url(policy) } else { sample.call(policy).is_some() }
        };
        let contradiction = if let Some(rule) = invariant.get("requires") {
            let [covered, met] = [&"permitAll".into(), rule].map(|it| alone(&file, invariant, it));
            samples.iter().find(|it| gets(it, &covered) && gets(it, &whole) && !gets(it, &met))
        } else {
            let met = alone(&file, invariant, &invariant["allows"]);
            // A sample filters no argument, and no result but a list.
            let is_fair = |sample: &&Sample<'_>| {
                is_url
                    || !text.contains("pre_filter")
                        && (sample.returns_list() || !text.contains("post_filter"))
            };
            samples.iter().filter(is_fair).find(|it| gets(it, &met) && !gets(it, &whole))
        };
        assert!(contradiction.is_none(), "{verdict}, but not for {contradiction:?}");
    }
});
