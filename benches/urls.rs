//! A URL decision among 10 rules, and among 1,000.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a benchmark fails by panicking")]

mod support;

use std::hint::black_box;

use futures_util::FutureExt;
use spelguard::policy::{Policy, Source, UrlRequest};
use spelguard::{Authentication, Context, Engine};
use support::Race;

/// Forms of pattern, each with a path that it matches. `N` is the rule's number.
const FORMS: [(&str, &str); 5] = [
    ("/api/v1/thingN/{id}", "/api/v1/thingN/42"),
    ("/{tenant}/areaN/**", "/acme/areaN/a/b"),
    ("/files/*.kindN", "/files/report.kindN"),
    ("/**/pageN", "/a/b/pageN"),
    ("/orders/regionN-{id:[0-9]+}", "/orders/regionN-42"),
];

fn main() {
    let alice = &Authentication::new("alice").with_roles(["USER"]);
    let mut race = Race::default();
    for count in [10, 1_000] {
        let numbered = |number: usize, text: &str| text.replace('N', &format!("{number:04}"));
        let rule = |at: usize| {
            format!(
                "[[url]]\npattern = '{}'\naccess = \"hasRole('USER')\"\n",
                numbered(at, FORMS[at % 5].0)
            )
        };
        let text: String = (0..count).map(rule).collect();
        let policy = Policy::load(Engine::builder(), [Source::toml("rules", text)]).unwrap();
        // Every rule is asked for in turn.
        let paths: Vec<_> = (0..1_000).map(|at| numbered(at % count, FORMS[at % 5].1)).collect();
        race.add(&format!("{count} rules"), paths.len(), move || {
            for path in &paths {
                let request = UrlRequest::new("GET", black_box(path));
                policy.check_url(&request, &Context::new(alice)).now_or_never().unwrap().unwrap();
            }
        });
    }
    let times = race.run("Per URL decision");
    let ratio = times[1] / times[0];
    println!("  {ratio:.2} times as long: {}", if ratio <= 3.0 { "met" } else { "missed" });
}
