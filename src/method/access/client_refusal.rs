//! A refusal in a form that a client may see.

use std::fmt;

use super::refusal::{Refusal, RefusalKind};

/// A [`Refusal`] that prints only its kind, such as `Forbidden`. Return it where a framework sends
/// an error's text to the client, as async-graphql does.
///
/// A check that could not be made is logged when it is converted, since its cause shows nowhere
/// else.
///
/// ```
/// use spelguard::{ClientRefusal, pre_authorize, testing};
///
/// #[pre_authorize("hasRole('HR')")]
/// fn salary() -> Result<u32, ClientRefusal> {
///     Ok(50_000)
/// }
///
/// assert_eq!(testing::user("bob", &[]).run(salary).unwrap_err().to_string(), "Forbidden");
/// ```
#[derive(Clone)]
pub struct ClientRefusal(Refusal);

impl ClientRefusal {
    /// The whole refusal, for a log.
    pub fn refusal(&self) -> &Refusal {
        &self.0
    }
}

impl From<Refusal> for ClientRefusal {
    fn from(refusal: Refusal) -> Self {
        refusal.trace_failure();
        Self(refusal)
    }
}

impl fmt::Display for ClientRefusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.0.kind() {
            RefusalKind::Malformed => "Bad Request",
            RefusalKind::Unauthenticated => "Unauthorized",
            RefusalKind::Denied => "Forbidden",
            RefusalKind::Failed => "Internal Server Error",
        })
    }
}

debug_only!(ClientRefusal, |it| kind: it.0.kind());

impl std::error::Error for ClientRefusal {}
