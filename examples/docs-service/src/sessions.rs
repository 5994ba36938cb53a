//! Form log-in and log-out, and the authenticator that reads the session.

use axum::Form;
use axum::extract::{RawQuery, State};
use axum::http::request::Parts;
use axum::response::{Html, Redirect};
use serde::Deserialize;
use spelguard::Authentication;
use spelguard::web::{AuthenticationError, Authenticator, page_after_login};
use tower_sessions::cookie::SameSite;
use tower_sessions::cookie::time::Duration;
use tower_sessions::{Expiry, MemoryStore, Session, SessionManagerLayer};

use crate::AppState;
use crate::error::AppError;

const USER: &str = "user";

pub fn layer() -> SessionManagerLayer<MemoryStore> {
    SessionManagerLayer::new(MemoryStore::default())
        // Keeps other sites from making requests with the cookie.
        .with_same_site(SameSite::Strict)
        // Only because the demo speaks plain HTTP. Behind TLS, remove this line.
        .with_secure(false)
        .with_expiry(Expiry::OnInactivity(Duration::hours(1)))
}

pub struct SessionAuth;

impl Authenticator for SessionAuth {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        let session = request.extensions.get::<Session>();
        let session = session.ok_or_else(|| AuthenticationError::failed("no session layer"))?;
        // An ended session counts as none, or its cookie would bar the way to the log-in page.
        let name = session.get::<String>(USER).await.map_err(AuthenticationError::failed)?;
        Ok(name.map(Authentication::new))
    }
}

pub async fn form() -> Html<&'static str> {
    Html(include_str!("login.html"))
}

#[derive(Deserialize)]
pub struct Credentials {
    username: String,
    password: String,
}

pub async fn log_in(
    State(state): State<AppState>,
    session: Session,
    RawQuery(query): RawQuery,
    Form(Credentials { username, password }): Form<Credentials>,
) -> Result<Redirect, AppError> {
    let Some(user) = state.users.verify(&username, &password).await else {
        // No rule refused this, so the audit hook does not hear of it.
        eprintln!("refused form log-in as {username:?}");
        let query = query.map(|it| format!("?{it}")).unwrap_or_default();
        return Ok(Redirect::to(&format!("/login{query}#failed")));
    };
    // Whoever knew or planted the old id must not share the new log-in.
    session.cycle_id().await.map_err(AppError::internal)?;
    session.insert(USER, user.name()).await.map_err(AppError::internal)?;
    Ok(Redirect::to(query.as_deref().and_then(page_after_login).as_deref().unwrap_or("/me")))
}

/// Ends the session in the store too, so that a copy of the cookie is worthless.
pub async fn log_out(session: Session) -> Result<Redirect, AppError> {
    session.flush().await.map_err(AppError::internal)?;
    Ok(Redirect::to("/login"))
}
