//! Factors from tokens and passwords, and the challenge for more.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde_json::json;
use spelguard::Authentication;
use spelguard::testing;
use spelguard::web::{BasicAuth, TestIssuer, Users};

use super::*;

const RECENT: &str = "hasFactor('OTT', T(java.time.Duration).ofMinutes(5))";
const STEP_UP: &str = r#"Bearer error="insufficient_user_authentication", error_description="A log-in with FACTOR_OTT is required""#;

fn issuer() -> TestIssuer {
    TestIssuer::new("https://id.example", "api").unwrap()
}

fn now() -> u64 {
    UNIX_EPOCH.elapsed().unwrap().as_secs()
}

#[tokio::test]
async fn only_amr_and_auth_time_make_a_factor_recent() {
    let (issuer, now) = (issuer(), now());
    let bearer = issuer.authenticator().authorities_claim("roles", "");
    let [recent, held] = [RECENT, "hasAuthority('FACTOR_OTT')"]
        .map(|rule| layer(rule).authenticator(bearer.clone()));
    for (mut claims, expected) in [
        (json!({"amr": ["pwd", "otp"], "auth_time": now - 9}), [200, 200]),
        (json!({"amr": "sms", "auth_time": now as f64 - 9.5}), [200, 200]),
        (json!({"amr": ["otp"], "auth_time": now - 900, "iat": now}), [401, 200]),
        (json!({"amr": ["otp"], "iat": now}), [401, 200]),
        (json!({"amr": ["otp"], "auth_time": now + 900}), [401, 200]),
        (json!({"amr": ["otp"], "auth_time": 1e19}), [401, 200]),
        (json!({"amr": [{}, "otp"], "auth_time": "now"}), [401, 200]),
        (json!({"amr": ["pwd"], "auth_time": now, "roles": ["FACTOR_OTT"]}), [401, 200]),
        (json!({"amr": ["pwd"], "auth_time": now, "scope": "FACTOR_OTT otp"}), [401, 401]),
    ] {
        claims["sub"] = "bob".into();
        let token = issuer.bearer(claims.clone()).unwrap();
        let statuses = [send(&recent, with(&token)).await, send(&held, with(&token)).await];
        assert_eq!(statuses.map(|it| it.status().as_u16()), expected, "{claims}");
    }
}

#[tokio::test]
async fn a_cached_token_ages_and_a_replaced_caller_keeps_its_factors() {
    let (issuer, clock) = (issuer(), Arc::new(AtomicU64::new(1_010)));
    let time = Arc::clone(&clock);
    let engine = Engine::builder().clock(move || -> SystemTime {
        UNIX_EPOCH + Duration::from_secs(time.load(Ordering::SeqCst))
    });
    let rules = Source::toml("p", format!("[[url]]\npattern = '/**'\naccess = {RECENT:?}"));
    let layer = SecurityLayer::new(Policy::load(engine, [rules]).unwrap())
        .authenticator(issuer.authenticator())
        .load_user(async |it| Ok(Authentication::new("local").with_factors_of(&it)));
    let token = issuer.bearer(json!({"sub": "bob", "amr": ["otp"], "auth_time": 1_000})).unwrap();
    assert_eq!(summary(send(&layer, with(&token)).await), "local");
    clock.store(1_400, Ordering::SeqCst);
    assert_eq!(
        challenges(&send(&layer, with(&token)).await),
        [format!(r#"{STEP_UP}, max_age="300""#)]
    );
    assert_eq!(challenges(&send(&layer, Request::get("/")).await), ["Bearer"]);
}

#[tokio::test]
async fn the_class_that_a_challenge_names_gives_the_factor() {
    let issuer = issuer();
    let bearer = issuer.authenticator().amr_factor("sms", "SMS");
    let bearer =
        bearer.acr_factor("silver", "PASSWORD").unwrap().acr_factor("gold", "OTT").unwrap();
    assert!(bearer.clone().acr_factor("a\" b", "OTT").is_err());
    let layer = layer("hasFactor('OTT')").authenticator(bearer);
    let token = |acr| issuer.bearer(json!({"sub": "bob", "acr": acr, "amr": ["sms"]})).unwrap();
    let refused = send(&layer, with(&token("silver"))).await;
    assert_eq!(challenges(&refused), [format!(r#"{STEP_UP}, acr_values="gold""#)]);
    assert_eq!(summary(send(&layer, with(&token("gold"))).await), "bob");
}

#[tokio::test]
async fn a_browser_is_told_the_factor_unless_its_name_is_odd() {
    let as_bob = |path| Request::get(path).extension(testing::caller("bob", &[]));
    let paged = layer(RECENT).login_page("/login?a=1#top").unwrap();
    let response = send(&paged, as_bob("/")).await;
    assert_eq!(response.headers()["location"], "/login?a=1&factor=OTT&max_age=300&next=%2F#top");

    let response = send(&layer("hasFactor(request.getParameter('f'))"), as_bob("/?f=a%22b")).await;
    assert_eq!(challenges(&response), [r#"Bearer error="insufficient_user_authentication""#]);
}

#[tokio::test]
async fn a_password_is_a_factor() {
    let users =
        Users::load_allowing_plain_passwords(Source::properties("users", "bob={noop}pw,ROLE_USER"))
            .unwrap();
    let layer = layer("hasFactor('PASSWORD', T(java.time.Duration).ofMinutes(5))");
    let layer = layer.authenticator(BasicAuth::new(users));
    assert_eq!(summary(send(&layer, with("Basic Ym9iOnB3")).await), "bob ROLE_USER");
}

#[tokio::test]
async fn only_a_caller_with_the_same_name_keeps_its_factors_unasked() {
    let issuer = issuer();
    let layer = layer("hasFactor('OTT')")
        .authenticator(issuer.authenticator())
        .load_user(async |_| Ok(Authentication::new("bob")));
    for (name, status) in [("bob", 200), ("root", 401)] {
        let token = issuer.bearer(json!({"sub": name, "amr": ["otp"]})).unwrap();
        assert_eq!(send(&layer, with(&token)).await.status(), status);
    }
}

#[tokio::test]
async fn the_factors_of_a_log_in_are_authorities() {
    let (issuer, users) = (issuer(), Source::properties("users", "bob={noop}pw,ROLE_USER"));
    let basic = BasicAuth::new(Users::load_allowing_plain_passwords(users).unwrap());
    let layer = layer("hasAnyAuthority('FACTOR_MFA', 'FACTOR_PASSWORD')")
        .authenticator(issuer.authenticator().authorities_claim("roles", ""))
        .authenticator(basic)
        .shared_names()
        .load_user(async |caller| Ok(caller));
    for (header, expected) in [
        (issuer.bearer(json!({"sub": "bob", "amr": ["mfa"]})).unwrap(), 200),
        (issuer.bearer(json!({"sub": "bob"})).unwrap(), 401),
        (issuer.bearer(json!({"sub": "bob", "roles": ["FACTOR_MFA"]})).unwrap(), 200),
        ("Basic Ym9iOnB3".into(), 200),
    ] {
        assert_eq!(send(&layer, with(&header)).await.status(), expected, "{header}");
    }
    let plain = Request::get("/").extension(testing::caller("bob", &[]));
    assert_eq!(send(&layer, plain).await.status(), 401);
}
