//! Providers that misbehave, played by a server on loopback.

use std::error::Error as _;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::Router;
use axum::response::Redirect;
use axum::routing::{any, get};
use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::EncodingKey;
use serde_json::json;
use spelguard::web::{AuthenticationError, Authenticator, BearerJwt, BearerOpaque, Jwks};
use tokio::net::TcpListener;

use super::jwt::{ISSUER, all_keys, bearer, encode, es256, set, signed};
use super::{answer, layer, send, summary, with};
use crate::support::messages;

/// Its URL. It ends with the test's runtime.
pub(super) async fn serve(router: Router) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    tokio::spawn(axum::serve(listener, router).into_future());
    url
}

async fn always(body: impl ToString) -> String {
    let body = body.to_string();
    serve(Router::new().fallback(async move || body)).await
}

/// Why a good token gets 500 with these keys.
async fn failure(keys: Jwks) -> String {
    let (request, ()) = with(&es256(json!({}))).body(()).unwrap().into_parts();
    let error = bearer(keys).authenticate(&request).await.unwrap_err();
    assert!(matches!(error, AuthenticationError::Failed(_)), "{error:?}");
    error.source().unwrap().to_string()
}

async fn introspecting(answer: impl ToString) -> BearerOpaque {
    let url = always(answer).await;
    BearerOpaque::discover(ISSUER, "api", ("id", "hunter2")).unwrap().endpoint(&url).unwrap()
}

/// Nothing here makes a request.
#[test]
fn a_url_must_be_https_or_on_loopback() {
    for url in
        ["https://a.example/realms/x", "http://localhost:1", "http://127.0.0.2", "http://[::1]:1/"]
    {
        assert!(BearerJwt::discover(url, "api").is_ok(), "{url}");
    }
    for (url, part) in [
        ("http://a.example", "must be HTTPS"),
        ("http://localhost.a.example", "must be HTTPS"),
        ("http://127.0.0.1.a.example", "must be HTTPS"),
        ("ftp://localhost", "must be HTTPS"),
        ("http://localhost:hunter2@a.example", "user name"),
        ("a.example", "no absolute URL"),
        ("", "no absolute URL"),
    ] {
        for error in [
            BearerJwt::discover(url, "api").unwrap_err(),
            Jwks::from_url(url).unwrap_err(),
            BearerOpaque::discover(url, "api", ("id", "secret")).unwrap_err(),
        ] {
            let error = error.to_string();
            assert!(error.contains(part) && !error.contains("hunter2"), "{url}: {error}");
        }
    }
    for issuer in ["https://a.example?a", "https://a.example/.well-known/openid-configuration"] {
        assert!(Jwks::discover(issuer).is_err(), "{issuer}");
    }
}

#[tokio::test]
async fn a_fetch_is_bounded_and_follows_no_redirect() {
    let keys = || set(&["ec"]).to_string();
    let router = Router::new()
        .route("/keys", get(async move || keys()))
        .route("/moved", get(async || Redirect::temporary("/keys")))
        .route("/huge", get(async move || keys() + &" ".repeat(1 << 20)))
        .route("/silent", any(std::future::pending::<()>));
    let url = serve(router).await;
    let at = |path: &str| Jwks::from_url(&format!("{url}{path}?key=hunter2")).unwrap();
    assert_eq!(answer(&bearer(at("/keys")), &es256(json!({}))).await, "bob");
    for (path, part) in [
        ("/moved", "redirects are not followed"),
        ("/huge", "limit"),
        ("/missing", "404"),
        ("/silent", "timeout"),
    ] {
        let cause = failure(at(path)).await;
        assert!(
            cause.contains(path) && cause.contains(part) && !cause.contains("hunter2"),
            "{cause}"
        );
    }
    let without_tls = Jwks::from_url(&format!("{}/keys", url.replace("http", "https"))).unwrap();
    assert!(failure(without_tls).await.contains("failed"));
}

#[tokio::test]
async fn the_document_must_name_the_issuer() {
    let keys = always(set(&["ec"])).await;
    for (document, part) in [
        (
            json!({"issuer": ISSUER, "jwks_uri": keys}).to_string(),
            "the issuer is `https://issuer.example`, not",
        ),
        (json!({"jwks_uri": keys}).to_string(), "no `issuer`"),
        ("<html>".into(), "no JSON"),
    ] {
        let cause = failure(Jwks::discover(&always(document).await).unwrap()).await;
        assert!(cause.contains(part), "{cause}");
    }
}

#[tokio::test]
async fn an_issuer_may_have_only_oauth_metadata_and_insist_on_the_type_of_its_keys() {
    let keys = async |headers: http::HeaderMap| match headers["accept"]
        .to_str()
        .unwrap()
        .contains("application/jwk-set+json")
    {
        true => Ok(set(&["ec"]).to_string()),
        false => Err(http::StatusCode::NOT_ACCEPTABLE),
    };
    let metadata = async |headers: http::HeaderMap| {
        let url = format!("http://{}", headers["host"].to_str().unwrap());
        json!({"issuer": format!("{url}/acme"), "jwks_uri": format!("{url}/keys")}).to_string()
    };
    let router = Router::new()
        .route("/keys", get(keys))
        .route("/.well-known/oauth-authorization-server/{realm}", get(metadata));
    let url = serve(router).await;
    for (realm, expected) in [("acme", "bob"), ("other", "500")] {
        let issuer = format!("{url}/{realm}");
        assert_eq!(
            answer(&BearerJwt::discover(&issuer, "api").unwrap(), &es256(json!({"iss": issuer})))
                .await,
            expected
        );
    }
}

#[tokio::test]
async fn a_published_secret_signs_nothing() {
    let url = always(json!({"keys": [{"kty": "oct", "k": URL_SAFE_NO_PAD.encode([7; 32])}]})).await;
    let keys = Jwks::from_url(&url).unwrap();
    let token =
        signed(json!({"alg": "HS256"}), json!({}), &EncodingKey::from_secret(&[7; 32]).unwrap());
    assert_eq!(answer(&bearer(keys.clone()).algorithms(["HS256"]).unwrap(), &token).await, "401");
    assert_eq!(messages(&keys.warnings()), ["key 1 is skipped: it is a published secret"]);
}

#[tokio::test]
async fn an_answer_to_introspection_is_checked() {
    for (changes, expected) in [
        (json!({}), "bob"),
        (json!({"active": false}), "401"),
        (json!({"active": "true"}), "500"),
        (json!({"active": null}), "500"),
        (json!({"exp": 1}), "401"),
        (json!({"iss": "https://other.example"}), "401"),
        (json!({"token_use": "refresh_token"}), "401"),
        (json!({"sub": null}), "401"),
    ] {
        let mut claims = json!({"active": true, "sub": "bob", "aud": "api"});
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        let bearer = introspecting(claims).await.cache_for(Duration::from_secs(60));
        // The second answer comes from the cache.
        for _ in 0..2 {
            assert_eq!(answer(&bearer, "Bearer x").await, expected, "{changes}");
        }
    }
    let bearer = introspecting("<html>").await;
    assert_eq!(answer(&bearer, "Bearer x").await, "500");
    assert_eq!(answer(&bearer, &format!("Bearer {}", "x".repeat(20_000))).await, "401");
    assert!(!format!("{bearer:?}").contains("hunter2"));
}

#[tokio::test]
async fn a_good_signature_does_not_cover_for_a_revoked_token() {
    let layer = layer("permitAll")
        .shared_names()
        .authenticator(introspecting(json!({"active": false})).await)
        .authenticator(bearer(all_keys()));
    for changes in [json!({}), json!({"groups": "x".repeat(20_000)})] {
        assert_eq!(summary(send(&layer, with(&es256(changes))).await), "401");
    }
}

#[tokio::test]
async fn a_jwt_goes_only_to_its_issuer_whatever_its_algorithm() {
    let bearer = introspecting(json!({"active": true, "sub": "bob", "aud": "api"})).await;
    for (iss, expected) in [(ISSUER, "bob"), ("https://other.example", "401")] {
        let [header, claims] = [json!({"alg": "ES512"}), json!({"iss": iss})].map(|it| encode(&it));
        assert_eq!(answer(&bearer, &format!("Bearer {header}.{claims}.AA")).await, expected);
    }
}

#[tokio::test]
async fn a_revoked_token_is_rejected_at_once() {
    let is_active = Arc::new(AtomicBool::new(true));
    let until_asked = async move || {
        let active = is_active.swap(false, Ordering::SeqCst);
        json!({"active": active, "sub": "bob", "aud": "api"}).to_string()
    };
    let url = serve(Router::new().fallback(until_asked)).await;
    let bearer = BearerOpaque::discover(ISSUER, "api", ("id", "secret")).unwrap();
    let bearer = bearer.endpoint(&url).unwrap();
    assert_eq!(answer(&bearer, "Bearer x").await, "bob");
    assert_eq!(answer(&bearer, "Bearer x").await, "401");
}

#[tokio::test]
async fn an_opaque_token_has_no_leeway_after_its_end() {
    let exp = jsonwebtoken::get_current_timestamp() - 2;
    let bearer = introspecting(json!({"active": true, "sub": "bob", "aud": "api", "exp": exp}));
    assert_eq!(answer(&bearer.await.cache_for(Duration::MAX), "Bearer x").await, "401");
}

#[tokio::test]
async fn without_an_audience_only_the_kind_of_an_access_token_counts() {
    for (kind, is_access) in [("JWT", false), ("Bearer", true)] {
        let bearer = introspecting(json!({"active": true, "sub": "bob", "typ": kind})).await;
        let (request, ()) = with("Bearer x").body(()).unwrap().into_parts();
        assert_eq!(bearer.allow_missing_audience().authenticate(&request).await.is_ok(), is_access);
    }
}

#[tokio::test]
async fn introspection_lets_in_no_refresh_or_id_token() {
    let reason = async |bearer: BearerOpaque, token: &str| {
        let (request, ()) = with(token).body(()).unwrap().into_parts();
        let error = bearer.authenticate(&request).await.err()?;
        Some(error.source().unwrap().to_string())
    };
    let mut wrong = Vec::new();
    for (changes, is_access) in [
        (json!({"token_type": "bearer"}), true),
        (json!({"token_type": "access_token"}), true),
        (json!({"token_type": "Bearer", "client_id": "api", "nonce": "n"}), true),
        (json!({"client_id": "api", "scope": "read"}), true),
        (json!({"token_type": "N_A"}), false),
        (json!({"token_type": "urn:ietf:params:oauth:token-type:refresh_token"}), false),
        (json!({"token_type": "Bearer", "token_usage": "refresh_token"}), false),
        (json!({"token_type": "Bearer", "tokenName": "id_token"}), false),
        (json!({"purpose": "refresh_token"}), false),
        (json!({"typ": "ID"}), false),
        (json!({"at_hash": "x", "scope": "openid"}), false),
        (json!({"nonce": "n"}), false),
        (json!({"azp": "api", "client_id": "api"}), false),
        (json!({"aud": null, "client_id": "api", "scope": "read"}), false),
        (json!({"aud": null, "token_type": "Bearer"}), false),
    ] {
        let mut claims = json!({"active": true, "sub": "bob", "aud": "api"});
        claims.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
        let reason = reason(introspecting(claims).await, "Bearer x").await;
        let advises = |it: &String| it.contains("allow_") || it.contains("audience_claim");
        if reason.is_none() != is_access || reason.iter().any(advises) {
            wrong.push(format!("{changes}: {reason:?}"));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");

    // The answer does not tell, but the token itself does.
    let bearer = introspecting(json!({"active": true, "sub": "bob", "aud": "api"})).await;
    assert!(reason(bearer.clone(), &es256(json!({}))).await.is_none());
    assert!(reason(bearer, &es256(json!({"at_hash": "x"}))).await.is_some());
}

#[tokio::test]
async fn an_opaque_principal_has_the_callers_name_and_a_list_of_scopes() {
    let claims = json!({
        "active": true, "sub": "eve", "name": "ann", "aud": "api", "scope": "admin_view read",
    });
    let (bearer, mut statuses) = (introspecting(claims).await, Vec::new());
    for rule in [
        "principal.name == 'eve' and principal['name'] == 'eve'",
        "principal.getAttribute('name') == 'ann' and principal.attributes['name'] == 'ann'",
        "principal.scope.contains('read') and !principal.scope.contains('admin')",
        "authentication.tokenAttributes['scope'] == {'admin_view', 'read'}",
        "hasAuthority('SCOPE_read')",
    ] {
        let layer = layer(rule).authenticator(bearer.clone());
        statuses.push(send(&layer, with("Bearer x")).await.status());
    }
    assert_eq!(statuses, [200; 5]);
}
