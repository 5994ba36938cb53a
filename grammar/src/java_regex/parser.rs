//! Alternatives, sequences, groups, anchors and quantifiers, translated as they are read.

use std::collections::HashSet;

use super::class::{self, CharSet};
use super::escape::{self, Escape, VERTICAL_SPACE};
use super::reader::{Flags, Reader};
use super::shape::{Shape, Terminators};
use super::{RegexError, Translated, Usage};

const MAX_COUNT: u32 = i32::MAX.unsigned_abs();

/// Java never splits `\r\n` for a quantified `\R`. After `\r`, `(?Rm:^)` means "no `\n` follows".
const ATOMIC_LINE_BREAK: &str = r"(?:\r\n|\r(?Rm:^)|[\n\x0B\x0C\x85\u2028\u2029])";

pub(super) fn parse(java: &str, usage: Usage) -> Result<Translated, RegexError> {
    let mut parser = Parser {
        reader: Reader::new(java),
        usage,
        output: String::new(),
        capture_groups: 0,
        group_names: HashSet::new(),
    };
    let shape = parser.alternatives()?;
    if parser.reader.peek().is_some() {
        return Err(parser.reader.error("unmatched `)`"));
    }
    shape.check_complete(usage)?;
    Ok(Translated { pattern: parser.output, capture_groups: parser.capture_groups })
}

struct Parser {
    reader: Reader,
    usage: Usage,
    output: String,
    capture_groups: usize,
    group_names: HashSet<String>,
}

impl Parser {
    /// Writes everything up to the next unmatched `)` as one group.
    fn alternatives(&mut self) -> Result<Shape, RegexError> {
        self.output.push_str("(?:");
        let first = self.sequence()?;
        let mut shape = first;
        let mut has_several = false;
        while self.reader.eat('|') {
            self.output.push('|');
            shape = shape.or(self.sequence()?);
            has_several = true;
        }
        // `regex-syntax` turns `a?a|a?b` into `a?(?:a|b)`, which prefers another match. An
        // alternative that never matches leaves it no common prefix to factor out.
        if has_several && first.has_choice() {
            self.output.push_str("|[a&&b]");
        }
        self.output.push(')');
        Ok(shape)
    }

    fn sequence(&mut self) -> Result<Shape, RegexError> {
        let mut shape = Shape::default();
        // Unquantified literals wait here, since Java folds case differently in a run of them.
        let mut run = Vec::new();
        while let Some(next) = self.reader.peek().filter(|c| !matches!(c, '|' | ')')) {
            let start = self.reader.position();
            self.reader.take_raw();
            let atom = self.atom(next, start)?;
            if let Atom::Literal(c) = atom
                && !self.at_quantifier()
            {
                run.push(c);
                shape = shape.then(Shape::literal(c))?;
                continue;
            }
            self.write_literals(&run);
            run.clear();
            if let Some(written) = self.write_atom(atom, start)? {
                shape = shape.then(self.quantify(written)?)?;
            }
        }
        self.write_literals(&run);
        Ok(shape)
    }

    fn atom(&mut self, first: char, start: usize) -> Result<Atom, RegexError> {
        let flags = self.reader.flags;
        Ok(match first {
            '(' => Atom::GroupStart,
            '[' => Atom::Set(class::parse(&mut self.reader, start)?),
            '.' => Atom::Set(dot(flags)),
            '^' => line_start(flags, start),
            '$' if flags.multiline => line_end(flags, start),
            '$' => last_line_end(flags, start),
            '\\' => self.escaped_atom(start)?,
            '?' | '*' | '+' | '{' => {
                return Err(RegexError::new(format!("`{first}` has nothing to repeat"), start));
            }
            _ => Atom::Literal(first),
        })
    }

    fn escaped_atom(&mut self, start: usize) -> Result<Atom, RegexError> {
        let flags = self.reader.flags;
        let assertion = |text| Atom::Assertion(text, Shape::assertion());
        let atom = match self.reader.peek_raw(0) {
            Some('A') => assertion(r"\A"),
            Some('z') => assertion(r"\z"),
            Some('Z') => last_line_end(flags, start),
            Some('b')
                if (self.reader.peek_raw(1), self.reader.peek_raw(2)) == (Some('{'), Some('g')) =>
            {
                return Err(RegexError::new(r"`\b{g}` is not supported", start));
            }
            Some('b') if flags.unicode_classes => assertion(r"(?u:\b)"),
            Some('B') if flags.unicode_classes => assertion(r"(?u:\B)"),
            Some('b') => assertion(r"(?-u:\b)"),
            Some('B') => assertion(r"(?-u:\B)"),
            Some('R') => Atom::LineBreak,
            _ => {
                return Ok(match escape::parse(&mut self.reader, start)? {
                    Escape::Literal(c) => Atom::Literal(c),
                    Escape::Set(set) => Atom::Set(set),
                });
            }
        };
        self.reader.take_raw();
        Ok(atom)
    }

    fn write_literals(&mut self, run: &[char]) {
        for &c in run {
            self.output.push_str(CharSet::literal(c, run.len() > 1, self.reader.flags).as_str());
        }
    }

    /// Returns `None` for a group that only sets flags.
    fn write_atom(&mut self, atom: Atom, start: usize) -> Result<Option<Shape>, RegexError> {
        Ok(Some(match atom {
            Atom::GroupStart => return self.group(start),
            Atom::Literal(c) => {
                self.write_literals(&[c]);
                Shape::literal(c)
            }
            Atom::Set(set) => {
                self.output.push_str(set.as_str());
                Shape::set(&set, start)?
            }
            Atom::Assertion(text, shape) => {
                self.output.push_str(text);
                shape
            }
            Atom::LineBreak if self.at_quantifier() => {
                self.output.push_str(ATOMIC_LINE_BREAK);
                Shape::line_break(true)
            }
            Atom::LineBreak => {
                self.output.extend([r"(?:\r\n|[", VERTICAL_SPACE, "])"]);
                Shape::line_break(false)
            }
        }))
    }

    fn group(&mut self, start: usize) -> Result<Option<Shape>, RegexError> {
        let outer_flags = self.reader.flags;
        let refuse = |construct: &str| {
            let reason = format!("{construct} is not supported: matching runs in linear time");
            Err(RegexError::new(reason, start))
        };
        if !self.reader.eat('?') {
            self.capture_groups += 1;
        } else if self.reader.eat_raw('=') || self.reader.eat_raw('!') {
            return refuse("look-ahead");
        } else if self.reader.eat_raw('>') {
            return refuse("an atomic group");
        } else if self.reader.eat_raw('<') {
            if matches!(self.reader.peek(), Some('=' | '!')) {
                return refuse("look-behind");
            }
            self.group_name()?;
            self.capture_groups += 1;
        } else {
            self.inline_flags()?;
            if self.reader.eat(')') {
                return Ok(None);
            }
            if !self.reader.eat(':') {
                return Err(self.reader.error("unknown inline flag or group type"));
            }
        }
        self.reader.descend()?;
        let shape = self.alternatives()?;
        self.reader.ascend();
        if !self.reader.eat(')') {
            return Err(RegexError::new("unclosed group", start));
        }
        self.reader.flags = outer_flags;
        Ok(Some(shape))
    }

    fn group_name(&mut self) -> Result<(), RegexError> {
        let start = self.reader.position();
        let mut name = String::new();
        while self.reader.peek().is_some_and(|c| c.is_ascii_alphanumeric()) {
            name.extend(self.reader.take_raw());
        }
        if !(name.starts_with(|c: char| c.is_ascii_alphabetic()) && self.reader.eat('>')) {
            let reason = "a group name is an ASCII letter, then letters or digits, then `>`";
            return Err(RegexError::new(reason, start));
        }
        if !self.group_names.insert(name) {
            return Err(RegexError::new("the group name is already defined", start));
        }
        Ok(())
    }

    fn inline_flags(&mut self) -> Result<(), RegexError> {
        let mut enable = true;
        loop {
            let letter = self.reader.peek();
            let flags = &mut self.reader.flags;
            match letter {
                Some('i') => flags.ignore_case = enable,
                Some('u') => flags.unicode_case = enable,
                Some('U') => (flags.unicode_classes, flags.unicode_case) = (enable, enable),
                Some('m') => flags.multiline = enable,
                Some('s') => flags.dot_all = enable,
                Some('d') => flags.unix_lines = enable,
                Some('x') => flags.comments = enable,
                Some('c') => {
                    return Err(self.reader.error("canonical equivalence is not supported"));
                }
                Some('-') if enable => enable = false,
                _ => return Ok(()),
            }
            self.reader.take_raw();
        }
    }

    fn at_quantifier(&mut self) -> bool {
        matches!(self.reader.peek(), Some('?' | '*' | '+' | '{'))
    }

    /// Applies the quantifier, if one follows, to the atom just written.
    fn quantify(&mut self, atom: Shape) -> Result<Shape, RegexError> {
        if !self.at_quantifier() {
            return Ok(atom);
        }
        let start = self.reader.position();
        let (min, max) = match self.reader.take_raw() {
            Some('?') => (0, Some(1)),
            Some('*') => (0, None),
            Some('+') => (1, None),
            _ => self.counts().ok_or_else(|| RegexError::new("illegal repetition", start))?,
        };
        if self.reader.eat('+') {
            let reason = "a possessive quantifier is not supported: matching runs in linear time";
            return Err(RegexError::new(reason, start));
        }
        let upper_bound = max.map(|max| max.to_string()).unwrap_or_default();
        let laziness = if self.reader.eat('?') { "?" } else { "" };
        self.output.push_str(&format!("{{{min},{upper_bound}}}{laziness}"));
        atom.repeated(min, max, self.usage, start)
    }

    /// Reads what follows the `{` of `{n}`, `{n,}` or `{n,m}`.
    fn counts(&mut self) -> Option<(u32, Option<u32>)> {
        // Even with `(?x)`, Java wants the first digit directly after the brace.
        self.reader.peek_raw(0).filter(char::is_ascii_digit)?;
        let min = self.reader.take_number(10)?;
        let max = if self.reader.eat(',') { self.reader.take_number(10) } else { Some(min) };
        let in_range = (min..=MAX_COUNT).contains(&max.unwrap_or(min));
        (in_range && self.reader.eat('}')).then_some((min, max))
    }
}

/// Something that a quantifier can follow, read but not yet written.
enum Atom {
    Literal(char),
    Set(CharSet),
    Assertion(&'static str, Shape),
    LineBreak,
    GroupStart,
}

fn dot(flags: Flags) -> CharSet {
    CharSet::of(match (flags.dot_all, flags.unix_lines) {
        (true, _) => r"\x00-\x{10FFFF}",
        (false, true) => r"^\n",
        (false, false) => r"^\n\r\x85\u2028\u2029",
    })
}

fn line_start(flags: Flags, position: usize) -> Atom {
    match (flags.multiline, flags.unix_lines) {
        (false, _) => Atom::Assertion(r"\A", Shape::assertion()),
        (true, true) => Atom::Assertion("(?m-R:^)", Shape::line_start(Terminators::NONE, position)),
        (true, false) => {
            Atom::Assertion("(?mR:^)", Shape::line_start(Terminators::NON_ASCII, position))
        }
    }
}

fn line_end(flags: Flags, position: usize) -> Atom {
    if flags.unix_lines {
        Atom::Assertion("(?m-R:$)", Shape::assertion())
    } else {
        Atom::Assertion("(?mR:$)", Shape::line_end(Terminators::NON_ASCII, position))
    }
}

fn last_line_end(flags: Flags, position: usize) -> Atom {
    let unseen = if flags.unix_lines { Terminators::LINE_FEED } else { Terminators::ALL };
    Atom::Assertion(r"\z", Shape::line_end(unseen, position))
}
