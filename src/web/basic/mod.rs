//! HTTP Basic authentication.

mod cache;
mod password;
mod users;

use std::sync::Arc;
use std::time::Duration;

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD;
use http::HeaderValue;
use http::request::Parts;

use self::cache::Logins;
pub use self::users::Users;
use super::authenticator::{credentials, reject};
use super::{AuthenticationError, Authenticator};
use crate::error::{Error, Result};
use crate::language::Authentication;

/// Accepts `Authorization: Basic` with the name and password of one of the [`Users`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BasicAuth {
    users: Users,
    challenge: HeaderValue,
    logins: Option<Arc<Logins>>,
}

impl BasicAuth {
    /// An authenticator for these users.
    pub fn new(users: Users) -> Self {
        let challenge = HeaderValue::from_static(r#"Basic realm="Realm", charset="UTF-8""#);
        Self { users, challenge, logins: None }
    }

    /// Accepts a right name and password for this long without hashing the password again. A
    /// wrong one always costs a hash. Clones share the cache, which has 10,000 entries at most.
    ///
    /// It keeps a fast hash under a random key, and never the password. Whoever can read the
    /// process's memory can test guesses against that quickly.
    ///
    /// # Errors
    ///
    /// The system gives no random bytes.
    pub fn cache_for(self, max_age: Duration) -> Result<Self> {
        let logins = (!max_age.is_zero()).then(|| Logins::new(max_age)).transpose()?;
        Ok(Self { logins: logins.map(Arc::new), ..self })
    }

    /// Sets the realm that the challenge names.
    ///
    /// # Errors
    ///
    /// It has a control character.
    pub fn realm(self, realm: &str) -> Result<Self> {
        let quoted = realm.replace('\\', r"\\").replace('"', r#"\""#);
        let challenge = format!(r#"Basic realm="{quoted}", charset="UTF-8""#).parse();
        let challenge =
            challenge.map_err(|_| Error::input("the realm cannot stand in a header"))?;
        Ok(Self { challenge, ..self })
    }
}

/// The password came with this very request.
fn with_password(caller: Authentication) -> Authentication {
    caller.with_factor("PASSWORD", std::time::SystemTime::now())
}

impl Authenticator for BasicAuth {
    async fn authenticate(
        &self,
        request: &Parts,
    ) -> Result<Option<Authentication>, AuthenticationError> {
        let Some(encoded) = credentials(request, "Basic") else { return Ok(None) };
        if let Some(caller) = self.logins.as_ref().and_then(|logins| logins.get(encoded)) {
            return Ok(Some(with_password(caller)));
        }
        const MALFORMED: &str = "the Basic credentials are malformed";
        let Ok(bytes) = STANDARD.decode(encoded) else { return reject(MALFORMED) };
        let Ok(text) = str::from_utf8(&bytes) else {
            return reject("the Basic credentials are not UTF-8");
        };
        let Some((name, password)) = text.split_once(':') else { return reject(MALFORMED) };
        let Some(caller) = self.users.verify(name, password).await else {
            return reject("the name or the password is wrong");
        };
        if let Some(logins) = &self.logins {
            logins.insert(encoded, &caller);
        }
        Ok(Some(with_password(caller)))
    }

    fn challenge(&self, _: bool) -> Option<HeaderValue> {
        Some(self.challenge.clone())
    }
}
