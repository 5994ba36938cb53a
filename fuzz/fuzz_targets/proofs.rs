//! Nothing differs from itself, and no sample gains or loses where it is proved that nobody does.
//!
//! The input is two rules, or two policies if it has `[[`. They are written as one text with
//! `` `old`new` `` where they differ, so that most mutations leave them close to each other.

#![no_main]

use serde_json::Value as Json;
use spelguard::ErrorKind;
use spelguard::policy::proof::Diff;
use spelguard_fuzz::{Sample, Samples, engine, load};

const SAMPLES: usize = 48;

fn assert_no_example(diff: &Diff) {
    assert!(diff.gains.is_empty() && diff.losses.is_empty(), "differs from itself: {diff}");
}

/// `gives_more` tells whether only the new version gives something, and whether only the old does.
fn assert_sound(diff: &Diff, text: &str, gives_more: impl Fn(&Sample<'_>) -> [bool; 2]) {
    let _ = (diff.to_string(), diff.to_json());
    if !diff.unknown.is_empty() {
        return;
    }
    let mut samples = Samples::new(text);
    for _ in 0..SAMPLES {
        let sample = samples.draw();
        let [gains, loses] = gives_more(&sample);
        assert!(!gains || !diff.gains.is_empty(), "a missed gain: {sample:?}\n{diff}");
        assert!(!loses || !diff.losses.is_empty(), "a missed loss: {sample:?}\n{diff}");
    }
}

fn rules(old: &str, new: &str) {
    let Ok(diff) = Diff::of_rules(engine(), old, new) else { return };
    assert_no_example(&Diff::of_rules(engine(), new, new).expect("it compiled"));
    let engine = engine().build().expect("an engine");
    // A proof takes any service for granted.
    let compile = |text| {
        spelguard::__tooling::compile_unchecked(&engine, text).ok().filter(|it| it.verify().is_ok())
    };
    let (Some(before), Some(after)) = (compile(old), compile(new)) else { return };
    assert_sound(&diff, &format!("{old}\n{new}"), |sample| {
        let answers = [&before, &after].map(|it| it.allows(&sample.whole_context()));
        // A proof assumes that no limit is passed.
        if answers.iter().any(|it| it.as_ref().is_err_and(|it| it.kind() == ErrorKind::Limit)) {
            return [false; 2];
        }
        let [before, after] = answers.map(|it| it.unwrap_or(false));
        [after && !before, before && !after]
    });
}

fn has_more(more: &Option<Json>, less: &Option<Json>) -> bool {
    match (more, less) {
        (Some(Json::Array(more)), Some(Json::Array(less))) => {
            more.iter().any(|it| !less.contains(it))
        }
        _ => more.is_some() && less.is_none(),
    }
}

fn policies(old: &str, new: &str) {
    let (Ok(before), Ok(after)) = (load(old), load(new)) else { return };
    assert_no_example(&after.diff(&after));
    let (diff, both) = (before.diff(&after), [&before, &after]);
    let text = format!("{old}\n{new}");
    assert_sound(&diff, &text, |sample| {
        let [had_url, has_url] = both.map(|it| sample.gets_url(it));
        // A sample filters no argument, and no result but a list.
        let can_call = !text.contains("pre_filter")
            && (sample.returns_list() || !text.contains("post_filter"));
        let [had, has] = both.map(|it| can_call.then(|| sample.call(it)).flatten());
        [has_url && !had_url || has_more(&has, &had), had_url && !has_url || has_more(&had, &has)]
    });
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let without = |other| {
        let parts = text.split('`').enumerate().filter(|(at, _)| at % 3 != other);
        String::from_iter(parts.map(|(_, part)| part))
    };
    let compare = if text.contains("[[") { policies } else { rules };
    compare(&without(2), &without(1));
});
