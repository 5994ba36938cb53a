//! A request written as data, for a policy's tests and for the command line.

use std::fmt;

use indexmap::IndexMap;
use serde::Deserialize;

use crate::engine::fixture::Fixture;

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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Decision {
    Granted,
    Denied,
    Unauthenticated,
    Rejected,
    Error,
}

impl fmt::Display for Decision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
