//! Turns a name, however it was proved, into the local user.

use axum::Json;
use serde_json::{Value, json};
use spelguard::web::{AuthenticationError, LoggedIn, Users};
use spelguard::{Authentication, Expose};

use crate::AppState;

const TENANTS: [(&str, &str); 5] =
    [("alice", "acme"), ("bob", "acme"), ("dave", "acme"), ("root", "acme"), ("carol", "globex")];

const GROUPS: [(&str, &str); 4] =
    [("alice", "design"), ("bob", "design"), ("bob", "payroll"), ("carol", "design")];

/// The users of a tenant that is listed here can only read.
const CANCELLED_TENANTS: &[&str] = &[];

/// What rules read as `principal`.
#[derive(Expose)]
pub struct Account {
    tenant: String,
    groups: Vec<String>,
    subscription: Subscription,
}

#[derive(Expose)]
#[expose(rename_all = "UPPERCASE")]
enum Subscription {
    Active,
    Cancelled,
}

fn find(users: &Users, name: &str) -> Option<Authentication> {
    let (_, tenant) = TENANTS.iter().find(|(own, _)| *own == name)?;
    let subscription = if CANCELLED_TENANTS.contains(tenant) {
        Subscription::Cancelled
    } else {
        Subscription::Active
    };
    let groups =
        GROUPS.iter().filter(|(own, _)| *own == name).map(|(_, it)| (*it).into()).collect();
    Some(users.get(name)?.with_principal(Account {
        tenant: (*tenant).into(),
        groups,
        subscription,
    }))
}

/// Roles and tenant are looked up for each request, so no token or session holds stale ones.
/// Every issuer is trusted to name any local user.
pub async fn load(
    state: AppState,
    caller: Authentication,
) -> Result<Authentication, AuthenticationError> {
    find(&state.users, caller.name())
        .ok_or_else(|| AuthenticationError::rejected("the user is unknown or disabled"))
}

pub async fn me(LoggedIn(caller): LoggedIn) -> Json<Value> {
    let principal = caller.principal();
    let tenant = principal.downcast_ref::<Account>().map(|account| &account.tenant);
    Json(json!({ "name": caller.name(), "tenant": tenant }))
}
