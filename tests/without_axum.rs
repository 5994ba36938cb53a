//! The layer in front of axum, where spelguard lacks its feature `axum`.

#![cfg(not(feature = "axum"))]

use axum::body::Body;
use axum::routing::get;
use spelguard::policy::{Policy, Source};
use spelguard::web::SecurityLayer;
use spelguard::{BoxError, Engine};
use tower::ServiceExt;

#[tokio::test]
async fn it_refuses_what_it_cannot_see_rightly() -> Result<(), BoxError> {
    let rules = Source::properties("rules", "/users = IS_AUTHENTICATED_ANONYMOUSLY");
    let security = SecurityLayer::new(Policy::load(Engine::builder(), [rules])?);
    let admin = axum::Router::new().route("/users", get(async || "secret")).layer(security);
    let app = axum::Router::new().nest("/admin", admin);
    let response = app.oneshot(http::Request::get("/admin/users").body(Body::empty())?).await?;
    assert_eq!(response.status(), 500);
    Ok(())
}
