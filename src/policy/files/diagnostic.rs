//! What is wrong with a file, and where.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use line_index::{LineIndex, TextSize, WideEncoding};
use spelguard_grammar::names::printable;

use crate::error::Error;

pub(crate) struct Text {
    pub name: String,
    pub content: String,
    /// Built on first use, since most texts are never asked for a line.
    lines: OnceLock<LineIndex>,
}

impl Text {
    pub fn new(name: impl Into<String>, content: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), content: content.into(), lines: OnceLock::new() })
    }

    fn line_and_column(&self, offset: usize) -> Option<(usize, usize)> {
        // In a `.properties` file, a CR alone ends a line too. The offsets stay as they are.
        let with_line_feeds = || self.content.replace("\r\n", " \n").replace('\r', "\n");
        let lines = self.lines.get_or_init(|| LineIndex::new(&with_line_feeds()));
        let in_bytes = lines.try_line_col(TextSize::try_from(offset).ok()?)?;
        let in_characters = lines.to_wide(WideEncoding::Utf32, in_bytes)?;
        Some((in_characters.line as usize + 1, in_characters.col as usize + 1))
    }
}

#[derive(Clone)]
pub(crate) struct Place {
    pub text: Arc<Text>,
    pub span: Range<usize>,
}

/// A string from a file, with the place where it was written.
#[derive(Clone)]
pub(crate) struct Placed {
    pub value: String,
    pub place: Place,
}

impl Place {
    pub fn line_and_column(&self) -> (usize, usize) {
        self.text.line_and_column(self.span.start).unwrap_or((1, 1))
    }

    pub fn error(&self, message: impl AsRef<str>) -> Diagnostic {
        let mut diagnostic = Diagnostic::in_file(&self.text.name, message);
        diagnostic.0.place = Some(self.clone());
        diagnostic
    }

    pub fn warning(&self, message: impl AsRef<str>) -> Diagnostic {
        self.error(message).into_warning()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.line_and_column();
        write!(f, "{}:{line}:{column}", printable(&self.text.name))
    }
}

impl Placed {
    /// A string that stands in no file.
    pub fn alone(name: &str, value: &str) -> Self {
        let place = Place { text: Text::new(name, value), span: 0..value.len() };
        Self { value: value.into(), place }
    }

    /// Where a part of the value stands. If escapes hide that, it is the whole string's place.
    pub fn part(&self, part: Range<usize>) -> Place {
        let Place { text, span } = &self.place;
        let written = text.content.get(span.clone()).unwrap_or_default();
        let piece = self.value.get(part.clone()).unwrap_or_default();
        let start = written.find(&self.value).map(|start| start + part.start).or_else(|| {
            let earlier = self.value.get(..part.start)?.matches(piece).count();
            written
                .match_indices(piece)
                .nth(earlier)
                .filter(|_| !piece.is_empty())
                .map(|(at, _)| at)
        });
        let exact = start.map(|start| span.start + start..span.start + start + piece.len());
        Place { text: Arc::clone(text), span: exact.unwrap_or(span.clone()) }
    }

    /// An error about this string.
    pub fn failed(&self, error: &Error) -> Diagnostic {
        let diagnostic =
            self.part(error.span().unwrap_or(0..self.value.len())).error(error.message());
        error.advice().into_iter().fold(diagnostic, Diagnostic::advise)
    }
}

/// An error or a warning about a file. It prints as one line that starts `file:line:column:`.
#[derive(Clone)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone)]
struct Details {
    file: String,
    place: Option<Place>,
    message: String,
    advice: Option<String>,
    explanation: Option<String>,
    is_warning: bool,
    is_unreadable: bool,
    /// Whether the file's text must not be shown.
    is_secret: bool,
}

impl Diagnostic {
    pub(crate) fn in_file(file: &str, message: impl AsRef<str>) -> Self {
        let (file, message) = (file.to_owned(), printable(message.as_ref()).into_owned());
        Self(Box::new(Details {
            file,
            place: None,
            message,
            advice: None,
            explanation: None,
            is_warning: false,
            is_unreadable: false,
            is_secret: false,
        }))
    }

    pub(crate) fn advise(mut self, advice: impl AsRef<str>) -> Self {
        self.0.advice = Some(printable(advice.as_ref()).into_owned());
        self
    }

    pub(crate) fn explained(mut self, explanation: Option<String>) -> Self {
        self.0.explanation = explanation;
        self
    }

    pub(crate) fn into_warning(mut self) -> Self {
        self.0.is_warning = true;
        self
    }

    /// Whether its place includes that of another in the same file.
    pub(crate) fn covers(&self, other: &Self) -> bool {
        let places = self.0.place.as_ref().zip(other.0.place.as_ref());
        places.is_some_and(|(own, other)| {
            Arc::ptr_eq(&own.text, &other.text)
                && own.span.start <= other.span.start
                && other.span.end <= own.span.end
        })
    }

    pub(crate) fn unreadable(mut self) -> Self {
        self.0.is_unreadable = true;
        self
    }

    /// The name of the file or text.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line and the column, counted from 1, unless it concerns the whole file.
    pub fn line_and_column(&self) -> Option<(usize, usize)> {
        self.0.place.as_ref().map(Place::line_and_column)
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// How to mend it.
    pub fn advice(&self) -> Option<&str> {
        self.0.advice.as_deref()
    }

    /// For a test that failed, why the decision fell as it did, over several lines.
    pub fn explanation(&self) -> Option<&str> {
        self.0.explanation.as_deref()
    }

    /// Whether the policy works in spite of it.
    pub fn is_warning(&self) -> bool {
        self.0.is_warning
    }

    pub(crate) fn excerpt(&self) -> Option<(&str, Range<usize>)> {
        let place = self.0.place.as_ref().filter(|_| !self.0.is_secret);
        place.map(|place| (place.text.content.as_str(), place.span.clone()))
    }

    pub(crate) fn is_unreadable(&self) -> bool {
        self.0.is_unreadable
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.place {
            Some(place) => write!(f, "{place}: {}", self.message()),
            None => write!(f, "{}: {}", printable(self.file()), self.message()),
        }?;
        self.advice().iter().try_for_each(|advice| write!(f, "; {advice}"))
    }
}

impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// Why a policy or a users file was not loaded. It prints one line for each fault.
#[derive(Clone)]
pub struct LoadError(pub(crate) Vec<Diagnostic>);

impl LoadError {
    /// The faults. There is at least one.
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

impl fmt::Debug for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for LoadError {}
