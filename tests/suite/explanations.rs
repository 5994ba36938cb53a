//! What explanations show, what they keep back, and that they tell the truth.

use serde_json::{Value as Json, json};
use spelguard::access::Voting;
use spelguard::access::acl::MemoryAclStore;
use spelguard::{Authentication, Context, Engine, Error, Explanation, Refusal};

use crate::generate::{Generator, Host};
use crate::support::Unchecked;

fn explain(rule: &str) -> Explanation {
    let engine = Engine::builder()
        .define("owns(doc)", "isAuthenticated() and #doc.owner == authentication.name")
        .service_method("quota", "covers", |amount: i64| amount < 100);
    let bob = Authentication::new("bob").with_roles(["USER"]);
    let doc = json!({"owner": "eve", "tags": ["draft"], "parent": null});
    let context = Context::new(&bob).arg("doc", &doc).arg("amount", 250);
    engine.build().unwrap().compile_unchecked(rule).unwrap().explain(&context).with_values()
}

#[test]
fn drawings() {
    let long = format!("{}#amount < 100", "hasRole('USER') and ".repeat(9));
    let rules = [
        "hasRole('USER') and #amount < 100 and denyAll",
        "hasRole('ADMIN') or #doc.owner == authentication.name",
        "hasRole('ADMIN') or #amount > 100",
        "!#doc.tags.contains('draft')",
        "#amount > 100 ? hasRole('ADMIN') : permitAll",
        "hasRole('USER') and owns(#doc)",
        "@quota.covers(#amount)",
        "permitAll and #doc.parent.owner == 'bob'",
        "#amount",
        "'文書' != ''\n\tand #amount < 100",
        &long,
    ];
    insta::assert_snapshot!(rules.map(|rule| explain(rule).to_string()).join("\n\n"));
}

#[test]
fn json_form() {
    let json =
        ["owns(#doc)", "denyAll or 1 / (#amount - 250) > 1"].map(|rule| explain(rule).to_json());
    insta::assert_snapshot!(format!("{:#}", Json::from_iter(json)));
}

#[test]
fn a_drawing_of_many_clauses_is_cut_short() {
    let explanation = explain(&["#amount < 1"; 100].join(" or "));
    assert_eq!(explanation.clauses().count(), 100);
    assert!(explanation.to_string().ends_with("\nand 68 more clauses"));
}

#[test]
fn votes() {
    let engine = Engine::builder().decision_manager(Voting::unanimous().standard_voters());
    let guard = engine.build().unwrap().guard("purge").secured(["ROLE_USER", "ROLE_ADMIN"]);
    let bob = Authentication::new("bob").with_roles(["USER"]);
    let refusal = guard.build().unwrap().call().check(&Context::new(&bob)).unwrap_err();
    let explanation = refusal.explanation();
    let (drawn, json) = (explanation.with_values(), explanation.to_json());
    insta::assert_snapshot!(format!("{}\n{drawn}\n{json}", refusal.detail()));
}

#[test]
fn values_stay_out_unless_asked_for() {
    let bob = Authentication::new("bob").with_authorities(["hunter2"]);
    let context = Context::new(&bob).arg("word", "hunter2").arg("pattern", "hunter2(");
    let engine = Engine::builder().permission_evaluator(MemoryAclStore::new()).build().unwrap();
    for rule in [
        "#word == 'x'",
        "hasRole('ADMIN')",
        "#word > 1",
        "#word == 1",
        "#word.missing",
        "#word.substring(99) == ''",
        "{a: true}[#word]",
        "'a' matches #pattern",
        "hasPermission(#word, #word)",
    ] {
        let guard = engine.guard("g").pre_authorize(rule).build().unwrap();
        let refusal = guard.call().check(&context).unwrap_err();
        let shown =
            |it: &Explanation| [it.to_string(), format!("{it:?}"), it.to_json().to_string()];
        let quiet = format!("{} {refusal:?} {:?}", refusal.detail(), shown(refusal.explanation()));
        assert!(!quiet.contains("hunter2"), "{quiet}");
        let asked = shown(&refusal.explanation().with_values());
        assert!(asked.iter().all(|text| text.contains("hunter2")), "{asked:?}");
    }
}

#[tokio::test]
async fn explaining_agrees_with_deciding_and_repeats_no_call() {
    let host = Host::default();
    let (engine, async_engine) = (host.sync_engine(), host.async_engine());
    let seen = |outcome: Result<bool, Error>| {
        (outcome.map_err(|error| format!("{error:?}")), host.take_calls())
    };
    let (mut refused_after_calls, mut failed) = (0, 0);
    for seed in 0..1500 {
        let mut generator = Generator::new(seed);
        let (text, fixture) = (generator.rule(), generator.fixture());
        let (context, case) = (fixture.context(), format!("seed {seed}: {text}"));
        let (rule, async_rule) = (
            engine.compile_unchecked(&text).unwrap(),
            async_engine.compile_unchecked(&text).unwrap(),
        );
        let expected = seen(rule.allows(&context));
        let explanation = rule.explain(&context);
        assert_eq!(seen(explanation.outcome()), expected, "{case}");
        let awaited = async_rule.explain_async(&context).await;
        assert_eq!(seen(awaited.outcome()), expected, "{case}");
        assert_eq!(awaited.with_values().to_json(), explanation.with_values().to_json(), "{case}");
        failed += usize::from(expected.0.is_err());

        // A guard makes these null before the call.
        let context = context.return_object(None::<i64>).filter_object(None::<i64>);
        let explanation = rule.explain(&context).with_values();
        let calls = host.take_calls();
        let check = |refusal: Option<Refusal>| {
            let drawn = refusal.map(|refusal| refusal.explanation().with_values().to_string());
            let expected =
                (!explanation.outcome().unwrap_or(false)).then(|| explanation.to_string());
            assert_eq!((drawn, &host.take_calls()), (expected, &calls), "{case}");
        };
        let guard = |engine: &Engine| {
            let guard = engine.guard("g").pre_authorize(&text);
            let codes = spelguard::Code::NAMES.iter().filter_map(|it| spelguard::Code::named(it));
            codes.fold(guard, |guard, code| guard.allow(code)).build().unwrap()
        };
        check(guard(&engine).call().check(&context).err());
        check(guard(&async_engine).call().check_async(&context).await.err());
        refused_after_calls +=
            usize::from(!calls.is_empty() && !explanation.outcome().unwrap_or(false));
    }
    assert!(refused_after_calls > 50 && failed > 50, "{refused_after_calls} {failed}");
}
