//! A request written as data, for a policy's tests and for the command line.

use std::fmt;

use indexmap::IndexMap;
use serde::Deserialize;

use super::UrlRequest;
use crate::engine::fixture::Fixture;
use crate::error::Error;

/// A URL, a method or a function, and its context.
#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Question {
    pub(crate) url: Option<UrlQuestion>,
    pub(crate) method: Option<String>,
    pub(crate) function: Option<String>,
    /// Whether to leave out the checks of a URL's handler.
    #[serde(default)]
    pub(crate) policy_only: bool,
    pub(crate) context: Option<Fixture>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `method` and `path`")]
pub(crate) struct UrlQuestion {
    pub method: Option<String>,
    pub path: String,
    pub ip: Option<String>,
    #[serde(default)]
    pub headers: IndexMap<String, String>,
}

impl UrlQuestion {
    pub fn request(&self) -> Result<UrlRequest<'_>, Error> {
        let address = self.ip.as_deref().map(str::parse).transpose();
        let address = address.map_err(|_| Error::input("`ip` is no IP address"))?;
        let request =
            UrlRequest::new(self.method.as_deref().unwrap_or("GET"), &self.path).address(address);
        Ok(self.headers.iter().fold(request, |it, (name, value)| it.header(name, value)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Decision {
    Granted,
    Denied,
    Unauthenticated,
    Rejected,
    Error,
}

impl Decision {
    pub fn name(self) -> &'static str {
        match self {
            Self::Granted => "granted",
            Self::Denied => "denied",
            Self::Unauthenticated => "unauthenticated",
            Self::Rejected => "rejected",
            Self::Error => "error",
        }
    }
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
