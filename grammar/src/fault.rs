//! What is wrong with a rule's text, and where.

use std::ops::Range;

/// A range of bytes in a rule's text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The first byte.
    pub start: usize,
    /// One past the last byte.
    pub end: usize,
}

impl Span {
    /// The bytes from `start` up to `end`.
    pub fn new(start: usize, end: usize) -> Self {
        Self { start, end }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Span) -> Self {
        Self::new(self.start, last.end)
    }

    /// The same bytes as a range.
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }

    /// The part of `source` that this span covers.
    pub fn of(self, source: &str) -> &str {
        source.get(self.range()).unwrap_or_default()
    }
}

/// The class of a [`Fault`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// The text is not a rule.
    Syntax,
    /// The rule uses a name that does not exist, or uses one wrongly.
    Name,
    /// The rule is too long or too deep.
    Limit,
}

/// A mistake in a rule, in its author's words.
#[derive(Clone, Debug)]
pub struct Fault {
    /// The class of mistake.
    pub kind: FaultKind,
    /// What is wrong.
    pub message: String,
    /// How to mend it.
    pub advice: Option<String>,
    /// Where it is.
    pub span: Span,
}

impl Fault {
    /// A fault without advice.
    pub fn new(kind: FaultKind, span: Span, message: impl Into<String>) -> Box<Self> {
        let message = message.into();
        Box::new(Self { kind, message, advice: None, span })
    }

    pub(crate) fn syntax(span: Span, message: impl Into<String>) -> Box<Self> {
        Self::new(FaultKind::Syntax, span, message)
    }

    /// Adds advice.
    pub fn advise(mut self: Box<Self>, advice: impl Into<String>) -> Box<Self> {
        self.advice = Some(advice.into());
        self
    }

    /// Adds advice, if there is any.
    pub fn maybe_advise(mut self: Box<Self>, advice: Option<String>) -> Box<Self> {
        self.advice = advice;
        self
    }
}
