//! Patterns in the style of other tools, which mean something else here.

use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::policy::files::diagnostic::{Diagnostic, Placed};
use crate::policy::url::{Piece, pieces};

/// What is wrong, and the mend.
type Slip = (String, String);

/// `is_open` says that its rule permits all, so that matching too little lets nobody in.
pub(super) fn warning(pattern: &Placed, is_open: bool) -> Option<Diagnostic> {
    let segments = pieces(&pattern.value).ok()?;
    let outline = outline(&segments);
    let last = segments.last().and_then(|it| it.last());
    let in_variable = |piece: &Piece<'_>| match piece {
        Piece::Variable(name, Some(regex)) => {
            variable(name, regex, last.is_some_and(|it| std::ptr::eq(it, piece)))
        }
        _ => None,
    };
    let (message, advice) = placeholder(&outline)
        .or_else(|| regular_expression(&outline, is_open))
        .map(|(message, advice)| (message.to_owned(), advice.to_owned()))
        .or_else(|| segments.iter().flatten().find_map(in_variable))
        .or_else(|| decomposed(&pattern.value))?;
    Some(pattern.place.warning(message).advise(advice))
}

/// The pattern with `{}` for each variable.
fn outline(segments: &[Vec<Piece<'_>>]) -> String {
    let mut outline = String::new();
    for segment in segments {
        outline.push('/');
        for piece in segment {
            match piece {
                Piece::Literal(character) => outline.push(*character),
                Piece::Wildcard(".") => outline.push('?'),
                Piece::Wildcard(_) => outline.push('*'),
                Piece::Variable(..) => outline.push_str("{}"),
            }
        }
    }
    outline
}

fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|it| it.is_alphabetic() || it == '_')
}

fn placeholder(outline: &str) -> Option<(&'static str, &'static str)> {
    let between = |open, close| Some(outline.split_once(open)?.1.split_once(close)?.0);
    // OData has literals such as `$metadata` and `$count`.
    let is_dollar_id = |it: &str| it.starts_with('$') && it.to_lowercase().ends_with("id");
    let message = if outline.contains("/:") {
        "`:name` captures nothing"
    } else if between('<', '>').is_some() {
        "`<name>` captures nothing"
    } else if between('[', ']').is_some_and(|it| is_word(it.trim_start_matches('.'))) {
        "`[name]` captures nothing"
    } else if outline.contains("${}") || outline.split('/').any(is_dollar_id) {
        "`$` matches only a dollar sign"
    } else if outline.rsplit_once("/*").is_some_and(|(_, last)| is_word(last)) {
        let message = "`*name` matches one segment that ends in `name`";
        return Some((message, "for the rest of the path, write `{*name}`"));
    } else if outline.split_once('?').is_some_and(|(_, after)| after.contains('=')) {
        let message = "a pattern does not see the query, and `?` matches any one character";
        return Some((message, "test `request.query` in the rule"));
    } else {
        return None;
    };
    Some((message, "write `{name}`"))
}

fn regular_expression(outline: &str, is_open: bool) -> Option<(&'static str, &'static str)> {
    // `/**/.*` is for hidden files, and `*.*` and `{name}.*` are for any ending.
    let is_any_text = |(at, _)| {
        let before: &str = outline.get(..at).unwrap_or_default();
        match before.strip_suffix('/') {
            Some(parent) => !parent.ends_with("/**"),
            None => !is_open && !before.ends_with(['*', '}']),
        }
    };
    if outline.match_indices(".*").any(is_any_text) || outline.contains(".+") {
        let message = "a pattern is no regular expression, so this `.` matches only a dot";
        return Some((message, "write `/**` for any segments, or `*` for any text in one"));
    }
    (outline.contains(['[', '|', '^']) || outline.ends_with('$')).then_some((
        "a pattern is no regular expression, so `[`, `|`, `^` and `$` match only themselves",
        "put the expression in a variable, as in `{name:[a-z]+}`",
    ))
}

fn variable(name: &str, regex: &str, is_last: bool) -> Option<Slip> {
    let typed = |kind: &str| {
        let message = format!("`{regex}` is a regular expression, and matches only that word");
        Some((message, format!("write `{{{name}{kind}}}`")))
    };
    let in_one_segment = || {
        let message = format!("`{name}` matches within one segment, and never a slash");
        Some((message, "for the rest of the path, write `{*name}`".to_owned()))
    };
    match &*regex.to_ascii_lowercase() {
        "int" | "integer" | "long" | "number" | "i32" | "i64" | "u32" | "u64" => typed(" as int"),
        "uuid" | "guid" => typed(" as uuid"),
        "str" | "string" | "slug" | "alpha" => typed(""),
        "path" => in_one_segment(),
        ".*" if is_last => in_one_segment(),
        _ if regex.contains('/') && !regex.contains("[^") => in_one_segment(),
        _ if regex.trim() != regex && !regex.contains("(?x") => Some((
            format!("the space around the regular expression of `{name}` must be in the path too"),
            format!("write `{{{name}:{}}}`", regex.trim()),
        )),
        _ => None,
    }
}

/// Browsers and routes nearly always have the composed form, and the two look the same.
fn decomposed(pattern: &str) -> Option<Slip> {
    (!is_nfc(pattern)).then(|| {
        let message = "this is not in Unicode's composed form (NFC), and misses a path that is";
        (message.to_owned(), format!("write `{}`", pattern.nfc().collect::<String>()))
    })
}
