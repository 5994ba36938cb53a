//! Why a call was not made, or its result not given.

use std::fmt;
use std::iter::successors;
use std::sync::Arc;

use spelguard_grammar::Code;
use spelguard_grammar::names::printable;

use super::Stage;
use crate::error::Error;
use crate::language::{Authentication, Explanation, Level, RequiredFactor};
use crate::trace;

/// The class of a [`Refusal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum RefusalKind {
    /// Logging in might help: a missing, anonymous or remembered caller was denied, a rule
    /// failed for a missing or anonymous one, or a [factor](Refusal::required_factors) is missing
    /// or too old. HTTP's 401.
    Unauthenticated,
    /// The caller may not. HTTP's 403.
    Denied,
    /// The check could not be made. HTTP's 500.
    Failed,
    /// The rule read a part of the request that could not be parsed. HTTP's 400.
    Malformed,
}

/// Why a guarded call was not made, or its result not given.
///
/// It prints as one line for a log, with the function and the rule but without values. Do not
/// send that to a client: [`ClientRefusal`](crate::ClientRefusal) is safe to show. If application code failed, its error is the
/// [`source`](std::error::Error::source).
#[derive(Clone)]
pub struct Refusal(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: RefusalKind,
    stage: Stage,
    function: Arc<str>,
    error: Option<Error>,
    explanation: Explanation,
    factors: Vec<RequiredFactor>,
}

impl Refusal {
    /// The explanation's outcome tells a denial from a failure.
    #[inline]
    pub(crate) fn new(
        function: impl Into<Arc<str>>,
        stage: Stage,
        caller: Option<&Authentication>,
        explanation: Explanation,
    ) -> Self {
        let error = explanation.outcome().err();
        let level = caller.map_or(Level::Anonymous, Authentication::level);
        let is_denied = error.is_none() && level != Level::Anonymous;
        let factors = if is_denied { explanation.required_factors() } else { Vec::new() };
        let kind = match (level, &error) {
            (_, Some(_)) if stage == Stage::Setup => RefusalKind::Failed,
            (Level::Anonymous, _) | (Level::Remembered, None) => RefusalKind::Unauthenticated,
            (_, Some(error)) if error.code() == Code::MalformedRequest => RefusalKind::Malformed,
            (_, Some(_)) => RefusalKind::Failed,
            (_, None) if factors.is_empty() => RefusalKind::Denied,
            (_, None) => RefusalKind::Unauthenticated,
        };
        let function = function.into();
        Self(Box::new(Details { kind, stage, function, error, explanation, factors }))
    }

    /// A mistake in the program, which logging in would not mend.
    #[cold]
    pub(crate) fn setup(function: &str, error: Error) -> Self {
        Self::new(function, Stage::Setup, None, Explanation::of_text("", Err(error)))
    }

    /// The class of refusal.
    pub fn kind(&self) -> RefusalKind {
        self.0.kind
    }

    /// The HTTP status for its kind: 400, 401, 403 or 500.
    pub fn status(&self) -> u16 {
        match self.0.kind {
            RefusalKind::Malformed => 400,
            RefusalKind::Unauthenticated => 401,
            RefusalKind::Denied => 403,
            RefusalKind::Failed => 500,
        }
    }

    /// If the caller is logged in, and a fresh or further log-in may help: all the factors that it
    /// must bring. Otherwise none.
    pub fn required_factors(&self) -> &[RequiredFactor] {
        &self.0.factors
    }

    /// The check that refused.
    pub fn stage(&self) -> Stage {
        self.0.stage
    }

    /// The name of the function, or of the guard, or the URL pattern.
    pub fn function(&self) -> &str {
        &self.0.function
    }

    /// What went wrong, if the check failed rather than said no.
    pub fn error(&self) -> Option<&Error> {
        self.0.error.as_ref()
    }

    /// Which clauses or voters decided.
    pub fn explanation(&self) -> &Explanation {
        &self.0.explanation
    }

    /// Logs a failure with its causes. The client is told nothing of it, so the operator must be.
    pub(crate) fn trace_failure(&self) {
        /// An error's sources could form a ring.
        const MOST_CAUSES: usize = 16;

        // With that feature, a subscriber has had the decision's own event.
        let is_known =
            cfg!(feature = "tracing") && self.stage() != Stage::Rule && trace::has_subscriber();
        if self.kind() == RefusalKind::Failed && !is_known {
            let chain = successors(Some(self as &dyn std::error::Error), |error| (*error).source());
            let chain: Vec<_> = chain.take(MOST_CAUSES).map(ToString::to_string).collect();
            trace::error(format_args!("{}", chain.join(": ")));
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { kind, stage, function, error, explanation, .. } = &*self.0;
        let verdict = match kind {
            RefusalKind::Unauthenticated => "needs a log-in",
            RefusalKind::Denied => "is denied",
            RefusalKind::Failed | RefusalKind::Malformed => "could not be checked",
        };
        write!(f, "`{}` {verdict}", printable(function))?;
        if *stage != Stage::Setup {
            write!(f, ": {stage}")?;
        }
        if !explanation.rule().is_empty() {
            write!(f, " `{}`", printable(explanation.rule()))?;
        }
        error.iter().try_for_each(|error| write!(f, ": {error}"))
    }
}

impl fmt::Debug for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Refusal").field(&format_args!("{self}")).finish()
    }
}

impl std::error::Error for Refusal {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.error()?.source()
    }
}
