//! What kind of token it is, what it must say, and which authorities it gives.

use jsonwebtoken::EncodingKey;
use serde_json::{Value as Json, json};
use spelguard::web::AuthenticationError;

use super::jwt::{all_keys, bearer, es256, file, signed};
use super::{answer, challenges, layer, layer_of, send, summary, with};

fn typed(typ: Json) -> String {
    let key = EncodingKey::from_ec_der(&file("ec.der"));
    signed(json!({"alg": "ES256", "typ": typ}), json!({}), &key)
}

#[tokio::test]
async fn a_role_with_a_space_is_one_role() {
    let bearer = bearer(all_keys()).authorities_claim("role", "ROLE_");
    let token = es256(json!({"role": "Billing Admin"}));
    for (rule, status) in [("hasRole('Admin')", 403), ("hasRole('Billing Admin')", 200)] {
        let layer = layer(rule).authenticator(bearer.clone());
        assert_eq!(send(&layer, with(&token)).await.status(), status, "{rule}");
    }
    assert_eq!(answer(&bearer, &es256(json!({"role": ""}))).await, "bob");
    let scopes = bearer.authorities_claim("scp", "ROLE_");
    let token = es256(json!({"scp": "a b"}));
    assert_eq!(answer(&scopes, &token).await, "bob SCOPE_a SCOPE_b ROLE_a ROLE_b");
}

#[tokio::test]
async fn the_header_must_not_name_another_kind_of_token() {
    let bearer = bearer(all_keys());
    for typ in
        json!([null, "JWT", "jwt", "JOSE", "at+jwt", "application/AT+JWT"]).as_array().unwrap()
    {
        assert_eq!(answer(&bearer, &typed(typ.clone())).await, "bob", "{typ}");
    }
    for typ in ["logout+jwt", "application/secevent+jwt", "dpop+jwt", "id_token+jwt", "rt+jwt"] {
        assert_eq!(answer(&bearer, &typed(typ.into())).await, "401", "{typ}");
    }
}

#[tokio::test]
async fn the_claims_must_not_name_another_kind_of_token() {
    let bearer = bearer(all_keys());
    for changes in [
        json!({"typ": "ID"}),
        json!({"typ": "Refresh"}),
        json!({"typ": "Offline"}),
        json!({"typ": "Logout"}),
        json!({"typ": "DPoP"}),
        json!({"token_use": "id"}),
        json!({"token_type": "refresh"}),
        json!({"events": {"http://schemas.openid.net/event/backchannel-logout": {}}}),
    ] {
        assert_eq!(answer(&bearer, &es256(changes.clone())).await, "401", "{changes}");
    }
    for changes in [json!({"typ": "Bearer"}), json!({"typ": "staff"}), json!({"events": ["a"]})] {
        assert_eq!(answer(&bearer, &es256(changes.clone())).await, "bob", "{changes}");
    }
}

#[tokio::test]
async fn a_token_that_is_bound_to_a_key_is_no_bearer_token() {
    for cnf in [json!({"jkt": "x"}), json!({"x5t#S256": "x"}), json!({})] {
        assert_eq!(answer(&bearer(all_keys()), &es256(json!({"cnf": cnf}))).await, "401", "{cnf}");
    }
    let token = es256(json!({"cnf": {"x5t#S256": "x"}}));
    assert_eq!(answer(&bearer(all_keys()).allow_bound_tokens(), &token).await, "bob");
}

#[tokio::test]
async fn a_403_says_so_if_a_scope_is_missing() {
    let token = es256(json!({"scope": "read"}));
    for (access, lacks_scope) in [
        ("hasAuthority('SCOPE_write')", true),
        ("hasAnyAuthority('SCOPE_write', 'SCOPE_admin')", true),
        ("hasRole('ADMIN') or hasAuthority('SCOPE_write')", true),
        ("mayWrite()", true),
        ("hasAuthority('SCOPE_read') and hasRole('ADMIN')", false),
        ("!hasAuthority('SCOPE_read')", false),
        ("hasAuthority('TELESCOPE_USER')", false),
        ("denyAll", false),
    ] {
        let layer = layer_of(&format!(
            "authorities = ['SCOPE_*', 'TELESCOPE_USER']\n\
             [definitions]\n'mayWrite()' = \"hasAuthority('SCOPE_write')\"\n\
             [[url]]\npattern = '/**'\naccess = {access:?}"
        ));
        let response = send(&layer.authenticator(bearer(all_keys())), with(&token)).await;
        let expected = lacks_scope.then_some(r#"Bearer error="insufficient_scope""#);
        assert_eq!(challenges(&response), expected.as_slice(), "{access}");
        assert_eq!(summary(response), "403");
    }
}

#[tokio::test]
async fn a_delimiter_splits_a_text_and_no_list() {
    let bearer = bearer(all_keys())
        .delimited_authorities_claim("roles", "ROLE_", ',')
        .delimited_authorities_claim("groups", "GROUP_", ' ')
        .delimited_authorities_claim("scope", "SCOPE_", ',');
    for (changes, expected) in [
        (json!({"roles": "A, B C,,"}), "bob ROLE_A ROLE_B C"),
        (json!({"roles": ["A,B"]}), "bob ROLE_A,B"),
        (json!({"groups": "a  b"}), "bob GROUP_a GROUP_b"),
        (json!({"scope": "a,b"}), "bob SCOPE_a SCOPE_b"),
    ] {
        assert_eq!(answer(&bearer, &es256(changes)).await, expected);
    }
}

#[tokio::test]
async fn a_type_can_be_required_and_id_tokens_allowed() {
    let strict = bearer(all_keys()).token_types(["at+jwt"]);
    for (typ, expected) in [
        (json!("at+jwt"), "bob"),
        (json!("application/at+JWT"), "bob"),
        (json!("JWT"), "401"),
        (json!(null), "401"),
    ] {
        assert_eq!(answer(&strict, &typed(typ)).await, expected);
    }
    let lenient = bearer(all_keys()).allow_id_tokens();
    assert_eq!(answer(&lenient, &es256(json!({"token_use": "id"}))).await, "bob");
    assert_eq!(answer(&lenient, &es256(json!({"typ": "Refresh"}))).await, "401");
    assert_eq!(answer(&lenient, &typed("logout+jwt".into())).await, "401");
}

#[tokio::test]
async fn the_audience_may_be_one_of_several_or_missing() {
    let bearer = bearer(all_keys()).also_audience("old").allow_missing_audience();
    for (aud, expected) in [
        (json!("api"), "bob"),
        (json!(["x", "old"]), "bob"),
        (json!(null), "bob"),
        (json!("x"), "401"),
        (json!([]), "bob"),
        (json!(["api", 1]), "401"),
    ] {
        assert_eq!(answer(&bearer, &es256(json!({"aud": aud}))).await, expected, "{aud}");
    }
}

#[tokio::test]
async fn required_claims_and_validators_must_all_pass() {
    let bearer = bearer(all_keys())
        .require_claim("org.id")
        .require_claim_value("amr", "mfa")
        .validator(|_| Ok(()))
        .validator(|claims| match claims["jti"].as_str() {
            Some("revoked") => Err(AuthenticationError::rejected("it is revoked")),
            Some("unknown") => Err(AuthenticationError::failed("the list is missing")),
            _ => Ok(()),
        });
    for (changes, expected) in [
        (json!({"org": {"id": 1}, "amr": "mfa"}), "bob"),
        (json!({"org": {"id": 1}, "amr": ["pwd", "mfa"]}), "bob"),
        (json!({"org": {"id": 1}, "amr": ["pwd"]}), "401"),
        (json!({"org": {"id": 1}}), "401"),
        (json!({"org": {"id": null}, "amr": "mfa"}), "401"),
        (json!({"org": {"id": 1}, "amr": "mfa", "jti": "revoked"}), "401"),
        (json!({"org": {"id": 1}, "amr": "mfa", "jti": "unknown"}), "500"),
    ] {
        assert_eq!(answer(&bearer, &es256(changes.clone())).await, expected, "{changes}");
    }
    // A validator never sees claims that nobody signed.
    let token = es256(json!({"org": {"id": 1}, "amr": "mfa", "jti": "unknown"}));
    let forged = format!("{}.AA", token.rsplit_once('.').unwrap().0);
    assert_eq!(answer(&bearer, &forged).await, "401");
}

#[tokio::test]
async fn only_a_bearer_of_a_token_hears_of_scopes() {
    let layer = layer("hasAuthority('SCOPE_write')").authenticator(bearer(all_keys()));
    let request = http::Request::get("/").extension(spelguard::testing::caller("bob", &[]));
    let response = send(&layer, request).await;
    assert_eq!((response.status().as_u16(), challenges(&response).len()), (403, 0));
}

#[tokio::test]
async fn only_a_delimiter_drops_white_space() {
    let bearer = bearer(all_keys()).authorities_claim("role", "ROLE_");
    for (changes, expected) in [
        (json!({"role": "ADMIN "}), "bob ROLE_ADMIN "),
        (json!({"role": ["ADMIN "]}), "bob ROLE_ADMIN "),
        (json!({"scope": " admin\t read"}), "bob SCOPE_admin\t SCOPE_read"),
    ] {
        assert_eq!(answer(&bearer, &es256(changes)).await, expected);
    }
}

#[tokio::test]
async fn a_misspelt_audience_claim_lets_no_other_audience_in() {
    let bearer = bearer(all_keys()).audience_claim("clientid").allow_missing_audience();
    for (changes, expected) in [
        (json!({"aud": "other"}), "401"),
        (json!({"aud": "api"}), "bob"),
        (json!({"aud": null}), "bob"),
        (json!({"aud": "other", "clientid": "api"}), "401"),
    ] {
        assert_eq!(answer(&bearer, &es256(changes.clone())).await, expected, "{changes}");
    }
}
