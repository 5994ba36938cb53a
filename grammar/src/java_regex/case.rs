//! Java's case-insensitive matching, spelled out as sets of characters.
//!
//! The `i` flag of `regex` uses Unicode case folding. Java uses ASCII rules or, with `(?u)`, maps
//! to upper case and back, which gives other answers for characters such as `ı`, `İ` and `ß`.

use std::sync::LazyLock;

use regex_syntax::hir::{Class, Hir, HirKind};

use super::reader::Flags;

struct Cased {
    character: char,
    upper: char,
    folded: char,
}

/// Every character that a case mapping changes, in order. The set comes from `regex-syntax` so that
/// it follows the same Unicode version as the properties, whichever compiler builds this.
static CASED: LazyLock<Vec<Cased>> = LazyLock::new(|| {
    let parsed = regex_syntax::parse(r"\p{Changes_When_Casemapped}").map(Hir::into_kind);
    let Ok(HirKind::Class(Class::Unicode(class))) = parsed else {
        return Vec::new();
    };
    let characters = class.iter().flat_map(|range| range.start()..=range.end());
    characters
        .map(|character| {
            let upper = simple_uppercase(character);
            let folded = upper.to_lowercase().next().unwrap_or(upper);
            Cased { character, upper, folded }
        })
        .collect()
});

/// `Character.toUpperCase`, which never expands to several characters.
fn simple_uppercase(c: char) -> char {
    let mut full = c.to_uppercase();
    if let (Some(upper), None) = (full.next(), full.next()) {
        return upper;
    }
    // Only Greek letters with an iota subscript have both an expanding and a simple mapping.
    let offset = match u32::from(c) {
        0x1F80..=0x1F87 | 0x1F90..=0x1F97 | 0x1FA0..=0x1FA7 => 8,
        0x1FB3 | 0x1FC3 | 0x1FF3 => 9,
        _ => 0,
    };
    char::from_u32(u32::from(c) + offset).unwrap_or(c)
}

/// The other characters that the literal `c` matches. `in_run` tells whether it stands among other
/// unquantified literals: only there does Java let `ß` match `ẞ`.
pub(super) fn variants_of_literal(c: char, in_run: bool, flags: Flags) -> Vec<char> {
    if !(flags.ignore_case && flags.unicode_case) {
        return variants_of_range(c, c, flags);
    }
    let index = CASED.binary_search_by_key(&c, |cased| cased.character);
    match index.ok().and_then(|index| CASED.get(index)) {
        Some(literal) if in_run || literal.upper != literal.folded => CASED
            .iter()
            .filter(|other| other.folded == literal.folded && other.character != c)
            .map(|other| other.character)
            .collect(),
        _ => Vec::new(),
    }
}

/// The characters outside `first..=last` that the range matches too.
pub(super) fn variants_of_range(first: char, last: char, flags: Flags) -> Vec<char> {
    let inside = |c: char| (first..=last).contains(&c);
    if !flags.ignore_case {
        Vec::new()
    } else if flags.unicode_case {
        CASED
            .iter()
            .filter(|c| !inside(c.character) && (inside(c.upper) || inside(c.folded)))
            .map(|c| c.character)
            .collect()
    } else {
        ('A'..='Z')
            .chain('a'..='z')
            .filter(|&c| !inside(c))
            .filter(|c| inside(c.to_ascii_uppercase()) || inside(c.to_ascii_lowercase()))
            .collect()
    }
}
