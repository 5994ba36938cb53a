//! Who the caller is, and whether the request is theirs.

use hyper::Version;
use hyper::http::request::Parts;
use spelguard::web::{AuthenticationError, Authenticator, SecurityLayer};
use spelguard::{Authentication, Level};

use crate::client::send;
use crate::corpus::Decision::{Denied, Failed, In, LogIn};
use crate::corpus::{ANONYMOUS, Case, check};
use crate::servers::Framework;
use crate::support::{ISSUER, open_layer, policy, token, url_rules};

/// Believes the cookie, which is the name.
struct Session;

impl Authenticator for Session {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        Ok(request.headers.get("cookie").map(|it| Authentication::new(it.to_str().unwrap())))
    }
}

fn sessions() -> SecurityLayer {
    SecurityLayer::new(policy(&url_rules(&[("/**", "permitAll")]))).authenticator(Session)
}

const BOB: (&str, &str) = ("cookie", "bob");
const CROSS_SITE: (&str, &str) = ("sec-fetch-site", "cross-site");

#[tokio::test]
async fn a_second_source_of_names_needs_a_word_on_them() {
    let bob = token("bob", "USER");
    let cases: &[Case<'_>] =
        &[("/", &[], ANONYMOUS), ("/", &[BOB], Failed), ("/", &[("authorization", &bob)], Failed)];
    check(open_layer().authenticator(Session), cases).await;
}

#[tokio::test]
async fn nobody_logs_in_under_the_anonymous_name_or_none() {
    let guest = token("anonymousUser", "USER");
    check(open_layer(), &[("/", &[("authorization", &guest)], LogIn)]).await;
    let cases: &[Case<'_>] =
        &[("/", &[("cookie", "anonymousUser")], LogIn), ("/", &[("cookie", "")], LogIn)];
    check(sessions(), cases).await;
    let renamed = sessions().load_user(async |_| Ok(Authentication::new("anonymousUser")));
    check(renamed, &[("/", &[BOB], LogIn)]).await;
}

#[tokio::test]
async fn another_site_cannot_write_as_the_caller() {
    let cases: &[Case<'_>] = &[
        ("/", &[BOB, CROSS_SITE], Denied),
        ("/", &[BOB, ("sec-fetch-site", "same-site")], Denied),
        ("/", &[BOB, ("origin", "https://other.test")], Denied),
        ("/", &[BOB, ("origin", "https://api.test.other.test")], Denied),
        ("/", &[BOB, ("origin", "https://api.test:8443")], Denied),
        ("/", &[BOB, ("origin", "null")], Denied),
        ("/", &[BOB, CROSS_SITE, ("origin", "https://api.test")], Denied),
        ("/", &[BOB, ("origin", "https://api.test")], In("bob")),
        ("/", &[BOB, ("sec-fetch-site", "same-origin"), ("origin", "https://www.test")], In("bob")),
        ("/", &[BOB, CROSS_SITE, ("authorization", "Bearer junk")], Denied),
        ("/", &[BOB], In("bob")),
        ("/", &[CROSS_SITE], ANONYMOUS),
    ];
    check(sessions(), cases).await;
    let bob = token("bob", "USER");
    check(open_layer(), &[("/", &[("authorization", &bob), CROSS_SITE], In("bob"))]).await;
}

#[tokio::test]
async fn another_site_may_link_to_a_page_but_open_no_websocket() {
    let socket = [BOB, ("origin", "https://other.test"), ("sec-websocket-version", "13")];
    let hixie = [BOB, ("origin", "https://other.test"), ("upgrade", "WebSocket")];
    for framework in [Framework::Axum, Framework::Actix] {
        let server = (framework.serve(sessions()), Version::HTTP_11);
        assert_eq!(send(server, "GET", "/", &[BOB, CROSS_SITE]).await.status, 200);
        assert_eq!(send(server, "DELETE", "/", &[BOB, CROSS_SITE]).await.status, 403);
        assert_eq!(send(server, "GET", "/", &socket).await.status, 403);
        assert_eq!(send(server, "GET", "/", &hixie).await.status, 403);
    }
}

#[tokio::test]
async fn names_are_shared_or_kept_apart_as_the_set_up_says() {
    let (bob, impostor) = (token("bob", "USER"), token("web:bob", "USER"));
    let (bob, impostor) = (&[("authorization", &*bob)], &[("authorization", &*impostor)]);
    let shared = open_layer().shared_names().authenticator(Session);
    check(shared, &[("/", bob, In("bob")), ("/", &[BOB], In("bob"))]).await;

    let apart = open_layer().prefixed_authenticator("web:", Session);
    let cases: &[Case<'_>] =
        &[("/", bob, In("bob")), ("/", &[BOB], In("web:bob")), ("/", impostor, LogIn)];
    check(apart.clone(), cases).await;
    for prefix in ["web:", "web", "web:2"] {
        check(apart.clone().prefixed_authenticator(prefix, Session), &[("/", &[BOB], Failed)])
            .await;
    }
}

#[tokio::test]
async fn a_prefix_is_on_each_way_in_which_a_rule_reads_a_tokens_subject() {
    let names =
        "{principal.name, principal.sub, principal.subject, authentication.token.claims['sub']}";
    let rules = url_rules(&[("/**", &format!("{names}.?[#this != 'partner:bob'].empty"))]);
    let layer = SecurityLayer::new(policy(&rules));
    let layer = layer.prefixed_authenticator("partner:", ISSUER.authenticator());
    let reloaded = layer.clone().load_user(async |caller: Authentication| {
        Ok(Authentication::new(caller.name()).with_claims(caller.claims().unwrap().clone()))
    });
    for layer in [layer, reloaded] {
        check(layer, &[("/", &[("authorization", &token("bob", "USER"))], In("partner:bob"))])
            .await;
    }
}

#[tokio::test]
async fn a_trusted_origin_may_write() {
    let layer = sessions().trusted_origins(["HTTPS://App.test:443/", "http://localhost:3000"]);
    let cases: &[Case<'_>] = &[
        ("/", &[BOB, CROSS_SITE, ("origin", "https://app.test")], In("bob")),
        ("/", &[BOB, ("origin", "http://localhost:3000")], In("bob")),
        ("/", &[BOB, CROSS_SITE, ("origin", "http://app.test")], Denied),
    ];
    check(layer.unwrap(), cases).await;
    for wrong in ["*", "null", "app.test", "https://*.app.test", "https://app.test/path", ""] {
        assert!(sessions().trusted_origins([wrong]).is_err(), "{wrong}");
    }
}

#[tokio::test]
async fn loading_the_user_does_not_make_a_remembered_caller_a_full_one() {
    let layer = SecurityLayer::new(policy(&url_rules(&[("/**", "isFullyAuthenticated()")])));
    let layer = layer.authenticator(Session).load_user(async |caller: Authentication| {
        Ok(if caller.name() == "old" { caller.with_level(Level::Remembered) } else { caller })
    });
    let layer =
        layer.load_user(async |caller: Authentication| Ok(Authentication::new(caller.name())));
    check(layer, &[("/", &[("cookie", "old")], LogIn), ("/", &[BOB], In("bob"))]).await;
}

#[tokio::test]
async fn no_shared_cache_keeps_the_response_for_a_session() {
    for framework in [Framework::Axum, Framework::Actix] {
        let server = (framework.serve(sessions()), Version::HTTP_11);
        assert_eq!(send(server, "GET", "/", &[BOB]).await.headers["cache-control"], "private");
        assert!(!send(server, "GET", "/", &[]).await.headers.contains_key("cache-control"));
    }
}

#[test]
fn the_whole_internet_is_no_proxy() {
    for all in ["0.0.0.0/0", "::/0", "::ffff:0.0.0.0/96"] {
        assert!(sessions().trusted_proxies([all]).is_err(), "{all}");
    }
}
