//! Bearer tokens: signed JWTs and, with `oidc`, opaque ones.
//!
//! A token goes through three steps. Its signature or its issuer vouches for it, its claims are
//! checked (`claims`), and they become the caller (`mapping`). What comes of that is kept
//! (`cache`), and only the application's validators run for each request.

mod algorithm;
mod cache;
mod claims;
mod factors;
mod flight;
mod issuer;
mod key;
mod keys;
mod kind;
mod mapping;
#[cfg(feature = "oidc")]
mod oidc;
mod pem;
mod settings;
mod source;
mod verifier;

use std::sync::Arc;

use http::HeaderValue;
use http::request::Parts;

use self::algorithm::Algorithm;
use self::cache::{Entry, Tokens, Verified};
use self::claims::Expected;
pub use self::issuer::TestIssuer;
pub use self::keys::Jwks;
use self::mapping::Mapping;
#[cfg(feature = "oidc")]
pub use self::oidc::BearerOpaque;
use self::settings::claim_settings;
use self::verifier::Verifier;
use super::{AuthenticationError, Authenticator};
use crate::error::{Error, Result};
use crate::language::{Authentication, RequiredFactor};

/// Accepts `Authorization: Bearer` with a JWT access token whose signature, algorithm, issuer,
/// audience, `exp` and any `nbf` are right.
///
/// The caller's name is `sub`, and the principal is the claims. Each scope in `scope` or `scp`
/// becomes an authority `SCOPE_…`. Give the layer one of these for each issuer: the first whose
/// issuer and audience the token names decides.
///
/// A token is verified once, and then [cached](Self::cache_size).
#[derive(Clone, Debug)]
#[must_use]
pub struct BearerJwt {
    /// Only [`change`](Self::change) may write to it, as `tokens` holds for these settings alone.
    verifier: Arc<Verifier>,
    tokens: Arc<Tokens>,
}

impl BearerJwt {
    /// Accepts RS256 tokens from this issuer, for this audience.
    pub fn new(keys: Jwks, issuer: &str, audience: &str) -> Self {
        Self::of(Verifier {
            keys,
            algorithms: vec![Algorithm::RS256],
            types: None,
            expected: Expected::new(issuer, audience),
            mapping: Mapping::default(),
            cache_size: 10_000,
        })
    }

    fn of(verifier: Verifier) -> Self {
        Self { tokens: Arc::new(Tokens::new(verifier.cache_size)), verifier: Arc::new(verifier) }
    }

    /// With other settings, and so with an empty cache of its own.
    fn change(self, change: impl FnOnce(&mut Verifier)) -> Self {
        let mut verifier = Arc::unwrap_or_clone(self.verifier);
        change(&mut verifier);
        Self::of(verifier)
    }

    /// Sets the accepted algorithms, such as `ES256`, `PS256` or `EdDSA`.
    ///
    /// # Errors
    ///
    /// One is unknown, as `none` is.
    pub fn algorithms(self, names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let parse = |name: &str| {
            Algorithm::named(name)
                .ok_or_else(|| Error::input(format!("unknown signature algorithm `{name}`")))
        };
        let algorithms =
            names.into_iter().map(|name| parse(name.as_ref())).collect::<Result<_>>()?;
        Ok(self.change(|it| it.algorithms = algorithms))
    }

    /// Requires one of these as the `typ` in a token's header: `["at+jwt"]` for RFC 9068. Case
    /// and a leading `application/` make no difference.
    ///
    /// By default a token may have no `typ`, `JWT`, `JOSE` or `at+jwt`.
    pub fn token_types(self, types: impl IntoIterator<Item: AsRef<str>>) -> Self {
        let types = types.into_iter().map(|it| kind::media_type(it.as_ref())).collect();
        self.change(|it| it.types = Some(types))
    }

    /// How many verified tokens are kept: 10,000, where a token counts once for each 2 KiB. With
    /// zero, each request's token is verified.
    ///
    /// The cache changes no answer. A token counts until its `exp`, and only while its key is in
    /// the key set and that is not too old. Clones share the cache until a setting is changed.
    pub fn cache_size(self, tokens: u32) -> Self {
        self.change(|it| it.cache_size = tokens)
    }

    claim_settings!();

    fn cached(&self, token: &[u8]) -> Option<Arc<Entry<Verified>>> {
        let entry = self.tokens.verified.get(token)?;
        if self.verifier.still_accepts(&entry.value) {
            return Some(entry);
        }
        self.tokens.verified.remove(token);
        None
    }

    async fn verify(&self, token: &[u8]) -> Result<Arc<Entry<Verified>>, AuthenticationError> {
        let text = as_text(token)?;
        let parts = self.verifier.recognize(token).inspect_err(|reason| {
            // Anything but a JWT fails quickly, and may be another authenticator's secret.
            if text.matches('.').count() == 2 {
                self.tokens.foreign.insert(token, reason.clone());
            }
        })?;
        Ok(self.tokens.verified.insert(token, self.verifier.verify(text, parts).await?))
    }
}

fn as_text(token: &[u8]) -> Result<&str, AuthenticationError> {
    str::from_utf8(token).map_err(|_| AuthenticationError::rejected("the token is malformed"))
}

fn bearer_challenge(has_rejected: bool) -> HeaderValue {
    let text = if has_rejected { r#"Bearer error="invalid_token""# } else { "Bearer" };
    HeaderValue::from_static(text)
}

impl Authenticator for BearerJwt {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        let Some(token) = source::token(request, self.verifier.expected.header.as_ref())? else {
            return Ok(None);
        };
        let entry = if let Some(entry) = self.cached(token) {
            entry
        } else if let Some(foreign) = self.tokens.foreign.get(token) {
            return Err(foreign.value.clone().into());
        } else {
            // The box keeps this future small for the tokens that are known.
            Box::pin(self.verify(token)).await?
        };
        let Verified { caller, claims, .. } = &entry.value;
        claims.iter().try_for_each(|claims| self.verifier.expected.validate(claims))?;
        Ok(Some(caller.clone()))
    }

    fn challenge(&self, has_rejected: bool) -> Option<HeaderValue> {
        Some(bearer_challenge(has_rejected))
    }

    fn acr_values(&self, factors: &[RequiredFactor]) -> Vec<String> {
        self.verifier.mapping.factors.acr_values(factors)
    }

    fn has_own_header(&self) -> bool {
        self.verifier.expected.header.is_some()
    }
}
