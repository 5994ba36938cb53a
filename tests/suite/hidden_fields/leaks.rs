//! Where a hidden field's value could be written out.

use serde::Serialize;
use serde_json::json;
use spelguard::{Context, Engine, Expose, Hidden, Redact, Refusal, testing, unredacted};

use super::bob;

#[derive(Clone, Debug, Expose, Redact, Serialize)]
struct Wage {
    name: &'static str,
    #[redact(unless = "hasRole('HR')")]
    amount: Hidden<Option<u32>>,
}

fn wage() -> Wage {
    Wage { name: "al", amount: Some(70_123).into() }
}

fn written(value: &impl Serialize) -> Option<serde_json::Value> {
    serde_json::to_value(value).ok()
}

#[test]
fn a_struct_in_an_opaque_field_is_not_written() {
    #[derive(Serialize)]
    struct Foreign(Wage);

    #[derive(Redact, Serialize)]
    struct Report(#[redact(opaque)] Foreign);

    assert_eq!(written(&bob().redact(Report(Foreign(wage()))).unwrap()), None);
}

#[test]
fn what_one_caller_may_see_is_not_written_for_the_next() {
    let hr = testing::user("kim", &["HR"]);
    let cached = hr.redact(wage()).unwrap();
    assert_eq!(hr.run(|| written(&cached)), Some(json!({"name": "al", "amount": 70_123})));
    assert_eq!(bob().run(|| written(&cached)), None);

    let bob = bob();
    let again = bob.redact(cached).unwrap();
    assert_eq!(bob.run(|| written(&again)), Some(json!({"name": "al", "amount": null})));
}

#[test]
fn neither_debug_nor_an_explanation_prints_it() {
    let engine = Engine::builder().function("twice", |it: i64| it * 2).build().unwrap();
    let (wage, mut printed) = (wage(), Vec::new());
    let context = Context::default().arg("wage", &wage).arg("other", 5);
    for rule in ["#wage.amount < 5", "#wage == null", "twice(#wage.amount) < 5", "{#wage}.empty"] {
        let explanation = engine.compile(rule).unwrap().explain(&context).with_values();
        printed.push(format!("{explanation} {}", explanation.to_json()));
    }
    printed.push(format!("{wage:?} {:?}", wage.to_value()));
    assert!(
        printed.iter().all(|it| !it.contains("70123") && !it.contains("140246")),
        "{printed:#?}"
    );
    assert!(printed[1].contains(r#"{"name":"al","amount":"<hidden>"}"#), "{}", printed[1]);

    let rule = engine.compile("#wage.amount < 5 or #other < 5").unwrap();
    assert!(rule.explain(&context).with_values().to_string().contains("#other is 5"));
}

#[tokio::test]
async fn nor_does_a_definition_or_an_async_rule() {
    spelguard::rules! {
        Limits {
            isSmall(it) = "#it < 0 or #it < 5";
        }
    }
    struct Slow;
    #[spelguard::service]
    impl Slow {
        async fn same(&self, it: i64) -> i64 {
            tokio::task::yield_now().await;
            it
        }
    }
    let engine = Engine::builder().rules(Limits).service("slow", Slow).build().unwrap();
    let (wage, rules) =
        (wage(), ["isSmall(#wage.amount)", "{#wage}.![@slow.same(amount)].contains(5)"]);
    for rule in rules.map(|it| engine.compile(it).unwrap()) {
        let explanation = rule.explain_async(&Context::default().arg("wage", &wage)).await;
        let printed = explanation.with_values().to_string();
        assert!(printed.contains("<hidden>") && !printed.contains("70123"), "{printed}");
    }
}

#[test]
fn code_that_stores_it_gets_the_real_value_even_after_redaction() {
    let (bob, stored) = (bob(), json!({"name": "al", "amount": 70_123}));
    let redacted = bob.redact(wage()).unwrap();
    assert_eq!(bob.run(|| unredacted(|| written(&redacted))), Some(stored.clone()));
    assert_eq!(unredacted(|| written(&wage())), Some(stored));
    assert_eq!((written(&wage()), wage().amount.redacted().ok()), (None, None));
}

#[test]
fn a_verdict_holds_in_the_contexts_that_come_from_its_own_until_the_value_changes() {
    let bob = bob();
    let mut wage = bob.clone().with_variable("tenant", "acme").redact(wage()).unwrap();
    assert!(bob.run(|| written(&wage)).is_some());
    *wage.amount.unredacted_mut() = Some(1);
    assert_eq!(bob.run(|| written(&wage)), None);
}

#[test]
fn it_is_read_and_skipped_as_its_content_is() {
    #[derive(Redact, Serialize, serde::Deserialize)]
    struct Note {
        #[redact(unless = "hasRole('HR')")]
        #[serde(skip_serializing_if = "Hidden::is_none")]
        text: Hidden<Option<String>>,
    }
    let read = |json| serde_json::from_value::<Note>(json).unwrap();
    assert_eq!(read(json!({})).text.into_unredacted(), None);
    assert_eq!(written(&read(json!({"text": "a"}))), None);
    assert_eq!(written(&bob().redact(read(json!({"text": "a"}))).unwrap()), Some(json!({})));
}

#[test]
fn what_run_as_may_see_is_not_written_for_the_caller() {
    #[spelguard::redact]
    fn find() -> Result<Wage, Refusal> {
        Ok(wage())
    }

    #[spelguard::pre_authorize("isAuthenticated()")]
    #[spelguard::run_as("ROLE_HR")]
    fn elevated() -> Result<Wage, Refusal> {
        let found = find()?;
        assert_eq!(written(&found), Some(json!({"name": "al", "amount": 70_123})));
        Ok(found)
    }

    let bob = bob();
    let found = bob.run(elevated).unwrap();
    assert_eq!((bob.run(|| written(&found)), written(&found)), (None, None));
}

#[test]
fn a_refusal_does_not_print_what_a_service_made_of_it() {
    let pay = |wage: &Wage| *wage.amount.unredacted();
    let engine = Engine::builder().function("pay", pay).build().unwrap();
    let (wage, rule) = (wage(), engine.compile("pay(#wage) < 5").unwrap());
    let refusal = rule.require(&Context::default().arg("wage", &wage)).unwrap_err();
    let printed = refusal.explanation().with_values().to_string();
    assert!(printed.contains("<hidden>") && !printed.contains("70123"), "{printed}");
}

#[cfg(feature = "axum")]
#[tokio::test]
async fn what_a_request_may_see_is_not_written_without_its_context() {
    use spelguard::policy::{Policy, Source};
    use tower::{Layer, ServiceExt};

    let handler = async |security: spelguard::SecurityContext| {
        let found = security.redact(wage()).unwrap();
        assert!(written(&found).is_some());
        assert_eq!(std::thread::spawn(move || written(&found)).join().unwrap(), None);
    };
    let policy = Policy::load(Engine::builder(), [Source::properties("rules", "/** = ROLE_HR")]);
    let router = axum::Router::new().route("/", axum::routing::get(handler));
    let request = axum::http::Request::get("/").extension(testing::caller("kim", &["HR"]));
    let app = spelguard::web::SecurityLayer::new(policy.unwrap()).layer(router);
    let response = app.oneshot(request.body(axum::body::Body::empty()).unwrap()).await.unwrap();
    assert_eq!(response.status(), 200);
}
