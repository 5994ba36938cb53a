//! An extractor that lets a handler's attributes answer first.

use std::convert::Infallible;
use std::sync::{Mutex, PoisonError};

use axum::extract::{FromRequest, FromRequestParts, Request};
use axum::response::{IntoResponse, Response};
use http::request::Parts;

use spelguard_grammar::Code;

use crate::language::value::checked::checked_through;
use crate::language::value::{Expose, Type, Types, Value, View};

/// Holds back an extractor's rejection, so that a caller who may not call the handler gets 401 or
/// 403 whatever the request holds.
///
/// Rules see through it. One that reads a part that is malformed refuses with 400.
// A response is not `Sync`, as what rules read must be.
pub struct Deferred<T>(Result<T, Mutex<Response>>);

impl<T> Deferred<T> {
    fn new(extracted: Result<T, impl IntoResponse>) -> Self {
        Self(extracted.map_err(|rejection| rejection.into_response().into()))
    }

    /// What was extracted, or the extractor's own rejection.
    #[allow(clippy::result_large_err, reason = "handlers return it as it is")]
    pub fn into_result(self) -> Result<T, Response> {
        self.0.map_err(|held| held.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

impl<S: Send + Sync, T: FromRequestParts<S>> FromRequestParts<S> for Deferred<T> {
    type Rejection = Infallible;

    async fn from_request_parts(request: &mut Parts, state: &S) -> Result<Self, Infallible> {
        Ok(Self::new(T::from_request_parts(request, state).await))
    }
}

impl<S: Send + Sync, T: FromRequest<S>> FromRequest<S> for Deferred<T> {
    type Rejection = Infallible;

    async fn from_request(request: Request, state: &S) -> Result<Self, Infallible> {
        Ok(Self::new(T::from_request(request, state).await))
    }
}

impl<T: Expose> Expose for Deferred<T> {
    fn to_value(&self) -> Value<'_> {
        let malformed = View::Unusable(Code::MalformedRequest, "a malformed part of the request");
        self.0.as_ref().map_or(Value::plain(malformed), T::to_value)
    }

    fn exposed_type(types: &mut Types) -> Type {
        T::exposed_type(types)
    }
}

checked_through!([] Deferred<T>);

debug_only!([T: std::fmt::Debug] Deferred<T>, |it| extracted: it.0.as_ref().ok());
