//! Role and authority names that are not what they look like. Nobody has such a name, so these
//! are warnings: where its absence grants, it is also an undeclared role.

use spelguard_grammar::Code;
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::undeclared_role::asked;
use crate::analysis::polarity;
use crate::diagnostic::{Diagnostic, Placed};
use crate::encoding::without_mark;
use crate::error::Error;
use crate::language::Node;

/// Control characters, the soft hyphen, and those of no width: spaces, joiners and marks of
/// direction.
fn is_invisible(character: char) -> bool {
    character.is_control() && !character.is_whitespace()
        || matches!(character, '\u{ad}' | '\u{61c}' | '\u{180e}' | '\u{200b}'..='\u{200f}'
            | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{feff}')
}

/// The name as it looks.
fn as_seen(name: &str) -> String {
    let visible: String = name.chars().filter(|it| !is_invisible(*it)).nfc().collect();
    visible.trim().replace(char::is_whitespace, " ")
}

fn flaw(name: &str) -> Option<String> {
    let Some(odd) = name.chars().find(|it| is_invisible(*it) || it.is_whitespace() && *it != ' ')
    else {
        let end =
            name.starts_with(' ').then_some("starts").or(name.ends_with(' ').then_some("ends"));
        let decomposed = || (!is_nfc(name)).then(|| "is not in Unicode's composed form".to_owned());
        return end.map(|end| format!("{end} with a space")).or_else(decomposed);
    };
    let what = match odd {
        '\u{a0}' | '\u{2007}' | '\u{202f}' => "a no-break space",
        '\u{200b}' | '\u{2060}' | '\u{feff}' => "a zero-width space",
        _ if odd.is_whitespace() => "an unusual space",
        _ => "an invisible character",
    };
    Some(format!("has {what} (U+{:04X})", u32::from(odd)))
}

fn doubt(message: String, advice: impl AsRef<str>) -> Diagnostic {
    Diagnostic::from(Error::mistake(Code::DoubtfulName, message).advise(advice)).into_warning()
}

/// A warning if the name, after any prefix, has something that cannot be seen.
pub(crate) fn unseen(name: &str, prefix: &str) -> Option<Diagnostic> {
    let (prefix, bare) = name.strip_prefix(prefix).map_or(("", name), |bare| (prefix, bare));
    let message = format!("the name `{bare}` {}", flaw(bare)?);
    Some(doubt(message, format!("write `{prefix}{}`", as_seen(bare))))
}

pub(crate) fn in_rule(root: &Node<'static>, prefix: &str) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    polarity::walk(root, &[], &mut |test| {
        for (name, is_role) in asked(test, prefix) {
            let written = name.strip_prefix(prefix).filter(|_| is_role).unwrap_or(&name);
            let joined = || {
                let advice = "give each name its own quotes, as in `hasAnyRole('A', 'B')`";
                let message = format!("this asks for one authority, `{name}`");
                name.contains(',').then(|| doubt(message, advice))
            };
            found.extend(
                unseen(written, prefix).or_else(joined).map(|it| it.map(|it| test.blame(it))),
            );
        }
    });
    found
}

pub(crate) fn in_prefix(prefix: &Placed) -> Option<Diagnostic> {
    let message = format!("the role prefix {}", flaw(&prefix.value)?);
    Some(prefix.locate(doubt(message, format!("write `{}`", as_seen(&prefix.value)))))
}

/// For one or more lines of the hierarchy.
pub(crate) fn in_hierarchy(lines: &Placed) -> impl Iterator<Item = Diagnostic> {
    /// Placing one takes a pass over the lines.
    const MOST: usize = 100;
    let mut next = 0;
    let warnings = lines.value.split(['\n', '\r']).filter_map(move |line| {
        let start = next;
        next += line.len() + 1;
        let span = start..start + line.len();
        // The hierarchy drops a byte-order mark at its start, and the spaces around each name.
        let line = if start == 0 { without_mark(line) } else { line };
        let found = arrow(line).or_else(|| line.split('>').find_map(|it| unseen(it.trim(), "")));
        Some(found?.at(lines.part(span)))
    });
    warnings.take(MOST)
}

/// `A->B` reads as `A-` above `B`, and `A>=B` as `A` above `=B`.
fn arrow(line: &str) -> Option<Diagnostic> {
    const SHAFT: [char; 6] = ['-', '=', '~', '–', '—', '−'];
    let parts: Vec<&str> = line.split('>').collect();
    let last = parts.len() - 1;
    let (mut odd, mut meant) = (None, Vec::new());
    for (at, part) in parts.into_iter().enumerate() {
        let name = if at < last { part.trim_end_matches(SHAFT) } else { part };
        let name = if at > 0 { name.trim_start_matches('=') } else { name };
        odd = odd.or((name != part).then_some(part.trim()));
        meant.push(name.trim());
    }
    let message = format!("an arrow makes an authority named `{}`", odd?);
    Some(doubt(message, format!("write `{}`", meant.join(" > "))))
}
