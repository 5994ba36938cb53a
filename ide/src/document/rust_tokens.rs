//! Rust source as tokens, with each bracket matched to its partner.

use rustc_lexer::{LiteralKind, TokenKind};

use crate::embedded::{Embedded, Quoting};
use crate::slice;

#[derive(Clone, Copy)]
pub(super) struct Token<'t> {
    pub text: &'t str,
    pub start: usize,
    kind: TokenKind,
    /// How many tokens follow up to its closing bracket, with that one.
    pub reach: usize,
}

impl<'t> Token<'t> {
    pub fn name(&self) -> Option<&'t str> {
        matches!(self.kind, TokenKind::Ident | TokenKind::RawIdent)
            .then(|| self.text.trim_start_matches("r#"))
    }

    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn string(&self, source: &str) -> Option<Embedded> {
        let TokenKind::Literal { kind, suffix_start } = self.kind else { return None };
        let (before, after, quoting) = match kind {
            LiteralKind::Str { terminated } => (1, terminated.then_some(1), Quoting::Escaped),
            LiteralKind::RawStr { n_hashes, started: true, terminated } => (
                n_hashes + 2,
                terminated.then_some(n_hashes + 1),
                Quoting::Raw((n_hashes == 0).then_some('"')),
            ),
            _ => return None,
        };
        // A string that is still open would take the rest of the file.
        let end = after.map_or(self.text.find(['\r', '\n']).unwrap_or(self.text.len()), |it| {
            suffix_start - it
        });
        Some(Embedded::read(source, self.start + before..self.start + end, quoting))
    }
}

pub(super) fn tokens(source: &str) -> Vec<Token<'_>> {
    let (mut all, mut open, mut start) = (Vec::<Token<'_>>::new(), Vec::new(), 0);
    for rustc_lexer::Token { kind, len } in rustc_lexer::tokenize(source) {
        let (text, index) = (slice(source, start..start + len), all.len());
        match text {
            "(" | "[" | "{" => open.push(index),
            ")" | "]" | "}" => {
                if let Some((at, opener)) = open.pop().and_then(|at| Some((at, all.get_mut(at)?))) {
                    opener.reach = index - at;
                }
            }
            _ => {}
        }
        if !matches!(
            kind,
            TokenKind::Whitespace | TokenKind::LineComment | TokenKind::BlockComment { .. }
        ) {
            all.push(Token { text, start, kind, reach: 0 });
        }
        start += len;
    }
    let count = all.len();
    for at in open {
        all.get_mut(at).into_iter().for_each(|it| it.reach = count - at);
    }
    all
}

/// What stands in the bracket that these start with, and what follows it.
pub(super) fn bracketed<'a, 't>(tokens: &'a [Token<'t>]) -> (&'a [Token<'t>], &'a [Token<'t>]) {
    let reach = tokens.first().map_or(0, |it| it.reach);
    (
        tokens.get(1..reach.min(tokens.len())).unwrap_or_default(),
        tokens.get(reach + 1..).unwrap_or_default(),
    )
}

/// The tokens outside all brackets, angled ones too, each with its index.
pub(super) fn outermost<'a, 't>(
    tokens: &'a [Token<'t>],
) -> impl Iterator<Item = (usize, &'a Token<'t>)> {
    /// A `<` that is never closed must not cost a pass over the rest of the file.
    const LONGEST_IN_ANGLES: usize = 200;
    let (mut index, mut angles, mut previous) = (0, 0_usize, "");
    std::iter::from_fn(move || {
        for _ in 0..LONGEST_IN_ANGLES {
            let (at, token, was_outside) = (index, tokens.get(index)?, angles == 0);
            index += token.reach + 1;
            match token.text {
                "<" => angles += 1,
                ">" if previous != "-" => angles = angles.saturating_sub(1),
                _ => {}
            }
            previous = token.text;
            if was_outside {
                return Some((at, token));
            }
        }
        None
    })
}

/// The parts between the outermost separators.
pub(super) fn split<'a, 't>(tokens: &'a [Token<'t>], separator: &str) -> Vec<&'a [Token<'t>]> {
    let ends = outermost(tokens).filter(|(_, it)| it.text == separator).map(|(at, _)| at);
    let mut start = 0;
    let parts = ends
        .chain([tokens.len()])
        .filter_map(|end| tokens.get(std::mem::replace(&mut start, end + 1)..end));
    parts.filter(|it| !it.is_empty()).collect()
}
