//! Ways in which a policy or the layer could grant what it was meant to refuse.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use axum::Router;
use axum::body::Body;
use axum::extract::Request;
use axum::http::header::FORWARDED;
use axum::routing::get;
use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use futures_util::FutureExt;
use spelguard::policy::{LoadError, Policy, Source, UrlRequest};
use spelguard::web::{Authenticator, BearerJwt, Jwks, SecurityLayer, Users};
use spelguard::{Authentication, Context};
use tower::{Layer, ServiceExt};

use crate::policies::{properties, toml, url_rule};

fn urls(rules: &[(&str, &str)]) -> Result<Policy, LoadError> {
    toml(&rules.iter().map(|(pattern, access)| url_rule(pattern, access)).collect::<String>())
}

async fn grants(policy: &Policy, path: &str) -> bool {
    let bob = Authentication::new("bob").with_roles(["USER"]);
    policy.check_url(&UrlRequest::new("GET", path), &Context::new(&bob)).await.is_ok()
}

fn anything() -> Router {
    Router::new().fallback(async || "ok")
}

async fn status(app: &Router, target: &str) -> u16 {
    let request = Request::get(target).body(Body::empty()).unwrap();
    app.clone().oneshot(request).await.unwrap().status().as_u16()
}

#[tokio::test]
async fn a_dot_in_a_variables_regex_matches_every_character() {
    let policy = urls(&[("/admin/{rest:.+}", "denyAll"), ("/**", "permitAll")]).unwrap();
    assert!(!grants(&policy, "/admin/a%C2%85").await);
    assert!(grants(&policy, "/other/a%C2%85").await);
}

#[test]
fn a_pattern_has_no_invisible_character() {
    for invisible in ['\u{200b}', '\u{feff}', '\u{ad}', '\u{2060}', '\u{a0}', '\u{202e}', '\t'] {
        assert!(urls(&[(&format!("/admin{invisible}/**"), "denyAll")]).is_err(), "{invisible:?}");
    }
    assert!(urls(&[("/my docs/café/می\u{200c}خواهم/**", "denyAll")]).is_ok());
}

#[test]
fn a_properties_rule_does_not_end_up_among_attributes() {
    for text in [
        "/jobs/{id}:cancel=ROLE_ADMIN",
        "/my docs/**=ROLE_ADMIN",
        "/shop=ROLE_USER,\\\n/admin/**=ROLE_ADMIN",
        "/shop:ROLE_USER,\\\n/admin/**:ROLE_ADMIN",
        "Docs.*=ROLE_USER,\\\nDocs.delete=ROLE_ADMIN",
    ] {
        assert!(properties(text).is_err(), "{text}");
    }
    let sound = "/jobs/{id}\\:cancel=ROLE_A,\\\n SCOPE_https://api.example/a";
    assert!(crate::policies::drafts::properties(sound).is_ok());
}

#[test]
fn a_stray_continuation_does_not_give_one_user_the_next_ones_roles() {
    for next in ["root={noop}b", "root:{noop}b", "root=b"] {
        let text = format!("bob={{noop}}a,ROLE_USER,\\\n{next},ROLE_ADMIN");
        assert!(Users::load_allowing_plain_passwords(Source::properties("u", text)).is_err());
    }
}

#[tokio::test]
async fn bcrypt_does_not_take_a_repeated_password() {
    let line = format!("bob={{bcrypt}}{},ROLE_USER", bcrypt::hash("pw", 4).unwrap());
    let users = Users::load(Source::properties("u", line)).unwrap();
    assert!(users.verify("bob", "pw").await.is_some());
    assert!(users.verify("bob", "pw\0pw").await.is_none());
}

#[tokio::test]
async fn quoted_text_in_forwarded_names_no_client() {
    let layer = SecurityLayer::new(urls(&[("/**", "hasIpAddress('192.0.2.1')")]).unwrap());
    let layer = layer.trusted_proxies(["192.0.2.200"]).unwrap().forwarded_header(FORWARDED);
    for (header, is_granted) in [
        (r#"for=192.0.2.1;host="a""#, true),
        (r#"for="x, for="192.0.2.1:80""#, true),
        (r#"for=203.0.113.9;host="a,for=192.0.2.1""#, false),
        (r#"for=203.0.113.9;host="a,for=192.0.2.1;b=""#, false),
        (r#"for=203.0.113.9;host="a,for=192.0.2.1;b=\"""#, false),
        (r#"host="a;for=192.0.2.1;b""#, false),
    ] {
        let peer: SocketAddr = "192.0.2.200:1".parse().unwrap();
        let request = Request::get("/").header(FORWARDED, header).extension(peer);
        let response = layer.layer(anything()).oneshot(request.body(Body::empty()).unwrap()).await;
        assert_eq!(response.unwrap().status() == 200, is_granted, "{header}");
    }
}

/// A router, then a rewrite of every target to `target`, then the layer.
fn rewriting(policy: Policy, target: &'static str) -> Router {
    let rewrite = move |mut request: Request| {
        *request.uri_mut() = target.parse().unwrap();
        request
    };
    let guarded = SecurityLayer::new(policy).layer(anything());
    Router::new().fallback_service(ServiceExt::<Request>::map_request(guarded, rewrite))
}

#[tokio::test]
async fn a_rewritten_path_is_not_taken_for_nesting() {
    let policy = urls(&[("/en/**", "permitAll")]).unwrap();
    for target in ["/admin", "/"] {
        let app = rewriting(policy.clone(), target);
        assert_eq!(status(&app, "/en/a/admin").await, 400);
        assert_eq!(status(&Router::new().nest_service("/en", app), "/en/a/admin").await, 400);
    }
}

#[tokio::test]
async fn rules_read_the_query_that_the_handler_gets() {
    let policy = urls(&[("/**", "request.query['all'] == null")]).unwrap();
    assert_eq!(status(&rewriting(policy, "/docs?all=1"), "/docs").await, 401);
}

#[tokio::test]
async fn nesting_is_not_taken_for_a_rewrite() {
    let layer = SecurityLayer::new(urls(&[("/a/*/**", "permitAll")]).unwrap());
    let routes = anything().route("/", get(async || "")).route("/x", get(async || ""));
    for inner in [
        Router::new().nest("/b", routes.clone().layer(layer.clone())),
        Router::new().nest_service("/{id}", layer.layer(routes.clone())),
        Router::new().nest_service("/b", layer.layer(routes.clone())),
        Router::new().nest_service("/b/", layer.layer(routes.clone())),
        Router::new().nest("/b", routes.clone()).layer(layer.clone()),
    ] {
        let app = Router::new().nest("/a", inner);
        for target in ["/a/b/x", "/a/b/x?y=1"] {
            assert_eq!(status(&app, target).await, 200, "{target}");
        }
        // Whether these have a route depends on the kind of nesting. The layer never gives 404.
        for target in ["/a/b", "/a/b/", "/a/b/other/"] {
            assert!(matches!(status(&app, target).await, 200 | 404), "{target}");
        }
    }
}

#[test]
fn an_abandoned_key_fetch_starts_the_cooldown() {
    let fetches = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&fetches);
    let keys = Jwks::fetched(move || {
        counted.fetch_add(1, Ordering::Relaxed);
        std::future::pending::<std::io::Result<String>>()
    });
    keys.replace(r#"{"keys": []}"#).unwrap();
    let bearer = BearerJwt::new(keys, "issuer", "audience");
    let [header, claims] = [r#"{"alg":"RS256"}"#, r#"{"iss":"issuer","aud":"audience"}"#]
        .map(|it| URL_SAFE_NO_PAD.encode(it));
    let token = format!("Bearer {header}.{claims}.AA");
    let request = Request::get("/").header("authorization", token).body(()).unwrap().into_parts().0;
    for _ in 0..5 {
        assert!(!matches!(bearer.authenticate(&request).now_or_never(), Some(Ok(_))));
    }
    assert_eq!(fetches.load(Ordering::Relaxed), 1);
}

#[tokio::test]
async fn long_lines_and_many_rules_load() {
    let roles: String = (0..50_000).map(|at| format!("ROLE_{at},")).collect();
    let rules: String = (0..30_000).map(|at| format!("/r{at}/**=ROLE_A\n")).collect();
    let policy =
        properties(&format!("# spelguard: overlap = union\n/a/**={roles}\n/a/b=ROLE_USER"))
            .unwrap();
    assert!(grants(&policy, "/a/b").await);
    assert!(properties(&rules).unwrap().warnings().is_empty());
}

#[test]
fn a_hidden_rule_is_found_whatever_its_segments() {
    for (wide, narrow) in [
        ("/**", "/"),
        ("/**", "/**"),
        ("/a/**", "/a/**/b/{*rest}"),
        ("/*/b", "/{x}/b"),
        ("/a/*", "/a/*"),
        ("/v{n}.json", "/v{m}.json"),
        ("/*.css", "/a.css"),
        ("/{x}", "/{y:[0-9]+}"),
    ] {
        let error = urls(&[(wide, "permitAll"), (narrow, "denyAll")]).unwrap_err();
        assert_eq!(error.diagnostics()[0].code(), spelguard::Code::HiddenRule, "{wide} {narrow}");
    }
}
