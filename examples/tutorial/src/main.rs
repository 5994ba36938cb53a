//! The service that `docs/tutorial.md` builds.

use axum::{Json, ServiceExt, extract::Request};
use spelguard::policy::LivePolicy;
use spelguard::web::routing::{Router, get};
use spelguard::web::{BasicAuth, SecurityLayer, SecurityService, Users};
use spelguard::{BoxError, Engine, Expose, Refusal, Schema, post_filter};
use tower::Layer;

#[derive(Expose, serde::Serialize)]
struct Note {
    owner: &'static str,
    text: &'static str,
}

#[post_filter("hasRole('ADMIN') or filterObject.owner == authentication.name")]
async fn list() -> Result<Json<Vec<Note>>, Refusal> {
    let notes = [("alice", "Buy milk"), ("bob", "Call Kim")];
    Ok(Json(notes.map(|(owner, text)| Note { owner, text }).into()))
}

fn set_up() -> Result<(LivePolicy, SecurityService<axum::Router>), BoxError> {
    let router = Router::new().route("/health", get(async || "ok")).route("/notes", get(list));
    let schema = Schema::new().roles(["USER", "ADMIN"]).routes(router.routes());
    let engine = Engine::builder().schema(schema);
    let policy = LivePolicy::load(engine, ["policy.toml"])?.verifying_sites()?;
    let users = Users::load("users.properties")?;
    let security = SecurityLayer::new(policy.clone()).authenticator(BasicAuth::new(users));
    Ok((policy, security.layer(router.into_axum())))
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let (_, app) = set_up()?;
    let app = ServiceExt::<Request>::into_make_service(app);
    let listener = tokio::net::TcpListener::bind("127.0.0.1:3000").await?;
    Ok(axum::serve(listener, app).await?)
}

#[tokio::test]
async fn a_user_sees_only_her_notes() -> Result<(), BoxError> {
    let alice = spelguard::testing::user("alice", &["USER"]);
    let Json(notes) = alice.scope(list()).await?;
    assert!(notes.iter().map(|note| note.text).eq(["Buy milk"]));
    Ok(())
}

#[tokio::test]
async fn no_route_is_open_by_mistake() -> Result<(), BoxError> {
    let (policy, app) = set_up()?;
    spelguard::web::probe_routes(&policy.current(), app, axum::body::Body::empty).await
}
