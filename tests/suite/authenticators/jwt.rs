//! Bearer tokens and their keys.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::{EncodingKey, get_current_timestamp as now};
use serde_json::{Value as Json, json};
use spelguard::web::{BearerJwt, Jwks};

use super::{answer, respond};
use crate::support::{Log, data};

pub(super) const ISSUER: &str = "https://issuer.example";
pub(super) const LONG: Duration = Duration::from_secs(86_400);

pub(super) fn file(name: &str) -> Vec<u8> {
    std::fs::read(data("keys").join(name)).unwrap()
}

pub(super) fn set(ids: &[&str]) -> Json {
    let mut set: Json = serde_json::from_slice(&file("jwks.json")).unwrap();
    set["keys"].as_array_mut().unwrap().retain(|key| ids.iter().any(|id| key["kid"] == *id));
    set
}

pub(super) fn all_keys() -> Jwks {
    Jwks::from_json(&set(&["rsa-1", "rsa-2", "ec"]).to_string()).unwrap()
}

pub(super) fn bearer(keys: Jwks) -> BearerJwt {
    BearerJwt::new(keys, ISSUER, "api").algorithms(["RS256", "ES256"]).unwrap()
}

/// Valid claims, but for the changes. A null removes a claim.
pub(super) fn claims(changes: Json) -> Json {
    let mut claims = json!({"sub": "bob", "iss": ISSUER, "aud": "api", "exp": now() + 3600});
    let all = claims.as_object_mut().unwrap();
    all.extend(changes.as_object().unwrap().clone());
    all.retain(|_, value| !value.is_null());
    claims
}

pub(super) fn encode(part: &Json) -> String {
    URL_SAFE_NO_PAD.encode(part.to_string())
}

pub(super) fn signed(header: Json, changes: Json, key: &EncodingKey) -> String {
    let message = format!("{}.{}", encode(&header), encode(&claims(changes)));
    let algorithm = header["alg"].as_str().unwrap().parse().unwrap();
    format!(
        "Bearer {message}.{}",
        jsonwebtoken::crypto::sign(message.as_bytes(), key, algorithm).unwrap()
    )
}

pub(super) fn rsa(header: Json, key: &str) -> String {
    signed(header, json!({}), &EncodingKey::from_rsa_der(&file(&format!("{key}.der"))))
}

pub(super) fn rs256(key: &str) -> String {
    rsa(json!({"alg": "RS256", "kid": key}), key)
}

pub(super) fn es256(changes: Json) -> String {
    signed(
        json!({"alg": "ES256", "kid": "ec"}),
        changes,
        &EncodingKey::from_ec_der(&file("ec.der")),
    )
}

#[tokio::test]
async fn the_signature_must_be_by_the_named_key() {
    let bearer = bearer(all_keys());
    let good = es256(json!({}));
    for token in [
        &good,
        &good.replace("Bearer", "bearer"),
        &rs256("rsa-1"),
        &rsa(json!({"alg": "RS256"}), "rsa-2"),
    ] {
        assert_eq!(answer(&bearer, token).await, "bob");
    }
    let parts: Vec<_> = good.split('.').collect();
    for token in [
        rsa(json!({"alg": "RS256", "kid": "rsa-1"}), "rsa-2"),
        rsa(json!({"alg": "RS256", "kid": "other"}), "rsa-1"),
        rsa(json!({"alg": "RS256", "kid": "ec"}), "rsa-1"),
        format!("{}.{}.{}", parts[0], encode(&claims(json!({"sub": "admin"}))), parts[2]),
        format!("{}.{}.", parts[0], parts[1]),
        format!("{good}.x"),
        "Bearer a.b.c".into(),
        "Bearer".into(),
    ] {
        let response = respond(&bearer, &token).await;
        assert_eq!(response.status(), 401, "{token}");
        assert_eq!(response.headers()["www-authenticate"], r#"Bearer error="invalid_token""#);
    }
}

#[tokio::test]
async fn the_token_does_not_choose_the_algorithm() {
    let default = BearerJwt::new(all_keys(), ISSUER, "api");
    assert_eq!(answer(&default, &rs256("rsa-1")).await, "bob");
    assert_eq!(answer(&default, &es256(json!({}))).await, "401");
    assert!(default.clone().algorithms(["none"]).is_err());

    let lenient = default.algorithms(["RS256", "HS256"]).unwrap();
    let public = EncodingKey::from_secret(&file("rsa-1.public.pem")).unwrap();
    for token in [
        signed(json!({"alg": "HS256", "kid": "rsa-1"}), json!({}), &public),
        signed(json!({"alg": "HS256"}), json!({}), &public),
        format!("Bearer {}.{}.", encode(&json!({"alg": "none"})), encode(&claims(json!({})))),
        rsa(json!({"alg": "RS384"}), "rsa-1"),
        rsa(json!({"alg": "RS256", "crit": ["x"], "x": "y"}), "rsa-1"),
    ] {
        assert_eq!(answer(&lenient, &token).await, "401", "{token}");
    }
}

#[tokio::test]
async fn each_claim_is_checked() {
    let bearer = bearer(all_keys());
    let (past, future) = (now() - 3600, now() + 3600);
    for changes in [
        json!({"aud": ["other", "api"]}),
        json!({"nbf": past}),
        json!({"exp": future as f64 + 0.5}),
    ] {
        assert_eq!(answer(&bearer, &es256(changes.clone())).await, "bob", "{changes}");
    }
    let wrong = json!({
        "exp": [past, null, -1, future.to_string()],
        "nbf": [future, future.to_string(), 1e30],
        "iss": [format!("{ISSUER}/"), null, 1, [], [ISSUER, "other"]],
        "aud": ["other", null, 1, [], ["other"]],
        "sub": [null, "", 1.5],
        "scope": [1, ["read", 1], {}],
    });
    for (name, values) in wrong.as_object().unwrap() {
        for value in values.as_array().unwrap() {
            assert_eq!(
                answer(&bearer, &es256(json!({name: value}))).await,
                "401",
                "{name}: {value}"
            );
        }
    }
    let skewed = es256(json!({"exp": past, "nbf": future}));
    assert_eq!(answer(&bearer.leeway(Duration::MAX), &skewed).await, "bob");
}

#[tokio::test]
async fn claims_become_the_name_and_authorities() {
    let bearer = bearer(all_keys())
        .authorities_claim("realm_access.roles", "ROLE_")
        .authorities_claim("https://app.example/groups", "");
    for (changes, expected) in [
        (json!({"scope": "read  write"}), "bob SCOPE_read SCOPE_write"),
        (json!({"scp": ["read"], "roles": ["ADMIN"]}), "bob SCOPE_read"),
        (json!({"realm_access": {"roles": ["A", "B"]}}), "bob ROLE_A ROLE_B"),
        (json!({"https://app.example/groups": ["staff"]}), "bob staff"),
        (json!({"realm_access": {"roles": [{"name": "A"}]}}), "401"),
    ] {
        assert_eq!(answer(&bearer, &es256(changes)).await, expected);
    }
    let bearer = bearer.name_claim("user.id");
    assert_eq!(answer(&bearer, &es256(json!({"user": {"id": "u1"}}))).await, "u1");
    assert_eq!(answer(&bearer, &es256(json!({}))).await, "401");
}

#[tokio::test]
async fn a_key_serves_only_its_stated_purpose() {
    let token = es256(json!({}));
    for (name, value) in [
        ("use", json!("enc")),
        ("key_ops", json!(["encrypt"])),
        ("alg", json!("ES384")),
        ("kty", json!("new")),
    ] {
        let mut set = set(&["rsa-1", "ec"]);
        set["keys"][1][name] = value;
        assert_eq!(
            answer(&bearer(Jwks::from_json(&set.to_string()).unwrap()), &token).await,
            "401",
            "{name}"
        );
    }
    for text in ["", "<html>", "{}", r#"{"keys": []}"#, r#"{"keys": [{"kty": "RSA"}]}"#] {
        assert!(Jwks::from_json(text).is_err(), "{text}");
    }
}

#[tokio::test]
async fn a_null_member_is_absent_and_a_misspelt_use_is_reported() {
    let mut set = set(&["rsa-1", "ec"]);
    for name in ["use", "key_ops", "alg"] {
        set["keys"][1][name] = Json::Null;
    }
    let keys = Jwks::from_json(&format!("\u{feff}{set}")).unwrap();
    assert_eq!(answer(&bearer(keys), &es256(json!({}))).await, "bob");
    set["keys"][1]["use"] = json!("Sig");
    assert!(Jwks::from_json(&set.to_string()).unwrap_err().to_string().contains("`use` of key 2"));
}

#[tokio::test]
async fn fixed_keys_can_be_replaced() {
    let (keys, token) = (all_keys(), es256(json!({})));
    let bearer = bearer(keys.clone());
    assert!(keys.replace("<html>").is_err());
    assert_eq!(answer(&bearer, &token).await, "bob");
    keys.replace(&set(&["rsa-1"]).to_string()).unwrap();
    assert_eq!(answer(&bearer, &token).await, "401");
}

/// Publishes the keys with these ids, and is down while it has none.
#[derive(Clone, Default)]
struct Issuer {
    ids: Arc<Mutex<&'static [&'static str]>>,
    fetches: Log,
}

impl Issuer {
    fn publish(&self, ids: &'static [&'static str]) {
        *self.ids.lock().unwrap() = ids;
    }

    fn bearer(&self, max_age: Duration, cooldown: Duration) -> BearerJwt {
        let issuer = self.clone();
        let keys = Jwks::fetched(move || {
            issuer.fetches.push("fetch");
            let ids = *issuer.ids.lock().unwrap();
            async move {
                tokio::task::yield_now().await;
                if ids.is_empty() { Err("down") } else { Ok(set(ids).to_string()) }
            }
        });
        bearer(keys.max_age(max_age).cooldown(cooldown))
    }

    /// Each step is what is published, a token, its answer and the fetches that it causes.
    async fn check(
        max_age: Duration,
        cooldown: Duration,
        steps: &[(&'static [&'static str], &str, &str, usize)],
    ) {
        let issuer = Self::default();
        let bearer = issuer.bearer(max_age, cooldown);
        for (step, &(ids, token, expected, fetches)) in steps.iter().enumerate() {
            issuer.publish(ids);
            let answer = answer(&bearer, token).await;
            assert_eq!(
                (answer.as_str(), issuer.fetches.take().len()),
                (expected, fetches),
                "step {step}"
            );
        }
    }
}

#[tokio::test]
async fn an_unknown_key_causes_a_fetch_except_in_the_cooldown() {
    let (old, new) = (&*es256(json!({})), &*rs256("rsa-1"));
    Issuer::check(
        LONG,
        Duration::ZERO,
        &[
            (&["ec"], old, "bob", 1),
            (&["rsa-1"], old, "bob", 0),
            (&["rsa-1"], new, "bob", 1),
            (&["rsa-1"], old, "401", 1),
            (&[], old, "500", 1),
            (&[], new, "bob", 0),
        ],
    )
    .await;
    Issuer::check(LONG, LONG, &[(&["ec"], old, "bob", 1), (&["rsa-1"], new, "401", 0)]).await;
}

#[tokio::test]
async fn old_keys_do_not_outlast_a_failed_fetch() {
    let token = &*es256(json!({}));
    Issuer::check(
        Duration::ZERO,
        LONG,
        &[
            (&["ec"], token, "bob", 1),
            (&["rsa-1"], token, "401", 1),
            (&["ec"], token, "bob", 1),
            (&[], token, "500", 1),
            (&["ec"], token, "500", 0),
        ],
    )
    .await;
    Issuer::check(LONG, Duration::ZERO, &[(&[], token, "500", 1), (&["ec"], token, "bob", 1)])
        .await;
}

#[tokio::test]
async fn one_fetch_serves_concurrent_requests() {
    let (issuer, token) = (Issuer::default(), es256(json!({})));
    issuer.publish(&["ec"]);
    let bearer = issuer.bearer(LONG, Duration::ZERO);
    let answers = futures_util::future::join_all([(); 3].map(|()| answer(&bearer, &token))).await;
    assert_eq!(answers, ["bob"; 3]);
    assert_eq!(issuer.fetches.take().len(), 1);
}
