//! Several issuers and audiences behind one layer.

use http::Request;
use http::request::Parts;
use serde_json::json;
use spelguard::Authentication;
use spelguard::web::{AuthenticationError, Authenticator, BearerJwt, Jwks};

use super::jwt::{ISSUER, all_keys, bearer, es256, rs256, set};
use super::{challenges, layer, send, summary, with};
use crate::support::Log;

const OTHER: &str = "https://other.example";

fn only(key: &str, issuer: &str, audience: &str) -> BearerJwt {
    let keys = Jwks::from_json(&set(&[key]).to_string()).unwrap();
    BearerJwt::new(keys, issuer, audience).algorithms(["RS256", "ES256"]).unwrap()
}

#[tokio::test]
async fn each_issuer_and_audience_has_its_own_keys_and_mapping() {
    let layer = layer("permitAll")
        .shared_names()
        .authenticator(only("rsa-1", ISSUER, "api"))
        .authenticator(only("ec", OTHER, "api").authorities_claim("roles", "OTHER_"))
        .authenticator(only("ec", OTHER, "admin").authorities_claim("roles", "ADMIN_"));
    for (token, expected) in [
        (rs256("rsa-1"), "bob"),
        (es256(json!({"iss": OTHER, "roles": ["A"]})), "bob OTHER_A"),
        (es256(json!({"iss": OTHER, "aud": "admin", "roles": ["A"]})), "bob ADMIN_A"),
        (es256(json!({"iss": OTHER, "aud": "third"})), "401"),
        // One issuer's key does not sign for another.
        (es256(json!({})), "401"),
    ] {
        assert_eq!(summary(send(&layer, with(&token)).await), expected);
    }
}

#[tokio::test]
async fn an_unknown_issuer_causes_no_fetch() {
    let fetches = Log::default();
    let seen = fetches.clone();
    let keys = Jwks::fetched(move || {
        seen.push("fetch");
        async { Err::<String, _>("down") }
    });
    let layer = layer("permitAll").authenticator(bearer(keys));
    for iss in [json!(OTHER), json!(null), json!([ISSUER])] {
        assert_eq!(send(&layer, with(&es256(json!({"iss": iss})))).await.status(), 401);
    }
    assert!(fetches.take().is_empty());
}

#[tokio::test]
async fn a_challenge_is_not_repeated() {
    let layer = layer("isAuthenticated()")
        .shared_names()
        .authenticator(only("ec", ISSUER, "api"))
        .authenticator(only("ec", OTHER, "api"));
    assert_eq!(challenges(&send(&layer, Request::get("/")).await), ["Bearer"]);
    for iss in [ISSUER, OTHER, "unknown"] {
        let response = send(&layer, with(&es256(json!({"iss": iss, "exp": 1})))).await;
        assert_eq!(challenges(&response), [r#"Bearer error="invalid_token""#], "{iss}");
    }
}

#[tokio::test]
async fn nothing_covers_for_a_token_that_was_turned_down() {
    struct Session;
    impl Authenticator for Session {
        async fn authenticate(
            &self,
            _: &Parts,
        ) -> Result<Option<Authentication>, AuthenticationError> {
            Ok(Some(Authentication::new("kim")))
        }
    }
    let layer = layer("permitAll")
        .shared_names()
        .authenticator(bearer(all_keys()).name_claim("email"))
        .authenticator(bearer(all_keys()))
        .authenticator(Session);
    assert_eq!(summary(send(&layer, Request::get("/")).await), "kim");
    let foreign = es256(json!({"iss": OTHER}));
    for token in [&foreign, &es256(json!({})), "Bearer opaque"] {
        assert_eq!(summary(send(&layer, with(token)).await), "401", "{token}");
    }
    let (request, ()) = with(&foreign).body(()).unwrap().into_parts();
    let alone = bearer(all_keys()).authenticate(&request).await;
    assert!(matches!(alone, Err(AuthenticationError::Rejected(_))));
}
