//! Checks a token's claims. No reason for a rejection repeats what the token says.

use std::slice;
use std::sync::Arc;

use serde_json::Value as Json;

use super::kind;
use crate::web::AuthenticationError;
use crate::web::authenticator::{Foreign, reject};

type Checked = Result<(), AuthenticationError>;
type Validate = dyn Fn(&Json) -> Checked + Send + Sync;

#[derive(Clone)]
pub(super) struct Validator(pub Arc<Validate>);

debug_only!(Validator);

/// What the claims must say.
#[derive(Clone, Debug, Default)]
pub(super) struct Expected {
    issuer: String,
    /// The one with the token, unless that is `Authorization`.
    pub header: Option<http::HeaderName>,
    pub audiences: Vec<String>,
    pub audience_claim: String,
    pub allows_missing_audience: bool,
    pub allows_id_tokens: bool,
    pub allows_bound_tokens: bool,
    pub leeway_seconds: u64,
    /// Each claim, and its value unless any will do.
    pub required: Vec<(String, Option<Json>)>,
    pub validators: Vec<Validator>,
}

/// The claim of that name, unless it is null. Dots lead into nested claims.
pub(super) fn claim<'c>(claims: &'c Json, name: &str) -> Option<&'c Json> {
    let nested = |(dot, _)| claim(claims.get(name.get(..dot)?)?, name.get(dot + 1..)?);
    claims.get(name).or_else(|| name.match_indices('.').find_map(nested)).filter(|it| !it.is_null())
}

/// The items of a list, or else the value alone.
pub(super) fn items(value: &Json) -> &[Json] {
    value.as_array().map_or(slice::from_ref(value), Vec::as_slice)
}

pub(super) fn seconds(claims: &Json, name: &str) -> Result<Option<f64>, AuthenticationError> {
    match claim(claims, name).map(Json::as_f64) {
        None => Ok(None),
        Some(Some(seconds)) if (0.0..u64::MAX as f64).contains(&seconds) => Ok(Some(seconds)),
        Some(_) => reject(format!("the claim `{name}` is no time")),
    }
}

impl Expected {
    pub fn new(issuer: &str, audience: &str) -> Self {
        Self {
            issuer: issuer.into(),
            audiences: vec![audience.into()],
            audience_claim: "aud".into(),
            leeway_seconds: 60,
            ..Self::default()
        }
    }

    pub fn check_issuer(&self, claims: &Json) -> Result<(), Foreign> {
        let is_ours = claim(claims, "iss").is_some_and(|issuer| *issuer == self.issuer);
        let other = || Foreign::new(format!("the token's issuer is not `{}`", self.issuer));
        is_ours.then_some(()).ok_or_else(other)
    }

    pub fn check_audience(&self, claims: &Json) -> Result<(), Foreign> {
        let claim = |claims, name: &str| claim(claims, name).filter(|it| !items(it).is_empty());
        // A misspelt `audience_claim` is always missing, and must not let every audience in.
        let is_excused =
            self.allows_missing_audience && claim(claims, &self.audience_claim).is_none();
        let name = if is_excused { "aud" } else { &self.audience_claim };
        let is_ours = |named: &Json| self.audiences.iter().any(|own| named == own);
        // A client's tokens for other services have the same `client_id`.
        let named = claim(claims, "aud").map(items).unwrap_or_default();
        let name = if named.is_empty() || named.iter().any(is_ours) { name } else { "aud" };
        match claim(claims, name).map(items) {
            Some(named) if named.iter().all(Json::is_string) && named.iter().any(is_ours) => Ok(()),
            Some(_) => Err(Foreign::new(format!(
                "the token's `{name}` is not `{}`",
                self.audiences.join("` or `")
            ))),
            None if self.allows_missing_audience => Ok(()),
            None => Err(Foreign::new(format!("the token has no `{name}`"))),
        }
    }

    /// The other built-in checks, for claims that the issuer has vouched for.
    pub fn check(&self, claims: &Json) -> Checked {
        self.check_times(claims)?;
        kind::check_claims(claims, self)?;
        for (name, wanted) in &self.required {
            let fault = match (claim(claims, name), wanted) {
                (None, _) => "is missing",
                (Some(own), Some(wanted)) if own != wanted && !items(own).contains(wanted) => {
                    "has another value"
                }
                _ => continue,
            };
            return reject(format!("the claim `{name}` {fault}"));
        }
        Ok(())
    }

    pub fn validate(&self, claims: &Json) -> Checked {
        self.validators.iter().try_for_each(|Validator(validate)| validate(claims))
    }

    fn check_times(&self, claims: &Json) -> Checked {
        let now = jsonwebtoken::get_current_timestamp() as f64;
        let leeway = self.leeway_seconds as f64;
        if seconds(claims, "exp")?.is_some_and(|end| end < now - leeway) {
            return reject("the token has expired");
        }
        if seconds(claims, "nbf")?.is_some_and(|start| start.round() > now + leeway) {
            return reject("the token is not valid yet");
        }
        Ok(())
    }
}
