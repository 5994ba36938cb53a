//! The names that `\p{…}` accepts. Each table gives the members of a `regex` class.

use super::class::CharSet;
use super::reader::{Flags, Reader};
use super::{RegexError, scripts};

/// What Java makes of the lower-, upper- and title-case properties under `(?i)`.
const ANY_CASE: &str = r"\p{Lowercase}\p{Uppercase}\p{Lt}";
const IGNORABLE: &str = r"\x00-\x08\x0E-\x1B\x7F-\x9F\p{Cf}";

/// Parses the name after a `\p` or `\P` at `start`.
pub(super) fn parse(reader: &mut Reader, start: usize) -> Result<CharSet, RegexError> {
    let name = read_name(reader).ok_or_else(|| RegexError::new("unclosed property name", start))?;
    if let Some(members) = look_up(&name, reader.flags) {
        return Ok(CharSet::of(&members));
    }
    let reason = if ["In", "blk=", "block="].iter().any(|prefix| name.starts_with(prefix)) {
        "Unicode blocks are not supported; use a script or a range".to_owned()
    } else {
        format!("unknown or unsupported character property `{}`", name.escape_debug())
    };
    Err(RegexError::new(reason, start))
}

fn read_name(reader: &mut Reader) -> Option<String> {
    if !reader.eat_raw('{') {
        return reader.take_raw().map(String::from);
    }
    let mut name = String::new();
    while !reader.eat_raw('}') {
        name.push(reader.take_raw()?);
    }
    Some(name)
}

fn look_up(name: &str, flags: Flags) -> Option<String> {
    let ignore_case = flags.ignore_case;
    if let Some((key, value)) = name.split_once('=') {
        return match key.to_ascii_lowercase().as_str() {
            "sc" | "script" => script(value),
            "gc" | "general_category" => exact_name(value, ignore_case),
            _ => None,
        };
    }
    if let Some(name) = name.strip_prefix("Is") {
        return binary_property(name, ignore_case)
            .or_else(|| exact_name(name, ignore_case))
            .or_else(|| script(name));
    }
    unicode_posix(name, ignore_case)
        .filter(|_| flags.unicode_classes)
        .map(str::to_owned)
        .or_else(|| exact_name(name, ignore_case))
}

fn script(name: &str) -> Option<String> {
    scripts::is_script(name).then(|| format!(r"\p{{sc={name}}}"))
}

fn binary_property(name: &str, ignore_case: bool) -> Option<String> {
    let name = name.to_ascii_uppercase();
    let members = match name.as_str() {
        "LOWERCASE" | "UPPERCASE" | "TITLECASE" if ignore_case => ANY_CASE,
        "ALPHABETIC"
        | "ASSIGNED"
        | "IDEOGRAPHIC"
        | "LETTER"
        | "LOWERCASE"
        | "UPPERCASE"
        | "CONTROL"
        | "PUNCTUATION"
        | "WHITESPACE"
        | "WHITE_SPACE"
        | "JOINCONTROL"
        | "JOIN_CONTROL"
        | "NONCHARACTERCODEPOINT"
        | "NONCHARACTER_CODE_POINT"
        | "EMOJI"
        | "EMOJI_PRESENTATION"
        | "EMOJI_MODIFIER"
        | "EMOJI_MODIFIER_BASE"
        | "EMOJI_COMPONENT"
        | "EXTENDED_PICTOGRAPHIC" => return Some(format!(r"\p{{{name}}}")),
        "TITLECASE" => r"\p{Lt}",
        "WORD" => r"\w",
        "HEXDIGIT" | "HEX_DIGIT" => unicode_posix("XDIGIT", ignore_case)?,
        _ => unicode_posix(&name, ignore_case)?,
    };
    Some(members.to_owned())
}

fn unicode_posix(name: &str, ignore_case: bool) -> Option<&'static str> {
    Some(match name.to_ascii_uppercase().as_str() {
        "LOWER" | "UPPER" if ignore_case => ANY_CASE,
        "LOWER" => r"\p{Lowercase}",
        "UPPER" => r"\p{Uppercase}",
        "ALPHA" => r"\p{Alphabetic}",
        "ALNUM" => r"\p{Alphabetic}\d",
        "DIGIT" => r"\d",
        "XDIGIT" => r"\p{Hex_Digit}\d",
        "SPACE" => r"\s",
        "BLANK" => r"\p{Zs}\t",
        "PUNCT" => r"\p{P}",
        "CNTRL" => r"\p{Cc}",
        "GRAPH" => r"\p{Assigned}--\p{Z}\p{Cc}",
        "PRINT" => r"\p{Assigned}--\p{Zl}\p{Zp}\p{Cc}",
        _ => return None,
    })
}

/// The case-sensitive names: general categories, ASCII POSIX classes and `java…` predicates.
fn exact_name(name: &str, ignore_case: bool) -> Option<String> {
    let members = match name {
        "Lu" | "Ll" | "Lt" if ignore_case => r"\p{LC}",
        "Lower" | "Upper" if ignore_case => "A-Za-z",
        "javaLowerCase" | "javaUpperCase" | "javaTitleCase" if ignore_case => ANY_CASE,
        "L" | "Lu" | "Ll" | "Lt" | "Lm" | "Lo" | "LC" | "M" | "Mn" | "Me" | "Mc" | "N" | "Nd"
        | "Nl" | "No" | "Z" | "Zs" | "Zl" | "Zp" | "C" | "Cc" | "Cf" | "Co" | "Cn" | "P" | "Pd"
        | "Ps" | "Pe" | "Pc" | "Po" | "Pi" | "Pf" | "S" | "Sm" | "Sc" | "Sk" | "So" => {
            return Some(format!(r"\p{{gc={name}}}"));
        }
        "ASCII" | "Alnum" | "Alpha" | "Blank" | "Cntrl" | "Digit" | "Graph" | "Lower" | "Print"
        | "Punct" | "Space" | "Upper" | "XDigit" => {
            return Some(format!("[:{}:]", name.to_ascii_lowercase()));
        }
        "all" => r"\p{Any}",
        "L1" => r"\x00-\xFF",
        "LD" | "javaLetterOrDigit" => r"\p{L}\d",
        "javaLowerCase" => r"\p{Lowercase}",
        "javaUpperCase" => r"\p{Uppercase}",
        "javaTitleCase" => r"\p{Lt}",
        "javaAlphabetic" => r"\p{Alphabetic}",
        "javaIdeographic" => r"\p{Ideographic}",
        "javaDigit" => r"\d",
        "javaDefined" => r"\p{Assigned}",
        "javaLetter" => r"\p{L}",
        "javaSpaceChar" => r"\p{Z}",
        "javaWhitespace" => r"\t-\r\x1C-\x1F\p{Z}--\xA0\u2007\u202F",
        "javaISOControl" => r"\p{Cc}",
        "javaMirrored" => r"\p{Bidi_Mirrored}",
        "javaIdentifierIgnorable" => IGNORABLE,
        "javaJavaIdentifierStart" => r"\p{L}\p{Nl}\p{gc=Sc}\p{Pc}",
        "javaJavaIdentifierPart" => {
            return Some(format!(
                r"\p{{L}}\p{{Nl}}\p{{gc=Sc}}\p{{Pc}}\p{{Mc}}\p{{Mn}}\d{IGNORABLE}"
            ));
        }
        "javaUnicodeIdentifierStart" => r"\p{ID_Start}\u2E2F",
        "javaUnicodeIdentifierPart" => return Some(format!(r"\p{{ID_Continue}}\u2E2F{IGNORABLE}")),
        _ => return None,
    };
    Some(members.to_owned())
}
