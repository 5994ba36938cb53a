//! Which methods and escapes a policy lets reach its rules.

use crate::error::{Error, Result};

const USUAL_METHODS: [&str; 7] = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

/// A set of a firewall's methods, with a bit for each position.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Methods(u64);

impl Methods {
    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn among(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn includes(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

#[derive(Clone)]
pub(crate) struct Firewall {
    methods: Vec<String>,
    /// The bytes that a path must not have escaped.
    refused_escapes: Vec<u8>,
}

/// The escapes that two programs could read differently.
pub(super) const AMBIGUOUS: &[u8] = b"./;\\%\0\n\r";

impl Default for Firewall {
    fn default() -> Self {
        Self { methods: USUAL_METHODS.map(String::from).into(), refused_escapes: AMBIGUOUS.into() }
    }
}

impl Firewall {
    pub fn allow_method(&mut self, name: &str) -> Result<()> {
        let is_part = |it: char| it.is_ascii_alphanumeric() || "-_".contains(it);
        if name.is_empty() || !name.chars().all(is_part) {
            return Err(Error::input(format!("`{name}` is no method"))
                .advise("give each method its own quotes, as in `[\"PROPFIND\", \"MKCOL\"]`"));
        }
        let name = name.to_ascii_uppercase();
        if name == "CONNECT" {
            return Err(Error::input("`CONNECT` has no path for a rule to match")
                .advise("a WebSocket over HTTP/2 needs no setting, and is decided as a `GET`"));
        }
        if self.method(&name).is_none() {
            if self.methods.len() == 64 {
                return Err(Error::limit("a policy has at most 64 methods"));
            }
            self.methods.push(name);
        }
        Ok(())
    }

    pub fn allow_escape(&mut self, escape: &str) -> Result<()> {
        let byte = match escape {
            "%25" => b'%',
            "%2F" | "%2f" => b'/',
            _ => return Err(Error::input("only `%25` and `%2F` can be allowed")),
        };
        self.refused_escapes.retain(|refused| *refused != byte);
        Ok(())
    }

    pub fn method(&self, name: &str) -> Option<Methods> {
        self.methods.iter().position(|own| own == name).map(|at| Methods(1 << at))
    }

    pub fn method_names(&self) -> &[String] {
        &self.methods
    }

    pub fn names_of(&self, methods: Methods) -> Vec<&str> {
        let all = self.methods.iter().enumerate();
        all.filter(|(at, _)| methods.includes(Methods(1 << at))).map(|(_, it)| &**it).collect()
    }

    pub fn all_methods(&self) -> Methods {
        Methods(u64::MAX >> (64 - self.methods.len()))
    }

    pub fn refuses_escaped(&self, byte: u8) -> bool {
        self.refused_escapes.contains(&byte)
    }
}
