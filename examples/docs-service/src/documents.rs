//! The document routes, and the checks that a URL alone cannot decide.

use std::collections::HashMap;

use axum::Json;
use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use serde::Deserialize;
use spelguard::policy::Policy;
use spelguard::sql::Dialect;
use spelguard::web::LoggedIn;
use spelguard::{
    Authentication, BoxError, SecurityContext, Signature, from_policy, pre_authorize, redact,
    service,
};

use crate::AppState;
use crate::buttons;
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
    /// Rules pass one id, and leave out `caller`, which the engine supplies. The ids of a whole
    /// page arrive together, each once.
    #[service(batch, remember)]
    async fn is_owner(&self, caller: &Authentication, ids: &[i64]) -> sqlx::Result<Vec<bool>> {
        let found = self.by_id(ids).await?;
        let is_owner = |id| found.get(id).is_some_and(|document| document.owner == caller.name());
        Ok(ids.iter().map(is_owner).collect())
    }

    #[service(batch)]
    async fn is_in_tenant(&self, calls: &[(i64, &str)]) -> sqlx::Result<Vec<bool>> {
        let found = self.by_id(&Vec::from_iter(calls.iter().map(|(id, _)| *id))).await?;
        let is_in = |id, tenant| found.get(&id).is_some_and(|document| document.tenant == tenant);
        Ok(calls.iter().map(|&(id, tenant)| is_in(id, tenant)).collect())
    }

    #[service(skip)]
    async fn by_id(&self, ids: &[i64]) -> sqlx::Result<HashMap<i64, Document>> {
        Ok(self.store.get_many(ids).await?.into_iter().map(|it| (it.id, it)).collect())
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

/// A filter alone would run after paging, which leaves pages short and lets `total` count hidden
/// documents. So the database gets the rule too, as a condition. The policy's filter then drops
/// nothing, but it holds whatever the query does, and an invariant is proved from it.
#[from_policy("Documents.list")]
#[redact]
pub async fn list(
    State(state): State<AppState>,
    security: SecurityContext,
    Path(tenant): Path<String>,
    Query(Paging { page, size }): Query<Paging>,
) -> Result<Json<Page<Document>>, AppError> {
    if !(1..=100).contains(&size) {
        return Err(AppError::BadRequest("size must be from 1 to 100\n"));
    }
    // The request's own engine has `mayRead` from the version of the policy that admitted it.
    let rule = security.engine().compile(LIST_RULE).map_err(AppError::internal)?;
    let visible = rule.to_sql_async(&security.context(), &COLUMNS, state.store.dialect()).await;
    let visible = visible.map_err(AppError::internal)?;
    let found = state.store.list(&tenant, &visible, page, size).await;
    let mut found = found.map_err(AppError::internal)?;
    buttons::add(&security, &mut found.items).await?;
    Ok(Json(found))
}

/// Fails if the list could not be served under `policy`, to any caller.
pub fn verify_list(policy: &Policy, dialect: Dialect) -> Result<(), BoxError> {
    let rows = Signature::new().filter_object::<Document>();
    let rule = policy.engine().compile_for_sql(LIST_RULE, &rows, &COLUMNS, dialect);
    rule.map(drop).map_err(|error| format!("the list needs `{LIST_RULE}` as SQL: {error}").into())
}

/// Users share only with their own groups.
#[pre_authorize(
    "isAuthenticated() and principal.groups.containsAll(#body.groups) and (!#body.shared or hasRole('ADMIN'))"
)]
#[redact]
pub async fn create(
    State(state): State<AppState>,
    LoggedIn(caller): LoggedIn,
    Path(tenant): Path<String>,
    Json(body): Json<Draft>,
) -> Result<(StatusCode, Json<Document>), AppError> {
    refuse_nul(&body.title, "a title cannot have a NUL\n")?;
    refuse_nul(body.note.as_deref().unwrap_or_default(), "a note cannot have a NUL\n")?;
    Ok((StatusCode::CREATED, Json(state.store.insert(&tenant, caller.name(), body).await?)))
}

/// PostgreSQL cannot store one.
fn refuse_nul(text: &str, advice: &'static str) -> Result<(), AppError> {
    if text.contains('\0') { Err(AppError::BadRequest(advice)) } else { Ok(()) }
}

/// The rule is in the policy, so it can change without a build.
#[from_policy("Documents.read", args(id))]
#[redact]
pub async fn read(
    State(state): State<AppState>,
    Path(id): Path<i64>,
) -> Result<Json<Document>, AppError> {
    state.store.get(id).await?.map(Json).ok_or(AppError::NotFound)
}

#[derive(Deserialize)]
pub struct Edit {
    title: String,
}

#[pre_authorize(
    "@documents.isOwner(#id) or hasRole('ADMIN') and @documents.isInTenant(#id, principal.tenant)"
)]
pub async fn edit(
    State(state): State<AppState>,
    Path(id): Path<i64>,
    Json(body): Json<Edit>,
) -> Result<StatusCode, AppError> {
    refuse_nul(&body.title, "a title cannot have a NUL\n")?;
    state.store.rename(id, &body.title).await?;
    Ok(StatusCode::NO_CONTENT)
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
