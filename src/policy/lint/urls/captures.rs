//! Warnings about what a rule reads of the path.

use std::collections::HashSet;

use spelguard_grammar::tree::CompareOp;

use crate::language::compile::{Action, Input, Kind, Node};
use crate::language::ops::operator::Operator;
use crate::language::value::Value;
use crate::policy::document::Document;
use crate::policy::files::diagnostic::{Diagnostic, Placed};
use crate::policy::url::{Type, UrlRule};

/// Captures that have the name of one of the application's variables.
pub(super) fn clashes(document: &Document, rule: &UrlRule) -> Vec<Diagnostic> {
    let clash = |name: &str| {
        let mut declared = document.variables.iter().chain(&document.service_variables);
        let other = &declared.find(|it| it.value == name)?.place;
        let at = rule.written.value.find(&format!("{{{name}")).map_or(0, |brace| brace + 1);
        let message = format!("`{name}` is also the application's variable at {other}");
        let advice = "rename the capture, so that a rule can tell the client's value from yours";
        Some(rule.written.part(at..at + name.len()).warning(message).advise(advice))
    };
    rule.pattern.names().filter_map(clash).collect()
}

/// As text, `#id != '7'` lets `007` through to a handler that reads 7. As a number, it is never
/// `'7'`, which is an error.
pub(crate) fn compared_as_text(text: &Placed, rules: &[UrlRule]) -> Vec<Diagnostic> {
    let types: HashSet<_> = rules.iter().flat_map(|rule| rule.pattern.types()).collect();
    let misfit = |name: &str, constant: &Value<'_>| {
        if types.contains(&(name, Type::Int)) && constant.as_str().is_some() {
            let message = format!("`#{name}` is a number, which no text equals");
            return Some((message, "write the number without quotes".to_owned(), true));
        }
        let kind = type_of(constant).filter(|_| types.contains(&(name, Type::Text)))?;
        Some((
            format!("`#{name}` is text, so another spelling of it passes this"),
            format!("write `{{{name} as {kind}}}`, and any number without quotes"),
            false,
        ))
    };
    let slip = |one: &Node<'_>, other: &Node<'_>| match (&one.kind, &other.kind) {
        (Kind::Input(Input::Variable(name, _)), Kind::Constant(value)) => {
            misfit(name, value).or_else(|| value.items()?.find_map(|it| misfit(name, &it)))
        }
        _ => None,
    };
    let mut warnings = Vec::new();
    for rule in rules.iter().take(1).flat_map(|rule| rule.checks.rules_before()) {
        rule.root().visit(&mut |node, span| {
            let found = kept_apart(node).and_then(|(a, b)| slip(a, b).or_else(|| slip(b, a)));
            warnings.extend(found.map(|(message, advice, is_error)| {
                let error = text.part(span.range()).error(message).advise(advice);
                if is_error { error } else { error.into_warning() }
            }));
        });
    }
    warnings
}

/// The two sides of `a != b`, `!(a == b)`, `!a.equals(b)` or `!a.contains(b)` on a constant.
fn kept_apart<'n, 'c>(node: &'n Node<'c>) -> Option<(&'n Node<'c>, &'n Node<'c>)> {
    let (test, op) = match &node.kind {
        Kind::Not(inner) => (&inner.kind, CompareOp::Eq),
        other => (other, CompareOp::Ne),
    };
    match test {
        Kind::Apply(Operator::Compare(own, _), sides) if *own == op => {
            sides.first().zip(sides.last())
        }
        Kind::Chain(start, steps) if op == CompareOp::Eq => {
            let Action::Method(member, args) = &steps.first()?.action else { return None };
            let is_lookup = &*member.name == "contains" && matches!(start.kind, Kind::Constant(_));
            (is_lookup || &*member.name == "equals").then_some(&**start).zip(args.first())
        }
        _ => None,
    }
}

fn type_of(constant: &Value<'_>) -> Option<&'static str> {
    let text = constant.as_str().unwrap_or_default();
    if uuid::Uuid::try_parse(text).is_ok() {
        return Some("uuid");
    }
    (constant.as_i64().is_some() || text.parse::<i128>().is_ok()).then_some("int")
}
