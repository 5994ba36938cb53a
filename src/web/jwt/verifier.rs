//! Checks a JWT in full.

use std::sync::Arc;

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::crypto::CryptoProvider;
use jsonwebtoken::{DecodingKey, get_current_timestamp};
use serde::Deserialize;
use serde_json::Value as Json;

use super::cache::Verified;
use super::claims::{Expected, seconds};
use super::key::Key;
use super::mapping::Mapping;
use super::{Algorithm, Jwks, kind};
use crate::web::AuthenticationError;
use crate::web::authenticator::{Foreign, reject};

/// What counts in a token's header. `jsonwebtoken`'s own type cannot hold every algorithm.
#[derive(Deserialize)]
pub(super) struct Header {
    alg: String,
    typ: Option<String>,
    kid: Option<String>,
    crit: Option<Json>,
    b64: Option<Json>,
}

/// A JWT's header and claims, neither of them verified.
pub(super) fn parts(token: &[u8]) -> Option<(Header, Json)> {
    let [header, claims, _] = Vec::from_iter(token.splitn(4, |it| *it == b'.')).try_into().ok()?;
    let [header, claims] = [header, claims]
        .map(|it| URL_SAFE_NO_PAD.decode(it).ok().filter(|it| it.trim_ascii().starts_with(b"{")));
    serde_json::from_slice(&header?).ok().zip(serde_json::from_slice(&claims?).ok())
}

/// The settings of a [`BearerJwt`](super::BearerJwt).
#[derive(Clone, Debug)]
pub(super) struct Verifier {
    pub keys: Jwks,
    pub algorithms: Vec<Algorithm>,
    /// The `typ` headers that count, if not the usual ones.
    pub types: Option<Vec<String>>,
    pub expected: Expected,
    pub mapping: Mapping,
    pub cache_size: u32,
}

impl Verifier {
    /// The header and the claims, if they name this issuer and audience. Nothing is verified yet,
    /// so that a token for another causes no fetch.
    pub fn recognize(&self, token: &[u8]) -> Result<(Header, Json), Foreign> {
        let (header, claims) = parts(token).ok_or_else(|| Foreign::new("the token is no JWT"))?;
        self.expected.check_issuer(&claims)?;
        self.expected.check_audience(&claims)?;
        Ok((header, claims))
    }

    /// All the other checks but the validators.
    pub async fn verify(
        &self,
        token: &str,
        (header, claims): (Header, Json),
    ) -> Result<Verified, AuthenticationError> {
        let key = self.signer(token, &header).await?;
        let (typ, types) = (header.typ.as_deref(), self.types.as_deref());
        kind::check_header(typ, types, self.expected.allows_id_tokens)?;
        if typ.is_none_or(|typ| !kind::media_type(typ).ends_with("at+jwt")) {
            kind::check_nonce(&claims, &self.expected)?;
        }
        let Some(end) = seconds(&claims, "exp")? else { return reject("the token has no `exp`") };
        let before = get_current_timestamp();
        self.expected.check(&claims)?;
        Ok(Verified {
            claims: (!self.expected.validators.is_empty()).then(|| claims.clone()),
            caller: self.mapping.caller(claims)?,
            key,
            lifetime: before.max(get_current_timestamp())..end as u64,
        })
    }

    /// Whether verifying the token again would give the same.
    pub fn still_accepts(&self, token: &Verified) -> bool {
        token.lifetime.contains(&get_current_timestamp()) && self.keys.has_in_force(&token.key)
    }

    async fn signer(&self, token: &str, header: &Header) -> Result<Arc<Key>, AuthenticationError> {
        // With both of the crate's back ends built in, it would panic for want of a choice.
        if CryptoProvider::try_get_default().is_none() {
            return Err(AuthenticationError::failed("install a `jsonwebtoken` crypto provider"));
        }
        let is_plain = header.crit.is_none() && header.b64.as_ref().is_none_or(|it| it == true);
        let algorithm =
            Algorithm::named(&header.alg).filter(|it| is_plain && self.algorithms.contains(it));
        let Some(algorithm) = algorithm else {
            return reject("the token's algorithm or extensions are not accepted");
        };
        let (message, signature) = token.rsplit_once('.').unwrap_or_default();
        let has_signed = |key: &DecodingKey| algorithm.has_signed(key, message, signature);
        let key = self.keys.find(header.kid.as_deref(), algorithm, has_signed).await;
        key.map_err(AuthenticationError::Failed)?
            .ok_or_else(|| AuthenticationError::rejected("no key of the issuer signed the token"))
    }
}
