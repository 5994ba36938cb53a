//! Checks a JWT in full.

use std::sync::Arc;

use jsonwebtoken::crypto::{self, CryptoProvider};
use jsonwebtoken::{Algorithm, DecodingKey, Header, TokenData, get_current_timestamp};
use serde_json::Value as Json;

use super::cache::Verified;
use super::claims::{Expected, seconds};
use super::key::Key;
use super::mapping::Mapping;
use super::{Jwks, kind};
use crate::web::AuthenticationError;
use crate::web::authenticator::{Foreign, reject};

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
    pub fn recognize(&self, token: &[u8]) -> Result<TokenData<Json>, Foreign> {
        let parts = jsonwebtoken::dangerous::insecure_decode(token)
            .map_err(|_| Foreign::new("the token is no JWT"))?;
        self.expected.check_issuer(&parts.claims)?;
        self.expected.check_audience(&parts.claims)?;
        Ok(parts)
    }

    /// All the other checks but the validators.
    pub async fn verify(
        &self,
        token: &str,
        TokenData { header, claims }: TokenData<Json>,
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
        let is_unencoded = header.extras.inner().get("b64").is_some_and(|it| it != true);
        if !self.algorithms.contains(&header.alg) || header.crit.is_some() || is_unencoded {
            return reject("the token's algorithm or extensions are not accepted");
        }
        let (message, signature) = token.rsplit_once('.').unwrap_or_default();
        let has_signed = |key: &DecodingKey| {
            crypto::verify(signature, message.as_bytes(), key, header.alg).unwrap_or(false)
        };
        let key = self.keys.find(header.kid.as_deref(), header.alg, has_signed).await;
        key.map_err(AuthenticationError::Failed)?
            .ok_or_else(|| AuthenticationError::rejected("no key of the issuer signed the token"))
    }
}
