//! Finding the caller, and answering one who is refused.

use http::HeaderValue;
use spelguard::policy::Rejection;
use spelguard::{Refusal, pre_authorize};

use spelguard::web::page_after_login;

use super::*;
use crate::support::Log;

/// Rejects a request that has the header of its name.
struct Challenging(&'static str);

impl Authenticator for Challenging {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        if request.headers.contains_key(self.0) {
            Err(AuthenticationError::rejected("no"))
        } else {
            Ok(None)
        }
    }

    fn challenge(&self, has_rejected: bool) -> Option<HeaderValue> {
        format!("{} rejected={has_rejected}", self.0).parse().ok()
    }
}

#[pre_authorize("hasRole('ADMIN')")]
async fn guarded() -> Result<&'static str, Refusal> {
    Ok("ok")
}

fn routes() -> Router {
    anything().route("/handler", get(guarded))
}

fn base() -> SecurityLayer {
    layer(&[
        ("/url", ADMIN),
        ("/failing", "1 / request.path.indexOf('/') == 1"),
        ("/**", "permitAll"),
    ])
}

fn values<'r>(response: &'r Response, name: &str) -> Vec<&'r str> {
    response.headers().get_all(name).iter().map(|value| value.to_str().unwrap()).collect()
}

#[tokio::test]
async fn a_401_has_each_authenticators_challenge() {
    let two = base()
        .shared_names()
        .authenticator(Challenging("one"))
        .authenticator(Challenging("two"))
        .layer(routes());
    for target in ["/url", "/handler"] {
        let response = base().layer(routes()).send(from("", target)).await;
        assert_eq!(values(&response, "www-authenticate"), ["Bearer"]);
        let response = two.send(from("", target)).await;
        assert_eq!(response.status(), 401);
        assert_eq!(
            values(&response, "www-authenticate"),
            ["one rejected=false", "two rejected=false"]
        );
    }
    let response = two.send(from("", "/open").header("two", "")).await;
    assert_eq!(values(&response, "www-authenticate"), ["one rejected=false", "two rejected=true"]);
    assert_eq!(two.status(from("bob", "/open").header("two", "")).await, 200);
}

#[tokio::test]
async fn only_a_browser_is_sent_to_the_login_page() {
    let layer = base().login_page("/login").unwrap();
    let app = layer.clone().shared_names().authenticator(Challenging("one")).layer(routes());
    for target in ["/url", "/handler"] {
        let browser = |user| from(user, target).header("accept", "text/html,*/*;q=0.8");
        let response = app.send(browser("")).await;
        assert_eq!(response.status(), 302);
        assert_eq!(values(&response, "location"), [target.replace('/', "/login?next=%2F")]);
        assert!(values(&response, "www-authenticate").is_empty());
        assert_eq!(app.status(browser("bob")).await, 403);
        assert_eq!(app.status(browser("").header("authorization", "Other x")).await, 401);
        assert_eq!(app.status(from("", target)).await, 401);
        assert_eq!(layer.layer(routes()).status(from("", target)).await, 302);
    }
    assert!(base().login_page("/a\nb").is_err());
}

#[tokio::test]
async fn the_login_page_learns_what_was_asked_for_and_leads_to_no_other_site() {
    let app = base().login_page("/login?lang=de").unwrap().layer(routes());
    let response = app.send(from("", "/url?q=a%20b&next=//other.example")).await;
    let (_, query) = values(&response, "location")[0].split_once('?').unwrap();
    assert_eq!(page_after_login(query).unwrap(), "/url?q=a%20b&next=//other.example");
    assert_eq!(
        values(&app.send(from("", "/url").method("POST")).await, "location"),
        ["/login?lang=de"]
    );
    for other in [
        "//other.example",
        "/%5Cother.example",
        "/%09/other.example",
        "/.//other.example",
        "https://other.example",
        "javascript:alert(1)",
        "/a%0D%0ASet-Cookie:a=b",
        "",
    ] {
        assert_eq!(page_after_login(&format!("next={other}")), None, "{other}");
    }
}

#[tokio::test]
async fn a_403_or_500_tells_the_client_nothing() {
    let app = base().layer(routes());
    for (user, target, status) in [
        ("bob", "/url", 403),
        ("bob", "/handler", 403),
        ("bob", "/failing", 500),
        ("broken", "/open", 500),
    ] {
        let response = app.send(from(user, target)).await;
        assert!(response.headers().keys().all(|name| name == "content-length"), "{response:?}");
        assert_eq!(response.extensions().get::<Rejection>().unwrap().status(), status);
        assert_eq!(summary(response).await, status.to_string());
    }
}

#[tokio::test]
async fn respond_with_sees_each_refusal_and_nothing_else() {
    let layer = base().respond_with(|rejection: &Rejection, plain: Response| {
        plain.map(|_| Body::from(format!("sorry {}", rejection.status())))
    });
    let router = routes()
        .route("/own", get(async || http::StatusCode::FORBIDDEN))
        .route("/hidden", get(async || (http::StatusCode::NOT_FOUND, guarded().await)));
    let app = layer.layer(router);
    for (user, target, status) in [
        ("", "//", 400),
        ("", "/url", 401),
        ("bob", "/url", 403),
        ("bob", "/handler", 403),
        ("bob", "/failing", 500),
    ] {
        let response = app.send(from(user, target)).await;
        let length = values(&response, "content-length");
        assert!(length.is_empty() || length == ["9"], "{target}: {length:?}");
        assert_eq!(summary(response).await, format!("{status} sorry {status}"));
    }
    assert_eq!(app.text(from("bob", "/open")).await, "200 ok");
    assert_eq!(app.text(from("bob", "/own")).await, "403");
    assert_eq!(app.text(from("bob", "/hidden")).await, "404");
}

#[tokio::test]
async fn bad_credentials_never_pass_as_anonymous() {
    let log = Log::default();
    let seen = log.clone();
    let app = base().layer(Router::new().fallback(async move || seen.push("ran")));
    assert_eq!(app.status(from("wrong", "/open")).await, 401);
    assert_eq!(app.status(from("broken", "/open")).await, 500);
    assert_eq!(app.status(from("", "/open").header("authorization", "Other x")).await, 401);
    let twice = from("bob", "/open").header("authorization", "A").header("authorization", "B");
    assert_eq!(app.status(twice).await, 401);
    assert_eq!(app.status(from("", "/open")).await, 200);
    assert_eq!(log.take(), ["ran"]);
}

#[tokio::test]
async fn load_user_changes_or_rejects_a_caller() {
    let layer = base().load_user(async |caller: Authentication| match caller.name() {
        "kim" => Ok(caller.with_roles(["ADMIN"])),
        "bob" => Ok(caller),
        "lost" => Err(AuthenticationError::failed("the database is down")),
        _ => Err(AuthenticationError::rejected("no local user")),
    });
    let app = layer.layer(routes());
    for (user, target, status) in [
        ("kim", "/url", 200),
        ("kim", "/handler", 200),
        ("bob", "/url", 403),
        ("lost", "/open", 500),
        ("eve", "/open", 401),
        ("", "/open", 200),
    ] {
        assert_eq!(app.status(from(user, target)).await, status, "{user} {target}");
    }
}
