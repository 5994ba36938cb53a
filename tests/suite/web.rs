//! The layer: where it stands, and which paths it lets through.

mod handlers;
mod requests;
mod responses;

use std::convert::Infallible;

use axum::Router;
use axum::body::{Body, to_bytes};
use axum::extract::{Path, Request};
use axum::response::Response;
use axum::routing::get;
use http::request::{Builder, Parts};
use spelguard::policy::{LivePolicy, Source};
use spelguard::web::{AuthenticationError, Authenticator, ScopedBody, SecurityLayer};
use spelguard::{Authentication, Engine, SecurityContext};
use tower::{Layer, Service, ServiceExt, service_fn};

/// Believes `X-User`. The user `admin` has that role.
struct Named;

impl Authenticator for Named {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        match request.headers.get("x-user").map(|name| name.to_str().unwrap()) {
            None => Ok(None),
            Some("wrong") => Err(AuthenticationError::rejected("no such user")),
            Some("broken") => Err(AuthenticationError::failed("the database is down")),
            Some(name) => Ok(Some(Authentication::new(name).with_roles([name.to_uppercase()]))),
        }
    }
}

fn urls(rules: &[(&str, &str)]) -> String {
    rules
        .iter()
        .map(|(pattern, access)| format!("[[url]]\npattern = {pattern:?}\naccess = {access:?}\n"))
        .collect()
}

fn policy(toml: &str) -> LivePolicy {
    LivePolicy::load(Engine::builder(), [Source::toml("policy.toml", toml)]).unwrap()
}

fn layer(rules: &[(&str, &str)]) -> SecurityLayer {
    SecurityLayer::new(policy(&urls(rules))).authenticator(Named)
}

fn anything() -> Router {
    Router::new().fallback(async || "ok")
}

/// A GET. An empty name is nobody's.
fn from(user: &str, target: &str) -> Builder {
    let request = Request::get(target);
    if user.is_empty() { request } else { request.header("x-user", user) }
}

trait App: Service<Request, Response = Response, Error = Infallible> + Clone {
    async fn send(&self, request: Builder) -> Response {
        self.clone().oneshot(request.body(Body::empty()).unwrap()).await.unwrap()
    }

    async fn status(&self, request: Builder) -> u16 {
        self.send(request).await.status().as_u16()
    }

    async fn text(&self, request: Builder) -> String {
        summary(self.send(request).await).await
    }

    /// The statuses for nobody, `bob` and `admin`.
    async fn statuses(&self, target: &str) -> [u16; 3] {
        [
            self.status(from("", target)).await,
            self.status(from("bob", target)).await,
            self.status(from("admin", target)).await,
        ]
    }
}

impl<S: Service<Request, Response = Response, Error = Infallible> + Clone> App for S {}

/// The status and any body.
async fn summary(response: Response) -> String {
    let status = response.status().as_u16();
    let body = to_bytes(response.into_body(), usize::MAX).await.unwrap();
    if body.is_empty() {
        status.to_string()
    } else {
        format!("{status} {}", str::from_utf8(&body).unwrap())
    }
}

const ADMIN: &str = "hasRole('ADMIN')";

#[tokio::test]
async fn a_layer_covers_the_routes_and_the_fallback() {
    async fn check(app: impl App) {
        assert_eq!(app.statuses("/public/x").await, [200; 3]);
        assert_eq!(app.statuses("/public/missing").await, [404; 3]);
        assert_eq!(app.statuses("/admin/x").await, [401, 403, 200]);
        assert_eq!(app.statuses("/admin/missing").await, [401, 403, 404]);
        assert_eq!(app.statuses("/unlisted").await, [401, 403, 403]);
    }
    let ok = || get(async || "ok");
    let router = Router::new()
        .route("/public/x", ok())
        .route("/unlisted", ok())
        .nest("/admin", Router::new().route("/x", ok()));
    let layer = layer(&[("/public/**", "permitAll"), ("/admin/**", ADMIN)]);
    check(layer.layer(router.clone())).await;
    check(router.layer(layer)).await;
}

#[tokio::test]
async fn a_nested_layer_reads_the_whole_path() {
    let layer = layer(&[("/api/x", ADMIN), ("/api", ADMIN), ("/**", "permitAll")]);
    for app in [
        Router::new().nest(
            "/api",
            Router::new()
                .route("/", get(async || "ok"))
                .route("/x", get(async || "ok"))
                .layer(layer.clone()),
        ),
        Router::new().nest_service("/api", layer.layer(anything())),
    ] {
        for target in ["/api/x", "/api", "/api/x?a=b"] {
            assert_eq!(app.statuses(target).await, [401, 403, 200], "{target}");
        }
    }
}

#[tokio::test]
async fn a_path_rewritten_between_router_and_layer_is_refused() {
    let inner = layer(&[("/public/**", "permitAll")]).layer(anything());
    let rewriting = ServiceExt::<Request>::map_request(inner, |mut request: Request| {
        *request.uri_mut() = "/admin".parse().unwrap();
        request
    });
    assert_eq!(Router::new().fallback_service(rewriting).statuses("/public/x").await, [400; 3]);
}

#[tokio::test]
async fn any_service_and_body_will_do() {
    let echo = service_fn(async |request: Request<String>| {
        let name = SecurityContext::current().unwrap().caller().unwrap().name().to_owned();
        Ok::<_, Infallible>(Response::new(format!("{name}: {}", request.body())))
    });
    let app = layer(&[("/**", ADMIN)]).layer(echo);
    for (user, status, body) in [("admin", 200, "admin: hi"), ("bob", 403, "")] {
        let response =
            app.clone().oneshot(from(user, "/").body("hi".to_owned()).unwrap()).await.unwrap();
        assert_eq!((response.status().as_u16(), response.body().as_str()), (status, body));
    }
    assert!(SecurityContext::current().is_none());
}

#[tokio::test]
async fn a_rule_for_get_holds_for_head() {
    let toml = urls(&[("/x", ADMIN)]) + "methods = ['GET']\n" + &urls(&[("/**", "permitAll")]);
    let app = SecurityLayer::new(policy(&toml)).authenticator(Named).layer(anything());
    for (user, method, status) in [
        ("bob", "GET", 403),
        ("bob", "HEAD", 403),
        ("admin", "HEAD", 200),
        ("bob", "POST", 200),
        ("admin", "TRACE", 400),
        ("bob", "get", 400),
    ] {
        assert_eq!(app.status(from(user, "/x").method(method)).await, status, "{user} {method}");
    }
}

#[tokio::test]
async fn a_final_slash_neither_evades_a_rule_nor_borrows_one() {
    let app = layer(&[("/admin", ADMIN), ("/**", "permitAll")]).layer(anything());
    assert_eq!(app.statuses("/admin/").await, [401, 403, 200]);
    assert_eq!(app.statuses("/other/").await, [200; 3]);
    let app = layer(&[("/open", "permitAll")]).layer(anything());
    assert_eq!(app.statuses("/open/").await, [401, 403, 403]);
}

#[tokio::test]
async fn a_path_that_could_be_read_in_two_ways_is_a_bad_request() {
    let rules = ["/public/**", "/a+b", "/café", "/**"].map(|pattern| (pattern, "permitAll"));
    let app = layer(&rules).layer(anything());
    let targets = "//x /a//b /a/../b /a/./b /a/.. /a;b /a%2Fb /a%2fb /%2E%2E/b /a%5Cb /a%25b /a%00 /a%0A /a% /a%zz /a%FF * /%70ublic/x /a%2Bb /caf%c3%a9";
    for target in targets.split(' ') {
        for user in ["", "admin", "wrong"] {
            assert_eq!(app.text(from(user, target)).await, "400", "{target}");
        }
    }
    for target in ["/public/x", "/a+b", "/caf%C3%A9", "/x?next=%2F..//;"] {
        assert_eq!(app.text(from("", target)).await, "200 ok", "{target}");
    }
}

#[tokio::test]
async fn rule_and_handler_decode_a_variable_alike() {
    let router = Router::new().route("/users/{name}", get(async |Path(name): Path<String>| name));
    let app = layer(&[("/users/{name}", "#name == authentication.name")]).layer(router);
    for (user, target) in [
        ("kim@example.org", "/users/kim%40example.org"),
        ("a+b", "/users/a%2bb"),
        ("a+b", "/users/a+b"),
    ] {
        assert_eq!(app.text(from(user, target)).await, format!("200 {user}"));
        assert_eq!(app.text(from("bob", target)).await, "403");
    }
}

#[tokio::test]
async fn a_handler_gets_no_number_that_its_rule_denies() {
    let router = Router::new().route("/docs/{id}", get(async |Path(id): Path<i64>| id.to_string()));
    let app = layer(&[("/docs/{id:[0-9]+}", ADMIN), ("/**", "permitAll")]).layer(router);
    for target in ["/docs/7", "/docs/+7", "/docs/%2B7", "/docs/%2b007"] {
        assert_eq!(app.text(from("bob", target)).await, "403", "{target}");
        assert_eq!(app.text(from("admin", target)).await, "200 7", "{target}");
    }
}

#[tokio::test]
async fn rule_and_handler_read_an_allowed_escape_alike() {
    let toml = "[firewall]\nallow_escapes = ['%25', '%2F']\n".to_owned()
        + &urls(&[("/users/{name}/x", "#name == authentication.name")]);
    let router = Router::new().route("/users/{name}/x", get(async |Path(it): Path<String>| it));
    let app = SecurityLayer::new(policy(&toml)).authenticator(Named).layer(router);
    assert_eq!(app.text(from("a/b%", "/users/a%2fb%25/x")).await, "200 a/b%");
    assert_eq!(app.text(from("a", "/users/a%2Fb%25/x")).await, "403");
}

/// A body that looks for the caller only once it is read.
fn callers_name() -> Body {
    Body::from_stream(futures_util::stream::once(async {
        let name = SecurityContext::current().map(|it| it.caller().unwrap().name().to_owned());
        Ok::<_, Infallible>(name.unwrap_or("nobody".to_owned()))
    }))
}

#[tokio::test]
async fn a_streamed_body_runs_in_the_scope() {
    let layer = layer(&[("/**", "permitAll")]);
    let router = Router::new().fallback(async || callers_name());
    assert_eq!(layer.layer(router.clone()).text(from("bob", "/")).await, "200 bob");
    assert_eq!(router.layer(layer.clone()).text(from("bob", "/")).await, "200 bob");
    assert!(SecurityContext::current().is_none());
    let whole = layer.layer(anything()).send(from("bob", "/")).await;
    assert_eq!(axum::body::HttpBody::size_hint(whole.body()).exact(), Some(2));
}

#[tokio::test]
async fn any_other_body_can_be_given_the_scope() {
    let streaming = service_fn(async |request: Request<()>| {
        let security = request.extensions().get::<SecurityContext>().unwrap().clone();
        Ok::<_, Infallible>(Response::new(ScopedBody::new(security, callers_name())))
    });
    let app = layer(&[("/**", ADMIN)]).layer(streaming);
    for (user, expected) in [("admin", "200 admin"), ("bob", "403")] {
        let response = app.clone().oneshot(from(user, "/").body(()).unwrap()).await.unwrap();
        assert_eq!(summary(response.map(Body::new)).await, expected);
    }
}
