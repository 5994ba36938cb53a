//! Reads the SQL of a fragment: where its placeholders are, and what stands around them.

use crate::error::{Error, Result};

/// What opens and what closes each kind of quoted text and comment.
const QUOTES: [(&str, &str); 5] =
    [("'", "'"), ("\"", "\""), ("`", "`"), ("--", "\n"), ("/*", "*/")];

/// Tokens that can stand only before a whole comparison, and only after one.
const STARTS: &[&str] =
    &["(", ",", "and", "or", "not", "where", "on", "having", "select", "when", "then", "else"];
#[rustfmt::skip]
const ENDS: &[&str] = &[
    ")", ",", "and", "or", "when", "then", "else", "end", "as", "from", "join", "inner", "left", "cross",
    "where", "group", "having", "order", "limit", "union", "except", "intersect",
];

/// The text before each `?`, and that after the last. A `?` that is numbered, quoted or in a comment
/// is an error: the database would count it differently, and later values would land elsewhere.
pub(super) fn between_placeholders(template: &str) -> Result<Vec<String>> {
    let (mut texts, mut text, mut rest) = (Vec::new(), String::new(), template);
    while let Some(first) = rest.chars().next() {
        let tail = after_quoted(rest).or(rest.strip_prefix("??")).or(rest.strip_prefix(first));
        let (piece, tail) = rest.split_at(rest.len() - tail.map_or(0, str::len));
        if piece == "?" && !tail.starts_with(|it: char| it.is_ascii_digit()) {
            texts.push(std::mem::take(&mut text));
        } else if piece.replace("??", "").contains('?') {
            return Err(Error::input("a fragment's `?` is numbered, in quotes or in a comment"));
        } else {
            text += &piece.replace("??", "?");
        }
        rest = tail;
    }
    texts.push(text);
    Ok(texts)
}

/// What comes before a final `IN (`.
pub(super) fn before_in(text: &str) -> Option<&str> {
    before_word(text.trim_end().strip_suffix('(')?, "in")
}

pub(super) fn before_word<'t>(text: &'t str, word: &str) -> Option<&'t str> {
    let text = text.trim_end();
    let head = text.trim_end_matches(|it: char| it.is_alphanumeric() || it == '_');
    text.strip_prefix(head)?.eq_ignore_ascii_case(word).then(|| head.trim_end())
}

/// Turns `x = ?` into `x IN (?)`, and likewise `<>`, `IS` and `? = column`. An element of
/// `IN (…)` needs no change. `None` if the placeholder stands anywhere else.
///
/// `texts` is the whole template, split at its placeholders, and this one follows `texts[at]`.
/// The result replaces the text before it and the text after it.
pub(super) fn widen(texts: &[String], at: usize) -> Option<[String; 2]> {
    let (before, after) = (texts.get(at)?, texts.get(at + 1)?);
    let (own, following) = (tokens(before), tokens(after));
    // The tokens on each side, nearest first. Other placeholders count as tokens.
    let earlier =
        texts.iter().take(at).rev().flat_map(|text| ["?"].into_iter().chain(words(text).rev()));
    let left: Vec<_> = words(before).rev().chain(earlier).collect();
    let right: Vec<_> = words(after).chain((at + 2 < texts.len()).then_some("?")).collect();
    let is_edge = |token: Option<&&str>, edges: &[&str]| token.is_none_or(|it| is_any(it, edges));

    if is_edge(right.first(), ENDS) {
        if is_in_list(&left) {
            return Some([before.clone(), after.clone()]);
        }
        let (length, open, close) = match left.as_slice() {
            [not, is, ..] if is_any(not, &["not"]) && is_any(is, &["is"]) => {
                (2, "IN (", ") IS NOT 1")
            }
            [is, ..] if is_any(is, &["is"]) => (1, "IN (", ") IS 1"),
            [operator, ..] => (1, list_operator(operator)?, ")"),
            [] => return None,
        };
        let head = before.get(..own.iter().nth_back(length - 1)?.0)?;
        return Some([format!("{head} {open}"), format!("{close} {after}")]);
    }
    let [(_, operator), (start, name), ..] = following.as_slice() else { return None };
    let is_name = name.starts_with(|it: char| it.is_alphabetic() || "_\"`".contains(it));
    let (open, tail) = (list_operator(operator)?, after.get(start + name.len()..)?);
    (is_name && is_edge(left.first(), STARTS) && is_edge(right.get(2), ENDS))
        .then(|| [format!("{before} {name} {open}"), format!("){tail}")])
}

fn list_operator(operator: &str) -> Option<&'static str> {
    match operator {
        "=" | "==" => Some("IN ("),
        "<>" | "!=" => Some("NOT IN ("),
        _ => None,
    }
}

pub(super) fn is_any(token: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(token))
}

/// Whether an element of `IN (…)` starts after these tokens, which are given nearest first.
fn is_in_list(left: &[&str]) -> bool {
    let mut depth = 0;
    let opening = left.iter().position(|token| {
        depth += i32::from(*token == ")") - i32::from(*token == "(");
        depth < 0
    });
    let Some((inside, [_, word, ..])) = opening.map(|at| left.split_at(at)) else { return false };
    is_any(word, &["in"])
        && inside.first().is_none_or(|nearest| *nearest == ",")
        && inside.last().is_none_or(|first| !is_any(first, &["select", "with", "values"]))
}

fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    tokens(text).into_iter().map(|(_, token)| token)
}

/// Each token but the comments, with its offset. A name such as `g."user id"` is one token.
pub(super) fn tokens(text: &str) -> Vec<(usize, &str)> {
    let is_in_name = |it: char| it.is_alphanumeric() || "_.$".contains(it);
    let is_in_operator = |it: char| "=<>!".contains(it);
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let is_comment = |text: &str| text.starts_with("--") || text.starts_with("/*");
        let mut tail = rest;
        if is_comment(rest) {
            tail = after_quoted(rest).unwrap_or_default();
        } else if is_in_operator(first) {
            tail = rest.trim_start_matches(is_in_operator);
        } else {
            while let Some(next) = tail
                .strip_prefix(is_in_name)
                .or_else(|| after_quoted(tail).filter(|_| !is_comment(tail)))
            {
                tail = next;
            }
        }
        let length = (rest.len() - tail.len()).max(first.len_utf8());
        let Some((token, tail)) = rest.split_at_checked(length) else { break };
        tokens.extend((!is_comment(token)).then_some((text.len() - rest.len(), token)));
        rest = tail.trim_start();
    }
    tokens
}

/// What follows the quoted text or comment that `text` starts with, if it starts with one.
fn after_quoted(text: &str) -> Option<&str> {
    let (inside, closer) =
        QUOTES.iter().find_map(|(opener, closer)| Some((text.strip_prefix(opener)?, closer)))?;
    Some(inside.split_once(closer).map_or("", |(_, rest)| rest))
}
