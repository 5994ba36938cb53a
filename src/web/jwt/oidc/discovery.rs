//! An issuer's metadata, by OpenID Connect Discovery or RFC 8414.

use serde_json::Value as Json;

use super::client::{Endpoint, Turn};
use crate::encoding::without_mark;
use crate::error::{BoxError, Error, Result};

#[derive(Clone, Debug)]
pub(super) struct Discovery {
    issuer: String,
    document: Endpoint,
    /// Where to look if that is not there.
    others: Vec<Endpoint>,
}

impl Discovery {
    pub fn new(issuer: &str) -> Result<Self> {
        if issuer.contains(['?', '#']) {
            return Err(Error::input("the issuer can have neither a query nor a fragment"));
        }
        if issuer.contains("/.well-known/") {
            return Err(Error::input("the issuer is the URL without `/.well-known/…`"));
        }
        Endpoint::new(issuer, "the issuer")?;
        let base = issuer.trim_end_matches('/');
        let (origin, path) =
            base.split_at(base.match_indices('/').nth(2).map_or(base.len(), |it| it.0));
        let mut others = vec![format!("{origin}/.well-known/oauth-authorization-server{path}")];
        others.extend(
            (!path.is_empty()).then(|| format!("{origin}/.well-known/openid-configuration{path}")),
        );
        Ok(Self {
            issuer: issuer.into(),
            document: Endpoint::new(
                &format!("{base}/.well-known/openid-configuration"),
                "the issuer",
            )?,
            others: others
                .iter()
                .map(|it| Endpoint::new(it, "the issuer"))
                .collect::<Result<_>>()?,
        })
    }

    /// Fetches the document, for the URL under this name.
    pub fn endpoint(&self, turn: &Turn, name: &str) -> Result<Endpoint, BoxError> {
        let (mut answer, mut from) = (turn.send(&self.document, None)?, &self.document);
        for other in &self.others {
            if answer.status.is_client_error()
                && let Some(own) = turn.send(other, None).ok().filter(|it| it.status.is_success())
            {
                (answer, from) = (own, other);
            }
        }
        self.read(&answer.into_success(from)?, name)
            .map_err(|error| format!("in {from}, {error}").into())
    }

    fn read(&self, text: &str, name: &str) -> Result<Endpoint> {
        let document: Json = serde_json::from_str(without_mark(text))
            .map_err(|error| Error::input(format!("there is no JSON: {error}")))?;
        let member = |name| {
            let text = document.get(name).and_then(Json::as_str);
            text.ok_or_else(|| Error::input(format!("there is no `{name}`")))
        };
        // Section 4.3: otherwise one issuer could pass its keys off as another's.
        let issuer = member("issuer")?;
        if issuer != self.issuer {
            return Err(Error::input(format!(
                "the issuer is `{issuer:.200}`, not `{}`",
                self.issuer
            )));
        }
        let endpoint = Endpoint::new(member(name)?, &format!("`{name}`"))?;
        if endpoint.is_loopback && !self.document.is_loopback {
            return Err(Error::input(format!("`{name}` is on loopback, and the issuer is not")));
        }
        Ok(endpoint)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_document_cannot_lower_the_protection() {
        let discovery = Discovery::new("https://issuer.example/").unwrap();
        let read = |url: &str| {
            let document =
                serde_json::json!({"issuer": "https://issuer.example/", "jwks_uri": url});
            discovery.read(&document.to_string(), "jwks_uri").map_err(|error| error.to_string())
        };
        assert!(read("https://keys.example/set?tenant=a").is_ok());
        assert!(read("http://keys.example/set").unwrap_err().contains("must be HTTPS"));
        assert!(read("http://127.0.0.1/set").unwrap_err().contains("is on loopback, and"));
        assert!(read("/set").unwrap_err().contains("no absolute URL"));
    }
}
