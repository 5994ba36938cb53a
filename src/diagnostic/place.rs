//! Texts, and places in them.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use line_index::{LineIndex, TextSize, WideEncoding};
use spelguard_grammar::Code;
use spelguard_grammar::names::printable;

use super::Diagnostic;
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

/// A part of a file. It prints as `file:line:column`.
#[derive(Clone)]
pub struct Place {
    pub(crate) text: Arc<Text>,
    pub(crate) span: Range<usize>,
}

impl Place {
    /// The name of the file or text.
    pub fn file(&self) -> &str {
        &self.text.name
    }

    /// The line and the column of its first character, counted from 1.
    pub fn start(&self) -> (usize, usize) {
        self.text.line_and_column(self.span.start).unwrap_or((1, 1))
    }

    /// The line and the column just after its last character.
    pub fn end(&self) -> (usize, usize) {
        self.text.line_and_column(self.span.end).unwrap_or_else(|| self.start())
    }

    /// The file's text at this place.
    pub(crate) fn written(&self) -> &str {
        self.text.content.get(self.span.clone()).unwrap_or_default()
    }

    pub(crate) fn finding(&self, code: Code, message: impl AsRef<str>) -> Diagnostic {
        Diagnostic::new(code, message).at(self.clone())
    }

    /// For input that is wrong in a way that has no code of its own.
    pub(crate) fn error(&self, message: impl AsRef<str>) -> Diagnostic {
        self.finding(Code::InvalidInput, message)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (line, column) = self.start();
        write!(f, "{}:{line}:{column}", printable(self.file()))
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A string from a file, with the place where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Placed {
    pub value: String,
    pub place: Place,
}

impl Placed {
    /// A string that stands in no file.
    pub fn alone(name: &str, value: &str) -> Self {
        let place = Place { text: Text::new(name, value), span: 0..value.len() };
        Self { value: value.into(), place }
    }

    /// Where a part of the value stands. If escapes hide that, it is the whole string's place.
    pub fn part(&self, part: Range<usize>) -> Place {
        let (written, Place { text, span }) = (self.place.written(), &self.place);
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

    /// Gives a diagnostic about this string its place in the file.
    pub fn locate(&self, diagnostic: Diagnostic) -> Diagnostic {
        let place = self.part(diagnostic.error().span().unwrap_or(0..self.value.len()));
        diagnostic.at(place)
    }

    pub fn failed(&self, error: &Error) -> Diagnostic {
        self.locate(error.clone().into())
    }
}
