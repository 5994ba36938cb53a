//! What the checker reports.

use std::fmt;

use crate::error::Error;

/// A mistake that the checker found in a rule: an error, or a warning about something that goes
/// wrong only on some data. It prints as its [`error`](Self::error) does.
#[derive(Clone)]
pub struct Finding {
    error: Error,
    is_warning: bool,
}

impl Finding {
    pub(crate) fn new(is_warning: bool, error: Error) -> Self {
        Self { error: error.foreseen(), is_warning }
    }

    /// Its cause, its place and any suggestion.
    pub fn error(&self) -> &Error {
        &self.error
    }

    /// Whether the rule may be right in spite of it.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    pub(crate) fn into_error(self) -> Error {
        self.error
    }

    pub(crate) fn during(self, activity: impl fmt::Display) -> Self {
        Self { error: self.error.during(activity), ..self }
    }

    /// Whether it says the same again. A warning counts once, wherever it stands.
    pub(super) fn repeats(&self, other: &Self) -> bool {
        self.error.message() == other.error.message()
            && self.is_warning == other.is_warning
            && (self.is_warning || self.error.span() == other.error.span())
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.error, f)
    }
}

impl fmt::Debug for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {self}", if self.is_warning { "warning" } else { "error" })
    }
}
