//! A string inside a file, and where each of its characters was written.

use crate::{Span, slice};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Quoting {
    /// With backslashes, as in TOML's and Rust's `"…"`.
    Escaped,
    Properties,
    /// Without escapes, so it cannot hold this quote.
    Raw(Option<char>),
}

/// A run of text that was written as it reads, or one escape.
struct Piece {
    start: usize,
    written: Span,
    is_verbatim: bool,
}

pub(crate) struct Embedded {
    pub text: String,
    /// Between its quotes.
    pub span: Span,
    quoting: Quoting,
    pieces: Vec<Piece>,
}

impl Embedded {
    /// A malformed escape reads as its letter, since the text may be unfinished.
    pub fn read(source: &str, span: Span, quoting: Quoting) -> Self {
        let mut read =
            Self { text: String::new(), span: span.clone(), quoting, pieces: Vec::new() };
        let mut rest = slice(source, span.clone());
        while !rest.is_empty() {
            let start = span.end - rest.len();
            let plain = rest.find('\\').filter(|_| !matches!(quoting, Quoting::Raw(_)));
            let (plain, escape) = rest.split_at(plain.unwrap_or(rest.len()));
            if plain.is_empty() {
                let (character, after) = unescape(slice(escape, 1..), quoting);
                rest = after;
                if let Some(character) = character {
                    read.push(
                        character.encode_utf8(&mut [0; 4]),
                        start..span.end - rest.len(),
                        false,
                    );
                }
            } else {
                read.push(plain, start..start + plain.len(), true);
                rest = escape;
            }
        }
        read
    }

    fn push(&mut self, text: &str, written: Span, is_verbatim: bool) {
        self.pieces.push(Piece { start: self.text.len(), written, is_verbatim });
        self.text.push_str(text);
    }

    /// Where a part of the text was written.
    pub fn written(&self, part: Span) -> Span {
        let piece_of = |at: usize| {
            let index = self.pieces.partition_point(|it| it.start <= at).checked_sub(1)?;
            self.pieces.get(index).filter(|_| at < self.text.len())
        };
        let inside = |piece: &Piece, at: usize| piece.written.start + at - piece.start;
        let start = piece_of(part.start).map_or(self.span.end, |it| match it.is_verbatim {
            true => inside(it, part.start),
            false => it.written.start,
        });
        if part.is_empty() {
            return start..start;
        }
        start..piece_of(part.end - 1).map_or(self.span.end, |it| match it.is_verbatim {
            true => inside(it, part.end),
            false => it.written.end,
        })
    }

    /// The place in the text of a place in the file.
    pub fn offset(&self, written: usize) -> usize {
        let index = self.pieces.partition_point(|it| it.written.end <= written);
        let mut offset =
            self.pieces.get(index).map_or(self.text.len(), |it| match it.is_verbatim {
                true => it.start + written.saturating_sub(it.written.start),
                false => it.start,
            });
        while !self.text.is_char_boundary(offset) {
            offset -= 1;
        }
        offset
    }

    pub fn is_verbatim(&self) -> bool {
        self.text.len() == self.span.len()
    }

    /// How to write more text into this string, if it can hold it.
    pub fn quoted(&self, text: &str) -> Option<String> {
        let special: &[char] = match self.quoting {
            _ if text.contains(char::is_control) => return None,
            Quoting::Raw(Some(quote)) if text.contains(quote) => return None,
            Quoting::Raw(_) => &[],
            Quoting::Escaped => &['\\', '"'],
            Quoting::Properties => &['\\'],
        };
        let escaped = |it: char| special.contains(&it).then_some('\\').into_iter().chain([it]);
        Some(text.chars().flat_map(escaped).collect())
    }
}

/// The character that follows a backslash, which a continued line lacks, and the text after it.
fn unescape(text: &str, quoting: Quoting) -> (Option<char>, &str) {
    let is_java = quoting == Quoting::Properties;
    let mut letters = text.chars();
    let (letter, rest) = (letters.next(), letters.as_str());
    let coded = |digits: Span, end: usize| {
        let code = u32::from_str_radix(rest.get(digits)?, 16).ok()?;
        Some((Some(char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER)), rest.get(end..)?))
    };
    let special = match letter {
        Some('\r' | '\n') if is_java => {
            let next_line = text.strip_prefix("\r\n").unwrap_or(rest);
            Some((None, next_line.trim_start_matches([' ', '\t', '\x0c'])))
        }
        Some('\r' | '\n' | ' ' | '\t') if !is_java => Some((None, rest.trim_ascii_start())),
        Some('n') => Some((Some('\n'), rest)),
        Some('r') => Some((Some('\r'), rest)),
        Some('t') => Some((Some('\t'), rest)),
        Some('u') if rest.starts_with('{') => {
            rest.bytes().take(8).position(|it| it == b'}').and_then(|end| coded(1..end, end + 1))
        }
        Some('u') => coded(0..4, 4),
        Some('U') if !is_java => coded(0..8, 8),
        Some('x') if !is_java => coded(0..2, 2),
        _ => None,
    };
    special.unwrap_or((letter, rest))
}
