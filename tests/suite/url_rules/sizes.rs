//! Many patterns, and long paths.

use allocation_counter::measure;

use super::*;

/// The policy of so many patterns, and the most bytes that loading it held at once.
fn loaded(count: usize, pattern: &'static str) -> (Policy, u64) {
    let load = move || {
        let rule = |at: usize| url_rule(&pattern.replace('N', &at.to_string()), "#a == 'é'");
        let (text, mut policy) = ((0..count).map(rule).collect::<String>(), None);
        let peak = measure(|| policy = Some(toml(&text).unwrap())).bytes_max;
        (policy.unwrap(), peak)
    };
    std::thread::Builder::new().stack_size(2 << 20).spawn(load).unwrap().join().unwrap()
}

#[test]
fn patterns_share_a_large_regular_expression() {
    // Any load takes 4 MiB for the prover's solver.
    let without_regex = loaded(20, "/rN/{a}").1;
    for (pattern, path) in [("/rN/{a:[^.]{1,255}}", "/r19/"), ("/rN-{a:[^.]{1,255}}", "/r19-")] {
        // A small one first, so that a failure is no abort.
        assert!(loaded(20, pattern).1 < without_regex + (4 << 20));
        let (policy, peak) = loaded(5_000, pattern);
        assert!(peak < 50 << 20, "{peak}");
        assert_eq!(["%C3%A9", "e"].map(|end| get(&policy, &format!("{path}{end}"))), [200, 403]);
    }
}

#[test]
fn large_regular_expressions_that_differ_are_kept_small() {
    // The first sixty or so get the fast matchers.
    let pattern = "/rN/{a:[^.]{1,255}|xN}";
    let ((_, fewer), (policy, more)) = (loaded(70, pattern), loaded(90, pattern));
    assert!((more - fewer) / 20 < 90_000, "{}", (more - fewer) / 20);
    assert_eq!(["/r59/%C3%A9", "/r59/e"].map(|path| get(&policy, path)), [200, 403]);
}

#[test]
fn a_path_has_a_limit() {
    let policy = denying("/**/a/a/b");
    assert_eq!([1_000, 1_001].map(|count| get(&policy, &"/a".repeat(count))), [200, 400]);
    let long = |length: usize| get(&policy, &format!("/{}", "a".repeat(length - 1)));
    assert_eq!([65_536, 65_537].map(long), [200, 400]);
    assert_eq!(get(&denying(&format!("/**{}/b", "/a".repeat(490))), &"/a".repeat(1 << 20)), 400);
}
