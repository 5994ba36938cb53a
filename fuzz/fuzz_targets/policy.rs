//! Any text loads as a policy or a columns file, or is refused at a place in it.

#![no_main]

use spelguard::Engine;
use spelguard::policy::{Draft, Source};
use spelguard::sql::Columns;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut said = Vec::new();
    for source in [Source::toml("t", text), Source::properties("p", text)] {
        match Draft::load(Engine::builder(), [source]) {
            Ok(policy) => {
                said.extend(policy.diagnostics().into_iter().chain(policy.test().failures));
                let diff = policy.diff(&policy);
                assert!(diff.gains.is_empty() && diff.losses.is_empty(), "{diff}");
            }
            Err(error) => said.extend_from_slice(error.diagnostics()),
        }
    }
    said.extend(
        Columns::load(Source::toml("c", text))
            .err()
            .iter()
            .flat_map(|it| it.diagnostics().to_vec()),
    );
    spelguard_fuzz::assert_placed(&said);
});
