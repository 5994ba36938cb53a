//! Why a request is not let through.

use std::fmt;

use crate::error::Error;
use crate::method::access::Refusal;

/// Why a request is not let through. As a [`Refusal`] does, it prints only its kind.
#[derive(Clone)]
#[non_exhaustive]
pub enum Rejection {
    /// Its path is not in normal form, or its method is unusual. HTTP's 400.
    Malformed(Error),
    /// Its credentials, a URL rule or a guard in the handler refused it.
    Refused(Refusal),
}

impl std::fmt::Display for Rejection {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Malformed(_) => f.write_str("Bad Request"),
            Self::Refused(refusal) => std::fmt::Display::fmt(refusal, f),
        }
    }
}

impl std::error::Error for Rejection {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Malformed(_) => None,
            Self::Refused(refusal) => refusal.source(),
        }
    }
}

impl Rejection {
    /// The HTTP status: 400, 401, 403 or 500.
    pub fn status(&self) -> u16 {
        match self {
            Self::Malformed(_) => 400,
            Self::Refused(refusal) => refusal.status(),
        }
    }

    /// One line for a log. It may name a rule, so do not send it to a client.
    pub fn detail(&self) -> String {
        match self {
            Self::Malformed(error) => error.to_string(),
            Self::Refused(refusal) => refusal.detail(),
        }
    }
}

impl fmt::Debug for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed(_) => f.debug_tuple("Malformed").finish_non_exhaustive(),
            Self::Refused(refusal) => f.debug_tuple("Refused").field(refusal).finish(),
        }
    }
}
