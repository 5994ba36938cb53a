//! The one error type.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use spelguard_grammar::names::printable;
use spelguard_grammar::{Code, Fault, FaultKind, Span};

/// Any error of the application's own.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not a rule.
    Syntax,
    /// The rule names something that does not exist, or uses it wrongly.
    Compile,
    /// The rule failed on this data, or application code that it called failed.
    Eval,
    /// One of the [`Limits`](crate::Limits) was passed.
    Limit,
    /// A setting, a file or other input is wrong.
    Input,
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Syntax => "syntax",
            Self::Compile => "compile",
            Self::Eval => "eval",
            Self::Limit => "limit",
            Self::Input => "input",
        })
    }
}

/// Why a rule could not be compiled or evaluated. An error is never an answer: refuse on it.
///
/// It prints as one line that names types and places, and never the values that a rule saw. If
/// application code failed, its error is the [`source`](std::error::Error::source).
///
/// ```
/// let error = spelguard::Engine::new().compile("hasRoll('USER')").unwrap_err();
/// assert_eq!(error.to_string(), "unknown function `hasRoll`; did you mean `hasRole`?");
/// assert_eq!(error.span(), Some(0..15));
/// ```
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    code: Code,
    message: String,
    advice: Option<String>,
    span: Option<Span>,
    /// The innermost definition that it stands in, and its place there.
    origin: Option<(Box<str>, Span)>,
    element: Option<usize>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// The class of error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The kind of mistake.
    pub fn code(&self) -> Code {
        self.0.code
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// How to mend it.
    pub fn advice(&self) -> Option<&str> {
        self.0.advice.as_deref()
    }

    /// The bytes of the rule's text that are at fault.
    pub fn span(&self) -> Option<Range<usize>> {
        self.0.span.map(Span::range)
    }

    /// The position, from 0, of the element on which a filter failed.
    pub fn element(&self) -> Option<usize> {
        self.0.element
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl AsRef<str>) -> Self {
        let message = printable(message.as_ref()).into_owned();
        let code = match kind {
            ErrorKind::Syntax => Code::Syntax,
            ErrorKind::Compile => Code::InvalidRule,
            ErrorKind::Eval => Code::EvaluationFailed,
            ErrorKind::Limit => Code::Limit,
            ErrorKind::Input => Code::InvalidInput,
        };
        let (advice, span, origin, element, source) = Default::default();
        Self(Box::new(Details { kind, code, message, advice, span, origin, element, source }))
    }

    pub(crate) fn eval(message: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::Eval, message)
    }

    /// An evaluation error that the types of the values cause, whatever they hold. The checker
    /// tries operators on samples, and reports these.
    pub(crate) fn mismatch(message: impl AsRef<str>) -> Self {
        Self::eval(message).coded(Code::TypeMismatch)
    }

    /// An error that the checker foresees is one of the rule, and no longer of some data.
    pub(crate) fn foreseen(mut self) -> Self {
        if self.0.kind == ErrorKind::Eval {
            self.0.kind = ErrorKind::Compile;
        }
        self
    }

    pub(crate) fn is_mismatch(&self) -> bool {
        matches!(self.0.code, Code::TypeMismatch | Code::UnknownProperty | Code::NeverEqual)
    }

    pub(crate) fn compile(message: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::Compile, message)
    }

    /// A mistake in a rule, found before it runs.
    pub(crate) fn mistake(code: Code, message: impl AsRef<str>) -> Self {
        Self::compile(message).coded(code)
    }

    pub(crate) fn limit(message: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    pub(crate) fn input(message: impl AsRef<str>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    /// The failure of application code called `name`.
    pub(crate) fn host(name: &str, source: BoxError) -> Self {
        Self::eval(format!("`{name}` failed")).coded(Code::ApplicationFailed).caused_by(source)
    }

    #[expect(clippy::boxed_local, reason = "faults come boxed, and this is passed to `map_err`")]
    pub(crate) fn from_fault(fault: Box<Fault>) -> Self {
        let kind = match fault.kind {
            FaultKind::Syntax => ErrorKind::Syntax,
            FaultKind::Name => ErrorKind::Compile,
            FaultKind::Limit => ErrorKind::Limit,
        };
        Self::new(kind, fault.message).maybe_advise(fault.advice).at(fault.span)
    }

    /// Gives it a more exact code than that of its kind.
    pub(crate) fn coded(mut self, code: Code) -> Self {
        self.0.code = code;
        self
    }

    pub(crate) fn advise(mut self, advice: impl AsRef<str>) -> Self {
        self.0.advice = Some(printable(advice.as_ref()).into_owned());
        self
    }

    pub(crate) fn maybe_advise(self, advice: Option<String>) -> Self {
        match advice {
            Some(advice) => self.advise(advice),
            None => self,
        }
    }

    pub(crate) fn caused_by(mut self, source: impl Into<BoxError>) -> Self {
        self.0.source = Some(source.into().into());
        self
    }

    /// Places the error, unless a part further in has done so.
    #[cold]
    pub(crate) fn at(mut self, span: Span) -> Self {
        self.0.span.get_or_insert(span);
        self
    }

    /// Says what was being done, ahead of the message.
    pub(crate) fn during(mut self, activity: impl fmt::Display) -> Self {
        self.0.message = format!("{}: {}", printable(&activity.to_string()), self.0.message);
        self
    }

    /// Moves an error from the text of a definition to the place that uses it.
    #[cold]
    pub(crate) fn within(mut self, definition: &str, usage: Span) -> Self {
        let own = self.0.span.replace(usage).map(|span| (definition.into(), span));
        self.0.origin = self.0.origin.take().or(own);
        self.during(format_args!("in `{definition}`"))
    }

    pub(crate) fn origin(&self) -> Option<(&str, Span)> {
        self.0.origin.as_ref().map(|(name, span)| (&**name, *span))
    }

    #[cold]
    pub(crate) fn on_element(mut self, position: usize) -> Self {
        self.0.element = Some(position);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(position) = self.0.element {
            write!(f, "element {position}: ")?;
        }
        f.write_str(&self.0.message)?;
        self.advice().map_or(Ok(()), |advice| write!(f, "; {advice}"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} error: {self}", self.0.kind)?;
        if let Some(span) = self.span() {
            write!(f, " (at {span:?})")?;
        }
        self.0
            .source
            .iter()
            .try_for_each(|source| write!(f, " ({})", printable(&source.to_string())))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}
