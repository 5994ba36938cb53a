//! Why a call was not made, or its result not given.

use std::fmt;
use std::iter::successors;
use std::sync::Arc;

use spelguard_grammar::Code;
use spelguard_grammar::names::printable;

use super::Stage;
use crate::diagnostic::LoadError;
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
/// It prints only its kind, such as `Forbidden`, since an error's text often reaches the client.
/// [`detail`](Self::detail) has the function and the rule. If application code failed, its error is
/// the [`source`](std::error::Error::source). A check that fails is logged, with all of that.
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

    /// A denial that no further log-in would lift.
    #[cfg(feature = "tower")]
    pub(crate) fn outright(function: &str, stage: Stage, reason: &str) -> Self {
        let mut refusal = Self::new(function, stage, None, Explanation::of_text(reason, Ok(false)));
        refusal.0.kind = RefusalKind::Denied;
        refusal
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

    /// One line for a log, with the function, the rule and any error, but without values. Do not
    /// send it to a client.
    pub fn detail(&self) -> String {
        let Details { kind, stage, function, error, explanation, .. } = &*self.0;
        let verdict = match kind {
            RefusalKind::Unauthenticated => "needs a log-in",
            RefusalKind::Denied => "is denied",
            RefusalKind::Failed | RefusalKind::Malformed => "could not be checked",
        };
        let mut line = format!("`{}` {verdict}", printable(function));
        line.extend((*stage != Stage::Setup).then(|| format!(": {stage}")));
        let rule = Some(explanation.rule()).filter(|it| !it.is_empty());
        line.extend(rule.map(|it| format!(" `{}`", printable(it))));
        line.extend(error.iter().map(|it| format!(": {it}")));
        line
    }

    /// Its error, and then the causes of that.
    fn errors(&self) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
        /// An error's sources could form a ring.
        const MOST: usize = 16;
        let own = self.error().map(|it| it as &dyn std::error::Error);
        successors(own, |it| (*it).source()).take(MOST)
    }

    /// The [`detail`](Self::detail), and each cause after it.
    pub(crate) fn detail_with_causes(&self) -> String {
        let causes = self.errors().skip(1).map(|cause| match cause.downcast_ref::<Self>() {
            Some(inner) => inner.detail(),
            None => cause.to_string(),
        });
        Vec::from_iter([self.detail()].into_iter().chain(causes)).join(": ")
    }

    /// The client is told nothing of a failure, and its handler may drop it, so the operator must be.
    pub(crate) fn log_failure(&self) {
        if self.kind() == RefusalKind::Failed {
            trace::error(format_args!("{}", self.detail_with_causes()));
        }
    }

    /// For one that no audit hook hears of.
    pub(crate) fn logged(self) -> Self {
        self.log_failure();
        self
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.kind() {
            RefusalKind::Malformed => "Bad Request",
            RefusalKind::Unauthenticated => "Unauthorized",
            RefusalKind::Denied => "Forbidden",
            RefusalKind::Failed => "Internal Server Error",
        })
    }
}

debug_only!(Refusal, |it| kind: it.kind(), stage: it.stage());

impl std::error::Error for Refusal {
    /// Our own errors may quote a rule, and application code may pass one on.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.errors().filter(|it| it.is::<Error>() || it.is::<LoadError>()).last()?.source()
    }
}
