//! The first pattern that matches alone also decides among the others.
//!
//! The first line is a path, and each further one a pattern.

#![no_main]

use std::task::{Poll, Waker};

use spelguard::policy::UrlRequest;
use spelguard::{Authentication, Context};

/// The status of a request under rules that each grant or deny.
fn status(rules: &[(&str, bool)], path: &str) -> Option<u16> {
    let rule = |(pattern, grants): &(&str, bool)| {
        format!("[[url]]\npattern = {}\naccess = '{grants}'\n", serde_json::json!(pattern))
    };
    let policy = spelguard_fuzz::load(&rules.iter().map(rule).collect::<String>()).ok()?;
    let (caller, request) = (Authentication::new("a"), UrlRequest::new("GET", path));
    let context = Context::new(&caller);
    let mut task = std::task::Context::from_waker(Waker::noop());
    let Poll::Ready(outcome) = std::pin::pin!(policy.check_url(&request, &context)).poll(&mut task)
    else {
        panic!("nothing waits")
    };
    Some(outcome.map_or_else(|rejection| rejection.status(), |()| 200))
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some((path, patterns)) = text.split_once('\n') else { return };
    let rules: Vec<_> = patterns.lines().take(6).zip([true, false].into_iter().cycle()).collect();
    let Some(together @ (200 | 403)) = status(&rules, path) else { return };
    let matches = |pattern, path| status(&[(pattern, true)], path) == Some(200);
    let bare = path.split('?').next().unwrap_or_default();
    let shorter = bare.strip_suffix('/').filter(|it| !it.is_empty());
    let first = rules.iter().position(|(pattern, _)| matches(pattern, path));
    let passes_earlier = |first: usize| {
        rules[..first]
            .iter()
            .all(|(pattern, grants)| *grants || shorter.is_none_or(|it| !matches(pattern, it)))
    };
    let passes = first.is_some_and(|first| rules[first].1 && passes_earlier(first));
    // Another spelling of a number or a UUID may meet further rules, but can only be refused.
    if bare.len() >= 32 || bare.contains(|it: char| it.is_ascii_digit()) {
        assert!(passes || together == 403);
    } else {
        assert_eq!(together == 200, passes);
    }
});
