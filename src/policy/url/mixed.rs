//! A segment of a pattern that needs a regular expression: `*.css`, `{id:\d+}`, `{id as int}`, `v?`.

use std::ops::Range;
use std::sync::Arc;

use spelguard_grammar::java_regex;
use uuid::Uuid;

use super::regexes::{Regexes, SharedRegex};
use super::spelling;
use super::syntax::{Piece, bad, literal, name};
use crate::error::Result;
use crate::language::{Value, View};

#[derive(Clone)]
pub(super) struct Mixed {
    /// For what stands between the ends or, if it looks around, for the whole segment.
    regex: Arc<SharedRegex>,
    pub names: Vec<Box<str>>,
    types: Vec<Type>,
    /// The literal text at its start and at its end.
    pub ends: [String; 2],
    pub has_literals: bool,
    /// Whether any text may stand between the ends.
    pub is_free: bool,
    pub is_one_variable: bool,
    /// The same with `\w`, `\d` and their kin in Unicode, as actix-web's router reads them.
    pub unicode: Option<Box<Self>>,
}

/// What `\w`, `\d` and their kin stand for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Classes {
    Ascii,
    Unicode,
    /// A variable that has one takes any text. It is for where Unicode would take too much memory.
    Anything,
}

/// Two segments with the same shape match the same texts.
pub(super) type Shape = (usize, [String; 2]);

/// What a rule reads a variable as.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Text,
    Int,
    Uuid,
}

impl Type {
    pub(crate) fn in_rules(self) -> crate::language::value::Type {
        use crate::language::value::Type as InRules;
        match self {
            Self::Text => InRules::Text,
            Self::Int => InRules::Integer,
            Self::Uuid => InRules::Uuid,
        }
    }

    /// `None` if it stays text.
    pub(super) fn parse<'v>(self, text: &str) -> Option<Value<'v>> {
        let unusable = Value::unusable;
        Some(match self {
            Self::Text => return None,
            Self::Int => {
                text.parse::<i128>().map_or(unusable("an integer beyond 64 bits"), Value::from)
            }
            Self::Uuid => Uuid::try_parse(text).map_or(unusable("a malformed UUID"), |id| {
                Value::plain(View::Uuid(id.as_u64_pair().into()))
            }),
        })
    }
}

/// A variable's name, type and regular expression.
fn variable(head: &str, java: Option<&str>, classes: Classes) -> Result<(Box<str>, Type, String)> {
    if head.starts_with('*') {
        return Err(bad("`{*name}` must be a whole segment, without a regular expression"));
    }
    let (head, kind, source) = match (head.split_once(" as "), java) {
        (Some((head, "int")), None) => (head, Type::Int, spelling::INTEGER.to_owned()),
        (Some((head, "uuid")), None) => (head, Type::Uuid, spelling::UUID.clone()),
        (Some((_, other)), None) => {
            return Err(bad(format!("`{other}` is no type")).advise("write `int` or `uuid`"));
        }
        (Some(_), Some(_)) => {
            return Err(bad("a variable has a type or a regular expression, not both"));
        }
        (None, Some("")) => return Err(bad("a regular expression is missing after `:`")),
        (None, _) => {
            // Java's plain `.` skips U+0085, which would take a path past `{rest:.+}`.
            let translate =
                |flags: &str| java_regex::translate(&format!("(?{flags}){}", java.unwrap_or(".*")));
            let own = translate("s")
                .map_err(|error| bad(format!("invalid regular expression: {}", error.reason)))?;
            let source = match (classes, (classes != Classes::Ascii).then(|| translate("sU"))) {
                (_, None) => own.pattern,
                (_, Some(Ok(other))) if classes == Classes::Unicode || other == own => {
                    other.pattern
                }
                _ => "(?s:.*)".to_owned(),
            };
            (head, Type::Text, source)
        }
    };
    Ok((name(head)?, kind, source))
}

impl Mixed {
    pub fn new(pieces: &[Piece<'_>], regexes: &mut Regexes) -> Result<Self> {
        let own = Self::with_classes(pieces, regexes, Classes::Ascii)?;
        // Only an escape or a flag can differ.
        if !pieces
            .iter()
            .any(|it| matches!(it, Piece::Variable(_, Some(java)) if java.contains(['\\', '('])))
        {
            return Ok(own);
        }
        let unicode = Self::with_classes(pieces, regexes, Classes::Unicode)
            .or_else(|_| Self::with_classes(pieces, regexes, Classes::Anything))?;
        Ok(Self { unicode: (unicode.shape() != own.shape()).then(|| unicode.into()), ..own })
    }

    fn with_classes(pieces: &[Piece<'_>], regexes: &mut Regexes, classes: Classes) -> Result<Self> {
        let start: Vec<char> = literal(pieces.iter()).collect();
        let end: Vec<char> = literal(pieces.iter().rev()).collect();
        let (mut source, mut names, mut types) = (String::new(), Vec::new(), Vec::new());
        let middle = pieces.get(start.len()..pieces.len() - end.len()).unwrap_or_default();
        for piece in middle {
            match piece {
                Piece::Literal(character) => {
                    source += &regex::escape(character.encode_utf8(&mut [0; 4]))
                }
                Piece::Wildcard(regex) => source += &format!("(?s:{regex})"),
                Piece::Variable(head, java) => {
                    let (name, kind, own) = variable(head, *java, classes)?;
                    source += &format!("({own})");
                    names.push(name);
                    types.push(kind);
                }
            }
        }
        let ends: [String; 2] = [start.into_iter().collect(), end.into_iter().rev().collect()];
        if classes == Classes::Unicode {
            regexes.require_modest(&source)?;
        }
        let mut regex = regexes.get(&source)?;
        if regex.looks_around {
            let [start, end] = ends.each_ref().map(|it| regex::escape(it));
            regex = regexes.get(&format!("{start}{source}{end}"))?;
        }
        let has_literals = pieces.iter().any(|piece| matches!(piece, Piece::Literal(_)));
        let is_free = match middle {
            [Piece::Wildcard(".*")] => true,
            [Piece::Variable(_, None | Some(".*"))] => types == [Type::Text],
            [Piece::Variable(_, Some(".+"))] => !has_literals,
            _ => false,
        };
        let is_one_variable = matches!(pieces, [Piece::Variable(..)]);
        Ok(Self {
            regex,
            names,
            types,
            ends,
            has_literals,
            is_free,
            is_one_variable,
            unicode: None,
        })
    }

    /// A regular expression for the whole segment.
    pub fn whole_regex(&self) -> String {
        let escaped = |end: &String| regex::escape(if self.regex.looks_around { "" } else { end });
        let [start, end] = self.ends.each_ref().map(escaped);
        format!("{start}(?:{}){end}", self.regex.source)
    }

    pub fn shape(&self) -> Shape {
        (self.regex.number, self.ends.clone())
    }

    pub fn types(&self) -> impl Iterator<Item = (&str, Type)> {
        self.names.iter().map(|name| &**name).zip(self.types.iter().copied())
    }

    fn middle<'t>(&self, text: &'t str) -> Option<&'t str> {
        let [start, end] = &self.ends;
        if start.is_empty() && end.is_empty() {
            return Some(text);
        }
        text.strip_prefix(start)?.strip_suffix(end)
    }

    /// The part of the text that the regular expression is for.
    fn searched<'t>(&self, text: &'t str) -> Option<&'t str> {
        if self.regex.looks_around { Some(text) } else { self.middle(text) }
    }

    pub fn matches(&self, text: &str) -> bool {
        self.searched(text).is_some_and(|it| self.regex.is_match(it))
    }

    /// Its reading in Unicode, if that matches the text.
    pub fn in_unicode(&self, text: &str) -> Option<&Self> {
        self.unicode.as_deref().filter(|it| !text.is_ascii() && it.matches(text))
    }

    /// Whether it matches the text as a router or a handler might read the two.
    pub fn matches_otherwise(&self, text: &str) -> bool {
        self.in_unicode(text).is_some() || self.respelled(text).is_some()
    }

    /// Whether a router would take a text that matches for one that does not.
    pub fn misses_in_unicode(&self, text: &str) -> bool {
        self.unicode.as_ref().is_some_and(|it| !text.is_ascii() && !it.matches(text))
    }

    /// Another spelling of the text that matches.
    pub fn respelled(&self, text: &str) -> Option<String> {
        let ([start, end], middle) = (&self.ends, self.middle(text));
        let inside = middle.and_then(|middle| {
            let with_ends = |form: &String| [start.as_str(), form, end].concat();
            spelling::plain_forms(middle).iter().map(with_ends).find(|it| self.matches(it))
        });
        let whole = || {
            let has_ends = middle != Some(text);
            has_ends.then(|| spelling::plain_forms(text))?.into_iter().find(|it| self.matches(it))
        };
        inside.or_else(whole).or_else(|| {
            spelling::find_uuid_form(middle?, |[before, id, after]| {
                let with = |id: &str| [start.as_str(), before, id, after, end].concat();
                let is_alone = [start.as_str(), before, after, end].iter().all(|it| it.is_empty());
                let fits =
                    |id: &str| if is_alone { self.matches(id) } else { self.matches(&with(id)) };
                // One that takes a shorter text too, such as `[a-z0-9]+`, is not meant for UUIDs.
                (fits(id) && !fits(id.get(1..).unwrap_or_default())).then(|| with(id))
            })
        })
    }

    fn parts<'t>(&self, text: &'t str) -> impl Iterator<Item = (&'t str, &Type)> {
        let text = self.searched(text).unwrap_or_default();
        let part = move |place: Option<Range<usize>>| {
            place.and_then(|it| text.get(it)).unwrap_or_default()
        };
        self.regex.groups(text).map(part).zip(&self.types)
    }

    /// The values of its variables, in a text that matches.
    pub fn values<'t>(&self, text: &'t str) -> impl Iterator<Item = Value<'t>> {
        self.parts(text).map(|(part, kind)| kind.parse(part).unwrap_or_else(|| part.into()))
    }

    pub fn owned_values<'v>(&self, text: &str) -> impl Iterator<Item = Value<'v>> {
        self.parts(text).map(|(it, kind)| kind.parse(it).unwrap_or_else(|| it.to_owned().into()))
    }
}
