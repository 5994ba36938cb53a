//! What may be typed inside a rule.

use spelguard::__tooling::Type;
use spelguard_grammar::builtins::{FACTOR_PREFIX, RootMember, WELL_KNOWN_FACTORS};

use crate::built_ins;
use crate::rule_at::{RuleAt, Symbol};
use crate::tokens::{Role, Token, is_in_name, tokens};
use crate::{Kind, Span, slice};

const TESTED_TYPES: [&str; 7] = [
    "String",
    "Boolean",
    "Number",
    "java.util.List",
    "java.util.Set",
    "java.util.Map",
    "java.util.UUID",
];

/// The part of the rule to replace, and what fits there.
pub(super) fn candidates(rule: &RuleAt<'_>) -> (Span, Vec<Symbol>) {
    let (text, offset) = (&rule.string.text, rule.offset);
    let word_end = |fits: &dyn Fn(char) -> bool| {
        slice(text, offset..).find(|it| !fits(it)).map_or(text.len(), |it| offset + it)
    };
    // The placeholder continues a name or a text that is begun, and else stands for a new name.
    let mended = format!("{}x", slice(text, ..offset));
    let tokens = tokens(&mended);
    let Some((last, before)) = tokens.split_last() else { return Default::default() };
    let opener = last.inside.and_then(|it| tokens.get(it));
    let part = last.start..word_end(&is_in_name);
    match last.role {
        Role::Text => {
            let quote = slice(last.text, ..1);
            let end =
                word_end(&|it| !quote.contains(it) && !matches!(it, ' ' | ',' | ')' | ']' | '}'));
            let texts =
                texts(rule, before, last).into_iter().map(|it| it.replace(quote, &quote.repeat(2)));
            (last.start + 1..end, texts.map(|it| Symbol::plain(it, Kind::Constant)).collect())
        }
        Role::Name if last.is_in_type => {
            let is_test = last
                .inside
                .and_then(|it| tokens.get(it.checked_sub(2)?))
                .is_some_and(|it| it.text.eq_ignore_ascii_case("instanceof"));
            let start = opener.map_or(last.start, Token::end);
            (start..word_end(&|it| is_in_name(it) || it == '.'), types(rule, is_test))
        }
        Role::Name => {
            let mut names = rule.names_after(before, last.is_in_selection);
            if before.last().is_none_or(|it| !matches!(it.role, Role::Dot | Role::Sigil)) {
                let variables = rule.variables(last.is_in_selection).into_iter();
                names.extend(variables.map(|it| Symbol { name: format!("#{}", it.name), ..it }));
                names.extend(
                    ["not", "true", "false", "null"].map(|it| Symbol::plain(it, Kind::Keyword)),
                );
            }
            (part, names)
        }
        // Right after a bracket or a quote, a word would lack its space.
        Role::Infix if before.last().is_some_and(|it| it.end() < last.start) => {
            let words = built_ins::section(built_ins::OPERATORS)
                .filter(|it| it.name.starts_with(is_in_name) && it.name != "not");
            (
                part,
                words
                    .map(|it| Symbol { kind: Kind::Keyword, ..Symbol::built_in(it, Kind::Keyword) })
                    .collect(),
            )
        }
        _ => Default::default(),
    }
}

fn types(rule: &RuleAt<'_>, is_test: bool) -> Vec<Symbol> {
    let names: Vec<String> = if is_test {
        rule.application.kinds().into_iter().chain(TESTED_TYPES.map(String::from)).collect()
    } else {
        let statics =
            built_ins::section(built_ins::STATICS).map(|it| built_ins::qualified(it.owner));
        rule.application.constants().into_iter().map(|it| it.0).chain(statics).collect()
    };
    names.into_iter().map(|it| Symbol::plain(it, Kind::Type)).collect()
}

/// What the text that follows these tokens may be.
fn texts(rule: &RuleAt<'_>, before: &[Token<'_>], text: &Token<'_>) -> Vec<String> {
    let variants = |of: &[Token<'_>]| {
        rule.type_of(of).map(|it| rule.application.variants(&it)).unwrap_or_default()
    };
    if let [left @ .., Token { text: "==" | "!=" | "eq" | "ne", role: Role::Infix, .. }] = before {
        return variants(left);
    }
    let mut opener = text.inside.and_then(|it| before.get(..=it));
    if let Some([.., list @ Token { text: "{", .. }]) = opener {
        opener = list.inside.and_then(|it| before.get(..=it));
    }
    match opener.unwrap_or_default() {
        [receiver @ .., Token { text: "[", .. }] => {
            let members = rule.members(&rule.type_of(receiver).unwrap_or(Type::Any)).into_iter();
            members.filter(|it| it.kind == Kind::Property).map(|it| it.name).collect()
        }
        [receiver @ .., Token { role: Role::Dot, .. }, method, Token { text: "(", .. }]
            if method.text == "equals" || method.text.starts_with("contains") =>
        {
            variants(receiver)
        }
        [.., function, Token { text: "(", .. }] => match RootMember::named(function.text, true) {
            Some(RootMember::Roles(_)) => rule.application.roles(),
            Some(RootMember::Authorities(_)) => rule.application.attributes(),
            Some(RootMember::Factor) => {
                WELL_KNOWN_FACTORS.map(|it| it.replacen(FACTOR_PREFIX, "", 1)).into()
            }
            _ => Vec::new(),
        },
        _ => Vec::new(),
    }
}
