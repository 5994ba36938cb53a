//! Factors in rules, and the refusals that a further log-in would cure.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use spelguard::__tooling::Fixture;
use spelguard::{Authentication, Context, Engine, Refusal, SecurityContext, pre_authorize};

const RECENT: &str = "hasFactor('OTT', T(java.time.Duration).ofMinutes(5))";

fn now() -> SystemTime {
    UNIX_EPOCH + Duration::from_secs(1_900_000_000)
}

fn engine() -> Engine {
    Engine::builder()
        .clock(now)
        .role_hierarchy("FACTOR_WEBAUTHN > FACTOR_MFA")
        .define(
            "within(name, minutes)",
            "hasFactor(#name, T(java.time.Duration).ofMinutes(#minutes))",
        )
        .build()
        .unwrap()
}

fn bob(factor: &str, seconds_ago: u64) -> Authentication {
    let time = now() - Duration::from_secs(seconds_ago);
    Authentication::new("bob").with_roles(["USER"]).with_factor(factor, time)
}

fn allows(rule: &str, caller: &Authentication) -> Result<bool, String> {
    let rule = engine().compile(rule).map_err(|it| it.to_string())?;
    rule.allows(&Context::new(caller)).map_err(|it| it.to_string())
}

#[test]
fn a_factor_is_recent_only_with_a_time_in_the_last_minutes() {
    let future = Authentication::new("bob").with_factor("OTT", now() + Duration::from_secs(1));
    for (caller, is_given, is_recent) in [
        (bob("OTT", 0), true, true),
        (bob("FACTOR_OTT", 299), true, true),
        (bob("OTT", 300), true, false),
        (bob("OTT", 900).with_factor("OTT", now()), true, true),
        (future, true, false),
        (bob("PASSWORD", 0), false, false),
        (bob("PASSWORD", 0).with_authorities(["FACTOR_OTT"]), false, false),
        (Authentication::anonymous(), false, false),
    ] {
        assert_eq!(allows("hasFactor('OTT')", &caller), Ok(is_given), "{caller:?}");
        assert_eq!(allows(RECENT, &caller), Ok(is_recent), "{caller:?}");
    }
}

#[test]
fn a_factor_is_an_authority_outside_the_list() {
    let rule = "hasAllAuthorities('FACTOR_WEBAUTHN', 'FACTOR_MFA') and authentication.authorities.size() == 1 \
        and !authentication.authorities.contains('FACTOR_WEBAUTHN')";
    assert_eq!(allows(rule, &bob("WEBAUTHN", 0)), Ok(true));
    let listed = Authentication::new("bob").with_authorities(["FACTOR_X"]);
    assert_eq!(allows("authentication.authorities.contains('FACTOR_X')", &listed), Ok(true));
}

#[test]
fn wrong_arguments_fail_whether_or_not_the_factor_is_there() {
    for (rule, part) in [
        ("!hasFactor()", "takes"),
        ("!hasFactor(null)", "the name of a factor"),
        ("!hasFactor(' ')", "blank"),
        ("!hasFactor('OTT', 300)", "a duration"),
        ("!hasFactor('OTT', '5m')", "no duration"),
        ("!hasFactor('OTT', null)", "a duration"),
        ("!within('OTT', -1)", "longer than zero"),
        ("hasFacter('OTT')", "did you mean `hasFactor`?"),
    ] {
        let error = allows(rule, &bob("PASSWORD", 0)).unwrap_err();
        assert!(error.contains(part), "{rule}: {error}");
    }
}

#[test]
fn a_refusal_names_the_factors_only_if_they_would_help() {
    for (rule, expected) in [
        ("hasFactor('OTT', 'PT1H')", "401 FACTOR_OTT/3600"),
        ("RECENT", "401 FACTOR_OTT/300"),
        ("within('OTT', 2) and within('OTT', 9)", "401 FACTOR_OTT/120"),
        ("hasAuthority('FACTOR_OTT')", "401 FACTOR_OTT"),
        (
            "hasAllAuthorities('ROLE_USER', 'FACTOR_PASSWORD', 'FACTOR_OTT')",
            "401 FACTOR_PASSWORD FACTOR_OTT",
        ),
        ("hasFactor('PASSWORD') and RECENT and #amount > 5", "401 FACTOR_PASSWORD FACTOR_OTT/300"),
        ("hasFactor('X509') and RECENT", "401 FACTOR_X509 FACTOR_OTT/300"),
        ("hasRole('ADMIN') or hasRole('USER') and RECENT", "401 FACTOR_OTT/300"),
        ("#amount < 5 or RECENT", "401 FACTOR_OTT/300"),
        ("#amount > 5 ? RECENT : true", "401 FACTOR_OTT/300"),
        ("!(#amount > 5 and !RECENT)", "401 FACTOR_OTT/300"),
        ("hasFactor('X509') and hasRole('ADMIN') or RECENT", "401 FACTOR_OTT/300"),
        ("hasRole('ADMIN') and RECENT", "403"),
        ("RECENT and hasRole('ADMIN')", "403"),
        ("hasAllAuthorities('ROLE_ADMIN', 'FACTOR_OTT')", "403"),
        ("hasFactor('PASSWORD') and #amount < 5", "403"),
        ("#amount < 5 and RECENT", "403"),
        ("!hasFactor('PASSWORD')", "403"),
        ("hasAuthority('FACTOR_ANALYSIS')", "403"),
        ("RECENT or #amount.nothing", "500"),
    ] {
        let (compiled, caller) =
            (engine().compile(&rule.replace("RECENT", RECENT)), bob("PASSWORD", 0));
        let refusal =
            compiled.unwrap().require(&Context::new(&caller).arg("amount", 9)).unwrap_err();
        let factors = refusal.required_factors().iter().map(|it| match it.max_age {
            Some(age) => format!(" {}/{}", it.authority, age.as_secs()),
            None => format!(" {}", it.authority),
        });
        assert_eq!(
            format!("{}{}", refusal.status(), String::from_iter(factors)),
            expected,
            "{rule}"
        );
    }
}

#[test]
fn attributes_know_the_name() {
    #[pre_authorize("hasFactor('OTT', T(java.time.Duration).ofMinutes(5))")]
    fn pay() -> Result<(), Refusal> {
        Ok(())
    }
    assert!(SecurityContext::new(&engine(), bob("OTT", 9)).run(pay).is_ok());
    assert_eq!(
        SecurityContext::new(&engine(), bob("OTT", 999)).run(pay).unwrap_err().status(),
        401
    );
}

#[test]
fn no_function_or_definition_takes_a_built_in_name() {
    let builders = |name: &str| {
        [Engine::builder().function(name, || true), Engine::builder().define(name, "true")]
    };
    for builder in ["hasFactor", "hasRole", "principal"].into_iter().flat_map(builders) {
        assert_eq!(builder.build().unwrap_err().code(), spelguard::Code::InvalidInput);
    }
    #[cfg(feature = "policy")]
    for builder in ["hasIpAddress", "request"].into_iter().flat_map(builders) {
        use spelguard::policy::{Policy, Source};

        let rules = Source::properties("rules", "/** = ROLE_USER");
        let error = Policy::load(builder.clone(), [rules]).map(drop).unwrap_err();
        assert!(error.to_string().contains("taken by a built-in"), "{error}");
        assert!(builder.build().is_ok());
    }
}

#[test]
fn a_context_gives_factors() {
    let read = |time: &str| {
        let text = format!(r#"{{"authentication": {{"factors": {{"FACTOR_OTT": {time}}}}}}}"#);
        serde_json::from_str::<Fixture>(&text).map(|it| it.authentication.unwrap())
    };
    assert_eq!(allows(RECENT, &read(r#""2030-03-17T17:45:00Z""#).unwrap()), Ok(true));
    assert_eq!(allows(RECENT, &read(r#""2030-03-17T17:40:00Z""#).unwrap()), Ok(false));
    assert_eq!(allows("hasFactor('OTT')", &read("null").unwrap()), Ok(true));
    let saved = r#"{"authentication": {"tokenFactors": {"OTT": null}}}"#;
    let caller = serde_json::from_str::<Fixture>(saved).unwrap().authentication.unwrap();
    assert_eq!(allows("hasFactor('OTT') and hasAuthority('FACTOR_OTT')", &caller), Ok(true));
    assert!(read(r#""soon""#).unwrap_err().to_string().contains("FACTOR_OTT"));
}

#[test]
fn a_wrong_literal_is_found_before_any_request() {
    assert!(engine().compile("hasFactor('OTT', '5m')").is_err());
}

#[test]
fn an_explanation_shows_the_time_and_a_filter_sees_factors() {
    let (rule, stale) = (engine().compile(RECENT).unwrap(), bob("OTT", 900));
    let shown = rule.explain(&Context::new(&stale)).with_values().to_string();
    assert!(shown.contains(r#"the time is "2030-03-17T17:46:40Z""#), "{shown}");

    let rule = engine().compile("hasFactor('OTT', T(java.time.Duration).ofMinutes(filterObject))");
    assert_eq!(rule.unwrap().filter(&Context::new(&stale), [5, 15, 16]).unwrap(), [16]);
}

#[cfg(feature = "policy")]
#[test]
fn a_policys_tests_give_factors() {
    use spelguard::policy::{Policy, Source};

    let test = |time, expect| {
        format!(
            "[[test]]\nname = '{expect}'\nurl.path = '/a'\nexpect = '{expect}'\n\
             context.authentication = {{ name = 'bob', factors.FACTOR_OTT = {time} }}\n"
        )
    };
    let text = format!("[[url]]\npattern = '/**'\naccess = {RECENT:?}\n")
        + &test("2030-03-17T17:45:00Z", "granted")
        + &test("'2030-03-17T17:00:00Z'", "unauthenticated");
    let report =
        Policy::load(Engine::builder().clock(now), [Source::toml("p", text)]).unwrap().test();
    assert_eq!(report.passed, 2, "{report:?}");
}
