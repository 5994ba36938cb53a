use std::collections::BTreeMap;

use futures_util::FutureExt;
use serde_json::json;
use spelguard::policy::UrlRequest;
use spelguard::{
    Authentication, Context, Engine, Expose, Hidden, Redact, Refusal, Value, pre_authorize, testing,
};

use crate::{Log, ann, change, get, method_rule, replay, url_rule};

#[derive(Expose, Redact)]
struct Person {
    name: &'static str,
    city: &'static str,
    email: &'static str,
    password_hash: &'static str,
    #[redact(unless = "hasRole('HR')")]
    salary: Hidden<Option<String>>,
}

fn person() -> Person {
    Person {
        name: "open",
        city: "unread-1",
        email: "leak-1",
        password_hash: "leak-2",
        salary: Some("leak-3".to_owned()).into(),
    }
}

#[test]
fn by_default_a_record_has_the_caller_and_the_path_and_no_value() {
    let log = Log::new(|it| it);
    let policy = log
        .policy(Engine::builder(), &url_rule("/docs/{id}", "principal.name == request.query['q']"));
    assert!(get(&policy, &ann().with_principal(person()), "/docs/7?q=open"));
    let mut record = log.records().remove(0);
    let varying = ["id", "time", "policy"].map(|it| record[it].take().as_str().unwrap().len());
    assert!(varying[0] == 32 && varying[1] >= 20 && varying[2] == 16);
    let caller =
        json!({"name": "ann", "authorities": ["ROLE_USER"], "principal": {"$unrecorded": ""}});
    let request = json!({"url": {"method": "GET", "path": "/docs/7"}, "policy_only": true, "context": {"version": 2, "authentication": caller}});
    let check = "principal.name == request.query['q']";
    let expected = json!({"version": 1, "id": null, "time": null, "policy": null, "decision": "granted", "stage": "url", "rule": "/docs/{id}", "check": check, "request": request});
    assert_eq!(record, expected);
}

#[test]
fn with_values_a_record_has_no_secret_and_nothing_unread() {
    let log = Log::new(|it| it.with_values().masking(["E-Mail"]));
    let engine = || {
        Engine::builder()
            .service_method("s", "echo", |it: Value<'_>| it.to_json().unwrap())
            .service_method("s", "find", person)
            .service_method("s", "apiKey", || "leak-4")
    };
    let claims = json!({"email": "leak-5", "nested": {"secret": "leak-6"}, "other": "unread-2"});
    let caller = ann()
        .with_claims(claims.as_object().unwrap().clone())
        .with_principal(person())
        .with_details(person());
    for rule in [
        "#who.name != '' and #who.email != '' and #who.getPasswordHash() != '' and #who.salary != ''",
        "@s.echo(#who.salary.substring(0, 6) + '') != ''",
        "@s.echo(#who.email + '') != '' and @s.echo(#token) != ''",
        "@s.echo(authentication.name) != '' and principal.passwordHash != ''",
        "@s.find().name != '' and @s.find().salary != ''",
        "@s.apiKey() != ''",
        "authentication.token.email != '' and authentication.token.nested.secret != ''",
        "#all.?[email != ''].size() > 0 and #map.?[value != ''].size() > 0",
    ] {
        let (who, all, map) = (person(), vec![person()], json!({"db_password": "leak-7"}));
        let context = Context::new(&caller)
            .arg("who", &who)
            .arg("token", "leak-8")
            .arg("all", &all)
            .arg("map", &map)
            .variable("spare", "unread-3");
        let text = method_rule("pre_authorize", rule).replace("Docs.get", "People.get");
        log.policy(engine(), &text).guard("People.get").unwrap().call().check(&context).unwrap();
        let record = log.take();
        assert!(!record.contains("leak-") && !record.contains("unread-"), "{record}");
        assert_eq!(change(&replay(&text, None, &record)), "unknown", "{record}");
    }
}

#[test]
fn a_request_gives_away_no_credential() {
    let log = Log::new(|it| it.with_values());
    let rules = url_rule("/reset/{token}", "#token != 'a'")
        + &url_rule("/**", "@s.ok(request.headers) and @s.ok(request.query)");
    let policy =
        log.policy(Engine::builder().service_method("s", "ok", |_: Value<'_>| true), &rules);
    for target in [
        "/a?access_token=leak-1&page=2",
        "/reset/leak-2",
        "/reset/leak-3//",
        "/a;jsessionid=leak-4",
    ] {
        let headers = [
            ("Authorization", "leak-5"),
            ("Cookie", "leak-6"),
            ("X-API-Key", "leak-7"),
            ("Accept", "open"),
        ];
        let request = headers
            .iter()
            .fold(UrlRequest::new("GET", target), |it, (name, value)| it.header(name, *value));
        drop(policy.check_url(&request, &Context::new(&ann())).now_or_never().unwrap());
    }
    let records = log.take();
    assert!(
        !records.contains("leak-")
            && records.contains("/a?page=2")
            && records.contains(r#""accept":"open""#),
        "{records}"
    );
    assert_eq!(records.lines().count(), 4);
}

#[test]
fn a_callers_text_stays_in_its_line() {
    let (log, name) =
        (Log::new(|it| it), "a\"}\n{\"version\":1}\r\u{85}\u{2028}\u{1b}[2J\u{202e}é");
    get(
        &log.policy(Engine::builder(), &url_rule("/**", "permitAll")),
        &Authentication::new(name),
        "/",
    );
    let text = log.take();
    assert!(
        text.trim_end().chars().all(|it| it == 'é' || it == ' ' || it.is_ascii_graphic()),
        "{text}"
    );
    assert_eq!(
        serde_json::from_str::<serde_json::Value>(&text).unwrap()["request"]["context"]["authentication"]
            ["name"],
        name
    );
}

#[test]
fn an_attribute_tells_what_was_deleted() {
    #[pre_authorize("#id < 10")]
    fn delete(_reason: &str, id: i64) -> Result<(), Refusal> {
        Ok(())
    }
    let log = Log::new(|it| it.with_values());
    let engine = Engine::builder().record(log.recorder.clone()).build().unwrap();
    testing::user_of(&engine, "ann", &[]).run(|| delete("unread", 7)).unwrap();
    let line = log.take();
    let request = &serde_json::from_str::<serde_json::Value>(&line).unwrap()["request"];
    assert_eq!(request["context"]["args"], json!({"id": 7}));
    assert!(request["function"].as_str().unwrap().ends_with("::delete"));
    assert_eq!(change(&replay("version = 1", None, &line)), "unknown");
    let schema = engine.schema().to_string();
    for (rule, expected) in [
        ("#id < 10", "same"),
        ("#id < 5", "losses"),
        ("#p1 < 5", "losses"),
        ("#p0 == null", "unknown"),
    ] {
        let schema = spelguard::Schema::load(spelguard::policy::Source::toml(
            "schema",
            schema.replace("#id < 10", rule),
        ))
        .unwrap();
        assert_eq!(change(&replay("version = 1", Some(schema), &line)), expected, "{rule}");
    }
}

#[test]
fn a_secret_is_not_recorded_under_another_name() {
    #[derive(Expose)]
    #[expose(methods(get_password))]
    struct Login {}
    impl Login {
        fn get_password(&self) -> String {
            "leak-4".into()
        }
    }
    #[pre_authorize("#it != ''")]
    fn pay(it: &Hidden<Option<String>>) -> Result<(), Refusal> {
        Ok(())
    }
    #[spelguard::pre_filter("filterObject != ''")]
    fn revoke(tokens: Vec<String>) -> Result<(), Refusal> {
        Ok(())
    }
    #[spelguard::post_filter("filterObject.value != ''")]
    fn settings() -> Result<BTreeMap<String, String>, Refusal> {
        Ok([("db_password", "leak-6"), ("colour", "open")]
            .map(|it| (it.0.into(), it.1.into()))
            .into())
    }
    let log = Log::new(|it| it.with_values());
    let engine = || Engine::builder().service_method("s", "ok", |_: &str| true);
    let text = "[[method]]\npattern = 'A.b'\npre_authorize = '@s.ok(#it.getPassword())'\n[[url]]\npattern = '/{token}/confirm'\nmethods = ['POST']\naccess = 'permitAll'";
    let policy = log.policy(engine(), text);
    policy.guard("A.b").unwrap().call().check(&Context::new(&ann()).arg("it", &Login {})).unwrap();
    assert!(!get(&policy, &ann(), "/leak-7/confirm") && !get(&policy, &ann(), "/leak-8//confirm"));
    testing::user_of(policy.engine(), "ann", &[])
        .run(|| pay(&person().salary).and(revoke(vec!["leak-5".into()])).and(settings()))
        .unwrap();
    let records = log.take();
    assert!(
        !records.contains("leak-") && records.contains("open") && records.lines().count() == 6,
        "{records}"
    );
}
