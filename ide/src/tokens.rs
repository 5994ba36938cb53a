//! Cuts a rule into tokens, finished or not. The grammar alone decides what a rule means.

use crate::{Span, slice};

/// What a token does where it stands.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Name,
    Text,
    Number,
    /// `#` or `@`
    Sigil,
    /// `.` or `?.`
    Dot,
    Prefix,
    Infix,
    Open,
    Close,
    /// A comma, or the colon after a map's key.
    Separator,
}

#[derive(Clone, Copy)]
pub(crate) struct Token<'t> {
    pub text: &'t str,
    pub start: usize,
    pub role: Role,
    /// The index of the innermost open bracket. For a closing one, that is its partner.
    pub inside: Option<usize>,
    /// Whether a bare name here is a property of an element.
    pub is_in_selection: bool,
    /// Whether it is in `T(…)`.
    pub is_in_type: bool,
}

impl Token<'_> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    pub fn span(&self) -> Span {
        self.start..self.end()
    }

    pub fn ends_operand(&self) -> bool {
        matches!(self.role, Role::Name | Role::Text | Role::Number | Role::Close)
    }
}

pub(crate) fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '$')
}

const PAIRS: [&str; 12] = ["?.", "?:", "?[", "![", "^[", "$[", "==", "!=", "<=", ">=", "&&", "||"];

fn length_of_token(rest: &str, first: char) -> usize {
    let word = |from: usize| {
        slice(rest, from..).find(|it| !is_in_name(it)).map_or(rest.len(), |it| from + it)
    };
    let goes_on = |at: usize, marks: &[char]| {
        slice(rest, at..)
            .strip_prefix(marks)
            .is_some_and(|it| it.starts_with(|it: char| it.is_ascii_digit()))
    };
    match first {
        _ if PAIRS.iter().any(|it| rest.starts_with(it)) => 2,
        '\'' | '"' => {
            let mut end = 0;
            while slice(rest, end..).starts_with(first) {
                end = slice(rest, end + 1..).find(first).map_or(rest.len(), |it| end + it + 2);
            }
            end
        }
        '0'..='9' => {
            let whole = word(0);
            let end = if goes_on(whole, &['.']) { word(whole + 1) } else { whole };
            let has_exponent = slice(rest, ..end).ends_with(['e', 'E'])
                && !slice(rest, ..end).contains(['x', 'X']);
            if has_exponent && goes_on(end, &['+', '-']) { word(end + 1) } else { end }
        }
        _ if is_in_name(first) => word(0),
        _ => first.len_utf8(),
    }
}

pub(crate) fn tokens(rule: &str) -> Vec<Token<'_>> {
    let (mut all, mut rest) = (Vec::<Token<'_>>::new(), rule.trim_start());
    // Each open bracket, with how many `?` in it await their colon.
    let (mut open, mut questions) = (Vec::<(usize, usize)>::new(), 0);
    let mut state = (false, false);
    while let Some(first) = rest.chars().next() {
        let (text, after) = rest.split_at(length_of_token(rest, first));
        let previous = all.last().copied();
        let follows_operand = previous.is_some_and(|it| it.ends_operand());
        let is_member = previous.is_some_and(|it| matches!(it.role, Role::Dot | Role::Sigil));
        let role = match text {
            _ if matches!(first, '\'' | '"') => Role::Text,
            "#" | "@" => Role::Sigil,
            "." | "?." => Role::Dot,
            "," => Role::Separator,
            ":" if questions == 0 => Role::Separator,
            ")" | "]" | "}" => Role::Close,
            _ if text.ends_with(['(', '[', '{']) => Role::Open,
            _ if first.is_ascii_digit() => Role::Number,
            _ if follows_operand => Role::Infix,
            _ if !is_in_name(first) || text.eq_ignore_ascii_case("not") && !is_member => {
                Role::Prefix
            }
            _ => Role::Name,
        };
        let (inside, (is_in_selection, is_in_type)) = (open.last().map(|it| it.0), state);
        match (role, text) {
            (Role::Open, _) => {
                open.push((all.len(), std::mem::take(&mut questions)));
                let follows_t = previous.is_some_and(|it| it.text == "T")
                    && all
                        .iter()
                        .rev()
                        .nth(1)
                        .is_none_or(|it| !matches!(it.role, Role::Dot | Role::Sigil));
                state =
                    (text.len() == 2 || is_in_selection && text != "[", text == "(" && follows_t);
            }
            (Role::Close, _) => {
                if let Some((opener, outer)) =
                    open.pop().and_then(|(at, outer)| Some((all.get(at)?, outer)))
                {
                    (state, questions) = ((opener.is_in_selection, opener.is_in_type), outer);
                }
            }
            (_, "?") => questions += 1,
            (_, ":") => questions = questions.saturating_sub(1),
            _ => {}
        }
        let start = rule.len() - rest.len();
        all.push(Token { text, start, role, inside, is_in_selection, is_in_type });
        rest = after.trim_start();
    }
    all
}

/// The index of the first token of the path that ends with the last of these.
pub(crate) fn start_of_path(tokens: &[Token<'_>]) -> usize {
    let mut start = tokens.len();
    while let Some(last) = start.checked_sub(1).and_then(|it| tokens.get(it)) {
        let next = tokens.get(start);
        let belongs = match (last.role, next.map(|it| it.role)) {
            (Role::Dot | Role::Sigil, Some(_)) => true,
            (_, None | Some(Role::Dot | Role::Open)) => last.ends_operand(),
            _ => false,
        };
        if !belongs {
            break;
        }
        start = last.inside.filter(|_| last.role == Role::Close).unwrap_or(start - 1);
    }
    start
}

/// Whether the name at this index is looked up among the functions and top-level names.
pub(crate) fn is_top_level(tokens: &[Token<'_>], index: usize) -> bool {
    let text = |at: Option<usize>| at.and_then(|it| tokens.get(it)).map_or("", |it| it.text);
    let (before, next) = (|count| text(index.checked_sub(count)), text(Some(index + 1)));
    let Some(token) = tokens.get(index).filter(|it| it.role == Role::Name && !it.is_in_type) else {
        return false;
    };
    let is_key = text(token.inside) == "{" && matches!(before(1), "{" | ",") && next == ":";
    match before(1) {
        "#" => next == "(",
        "@" => false,
        "." | "?." => before(2) == "root" && before(3) == "#",
        "[" if next == "]" => false,
        _ => !token.is_in_selection && !is_key,
    }
}
