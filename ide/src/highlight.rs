//! What each token of a rule is.

use std::collections::HashSet;

use crate::document::split_signature;
use crate::tokens::{Role, Token, is_in_name, is_top_level, tokens};
use crate::{Application, Document, Span};

/// What a token or a completion is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Function,
    Definition,
    Method,
    Property,
    Variable,
    Service,
    Type,
    Constant,
    Keyword,
    Operator,
    Text,
    Number,
}

/// In the order of the text. A token may run over the end of a line.
pub fn highlight(document: &Document, application: &Application) -> Vec<(Span, Kind)> {
    let definitions = application.definitions();
    let definitions = HashSet::from_iter(definitions.iter().map(|it| split_signature(&it.0).0));
    let mut all = Vec::new();
    for (string, _) in document.rules() {
        let tokens = tokens(&string.text);
        let kinds = tokens
            .iter()
            .enumerate()
            .map(|(index, it)| (string.written(it.span()), kind(&tokens, index, it, &definitions)));
        all.extend(kinds);
    }
    all
}

fn kind(
    tokens: &[Token<'_>],
    index: usize,
    token: &Token<'_>,
    definitions: &HashSet<&str>,
) -> Kind {
    let text_at = |at: usize| tokens.get(at).map_or("", |it| it.text);
    let (previous, is_called) = (text_at(index.wrapping_sub(1)), text_at(index + 1) == "(");
    let is_literal = ["true", "false", "null"].iter().any(|it| token.text.eq_ignore_ascii_case(it));
    match token.role {
        _ if token.text == "@" || previous == "@" => Kind::Service,
        Role::Text => Kind::Text,
        Role::Number => Kind::Number,
        Role::Sigil => Kind::Variable,
        Role::Name if token.is_in_type || token.text == "T" && is_called => Kind::Type,
        Role::Name if is_literal && !matches!(previous, "." | "?." | "#") => Kind::Keyword,
        Role::Name if is_top_level(tokens, index) => match is_called {
            _ if definitions.contains(token.text) => Kind::Definition,
            true => Kind::Function,
            false => Kind::Variable,
        },
        Role::Name if previous == "#" => Kind::Variable,
        Role::Name if is_called => Kind::Method,
        Role::Name => Kind::Property,
        Role::Prefix | Role::Infix if token.text.starts_with(is_in_name) => Kind::Keyword,
        _ => Kind::Operator,
    }
}
