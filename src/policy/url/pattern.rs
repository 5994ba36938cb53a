//! URL patterns, as Spring's `PathPatternParser` reads them, with `**` anywhere.

use regex::{Regex, RegexBuilder};
use smallvec::SmallVec;
use spelguard_grammar::java_regex;

use crate::error::{Error, Result};

const LONGEST: usize = 1_000;
const LARGEST_REGEX: usize = 1 << 20;

pub(crate) struct UrlPattern {
    pub(super) segments: Vec<Segment>,
}

pub(super) enum Segment {
    Literal(Box<str>),
    /// `*`. In last place it also matches the nothing after a final slash.
    Any {
        allows_empty: bool,
    },
    /// `{name}`
    Variable(Box<str>),
    /// `*.css`, `{id:\d+}`, `v?`
    Mixed(Box<Mixed>),
    /// `**` or `{*name}`: any number of segments.
    Deep(Option<Box<str>>),
}

pub(super) struct Mixed {
    regex: Regex,
    names: Vec<Box<str>>,
    /// The literal text at its start and at its end.
    pub ends: [String; 2],
    has_literals: bool,
}

enum Piece<'p> {
    Literal(char),
    Wildcard(&'static str),
    Variable(&'p str, Option<&'p str>),
}

fn bad(reason: impl AsRef<str>) -> Error {
    Error::input(format!("bad URL pattern: {}", reason.as_ref()))
}

/// Pasted into a pattern, these keep it from matching what it shows. Joiners are part of words.
fn is_invisible(character: char) -> bool {
    character.is_control()
        || character.is_whitespace() && character != ' '
        || matches!(character, '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

/// The pieces of each segment. A slash inside braces separates nothing.
fn pieces(pattern: &str) -> Result<Vec<Vec<Piece<'_>>>> {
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
                return Err(bad(format!(
                    "it has the invisible character U+{:04X}",
                    u32::from(character)
                ))
                .advise("delete it, or write `?` to match any one character"));
            }
            _ => current.push(Piece::Literal(character)),
        }
    }
    segments.push(current);
    Ok(segments)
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

fn name(text: &str) -> Result<Box<str>> {
    let is_part = |it: char| it.is_alphanumeric() || "_$-".contains(it);
    if text.starts_with(|it: char| it.is_alphabetic() || "_$".contains(it))
        && text.chars().all(is_part)
    {
        return Ok(text.into());
    }
    Err(bad(format!("`{text}` is no name for a variable")))
}

fn literal<'p>(pieces: impl Iterator<Item = &'p Piece<'p>>) -> impl Iterator<Item = char> {
    pieces.map_while(
        |piece| if let Piece::Literal(character) = piece { Some(*character) } else { None },
    )
}

impl Segment {
    fn new(pieces: &[Piece<'_>], is_first: bool, is_last: bool) -> Result<Self> {
        let text: String = literal(pieces.iter()).collect();
        match pieces {
            _ if text.chars().count() == pieces.len() => match text.as_str() {
                "" if !is_last => Err(bad("no path in normal form has an empty segment")),
                "." | ".." => Err(bad(format!("no path in normal form has the segment `{text}`"))),
                _ => Ok(Self::Literal(text.into())),
            },
            [Piece::Wildcard(".*")] => Ok(Self::Any { allows_empty: is_last }),
            [Piece::Wildcard(".*"), Piece::Wildcard(".*")] => Ok(Self::Deep(None)),
            [Piece::Variable(text, None)] => match text.strip_prefix('*') {
                Some(text) if is_first || is_last => Ok(Self::Deep(Some(name(text)?))),
                Some(_) => Err(bad("`{*name}` must be the first or the last segment")),
                None => Ok(Self::Variable(name(text)?)),
            },
            _ if pieces
                .windows(2)
                .any(|pair| matches!(pair, [Piece::Wildcard(".*"), Piece::Wildcard(".*")])) =>
            {
                Err(bad("`**` must be a whole segment")
                    .advise("write `/shop/**`, or `/shop*` for one segment"))
            }
            _ => Mixed::new(pieces, text).map(|mixed| Self::Mixed(Box::new(mixed))),
        }
    }

    /// With `literals_only`, a variable's own regular expression is not asked.
    fn matches(&self, text: &str, literals_only: bool) -> bool {
        match self {
            Self::Literal(own) => **own == *text,
            Self::Any { allows_empty: true } | Self::Deep(_) => true,
            _ if text.is_empty() => false,
            Self::Any { .. } | Self::Variable(_) => true,
            Self::Mixed(mixed) => {
                literals_only && !mixed.has_literals || mixed.regex.is_match(text)
            }
        }
    }

    /// Whether it surely matches every segment that `other` does.
    fn covers(&self, other: &Self) -> bool {
        match (self, other) {
            (_, Self::Deep(_)) => false,
            (_, Self::Literal(text)) => self.matches(text, false),
            (_, Self::Any { allows_empty: true }) => {
                self.matches("", false) && !matches!(self, Self::Literal(_))
            }
            (Self::Mixed(own), Self::Mixed(other)) => own.regex.as_str() == other.regex.as_str(),
            _ => matches!(self, Self::Any { .. } | Self::Variable(_)),
        }
    }
}

impl Mixed {
    fn new(pieces: &[Piece<'_>], start: String) -> Result<Self> {
        let (mut source, mut names) = (String::new(), Vec::new());
        for piece in pieces {
            match piece {
                Piece::Literal(character) => {
                    source += &regex::escape(character.encode_utf8(&mut [0; 4]))
                }
                Piece::Wildcard(regex) => source += &format!("(?s:{regex})"),
                Piece::Variable(text, _) if text.starts_with('*') => {
                    return Err(bad(
                        "`{*name}` must be a whole segment, without a regular expression",
                    ));
                }
                Piece::Variable(_, Some("")) => {
                    return Err(bad("a regular expression is missing after `:`"));
                }
                Piece::Variable(text, java) => {
                    // Java's plain `.` skips U+0085, which would take a path past `{rest:.+}`.
                    let translated =
                        java_regex::translate(&format!("(?s){}", java.unwrap_or(".*")));
                    let translated = translated.map_err(|error| {
                        bad(format!("invalid regular expression: {}", error.reason))
                    })?;
                    source += &format!("({})", translated.pattern);
                    names.push(name(text)?);
                }
            }
        }
        let regex = RegexBuilder::new(&format!(r"\A{source}\z")).size_limit(LARGEST_REGEX).build();
        let end: Vec<char> = literal(pieces.iter().rev()).collect();
        Ok(Self {
            regex: regex.map_err(|_| bad("its regular expression is too large"))?,
            names,
            ends: [start, end.into_iter().rev().collect()],
            has_literals: pieces.iter().any(|piece| matches!(piece, Piece::Literal(_))),
        })
    }
}

impl UrlPattern {
    pub fn new(text: &str) -> Result<Self> {
        if text.chars().nth(LONGEST).is_some() {
            return Err(Error::limit(format!("a URL pattern is longer than {LONGEST} characters")));
        }
        if text.trim() != text {
            return Err(bad("it starts or ends with a space"));
        }
        let pieces = pieces(text)?;
        let segments = pieces
            .iter()
            .enumerate()
            .map(|(at, own)| Segment::new(own, at == 0, at + 1 == pieces.len()));
        let pattern = Self { segments: segments.collect::<Result<_>>()? };
        let names: Vec<_> = pattern.names().collect();
        match names
            .iter()
            .enumerate()
            .find(|(at, name)| names.iter().take(*at).any(|other| other == *name))
        {
            Some((_, name)) => Err(bad(format!("it captures `{name}` twice"))),
            None => Ok(pattern),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.segments.iter().flat_map(|segment| match segment {
            Segment::Variable(name) | Segment::Deep(Some(name)) => std::slice::from_ref(name),
            Segment::Mixed(mixed) => &mixed.names,
            _ => &[],
        });
        names.map(|name| &**name)
    }

    /// Where each of its segments starts among `items`. Only the latest `**` ever has to take
    /// more, so this takes at most as many steps as there are pairs.
    fn align<T>(
        &self,
        items: &[T],
        fits: impl Fn(&Segment, &T) -> bool,
    ) -> Option<SmallVec<[usize; 8]>> {
        let (mut starts, mut at, mut deep) = (SmallVec::new(), 0, None);
        loop {
            match (self.segments.get(starts.len()), items.get(at)) {
                (None, None) => return Some(starts),
                (Some(Segment::Deep(_)), _) => {
                    starts.push(at);
                    deep = Some((starts.len(), at));
                }
                (Some(segment), Some(item)) if fits(segment, item) => {
                    starts.push(at);
                    at += 1;
                }
                _ => {
                    let (after, end) = deep.as_mut().filter(|(_, end)| *end < items.len())?;
                    *end += 1;
                    starts.truncate(*after);
                    at = *end;
                }
            }
        }
    }

    pub(super) fn matches(&self, path: &[&str], literals_only: bool) -> bool {
        self.align(path, |segment, text| segment.matches(text, literals_only)).is_some()
    }

    /// The variables of a path that matches.
    pub(super) fn capture<'p>(
        &'p self,
        path: &[&'p str],
    ) -> impl Iterator<Item = (&'p str, crate::Value<'p>)> + use<'p> {
        let starts =
            self.align(path, |segment, text| segment.matches(text, false)).unwrap_or_default();
        let ends = starts.iter().skip(1).copied().chain([path.len()]);
        let mut values: SmallVec<[crate::Value<'p>; 4]> = SmallVec::new();
        for ((segment, start), end) in self.segments.iter().zip(&starts).zip(ends) {
            match (segment, path.get(*start..end).unwrap_or_default()) {
                (Segment::Variable(_), [text]) => values.push((*text).into()),
                (Segment::Deep(Some(_)), texts) => values
                    .push(texts.iter().flat_map(|text| ["/", text]).collect::<String>().into()),
                (Segment::Mixed(mixed), [text]) if !mixed.names.is_empty() => {
                    let found = mixed.regex.captures(text);
                    let part =
                        |at| found.as_ref().and_then(|it| it.get(at)).map_or("", |it| it.as_str());
                    values.extend((1..=mixed.names.len()).map(|at| part(at).into()));
                }
                _ => {}
            }
        }
        self.names().zip(values)
    }

    /// Whether it surely matches every path that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        self.align(&other.segments, Segment::covers).is_some()
    }
}
