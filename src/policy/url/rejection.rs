//! Why a request is not let through.

use std::fmt;

use crate::error::Error;
use crate::method::access::Refusal;

/// Why a request is not let through.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Rejection {
    /// Its path is not in normal form, or its method is unusual. HTTP's 400.
    Malformed(Error),
    /// Its credentials, a URL rule or a guard in the handler refused it.
    Refused(Refusal),
}

impl Rejection {
    /// The HTTP status: 400, 401, 403 or 500.
    pub fn status(&self) -> u16 {
        match self {
            Self::Malformed(_) => 400,
            Self::Refused(refusal) => refusal.status(),
        }
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Malformed(error) => error.fmt(f),
            Self::Refused(refusal) => refusal.fmt(f),
        }
    }
}

impl std::error::Error for Rejection {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        if let Self::Refused(refusal) = self { refusal.source() } else { None }
    }
}
