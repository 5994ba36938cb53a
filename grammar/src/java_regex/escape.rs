//! The escapes that stand for a character or a set of characters.

use super::class::CharSet;
use super::reader::Reader;
use super::{RegexError, property};

pub(super) const VERTICAL_SPACE: &str = r"\n-\r\x85\u2028\u2029";
const HORIZONTAL_SPACE: &str = r"\t\x20\xA0\u1680\u180E\u2000-\u200A\u202F\u205F\u3000";

pub(super) enum Escape {
    Literal(char),
    Set(CharSet),
}

/// Parses an escape whose backslash, at `start`, has been read.
pub(super) fn parse(reader: &mut Reader, start: usize) -> Result<Escape, RegexError> {
    let refuse = |reason: &str| RegexError::new(reason, start);
    let letter = reader.take_raw().ok_or_else(|| refuse("trailing backslash"))?;
    let negated = letter.is_ascii_uppercase();
    if let Some(members) = shorthand(letter, reader.flags.unicode_classes) {
        return Ok(Escape::Set(CharSet::of(members).negated_if(negated)));
    }
    let code = match letter {
        'p' | 'P' => return Ok(Escape::Set(property::parse(reader, start)?.negated_if(negated))),
        'a' => 0x07,
        't' => 0x09,
        'n' => 0x0A,
        'f' => 0x0C,
        'r' => 0x0D,
        'e' => 0x1B,
        'c' => u32::from(reader.take().ok_or_else(|| refuse("illegal control escape"))?) ^ 0x40,
        '0' => octal(reader).ok_or_else(|| refuse("illegal octal escape"))?,
        'x' => hexadecimal(reader).ok_or_else(|| refuse("illegal hexadecimal escape"))?,
        'u' => utf16(reader).ok_or_else(|| refuse("illegal Unicode escape or surrogate pair"))?,
        '1'..='9' | 'k' => {
            return Err(refuse("back-references are not supported: matching runs in linear time"));
        }
        'G' | 'N' | 'X' => return Err(refuse(&format!(r"`\{letter}` is not supported"))),
        'a'..='z' | 'A'..='Z' => return Err(refuse(&format!(r"illegal escape `\{letter}`"))),
        _ => u32::from(letter),
    };
    char::from_u32(code)
        .map(Escape::Literal)
        .ok_or_else(|| refuse("the escape is a lone surrogate or lies beyond U+10FFFF"))
}

fn shorthand(letter: char, unicode: bool) -> Option<&'static str> {
    Some(match (letter.to_ascii_lowercase(), unicode) {
        ('d', false) => "0-9",
        ('d', true) => r"\d",
        ('s', false) => r"\t-\r\x20",
        ('s', true) => r"\s",
        ('w', false) => "0-9A-Z_a-z",
        ('w', true) => r"\w",
        ('h', _) => HORIZONTAL_SPACE,
        ('v', _) => VERTICAL_SPACE,
        _ => return None,
    })
}

fn octal(reader: &mut Reader) -> Option<u32> {
    let mut code = reader.take_digit(8)?;
    for _ in 0..2 {
        // A digit that would take the value above 0o377 is a literal.
        if code < 0o40
            && let Some(digit) = reader.take_digit(8)
        {
            code = code * 8 + digit;
        }
    }
    Some(code)
}

fn hexadecimal(reader: &mut Reader) -> Option<u32> {
    if reader.eat('{') {
        reader.take_number(16).filter(|_| reader.eat('}'))
    } else {
        hex_digits(reader, 2)
    }
}

fn utf16(reader: &mut Reader) -> Option<u32> {
    let unit = hex_digits(reader, 4)?;
    if !((0xD800..0xDC00).contains(&unit) && reader.eat('\\') && reader.eat('u')) {
        return Some(unit);
    }
    let low = hex_digits(reader, 4).filter(|low| (0xDC00..0xE000).contains(low))?;
    Some(0x10000 + ((unit - 0xD800) << 10) + (low - 0xDC00))
}

fn hex_digits(reader: &mut Reader, count: usize) -> Option<u32> {
    (0..count).try_fold(0, |code, _| Some(code * 16 + reader.take_digit(16)?))
}
