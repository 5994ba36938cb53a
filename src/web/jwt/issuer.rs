//! Signs tokens for an application's tests.

use std::fmt;

use jsonwebtoken::{DecodingKey, EncodingKey, Header};
use serde_json::{Value as Json, json};

use super::{Algorithm, BearerJwt, Jwks};
use crate::error::{Error, Result};

const LIFETIME_SECONDS: u64 = 60 * 60;

/// Stands in for an identity provider, to test the mapping of claims and the rules on them.
///
/// Each one makes a random key that never leaves it. Left in a program by mistake, it lets
/// nobody in.
#[derive(Clone)]
pub struct TestIssuer {
    name: String,
    audience: String,
    key: EncodingKey,
    keys: Jwks,
}

fn cannot_sign(cause: impl fmt::Display) -> Error {
    Error::input(format!("a test token cannot be signed: {cause}"))
}

impl TestIssuer {
    /// An issuer of this name, whose tokens are for this audience.
    ///
    /// # Errors
    ///
    /// The system gives no random bytes, or `jsonwebtoken` has no crypto provider.
    pub fn new(name: &str, audience: &str) -> Result<Self> {
        jsonwebtoken::crypto::CryptoProvider::try_get_default()
            .ok_or_else(|| cannot_sign("install a `jsonwebtoken` crypto provider"))?;
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map_err(cannot_sign)?;
        Ok(Self {
            name: name.into(),
            audience: audience.into(),
            key: EncodingKey::from_secret(&secret).map_err(cannot_sign)?,
            keys: Jwks::of_secret(DecodingKey::from_secret(&secret).map_err(cannot_sign)?),
        })
    }

    /// Accepts this issuer's tokens, and no others.
    pub fn authenticator(&self) -> BearerJwt {
        let bearer = BearerJwt::new(self.keys.clone(), &self.name, &self.audience);
        bearer.change(|it| it.algorithms = vec![Algorithm::HS256])
    }

    /// An `Authorization` value with a token of these claims. It adds `iss`, `aud` and an `exp`
    /// in an hour, unless they are given. A null leaves a claim out.
    ///
    /// # Errors
    ///
    /// The claims are no JSON object.
    pub fn bearer(&self, claims: Json) -> Result<String> {
        let Json::Object(mut claims) = claims else {
            return Err(cannot_sign("its claims must be a JSON object"));
        };
        let expiry = jsonwebtoken::get_current_timestamp() + LIFETIME_SECONDS;
        for (name, value) in
            [("iss", json!(self.name)), ("aud", json!(self.audience)), ("exp", json!(expiry))]
        {
            claims.entry(name).or_insert(value);
        }
        claims.retain(|_, value| !value.is_null());
        let header =
            Header { typ: Some("at+jwt".into()), ..Header::new(jsonwebtoken::Algorithm::HS256) };
        let token = jsonwebtoken::encode(&header, &claims, &self.key).map_err(cannot_sign)?;
        Ok(format!("Bearer {token}"))
    }
}

debug_only!(TestIssuer, |it| name: it.name);
