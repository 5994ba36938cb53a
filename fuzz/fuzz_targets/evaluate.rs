//! Plain, folded, async and explained evaluation agree.
//!
//! The input seeds the generator of data, and is itself a rule in which each `~` stands for a
//! generated one.

#![no_main]

#[allow(dead_code, reason = "the property tests use the rest")]
#[path = "../../tests/suite/generate.rs"]
mod generate;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::LazyLock;

use generate::{Generator, Host};
use spelguard::{Engine, Error, ErrorKind};

static HOST: LazyLock<Host> = LazyLock::new(Host::default);
static ENGINES: LazyLock<[Engine; 2]> = LazyLock::new(|| [HOST.sync_engine(), HOST.async_engine()]);

libfuzzer_sys::fuzz_target!(|template: &str| {
    let mut hasher = DefaultHasher::new();
    template.hash(&mut hasher);
    let mut generator = Generator::new(hasher.finish());
    let part = |character: char| {
        if character == '~' { format!("({})", generator.rule()) } else { character.into() }
    };
    let text: String = template.chars().take(300).map(part).collect();
    let [Ok(rule), Ok(async_rule)] = ENGINES.each_ref().map(|engine| engine.compile(&text)) else {
        return;
    };
    let (fixture, item) = (generator.fixture(), generator.document());
    let context = fixture.context().filter_object(&item);
    let runtime = tokio::runtime::Builder::new_current_thread().build().expect("a runtime");
    let items = vec![&item; 25];
    let outcomes = [
        rule.allows(&context),
        rule.explain(&context).outcome(),
        rule.filter(&context, &items).map(|kept| !kept.is_empty()),
        runtime.block_on(async_rule.allows_async(&context)),
        runtime.block_on(async_rule.explain_async(&context)).outcome(),
        runtime.block_on(async_rule.filter_async(&context, [&item])).map(|kept| !kept.is_empty()),
    ];
    HOST.take_calls();
    // Folding has a budget of its own, so the ways reach a limit at different points.
    if outcomes.iter().any(|it| it.as_ref().is_err_and(|error| error.kind() == ErrorKind::Limit)) {
        return;
    }
    let plain = rule.evaluate(&context).ok().and_then(|value| value.as_bool());
    let seen = outcomes.each_ref().map(|it| it.as_ref().map_err(Error::message));
    assert!(seen.iter().all(|it| *it == seen[0] && it.ok().copied() == plain), "{text}: {seen:?}");
});
