//! Takes the text of a URL pattern apart.

use std::cmp::Reverse;

use crate::error::{Error, Result};

pub(crate) enum Piece<'p> {
    Literal(char),
    /// `*` or `?`, as a regular expression.
    Wildcard(&'static str),
    /// What stands in braces, before and after any colon.
    Variable(&'p str, Option<&'p str>),
}

pub(super) fn bad(reason: impl AsRef<str>) -> Error {
    Error::input(format!("bad URL pattern: {}", reason.as_ref()))
}

/// Pasted into a pattern, these keep it from matching what it shows. Joiners are part of words.
fn is_invisible(character: char) -> bool {
    character.is_control()
        || character.is_whitespace() && character != ' '
        || matches!(character, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// The pieces of each segment. A slash inside braces separates nothing.
pub(crate) fn pieces(pattern: &str) -> Result<Vec<Vec<Piece<'_>>>> {
    let (mut segments, mut current) = (Vec::new(), Vec::new());
    let mut rest = pattern.strip_prefix('/').ok_or_else(|| bad("it must start with `/`"))?.chars();
    while let Some(character) = rest.next() {
        match character {
            '/' => segments.push(std::mem::take(&mut current)),
            '*' => current.push(Piece::Wildcard(".*")),
            '?' => current.push(Piece::Wildcard(".")),
            '{' => {
                let (inside, after) =
                    closed(rest.as_str()).ok_or_else(|| bad("a `{` is not closed"))?;
                let (name, regex) =
                    inside.split_once(':').map_or((inside, None), |(a, b)| (a, Some(b)));
                current.push(Piece::Variable(name, regex));
                rest = after.chars();
            }
            '}' => return Err(bad("a `}` has no `{`")),
            '%' => {
                return Err(bad("it has `%`")
                    .advise("patterns match decoded paths: write the character itself"));
            }
            ';' | '\\' | '\n' | '\r' => {
                return Err(bad(format!("no path in normal form has `{character}`")));
            }
            _ if is_invisible(character) => {
                let code = u32::from(character);
                return Err(bad(format!("it has the invisible character U+{code:04X}"))
                    .advise("delete it, or write `?` to match any one character"));
            }
            _ => current.push(Piece::Literal(character)),
        }
    }
    segments.push(current);
    Ok(segments)
}

/// Of two patterns, the more specific is the less. One with `**` comes after all without it; then
/// count literal characters, segments, and variables with a type or a regular expression.
pub(crate) fn specificity(pattern: &str) -> impl Ord + use<> {
    let segments = pieces(pattern).unwrap_or_default();
    let is_many = |segment: &&Vec<Piece<'_>>| match segment.as_slice() {
        [Piece::Variable(name, _)] => name.starts_with('*'),
        other => is_deep(other),
    };
    let many = segments.iter().filter(is_many).count();
    let count = |fits: fn(&&Piece<'_>) -> bool| segments.iter().flatten().filter(fits).count();
    let literals = count(|it| matches!(it, Piece::Literal(_)));
    let bounded = count(|it| match it {
        Piece::Variable(name, regex) => regex.is_some() || name.contains(" as "),
        other => matches!(other, Piece::Wildcard(".")),
    });
    (many > 0, Reverse((literals, segments.len() - many)), many, Reverse(bounded))
}

/// Whether they are `**`.
pub(super) fn is_deep(pieces: &[Piece<'_>]) -> bool {
    matches!(pieces, [Piece::Wildcard(".*"), Piece::Wildcard(".*")])
}

/// The text up to the brace that closes an open one, and the text after it.
fn closed(text: &str) -> Option<(&str, &str)> {
    let (mut depth, mut bytes) = (0_usize, text.bytes().enumerate());
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'{' => depth += 1,
            b'}' if depth == 0 => return text.get(..at).zip(text.get(at + 1..)),
            b'}' => depth -= 1,
            _ => {}
        }
    }
    None
}

pub(super) fn name(text: &str) -> Result<Box<str>> {
    let is_part = |it: char| it.is_alphanumeric() || "_$-".contains(it);
    if text.starts_with(|it: char| it.is_alphabetic() || "_$".contains(it))
        && text.chars().all(is_part)
    {
        return Ok(text.into());
    }
    Err(bad(format!("`{text}` is no name for a variable")))
}

pub(super) fn literal<'p>(
    pieces: impl Iterator<Item = &'p Piece<'p>>,
) -> impl Iterator<Item = char> {
    pieces.map_while(
        |piece| if let Piece::Literal(character) = piece { Some(*character) } else { None },
    )
}
