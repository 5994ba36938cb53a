//! Sets of characters, and Java's `[…]` syntax for them.

use super::escape::{self, Escape};
use super::reader::{Flags, Reader};
use super::{RegexError, case};

/// A set of characters in `regex` syntax that is valid both inside and outside brackets.
pub(super) struct CharSet(String);

impl CharSet {
    /// `members` is what stands between the brackets.
    pub fn of(members: &str) -> Self {
        Self(format!("[{members}]"))
    }

    pub fn literal(c: char, in_run: bool, flags: Flags) -> Self {
        let variants = case::variants_of_literal(c, in_run, flags);
        if variants.is_empty() {
            return Self(spell(c));
        }
        Self::of(&[c].into_iter().chain(variants).map(spell).collect::<String>())
    }

    fn range(first: char, last: char, flags: Flags) -> Self {
        let variants = case::variants_of_range(first, last, flags);
        let variants: String = variants.into_iter().map(spell).collect();
        Self::of(&format!("{}-{}{variants}", spell(first), spell(last)))
    }

    /// Subtracts from everything, because `[^…]` in `regex-syntax` goes wrong on a set that has
    /// separate ranges on both sides of the surrogates.
    pub fn negated_if(self, negate: bool) -> Self {
        if negate { Self::of(&format!(r"\x00-\x{{10FFFF}}--{}", self.0)) } else { self }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

fn spell(c: char) -> String {
    if c.is_ascii_alphanumeric() { c.to_string() } else { format!(r"\x{{{:X}}}", u32::from(c)) }
}

/// The members on one side of an `&&`.
#[derive(Default)]
struct Operand {
    members: String,
    starts_with_class: bool,
    has_plain_member: bool,
}

/// Parses a class whose `[`, at `start`, has been read.
pub(super) fn parse(reader: &mut Reader, start: usize) -> Result<CharSet, RegexError> {
    reader.descend()?;
    let negated = reader.eat_raw('^');
    let mut operands = String::new();
    loop {
        let is_first = operands.is_empty();
        let operand = parse_operand(reader, start, is_first)?;
        if operand.members.is_empty() {
            return Err(reader.error("`&&` needs characters on both sides"));
        }
        operands.push_str(&operand.members);
        if reader.eat(']') {
            break;
        }
        // Java reads `[a&&[b]c&&d]` as `[a&&[[b][c&&d]]]`.
        if !is_first && operand.starts_with_class && operand.has_plain_member {
            return Err(reader.error("the operand before `&&` is ambiguous; put it in brackets"));
        }
        reader.take_raw();
        reader.take_raw();
        operands.push_str("&&");
    }
    reader.ascend();
    Ok(CharSet::of(&operands).negated_if(negated))
}

/// Parses up to the next `&&` or the closing `]`.
fn parse_operand(reader: &mut Reader, start: usize, is_first: bool) -> Result<Operand, RegexError> {
    let mut operand = Operand::default();
    loop {
        let next = reader.peek();
        let position = reader.position();
        let member = match next {
            None => return Err(RegexError::new("unclosed character class", start)),
            Some(']') if !(is_first && operand.members.is_empty()) => return Ok(operand),
            Some('&') if reader.peek_raw(1) == Some('&') => return Ok(operand),
            // Java drops this `&`, or ends the operand at it, depending on its neighbours.
            Some('&') if !is_first || reader.is_ignored(1) => {
                return Err(reader.error(r"a single `&` is ambiguous here; write `\&`"));
            }
            Some('[') => {
                reader.take_raw();
                operand.starts_with_class |= operand.members.is_empty();
                parse(reader, position)?
            }
            Some(_) => {
                operand.has_plain_member = true;
                parse_plain_member(reader)?
            }
        };
        operand.members.push_str(member.as_str());
    }
}

fn parse_plain_member(reader: &mut Reader) -> Result<CharSet, RegexError> {
    let start = reader.position();
    let first = match parse_element(reader, false)? {
        Escape::Literal(c) => c,
        Escape::Set(set) => return Ok(set),
    };
    if reader.peek() != Some('-') || matches!(reader.peek_raw(1), Some('[' | ']')) {
        return Ok(CharSet::literal(first, false, reader.flags));
    }
    reader.take_raw();
    match parse_element(reader, true)? {
        Escape::Literal(last) if first <= last => Ok(CharSet::range(first, last, reader.flags)),
        _ => Err(RegexError::new("illegal character range", start)),
    }
}

fn parse_element(reader: &mut Reader, ends_range: bool) -> Result<Escape, RegexError> {
    reader.peek();
    let start = reader.position();
    match reader.take_raw() {
        None => Err(reader.error("unclosed character class")),
        Some('\\') => {
            // At either end of a range, `\v` keeps its old meaning of a vertical tab.
            if (ends_range || reader.peek_raw(1) == Some('-')) && reader.eat_raw('v') {
                return Ok(Escape::Literal('\x0B'));
            }
            escape::parse(reader, start)
        }
        Some(c) => Ok(Escape::Literal(c)),
    }
}
