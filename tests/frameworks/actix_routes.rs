//! The routes of an actix-web application, in the inventory and the probe.

use actix_web::http::Method;
use actix_web::test::{self, TestRequest};
use actix_web::{App, web};
use spelguard::policy::{Policy, Source};
use spelguard::web::SecurityLayer;
use spelguard::web::actix::{Router, probe_routes};
use spelguard::{Engine, Refusal, Schema, roles_allowed};

use crate::support::{open_layer, url_rules};

#[roles_allowed("ADMIN")]
async fn delete() -> Result<&'static str, Refusal> {
    Ok("deleted")
}

fn router() -> Router {
    let docs = Router::new()
        .route(Method::GET, "", async || "all")
        .route(Method::GET, r"{id:\d+}", async || "read")
        .route(Method::DELETE, "/{id}", delete);
    Router::new().route(Method::GET, "", async || "home").nest("docs/", docs)
}

fn load(pattern: &str) -> Result<Policy, spelguard::policy::LoadError> {
    let engine = Engine::builder().schema(Schema::new().routes(router().routes()));
    let rules = url_rules(&[("/", "permitAll"), (pattern, "hasRole('USER')")]);
    Policy::load(engine, [Source::toml("policy", &rules)])
}

#[actix_web::test]
async fn routes_are_served_where_they_are_noted() {
    let routes = router().routes();
    let noted = Vec::from_iter(routes.iter().map(ToString::to_string));
    assert_eq!(noted, ["GET /", "GET /docs", "GET /docs/{id}", "DELETE /docs/{id}"]);
    assert_eq!(routes[3].handler(), Some("frameworks::actix_routes::delete"));

    let app = test::init_service(App::new().service(router()).wrap(open_layer().actix())).await;
    for (path, body) in [("/", "home"), ("/docs", "all"), ("/docs/7", "read")] {
        let request = TestRequest::with_uri(path).to_request();
        assert_eq!(test::call_and_read_body(&app, request).await, body);
    }
    let request = TestRequest::delete().uri("/docs/7").to_request();
    assert_eq!(test::call_service(&app, request).await.status(), 401);
}

#[test]
fn a_misspelt_pattern_does_not_load() {
    let error = load("/dosc/**").unwrap_err().to_string();
    assert!(error.contains("did you mean `/docs/**`?"), "{error}");
}

#[actix_web::test]
async fn a_router_in_a_scope_serves_nothing() {
    let app = test::init_service(App::new().service(web::scope("/v1").service(router()))).await;
    let request = TestRequest::with_uri("/v1/docs").to_request();
    assert_eq!(test::call_service(&app, request).await.status(), 404);
}

#[actix_web::test]
async fn the_probe_finds_missing_and_lax_middleware() {
    let (policy, bare) = (load("/docs/**").unwrap(), || App::new().service(router()));
    probe_routes(&policy, bare().wrap(SecurityLayer::new(policy.clone()).actix())).await.unwrap();

    let error = probe_routes(&policy, bare()).await.unwrap_err().to_string();
    assert!(error.contains("`GET /docs` reached no `SecurityLayer`, and got 500"), "{error}");
    let error = probe_routes(&policy, bare().wrap(open_layer().actix())).await.unwrap_err();
    assert!(error.to_string().contains("was let in by a layer with another policy"), "{error}");
}
