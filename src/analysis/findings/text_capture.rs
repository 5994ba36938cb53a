//! Path variables that a rule misreads. As text, `#id != '7'` lets `007` through to a handler that
//! reads 7.

use regex::Regex;
use spelguard_grammar::Code;
use spelguard_grammar::tree::CompareOp;

use super::constant_rule::choices;
use super::undeclared_role::texts;
use crate::analysis::polarity::{self, Test, member};
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::language::Rule;
use crate::language::{Input, Kind, Node, Operator};
use crate::policy::document::Document;
use crate::policy::url::{Piece, Type, UrlRule, pieces};

/// `patterns` are those that the rule stands under.
pub(crate) fn find(rule: &Rule, patterns: &[UrlRule]) -> Vec<Diagnostic> {
    let slip = |one: &Node<'_>, other: &Node<'_>| {
        let Kind::Input(Input::Variable(name, _)) = &one.kind else { return None };
        let passes =
            |spelling: &String| patterns.iter().any(|it| takes_as_text(it, name, spelling));
        let mut all = texts(other).into_iter().filter_map(|it| other_spellings(&it));
        let (kind, _) = all.find(|(_, spellings)| spellings.iter().any(passes))?;
        let message = format!("`#{name}` is text, so another spelling of it passes this");
        let advice = format!("write `{{{name} as {kind}}}`, and any number without quotes");
        Some(Error::mistake(Code::TextCapture, message).advise(advice))
    };
    let mut found = Vec::new();
    polarity::walk(rule.root(), &choices(rule), &mut |test| {
        let sides = kept_apart(test).map(|sides| sides.map(|it| test.resolve(it)));
        let error = sides.and_then(|[a, b]| slip(a, b).or_else(|| slip(b, a)));
        found.extend(error.map(|it| test.blame(it).into()));
    });
    found
}

/// The two sides of a test for equality that grants if they differ.
fn kept_apart<'n>(test: &Test<'_, 'n>) -> Option<[&'n Node<'static>; 2]> {
    let (grants, one, other) = match &test.node.kind {
        Kind::Apply(Operator::Compare(CompareOp::Eq, _), sides) => {
            (test.grants.if_false, sides.first()?, sides.last()?)
        }
        Kind::Apply(Operator::Compare(CompareOp::Ne, _), sides) => {
            (test.grants.if_true, sides.first()?, sides.last()?)
        }
        Kind::Chain(start, steps) => {
            let step = steps.first()?;
            let is_list = test.resolve(start).as_constant().is_some_and(|it| it.items().is_some());
            let is_equality =
                member(step).starts_with("equals") || member(step) == "contains" && is_list;
            (test.grants.if_false && is_equality, &**start, step.operands().first()?)
        }
        _ => return None,
    };
    grants.then_some([one, other])
}

/// The type that a text spells, and more texts that a handler reads as the same value.
fn other_spellings(text: &str) -> Option<(&'static str, Vec<String>)> {
    let (kind, all) = match (uuid::Uuid::try_parse(text), text.parse::<i128>()) {
        (Ok(id), _) => {
            ("uuid", [id.to_string(), id.to_string().to_uppercase(), id.simple().to_string()])
        }
        (_, Ok(number)) => (
            "int",
            [
                format!("{number}"),
                format!("{number:+}"),
                format!("{number:0width$}", width = text.len() + 1),
            ],
        ),
        _ => return None,
    };
    Some((kind, all.into_iter().filter(|it| it != text).collect()))
}

fn takes_as_text(rule: &UrlRule, name: &str, text: &str) -> bool {
    let refuses = |piece: &Piece<'_>| {
        matches!(piece, Piece::Variable(own, Some(regex)) if *own == name
            && Regex::new(&format!("^(?:{regex})$")).is_ok_and(|it| !it.is_match(text)))
    };
    rule.pattern
        .types()
        .into_iter()
        .any(|(own, of_type)| own == name && matches!(of_type, Type::Text))
        && !pieces(&rule.written.value).is_ok_and(|all| all.iter().flatten().any(refuses))
}

/// Captures that have the name of one of the application's variables.
pub(crate) fn clashes(document: &Document, rule: &UrlRule) -> Vec<Diagnostic> {
    let clash = |name: &str| {
        let mut declared = document.variables.iter().chain(&document.service_variables);
        let other = &declared.find(|it| it.value == name)?.place;
        let at = rule.written.value.find(&format!("{{{name}")).map_or(0, |brace| brace + 1);
        let message = format!("`{name}` is also the application's variable at {other}");
        let advice = "rename the capture, so that a rule can tell the client's value from yours";
        let finding = rule.written.part(at..at + name.len()).finding(Code::AmbiguousName, message);
        Some(finding.advise(advice).into_warning())
    };
    rule.pattern.names().filter_map(clash).collect()
}
