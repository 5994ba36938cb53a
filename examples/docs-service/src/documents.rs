//! The document routes, and the checks that a URL alone cannot decide.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use serde::Deserialize;
use spelguard::web::LoggedIn;
use spelguard::{Authentication, SecurityContext, from_policy, pre_authorize, service};

use crate::AppState;
use crate::error::AppError;
use crate::store::{Document, Draft, Page, Store};

/// What rules call as `@documents`.
pub struct Ownership {
    pub store: Store,
}

#[service]
impl Ownership {
    /// Rules leave out `caller`, which the engine supplies.
    async fn is_owner(&self, caller: &Authentication, id: i64) -> bool {
        self.store.get(id).await.is_some_and(|document| document.owner == caller.name())
    }
}

#[derive(Deserialize)]
#[serde(default)]
pub struct Paging {
    /// Counted from 0.
    page: usize,
    size: usize,
}

impl Default for Paging {
    fn default() -> Self {
        Self { page: 0, size: 20 }
    }
}

/// `#[post_filter]` would run after paging, which leaves pages short and lets `total` count hidden
/// documents. So the store gets the rule.
pub async fn list(
    State(state): State<AppState>,
    security: SecurityContext,
    Path(tenant): Path<String>,
    Query(Paging { page, size }): Query<Paging>,
) -> Result<Json<Page>, AppError> {
    if !(1..=100).contains(&size) {
        return Err(AppError::BadRequest("size must be from 1 to 100\n"));
    }
    // The request's own engine has `mayRead` from the version of the policy that admitted it.
    let rule = security.engine().compile("mayRead(filterObject)").map_err(AppError::internal)?;
    let found = state.store.list(&tenant, &rule, &security.context(), page, size).await;
    found.map(Json).map_err(AppError::internal)
}

#[pre_authorize("!#body.shared or hasRole('ADMIN')")]
pub async fn create(
    State(state): State<AppState>,
    LoggedIn(caller): LoggedIn,
    Path(tenant): Path<String>,
    Json(body): Json<Draft>,
) -> Result<(StatusCode, Json<Document>), AppError> {
    Ok((StatusCode::CREATED, Json(state.store.insert(&tenant, caller.name(), body).await)))
}

/// The rule is in the policy, so it can change without a build.
#[from_policy("Documents.read", args(id))]
pub async fn read(
    State(state): State<AppState>,
    Path(id): Path<i64>,
) -> Result<Json<Document>, AppError> {
    state.store.get(id).await.map(Json).ok_or(AppError::NotFound)
}

/// A write is checked beforehand, since a refusal afterwards would undo nothing.
#[pre_authorize("@documents.isOwner(#id)")]
pub async fn delete(
    State(state): State<AppState>,
    Path(id): Path<i64>,
) -> Result<StatusCode, AppError> {
    state.store.delete(id).await;
    Ok(StatusCode::NO_CONTENT)
}
