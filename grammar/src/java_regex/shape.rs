//! Finds the places where Java and `regex` could disagree about anchors and repetitions.
//!
//! Java's `$` also matches before a final line terminator, its `(?m)` anchors know three more line
//! terminators, and its `(?m)^` never matches at the end of the input. Without look-around those
//! cannot be written, so an anchor is accepted only where its neighbours rule those cases out.

use regex_syntax::hir::{Class, HirKind};

use super::class::CharSet;
use super::{RegexError, Usage, parse_translation};

const TERMINATORS: [char; 5] = ['\n', '\r', '\u{85}', '\u{2028}', '\u{2029}'];

/// A subset of [`TERMINATORS`], one bit each.
#[derive(Clone, Copy, Default)]
pub(super) struct Terminators(u8);

impl Terminators {
    pub const NONE: Self = Self(0);
    pub const LINE_FEED: Self = Self(0b00001);
    pub const NON_ASCII: Self = Self(0b11100);
    pub const ALL: Self = Self(0b11111);

    fn matching(predicate: impl Fn(char) -> bool) -> Self {
        Self(TERMINATORS.iter().rev().fold(0, |bits, &c| (bits << 1) | u8::from(predicate(c))))
    }

    fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The start or the end of a piece of a pattern.
#[derive(Clone, Copy, Default)]
struct Edge {
    /// The terminators that the piece can match at this edge.
    matched: Terminators,
    /// The terminators that must not lie beyond this edge, for the sake of an anchor on it.
    forbidden: Terminators,
    /// The position of such an anchor.
    anchor: Option<usize>,
}

impl Edge {
    const UNKNOWN_TEXT: Self =
        Self { matched: Terminators::ALL, forbidden: Terminators::NONE, anchor: None };

    fn anchored(forbidden: Terminators, position: usize) -> Self {
        Self {
            matched: Terminators::NONE,
            forbidden,
            anchor: (forbidden.0 != 0).then_some(position),
        }
    }

    fn union(self, other: Self) -> Self {
        Self {
            matched: self.matched.union(other.matched),
            forbidden: self.forbidden.union(other.forbidden),
            anchor: self.anchor.or(other.anchor),
        }
    }

    fn check_meets(self, other: Self) -> Result<(), RegexError> {
        for (edge, neighbour) in [(self, other), (other, self)] {
            if let Some(position) = edge.anchor
                && edge.forbidden.0 & neighbour.matched.0 != 0
            {
                let reason = "this anchor is not supported where a line terminator can be next to \
                              it; use `\\A`, `\\z` or `(?dm)`";
                return Err(RegexError::new(reason, position));
            }
        }
        Ok(())
    }
}

/// What the checks need to know about a piece of a pattern. The default is the empty pattern.
#[derive(Clone, Copy, Default)]
pub(super) struct Shape {
    start: Edge,
    end: Edge,
    needs_text: bool,
    has_assertion: bool,
    has_choice: bool,
    has_line_break: bool,
    /// The position of a `(?m)^` after which the piece can end without matching more text.
    trailing_line_start: Option<usize>,
}

impl Shape {
    pub fn literal(c: char) -> Self {
        Self::text(Terminators::matching(|terminator| terminator == c))
    }

    pub fn set(set: &CharSet, position: usize) -> Result<Self, RegexError> {
        let parsed = parse_translation(set.as_str(), position)?;
        Ok(Self::text(Terminators::matching(|c| match parsed.kind() {
            HirKind::Class(Class::Unicode(class)) => {
                class.iter().any(|range| (range.start()..=range.end()).contains(&c))
            }
            HirKind::Literal(literal) => *literal.0 == *c.encode_utf8(&mut [0; 4]).as_bytes(),
            _ => true,
        })))
    }

    /// `\R`, which may give back the `\n` of `\r\n` unless it is atomic.
    pub fn line_break(atomic: bool) -> Self {
        Self { has_line_break: !atomic, ..Self::text(Terminators::ALL) }
    }

    pub fn assertion() -> Self {
        Self { has_assertion: true, ..Self::default() }
    }

    /// A `(?m)^` whose translation is wrong after the `unseen` terminators.
    pub fn line_start(unseen: Terminators, position: usize) -> Self {
        let start = Edge::anchored(unseen, position);
        Self { start, trailing_line_start: Some(position), ..Self::assertion() }
    }

    /// A `$` or `\Z` whose translation is wrong before the `unseen` terminators.
    pub fn line_end(unseen: Terminators, position: usize) -> Self {
        Self { end: Edge::anchored(unseen, position), ..Self::assertion() }
    }

    fn text(matched: Terminators) -> Self {
        let edge = Edge { matched, ..Edge::default() };
        Self { start: edge, end: edge, needs_text: true, ..Self::default() }
    }

    pub fn has_choice(self) -> bool {
        self.has_choice
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            start: self.start.union(other.start),
            end: self.end.union(other.end),
            needs_text: self.needs_text && other.needs_text,
            has_assertion: self.has_assertion || other.has_assertion,
            has_choice: true,
            has_line_break: self.has_line_break || other.has_line_break,
            trailing_line_start: self.trailing_line_start.or(other.trailing_line_start),
        }
    }

    pub fn then(self, next: Self) -> Result<Self, RegexError> {
        self.end.check_meets(next.start)?;
        let either = self.or(next);
        let ending = if next.needs_text { next } else { either };
        Ok(Self {
            start: if self.needs_text { self.start } else { either.start },
            end: ending.end,
            trailing_line_start: ending.trailing_line_start,
            needs_text: self.needs_text || next.needs_text,
            has_choice: self.has_choice || next.has_choice,
            ..either
        })
    }

    /// The piece under a quantifier that stands at `position`.
    pub fn repeated(
        self,
        min: u32,
        max: Option<u32>,
        usage: Usage,
        position: usize,
    ) -> Result<Self, RegexError> {
        if max.is_none_or(|max| max > 1) {
            self.end.check_meets(self.start)?;
            // Java leaves a loop at its first empty round, even short of the minimum; `regex` goes on.
            if !self.needs_text && (usage == Usage::Search || (min > 1 && self.has_assertion)) {
                let reason =
                    "repeating something that can match the empty string is not supported here";
                return Err(RegexError::new(reason, position));
            }
        }
        // Java takes such a group for deterministic and never backtracks into it.
        if self.has_line_break && !self.has_choice && (min, max) != (0, Some(1)) {
            let reason = r"`\R` is not supported in this repeated group; spell out the line breaks";
            return Err(RegexError::new(reason, position));
        }
        Ok(Self {
            needs_text: self.needs_text && min > 0,
            has_choice: self.has_choice || max != Some(min),
            ..self
        })
    }

    /// The checks that apply once the piece is known to be the whole pattern.
    pub fn check_complete(self, usage: Usage) -> Result<(), RegexError> {
        if let Some(position) = self.trailing_line_start {
            let reason = "with `(?m)`, `^` is supported only before something that cannot be empty";
            return Err(RegexError::new(reason, position));
        }
        if usage == Usage::Search {
            self.start.check_meets(Edge::UNKNOWN_TEXT)?;
            self.end.check_meets(Edge::UNKNOWN_TEXT)?;
        }
        Ok(())
    }
}
