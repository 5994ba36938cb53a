//! Reloads the policy.

use axum::extract::State;
use axum::http::StatusCode;
use spelguard::roles_allowed;

use crate::AppState;
use crate::error::AppError;

/// The attribute repeats part of the URL rule, so that no edit of the policy opens this to all.
#[roles_allowed("ADMIN")]
pub async fn reload(State(state): State<AppState>) -> Result<(StatusCode, String), AppError> {
    // A reload reads a file and runs its tests, which would hold up the runtime's thread.
    let reloading = tokio::task::spawn_blocking(move || state.policy.reload());
    Ok(match reloading.await.map_err(AppError::internal)? {
        Ok(_) => (StatusCode::OK, "reloaded\n".into()),
        // The old policy stays in force. The admin needs the file, line and column.
        Err(faults) => (StatusCode::UNPROCESSABLE_ENTITY, format!("{faults}\n")),
    })
}
