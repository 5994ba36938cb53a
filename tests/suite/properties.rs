//! The ways to evaluate a rule agree, on generated rules and data.

use serde_json::Value as Json;
use spelguard::{Context, Error, Rule, Value};
use spelguard_grammar::{SyntaxLimits, parse};

use crate::generate::{Generator, Host};
use crate::language::cases;
use crate::support::Unchecked;

/// All of an error that a caller can see.
fn seen<T>(result: Result<T, Error>) -> Result<T, String> {
    result.map_err(|error| format!("{error:?}"))
}

fn json(result: Result<Value<'_>, Error>) -> Result<Json, String> {
    seen(result.and_then(|value| value.to_json()))
}

/// The general evaluator's verdict. `allows` only words the error for a value of another type.
fn verdict(rule: &Rule, context: &Context<'_>) -> Result<bool, Error> {
    match rule.evaluate(context)?.as_bool() {
        Some(verdict) => Ok(verdict),
        None => Err(rule.allows(context).expect_err(rule.source())),
    }
}

fn one_by_one(rule: &Rule, context: &Context<'_>, items: &[Json]) -> Result<Vec<Json>, String> {
    let mut kept = Vec::new();
    for (position, item) in items.iter().enumerate() {
        match seen(verdict(rule, &context.clone().filter_object(item))) {
            Ok(is_kept) => kept.extend(is_kept.then(|| item.clone())),
            Err(error) => {
                return Err(error.replacen("error: ", &format!("error: element {position}: "), 1));
            }
        }
    }
    Ok(kept)
}

#[test]
fn printing_and_reparsing_keeps_the_tree() {
    let read = |text: &str| parse(text, SyntaxLimits::default());
    let generated = (0..1500).map(|seed| Generator::new(seed).expression());
    let generated = generated.map(|text| read(&text).expect(&text));
    let cases = cases();
    let recorded: Vec<_> =
        cases.iter().filter_map(|case| read(case["expr"].as_str().unwrap()).ok()).collect();
    assert!(recorded.len() > 3000);
    for tree in generated.chain(recorded) {
        let printed = tree.to_string();
        assert_eq!(read(&printed).expect(&printed), tree, "{printed}");
    }
}

#[test]
fn allows_agrees_with_evaluate() {
    let engine = Host::default().sync_engine();
    let (mut granted, mut denied, mut failed) = (0, 0, 0);
    for seed in 0..2000 {
        let mut generator = Generator::new(seed);
        let text = generator.rule();
        let rule = engine.compile_unchecked(&text).expect(&text);
        for _ in 0..2 {
            let fixture = generator.fixture();
            let expected = seen(verdict(&rule, &fixture.context()));
            assert_eq!(seen(rule.allows(&fixture.context())), expected, "seed {seed}: {text}");
            match expected {
                Ok(true) => granted += 1,
                Ok(false) => denied += 1,
                Err(_) => failed += 1,
            }
        }
    }
    assert!(granted > 1000 && denied > 1000 && failed > 300, "{granted} {denied} {failed}");
}

#[tokio::test]
async fn folding_never_changes_an_answer_or_an_error() {
    let (engine, async_engine) = (Host::default().sync_engine(), Host::default().async_engine());
    let (mut split, mut failed_midway) = (0, 0);
    for seed in 0..900 {
        let mut generator = Generator::new(seed);
        let (text, fixture) = (generator.rule(), generator.fixture());
        let (rule, context) = (engine.compile_unchecked(&text).expect(&text), fixture.context());
        let async_rule = async_engine.compile_unchecked(&text).unwrap();
        // Few elements and many take different paths.
        for count in [3, 26] {
            let items = generator.documents(count);
            let expected = one_by_one(&rule, &context, &items);
            let check = |way: &str, kept: Result<Vec<&Json>, Error>| {
                let kept = seen(kept).map(|kept| kept.into_iter().cloned().collect());
                assert_eq!(kept, expected, "{way} of {count}, seed {seed}: {text}");
            };
            check("filter", rule.filter(&context, &items));
            check("filter_iter", rule.filter_iter(&context, &items).collect());
            check("filter_async", async_rule.filter_async(&context, &items).await);
            let mut retained: Vec<_> = items.iter().collect();
            let outcome = rule.retain(&context, &mut retained);
            assert!(outcome.is_ok() || retained.len() == count, "seed {seed}: {text}");
            check("retain", outcome.map(|()| retained));
            match expected {
                Ok(kept) => split += usize::from((1..count).contains(&kept.len())),
                Err(error) => failed_midway += usize::from(!error.contains("element 0:")),
            }
        }
    }
    assert!(split > 150 && failed_midway > 25, "{split} {failed_midway}");
}

#[tokio::test]
async fn async_and_sync_evaluation_agree() {
    let host = Host::default();
    let (engine, async_engine) = (host.sync_engine(), host.async_engine());
    let mut with_calls = 0;
    for seed in 0..2500 {
        let mut generator = Generator::new(seed);
        let text = if seed % 2 == 0 { generator.rule() } else { generator.expression() };
        let async_rule = async_engine.compile_unchecked(&text).expect(&text);
        let (rule, fixture) = (engine.compile_unchecked(&text).unwrap(), generator.fixture());
        let context = fixture.context();

        let expected = (json(rule.evaluate(&context)), host.take_calls());
        let awaited = (json(async_rule.evaluate_async(&context).await), host.take_calls());
        assert_eq!(awaited, expected, "seed {seed}: {text}");
        with_calls += usize::from(!expected.1.is_empty());

        let expected = (seen(rule.allows(&context)), host.take_calls());
        let awaited = (seen(async_rule.allows_async(&context).await), host.take_calls());
        assert_eq!(awaited, expected, "seed {seed}: {text}");
    }
    assert!(with_calls > 400, "{with_calls}");
}

#[cfg(feature = "__oracle")]
async fn against_the_oracle(
    limits: spelguard::Limits,
    seeds: std::ops::Range<u64>,
) -> crate::agreement::Tally {
    let mut agreement = crate::agreement::Agreement::new(limits);
    for seed in seeds {
        let mut generator = Generator::new(seed);
        let text = if seed % 4 == 0 { generator.expression() } else { generator.rule() };
        agreement.check(&text, &mut generator).await;
    }
    agreement.tally
}

#[cfg(feature = "__oracle")]
#[tokio::test]
async fn the_evaluator_agrees_with_the_oracle() {
    let tally = against_the_oracle(spelguard::Limits::default(), 0..1000).await;
    assert!(
        tally.granted.min(tally.denied).min(tally.failed).min(tally.with_calls) > 250,
        "{tally:?}"
    );
}

#[cfg(feature = "__oracle")]
#[tokio::test]
async fn limits_are_reached_where_the_oracle_reaches_them() {
    let mut limited = 0;
    for (seed, (steps, memory)) in
        (1..).zip([(2, 1 << 20), (4, 1 << 20), (7, 500), (1000, 150), (1000, 220)])
    {
        let mut limits = spelguard::Limits::default();
        (limits.steps, limits.memory) = (steps, memory);
        limited += against_the_oracle(limits, 1000 * seed..1000 * seed + 150).await.limited;
    }
    assert!(limited > 150, "{limited}");
}
