//! What the keys and the values of a `.properties` policy hold.

use super::{Document, Holds, Slot};
use crate::embedded::{Embedded, Quoting};
use crate::policy_edits::logical_lines;
use crate::slice;

pub(super) fn read(text: &str, document: &mut Document) {
    let starts = Vec::from_iter(logical_lines(text).into_iter().chain([text.len()]));
    for (&start, &end) in starts.iter().zip(starts.iter().skip(1)) {
        let whole = slice(text, start..end).trim_end_matches(['\r', '\n']);
        let line = whole.trim_start_matches([' ', '\t', '\x0c', '\u{feff}']);
        if line.is_empty() || line.starts_with(['#', '!']) {
            continue;
        }
        let (start, end) = (start + whole.len() - line.len(), start + whole.len());
        let mut is_escaped = false;
        let ends_key = |it: char| {
            let was_escaped = std::mem::replace(&mut is_escaped, false);
            is_escaped = it == '\\' && !was_escaped;
            !was_escaped && matches!(it, '=' | ':' | ' ' | '\t')
        };
        let key_end = start + line.find(ends_key).unwrap_or(line.len());
        let key = Embedded::read(text, start..key_end, Quoting::Properties);
        document.add(key, if line.starts_with('/') { Holds::Path } else { Holds::MethodName });
        if key_end < end {
            let value = slice(text, key_end..end).trim_ascii_start();
            let value = value.strip_prefix(['=', ':']).unwrap_or(value);
            document.add(
                Embedded::read(text, end - value.len()..end, Quoting::Properties),
                Holds::Attribute,
            );
        }
    }
}

pub(super) fn looks_like_a_policy(text: &str, slots: &[Slot]) -> bool {
    let shows_it = |slot: &Slot| match slot.holds {
        Holds::Attribute => slot.string.text.trim_start().starts_with("ROLE_"),
        _ => slot.string.text.starts_with('/'),
    };
    text.contains("# spelguard:") || slots.iter().any(shows_it)
}
