//! Asks an identity provider for its keys, or about a token.

mod client;
mod discovery;
mod introspection;

use self::client::{Client, Endpoint};
use self::discovery::Discovery;
pub use self::introspection::BearerOpaque;
use super::{Algorithm, BearerJwt, Jwks};
use crate::error::Result;

impl BearerJwt {
    /// Accepts tokens from this OpenID provider, for this audience, signed by any public key that
    /// it publishes. Nothing is fetched before the first token.
    /// It fails as [`Jwks::discover`] does.
    pub fn discover(issuer: &str, audience: &str) -> Result<Self> {
        let bearer = Self::new(Jwks::discover(issuer)?, issuer, audience);
        Ok(bearer.change(|it| it.algorithms = Algorithm::with_public_keys()))
    }
}

impl Jwks {
    /// The keys that this issuer's `/.well-known/openid-configuration` points to or, if it has none,
    /// its metadata by RFC 8414. That document must name exactly this issuer, any final slash included.
    ///
    /// # Errors
    ///
    /// The issuer is no URL, or is neither HTTPS nor on loopback.
    pub fn discover(issuer: &str) -> Result<Self> {
        let (discovery, client) = (Discovery::new(issuer)?, Client::new());
        Ok(Self::published(Box::new(move || {
            let (discovery, client) = (discovery.clone(), client.clone());
            Box::pin(async move {
                client
                    .turn()
                    .await
                    .run(move |it| it.get(&discovery.endpoint(it, "jwks_uri")?))
                    .await
            })
        })))
    }

    /// The keys at this URL, for an issuer without discovery or behind another address.
    ///
    /// # Errors
    ///
    /// It is no URL, or is neither HTTPS nor on loopback.
    pub fn from_url(url: &str) -> Result<Self> {
        let (endpoint, client) = (Endpoint::new(url, "the key set's URL")?, Client::new());
        Ok(Self::published(Box::new(move || {
            let (endpoint, client) = (endpoint.clone(), client.clone());
            Box::pin(async move { client.turn().await.run(move |it| it.get(&endpoint)).await })
        })))
    }
}
