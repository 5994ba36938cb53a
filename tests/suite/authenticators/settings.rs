//! Claims of unusual shapes, and where a token comes from and leads to.

use http::{HeaderName, Request};
use serde_json::json;
use spelguard::Expose;

use super::jwt::{all_keys, bearer, es256};
use super::{answer, challenges, layer, send, summary, with};

#[tokio::test]
async fn an_empty_audience_is_a_missing_one() {
    let (strict, token) = (bearer(all_keys()), es256(json!({"aud": []})));
    assert_eq!(answer(&strict, &token).await, "401");
    assert_eq!(answer(&strict.allow_missing_audience(), &token).await, "bob");
}

#[tokio::test]
async fn a_subject_may_be_an_integer() {
    let bearer = bearer(all_keys());
    for (sub, name) in [
        (json!(7), "7"),
        (json!(u64::MAX), "18446744073709551615"),
        (json!(7.5), "401"),
        (json!(true), "401"),
    ] {
        assert_eq!(answer(&bearer, &es256(json!({"sub": sub}))).await, name);
    }
}

#[tokio::test]
async fn roles_may_be_zitadels_or_scims() {
    let bearer = bearer(all_keys()).authorities_claim("roles", "ROLE_");
    for (roles, expected) in [
        (json!({"admin": {"1791": "acme.example"}}), "bob ROLE_admin"),
        (json!([{"admin": {"1791": "acme.example"}}]), "bob ROLE_admin"),
        (
            json!([{"value": "admin", "display": "Boss", "primary": true}, "staff"]),
            "bob ROLE_admin ROLE_staff",
        ),
        (json!({"admin": false}), "401"),
        (json!({"admin": {}}), "401"),
        (json!({"admin": {"enabled": "false"}}), "401"),
        (json!({"value": "admin", "active": false}), "401"),
        (json!({"admin": {"roles": ["view"]}}), "401"),
        (json!([{"display": "admin"}]), "401"),
    ] {
        assert_eq!(answer(&bearer, &es256(json!({"roles": roles}))).await, expected, "{roles}");
    }
}

#[tokio::test]
async fn scopes_can_be_ignored() {
    let bearer = bearer(all_keys()).authorities_claim("roles", "ROLE_").ignore_scopes();
    assert_eq!(
        answer(&bearer, &es256(json!({"scope": "read", "scp": ["a"], "roles": "A"}))).await,
        "bob ROLE_A"
    );
}

#[tokio::test]
async fn a_token_may_come_in_another_header() {
    let (bearer, token) =
        (bearer(all_keys()).token_header(HeaderName::from_static("x-token")), es256(json!({})));
    let layer = layer("isAuthenticated()").authenticator(bearer);
    let own = |value: &str| Request::get("/").header("x-token", value);
    for (request, expected) in [
        (own(&token), "bob"),
        (own(&token["Bearer ".len()..]), "bob"),
        (with(&token), "401"),
        (
            with(&token)
                .header("x-token", &token)
                .method("POST")
                .header("sec-fetch-site", "cross-site"),
            "403",
        ),
        (own(&token).header("x-token", &token), "401"),
        (own(&token).method("POST").header("sec-fetch-site", "cross-site"), "403"),
    ] {
        assert_eq!(summary(send(&layer, request).await), expected);
    }
}

#[tokio::test]
async fn an_expired_token_can_count_as_none() {
    let expired = es256(json!({"exp": 1, "scope": "read"}));
    let respond = async |rule| {
        send(
            &layer(rule).authenticator(bearer(all_keys())).anonymous_if_token_rejected(),
            with(&expired),
        )
        .await
    };
    assert_eq!(summary(respond("permitAll").await), "anonymousUser ROLE_ANONYMOUS");
    let refused = respond("hasAuthority('SCOPE_read')").await;
    assert_eq!(
        (refused.status().as_u16(), challenges(&refused)),
        (401, vec![r#"Bearer error="invalid_token""#])
    );
}

#[tokio::test]
async fn the_claims_become_a_typed_principal() {
    #[derive(serde::Deserialize, Expose)]
    struct Account {
        sub: String,
        #[serde(rename = "tid")]
        tenant: i64,
    }
    let layer = layer("principal.tenant == 7 and principal.sub == 'p:bob'")
        .prefixed_authenticator("p:", bearer(all_keys()))
        .principal_from_claims::<Account>();
    for (tid, expected) in
        [(json!(7), "p:bob"), (json!(8), "403"), (json!("7"), "401"), (json!(null), "401")]
    {
        assert_eq!(summary(send(&layer, with(&es256(json!({"tid": tid})))).await), expected);
    }
}
