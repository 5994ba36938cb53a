//! URL patterns, as Spring's `PathPatternParser` reads them, with `**` anywhere.

use std::collections::HashSet;

use smallvec::SmallVec;

use super::mixed::{Mixed, Type};
use super::regexes::Regexes;
use super::spelling;
use super::syntax::{Piece, bad, is_deep, literal, name, pieces};
use crate::error::{Error, Result};
use crate::language::Value;

const LONGEST: usize = 1_000;

pub(crate) struct UrlPattern {
    pub(super) segments: Vec<Segment>,
    pub(super) has_variables: bool,
}

#[derive(Clone)]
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

/// How a segment of a path is held against one of a pattern.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Fit {
    #[default]
    Exact,
    /// Its numbers and UUIDs may be spelt in another way, and `\w` may stand for any letter.
    Respelled,
    /// A variable's own regular expression is not asked.
    LiteralsOnly,
    /// It must match with `\w` and its kin in Unicode too.
    AlsoInUnicode,
}

impl Segment {
    fn new(
        pieces: &[Piece<'_>],
        is_first: bool,
        is_last: bool,
        regexes: &mut Regexes,
    ) -> Result<Self> {
        let text: String = literal(pieces.iter()).collect();
        match pieces {
            _ if text.chars().count() == pieces.len() => match text.as_str() {
                "" if !is_last => Err(bad("no path in normal form has an empty segment")),
                "." | ".." => Err(bad(format!("no path in normal form has the segment `{text}`"))),
                _ => Ok(Self::Literal(text.into())),
            },
            [Piece::Wildcard(".*")] => Ok(Self::Any { allows_empty: is_last }),
            _ if is_deep(pieces) => Ok(Self::Deep(None)),
            [Piece::Variable(text, None)] if !text.contains(" as ") => match text.strip_prefix('*')
            {
                Some(text) if is_first || is_last => Ok(Self::Deep(Some(name(text)?))),
                Some(_) => Err(bad("`{*name}` must be the first or the last segment")),
                None => Ok(Self::Variable(name(text)?)),
            },
            _ if pieces.windows(2).any(is_deep) => Err(bad("`**` must be a whole segment")
                .advise("write `/shop/**`, or `/shop*` for one segment")),
            _ => Mixed::new(pieces, regexes).map(|mixed| Self::Mixed(Box::new(mixed))),
        }
    }

    pub(super) fn matches(&self, text: &str, fit: Fit) -> bool {
        match self {
            Self::Literal(own) => {
                **own == *text || fit == Fit::Respelled && spelling::are_alike(own, text)
            }
            Self::Any { allows_empty: true } | Self::Deep(_) => true,
            _ if text.is_empty() => false,
            Self::Any { .. } | Self::Variable(_) => true,
            Self::Mixed(mixed) => match fit {
                Fit::Exact => mixed.matches(text),
                Fit::Respelled => mixed.matches(text) || mixed.matches_otherwise(text),
                Fit::AlsoInUnicode => mixed.matches(text) && !mixed.misses_in_unicode(text),
                Fit::LiteralsOnly => !mixed.has_literals || mixed.matches(text),
            },
        }
    }

    /// Whether it surely matches every segment that `other` does.
    fn covers(&self, other: &Self) -> bool {
        match (self, other) {
            (_, Self::Deep(_)) => false,
            (_, Self::Literal(text)) => self.matches(text, Fit::Exact),
            (_, Self::Any { allows_empty: true }) => {
                self.matches("", Fit::Exact) && !matches!(self, Self::Literal(_))
            }
            (Self::Mixed(own), Self::Mixed(other)) => own.shape() == other.shape(),
            _ => matches!(self, Self::Any { .. } | Self::Variable(_)),
        }
    }
}

impl UrlPattern {
    pub fn new(text: &str, regexes: &mut Regexes) -> Result<Self> {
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
            .map(|(at, own)| Segment::new(own, at == 0, at + 1 == pieces.len(), regexes));
        let mut pattern = Self { segments: segments.collect::<Result<_>>()?, has_variables: false };
        let mut seen = HashSet::new();
        if let Some(name) = pattern.names().find(|name| !seen.insert(*name)) {
            return Err(bad(format!("it captures `{name}` twice")));
        }
        pattern.has_variables = !seen.is_empty();
        Ok(pattern)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.segments.iter().flat_map(|segment| match segment {
            Segment::Variable(name) | Segment::Deep(Some(name)) => std::slice::from_ref(name),
            Segment::Mixed(mixed) => &mixed.names,
            _ => &[],
        });
        names.map(|name| &**name)
    }

    /// The variables that stand for one segment or a part of one.
    pub fn types(&self) -> Vec<(&str, Type)> {
        let mut types = Vec::new();
        for segment in &self.segments {
            match segment {
                Segment::Variable(name) => types.push((&**name, Type::Text)),
                Segment::Mixed(mixed) => types.extend(mixed.types()),
                _ => {}
            }
        }
        types
    }

    /// Where each of its segments starts among `items`. Only the latest `**` ever has to take
    /// more, so this takes at most as many steps as there are pairs.
    pub(super) fn align<T>(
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

    pub(super) fn matches(&self, path: &[&str], fit: Fit) -> bool {
        self.align(path, |segment, text| segment.matches(text, fit)).is_some()
    }

    /// Gives `bind` each variable of a path that matches.
    pub(super) fn capture<'p>(
        &'p self,
        path: &[&'p str],
        fit: Fit,
        mut bind: impl FnMut(&'p str, Value<'p>),
    ) {
        let starts =
            self.align(path, |segment, text| segment.matches(text, fit)).unwrap_or_default();
        for (at, (segment, start)) in self.segments.iter().zip(&starts).enumerate() {
            let end = starts.get(at + 1).copied().unwrap_or(path.len());
            match (segment, path.get(*start..end).unwrap_or_default()) {
                (Segment::Variable(name), [text]) => bind(name, (*text).into()),
                (Segment::Deep(Some(name)), texts) => {
                    bind(name, texts.iter().flat_map(|text| ["/", text]).collect::<String>().into())
                }
                (Segment::Mixed(mixed), [text]) if !mixed.names.is_empty() => {
                    let mixed =
                        mixed.in_unicode(text).filter(|_| !mixed.matches(text)).unwrap_or(mixed);
                    let needs_respelling = fit == Fit::Respelled && !mixed.matches(text);
                    let names = mixed.names.iter().map(|name| &**name);
                    let bind = |(name, value): (&'p str, Value<'p>)| bind(name, value);
                    match needs_respelling.then(|| mixed.respelled(text)).flatten() {
                        Some(other) => names.zip(mixed.owned_values(&other)).for_each(bind),
                        None => names.zip(mixed.values(text)).for_each(bind),
                    }
                }
                _ => {}
            }
        }
    }

    /// Whether it surely matches every path that `other` does.
    pub fn covers(&self, other: &Self) -> bool {
        self.align(&other.segments, Segment::covers).is_some()
    }
}
