//! Mistakes that would let people in are found before any request.

use std::fs;
use std::path::Path;

use axum::body::Body;
use docs_service::{App, Config};
use spelguard::web::probe_routes;

async fn app() -> App {
    App::new(Config::demo().unwrap()).await.unwrap()
}

#[tokio::test]
async fn the_schema_file_is_current() {
    app().await.policy().engine().schema().keep_current("schema.toml").unwrap();
}

#[tokio::test]
async fn no_protected_route_answers_an_anonymous_request() {
    let app = app().await;
    probe_routes(&app.policy(), app.service(), Body::empty).await.unwrap();
}

#[tokio::test]
async fn a_router_without_the_layer_fails_the_probe() {
    let app = app().await;
    let error = probe_routes(&app.policy(), app.bare_router(), Body::empty).await.unwrap_err();
    assert!(error.to_string().contains("POST /admin/reload"), "{error}");
}

#[tokio::test]
async fn the_policy_has_no_warning() {
    let warnings = app().await.policy().warnings();
    assert!(warnings.is_empty(), "{warnings:?}");
}

#[tokio::test]
async fn no_document_leaves_its_tenant_under_any_policy_that_starts() {
    let proved = app().await.policy().prove();
    assert!(proved.iter().any(|it| it.to_string() == "holds   no document leaves its tenant"));

    let good = fs::read_to_string(Config::demo().unwrap().policy).unwrap();
    let policy = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tenantless.toml");
    fs::write(&policy, good.replace(" and #doc.tenant == principal.tenant", "")).unwrap();
    let error = App::new(Config { policy, ..Config::demo().unwrap() }).await.err().unwrap();
    assert!(error.to_string().contains("`no document leaves its tenant` is broken"), "{error}");
}

#[tokio::test]
async fn each_mistake_is_named_with_its_line_at_start_up() {
    let good = fs::read_to_string(Config::demo().unwrap().policy).unwrap();
    let (capture, result) = ("#tenant == principal.tenant and", "\"mayRead(returnObject)\"");
    for (right, wrong, cause) in [
        ("'BANNED'", "'BANED'", "unknown role `BANED`; did you mean `BANNED`?"),
        ("'CANCELLED'", "'CANCELED'", "did you mean `CANCELLED`?"),
        ("\"/admin/**\"", "\"/admn/**\"", "did you mean `/admin/**`?"),
        ("\"Documents.read\"", "\"Documents.raed\"", "did you mean `Documents.read`?"),
        (capture, "!{1, 2}.contains(#tenant) and", "never contains"),
        (result, "\"returnObject != authentication.name\"", "never equal"),
        (capture, "#tenant == principal.tenant and #tenant <= '500.00' and", "letter by letter"),
        (
            "post_authorize = \"",
            "pre_authorize = \"returnObject?.shared != true or ",
            "always null",
        ),
    ] {
        let policy = Path::new(env!("CARGO_TARGET_TMPDIR")).join("mistaken.toml");
        fs::write(&policy, good.replacen(right, wrong, 1)).unwrap();
        let said = match App::new(Config { policy, ..Config::demo().unwrap() }).await {
            Ok(app) => Vec::from_iter(app.policy().warnings().iter().map(|it| it.to_string())),
            Err(error) => Vec::from_iter(error.to_string().lines().map(String::from)),
        };
        let line = good.lines().position(|it| it.contains(right)).unwrap() + 1;
        let is_it = |it: &String| it.contains(cause) && it.contains(&format!(".toml:{line}:"));
        assert!(said.iter().any(is_it), "{wrong}: {said:?}");
    }
}
