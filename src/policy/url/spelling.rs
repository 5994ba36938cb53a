//! The spellings of a number or a UUID, which a handler reads as one value: `7`, `+7` and `007`.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use smallvec::SmallVec;
use uuid::Uuid;
use uuid::fmt::{Hyphenated, Simple};

/// What `i64::from_str` reads, at any length.
pub(super) const INTEGER: &str = "[+-]?[0-9]+";

/// What `Uuid::try_parse` reads.
pub(super) static UUID: LazyLock<String> = LazyLock::new(|| {
    let hyphenated = "[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}";
    format!(r"(?i-u:(?:urn:uuid:)?{hyphenated}|\{{{hyphenated}\}}|[0-9a-f]{{32}})")
});

/// The UUIDs in a text, and where they stand.
fn uuids(text: &str) -> impl Iterator<Item = (Range<usize>, Uuid)> {
    static SEARCH: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(&UUID).ok());
    let mut from = 0;
    std::iter::from_fn(move || {
        let rest = text.get(from..).filter(|rest| rest.len() >= Simple::LENGTH)?;
        let start = std::mem::replace(&mut from, text.len());
        if let Ok(whole) = Uuid::try_parse(rest) {
            return Some((start..from, whole));
        }
        let mut found = SEARCH.as_ref()?.find_at(text, start)?.range();
        // In `doc` and 32 digits, the `c` belongs to the word.
        if found.len() == Simple::LENGTH {
            let more = text.get(found.end..)?.bytes().take_while(u8::is_ascii_hexdigit).count();
            found = found.start + more..found.end + more;
        }
        from = found.end;
        Some((found.clone(), Uuid::try_parse(text.get(found)?).ok()?))
    })
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Without the plus signs and the zeros that stand before numbers.
fn without_padding(text: &str) -> Cow<'_, str> {
    let bytes = text.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let (mut plain, mut copied, mut is_in_number) = (String::new(), 0, false);
    for (at, byte) in bytes.iter().enumerate() {
        if !is_in_number && matches!(byte, b'+' | b'0') && is_digit(at + 1) {
            plain += text.get(copied..at).unwrap_or_default();
            copied = at + 1;
        } else {
            // The zero in `1.05` is no padding.
            is_in_number = byte.is_ascii_digit() || is_in_number && *byte == b'.';
        }
    }
    if copied == 0 { text.into() } else { (plain + text.get(copied..).unwrap_or_default()).into() }
}

fn with_plain_numbers(text: &str) -> Cow<'_, str> {
    let Some(b'+' | b'-' | b'.' | b'0'..=b'9') = text.bytes().next() else {
        return without_padding(text);
    };
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    // A float would round a long integer, and take the version `1.10` for `1.1`.
    let last_digits = unsigned.split_once('.').filter(|(whole, _)| is_digits(whole));
    let last_digits = last_digits.map_or(unsigned, |(_, fraction)| fraction);
    if is_digits(last_digits) && last_digits.bytes().any(|digit| digit != b'0') {
        return without_padding(text);
    }
    match text.parse::<f64>() {
        // Adding zero turns -0 into 0.
        Ok(number) if number.is_finite() => (number + 0.0).to_string().into(),
        _ => without_padding(text),
    }
}

/// `None` if it has no UUID. It borrows only a text that is one plain UUID.
fn with_plain_uuids(text: &str) -> Option<Cow<'_, str>> {
    let (mut plain, mut copied) = (String::new(), 0);
    for (place, id) in uuids(text) {
        let mut buffer = [0; Hyphenated::LENGTH];
        let id = id.hyphenated().encode_lower(&mut buffer);
        if id == text {
            return Some(text.into());
        }
        plain.extend([&*without_padding(text.get(copied..place.start)?), id]);
        copied = place.end;
    }
    let rest = text.get(copied..).filter(|_| copied > 0)?;
    Some((plain + &without_padding(rest)).into())
}

/// The text with its numbers and UUIDs written as Rust prints them.
pub(super) fn plain(text: &str) -> Cow<'_, str> {
    with_plain_uuids(text).unwrap_or_else(|| with_plain_numbers(text))
}

/// Whether it may have a number or a UUID, and so other spellings.
pub(super) fn has_others(text: &str) -> bool {
    text.len() >= Simple::LENGTH || text.bytes().any(|byte| byte.is_ascii_digit())
}

/// Whether a quick scan shows that it has no UUID, no padding and no number but a whole one.
#[inline]
fn is_surely_plain(text: &str) -> bool {
    text.len() < Simple::LENGTH
        && !text.as_bytes().windows(2).any(|it| matches!(it, [b'+' | b'0', b'0'..=b'9']))
        && (!text.starts_with(['+', '-', '.']) && !text.starts_with(|it: char| it.is_ascii_digit())
            || is_digits(text))
}

/// The plain forms that differ from the text. There may be two, since 32 digits are both a UUID
/// and a number.
#[inline]
pub(super) fn plain_forms(text: &str) -> SmallVec<[String; 2]> {
    if is_surely_plain(text) { SmallVec::new() } else { find_plain_forms(text) }
}

fn find_plain_forms(text: &str) -> SmallVec<[String; 2]> {
    let mut forms = SmallVec::new();
    let mut add = |form: Cow<'_, str>| forms.extend((form != text).then(|| form.into_owned()));
    let with_uuids = with_plain_uuids(text);
    if let Some(Cow::Borrowed(_)) = with_uuids {
        return SmallVec::new();
    }
    if with_uuids.is_none() || uuids(text).any(|(place, _)| place.len() == Simple::LENGTH) {
        let with_numbers = with_plain_numbers(text);
        if with_numbers != text {
            with_plain_uuids(&with_numbers).into_iter().for_each(&mut add);
            add(with_numbers);
        }
    }
    with_uuids.into_iter().for_each(add);
    forms
}

/// Whether a handler could read the same from both.
pub(super) fn are_alike(literal: &str, text: &str) -> bool {
    let plain = plain(literal);
    plain == text || plain_forms(text).iter().any(|form| *form == plain)
}

/// Many other spellings of a plain text: its first UUID behind `urn:uuid:` in each mixture of
/// cases, or else its first number behind ever more zeros.
pub(super) fn longer_forms(plain: &str) -> impl Iterator<Item = String> {
    const LETTERS: &str = "urnuuid";
    let uuid = uuids(plain).next().map(|(place, _)| place.start);
    let place = uuid.or_else(|| plain.find(|it: char| it.is_ascii_digit()));
    (0_usize..).map_while(move |count| {
        let (before, after) = plain.split_at_checked(place?)?;
        let cased = |(at, it): (usize, char)| {
            if count >> at & 1 == 1 { it.to_ascii_uppercase() } else { it }
        };
        let padding = match uuid {
            Some(_) if count >> LETTERS.len() > 0 => return None,
            Some(_) => {
                let letters = String::from_iter(LETTERS.char_indices().map(cased));
                let (urn, uuid) = letters.split_at_checked(3)?;
                format!("{urn}:{uuid}:")
            }
            None => "0".repeat(count + 1),
        };
        Some([before, &padding, after].concat())
    })
}

/// The first answer of `try_form`, which is given what stands before the text's first UUID, that
/// UUID in each other way in which people write it, and the rest.
pub(super) fn find_uuid_form<T>(
    text: &str,
    try_form: impl Fn([&str; 3]) -> Option<T>,
) -> Option<T> {
    let (place, id) = uuids(text).next()?;
    let (before, after) = (text.get(..place.start)?, text.get(place.end..)?);
    let buffer = &mut [0; Hyphenated::LENGTH];
    try_form([before, id.simple().encode_lower(buffer), after])
        .or_else(|| try_form([before, id.simple().encode_upper(buffer), after]))
        .or_else(|| try_form([before, id.hyphenated().encode_upper(buffer), after]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_scan_misses_no_plain_form() {
        let (mut random, mut plain) = (fastrand::Rng::with_seed(4), 0);
        for _ in 0..20_000 {
            let length = random.usize(..6);
            let text: String = (0..length)
                .filter_map(|_| random.choice(['+', '-', '.', '0', '0', '7', 'e', 'x']))
                .collect();
            if is_surely_plain(&text) {
                assert!(find_plain_forms(&text).is_empty(), "{text}");
                plain += 1;
            }
        }
        assert!(plain > 1_000, "{plain}");
    }
}
