//! Turns a name, however it was proved, into the local user.

use axum::Json;
use serde_json::{Value, json};
use spelguard::web::{AuthenticationError, LoggedIn};
use spelguard::{Authentication, Expose};

use crate::AppState;

/// What rules read as `principal`.
#[derive(Expose)]
struct Account {
    tenant: String,
}

/// Roles and tenant are looked up for each request, so no token or session holds stale ones.
pub async fn load(
    state: AppState,
    caller: Authentication,
) -> Result<Authentication, AuthenticationError> {
    let user = state.users.get(caller.name());
    let tenant = state.store.tenant_of(caller.name()).await;
    match user.zip(tenant) {
        Some((user, tenant)) => Ok(user.with_principal(Account { tenant })),
        None => Err(AuthenticationError::rejected("the user is unknown or disabled")),
    }
}

pub async fn me(LoggedIn(caller): LoggedIn) -> Json<Value> {
    let principal = caller.principal();
    let tenant = principal.downcast_ref::<Account>().map(|account| &account.tenant);
    Json(json!({ "name": caller.name(), "tenant": tenant }))
}
