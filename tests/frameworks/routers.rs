//! No handler runs for a request that the policy has not decided.

use std::cell::Cell;

use actix_web::App;
use actix_web::dev::Service as _;
use actix_web::test::{self, TestRequest};
use axum::body::Body;
use axum::extract::Request;
use spelguard::web::routing::{Router, delete, get};
use spelguard::web::{SecurityLayer, actix};
use tower::util::MapRequestLayer;
use tower::{Layer, ServiceExt, service_fn};

use crate::support::layer;

thread_local! {
    static RUNS: Cell<usize> = const { Cell::new(0) };
}

async fn counted() -> &'static str {
    RUNS.set(RUNS.get() + 1);
    "ran"
}

/// Anyone may `GET` what is under `/open`.
fn security() -> SecurityLayer {
    layer("[[url]]\npattern = '/open/**'\nmethods = ['GET']\naccess = 'permitAll'")
}

/// What `GET /open/a` is changed to behind the layer, and whether a handler may run for that.
const REWRITES: [(&str, &str, bool); 5] = [
    ("GET", "/open/a", true),
    ("DELETE", "/open/a", false),
    ("GET", "/secret", false),
    ("GET", "/secret/", false),
    ("GET", "/files/a", false),
];

fn outcome(status: u16) -> (u16, usize) {
    (status, RUNS.take())
}

fn expected(may_run: bool) -> (u16, usize) {
    if may_run { (200, 1) } else { (500, 0) }
}

async fn ask(app: axum::Router, method: &str, path: &str) -> (u16, usize) {
    let request = Request::builder().method(method).uri(path).body(Body::empty()).unwrap();
    outcome(app.oneshot(request).await.unwrap().status().as_u16())
}

#[tokio::test]
async fn a_rewriter_behind_the_layer_runs_no_handler_of_our_axum_router() {
    let files = service_fn(async |_: Request| Ok(counted().await));
    let router = Router::new()
        .nest("/open", Router::new().route("/a", get(counted).delete(counted)))
        .route("/secret", axum::routing::get(counted).into())
        .nest_service("/files", files)
        .fallback(counted);
    for (method, path, may_run) in REWRITES {
        let rewrite = MapRequestLayer::new(move |mut request: Request| {
            (*request.method_mut(), *request.uri_mut()) =
                (method.parse().unwrap(), path.parse().unwrap());
            request
        });
        let app = security().layer(rewrite.layer(router.clone().into_axum()));
        let response = app.oneshot(Request::get("/open/a").body(Body::empty()).unwrap()).await;
        assert_eq!(
            outcome(response.unwrap().status().as_u16()),
            expected(may_run),
            "{method} {path}"
        );
    }
}

#[actix_web::test]
async fn a_rewriter_behind_the_middleware_runs_no_handler_of_our_actix_router() {
    use actix_web::http::Method;
    for (method, path, may_run) in REWRITES {
        let router = actix::Router::new().route(Method::DELETE, "/open/a", counted).route(
            Method::GET,
            "/{all:.*}",
            counted,
        );
        let app = App::new().service(router).wrap_fn(move |mut request, next| {
            let uri = actix_web::http::Uri::from_static(path);
            request.match_info_mut().get_mut().update(&uri);
            (request.head_mut().method, request.head_mut().uri) = (method.parse().unwrap(), uri);
            next.call(request)
        });
        let app = test::init_service(app.wrap(security().actix())).await;
        let response =
            test::call_service(&app, TestRequest::with_uri("/open/a").to_request()).await;
        assert_eq!(outcome(response.status().as_u16()), expected(may_run), "{method} {path}");
    }
}

#[actix_web::test]
async fn a_scopes_normalize_path_runs_no_handler_that_asks_for_its_caller() {
    use actix_web::middleware::{NormalizePath, TrailingSlash};
    let security = layer("[[url]]\npattern = '/health'\naccess = 'permitAll'");
    let handler = async |_: spelguard::Authentication| counted().await;
    let scope = actix_web::web::scope("").default_service(actix_web::web::to(handler));
    let app = App::new().service(scope.wrap(NormalizePath::new(TrailingSlash::Always)));
    let app = test::init_service(app.wrap(security.actix())).await;
    let response = test::call_service(&app, TestRequest::with_uri("/health").to_request()).await;
    assert_eq!(outcome(response.status().as_u16()), (401, 0));
}

#[tokio::test]
async fn a_route_that_the_layer_does_not_cover_is_closed() {
    let covered = Router::new().route("/open/a", get(counted)).layer(security());
    let app = covered
        .route("/late", get(counted))
        .route("/open/a", delete(counted))
        .route("/open/own", get(counted).layer(security()))
        .into_axum();
    assert_eq!(ask(app.clone(), "GET", "/open/a").await, expected(true));
    assert_eq!(ask(app.clone(), "GET", "/open/own").await, expected(true));
    assert_eq!(ask(app.clone(), "GET", "/late").await, expected(false));
    assert_eq!(ask(app, "DELETE", "/open/a").await, expected(false));
}

#[actix_web::test]
async fn our_actix_router_is_closed_without_the_middleware() {
    let router = actix::Router::new().route(actix_web::http::Method::GET, "/open/a", counted);
    let app = test::init_service(App::new().service(router)).await;
    let response = test::call_service(&app, TestRequest::with_uri("/open/a").to_request()).await;
    assert_eq!(outcome(response.status().as_u16()), expected(false));
}

#[actix_web::test]
async fn a_rule_covers_all_that_the_same_pattern_routes() {
    let pattern = r"/users/{name:\w+}/export";
    let rules = format!("[[url]]\npattern = '{pattern}'\naccess = 'denyAll'\n");
    let security = layer(&(rules + "[[url]]\npattern = '/**'\naccess = 'permitAll'"));
    let request = || TestRequest::with_uri("/users/jos%C3%A9/export").to_request();
    let app = || App::new().route(pattern, actix_web::web::get().to(counted));

    let response = test::call_service(&test::init_service(app()).await, request()).await;
    assert_eq!(outcome(response.status().as_u16()), (200, 1));
    let app = test::init_service(app().wrap(security.actix())).await;
    assert_eq!(outcome(test::call_service(&app, request()).await.status().as_u16()), (401, 0));
}

#[tokio::test]
async fn a_rule_for_get_opens_no_tonic_method_in_axum() {
    use tonic::{Response, Streaming};
    // A stream of requests may be empty, so this call needs no body.
    let purge = service_fn(async |request: Request| {
        let method = service_fn(async |_: tonic::Request<Streaming<()>>| {
            counted().await;
            Ok(Response::new(()))
        });
        let mut server = tonic::server::Grpc::new(tonic_prost::ProstCodec::default());
        Ok(server.client_streaming(method, request).await)
    });
    let calls = ["/bank.Bank/Purge", "/bank/purge", "/rpc/bank.Bank/Purge"];
    let app = calls.iter().fold(axum::Router::new(), |app, it| app.route_service(it, purge));
    let app = app.route("/v1.0/Users", axum::routing::get(counted));
    let app = app.layer(layer("[[url]]\npattern = '/**'\naccess = 'permitAll'"));
    for path in calls {
        assert_eq!(ask(app.clone(), "GET", path).await, (400, 0), "{path}");
        assert_eq!(ask(app.clone(), "POST", path).await, (200, 1), "{path}");
    }
    assert_eq!(ask(app, "GET", "/v1.0/Users").await, (200, 1));
}
