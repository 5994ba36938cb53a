//! Signed tokens that would pass for more than they are.

use serde_json::{Value as Json, json};
use spelguard::web::BearerJwt;

use super::jwt::{all_keys, bearer, es256};
use super::{answer, layer, send, with};

fn usual() -> BearerJwt {
    bearer(all_keys())
}

async fn grants(rule: &str, claims: Json) -> bool {
    send(&layer(rule).authenticator(usual()), with(&es256(claims))).await.status() == 200
}

#[tokio::test]
async fn a_hash_of_another_token_marks_an_id_token() {
    for claims in [json!({"at_hash": "x"}), json!({"c_hash": "x"})] {
        let token = es256(claims);
        assert_eq!(answer(&usual(), &token).await, "401");
        assert_eq!(answer(&usual().allow_id_tokens(), &token).await, "bob");
    }
}

#[tokio::test]
async fn a_mapped_claim_may_not_be_left_out_for_its_size() {
    let mapped = usual().authorities_claim("groups", "ROLE_");
    for claims in [json!({"_claim_names": {"groups": "src1"}}), json!({"hasgroups": true})] {
        let token = es256(claims);
        assert_eq!(answer(&mapped, &token).await, "401");
        assert_eq!(answer(&usual(), &token).await, "bob");
    }
    assert_eq!(answer(&mapped, &es256(json!({"_claim_names": {"address": "src1"}}))).await, "bob");
}

#[tokio::test]
async fn another_audience_claim_does_not_excuse_a_foreign_aud() {
    let bearer = usual().audience_claim("client_id");
    for (aud, expected) in
        [(json!(null), "bob"), (json!("api"), "bob"), (json!(["billing"]), "401")]
    {
        let token = es256(json!({"client_id": "api", "aud": aud}));
        assert_eq!(answer(&bearer, &token).await, expected, "{aud}");
    }
}

#[tokio::test]
async fn a_smart_card_is_no_webauthn() {
    assert!(grants("hasFactor('WEBAUTHN')", json!({"amr": ["hwk"]})).await);
    assert!(!grants("hasFactor('WEBAUTHN')", json!({"amr": ["hwk", "sc"]})).await);
}

#[tokio::test]
async fn a_display_name_is_not_the_principals_name() {
    let claims = || json!({"name": "ann"});
    assert!(grants("principal.name == 'bob'", claims()).await);
    assert!(grants("principal.claims['name'] == 'ann'", claims()).await);
}

#[tokio::test]
async fn a_scope_or_an_audience_is_not_found_inside_another() {
    for (rule, expected) in [
        ("principal.scope.contains('admin')", false),
        ("principal.claims['scope'].contains('admin')", false),
        ("principal.getClaimAsString('scope').contains('admin')", false),
        ("principal.aud.contains('ap')", false),
        ("principal.scope.contains('read') and principal.aud.contains('api')", true),
        ("principal.scope == 'admin_view read'", true),
    ] {
        assert_eq!(grants(rule, json!({"scope": "admin_view read"})).await, expected, "{rule}");
    }
}

#[tokio::test]
async fn a_nonce_marks_an_id_token_where_nothing_marks_an_access_token() {
    for (claims, expected) in [
        (json!({"nonce": "n"}), "401"),
        (json!({"nonce": "n", "scope": "read"}), "bob SCOPE_read"),
        (json!({"nonce": "n", "typ": "Bearer"}), "bob"),
    ] {
        assert_eq!(answer(&usual(), &es256(claims.clone())).await, expected, "{claims}");
    }
    assert_eq!(answer(&usual().allow_id_tokens(), &es256(json!({"nonce": "n"}))).await, "bob");
}

#[tokio::test]
async fn an_address_that_is_not_verified_names_nobody() {
    for (verified, expected) in
        [(json!(false), "401"), (json!("false"), "401"), (json!(true), "ann@acme.test")]
    {
        let token = es256(json!({"email": "ann@acme.test", "email_verified": verified}));
        assert_eq!(answer(&usual().name_claim("email"), &token).await, expected, "{verified}");
        assert_eq!(answer(&usual(), &token).await, "bob");
    }
}

#[tokio::test]
async fn a_role_does_not_get_its_prefix_twice() {
    for (role, status) in [("BANNED", 200), ("ROLE_BANNED", 401)] {
        let app =
            layer("isAuthenticated()").authenticator(usual().authorities_claim("roles", "ROLE_"));
        let response = send(&app, with(&es256(json!({"roles": [role]})))).await;
        assert_eq!(response.status(), status);
    }
}
