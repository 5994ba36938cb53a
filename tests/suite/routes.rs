//! Declared routes: where they come from, the inventory, and the probe.

use std::sync::atomic::{AtomicBool, Ordering};

use axum::body::Body;
use axum::response::Response;
use http::{Request, StatusCode};
use serde_json::json;
use spelguard::access::{Ballot, Vote};
use spelguard::policy::{Openness, Policy, Rejection, Source};
use spelguard::web::routing::{Router, any, get, post};
use spelguard::web::{LoggedIn, SecurityLayer, probe_routes};
use spelguard::{BoxError, Engine, EngineBuilder, Route, Schema, Site, pre_authorize};
use tower::{Layer, ServiceExt};

fn texts(routes: &[Route]) -> Vec<String> {
    routes.iter().map(Route::to_string).collect()
}

#[test]
fn a_malformed_route_is_refused_in_code_and_in_a_file() {
    for good in ["/", "get /a/", "/{id}.json", "/{a}-{b}", "/v{*rest}", "/a/{id}:undo", "/{{a}}"] {
        assert!(good.parse::<Route>().is_ok(), "{good}");
    }
    for (bad, part) in [
        ("docs", "is no route"),
        ("GTE /a", "did you mean `GET`?"),
        ("/a/:id", "write `{id}`"),
        ("/a/*rest", "write `{*rest}`"),
        ("/a/**", "`{*rest}` for the rest"),
        ("/a/{id", "not closed"),
        ("/a/id}", "has no `{`"),
        ("/a/{}", "is no parameter"),
        ("/a/{id:[0-9]+}", "without a regular expression"),
        ("/{*rest}/a", "at the end"),
        ("/{*rest}.json", "at the end"),
        ("/a//b", "empty"),
        ("/a?b=1", "path alone"),
    ] {
        let error = bad.parse::<Route>().unwrap_err().to_string();
        assert!(error.contains(part) && error.contains(bad), "{error}");
        let error = Schema::load(Source::toml("s", format!("routes = ['{bad}']"))).unwrap_err();
        assert!(
            error.to_string().starts_with("s:1:1") && error.to_string().contains(part),
            "{error}"
        );
    }
}

fn openapi(document: impl ToString) -> Result<Vec<String>, String> {
    let routes = Route::from_openapi(&document.to_string());
    routes.map(|routes| texts(&routes)).map_err(|error| error.to_string())
}

#[test]
fn openapi_routes_lie_under_their_servers() {
    let version = json!({"default": "v1", "enum": ["v1", "v2"]});
    let document = json!({
        "openapi": "3.1.0",
        "servers": [
            {"url": "https://{host}/{version}/", "variables": {"version": version}},
            {"url": "http://localhost{base}", "variables": {"base": {"default": "/v1"}}},
        ],
        "paths": {
            "/docs/{id}": {"summary": "", "get": {}, "put": {"servers": [{"url": "https://a.example"}]}},
            "/files/{path+}": {"servers": [{"url": "./raw"}], "$ref": "#/components/pathItems/file"},
            "x-note": 1,
        },
        "components": {"pathItems": {"file": {"delete": {}}}},
    });
    assert_eq!(
        openapi(document).unwrap(),
        ["GET /v1/docs/{id}", "GET /v2/docs/{id}", "PUT /docs/{id}", "DELETE /raw/files/{*path}"]
    );
}

#[cfg(feature = "yaml")]
#[test]
fn openapi_may_be_yaml() {
    let document = "\u{feff}---\r\nopenapi: 3.1\r\nservers:\r\n  - url: /{land}\r\n    variables: {land: {default: no}}\r\n\
        x-shared: &read\r\n  get: {responses: {200: {description: ok}}}\r\npaths:\r\n  /a: *read\r\n  /b:\r\n    <<: *read\r\n    put: {}\r\n";
    let mut routes = openapi(document).unwrap();
    routes.sort();
    assert_eq!(routes, ["GET /no/a", "GET /no/b", "PUT /no/b"]);
    assert!(
        openapi("openapi: 3.0.3\npaths:\n  /a: {get: {}}\n  /a: {put: {}}")
            .unwrap_err()
            .contains("line 4")
    );
}

#[test]
fn openapi_paths_are_read_as_generators_write_them() {
    let document = json!({
        "openapi": "3.2.0",
        "servers": [{"url": "../v1"}],
        "paths": {
            "/file/*": {"get": {}},
            "/img/*.png": {"get": {}},
            "/static/**": {"get": {}},
            "/users/{id:[0-9]{1,3}}": {"put": {}},
            "/keys#rotate": {"post": {}},
            "/cache": {"additionalOperations": {"FLUSH": {}}},
            "/{proxy+}": {"x-amazon-apigateway-any-method": {}},
        },
    });
    let mut routes = openapi(document).unwrap();
    routes.sort();
    assert_eq!(
        routes,
        [
            "/v1/cache",
            "/v1/{*proxy}",
            "GET /v1/file/{any}",
            "GET /v1/img/{any}.png",
            "GET /v1/static",
            "GET /v1/static/{*rest}",
            "POST /v1/keys",
            "PUT /v1/users/{id}",
        ]
    );
}

#[test]
fn a_bad_openapi_document_is_refused() {
    let with = |paths| json!({"openapi": "3.0.3", "paths": paths}).to_string();
    for (document, part) in [
        (
            "openapi: 3.0.3\npaths: [".to_owned(),
            if cfg!(feature = "yaml") { "line 2" } else { "YAML" },
        ),
        ("{\n,".to_owned(), "line 2"),
        (r#"{"swagger": "2.0"}"#.to_owned(), "no OpenAPI 3"),
        (with(json!([])), "`paths`"),
        (with(json!({"a": {"get": {}}})), "start with `/`"),
        (with(json!({"/a": {"GET": {}}})), "unknown key `GET`"),
        (with(json!({"/a": {"$ref": "other.json"}})), "not in this document"),
        (with(json!({"/a": {"$ref": "#/paths/~1a"}})), "do not end"),
        (with(json!({"/a": {"servers": [{}]}})), "no `url`"),
    ] {
        let error = openapi(document).unwrap_err();
        assert!(error.contains("the OpenAPI document") && error.contains(part), "{error}");
    }
}

#[pre_authorize("hasRole('USER')")]
async fn routed_read() -> Result<(), Response> {
    Ok(())
}

#[pre_authorize("hasRole('USER')")]
async fn routed_generic<T: Default>() -> Result<(), Response> {
    drop(T::default());
    Ok(())
}

#[tokio::test]
async fn a_router_notes_what_axum_serves() {
    let docs = || Router::new().route("/", post(async || ())).route("/{id}", get(async || ()));
    let router: Router = Router::new()
        .nest("/a/{tenant}", docs())
        .nest("/b/", docs())
        .merge(Router::new().route("/c", any(async || ())))
        .nest_service("/d", axum::routing::any(async || ()))
        .route("/e", get(routed_read).put(routed_generic::<u8>))
        .route_layer(axum::Extension(1))
        .fallback(async || StatusCode::IM_A_TEAPOT)
        .with_state(());
    assert_eq!(
        texts(router.routes()).join(", "),
        "POST /a/{tenant}, GET /a/{tenant}/{id}, POST /b/, GET /b/{id}, /c, /d, /d/, /d/{*rest}, \
         GET /e, PUT /e"
    );
    let handlers: Vec<_> = router.routes().iter().filter_map(Route::handler).collect();
    assert_eq!(
        handlers,
        ["routed_read", "routed_generic"].map(|it| Site::find(it).unwrap().path())
    );
    for route in router.routes().iter().filter(|it| it.handler().is_none()) {
        let request = Request::builder().method(route.method().unwrap_or("PUT"));
        let request = request.uri(route.path().replace(['{', '*', '}'], "")).body(Body::empty());
        let open = Source::properties("p", "/** = IS_AUTHENTICATED_ANONYMOUSLY");
        let layer = SecurityLayer::new(Policy::load(Engine::builder(), [open]).unwrap());
        let app = layer.layer(router.clone().into_axum());
        let response = app.oneshot(request.unwrap()).await.unwrap();
        assert_eq!(response.status(), 200, "{route}");
    }
}

fn openness(engine: EngineBuilder, rules: Source, routes: &[&str]) -> Vec<Openness> {
    let policy =
        spelguard::policy::Draft::load(engine.schema(Schema::new().routes(routes)), [rules])
            .unwrap();
    policy.routes().iter().map(|listed| listed.anonymous).collect()
}

#[test]
fn a_route_is_closed_only_if_no_anonymous_request_can_pass() {
    use Openness::{Closed, Depends, Open};

    for (access, expected) in [
        ("permitAll", Open),
        ("!hasRole('BANNED')", Open),
        ("hasRole('GUEST')", Open),
        ("isAnonymous() or hasIpAddress('10.0.0.0/8')", Open),
        ("hasIpAddress('10.0.0.0/8') or isAnonymous()", Depends),
        ("#id == authentication.name", Depends),
        ("#id == 'a' and hasRole('USER')", Closed),
        ("#id == 'a' ? isAuthenticated() : denyAll", Closed),
        ("member(#id)", Closed),
        ("!member(#id)", Depends),
    ] {
        let engine = Engine::builder()
            .role_hierarchy("ROLE_ANONYMOUS > ROLE_GUEST")
            .define("member(of)", "isAuthenticated() and #of != ''");
        let rules = format!("[[url]]\npattern = '/a/{{id}}'\naccess = \"{access}\"");
        assert_eq!(
            openness(engine, Source::toml("p", rules), &["/a/{id}"]),
            [expected],
            "{access}"
        );
    }

    let pooled =
        || Source::properties("p", "/a/** = ROLE_A\n/a/b/* = IS_AUTHENTICATED_ANONYMOUSLY");
    let routes = ["/a/b/c", "/a/c", "/a/{x}/c", "/z"];
    assert_eq!(openness(Engine::builder(), pooled(), &routes), [Open, Closed, Depends, Closed]);
    let lenient = Engine::builder().voter(|_: &Ballot<'_>| Ok::<_, BoxError>(Vote::Grant));
    assert_eq!(openness(lenient, pooled(), &routes), [Depends, Depends, Depends, Closed]);

    let signup = "[[url]]\npattern = '/users/new'\naccess = 'permitAll'";
    let routes = ["GET /users/new", "GET /users/{id}", "POST /users/{id}"];
    assert_eq!(
        openness(Engine::builder(), Source::toml("p", signup), &routes),
        [Open, Closed, Depends]
    );
}

const RULES: &str = r#"[[url]]
pattern = "/open"
access = "permitAll"
[[url]]
pattern = "/admin/**"
access = "hasRole('ADMIN')"
[[url]]
pattern = "/users/{name}"
access = "hasRole('ADMIN') or #name != 'root'"
"#;

fn policy_for(router: &Router) -> Policy {
    let engine = Engine::builder().schema(Schema::new().routes(router.routes()));
    Policy::load(engine, [Source::toml("p", RULES)]).unwrap()
}

#[tokio::test]
async fn the_probe_passes_behind_the_layer_and_runs_no_handler() {
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    let handler = async || HAS_RUN.store(true, Ordering::SeqCst);
    let router = Router::new()
        .route("/open", post(handler))
        .route("/admin/{*rest}", any(handler))
        .route("/users/{name}", get(handler));
    let policy = policy_for(&router);
    let disguise = |_: &Rejection, _: Response| Response::new(Body::empty());
    let layer = SecurityLayer::new(policy.clone()).respond_with(disguise);
    probe_routes(&policy, layer.layer(router.into_axum()), Body::empty).await.unwrap();
    assert!(!HAS_RUN.load(Ordering::SeqCst));
}

#[tokio::test]
async fn the_probe_finds_a_forgotten_layer_whatever_the_handlers_answer() {
    let router = Router::new()
        .route("/open", get(async || ()))
        .route("/admin/a", get(async || ()).put(async |_: LoggedIn| ()))
        .route("/admin/b", get(routed_read))
        .route("/users/{name}", get(async || ()));
    let policy = policy_for(&router);
    let bare = || router.clone().into_axum();
    let error = probe_routes(&policy, bare(), Body::empty).await.unwrap_err().to_string();
    assert_eq!(error.lines().count(), 5, "{error}");

    let disguised = ServiceExt::<Request<Body>>::map_response(bare(), |_| {
        axum::response::IntoResponse::into_response(StatusCode::UNAUTHORIZED)
    });
    let error = probe_routes(&policy, disguised, Body::empty).await.unwrap_err().to_string();
    assert_eq!(error.lines().count(), 4, "{error}");
    assert_eq!(
        error.lines().next().unwrap(),
        "`GET /admin/a`, protected by `/admin/**` at p:5:11: an anonymous `GET /admin/a` reached no \
         `SecurityLayer`, and got 401"
    );
}

#[tokio::test]
async fn the_probe_finds_a_late_route_a_laxer_policy_and_no_routes() {
    let early =
        Router::new().route("/open", get(async || ())).route("/users/{name}", get(async || ()));
    let late = Router::new().route("/admin/{*rest}", get(async || ()));
    let whole = early.clone().merge(late.clone());
    let policy = policy_for(&whole);
    let served = early.layer(SecurityLayer::new(policy.clone())).merge(late).into_axum();
    let error = probe_routes(&policy, served, Body::empty).await.unwrap_err().to_string();
    assert!(error.starts_with("`GET /admin/{*rest}`") && error.lines().count() == 1, "{error}");

    let lax = Source::properties("lax", "/** = IS_AUTHENTICATED_ANONYMOUSLY");
    let lax = Policy::load(Engine::builder(), [lax]).unwrap();
    let served = SecurityLayer::new(lax.clone()).layer(whole.into_axum());
    let error = probe_routes(&policy, served.clone(), Body::empty).await.unwrap_err().to_string();
    assert!(error.ends_with("another policy or caller, and got 200"), "{error}");
    let error = probe_routes(&lax, served, Body::empty).await.unwrap_err().to_string();
    assert!(error.starts_with("there are no routes"), "{error}");
}

#[tokio::test]
async fn the_probe_finds_a_router_that_is_served_under_an_undeclared_prefix() {
    static HAS_RUN: AtomicBool = AtomicBool::new(false);
    let handler = async || HAS_RUN.store(true, Ordering::SeqCst);
    let inner = Router::new()
        .route("/open", get(handler))
        .route("/admin/open", post(handler))
        .route("/users/{name}", get(handler));
    let policy = policy_for(&inner);
    for (prefix, part) in [("/api", "reached none of"), ("/admin", "reached the router as `/open`")]
    {
        let outer = axum::Router::new().nest(prefix, inner.clone().into_axum());
        let served = SecurityLayer::new(policy.clone()).layer(outer);
        let error = probe_routes(&policy, served, Body::empty).await.unwrap_err().to_string();
        let line = error.lines().find(|it| it.starts_with("`POST /admin/open` is not served"));
        assert!(line.unwrap().contains(part) && error.lines().count() == 3, "{error}");
    }
    assert!(!HAS_RUN.load(Ordering::SeqCst));
    drop(Router::<()>::new().into_axum());
}
