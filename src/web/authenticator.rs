//! Finding out who sent a request.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use http::HeaderValue;
use http::request::Parts;

use crate::error::BoxError;
use crate::language::{Authentication, RequiredFactor};

/// Why a request's credentials were not accepted.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AuthenticationError {
    /// They are wrong, expired or for a disabled user. HTTP's 401.
    #[error("the credentials are not accepted")]
    Rejected(#[source] BoxError),
    /// They could not be checked. HTTP's 500.
    #[error("the credentials could not be checked")]
    Failed(#[source] BoxError),
}

impl AuthenticationError {
    /// The reason is for logs, and should not repeat the credentials.
    pub fn rejected(reason: impl Into<BoxError>) -> Self {
        Self::Rejected(reason.into())
    }

    /// The cause is for logs.
    pub fn failed(cause: impl Into<BoxError>) -> Self {
        Self::Failed(cause.into())
    }
}

pub(super) fn reject<T>(reason: impl Into<BoxError>) -> Result<T, AuthenticationError> {
    Err(AuthenticationError::rejected(reason))
}

/// What goes before a scope, to make an authority of it.
pub(super) const SCOPE_PREFIX: &str = "SCOPE_";

/// Why a bearer token is not for one authenticator, although it may be for another.
///
/// After this rejection the layer asks the other authenticators of bearer tokens. It is no
/// `Ok(None)`, which would make the caller anonymous to code that wraps the authenticator.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
#[cfg_attr(not(feature = "jwt"), allow(dead_code, reason = "only tokens are passed on"))]
pub(super) struct Foreign(Arc<str>);

#[cfg(feature = "jwt")]
impl Foreign {
    pub fn new(reason: impl Into<Arc<str>>) -> Self {
        Self(reason.into())
    }
}

impl From<Foreign> for AuthenticationError {
    fn from(reason: Foreign) -> Self {
        Self::rejected(reason)
    }
}

/// Finds a request's caller. Write `authenticate` as an `async fn`.
pub trait Authenticator: Send + Sync + 'static {
    /// The caller, or `None` if the request has no credentials of this kind. Credentials that are
    /// there but wrong must be an error, so that the caller does not pass as anonymous.
    fn authenticate(
        &self,
        request: &Parts,
    ) -> impl Future<Output = Result<Option<Authentication>, AuthenticationError>> + Send;

    /// Its `WWW-Authenticate` value for a 401. `has_rejected` says that it is the cause.
    ///
    /// One that challenges with `Bearer` is also asked about a token that a `BearerJwt` before it
    /// found to be from another issuer.
    fn challenge(&self, has_rejected: bool) -> Option<HeaderValue> {
        let _ = has_rejected;
        None
    }

    /// What a client should ask its provider for, to get a bearer token with these factors: the
    /// `acr_values` of RFC 9470, the preferred one first.
    fn acr_values(&self, factors: &[RequiredFactor]) -> Vec<String> {
        let _ = factors;
        Vec::new()
    }

    /// Whether its bearer token comes in another header than `Authorization`. A proxy may have made that of a
    /// cookie, so the layer treats it as a session.
    fn has_own_header(&self) -> bool {
        false
    }
}

pub(super) type Pending<'a, T> = BoxFuture<'a, Result<T, AuthenticationError>>;

/// [`Authenticator`] as a trait object.
pub(super) trait Boxed: Send + Sync {
    fn caller<'a>(&'a self, request: &'a Parts) -> Pending<'a, Option<Authentication>>;
    fn header(&self, has_rejected: bool) -> Option<HeaderValue>;
    fn classes(&self, factors: &[RequiredFactor]) -> Vec<String>;
    fn reads_own_header(&self) -> bool;

    fn takes_bearer_tokens(&self) -> bool {
        self.header(false).is_some_and(|challenge| after_scheme(&challenge, "Bearer").is_some())
    }
}

impl<A: Authenticator> Boxed for A {
    fn caller<'a>(&'a self, request: &'a Parts) -> Pending<'a, Option<Authentication>> {
        Box::pin(self.authenticate(request))
    }

    fn header(&self, has_rejected: bool) -> Option<HeaderValue> {
        self.challenge(has_rejected)
    }

    fn classes(&self, factors: &[RequiredFactor]) -> Vec<String> {
        self.acr_values(factors)
    }

    fn reads_own_header(&self) -> bool {
        self.has_own_header()
    }
}

/// What follows `scheme` in the `Authorization` header, if that has this scheme.
#[cfg(any(feature = "basic", feature = "jwt"))]
pub(super) fn credentials<'r>(request: &'r Parts, scheme: &str) -> Option<&'r [u8]> {
    after_scheme(request.headers.get(http::header::AUTHORIZATION)?, scheme)
}

pub(super) fn after_scheme<'h>(header: &'h HeaderValue, scheme: &str) -> Option<&'h [u8]> {
    let header = header.as_bytes();
    let (own, rest) =
        header.split_at(header.iter().position(|byte| *byte == b' ').unwrap_or(header.len()));
    own.eq_ignore_ascii_case(scheme.as_bytes()).then(|| rest.trim_ascii())
}
