//! Warnings about one rule, or one list of attributes.

use std::collections::{BTreeSet, HashSet};

use spelguard_grammar::Span;

use super::{ALWAYS_FAILS, names};
use crate::engine::Engine;
use crate::language::compile::{Action, Input, Kind, Node};
use crate::language::eval::Rule;
use crate::language::identity::Authentication;
use crate::language::ops::operator::Operator;
use crate::language::value::Value;
use crate::method::access::Attribute;
use crate::policy::files::diagnostic::{Diagnostic, Placed};

pub(super) struct Linter<'e> {
    engine: &'e Engine,
    pub warnings: Vec<Diagnostic>,
    /// Every authority that a rule or an attribute asks for.
    asked: HashSet<String>,
    /// Every authority that a caller has in the policy's tests.
    held: HashSet<String>,
    /// Warnings about `hasAuthority('X')`. Whether they hold depends on the rest of the policy.
    suspects: Vec<(String, Diagnostic)>,
    proved: crate::analysis::proof::warnings::RuleWarnings,
}

impl<'e> Linter<'e> {
    pub fn new(engine: &'e Engine) -> Self {
        let (asked, held) = Default::default();
        Self {
            engine,
            warnings: Vec::new(),
            asked,
            held,
            suspects: Vec::new(),
            proved: Default::default(),
        }
    }

    /// What the checker `found`, and then its own warnings.
    pub fn finish_after(self, found: Vec<Diagnostic>) -> Vec<Diagnostic> {
        let mut own = self.finish();
        // Where the checker names the cause, a warning that the rule fails adds nothing.
        own.retain(|it| {
            !it.message().starts_with(ALWAYS_FAILS) || !found.iter().any(|cause| it.covers(cause))
        });
        [found, own].concat()
    }

    fn finish(mut self) -> Vec<Diagnostic> {
        let roles = &self.engine.settings().roles;
        let named = self.asked.iter().chain(&self.held).map(String::as_str);
        let mut known: HashSet<&str> = named.chain(roles.hierarchy.names()).collect();
        // Anonymous callers have a role even where nobody else does.
        Authentication::anonymous().authorities().for_each(|it| _ = known.remove(it));
        let has_roles = known.iter().any(|name| name.starts_with(&roles.prefix));
        let is_role = |name: &String| {
            let looks_like_one =
                name == "ANONYMOUS" || has_roles && name.chars().all(|it| it.is_ascii_uppercase());
            !self.held.contains(name)
                && (looks_like_one || known.contains(&*format!("{}{name}", roles.prefix)))
        };
        let meant_roles = self.suspects.into_iter().filter(|(name, _)| is_role(name));
        self.warnings.extend(meant_roles.map(|(_, warning)| warning));
        self.warnings
    }

    /// Takes note of a caller in a test.
    pub fn caller(&mut self, caller: &Authentication) {
        self.held.extend(caller.held().map(str::to_owned));
    }

    /// A definition may be a constant, or no condition at all.
    pub fn definition(&mut self, text: &Placed) {
        self.engine.compile_unchecked(&text.value).iter().for_each(|rule| self.nodes(text, rule));
    }

    pub fn rule(&mut self, text: &Placed) {
        let Ok(rule) = self.engine.compile_unchecked(&text.value) else { return };
        self.nodes(text, &rule);
        self.warnings.extend(self.proved.about(self.engine, text, &rule));
    }

    pub fn secured(&mut self, pattern: &Placed, attributes: &[Placed]) {
        if attributes.is_empty() {
            let message = format!("`{}` has no attributes, and so grants nothing", pattern.value);
            self.warnings.push(pattern.place.warning(message));
        }
        let (voting, prefix) = (self.engine.voting(), &self.engine.settings().roles.prefix);
        for Placed { value, place } in attributes {
            self.asked.insert(value.clone());
            if let Some(warning) = names::unseen(value, prefix, || place.clone()) {
                self.warnings.push(warning);
                continue;
            }
            let attribute = Attribute::from(value.as_str());
            if voting.supports(&attribute, prefix)
                || attribute.is_for_hook()
                || attribute.is_for_run_as()
            {
                continue;
            }
            let advice = match value.as_str() {
                "permitAll" => "write `IS_AUTHENTICATED_ANONYMOUSLY`".to_owned(),
                _ => format!("unless the application adds a voter for it, write `{prefix}{value}`"),
            };
            let warning = place.warning(format!("no voter knows the attribute `{value}`"));
            self.warnings.push(warning.advise(advice));
        }
    }

    fn nodes(&mut self, text: &Placed, rule: &Rule) {
        rule.root().visit(&mut |node, span| {
            // A definition's body is looked at where it is written.
            if span == node.span {
                self.role_test(text, node, span);
                self.names_among_arguments(text, node);
            }
        });
    }

    fn names_among_arguments(&mut self, text: &Placed, node: &Node<'_>) {
        let prefix = &self.engine.settings().roles.prefix;
        for arg in name_arguments(node) {
            let Some(constant) = arg.as_constant() else { continue };
            let all: Vec<_> = constant.items().map_or(vec![constant.clone()], Iterator::collect);
            for name in all.iter().filter_map(Value::as_str) {
                self.warnings.extend(names::unseen(name, prefix, || text.part(arg.span.range())));
            }
        }
    }

    fn role_test(&mut self, text: &Placed, node: &Node<'_>, span: Span) {
        let Kind::Apply(Operator::Holds(requirement), _) = &node.kind else { return };
        let (roles, place) = (&self.engine.settings().roles, text.part(span.range()));
        let function = span.of(&text.value).split('(').next().unwrap_or_default();
        for name in requirement.names() {
            self.asked.insert(name.to_owned());
            let as_written = match function.contains("Role") {
                true => name.strip_prefix(&roles.prefix).unwrap_or(name),
                false => name,
            };
            if let Some(warning) = names::unseen(as_written, &roles.prefix, || place.clone()) {
                self.warnings.push(warning);
            } else if name.contains(',') {
                let warning = place.warning(format!("this asks for one authority, `{name}`"));
                self.warnings.push(
                    warning.advise("give each name its own quotes, as in `hasAnyRole('A', 'B')`"),
                );
            } else if function.contains("Authorit")
                && !name.starts_with(&roles.prefix)
                && !roles.hierarchy.mentions(name)
            {
                let warning = place
                    .warning(format!("this asks for the authority `{name}`, not for the role"));
                self.suspects.push((
                    name.to_owned(),
                    warning
                        .advise(format!("for `{}{name}`, write `hasRole('{name}')`", roles.prefix)),
                ));
            }
        }
    }
}

/// The arguments of a node that name roles or authorities, unless they are compiled into it.
fn name_arguments<'n, 'c>(node: &'n Node<'c>) -> Vec<&'n Node<'c>> {
    match &node.kind {
        Kind::Apply(Operator::HoldsNamed(_), args) => args.iter().collect(),
        // `authentication.authorities.contains('ROLE_A')`
        Kind::Chain(_, steps) => {
            let pairs = steps.iter().zip(steps.iter().skip(1));
            let searched = pairs.filter(|(list, _)| {
                matches!(&list.action, Action::Property(member) | Action::Method(member, _)
                    if matches!(&*member.name, "authorities" | "getAuthorities"))
            });
            searched.flat_map(|(_, search)| search.operands()).collect()
        }
        // `is('ADMIN')`, where the definition passes its parameter on to `hasRole`
        Kind::Defined(definition, args) if args.iter().any(|arg| arg.as_constant().is_some()) => {
            let mut positions = BTreeSet::new();
            parameters_as_names(&definition.body, &mut positions);
            positions.into_iter().filter_map(|at| args.get(at)).collect()
        }
        _ => Vec::new(),
    }
}

fn parameters_as_names(body: &Node<'_>, positions: &mut BTreeSet<usize>) {
    body.visit(&mut |node, span| {
        // Another definition's body has parameters of its own.
        if span == node.span && !matches!(node.kind, Kind::Defined(..)) {
            positions.extend(name_arguments(node).into_iter().filter_map(|arg| match arg.kind {
                Kind::Input(Input::Parameter(position)) => Some(position),
                _ => None,
            }));
        }
    });
}
