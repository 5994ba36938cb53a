//! What all TOML files share.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use spelguard_grammar::names::did_you_mean;
use toml::Spanned;

use super::diagnostic::{Diagnostic, Place, Text};
use super::toml_limits;

pub(crate) fn read<T: DeserializeOwned>(text: &Arc<Text>) -> Result<T, Diagnostic> {
    toml_limits::check(text)?;
    toml::from_str(&text.content).map_err(|error| syntax_error(text, &error))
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
    advice.iter().fold(place.error(&message), Diagnostic::advise)
}
