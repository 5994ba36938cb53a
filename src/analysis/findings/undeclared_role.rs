//! A role whose absence grants, and that nothing declares. Nobody has the misspelt role in
//! `!hasRole('BANED')`, so everyone passes.

use indexmap::IndexSet;
use spelguard_grammar::Code;
use spelguard_grammar::declared::Names;
use spelguard_grammar::names::did_you_mean;
use spelguard_grammar::tree::{CompareOp, EachOp};

use crate::analysis::polarity::{self, Choice, Test, member};
use crate::analysis::schema::Declared;
use crate::diagnostic::Diagnostic;
use crate::engine::Engine;
use crate::error::Error;
use crate::language::identity::with_prefix;
use crate::language::{Action, Input, Kind, Node, Operator, Value};

pub(crate) fn find(
    engine: &Engine,
    own: &Declared,
    root: &Node<'static>,
    choices: &[Choice],
) -> Vec<Diagnostic> {
    /// Each suggestion takes a pass over all the names.
    const MOST: usize = 64;
    let (mut found, prefix) = (Vec::new(), &engine.settings().roles.prefix);
    polarity::walk(root, choices, &mut |test| {
        for (name, is_role) in missed(test, prefix) {
            let error = (found.len() < MOST).then(|| undeclared(engine, own, &name, is_role));
            found.extend(error.flatten().map(|it| Diagnostic::from(test.blame(it))));
        }
    });
    found
}

/// The texts in a constant, or in a list of constants.
pub(super) fn texts(node: &Node<'_>) -> Vec<String> {
    let Some(constant) = node.as_constant() else { return Vec::new() };
    let all = constant.items().map_or(vec![constant.clone()], Iterator::collect);
    all.iter().filter_map(Value::as_str).map(str::to_owned).collect()
}

/// The authorities that this test asks for, each with whether it is written as a role.
pub(super) fn asked(test: &Test<'_, '_>, prefix: &str) -> Vec<(String, bool)> {
    let given =
        |args: &[Node<'static>]| Vec::from_iter(args.iter().flat_map(|it| texts(test.resolve(it))));
    let (names, is_role) = match &test.node.kind {
        Kind::Apply(Operator::Holds(wanted), _) => {
            (wanted.names().map(str::to_owned).collect(), wanted.is_role)
        }
        Kind::Apply(Operator::HoldsNamed(function), args) if function.adds_prefix => {
            (given(args).iter().map(|it| with_prefix(prefix, it)).collect(), true)
        }
        Kind::Apply(Operator::HoldsNamed(_), args) => (given(args), false),
        Kind::Chain(start, steps) => {
            let [list, steps @ ..] = steps.as_slice() else { return Vec::new() };
            let is_list = matches!(
                test.resolve(start).kind,
                Kind::Input(Input::Authentication | Input::Principal)
            ) && matches!(member(list), "authorities" | "getAuthorities");
            let mut steps = steps.iter().filter(|_| is_list);
            let search = steps.find(|it| !matches!(it.action, Action::Each(EachOp::Project, _)));
            let sought = search.and_then(|step| match &step.action {
                Action::Each(_, body) => compared(body),
                _ => member(step).starts_with("contains").then(|| step.operands()),
            });
            (given(sought.unwrap_or_default()), false)
        }
        _ => Default::default(),
    };
    names.into_iter().map(|name| (name, is_role)).collect()
}

/// The operands of `a == b`, or the argument of `a.equals(b)`.
fn compared<'n>(node: &'n Node<'static>) -> Option<&'n [Node<'static>]> {
    match &node.kind {
        Kind::Apply(Operator::Compare(CompareOp::Eq, _), sides) => Some(sides),
        Kind::Chain(_, steps) => Some(steps.last().filter(|it| member(it) == "equals")?.operands()),
        _ => None,
    }
}

/// Those whose absence helps to grant.
fn missed(test: &Test<'_, '_>, prefix: &str) -> Vec<(String, bool)> {
    let is_emptiness =
        matches!(&test.node.kind, Kind::Chain(_, steps) if polarity::tests_emptiness(steps));
    let grants = if is_emptiness { test.grants.if_true } else { test.grants.if_false };
    if grants { asked(test, prefix) } else { Vec::new() }
}

fn undeclared(engine: &Engine, own: &Declared, name: &str, is_role: bool) -> Option<Error> {
    let (schema, roles) = (engine.declared(), &engine.settings().roles);
    let (prefix, nothing) = (roles.prefix.as_str(), IndexSet::new());
    let lacks = |roles: Option<&IndexSet<String>>, authorities: Option<&IndexSet<String>>| {
        let (roles, authorities) = (roles.or(Some(&nothing)), authorities.or(Some(&nothing)));
        Names { roles, authorities, prefix }.unknown(name, is_role).is_some()
    };
    // Where the names are declared, the checker reports one that is not among them.
    let is_undeclared = !roles.hierarchy.mentions(name)
        && schema.require_authority(name, prefix, is_role).is_ok()
        && lacks(schema.roles.as_ref(), schema.authorities.as_ref())
        && lacks(Some(&own.roles), Some(&own.authorities));
    if !is_undeclared {
        return None;
    }
    let role = name.strip_prefix(prefix).filter(|_| is_role || !prefix.is_empty());
    let (kind, list) =
        if role.is_some() { ("role", "roles") } else { ("authority", "authorities") };
    let listed = schema.roles.iter().flatten().chain(&own.roles).map(String::as_str);
    let in_hierarchy = roles.hierarchy.names().filter_map(|it| it.strip_prefix(prefix));
    let known = Vec::from_iter(listed.chain(in_hierarchy));
    let advice = match role {
        _ if name.contains(',') => Some("give each name its own quotes".into()),
        _ if name.contains("${") => Some("no placeholder is filled in, so write the name".into()),
        Some(role) => did_you_mean("", role, known),
        None => known.contains(&name).then(|| format!("that is a role: write `hasRole('{name}')`")),
    };
    let otherwise =
        format!("if it is spelt right, list it in the `{list}` of the policy or the `Schema`");
    let shown = role.unwrap_or(name);
    let message =
        format!("this grants to whoever lacks the {kind} `{shown}`, which nothing declares");
    Some(Error::mistake(Code::UndeclaredRole, message).advise(advice.unwrap_or(otherwise)))
}
