//! A principal that is not of the declared type.

use std::sync::Arc;

use serde_json::json;
use spelguard::sql::{Column, Columns, Dialect};
use spelguard::{
    Authentication, Code, Context, Engine, Expose, Refusal, Schema, SecurityContext, Value,
    pre_authorize,
};

#[derive(Clone, Expose)]
struct Account {
    suspended: bool,
}

mod other {
    #[derive(spelguard::Expose)]
    pub struct Account {
        pub suspended: bool,
    }
}

spelguard::rules! {
    Accounts {
        principal Account;
    }
}

const RULE: &str = "isAuthenticated() and principal['suspended'] != true";
const WRONG: Result<bool, Code> = Err(Code::WrongPrincipal);

fn engine() -> Engine {
    Engine::builder().rules(Accounts).define("of(who)", "#who.principal").build().unwrap()
}

fn with(principal: impl Expose + Send + 'static) -> Authentication {
    Authentication::new("bob").with_principal(principal)
}

fn account() -> Authentication {
    with(Account { suspended: false })
}

fn raw_claims() -> Authentication {
    Authentication::new("bob").with_claims(json!({"sub": "bob"}).as_object().unwrap().clone())
}

fn answer(engine: &Engine, rule: &str, caller: &Authentication) -> Result<bool, Code> {
    let context = Context::new(caller).arg("key", "principal");
    engine.compile(rule).unwrap().allows(&context).map_err(|error| error.code())
}

fn outcome(result: Result<(), Refusal>) -> Result<bool, Code> {
    result.map_or_else(|it| it.error().map_or(Ok(false), |it| Err(it.code())), |()| Ok(true))
}

#[test]
fn every_way_to_the_principal_fails() {
    let engine = engine();
    for principal in [
        "principal",
        "#root.principal",
        "authentication.principal",
        "authentication.getPrincipal()",
        "authentication['principal']",
        "authentication[#key]",
        "{authentication}[0].principal",
        "{authentication}.![principal][0]",
        "of(authentication)",
    ] {
        for test in ["['suspended'] != true", ".suspended == false", " != null"] {
            let rule = [principal, test].concat();
            assert_eq!(answer(&engine, &rule, &account()), Ok(true), "{rule}");
            assert_eq!(answer(&engine, &rule, &raw_claims()), WRONG, "{rule}");
        }
    }
    let explanation = engine.compile(RULE).unwrap().explain(&Context::new(&raw_claims()));
    assert_eq!(explanation.outcome().map_err(|it| it.code()), WRONG);
}

#[test]
fn only_the_declared_type_passes_behind_any_pointer() {
    let (engine, own) = (engine(), Account { suspended: false });
    for right in [with(Arc::new(own.clone())), with(Some(Box::new(own)))] {
        assert_eq!(answer(&engine, RULE, &right), Ok(true));
    }
    for wrong in [
        Authentication::new("bob"),
        with(json!({"suspended": false})),
        with(other::Account { suspended: false }),
        with(None::<Account>),
    ] {
        assert_eq!(answer(&engine, RULE, &wrong), WRONG);
        assert_eq!(answer(&engine, "authentication.name == 'bob'", &wrong), Ok(true));
    }
    let idiom = "principal != 'anonymousUser'";
    assert_eq!(answer(&engine, idiom, &Authentication::anonymous()), Ok(false));
}

#[test]
fn plain_data_goes_by_its_kind_and_a_handwritten_type_by_itself() {
    struct Handwritten;
    impl Expose for Handwritten {
        fn to_value(&self) -> Value<'_> {
            Value::object(self)
        }
    }
    #[derive(Expose)]
    struct UserId(String);

    let name = || Authentication::new("bob");
    for (schema, right, wrong) in [
        (Schema::new().principal::<String>(), with("bob"), raw_claims()),
        (Schema::new().principal::<i64>(), with(7_u8), name()),
        (Schema::new().principal::<UserId>(), with(UserId("7".into())), name()),
        (Schema::new().principal::<Handwritten>(), with(Handwritten), raw_claims()),
        (Schema::new().principal::<Account>().principal::<String>(), name(), raw_claims()),
    ] {
        let engine = Engine::builder().schema(schema).build().unwrap();
        assert_eq!(answer(&engine, "principal != null", &right), Ok(true));
        assert_eq!(answer(&engine, "principal != null", &wrong), WRONG);
    }
    let json = Engine::builder().schema(Schema::new().principal::<serde_json::Value>());
    assert_eq!(answer(&json.build().unwrap(), RULE, &raw_claims()), Ok(true));
}

#[test]
fn an_attribute_and_a_guard_fail() {
    #[pre_authorize("isAuthenticated() and principal['suspended'] != true", uses = Accounts)]
    fn post() -> Result<(), Refusal> {
        Ok(())
    }
    #[pre_authorize("authentication['principal']['suspended'] != true", uses = Accounts)]
    fn by_key() -> Result<(), Refusal> {
        Ok(())
    }
    let engine = engine();
    let guard = engine.guard("post").pre_authorize(RULE).build().unwrap();
    for (caller, expected) in [(account(), Ok(true)), (raw_claims(), WRONG)] {
        assert_eq!(outcome(guard.call().check(&Context::new(&caller))), expected);
        // The attribute's own `uses` is enough.
        for engine in [&engine, &Engine::new()] {
            let security = SecurityContext::new(engine, caller.clone());
            assert_eq!(security.run(|| [post(), by_key()].map(outcome)), [expected; 2]);
        }
    }
}

#[test]
fn a_filter_fails_in_memory_and_in_sql() {
    let rule = engine().compile(&format!("{RULE} and filterObject.suspended")).unwrap();
    let columns = Columns::new().column("suspended", Column::boolean());
    for (caller, expected) in [(account(), Ok(true)), (raw_claims(), WRONG)] {
        let (context, rows) = (Context::new(&caller), [Account { suspended: true }]);
        let kept = rule.filter(&context, &rows).map(|kept| kept.len() == 1);
        assert_eq!(kept.map_err(|it| it.code()), expected);
        let condition = rule.to_sql(&context, &columns, Dialect::Sqlite);
        assert_eq!(condition.map(|_| true).map_err(|it| it.code()), expected);
    }
}

#[cfg(feature = "policy")]
#[tokio::test]
async fn a_policy_fails_under_a_schema_in_code_or_in_a_file() {
    use spelguard::policy::{Policy, Source, UrlRequest};

    let text = format!(
        r#"url = [{{ pattern = "/**", access = "{RULE}" }}]
        method = [{{ pattern = "Posts.add", pre_authorize = "{RULE}" }}]
        [[test]]
        name = "data stands in for the type"
        url = {{ method = "GET", path = "/" }}
        context.authentication = {{ name = "bob", principal = {{ suspended = false }} }}
        expect = "granted""#
    );
    let in_code =
        Schema::new().principal::<Account>().method("Posts.add", &spelguard::Signature::new());
    let in_file = Schema::load(Source::toml("schema.toml", in_code.to_string())).unwrap();
    for schema in [in_code, in_file] {
        let source = Source::toml("policy.toml", &text);
        let policy = Policy::load(Engine::builder().schema(schema), [source]).unwrap();
        assert_eq!(policy.test().passed, 1);
        for (caller, expected, status) in [(account(), Ok(true), 200), (raw_claims(), WRONG, 500)] {
            let (context, guard) = (Context::new(&caller), policy.guard("Posts.add").unwrap());
            assert_eq!(outcome(guard.call().check(&context)), expected);
            let checked = policy.check_url(&UrlRequest::new("GET", "/"), &context).await;
            assert_eq!(checked.map_or_else(|it| it.status(), |()| 200), status);
        }
    }
}
