//! Spelling: conversions between naming styles, and suggestions for a misspelt name.

use std::borrow::Cow;
use std::fmt::Write;

/// `owner_name` as `ownerName`.
pub fn camel_case(snake: &str) -> String {
    let body = snake.trim_start_matches('_');
    let mut camel = "_".repeat(snake.len() - body.len());
    for (position, word) in body.split('_').enumerate() {
        let mut letters = word.chars();
        if position > 0 {
            camel.extend(letters.next().into_iter().flat_map(char::to_uppercase));
        }
        camel.extend(letters);
    }
    camel
}

/// The property behind a getter's name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Getter {
    /// `owner` for `getOwner`.
    pub property: String,
    /// `URL` for `getURL`.
    pub capitalised: String,
    /// Whether the name began with `is`, which reads only booleans.
    pub boolean: bool,
}

/// Reads `getOwner` and `isOpen`.
pub fn getter(method: &str) -> Option<Getter> {
    let (rest, boolean) = match method.strip_prefix("get") {
        Some(rest) => (rest, false),
        None => (method.strip_prefix("is")?, true),
    };
    let mut letters = rest.chars();
    let initial = letters.next().filter(|letter| !letter.is_lowercase())?;
    let property = initial.to_lowercase().chain(letters).collect();
    Some(Getter { property, capitalised: rest.to_owned(), boolean })
}

/// The position that `#p0` or `#a0` stands for.
pub fn argument_position(name: &str) -> Option<usize> {
    let digits = name.strip_prefix(['p', 'a'])?;
    let canonical = digits == "0" || digits.starts_with(|digit| matches!(digit, '1'..='9'));
    digits.parse().ok().filter(|_| canonical)
}

/// Whether `#name` can be written in a rule.
pub fn is_variable_name(name: &str) -> bool {
    use crate::tree::ExprKind::Variable;
    crate::parse(&format!("#{name}"), crate::SyntaxLimits::default())
        .is_ok_and(|expr| matches!(expr.kind, Variable(parsed) if parsed == name))
}

/// The candidate that `wrong` most likely misspells.
pub fn closest<S: AsRef<str>>(wrong: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    // The distance takes quadratic time, and no real name is this long.
    const LONGEST: usize = 64;
    if wrong.len() > LONGEST {
        return None;
    }
    let folded = wrong.to_lowercase();
    let tolerance = (folded.chars().count() / 3).clamp(1, 3);
    // One edit adds at most one letter and takes one away, which rules most candidates out quickly.
    let letters = |text: &str| {
        text.chars().flat_map(char::to_lowercase).fold(0_u32, |all, it| all | 1 << (it as u32 % 32))
    };
    let own = letters(wrong);
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().len() <= LONGEST && candidate.as_ref() != wrong)
        .filter(|candidate| {
            (letters(candidate.as_ref()) ^ own).count_ones() as usize <= 2 * tolerance
        })
        .map(|candidate| {
            (strsim::osa_distance(&folded, &candidate.as_ref().to_lowercase()), candidate)
        })
        .filter(|(distance, _)| *distance <= tolerance)
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, candidate)| candidate)
}

/// "did you mean `#name`?", where `sigil` is the `#`.
pub fn did_you_mean<S: AsRef<str>>(
    sigil: &str,
    wrong: &str,
    candidates: impl IntoIterator<Item = S>,
) -> Option<String> {
    let name = closest(wrong, candidates)?;
    Some(format!("did you mean `{sigil}{}`?", printable(name.as_ref())))
}

/// Whether a character could end a log line, drive a terminal or reorder what a reader sees.
pub fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

/// Text that stays on one line and cannot pass for anything but text.
pub fn printable(text: &str) -> Cow<'_, str> {
    if text.bytes().all(|byte| matches!(byte, b' '..=b'~')) || !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        if is_unprintable(character) {
            // Writing to a string cannot fail.
            let _ = write!(escaped, "{}", character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    Cow::Owned(escaped)
}

/// "1 argument", "2 or 3 arguments", "at least 1 argument".
pub fn argument_count(least: usize, most: usize) -> String {
    let noun = |count| if count == 1 { "argument" } else { "arguments" };
    match most {
        0 => "no arguments".to_owned(),
        usize::MAX => format!("at least {least} {}", noun(least)),
        _ if least == most => format!("{least} {}", noun(least)),
        _ if least + 1 == most => format!("{least} or {most} arguments"),
        _ => format!("{least} to {most} arguments"),
    }
}

/// Whether `#written` can stand for `name`, as `#personId` does for `person_id`.
pub fn respells(written: &str, name: &str) -> bool {
    let body = name.trim_start_matches('_');
    let (underscores, mut is_word_start) = (name.len() - body.len(), false);
    let letters = body.chars().flat_map(|letter| {
        let capital =
            std::mem::replace(&mut is_word_start, letter == '_').then(|| letter.to_uppercase());
        let plain = capital.is_none().then_some(letter);
        plain.into_iter().chain(capital.into_iter().flatten()).filter(move |_| letter != '_')
    });
    body.contains('_') && std::iter::repeat_n('_', underscores).chain(letters).eq(written.chars())
}

/// Whether the two are one name, in the same spelling or in camel and in snake case.
pub fn spelt_alike(one: &str, other: &str) -> bool {
    one.bytes().next() == other.bytes().next()
        && (one == other || respells(one, other) || respells(other, one))
}

/// Whether `#written` may stand for a name in snake case. A rule that has both spellings means
/// two things by them.
pub fn may_respell(written: &str, rule: &str) -> bool {
    let is_end = |letter: char| !letter.is_alphanumeric() && letter != '_';
    let mut names =
        rule.split('#').skip(1).filter_map(|rest| rest.trim_start().split(is_end).next());
    !names.any(|name| respells(written, name))
}

/// Whether the text fits a pattern in which `*` stands for any text.
pub fn fits_pattern(pattern: &str, text: &str) -> bool {
    let mut pieces = pattern.split('*');
    let (first, last) = (pieces.next().unwrap_or_default(), pieces.next_back());
    let Some(last) = last else { return pattern == text };
    let middle = text.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle
        .and_then(|middle| pieces.try_fold(middle, |rest, piece| Some(rest.split_once(piece)?.1)))
        .is_some()
}
