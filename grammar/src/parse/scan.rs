//! Follows brackets and quotes without the grammar: to bound the parser's recursion before it
//! starts, and to say what was left open when it fails.

use super::{Parsed, SyntaxLimits};
use crate::Span;

/// An opening bracket, an opening quote, or a `?` that awaits its `:`.
#[derive(Clone, Copy)]
pub(super) struct Opener {
    pub byte: u8,
    pub at: usize,
}

impl Opener {
    pub fn span(self) -> Span {
        Span::new(self.at, self.at + 1)
    }

    pub fn is_quote(self) -> bool {
        matches!(self.byte, b'\'' | b'"')
    }
}

pub(super) fn check_nesting(source: &str, limits: SyntaxLimits) -> Parsed<()> {
    // Every level takes a byte.
    if source.len() > limits.nesting
        && let Err(excess) = left_open(source, limits.nesting)
    {
        return Err(limits.too_deep(excess.span()));
    }
    Ok(())
}

/// What is still open at the end of `text`, outermost first, or the first opener beyond `most`.
pub(super) fn left_open(text: &str, most: usize) -> Result<Vec<Opener>, Opener> {
    let mut open: Vec<Opener> = Vec::new();
    let mut bytes = text.bytes().enumerate().peekable();
    while let Some((at, byte)) = bytes.next() {
        let opener = Opener { byte, at };
        match byte {
            b'\'' | b'"' => {
                let is_closed = bytes.any(|(_, next)| next == byte);
                open.extend((!is_closed).then_some(opener));
            }
            b'?' if bytes.next_if(|(_, next)| matches!(next, b':' | b'.')).is_some() => {}
            b'?' if bytes.peek().is_some_and(|(_, next)| *next == b'[') => {}
            b'(' | b'[' | b'{' | b'?' if open.len() >= most => return Err(opener),
            b'(' | b'[' | b'{' | b'?' => open.push(opener),
            b':' => drop(open.pop_if(|last| last.byte == b'?')),
            b')' | b']' | b'}' => drop(open.pop()),
            _ => {}
        }
    }
    Ok(open)
}
