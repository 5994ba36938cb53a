//! URL patterns in the style of other tools, which mean something else here. `/admin/.*` misses
//! `/admin/users`, so a later and looser rule decides in its place.

use spelguard_grammar::Code;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use crate::analysis::policy::Findings;
use crate::analysis::proof::Looseness;
use crate::diagnostic::Placed;
use crate::policy::Draft;
use crate::policy::url::{Piece, UrlRule, pieces};

/// What is wrong, and the mend.
type Slip = (String, String);

pub(crate) fn find(draft: &Draft, looseness: &Looseness<'_>, found: &mut Findings) {
    /// Each takes a pass over all the rules. Any further ones are errors without that.
    const MOST_WEIGHED: usize = 200;
    let (rules, mut count) = (&draft.urls().rules, 0);
    for (at, rule) in rules.iter().enumerate() {
        let is_open = looseness.admits_anonymous(at);
        let is_property =
            draft.document().urls.get(rule.entry).is_some_and(|it| it.overlap.is_some());
        let lost = is_property.then(|| lost_backslash(&rule.written)).flatten();
        let Some((message, advice)) = lost.or_else(|| slip(&rule.written, is_open)) else {
            continue;
        };
        count += 1;
        let finding = rule.written.place.finding(Code::ForeignSyntax, message).advise(advice);
        let takes_over = |(own, other): &(usize, &UrlRule)| {
            *own != at && may_meet(rule, other) && looseness.may_grant_more(&[*own], &[at])
        };
        let weighed = rules.iter().enumerate().filter(|_| count <= MOST_WEIGHED);
        found.url(
            rule.entry,
            match weighed.take_while(|_| !is_open).find(takes_over) {
                Some((_, other)) => {
                    finding.label(&other.written.place, "this may decide in its place")
                }
                None => finding.warning_if(is_open || count <= MOST_WEIGHED),
            },
        );
    }
}

/// What the pattern was meant to match is not known, so only the plain start of each counts.
fn may_meet(one: &UrlRule, other: &UrlRule) -> bool {
    let is_plain = |it: &&str| it.chars().all(|it| it.is_ascii_alphanumeric() || "-_".contains(it));
    let [own, others] = [one, other].map(|it| it.written.value.split('/').take_while(is_plain));
    !one.methods.among(other.methods).is_empty() && own.zip(others).all(|(a, b)| a == b)
}

/// `is_open` says that its rule permits all, so that matching too little lets nobody in.
fn slip(pattern: &Placed, is_open: bool) -> Option<Slip> {
    let segments = pieces(&pattern.value).ok()?;
    let outline = outline(&segments);
    let last = segments.last().and_then(|it| it.last());
    let in_variable = |piece: &Piece<'_>| match piece {
        Piece::Variable(name, Some(regex)) => {
            variable(name, regex, last.is_some_and(|it| std::ptr::eq(it, piece)))
        }
        _ => None,
    };
    placeholder(&outline)
        .or_else(|| regular_expression(&outline, is_open))
        .map(|(message, advice)| (message.to_owned(), advice.to_owned()))
        .or_else(|| segments.iter().flatten().find_map(in_variable))
        .or_else(|| decomposed(&pattern.value))
}

/// A `.properties` file drops a backslash that it has no use for, so `\d` becomes `d`.
fn lost_backslash(key: &Placed) -> Option<Slip> {
    let (mut written, mut depth) = (key.place.written().chars(), 0_usize);
    while let Some(character) = written.next() {
        match character {
            '{' => depth += 1,
            '}' => depth = depth.saturating_sub(1),
            '\\' => {
                let escaped = written.next()?;
                // These are the format's own escapes, or mean the same without a backslash.
                if depth > 0 && !escaped.is_whitespace() && !r"\:=#!/_utnrf".contains(escaped) {
                    let message =
                        format!(r"`\{escaped}` loses its backslash: this is `{}`", key.value);
                    return Some((message, format!(r"write `\\{escaped}`")));
                }
            }
            _ => {}
        }
    }
    None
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
