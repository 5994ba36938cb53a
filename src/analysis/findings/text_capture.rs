//! Path variables that a rule misreads. As text, `#id != '7'` lets `007` through to a handler that
//! reads 7.

use spelguard_grammar::Code;
use spelguard_grammar::tree::CompareOp;

use super::undeclared_role::texts;
use crate::analysis::polarity::{self, Test, member};
use crate::analysis::schema::Inputs;
use crate::diagnostic::Diagnostic;
use crate::error::Error;
use crate::language::value::Type;
use crate::language::{Input, Kind, Node, Operator};
use crate::policy::document::Document;
use crate::policy::url::UrlRule;

pub(crate) fn find(root: &Node<'static>, captures: &Inputs) -> Vec<Diagnostic> {
    let slip = |one: &Node<'_>, other: &Node<'_>| {
        let Kind::Input(Input::Variable(name, _)) = &one.kind else { return None };
        let capture = captures.args.iter().find(|it| *it.name == **name)?;
        let kind = texts(other).iter().find_map(|it| spelt_type(it))?;
        let message = format!("`#{name}` is text, so another spelling of it passes this");
        let advice = format!("write `{{{name} as {kind}}}`, and any number without quotes");
        let is_text = capture.of_type.members().contains(&Type::Text);
        is_text.then(|| Error::mistake(Code::TextCapture, message).advise(advice))
    };
    let mut found = Vec::new();
    polarity::walk(root, &mut |test| {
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

fn spelt_type(text: &str) -> Option<&'static str> {
    let uuid = uuid::Uuid::try_parse(text).is_ok().then_some("uuid");
    uuid.or(text.parse::<i128>().is_ok().then_some("int"))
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
