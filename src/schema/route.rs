//! A route that the application serves.

use std::fmt;
use std::str::FromStr;

use crate::error::{Error, Result};

/// A route, written as `GET /docs/{id}` or, for all methods, as `/docs/{id}`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub(crate) method: Option<String>,
    pub(crate) path: String,
    /// The path of the handler's function, as `Site::path` spells it.
    pub(crate) handler: Option<String>,
}

impl FromStr for Route {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (method, path) = match Vec::from_iter(text.split_whitespace())[..] {
            [path] if path.starts_with('/') => (None, path),
            [method, path] if path.starts_with('/') => (Some(method.to_ascii_uppercase()), path),
            _ => {
                return Err(Error::input(format!("`{text}` is no route"))
                    .advise("write `GET /docs/{id}`, or `/docs/{id}` for all methods"));
            }
        };
        Ok(Self { method, path: path.to_owned(), handler: None })
    }
}

impl fmt::Display for Route {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.method.iter().try_for_each(|method| write!(f, "{method} "))?;
        f.write_str(&self.path)
    }
}
