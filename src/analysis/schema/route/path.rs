//! Takes a route's path apart, as axum and OpenAPI write it.

use crate::error::{Error, Result};

/// What a route has in the place of a segment.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "policy"), expect(dead_code, reason = "only a policy reads them"))]
pub(crate) enum Part {
    Literal(String),
    /// A segment with parameters: the texts before, between and after them.
    Open(Vec<String>),
    /// Any number of further segments. `{*rest}` is an open part and then this.
    More,
}

const LONGEST: usize = 2_000;

pub(super) fn parts(path: &str) -> Result<Vec<Part>> {
    if path.len() > LONGEST {
        return Err(Error::limit(format!("it is longer than {LONGEST} bytes")));
    }
    if path.contains(|it: char| it.is_whitespace() || it.is_control() || "?#".contains(it)) {
        return Err(Error::input("it has `?`, `#`, white space or a control character")
            .advise("write the path alone, escaped as it is sent"));
    }
    let path = path.strip_prefix('/').ok_or_else(|| Error::input("it must start with `/`"))?;
    let (mut parts, mut segments) = (Vec::new(), path.split('/').peekable());
    while let Some(segment) = segments.next() {
        let is_last = segments.peek().is_none();
        refuse_other_notations(segment)?;
        if matches!(segment, "." | "..") || segment.is_empty() && !is_last {
            return Err(Error::input("it has an empty, `.` or `..` segment"));
        }
        let (texts, has_rest) = texts(segment, is_last)?;
        parts.push(if texts.len() > 1 { Part::Open(texts) } else { Part::Literal(texts.concat()) });
        parts.extend(has_rest.then_some(Part::More));
    }
    Ok(parts)
}

/// Taken literally, these would declare another route than the one that is meant.
fn refuse_other_notations(segment: &str) -> Result<()> {
    let name = segment.trim_start_matches([':', '*']);
    let meant = match (segment.chars().next(), name) {
        (Some('*'), "") => "`{name}` for one segment, or `{*rest}` for the rest".to_owned(),
        (Some('*'), _) => format!("`{{*{name}}}`"),
        (Some(':'), _) => format!("`{{{name}}}`"),
        _ => return Ok(()),
    };
    Err(Error::input(format!("`{segment}` is no parameter")).advise(format!("write {meant}")))
}

/// The texts around a segment's parameters, and whether the last of those takes the rest.
fn texts(segment: &str, is_last: bool) -> Result<(Vec<String>, bool)> {
    let (mut texts, mut text, mut has_rest) = (Vec::new(), String::new(), false);
    let mut rest = segment.chars();
    while let Some(character) = rest.next() {
        match character {
            '{' | '}' if rest.as_str().starts_with(character) => text.extend(rest.next()),
            '}' => return Err(Error::input("a `}` has no `{`")),
            '{' => {
                let closed = rest.as_str().split_once('}');
                let (inside, after) = closed.ok_or_else(|| Error::input("a `{` is not closed"))?;
                let name = inside.strip_prefix('*').unwrap_or(inside);
                if name.is_empty() || name.contains(['{', '*', ':']) {
                    return Err(Error::input(format!("`{{{inside}}}` is no parameter"))
                        .advise("write `{name}` or `{*name}`, without a regular expression"));
                }
                has_rest = name != inside;
                if has_rest && !(is_last && after.is_empty()) {
                    return Err(Error::input(format!("`{{{inside}}}` must stand at the end")));
                }
                texts.push(std::mem::take(&mut text));
                rest = after.chars();
            }
            _ => text.push(character),
        }
    }
    texts.push(text);
    Ok((texts, has_rest))
}
