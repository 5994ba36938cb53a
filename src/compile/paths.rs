//! Lowers paths: what they start from, and their steps.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::{self, Method};
use spelguard_grammar::names::{argument_position, did_you_mean, may_respell, respells};
use spelguard_grammar::tree::{self, Expr, ExprKind};

use super::lower::{Lowerer, Names, Scope, Subject, sorted};
use super::{Action, Fallback, Input, Kind, Node, Step};
use crate::error::{Error, Result};
use crate::ops::member::Member;
use crate::ops::operator::Operator;
use crate::ops::pattern::Purpose;

/// What a path starts from, and how many of its steps that took.
pub(super) type Start = (Node<'static>, usize);

/// The name of a property or method, and a method's arguments.
pub(super) fn member_of(step: &tree::Step) -> Option<(&str, Option<&[Expr]>)> {
    match &step.kind.action {
        tree::Action::Property(name) => Some((name, None)),
        tree::Action::Method(name, args) => Some((name, Some(args))),
        _ => None,
    }
}

impl Lowerer<'_> {
    pub(super) fn path(
        &mut self,
        start: Option<&Expr>,
        steps: &[tree::Step],
        scope: Scope,
    ) -> Result<Kind<'static>> {
        let (first, taken) = self.start(start, steps, scope)?;
        let mut lowered = Vec::with_capacity(steps.len().saturating_sub(taken));
        for step in steps.iter().skip(taken) {
            let on_element = start.is_none() && taken == 0 && lowered.is_empty();
            let mut action = self.action(step, on_element, scope)?;
            if let Action::Property(member) | Action::Method(member, _) = &mut action {
                member.on_result =
                    lowered.is_empty() && matches!(first.kind, Kind::Input(Input::ReturnObject));
            }
            lowered.push(Step { action, null_safe: step.kind.null_safe, span: step.span });
        }
        Ok(if lowered.is_empty() { first.kind } else { Kind::Chain(Box::new(first), lowered) })
    }

    fn start(&mut self, start: Option<&Expr>, steps: &[tree::Step], scope: Scope) -> Result<Start> {
        let Some(start) = start else {
            let span = steps.first().map(|step| step.span).unwrap_or_default();
            return self.subject(scope.subject, span, steps, scope);
        };
        let span = start.span;
        let registry = self.names.registry;
        match &start.kind {
            ExprKind::Variable(name) if name == "root" => {
                self.subject(Subject::Root, span, steps, scope)
            }
            ExprKind::Variable(name) if name == "this" => {
                self.subject(scope.subject, span, steps, scope)
            }
            ExprKind::Variable(name) => {
                let input = match self.parameters.iter().position(|parameter| parameter == name) {
                    Some(position) => Input::Parameter(position),
                    None if registry.service_variables.contains_key(name) => {
                        return self.service(
                            &registry.service_variables,
                            '#',
                            name,
                            span,
                            steps,
                            scope,
                        );
                    }
                    None => self.variable(name),
                };
                Ok((Node::new(Kind::Input(input), span), 0))
            }
            ExprKind::Service(name) => {
                self.service(&registry.services, '@', name, span, steps, scope)
            }
            ExprKind::Type(name) => match self.java_static(name, span, steps, scope)? {
                Some(start) => Ok(start),
                None => self.constant(name, span, steps),
            },
            _ => self.node(start, scope).map(|node| (node, 0)),
        }
    }

    /// A variable of the application's that is not set must fail, and not read an argument instead.
    /// Nor may a variable stand in for the parameter that an attribute was checked against.
    fn variable(&self, name: &str) -> Input {
        let Names { registry, own, text, .. } = self.names;
        let fallback = match argument_position(name) {
            Some(position) => Fallback::Position(position),
            None if own.variables.contains(&name)
                || own.parameters.contains(&name)
                || !may_respell(name, text) =>
            {
                Fallback::Nothing
            }
            None => match own.parameters.iter().find(|parameter| respells(name, parameter)) {
                Some(parameter) => return Input::Variable((*parameter).into(), Fallback::Nothing),
                None if registry.variables.contains(name) => Fallback::Nothing,
                None => Fallback::Respelt,
            },
        };
        Input::Variable(name.into(), fallback)
    }

    fn subject(
        &mut self,
        subject: Subject,
        span: Span,
        steps: &[tree::Step],
        scope: Scope,
    ) -> Result<Start> {
        if subject == Subject::Element {
            return Ok((Node::new(Kind::Input(Input::Current), span), 0));
        }
        let Some(first) = steps.first() else {
            return Ok((whole_root(span), 0));
        };
        let (name, args) = match (&first.kind.action, member_of(first)) {
            (_, Some(member)) => member,
            (tree::Action::Index(index), _) => match &index.kind {
                ExprKind::Text(name) => (name.as_str(), None),
                _ if first.span == span => {
                    return Err(Error::compile("there is nothing to index")
                        .advise("a list is `{1, 2}`")
                        .at(span));
                }
                _ => return Ok((whole_root(span), 0)),
            },
            _ => return Ok((whole_root(span), 0)),
        };
        let before_call = matches!(steps.get(1).and_then(member_of), Some((_, Some(_))));
        let kind = self.root_member(name, args, first.span, scope, before_call)?;
        Ok((Node::new(kind, span.to(first.span)), 1))
    }

    /// `T(com.acme.Role).ADMIN`
    fn constant(&self, type_name: &str, span: Span, steps: &[tree::Step]) -> Result<Start> {
        let types = &self.names.registry.constants;
        let Some((step, (name, None))) =
            steps.first().and_then(|step| Some((step, member_of(step)?)))
        else {
            return Err(Error::compile(
                "`T(…)` only reads constants that the application registered",
            )
            .advise("write `T(com.acme.Role).ADMIN`, or call a registered function")
            .at(steps.first().map_or(span, |step| span.to(step.span))));
        };
        let constants = types.get(type_name).ok_or_else(|| {
            let advice = did_you_mean("", type_name, sorted(types.keys()));
            Error::compile(format!("unknown type `{type_name}`"))
                .advise(advice.as_deref().unwrap_or("register its constants with the engine"))
                .at(span)
        })?;
        let value = constants.get(name).ok_or_else(|| {
            Error::compile(format!("`{type_name}` has no constant `{name}`"))
                .maybe_advise(did_you_mean("", name, sorted(constants.keys())))
                .at(step.span)
        })?;
        // Such text stands for a Java enum, on which rules call `.name()`.
        let names_itself = value.as_str().is_some()
            && matches!(steps.get(1).and_then(member_of), Some(("name", None | Some([]))));
        Ok((Node::constant(value.clone(), span.to(step.span)), 1 + usize::from(names_itself)))
    }

    fn action(
        &mut self,
        step: &tree::Step,
        on_element: bool,
        scope: Scope,
    ) -> Result<Action<'static>> {
        match &step.kind.action {
            tree::Action::Property(name) => {
                Ok(Action::Property(Member { on_element, ..Member::new(name, false) }))
            }
            tree::Action::Method(name, args) => {
                builtins::check_call(name, args, step.span).map_err(Error::from_fault)?;
                let args = self.nodes(args, scope.for_arguments())?;
                self.method(Member { on_element, ..Member::new(name, true) }, args)
            }
            tree::Action::Index(index) => self.index(index, scope.for_index()),
            tree::Action::Each(op, body) => {
                self.boxed(body, Scope::ELEMENT).map(|body| Action::Each(*op, body))
            }
        }
    }

    fn method(&mut self, mut member: Member, args: Vec<Node<'static>>) -> Result<Action<'static>> {
        member.pattern = match member.method {
            Some(Method::Matches) => self.literal_pattern(args.first(), Purpose::Match)?,
            Some(Method::Split) => self.literal_pattern(args.first(), Purpose::Split)?,
            _ => None,
        };
        Ok(Action::Method(member, args))
    }

    fn index(&mut self, index: &Expr, scope: Scope) -> Result<Action<'static>> {
        let word = index.bare_word();
        // A word that names nothing is still a good key for a map, which only the value can tell.
        let node = match self.boxed(index, scope) {
            Err(error) if word.is_some() && self.awaited.is_none() => {
                Box::new(Node::failure(error, index.span))
            }
            node => node?,
        };
        Ok(Action::Index(word.map(Into::into), node))
    }
}

fn whole_root(span: Span) -> Node<'static> {
    let inputs = [
        Input::Authentication,
        Input::Principal,
        Input::ReturnObject,
        Input::FilterObject,
        Input::This,
    ];
    let parts = inputs.map(|input| Node::new(Kind::Input(input), span));
    Node::new(Kind::Apply(Operator::Root, parts.into()), span)
}
