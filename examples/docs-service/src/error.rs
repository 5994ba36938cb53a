//! The ways in which a handler fails, and their responses.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use spelguard::{BoxError, Refusal};

#[derive(Debug)]
pub enum AppError {
    Refused(Refusal),
    BadRequest(&'static str),
    NotFound,
    Internal(BoxError),
}

impl AppError {
    pub fn internal(cause: impl Into<BoxError>) -> Self {
        Self::Internal(cause.into())
    }
}

/// The attributes need this of a function's error.
impl From<Refusal> for AppError {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl From<sqlx::Error> for AppError {
    fn from(cause: sqlx::Error) -> Self {
        Self::internal(cause)
    }
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        match self {
            // The layer recognises this response, and adds the challenge or the redirect.
            Self::Refused(refusal) => refusal.into_response(),
            Self::BadRequest(advice) => (StatusCode::BAD_REQUEST, advice).into_response(),
            Self::NotFound => (StatusCode::NOT_FOUND, "not found\n").into_response(),
            Self::Internal(cause) => {
                eprintln!("failed: {cause}");
                StatusCode::INTERNAL_SERVER_ERROR.into_response()
            }
        }
    }
}
