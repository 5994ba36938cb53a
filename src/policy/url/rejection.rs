//! Why a request is not let through.

use crate::error::Error;
use crate::method::access::Refusal;

/// Why a request is not let through.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// Its path is not in normal form, or its method is unusual. HTTP's 400.
    #[error(transparent)]
    Malformed(Error),
    /// Its credentials, a URL rule or a guard in the handler refused it.
    #[error(transparent)]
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
