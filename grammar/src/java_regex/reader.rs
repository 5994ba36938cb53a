//! The characters of a pattern, with `\Q…\E` resolved and `(?x)` comments skipped.

use super::RegexError;

/// Keeps the translation well inside the nesting limit of `regex-syntax`, and the stack small.
const MAX_NESTING: usize = 40;

/// The inline flags in force.
#[derive(Clone, Copy, Default)]
pub(super) struct Flags {
    pub ignore_case: bool,
    pub unicode_case: bool,
    pub unicode_classes: bool,
    pub multiline: bool,
    pub dot_all: bool,
    pub unix_lines: bool,
    pub comments: bool,
}

pub(super) struct Reader {
    /// What is left, last character first, each with its position in the Java pattern.
    remaining: Vec<(usize, char)>,
    end: usize,
    nesting: usize,
    pub flags: Flags,
}

impl Reader {
    pub fn new(java: &str) -> Self {
        let mut remaining = resolve_quotes(java);
        remaining.reverse();
        Self { remaining, end: java.chars().count(), nesting: 0, flags: Flags::default() }
    }

    pub fn position(&self) -> usize {
        self.remaining.last().map_or(self.end, |&(position, _)| position)
    }

    pub fn error(&self, reason: &str) -> RegexError {
        RegexError::new(reason, self.position())
    }

    /// The character `distance` after the next one, even if `(?x)` would skip it.
    pub fn peek_raw(&self, distance: usize) -> Option<char> {
        self.remaining.iter().rev().nth(distance).map(|&(_, c)| c)
    }

    pub fn take_raw(&mut self) -> Option<char> {
        self.remaining.pop().map(|(_, c)| c)
    }

    pub fn eat_raw(&mut self, expected: char) -> bool {
        self.remaining.pop_if(|(_, c)| *c == expected).is_some()
    }

    pub fn peek(&mut self) -> Option<char> {
        while self.is_ignored(0) {
            if self.take_raw() == Some('#') {
                while self.peek_raw(0).is_some_and(|c| !self.ends_comment(c)) {
                    self.take_raw();
                }
            }
        }
        self.peek_raw(0)
    }

    pub fn take(&mut self) -> Option<char> {
        self.peek();
        self.take_raw()
    }

    pub fn eat(&mut self, expected: char) -> bool {
        self.peek();
        self.eat_raw(expected)
    }

    pub fn take_digit(&mut self, radix: u32) -> Option<u32> {
        let digit = self.peek()?.to_digit(radix)?;
        self.take_raw();
        Some(digit)
    }

    /// Reads any digits. The value saturates, which puts it above every limit that callers check.
    pub fn take_number(&mut self, radix: u32) -> Option<u32> {
        let mut number = self.take_digit(radix)?;
        while let Some(digit) = self.take_digit(radix) {
            number = number.saturating_mul(radix).saturating_add(digit);
        }
        Some(number)
    }

    /// Whether `(?x)` skips the character `distance` after the next one.
    pub fn is_ignored(&self, distance: usize) -> bool {
        self.flags.comments && matches!(self.peek_raw(distance), Some(' ' | '\t'..='\r' | '#'))
    }

    pub fn descend(&mut self) -> Result<(), RegexError> {
        if self.nesting == MAX_NESTING {
            return Err(self.error("groups and character classes are nested too deeply"));
        }
        self.nesting += 1;
        Ok(())
    }

    pub fn ascend(&mut self) {
        self.nesting = self.nesting.saturating_sub(1);
    }

    fn ends_comment(&self, c: char) -> bool {
        match c {
            // Java marks the end of the pattern with NUL, so any NUL ends a comment.
            '\n' | '\0' => true,
            '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => !self.flags.unix_lines,
            _ => false,
        }
    }
}

/// Rewrites quoted text as escapes before parsing, because Java honours `\Q` everywhere, even in
/// comments, and applies a quantifier after `\E` to the last character only.
fn resolve_quotes(java: &str) -> Vec<(usize, char)> {
    let mut resolved = Vec::new();
    let mut input = java.chars().enumerate().peekable();
    let mut quoting = false;
    while let Some((position, c)) = input.next() {
        let delimiter = if quoting { 'E' } else { 'Q' };
        if c == '\\' && input.next_if(|&(_, next)| next == delimiter).is_some() {
            quoting = !quoting;
            continue;
        }
        let prefix = match c {
            '0'..='9' if quoting => r"\x3",
            _ if quoting && c.is_ascii() && !c.is_ascii_alphabetic() => r"\",
            _ => "",
        };
        resolved.extend(prefix.chars().chain([c]).map(|c| (position, c)));
        if c == '\\' && !quoting {
            resolved.extend(input.next());
        }
    }
    resolved
}
