//! What the name under the cursor is, and what the call around it takes.

use spelguard::__tooling::Type;
use spelguard_grammar::names::spelt_alike;

use crate::complete::keys;
use crate::document::Site;
use crate::rule_at::{RuleAt, Symbol};
use crate::tokens::{Role, Token, is_top_level, tokens};
use crate::{Application, Document, Kind, Span, built_ins, slice, touches};

pub struct Hover {
    pub span: Span,
    /// A signature, or a name with its type. It may be empty, as the others may.
    pub code: String,
    /// In Markdown.
    pub sentence: String,
    /// Who passes the whole rule, in lines of plain text.
    pub who_passes: String,
}

pub fn hover(document: &Document, application: &Application, offset: usize) -> Option<Hover> {
    let Some(rule) = RuleAt::find(document, application, offset) else {
        let key = document.keys.iter().find(|it| touches(&it.span, offset))?;
        let Symbol { name, sentence, .. } = keys::described(key)?;
        return Some(Hover {
            span: key.span.clone(),
            code: name,
            sentence,
            who_passes: String::new(),
        });
    };
    let (text, tokens) = (&rule.string.text, tokens(&rule.string.text));
    let index = tokens.iter().position(|it| it.span().contains(&rule.offset));
    let index =
        index.map(|it| it + usize::from(tokens.get(it).is_some_and(|it| it.role == Role::Sigil)));
    let symbol =
        index.and_then(|it| Some((tokens.get(it)?.span(), described(&rule, &tokens, it)?)));
    let who_passes = application
        .who_passes(&rule.scope, text)
        .filter(|_| !matches!(rule.site, Site::Definition(all) if !all.is_empty()));
    let (part, symbol) = symbol
        .or_else(|| who_passes.as_ref().map(|_| (0..text.len(), Symbol::plain("", Kind::Text))))?;
    let (span, who_passes) = (rule.string.written(part), who_passes.unwrap_or_default());
    Some(Hover { span, code: symbol.signature, sentence: symbol.sentence, who_passes })
}

fn described(rule: &RuleAt<'_>, tokens: &[Token<'_>], index: usize) -> Option<Symbol> {
    let (token, before) = (tokens.get(index)?, tokens.get(..index)?);
    if token.role != Role::Name {
        let operator = built_ins::section(built_ins::OPERATORS)
            .find(|it| it.name.eq_ignore_ascii_case(token.text));
        return operator.map(|it| Symbol::built_in(it, Kind::Operator));
    }
    let names = match is_top_level(tokens, index) {
        true => rule.names_after(&[], false),
        false => rule.names_after(before, token.is_in_selection),
    };
    let is_called = tokens.get(index + 1).is_some_and(|it| it.text == "(");
    let alike =
        names.into_iter().filter(|it| it.name == token.text || spelt_alike(&it.name, token.text));
    let symbol =
        alike.min_by_key(|it| (it.name != token.text, (it.kind == Kind::Property) == is_called));
    // Here the checker may know more than the declaration says, as after a test for null.
    let of_type = rule.type_of(tokens.get(..=index)?).filter(|it| !is_called && *it != Type::Any);
    let Some(of_type) =
        of_type.filter(|_| symbol.as_ref().is_none_or(|it| it.kind != Kind::Service))
    else {
        return symbol;
    };
    let sigil = before.last().filter(|it| it.role == Role::Sigil).map_or("", |it| it.text);
    let signature = format!("{sigil}{}: {of_type}", token.text);
    Some(Symbol { signature, ..symbol.unwrap_or(Symbol::plain(token.text, Kind::Property)) })
}

pub struct Signature {
    pub label: String,
    /// Where each stands in the label.
    pub parameters: Vec<Span>,
    pub active: usize,
    /// In Markdown.
    pub sentence: String,
}

pub fn signature(
    document: &Document,
    application: &Application,
    offset: usize,
) -> Option<Signature> {
    let rule = RuleAt::find(document, application, offset)?;
    let mended = format!("{}x", slice(&rule.string.text, ..rule.offset));
    let tokens = tokens(&mended);
    let is_call = |at: &usize| {
        matches!(
            tokens.get(at.wrapping_sub(1)..=*at),
            Some([Token { role: Role::Name, .. }, Token { text: "(", .. }])
        )
    };
    let open =
        std::iter::successors(tokens.last()?.inside, |it| tokens.get(*it)?.inside).find(is_call)?;
    let Symbol { signature: label, sentence, .. } = described(&rule, &tokens, open - 1)?;
    let parameters = parameters(&label)?;
    let commas = tokens.iter().filter(|it| it.inside == Some(open) && it.text == ",").count();
    let active =
        if label.contains('…') { commas.min(parameters.len().saturating_sub(1)) } else { commas };
    Some(Signature { label, parameters, active, sentence })
}

fn parameters(label: &str) -> Option<Vec<Span>> {
    let (mut start, mut angles) = (label.find('(')? + 1, 0);
    let list = slice(label, start..label.find(')')?).split(|it| {
        angles += i32::from(it == '<') - i32::from(it == '>');
        it == ',' && angles == 0
    });
    let spans = list.map(|piece| {
        let name = piece.trim_matches([' ', '[', ']']);
        let at = start + piece.find(name).unwrap_or_default();
        start += piece.len() + 1;
        at..at + name.len()
    });
    Some(spans.filter(|it| !it.is_empty()).collect())
}
