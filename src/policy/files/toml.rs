//! What all TOML files share.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use spelguard_grammar::names::did_you_mean;
use toml::Spanned;
use toml::de::{DeArray, DeTable, DeValue, Deserializer};

use super::toml_limits;
use crate::Code;
use crate::diagnostic::{Diagnostic, Place, Text};

pub(crate) fn read<T: DeserializeOwned>(text: &Arc<Text>) -> Result<T, Diagnostic> {
    toml_limits::check(text)?;
    toml::from_str(&text.content).map_err(|error| syntax_error(text, &error))
}

/// One top-level key, or one table of a list such as `[[url]]`, read as if it stood alone.
pub(crate) struct Piece<T> {
    pub is_listed: bool,
    pub read: Result<T, Diagnostic>,
}

/// The file's pieces in order, so that a mistake in one hides none in another.
pub(crate) fn pieces<T: DeserializeOwned>(
    text: &Arc<Text>,
    lists: &[&str],
) -> Result<Vec<Piece<T>>, Diagnostic> {
    toml_limits::check(text)?;
    let (root, mut errors) = DeTable::parse_recoverable(&text.content);
    let mut all = Vec::new();
    for (key, value) in root.into_inner() {
        let span = value.span();
        match value.into_inner() {
            DeValue::Array(tables) if lists.contains(&&**key.get_ref()) => {
                all.extend(tables.into_iter().map(|table| {
                    let (span, only) = (table.span(), DeValue::Array(DeArray::from_iter([table])));
                    (span.start, true, key.clone(), Spanned::new(span, only))
                }));
            }
            other => all.push((key.span().start, false, key, Spanned::new(span, other))),
        }
    }
    all.sort_by_key(|piece| piece.0);
    errors.sort_by_key(|error| error.span().map(|span| span.start));
    // After a piece's first syntax error, what the parser makes of it is a guess.
    let mut broken = std::collections::HashMap::new();
    for error in &errors {
        let start = error.span().map_or(0, |span| span.start);
        broken.entry(all.partition_point(|piece| piece.0 <= start)).or_insert(error);
    }
    if let Some(before_all) = broken.get(&0) {
        return Err(syntax_error(text, before_all));
    }
    let read = (1..).zip(all).map(|(number, (_, is_listed, key, value))| {
        let alone = Spanned::new(value.span(), DeTable::from_iter([(key, value)]));
        let read = broken.get(&number).map_or_else(
            || T::deserialize(Deserializer::from(alone)),
            |error| Err((*error).clone()),
        );
        (is_listed, read)
    });
    // Placing an error takes a pass over the file.
    let mut room = 0..100;
    let read = read.take_while(|(_, read)| read.is_ok() || room.next().is_some());
    let piece = |(is_listed, read): (_, Result<_, _>)| Piece {
        is_listed,
        read: read.map_err(|error| syntax_error(text, &error)),
    };
    Ok(read.map(piece).collect())
}

/// A file without a version has the first.
pub(crate) fn check_version(
    text: &Arc<Text>,
    version: Option<Spanned<i64>>,
) -> Result<(), Diagnostic> {
    version.filter(|version| *version.get_ref() != 1).map_or(Ok(()), |other| {
        Err(Place { text: Arc::clone(text), span: other.span() }
            .error("this release reads only `version = 1`"))
    })
}

/// An error of the TOML reader, in the file's own words.
fn syntax_error(text: &Arc<Text>, error: &toml::de::Error) -> Diagnostic {
    let place = Place { text: Arc::clone(text), span: error.span().unwrap_or_default() };
    let message = error
        .message()
        .trim()
        .replace("unknown field", "unknown key")
        .replace("missing field", "missing key")
        .replace("expected i64", "expected an integer");
    let mut quoted = message.split('`').skip(1).step_by(2);
    let suggestion = quoted
        .next()
        .filter(|_| message.starts_with("unknown"))
        .and_then(|wrong| did_you_mean("", wrong, quoted));
    let written = text.content.get(place.span.start..).unwrap_or_default();
    let before = text.content.get(..place.span.start).unwrap_or_default();
    let line = text.content.lines().nth(before.matches('\n').count()).unwrap_or_default();
    let advice = match written.chars().next() {
        Some('“' | '”' | '‘' | '’') => Some("TOML needs straight quotes".to_owned()),
        _ if line.contains('\r') => {
            Some("lines must end in LF or CRLF, not in CR alone".to_owned())
        }
        _ if line.starts_with("```") => Some("remove the Markdown fence".to_owned()),
        _ if line.contains(['\u{a0}', '\u{202f}']) && !message.starts_with("unknown") => {
            Some("this line has a no-break space, which is no space in TOML".to_owned())
        }
        _ if message.contains("escape") => {
            Some("write text with backslashes in '…' or '''…'''".to_owned())
        }
        _ if message.ends_with("expected a sequence") => {
            Some("write a list as `[…]`, and a rule's header as `[[…]]`".to_owned())
        }
        _ => suggestion,
    };
    advice.iter().fold(place.finding(Code::Syntax, &message), Diagnostic::advise)
}
