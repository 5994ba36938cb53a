//! Extractors, responses and exposed wrappers for axum.

use axum::extract::{FromRequestParts, Path, Query, State};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use http::request::Parts;

use super::REQUEST_NAME;
use super::response::plain;
use crate::access::{Refusal, Stage};
use crate::error::Error;
use crate::eval::{Explanation, filterable_through};
use crate::guard::invocation::mistake;
use crate::guard::probes::Reachable;
use crate::guard::{HasSecurityContext, SecurityContext};
use crate::identity::{Authentication, Level};
use crate::policy::Rejection;
use crate::value::checked::checked_through;
use crate::value::{Expose, Value};

/// A bare 401, 403 or 500, to which the layer adds its challenge or redirect.
impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        plain(Rejection::Refused(self))
    }
}

/// Extracts a caller who is not anonymous, or else answers 401.
#[derive(Clone, Debug)]
pub struct LoggedIn(pub Authentication);

/// It answers 500 where there is no layer.
impl<S: Sync> FromRequestParts<S> for SecurityContext {
    type Rejection = Refusal;

    async fn from_request_parts(request: &mut Parts, _: &S) -> Result<Self, Refusal> {
        let no_layer = || {
            mistake(
                None,
                REQUEST_NAME,
                None,
                Error::input("no `SecurityLayer` is around this route"),
            )
        };
        request.extensions.get().cloned().ok_or_else(no_layer)
    }
}

/// The caller, who may be anonymous.
impl<S: Sync> FromRequestParts<S> for Authentication {
    type Rejection = Refusal;

    async fn from_request_parts(request: &mut Parts, state: &S) -> Result<Self, Refusal> {
        let security = SecurityContext::from_request_parts(request, state).await?;
        Ok(security.caller().cloned().unwrap_or_else(Self::anonymous))
    }
}

impl<S: Sync> FromRequestParts<S> for LoggedIn {
    type Rejection = Refusal;

    async fn from_request_parts(request: &mut Parts, state: &S) -> Result<Self, Refusal> {
        let caller = Authentication::from_request_parts(request, state).await?;
        if caller.level() != Level::Anonymous {
            return Ok(Self(caller));
        }
        let explanation = Explanation::of_text("isAuthenticated()", Ok(false), Vec::new());
        Err(Refusal::new(REQUEST_NAME, Stage::Authentication, Some(&caller), explanation))
    }
}

impl<T: HasSecurityContext> HasSecurityContext for Extension<T> {
    fn security_context(&self) -> Option<&SecurityContext> {
        self.0.security_context()
    }
}

impl<T: HasSecurityContext> HasSecurityContext for State<T> {
    fn security_context(&self) -> Option<&SecurityContext> {
        self.0.security_context()
    }
}

macro_rules! transparent {
    ($($wrapper:ident),*) => {$(
        impl<T: Expose> Expose for $wrapper<T> {
            #[inline]
            fn to_value(&self) -> Value<'_> {
                self.0.to_value()
            }
        }

        checked_through!([] $wrapper<T>);
    )*};
}

transparent!(Json, Path, Query);
filterable_through!(Json<C>, |this| this.0);

impl<T: Reachable> Reachable for Json<T> {}
