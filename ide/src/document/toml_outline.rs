//! The keys and the strings of TOML text, however broken.

use toml_parser::lexer::TokenKind;

use crate::embedded::{Embedded, Quoting};
use crate::{Span, slice};

/// No key that matters lies deeper.
const DEEPEST: usize = 5;

pub(crate) struct Key {
    /// The keys above it, joined by dots.
    pub table: String,
    pub name: String,
    /// Without its quotes.
    pub span: Span,
    pub entry: usize,
    /// How many brackets open its header, if it is in one.
    pub brackets: usize,
}

pub(crate) struct Value {
    pub path: Vec<String>,
    /// Counts the tables at the top, each item of a list as one.
    pub entry: usize,
    pub string: Embedded,
}

#[derive(Default)]
pub(crate) struct Outline {
    pub keys: Vec<Key>,
    pub values: Vec<Value>,
}

pub(crate) fn outline(text: &str) -> Outline {
    let (mut outline, mut header, mut path) =
        (Outline::default(), Vec::new(), Vec::<String>::new());
    // Each open bracket or brace, with the length of its path.
    let mut open = Vec::<(TokenKind, usize)>::new();
    let (mut expects_key, mut brackets, mut entry) = (true, 0, 0);
    for token in toml_parser::Source::new(text).lex() {
        let span = token.span().start()..token.span().end();
        let rest = slice(text, span.start..);
        // A list that is still being typed ends at the next rule.
        if rest.starts_with("[[") && slice(text, ..span.start).ends_with('\n') {
            (open, expects_key) = (Vec::new(), true);
        }
        match token.kind() {
            TokenKind::Newline if open.is_empty() => {
                (path, expects_key, brackets) = (header.clone(), true, 0);
            }
            TokenKind::LeftSquareBracket if open.is_empty() && expects_key => {
                brackets += 1;
                entry += usize::from(brackets == 2);
                path.clear();
            }
            TokenKind::LeftSquareBracket => open.push((token.kind(), path.len())),
            TokenKind::LeftCurlyBracket => {
                open.push((token.kind(), path.len()));
                entry += usize::from(path.len() == 1);
                expects_key = true;
            }
            TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => {
                path.truncate(open.pop().map_or(path.len(), |it| it.1));
                expects_key = false;
            }
            TokenKind::Comma => {
                if let Some((TokenKind::LeftCurlyBracket, length)) = open.last() {
                    path.truncate(*length);
                    expects_key = true;
                }
            }
            TokenKind::Equals => expects_key = false,
            kind => match string(text, span, kind) {
                Some(name) if expects_key && path.len() < DEEPEST => {
                    let (table, span, name) = (path.join("."), name.span, name.text);
                    path.push(if name.len() > 200 { String::new() } else { name.clone() });
                    outline.keys.push(Key { table, name, span, entry, brackets });
                    if brackets > 0 {
                        header.clone_from(&path);
                    }
                }
                Some(string) if !expects_key && kind != TokenKind::Atom => {
                    outline.values.push(Value { path: path.clone(), entry, string });
                }
                _ => {}
            },
        }
    }
    outline
}

fn string(text: &str, span: Span, kind: TokenKind) -> Option<Embedded> {
    let (quote, quoting) = match kind {
        TokenKind::Atom => ("", Quoting::Raw(None)),
        TokenKind::BasicString => ("\"", Quoting::Escaped),
        TokenKind::MlBasicString => ("\"\"\"", Quoting::Escaped),
        TokenKind::LiteralString => ("'", Quoting::Raw(Some('\''))),
        TokenKind::MlLiteralString => ("'''", Quoting::Raw(None)),
        _ => return None,
    };
    let mut inner = slice(text, span.clone()).strip_prefix(quote)?;
    if quote.len() == 3 {
        inner = inner.strip_prefix("\r\n").or(inner.strip_prefix('\n')).unwrap_or(inner);
    }
    let length = inner.strip_suffix(quote).unwrap_or(inner.trim_end_matches('\r')).len();
    let start = span.end - inner.len();
    Some(Embedded::read(text, start..start + length, quoting))
}
