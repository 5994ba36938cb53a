//! Application code that rules call.

use std::error::Error as _;
use std::sync::Arc;
use std::task::Waker;

use serde_json::json;
use spelguard::{
    Authentication, Context, Engine, EngineBuilder, Error, ErrorKind, Expose, Rest, service,
};

use crate::generate::Host;
use crate::support::Unchecked;

#[derive(Expose)]
struct Doc {
    owner: String,
}

#[derive(Expose, PartialEq)]
#[expose(rename_all = "UPPERCASE")]
enum Action {
    Read,
    Write,
}

#[derive(Expose)]
#[expose(from_value)]
struct Id(u8);

#[derive(Debug, thiserror::Error)]
#[error("the database is down")]
struct Down;

struct Docs {
    name: String,
}

#[service]
impl Docs {
    fn can_edit(&self, who: &Authentication, doc: &Doc) -> bool {
        doc.owner == who.name()
    }

    async fn can(&self, who: &Authentication, doc: &Doc, action: Action) -> bool {
        tokio::task::yield_now().await;
        action == Action::Read || self.can_edit(who, doc)
    }

    fn typed(&self, id: Id, text: &str, ratio: f64, flag: Option<bool>, list: &[i64]) -> String {
        format!("{} {text} {ratio} {flag:?} {list:?}", id.0)
    }

    fn join(&self, glue: &str, parts: Rest<String>) -> String {
        parts.join(glue)
    }

    fn load(&self, owner: String) -> Result<Doc, Down> {
        if owner.is_empty() { Err(Down) } else { Ok(Doc { owner }) }
    }

    async fn fetch(&self, owner: String) -> Result<Doc, Down> {
        self.load(owner)
    }

    #[service(rename = "title")]
    fn name(&self) -> &str {
        self.hidden()
    }

    #[service(skip)]
    fn hidden(&self) -> &str {
        &self.name
    }
}

fn docs() -> Docs {
    Docs { name: "docs".to_owned() }
}

fn engine() -> Engine {
    Engine::builder()
        .service("docs", docs())
        .service_variable("store", Arc::new(docs()))
        .service_method("math", "is_even", |number: i64| number % 2 == 0)
        .function("isCalled", |who: &Authentication, name: &str| who.name() == name)
        .async_function("next", |number: i64| async move { number + 1 })
        .constants("com.acme.Action", [("READ", Action::Read), ("WRITE", Action::Write)])
        .define("owns(doc)", "#doc.owner == authentication.name")
        .define("ownsBoth(a, b)", "owns(#a) and owns(#b)")
        .build()
        .unwrap()
}

async fn ask(rule: &str) -> Result<bool, Error> {
    let alice = Authentication::new("alice");
    let [mine, other] = ["alice", "bob"].map(|owner| Doc { owner: owner.to_owned() });
    let json = json!({"owner": "alice"});
    let context = Context::new(&alice).arg("mine", &mine).arg("doc", &other).arg("json", &json);
    engine().compile_unchecked(rule)?.allows_async(&context.arg("store", 1)).await
}

async fn all_hold(rules: &[&str]) {
    for rule in rules {
        assert!(ask(rule).await.expect(rule), "{rule}");
    }
}

#[tokio::test]
async fn methods_take_typed_arguments_and_the_caller() {
    all_hold(&[
        "@docs.canEdit(#mine) and !@docs.can_edit(#doc)",
        "@docs.canEdit(authentication, #mine)",
        "@docs.can(#doc, 'READ') and !@docs.can(authentication, #doc, 'WRITE')",
        "@docs.typed(1, 'a' + 'b', 2, null, {3, 4}) == '1 ab 2 None [3, 4]'",
        "@docs.join('-') == '' and @docs.join('-', 'a', 'b') == 'a-b'",
        "@docs.join('-', {'a', 'b'}) == 'a-b'",
        "@docs.load('x').owner == 'x' and @docs.canEdit(@docs.fetch('alice'))",
        "@docs.title() == 'docs'",
    ])
    .await;
}

#[tokio::test]
async fn variables_functions_constants_and_definitions() {
    all_hold(&[
        "#store.canEdit(#mine)",
        "@math.isEven(2) and !@math.is_even(3)",
        "isCalled('alice') and !isCalled(authentication, 'bob')",
        "next(next(1)) == 3",
        "@docs.can(#doc, T(com.acme.Action).READ) and T(com.acme.Action).WRITE == 'WRITE'",
        "owns(#mine) and ownsBoth(#mine, #json) and !ownsBoth(#mine, #doc)",
    ])
    .await;
}

#[tokio::test]
async fn a_wrong_call_is_an_error_even_under_not() {
    for (call, words) in [
        ("@docs.canEdit(#json)", "expected `Doc`"),
        ("@docs.canEdit(null)", "found null"),
        ("@docs.canEdit(#doc, #mine)", "argument"),
        ("@docs.can(#doc, 'DELETE')", "argument 2"),
        ("@docs.typed(256, 'a', 1, null, {})", "fits `u8`"),
        ("@docs.typed('1', 'a', 1, null, {})", "found text"),
        ("@docs.typed(1, 'a', 1, null, {1.5})", "argument 5"),
        ("@docs.join('-', 'a', 1)", "expected text"),
        ("@docs.hidden()", "`hidden`"),
        ("@docs.name()", "`name`"),
    ] {
        let error = ask(&format!("!({call} == null)")).await.expect_err(call).to_string();
        assert!(error.contains(words), "{call}: {error}");
    }
    let rule = engine().compile("!isCalled('alice')").unwrap();
    assert_eq!(rule.allows(&Context::default()).unwrap_err().kind(), ErrorKind::Eval);
}

#[tokio::test]
async fn a_services_error_is_the_source() {
    for rule in ["@docs.load('') == null or true", "@docs.fetch('') == null or true"] {
        let error = ask(rule).await.unwrap_err();
        assert!(error.source().unwrap().is::<Down>(), "{rule}");
        assert!(!error.to_string().contains("database"), "{error}");
    }
}

#[test]
fn a_synchronous_check_of_an_async_rule_is_an_error() {
    let (rule, context) = (engine().compile("true or next(1) == 2").unwrap(), Context::default());
    assert!(rule.is_async());
    assert!(rule.allows(&context).unwrap_err().message().contains("`next` is async"));
    assert!(rule.evaluate(&context).is_err());
    assert!(rule.filter(&context, [1]).is_err());
    assert!(rule.filter_iter(&context, [1]).next().unwrap().is_err());
    assert!(rule.retain(&context, &mut vec![1]).is_err());
}

#[tokio::test]
async fn calls_short_circuit_and_arguments_are_evaluated_once() {
    let host = Host::default();
    for engine in [host.sync_engine(), host.async_engine()] {
        let rule = engine.compile("isEven(1) and fail() or within(twice(1), 9) or fail()").unwrap();
        assert!(rule.allows_async(&Context::default()).await.unwrap());
        assert_eq!(host.take_calls(), ["isEven(1)", "twice(1)", "twice(2)"]);
    }
}

#[test]
fn a_call_that_would_fail_does_not_compile() {
    let verify = |call: &str| engine().compile(&format!("true or {call}"));
    verify("@docs.can(#doc, 'READ') or #store.canEdit(#doc)").unwrap();
    for call in ["@doc.title()", "@docs.titel()", "@docs.title(1)", "hasPermission(#doc, 'read')"] {
        assert!(verify(call).is_err(), "{call}");
        assert!(engine().compile_unchecked(call).unwrap().verify().is_err(), "{call}");
    }
}

#[test]
fn mistakes_in_registering_fail_the_build() {
    let start = Engine::builder;
    let builders: [EngineBuilder; 7] = [
        start().service("docs", docs()).service("docs", docs()),
        start().service_variable("root", docs()),
        start().function("hasRole", || true),
        start().function("f", || true).define("f()", "true"),
        start().constants("A", [("B", 1), ("B", 2)]),
        start().define("a()", "b()").define("b()", "a()"),
        start().define("a()", "true or"),
    ];
    for (position, builder) in builders.into_iter().enumerate() {
        assert!(builder.build().is_err(), "builder {position}");
    }
}

#[test]
fn dropping_a_future_drops_its_calls_and_leaves_the_collection_whole() {
    let token = Arc::new(());
    let weak = Arc::downgrade(&token);
    let stall = move |number: i64| {
        let held = weak.upgrade();
        async move {
            if number > 0 {
                std::future::pending::<()>().await;
            }
            held.is_none()
        }
    };
    let engine = Engine::builder().async_function("stall", stall).build().unwrap();
    let (rule, context) = (engine.compile("stall(filterObject)").unwrap(), Context::default());
    let mut items = vec![0, 1, 2];
    let mut future = Box::pin(rule.retain_async(&context, &mut items));
    assert!(future.as_mut().poll(&mut std::task::Context::from_waker(Waker::noop())).is_pending());
    assert_eq!(Arc::strong_count(&token), 3);
    drop(future);
    assert_eq!((Arc::strong_count(&token), items), (1, vec![0, 1, 2]));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn futures_can_be_spawned() {
    let rule = engine().compile("@docs.can(filterObject, 'WRITE')").unwrap();
    let task = tokio::spawn(async move {
        let alice = Authentication::new("alice");
        let mut docs = Vec::from(["alice", "bob"].map(|owner| Doc { owner: owner.to_owned() }));
        let one = Context::new(&alice).filter_object(&docs[0]);
        assert!(rule.allows_async(&one).await.unwrap());
        assert_eq!(rule.evaluate_async(&one).await.unwrap().as_bool(), Some(true));
        drop(one);
        let context = Context::new(&alice);
        assert_eq!(rule.filter_async(&context, &docs).await.unwrap().len(), 1);
        rule.retain_async(&context, &mut docs).await.unwrap();
        docs.len()
    });
    assert_eq!(task.await.unwrap(), 1);
}
