//! Warnings about one rule, or one list of attributes.

use std::collections::HashSet;

use spelguard_grammar::Span;

use super::logic;
use crate::access::Attribute;
use crate::access::checks::Demand;
use crate::compile::{Input, Kind, Node};
use crate::engine::Engine;
use crate::eval::Rule;
use crate::files::diagnostic::{Diagnostic, Placed};
use crate::ops::operator::Operator;

pub(super) struct Linter<'e> {
    engine: &'e Engine,
    pub warnings: Vec<Diagnostic>,
    /// Every authority that a rule asks for.
    asked: HashSet<String>,
    /// Warnings about `hasAuthority('X')`, which hold if `X` is plain or if `ROLE_X` turns up.
    suspects: Vec<(String, Diagnostic)>,
}

impl<'e> Linter<'e> {
    pub fn new(engine: &'e Engine) -> Self {
        Self { engine, warnings: Vec::new(), asked: HashSet::new(), suspects: Vec::new() }
    }

    pub fn finish(mut self) -> Vec<Diagnostic> {
        let roles = &self.engine.settings().roles;
        let is_role = |name: &String| {
            let role = format!("{}{name}", roles.prefix);
            name.chars().all(|it| it.is_ascii_uppercase())
                || self.asked.contains(&role)
                || roles.hierarchy.mentions(&role)
        };
        let meant_roles = self.suspects.into_iter().filter(|(name, _)| is_role(name));
        self.warnings.extend(meant_roles.map(|(_, warning)| warning));
        self.warnings
    }

    /// A definition may be a constant, or no condition at all.
    pub fn definition(&mut self, text: &Placed) {
        self.engine.compile(&text.value).iter().for_each(|rule| self.nodes(text, rule, None));
    }

    pub fn rule(&mut self, text: &Placed, demand: Option<Demand>) {
        let Ok(rule) = self.engine.compile(&text.value) else { return };
        self.nodes(text, &rule, demand);
        let is_deliberate = matches!(
            text.value.trim().trim_end_matches("()"),
            "permitAll" | "denyAll" | "true" | "false"
        );
        match logic::constant_answer(rule.root(), &text.value) {
            Ok(Some(answer)) if !is_deliberate => {
                let advice = format!(
                    "if that is meant, write `{}`",
                    if answer { "permitAll" } else { "denyAll" }
                );
                self.warnings.push(
                    text.part(0..text.value.len())
                        .warning(format!("this rule is always {answer}"))
                        .advise(advice),
                );
            }
            Ok(_) => {}
            Err(span) => self.warnings.push(
                text.part(span.range())
                    .warning("this is no condition, so the rule fails when it gets here"),
            ),
        }
    }

    pub fn secured(&mut self, pattern: &Placed, attributes: &[Placed]) {
        if attributes.is_empty() {
            let message = format!("`{}` has no attributes, and so grants nothing", pattern.value);
            self.warnings.push(pattern.place.warning(message));
        }
        let (voting, prefix) = (self.engine.voting(), &self.engine.settings().roles.prefix);
        for Placed { value, place } in attributes {
            let attribute = Attribute::from(value.as_str());
            if voting.supports(&attribute, prefix) || attribute.needs_no_voter() {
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

    fn nodes(&mut self, text: &Placed, rule: &Rule, demand: Option<Demand>) {
        rule.root().visit(&mut |node, span| {
            let is_out_of_place = match (&node.kind, demand) {
                (Kind::Input(Input::ReturnObject), Some(demand)) => demand != Demand::PostAuthorize,
                (Kind::Input(Input::FilterObject), Some(demand)) => {
                    !matches!(demand, Demand::PreFilter | Demand::PostFilter)
                }
                _ => false,
            };
            if is_out_of_place {
                let advice =
                    "`returnObject` is for `post_authorize`, and `filterObject` for filters";
                self.warnings.push(
                    text.part(span.range())
                        .warning("this reads a value that is always null here")
                        .advise(advice),
                );
            }
            // A definition's body is looked at where it is written.
            if span == node.span {
                self.role_test(text, node, span);
            }
        });
    }

    fn role_test(&mut self, text: &Placed, node: &Node<'_>, span: Span) {
        let Kind::Apply(Operator::Holds(requirement), _) = &node.kind else { return };
        let (roles, place) = (&self.engine.settings().roles, text.part(span.range()));
        let function = span.of(&text.value).split('(').next().unwrap_or_default();
        for name in requirement.names() {
            self.asked.insert(name.to_owned());
            if name.contains(',') {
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
