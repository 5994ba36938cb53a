//! Bearer tokens that are signed JWTs.

mod keys;

use std::time::Duration;

use http::HeaderValue;
use http::request::Parts;
use jsonwebtoken::crypto::CryptoProvider;
use jsonwebtoken::{Algorithm, Validation};
use serde_json::Value as Json;

pub use self::keys::Jwks;
use super::authenticator::credentials;
use super::{AuthenticationError, Authenticator};
use crate::error::{Error, Result};
use crate::identity::Authentication;

/// Accepts `Authorization: Bearer` with a JWT whose signature, algorithm, issuer, audience, `exp`
/// and any `nbf` are right.
///
/// The caller's name is `sub`, and the principal is the claims. Each scope in `scope` or `scp`
/// becomes an authority `SCOPE_…`.
///
/// ```
/// # fn with(keys: spelguard::web::Jwks) -> Result<(), spelguard::Error> {
/// let bearer = spelguard::web::BearerJwt::new(keys, "https://issuer.example", "docs-api")
///     .algorithms(["RS256", "ES256"])?
///     .authorities_claim("realm_access.roles", "ROLE_");
/// # Ok(())
/// # }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct BearerJwt {
    keys: Jwks,
    validation: Validation,
    name_claim: String,
    /// Each claim, and the prefix of its authorities.
    authority_claims: Vec<(String, String)>,
}

impl BearerJwt {
    /// Accepts RS256 tokens from this issuer, for this audience.
    pub fn new(keys: Jwks, issuer: &str, audience: &str) -> Self {
        let mut validation = Validation::new(Algorithm::RS256);
        validation.set_issuer(&[issuer]);
        validation.set_audience(&[audience]);
        validation.set_required_spec_claims(&["exp", "iss", "aud"]);
        validation.validate_nbf = true;
        let scopes = ["scope", "scp"].map(|claim| (claim.to_owned(), "SCOPE_".to_owned()));
        Self { keys, validation, name_claim: "sub".into(), authority_claims: scopes.into() }
    }

    /// Sets the accepted algorithms, such as `ES256`, `PS256` or `EdDSA`.
    ///
    /// # Errors
    ///
    /// One is unknown, as `none` is.
    pub fn algorithms(mut self, names: impl IntoIterator<Item: AsRef<str>>) -> Result<Self> {
        let parse = |name: &str| {
            name.parse().map_err(|_| Error::input(format!("unknown signature algorithm `{name}`")))
        };
        self.validation.algorithms =
            names.into_iter().map(|name| parse(name.as_ref())).collect::<Result<_>>()?;
        Ok(self)
    }

    /// Sets how far clocks may differ: a minute by default, and at most a day.
    pub fn leeway(mut self, leeway: Duration) -> Self {
        self.validation.leeway = leeway.as_secs().min(24 * 60 * 60);
        self
    }

    /// Takes the caller's name from another claim, which callers must not be able to choose.
    pub fn name_claim(self, claim: impl Into<String>) -> Self {
        Self { name_claim: claim.into(), ..self }
    }

    /// Also makes authorities of a claim that is a list, or text with spaces between the items.
    /// Dots lead into nested claims, unless a claim has the whole name.
    pub fn authorities_claim(
        mut self,
        claim: impl Into<String>,
        prefix: impl Into<String>,
    ) -> Self {
        self.authority_claims.push((claim.into(), prefix.into()));
        self
    }

    async fn claims(&self, token: &[u8]) -> Result<Json, AuthenticationError> {
        // With both of the crate's back ends built in, it would panic for want of a choice.
        if CryptoProvider::try_get_default().is_none() {
            return Err(AuthenticationError::failed("install a `jsonwebtoken` crypto provider"));
        }
        let header = jsonwebtoken::decode_header(token)
            .map_err(|_| AuthenticationError::rejected("the token is malformed"))?;
        if !self.validation.algorithms.contains(&header.alg) || header.crit.is_some() {
            return Err(AuthenticationError::rejected(
                "the token's algorithm or extensions are not accepted",
            ));
        }
        let (id, validation) = (
            header.kid.as_deref(),
            Validation { algorithms: vec![header.alg], ..self.validation.clone() },
        );
        let keys = self.keys.current(id, header.alg).await.map_err(AuthenticationError::Failed)?;
        let mut outcome = Err(AuthenticationError::rejected("no key fits the token"));
        for key in keys.fitting(id, header.alg) {
            outcome = outcome.or_else(|_| {
                jsonwebtoken::decode(token, key, &validation)
                    .map(|it| it.claims)
                    .map_err(AuthenticationError::rejected)
            });
        }
        outcome
    }

    fn caller(&self, claims: Json) -> Result<Authentication, AuthenticationError> {
        // `jsonwebtoken` is content with a list that has the issuer in it.
        if !claims.get("iss").is_some_and(Json::is_string) {
            return Err(AuthenticationError::rejected("the token's issuer is not text"));
        }
        let name =
            claim(&claims, &self.name_claim).and_then(Json::as_str).filter(|name| !name.is_empty());
        let mut caller = Authentication::new(
            name.ok_or_else(|| AuthenticationError::rejected("the token names nobody"))?,
        );
        for (name, prefix) in &self.authority_claims {
            let items: Option<Vec<&str>> = match claim(&claims, name) {
                None | Some(Json::Null) => continue,
                Some(Json::String(text)) => {
                    Some(text.split(' ').filter(|item| !item.is_empty()).collect())
                }
                Some(other) => {
                    other.as_array().and_then(|items| items.iter().map(Json::as_str).collect())
                }
            };
            // Dropping an authority could grant, under `!hasRole(…)`.
            let items = items.ok_or_else(|| {
                AuthenticationError::rejected(format!("the claim `{name}` is no list of text"))
            })?;
            caller =
                caller.with_authorities(items.into_iter().map(|item| format!("{prefix}{item}")));
        }
        Ok(caller.with_principal(claims))
    }
}

fn claim<'c>(claims: &'c Json, name: &str) -> Option<&'c Json> {
    let nested = |(dot, _)| claim(claims.get(name.get(..dot)?)?, name.get(dot + 1..)?);
    claims.get(name).or_else(|| name.match_indices('.').find_map(nested))
}

impl Authenticator for BearerJwt {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        let Some(token) = credentials(request, "Bearer") else { return Ok(None) };
        self.caller(self.claims(token).await?).map(Some)
    }

    fn challenge(&self, has_rejected: bool) -> Option<HeaderValue> {
        Some(HeaderValue::from_static(if has_rejected {
            r#"Bearer error="invalid_token""#
        } else {
            "Bearer"
        }))
    }
}
