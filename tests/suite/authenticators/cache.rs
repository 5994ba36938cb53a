//! The cache of verified tokens, which must change no answer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use futures_util::FutureExt;
use jsonwebtoken::get_current_timestamp as now;
use serde_json::json;
use spelguard::Authentication;
use spelguard::web::{AuthenticationError, Authenticator, BearerJwt, Jwks};

use super::jwt::{all_keys, bearer, es256, set};
use super::{answer, layer, send, summary, with};
use crate::support::Log;

async fn caller(bearer: &BearerJwt, token: &str) -> Authentication {
    let (request, ()) = with(token).body(()).unwrap().into_parts();
    bearer.authenticate(&request).await.unwrap().unwrap()
}

/// Whether the token gives the very caller that it gave before.
async fn is_reused(earlier: &Authentication, bearer: &BearerJwt, token: &str) -> bool {
    std::ptr::eq(earlier.name(), caller(bearer, token).await.name())
}

#[tokio::test]
async fn a_token_is_verified_once_unless_the_cache_is_off() {
    let (bearer, token) = (bearer(all_keys()), es256(json!({})));
    let first = caller(&bearer, &token).await;
    assert!(is_reused(&first, &bearer.clone(), &token).await);
    assert!(!format!("{bearer:?}").contains("bob"));
    let off = bearer.cache_size(0);
    assert!(!is_reused(&caller(&off, &token).await, &off, &token).await);
}

#[tokio::test]
async fn only_the_whole_token_is_known() {
    let bearer = bearer(all_keys());
    let [bob, kim] = ["bob", "kim"].map(|name| es256(json!({"sub": name})));
    assert_eq!([answer(&bearer, &bob).await, answer(&bearer, &kim).await], ["bob", "kim"]);
    let [(message, _), (_, signature)] = [&bob, &kim].map(|it| it.rsplit_once('.').unwrap());
    for forged in [format!("{message}.{signature}"), format!("{message}."), format!("{bob}A")] {
        assert_eq!(answer(&bearer, &forged).await, "401");
    }
}

#[tokio::test]
async fn a_changed_setting_starts_a_new_cache() {
    let token = es256(json!({"email": "b@x", "roles": "A", "exp": now() + 3600}));
    let original = bearer(all_keys());
    assert_eq!(answer(&original, &token).await, "bob");
    let clone = || original.clone();
    for (changed, expected) in [
        (clone().algorithms(["RS256"]).unwrap(), "401"),
        (clone().token_types(["at+jwt"]), "401"),
        (clone().audience_claim("client_id"), "401"),
        (clone().require_claim("acr"), "401"),
        (clone().require_claim_value("email", "k@x"), "401"),
        (clone().validator(|_| Err(AuthenticationError::rejected("no"))), "401"),
        (clone().name_claim("email"), "b@x"),
        (clone().authorities_claim("roles", "R_"), "bob R_A"),
        (clone().delimited_authorities_claim("email", "", '@'), "bob b x"),
    ] {
        assert_eq!(answer(&changed, &token).await, expected);
        assert_eq!(answer(&original, &token).await, "bob");
    }
    for (lenient, changes) in [
        (clone().also_audience("other"), json!({"aud": "other"})),
        (clone().allow_missing_audience(), json!({"aud": null})),
        (clone().allow_id_tokens(), json!({"token_use": "id"})),
        (clone().allow_bound_tokens(), json!({"cnf": {}})),
        (clone().leeway(Duration::MAX), json!({"nbf": now() + 1800})),
    ] {
        let token = es256(changes);
        for _ in 0..2 {
            assert_eq!(answer(&original, &token).await, "401");
            assert_eq!(answer(&lenient, &token).await, "bob");
        }
    }
    assert_eq!(answer(&original.require_claim("acr"), &token).await, "401");
}

#[tokio::test]
async fn an_entry_ends_at_exp() {
    let end = now() + 2;
    let (bearer, token) = (bearer(all_keys()).leeway(Duration::MAX), es256(json!({"exp": end})));
    let first = caller(&bearer, &token).await;
    while now() < end {
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    assert!(!is_reused(&first, &bearer, &token).await);
}

#[tokio::test]
async fn an_entry_lasts_only_while_its_key_is_in_the_set() {
    let (keys, token) = (all_keys(), es256(json!({})));
    let bearer = bearer(keys.clone());
    let first = caller(&bearer, &token).await;
    keys.replace(&set(&["ec"]).to_string()).unwrap();
    assert!(is_reused(&first, &bearer, &token).await);
    let other = set(&["ec"])["keys"][0]["y"].clone();
    for (member, value) in
        [("x", other), ("kid", json!("new")), ("alg", json!("ES384")), ("use", json!("enc"))]
    {
        let mut changed = set(&["ec"]);
        changed["keys"][0][member] = value;
        keys.replace(&changed.to_string()).unwrap();
        assert_eq!(answer(&bearer, &token).await, "401", "{member}");
        keys.replace(&set(&["ec"]).to_string()).unwrap();
        assert_eq!(answer(&bearer, &token).await, "bob");
    }
}

#[tokio::test]
async fn an_entry_does_not_outlast_keys_that_are_too_old() {
    let is_up = AtomicBool::new(true);
    let keys = Jwks::fetched(move || {
        let keys = is_up.swap(false, Ordering::Relaxed).then(|| set(&["ec"]).to_string());
        async { keys.ok_or("down") }
    });
    let max_age = Duration::from_millis(200);
    let (bearer, token) = (bearer(keys.max_age(max_age)), es256(json!({})));
    assert_eq!(answer(&bearer, &token).await, "bob");
    tokio::time::sleep(max_age).await;
    assert_eq!(answer(&bearer, &token).await, "500");
}

#[tokio::test]
async fn validators_and_load_user_run_for_each_request() {
    let (log, is_revoked) = (Log::default(), Arc::new(AtomicBool::new(false)));
    let (loads, revoked) = (log.clone(), Arc::clone(&is_revoked));
    let bearer = bearer(all_keys()).validator(move |claims| {
        if revoked.load(Ordering::Relaxed) && claims["jti"] == "1" {
            return Err(AuthenticationError::rejected("it is revoked"));
        }
        Ok(())
    });
    let layer = layer("permitAll").authenticator(bearer.clone()).load_user(move |caller| {
        loads.push("load");
        async { Ok(caller.with_authorities(["LOCAL"])) }
    });
    let token = es256(json!({"jti": "1"}));
    for (revokes, expected) in [(false, "bob LOCAL"), (true, "401"), (false, "bob LOCAL")] {
        is_revoked.store(revokes, Ordering::Relaxed);
        assert_eq!(summary(send(&layer, with(&token)).await), expected);
    }
    assert_eq!(log.take().len(), 2);
    // What `load_user` adds does not reach the cache.
    assert_eq!(answer(&bearer, &token).await, "bob");
}

#[tokio::test]
async fn made_up_tokens_push_no_verified_one_out() {
    let (bearer, token) = (bearer(all_keys()).cache_size(2), es256(json!({})));
    let first = caller(&bearer, &token).await;
    for number in 0..50 {
        assert_eq!(answer(&bearer, &format!("Bearer {number}")).await, "401");
    }
    assert!(is_reused(&first, &bearer, &token).await);
}

#[tokio::test]
async fn a_known_token_of_another_audience_is_still_passed_on() {
    let other = bearer(all_keys()).also_audience("other").authorities_claim("aud", "FOR_");
    let layer =
        layer("permitAll").authenticator(bearer(all_keys())).authenticator(other).shared_names();
    let token = es256(json!({"aud": "other"}));
    for _ in 0..2 {
        assert_eq!(summary(send(&layer, with(&token)).await), "bob FOR_other");
    }
}

#[test]
fn a_request_with_a_known_token_allocates_little() {
    let (layer, token) =
        (layer("isAuthenticated()").authenticator(bearer(all_keys())), es256(json!({})));
    let allocations = || {
        let request =
            || assert_eq!(summary(send(&layer, with(&token)).now_or_never().unwrap()), "bob");
        allocation_counter::measure(request).count_total
    };
    let [first, second, third] = [(); 3].map(|()| allocations());
    assert_eq!(second, third);
    // This counts the request and the page too.
    assert!(second <= 12 && second * 2 < first, "{first} {second}");
}
