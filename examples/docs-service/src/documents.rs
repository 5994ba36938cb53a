//! The document routes, and the checks that a URL alone cannot decide.

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use serde::Deserialize;
use spelguard::policy::Policy;
use spelguard::sql::Dialect;
use spelguard::web::LoggedIn;
use spelguard::{
    Authentication, BoxError, SecurityContext, Signature, from_policy, pre_authorize, service,
};

use crate::AppState;
use crate::error::AppError;
use crate::store::{COLUMNS, Document, Draft, Page, Store};

/// The policy defines `mayRead`, and guards reading one document with it too.
const LIST_RULE: &str = "mayRead(filterObject)";

/// What rules call as `@documents`.
pub struct Ownership {
    pub store: Store,
}

#[service]
impl Ownership {
    /// Rules leave out `caller`, which the engine supplies.
    async fn is_owner(&self, caller: &Authentication, id: i64) -> sqlx::Result<bool> {
        Ok(self.store.get(id).await?.is_some_and(|document| document.owner == caller.name()))
    }
}

#[derive(Deserialize)]
#[serde(default)]
pub struct Paging {
    /// Counted from 0.
    page: u64,
    size: u8,
}

impl Default for Paging {
    fn default() -> Self {
        Self { page: 0, size: 20 }
    }
}

/// `#[post_filter]` would run after paging, which leaves pages short and lets `total` count hidden
/// documents. So the database gets the rule, as a condition.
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
    let rule = security.engine().compile(LIST_RULE).map_err(AppError::internal)?;
    let visible = rule.to_sql_async(&security.context(), &COLUMNS, state.store.dialect()).await;
    let visible = visible.map_err(AppError::internal)?;
    state.store.list(&tenant, &visible, page, size).await.map(Json).map_err(AppError::internal)
}

/// Fails if the list could not be served under `policy`, to any caller.
pub fn verify_list(policy: &Policy, dialect: Dialect) -> Result<(), BoxError> {
    let rows = Signature::new().filter_object::<Document>();
    let rule = policy.engine().compile_for_sql(LIST_RULE, &rows, &COLUMNS, dialect);
    rule.map(drop).map_err(|error| format!("the list needs `{LIST_RULE}` as SQL: {error}").into())
}

#[pre_authorize("!#body.shared or hasRole('ADMIN')")]
pub async fn create(
    State(state): State<AppState>,
    LoggedIn(caller): LoggedIn,
    Path(tenant): Path<String>,
    Json(body): Json<Draft>,
) -> Result<(StatusCode, Json<Document>), AppError> {
    // PostgreSQL cannot store one.
    if body.title.contains('\0') {
        return Err(AppError::BadRequest("a title cannot have a NUL\n"));
    }
    Ok((StatusCode::CREATED, Json(state.store.insert(&tenant, caller.name(), body).await?)))
}

/// The rule is in the policy, so it can change without a build.
#[from_policy("Documents.read", args(id))]
pub async fn read(
    State(state): State<AppState>,
    Path(id): Path<i64>,
) -> Result<Json<Document>, AppError> {
    state.store.get(id).await?.map(Json).ok_or(AppError::NotFound)
}

/// A write is checked beforehand, since a refusal afterwards would undo nothing.
#[pre_authorize("@documents.isOwner(#id)")]
pub async fn delete(
    State(state): State<AppState>,
    Path(id): Path<i64>,
) -> Result<StatusCode, AppError> {
    state.store.delete(id).await?;
    Ok(StatusCode::NO_CONTENT)
}
