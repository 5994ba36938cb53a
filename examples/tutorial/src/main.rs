//! The service that `docs/tutorial.md` builds.

use axum::{Json, ServiceExt, extract::Request};
use spelguard::policy::LivePolicy;
use spelguard::web::routing::{Router, get};
use spelguard::web::{AuthenticationError, BasicAuth, SecurityLayer, SecurityService, Users};
use spelguard::{Authentication, BoxError, Engine, Expose, Refusal, Schema, post_filter};
use tower::Layer;

#[derive(Expose)]
struct Account {
    tenant: &'static str,
}

#[derive(Expose, serde::Serialize)]
struct Note {
    tenant: &'static str,
    owner: &'static str,
    text: &'static str,
}

#[post_filter(
    "isAuthenticated() and filterObject.tenant == principal.tenant
     and (hasRole('ADMIN') or filterObject.owner == authentication.name)"
)]
async fn list() -> Result<Json<Vec<Note>>, Refusal> {
    let notes =
        [("acme", "alice", "Buy milk"), ("acme", "bob", "Call Kim"), ("globex", "hank", "Sell")];
    Ok(Json(notes.map(|(tenant, owner, text)| Note { tenant, owner, text }).into()))
}

/// A real service would ask its database.
async fn load_account(caller: Authentication) -> Result<Authentication, AuthenticationError> {
    match caller.name() {
        "alice" | "root" => Ok(caller.with_principal(Account { tenant: "acme" })),
        _ => Err(AuthenticationError::rejected("there is no such account")),
    }
}

fn set_up() -> Result<(LivePolicy, SecurityService<axum::Router>), BoxError> {
    let router = Router::new().route("/health", get(async || "ok")).route("/notes", get(list));
    let schema = Schema::new().principal::<Account>().roles(["USER", "ADMIN"]);
    let engine = Engine::builder().schema(schema.routes(router.routes()));
    let policy = LivePolicy::load(engine, ["policy.toml"])?.verifying_sites()?;
    let users = Users::load("users.properties")?;
    let security = SecurityLayer::new(policy.clone()).authenticator(BasicAuth::new(users));
    Ok((policy, security.load_user(load_account).layer(router.into_axum())))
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
    let alice = load_account(Authentication::new("alice").with_roles(["USER"])).await?;
    let security = spelguard::SecurityContext::new(set_up()?.0.current().engine(), alice);
    let Json(notes) = security.scope(list()).await?;
    assert!(notes.iter().map(|note| note.text).eq(["Buy milk"]));
    Ok(())
}

#[tokio::test]
async fn no_route_is_open_by_mistake() -> Result<(), BoxError> {
    let (policy, app) = set_up()?;
    spelguard::web::probe_routes(&policy.current(), app, axum::body::Body::empty).await
}

#[test]
fn the_schema_file_is_current() -> Result<(), BoxError> {
    Ok(set_up()?.0.current().engine().schema().keep_current("schema.toml")?)
}
