//! Explains a syntax error from the text around the place where parsing stopped.

use super::scan::{self, Opener};
use crate::names::printable;
use crate::{Fault, Span};

/// Habits from other languages: the text, what is wrong with it, and the mend. The first entry
/// that covers the place wins, so longer texts come first.
const FOREIGN: &[(&str, &str, &str)] = &[
    ("===", "there is no `===`", "compare with `==`"),
    ("!==", "there is no `!==`", "compare with `!=`"),
    ("> =", "`>=` has no space in it", "write `>=`"),
    ("< =", "`<=` has no space in it", "write `<=`"),
    ("! =", "`!=` has no space in it", "write `!=`"),
    ("= =", "`==` has no space in it", "write `==`"),
    ("? :", "`?:` has no space in it", "write `?:`"),
    ("? .", "`?.` has no space in it", "write `?.`"),
    ("? [", "`?[` has no space in it", "write `.?[`"),
    ("<>", "there is no `<>`", "compare with `!=`"),
    ("=<", "there is no `=<`", "write `<=`"),
    ("=>", "there is no `=>`", "write `>=`"),
    ("++", "`++` would change a value, and rules only read", "write `+ 1`"),
    ("--", "`--` would change a value, and rules only read", "write `- 1`, or `- -` with a space"),
    ("**", "there is no `**`", "raise to a power with `^`"),
    ("??", "there is no `??`", "give a default with `?:`"),
    (
        "->",
        "there is no `->`",
        "read a property with `.`, and test elements with `list.?[#this == 1]`",
    ),
    ("//", "rules have no comments", "remove it"),
    ("/*", "rules have no comments", "remove it"),
    ("#{", "a rule is not a template", "leave out `#{` and `}`"),
    ("${", "a rule has no placeholders", "pass the value as an argument and write `#name`"),
];

struct Failure<'a> {
    source: &'a str,
    at: usize,
    /// The text before the place, without trailing spaces.
    before: &'a str,
    rest: &'a str,
    innermost: Option<Opener>,
}

pub(super) fn diagnose(source: &str, at: usize) -> Box<Fault> {
    let (before, rest) = source.split_at_checked(at).unwrap_or((source, ""));
    let innermost = scan::left_open(before, usize::MAX).ok().and_then(|mut open| open.pop());
    let place = Failure { source, at: before.len(), before: before.trim_end(), rest, innermost };
    if source.trim_ascii().is_empty() {
        return Fault::syntax(Span::new(0, source.len()), "the rule is empty")
            .advise("write `permitAll` or `denyAll` for a rule without conditions");
    }
    place
        .foreign_operator()
        .or_else(|| place.quoting())
        .or_else(|| place.stray_character())
        .or_else(|| place.misplaced_word())
        .or_else(|| place.missing_operand())
        .or_else(|| place.unbalanced())
        .unwrap_or_else(|| place.missing_operator())
}

pub(super) fn construction(span: Span) -> Box<Fault> {
    Fault::syntax(span, "`new` would run a constructor, and rules only read")
        .advise("write a literal, or call a service")
}

pub(super) fn is_name_part(character: char) -> bool {
    character.is_alphabetic() || character.is_ascii_digit() || matches!(character, '_' | '$')
}

fn word_or_character(mut characters: impl Iterator<Item = char>) -> usize {
    match characters.next() {
        Some(first) if is_name_part(first) => {
            let rest = characters.take_while(|next| is_name_part(*next));
            first.len_utf8() + rest.map(char::len_utf8).sum::<usize>()
        }
        other => other.map_or(0, char::len_utf8),
    }
}

impl Failure<'_> {
    fn next_span(&self) -> Span {
        Span::new(self.at, self.at + word_or_character(self.rest.chars()))
    }

    fn previous_span(&self) -> Span {
        let end = self.before.len();
        let pairs = ["==", "!=", "<=", ">=", "&&", "||", "?:", "?."];
        let is_pair = pairs.iter().any(|operator| self.before.ends_with(operator));
        let length = if is_pair { 2 } else { word_or_character(self.before.chars().rev()) };
        Span::new(end - length, end)
    }

    fn next(&self) -> &str {
        self.next_span().of(self.source)
    }

    fn previous(&self) -> &str {
        self.previous_span().of(self.source)
    }

    fn at_next(&self, message: impl Into<String>, advice: impl Into<String>) -> Option<Box<Fault>> {
        Some(Fault::syntax(self.next_span(), message).advise(advice))
    }

    fn foreign_operator(&self) -> Option<Box<Fault>> {
        FOREIGN.iter().find_map(|(text, message, advice)| {
            let earliest = (self.at + 1).saturating_sub(text.len());
            let start = (earliest..=self.at)
                .find(|start| self.source.get(*start..).is_some_and(|s| s.starts_with(text)))?;
            Some(Fault::syntax(Span::new(start, start + text.len()), *message).advise(*advice))
        })
    }

    fn quoting(&self) -> Option<Box<Fault>> {
        let unclosed = scan::left_open(self.source, usize::MAX).ok()?.pop()?;
        if !unclosed.is_quote() {
            return None;
        }
        let advice = if self.source.contains("\\'") || self.source.contains("\\\"") {
            "a backslash escapes nothing: double the quote, as in `'it''s'`".to_owned()
        } else if self.source.contains(['‘', '’', '“', '”']) {
            "replace the curly quote with a straight one".to_owned()
        } else {
            format!("end it with `{}`", char::from(unclosed.byte))
        };
        let span = Span::new(unclosed.at, self.source.len());
        Some(Fault::syntax(span, "this text has no closing quote").advise(advice))
    }

    fn stray_character(&self) -> Option<Box<Fault>> {
        let character = self.rest.chars().next()?;
        let mut after = self.rest.chars().skip(1);
        let doubled = after.clone().next() == Some(character);
        let advice = match character {
            '=' if !doubled => return self.at_next("`=` assigns", "compare with `==`"),
            '&' if !doubled && after.next().is_some_and(char::is_alphabetic) => {
                return self.at_next("`&name` asks for a factory", "name a service with `@`");
            }
            '‘' | '’' | '“' | '”' | '„' | '«' | '»' => {
                let advice = "documents and chats curl quotes: type a straight `'`";
                return self.at_next(format!("`{character}` is a curly quote"), advice);
            }
            '&' if !doubled => "write `and` or `&&`",
            '|' if !doubled => "write `or` or `||`",
            '`' => return self.at_next("a backtick is no quote", "put text between `'` quotes"),
            '´' => "put text between `'` quotes",
            ';' => "a rule is one expression",
            '≥' => "write `>=`",
            '≤' => "write `<=`",
            '≠' => "write `!=`",
            '–' | '—' | '−' => "write `-`",
            '\\' | '~' => "remove it",
            _ if character.is_ascii_graphic() || character.is_alphabetic() => return None,
            _ => {
                let message = format!("a rule cannot contain U+{:04X} here", u32::from(character));
                let advice = if character.is_whitespace() {
                    "it only looks like a space: type an ordinary one"
                } else {
                    "remove it, or put it in quotes"
                };
                return self.at_next(message, advice);
            }
        };
        self.at_next(format!("unexpected `{character}`"), advice)
    }

    fn misplaced_word(&self) -> Option<Box<Fault>> {
        let (previous, next) = (self.previous(), self.next());
        let glued = self.before.len() == self.at && next.starts_with(is_name_part);
        let is_number = |text: &str| text.starts_with(|first: char| first.is_ascii_digit());
        if previous.eq_ignore_ascii_case("new") {
            return Some(construction(self.previous_span()));
        }
        let trails_number = glued && is_number(previous);
        if trails_number || is_number(next) && self.awaits_operand() {
            let start = if trails_number { self.previous_span() } else { self.next_span() };
            let advice = "write `58`, `6.25`, `4e2` or `0x2a`, and a space before a word";
            return Some(
                Fault::syntax(start.to(self.next_span()), "this is no number").advise(advice),
            );
        }
        match next.to_ascii_lowercase().as_str() {
            "in" => self.at_next("there is no `in`", "write `{1, 2}.contains(value)`"),
            "is" => self.at_next("there is no `is`", "compare with `==` or `!=`"),
            "xor" => self.at_next("there is no `xor`", "compare the two conditions with `!=`"),
            "not" if !self.names_awaited() => {
                self.at_next("`not` goes before the whole condition", "write `not (a matches b)`")
            }
            _ => None,
        }
    }

    fn names_awaited(&self) -> bool {
        self.before.ends_with(['.', '#', '@'])
    }

    fn awaits_operand(&self) -> bool {
        const WORDS: &[&str] = &[
            "and",
            "or",
            "not",
            "eq",
            "ne",
            "lt",
            "le",
            "gt",
            "ge",
            "div",
            "mod",
            "matches",
            "between",
            "instanceof",
        ];
        let span = self.previous_span();
        let is_name = Span::new(0, span.start).of(self.source).ends_with(['.', '#', '@']);
        self.before.is_empty()
            || self.before.ends_with(|last| "+-*/%^=<>!&|?:,([{".contains(last))
            || !is_name && WORDS.iter().any(|word| self.previous().eq_ignore_ascii_case(word))
    }

    fn missing_operand(&self) -> Option<Box<Fault>> {
        let (previous, next) = (self.previous(), printable(self.next()));
        if !self.names_awaited() && !self.awaits_operand() {
            return None;
        }
        // A first word is read as a name even if it is an operator, so parsing stops after it.
        if self.before.trim_start() == previous
            && previous.starts_with(char::is_alphabetic)
            && !previous.eq_ignore_ascii_case("not")
        {
            let message = format!("`{previous}` needs a value before it");
            return Some(Fault::syntax(self.previous_span(), message));
        }
        let wanted = if self.names_awaited() { "a name" } else { "a value" };
        let after =
            if previous.is_empty() { String::new() } else { format!(" after `{previous}`") };
        if next.is_empty() {
            let message = format!("the rule ends where {wanted} should come{after}");
            return Some(Fault::syntax(self.previous_span(), message));
        }
        let advice = match previous {
            "." | "?." => Some("read a position or an odd key with an index: `[0]`, `['a key']`"),
            "#" | "@" if next.starts_with(char::is_alphabetic) => {
                Some("that word is an operator: choose another name, or use `#p0`")
            }
            _ if next == "." => Some("a number starts with a digit, and a path with a name"),
            _ => None,
        };
        let message = format!("expected {wanted}{after}, found `{next}`");
        Some(Fault::syntax(self.next_span(), message).maybe_advise(advice.map(str::to_owned)))
    }

    fn unbalanced(&self) -> Option<Box<Fault>> {
        let next = self.next();
        if !matches!(next, "" | ")" | "]" | "}" | "," | ":") {
            return None;
        }
        let Some(opener) = self.innermost else {
            return match next {
                "," => self.at_next("unexpected `,`", "join conditions with `and` or `or`"),
                ":" => self.at_next("this `:` has no `?`", "write `condition ? this : that`"),
                _ => self.at_next(format!("this `{next}` closes nothing"), "remove it"),
            };
        };
        let (message, advice) = match (opener.byte, next) {
            (b'?', _) => ("this `?` has no `:`", "write `condition ? this : that`"),
            (b'{', "}" | "," | ":") => {
                let advice = "a list is `{1, 2}`, and a map is `{a: 1, b: 2}`";
                return self.at_next("a list and a map are mixed", advice);
            }
            (b'[', "," | ":") => {
                return self.at_next("an index is one value", "a list is `{1, 2}`");
            }
            (b'(', "," | ":") => {
                return self.at_next(format!("unexpected `{next}`"), "a list is `{1, 2}`");
            }
            (b'(', _) => ("this `(` is never closed", "add a `)`"),
            (b'[', _) => ("this `[` is never closed", "add a `]`"),
            _ => ("this `{` is never closed", "add a `}`"),
        };
        Some(Fault::syntax(opener.span(), message).advise(advice))
    }

    fn missing_operator(&self) -> Box<Fault> {
        let advice = if ["?[", "![", "^[", "$["].iter().any(|op| self.rest.starts_with(op)) {
            "selection and projection follow a dot: `list.?[…]`"
        } else if self.rest.starts_with('(') {
            "only a function or a method can be called"
        } else if self.innermost.is_some_and(|opener| matches!(opener.byte, b'(' | b'{')) {
            "an operator or a comma is missing before it"
        } else {
            "an operator such as `and`, `or` or `==` is missing before it"
        };
        let message = match self.next() {
            "'" | "\"" => "unexpected text".to_owned(),
            next => format!("unexpected `{}`", printable(next)),
        };
        Fault::syntax(self.next_span(), message).advise(advice)
    }
}
