//! What is wrong with a rule or a file, and where.

#![cfg_attr(not(feature = "policy"), allow(dead_code, reason = "only files have places"))]

mod place;

use std::collections::BTreeSet;
use std::fmt;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Mutex, PoisonError};

use spelguard_grammar::Code;
use spelguard_grammar::names::printable;

pub use self::place::Place;
pub(crate) use self::place::Placed;
#[cfg(feature = "policy")]
pub(crate) use self::place::Text;
use crate::error::Error;

/// Whether a [`Diagnostic`] stops the start. It prints as `error` or `warning`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// It can grant, or it is certainly wrong.
    Error,
    /// It cannot grant, and may be meant.
    Warning,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Error { "error" } else { "warning" })
    }
}

/// A mistake in a rule or a file. Match on its [`code`](Self::code), since its words may change.
///
/// It prints as one line, which starts with `file:line:column:` if it is about a file.
#[derive(Clone)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone)]
struct Details {
    error: Error,
    severity: Severity,
    /// Empty for a rule in code.
    file: String,
    place: Option<Place>,
    labels: Vec<(Place, String)>,
    fix: Option<(Place, String)>,
    explanation: Option<String>,
    is_waivable: bool,
    /// Whether the file's text must not be shown.
    is_secret: bool,
}

impl Diagnostic {
    /// The kind of mistake.
    pub fn code(&self) -> Code {
        self.0.error.code()
    }

    /// Whether it stops the start.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// Whether the application starts in spite of it.
    pub fn is_warning(&self) -> bool {
        self.severity() == Severity::Warning
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        self.0.error.message()
    }

    /// How to mend it.
    pub fn advice(&self) -> Option<&str> {
        self.0.error.advice()
    }

    /// The mistake as an error, whose [`span`](Error::span) is within the rule's own text.
    pub fn error(&self) -> &Error {
        &self.0.error
    }

    /// The name of the file or text. It is empty for a rule in code.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The part of the file that is at fault, unless that is the whole file.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// Where its [`place`](Self::place) starts.
    pub fn line_and_column(&self) -> Option<(usize, usize)> {
        self.place().map(Place::start)
    }

    /// Other places that have a part in it, each with a few words.
    pub fn labels(&self) -> impl Iterator<Item = (&Place, &str)> {
        self.0.labels.iter().map(|(place, words)| (place, words.as_str()))
    }

    /// A place, and the text that probably belongs there.
    pub fn fix(&self) -> Option<(&Place, &str)> {
        self.0.fix.as_ref().map(|(place, text)| (place, text.as_str()))
    }

    /// For a test that failed, why the decision fell as it did, over several lines.
    pub fn explanation(&self) -> Option<&str> {
        self.0.explanation.as_deref()
    }

    pub(crate) fn new(code: Code, message: impl AsRef<str>) -> Self {
        Error::input(message).coded(code).into()
    }

    fn with(mut self, change: impl FnOnce(&mut Details)) -> Self {
        change(&mut self.0);
        self
    }

    pub(crate) fn map(self, change: impl FnOnce(Error) -> Error) -> Self {
        self.with(|it| it.error = change(it.error.clone()))
    }

    pub(crate) fn in_file(self, file: &str) -> Self {
        self.with(|it| it.file = file.into())
    }

    pub(crate) fn at(self, place: Place) -> Self {
        self.in_file(place.file()).with(|it| it.place = Some(place))
    }

    pub(crate) fn advise(self, advice: impl AsRef<str>) -> Self {
        self.map(|error| error.advise(advice))
    }

    pub(crate) fn during(self, activity: impl fmt::Display) -> Self {
        self.map(|error| error.during(activity))
    }

    pub(crate) fn label(self, place: &Place, words: &str) -> Self {
        self.with(|it| it.labels.push((place.clone(), words.into())))
    }

    /// Offers `meant` in the place of a string, unless either would need escapes.
    pub(crate) fn offer(self, wrong: &Placed, meant: &str) -> Self {
        let place = wrong.part(0..wrong.value.len());
        let is_plain = place.written() == wrong.value && !meant.contains(['"', '\'', '\\']);
        self.with(|it| it.fix = is_plain.then(|| (place, meant.into())))
    }

    pub(crate) fn explained(self, explanation: String) -> Self {
        self.with(|it| it.explanation = Some(explanation))
    }

    pub(crate) fn warning_if(self, is_warning: bool) -> Self {
        self.with(|it| it.severity = if is_warning { Severity::Warning } else { it.severity })
    }

    pub(crate) fn into_warning(self) -> Self {
        self.warning_if(true)
    }

    pub(crate) fn stopping(self) -> Self {
        self.with(|it| it.severity = Severity::Error)
    }

    /// Notes that a waiver beside it would excuse it.
    pub(crate) fn waivable(self) -> Self {
        self.with(|it| it.is_waivable = true)
    }

    pub(crate) fn is_waivable(&self) -> bool {
        self.0.is_waivable
    }

    pub(crate) fn is_secret(&self) -> bool {
        self.0.is_secret
    }

    pub(crate) fn into_error(self) -> Error {
        self.0.error
    }

    /// Reloads, and rules that are compiled again and again, would otherwise flood the log.
    pub(crate) fn log_once(&self) {
        const MOST_REMEMBERED: usize = 10_000;
        static LOGGED: Mutex<BTreeSet<u64>> = Mutex::new(BTreeSet::new());
        let line = format!("{self} [{}]", self.code());
        let mut logged = LOGGED.lock().unwrap_or_else(PoisonError::into_inner);
        if logged.len() >= MOST_REMEMBERED {
            logged.clear();
        }
        let is_new = logged.insert(BuildHasherDefault::<DefaultHasher>::new().hash_one(&line));
        drop(logged);
        if is_new {
            crate::trace::warning(format_args!("{line}"));
        }
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        let (file, place, labels, fix, explanation, is_waivable, is_secret) = Default::default();
        let severity = Severity::Error;
        Self(Box::new(Details {
            error,
            severity,
            file,
            place,
            labels,
            fix,
            explanation,
            is_waivable,
            is_secret,
        }))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place() {
            Some(place) => write!(f, "{place}: ")?,
            None if self.file().is_empty() => {}
            None => write!(f, "{}: ", printable(self.file()))?,
        }
        fmt::Display::fmt(self.error(), f)
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]: {self}", self.severity(), self.code())
    }
}

/// Why a file was not loaded. It prints one line for each error.
#[derive(Clone)]
pub struct LoadError(pub(crate) Vec<Diagnostic>);

impl LoadError {
    /// The errors. There is at least one.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }

    #[cfg(feature = "basic")]
    pub(crate) fn without_excerpts(mut self) -> Self {
        self.0.iter_mut().for_each(|fault| fault.0.is_secret = true);
        self
    }

    pub(crate) fn unless_none(faults: Vec<Diagnostic>) -> Result<(), Self> {
        if faults.is_empty() { Ok(()) } else { Err(Self(faults)) }
    }
}

impl From<Diagnostic> for LoadError {
    fn from(only: Diagnostic) -> Self {
        Self(vec![only])
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// More would flood a log.
        const MOST: usize = 50;
        let lines: Vec<_> = self.0.iter().take(MOST).map(Diagnostic::to_string).collect();
        f.write_str(&lines.join("\n"))?;
        match self.0.len().saturating_sub(MOST) {
            0 => Ok(()),
            more => write!(f, "\nand {more} more"),
        }
    }
}

/// `main` prints its error so, and whoever reads that needs the code to look it up or waive it.
impl fmt::Debug for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let codes = indexmap::IndexSet::<_>::from_iter(self.0.iter().map(|it| it.code().name()));
        write!(f, "{self} [{}]", Vec::from_iter(codes).join(", "))
    }
}

impl std::error::Error for LoadError {}
