//! Reads `.properties` text as `java.util.Properties` does.
//!
//! The `java-properties` crate refuses an escaped surrogate pair, and tells no columns.

use std::iter::Peekable;
use std::str::CharIndices;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Place, Placed, Text};

fn is_blank(character: char) -> bool {
    matches!(character, ' ' | '\t' | '\x0c')
}

fn is_break(character: char) -> bool {
    matches!(character, '\n' | '\r')
}

/// A character of a logical line, and whether a backslash stood before it.
#[derive(Clone, Copy)]
struct Letter {
    at: usize,
    character: char,
    is_escaped: bool,
}

impl Letter {
    fn is_blank(&self) -> bool {
        !self.is_escaped && is_blank(self.character)
    }

    fn separates(&self) -> bool {
        !self.is_escaped && matches!(self.character, '=' | ':')
    }
}

/// The next line that is no comment, with its continuations joined.
fn logical_line(input: &mut Peekable<CharIndices<'_>>) -> Option<Vec<Letter>> {
    let mut line = Vec::new();
    while let Some((at, character)) = input.next() {
        match character {
            _ if line.is_empty() && (is_blank(character) || is_break(character)) => {}
            '#' | '!' if line.is_empty() => {
                while input.next_if(|(_, it)| !is_break(*it)).is_some() {}
            }
            _ if is_break(character) => break,
            '\\' => match input.next() {
                Some((_, escaped)) if is_break(escaped) => {
                    input.next_if(|(_, next)| escaped == '\r' && *next == '\n');
                    while input.next_if(|(_, it)| is_blank(*it)).is_some() {}
                }
                Some((_, character)) => line.push(Letter { at, character, is_escaped: true }),
                None => {}
            },
            _ => line.push(Letter { at, character, is_escaped: false }),
        }
    }
    (!line.is_empty()).then_some(line)
}

fn unescape(letters: &[Letter], text: &Arc<Text>, or_at: usize) -> Result<Placed, Diagnostic> {
    let end = letters.last().map(|it| it.at + usize::from(it.is_escaped) + it.character.len_utf8());
    let span = letters.first().map_or(or_at, |it| it.at)..end.unwrap_or(or_at);
    let place = Place { text: Arc::clone(text), span };
    let (mut units, mut letters) = (Vec::new(), letters.iter());
    while let Some(letter) = letters.next() {
        let character = match (letter.is_escaped, letter.character) {
            (true, 't') => '\t',
            (true, 'n') => '\n',
            (true, 'r') => '\r',
            (true, 'f') => '\x0c',
            (true, 'u') => {
                let mut digit =
                    || letters.next().filter(|it| !it.is_escaped)?.character.to_digit(16);
                let unit = (0..4).try_fold(0, |unit, _| Some(unit << 4 | digit()? as u16));
                units.push(unit.ok_or_else(|| {
                    Place { span: letter.at..letter.at + 2, ..place.clone() }
                        .error("`\\u` needs four hexadecimal digits")
                        .advise("write a backslash as `\\\\`")
                })?);
                continue;
            }
            (_, character) => character,
        };
        units.extend_from_slice(character.encode_utf16(&mut [0; 2]));
    }
    match String::from_utf16(&units) {
        Ok(value) => Ok(Placed { value, place }),
        Err(_) => Err(place.error("a `\\u` escape is half of a surrogate pair")),
    }
}

/// Each key and its value, in order. A key may repeat.
pub(crate) fn pairs(text: &Arc<Text>) -> Result<Vec<(Placed, Placed)>, Diagnostic> {
    let (mut input, mut pairs) = (text.content.char_indices().peekable(), Vec::new());
    while let Some(line) = logical_line(&mut input) {
        let length =
            line.iter().position(|it| it.is_blank() || it.separates()).unwrap_or(line.len());
        let (key, rest) = line.split_at(length);
        let mut rest = rest.iter().copied().skip_while(Letter::is_blank).peekable();
        rest.next_if(Letter::separates);
        let value: Vec<_> = rest.skip_while(Letter::is_blank).collect();
        let key = unescape(key, text, line.first().map_or(0, |it| it.at))?;
        let value = unescape(&value, text, key.place.span.end)?;
        pairs.push((key, value));
    }
    Ok(pairs)
}

/// The items between commas, without the spaces around them. Empty ones are dropped.
pub(crate) fn items(list: &Placed, from: usize) -> impl Iterator<Item = Placed> + '_ {
    /// Among escapes, finding an item takes a pass over the list.
    const LONGEST_SEARCHED: usize = 1_000;
    let Place { text, span } = &list.place;
    let is_verbatim = text.content.get(span.clone()) == Some(&list.value);
    let place = move |at: usize, end: usize| match is_verbatim {
        true => Place { text: Arc::clone(text), span: span.start + at..span.start + end },
        false if span.len() <= LONGEST_SEARCHED => list.part(at..end),
        false => list.place.clone(),
    };
    let mut start = from;
    list.value.get(from..).unwrap_or_default().split(',').filter_map(move |item| {
        let (at, value) = (start + item.len() - item.trim_start().len(), item.trim());
        start += item.len() + 1;
        (!value.is_empty())
            .then(|| Placed { value: value.into(), place: place(at, at + value.len()) })
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value as Json, json};

    use super::*;

    #[test]
    fn the_recorded_texts_give_javas_pairs() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/decisions/properties.jsonl");
        let table = std::fs::read_to_string(path).unwrap();
        let cases = table.lines().map(|line| serde_json::from_str::<Json>(line).unwrap());
        let cases: Vec<_> = cases.filter(|case| case["kind"] == "properties").collect();
        assert_eq!(cases.len(), 48);
        for case in cases {
            let content = case["text"].as_str().unwrap().to_owned();
            let read = pairs(&Text::new("", content)).ok().map(|pairs| {
                let pairs = pairs.into_iter().map(|(key, value)| (key.value, value.value));
                pairs.collect::<indexmap::IndexMap<_, _>>().into_iter().collect::<Vec<_>>()
            });
            assert_eq!(json!(read), case["pairs"], "{case}");
        }
    }
}
