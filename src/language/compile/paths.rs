//! Lowers paths: what they start from, and their steps.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::{self, Method};
use spelguard_grammar::names::did_you_mean;
use spelguard_grammar::resolve::{Head, Variable, member_of};
use spelguard_grammar::tree::{self, Expr};

use super::lower::{Lowerer, Lowering, Names, Scope, sorted, writes_null};
use super::{Action, Fallback, Input, Kind, Node, Step};
use crate::error::{Error, Result};
use crate::language::ops::pattern::Purpose;
use crate::language::{Member, Nulls, Operator, Text, Value, View, Zone};

/// What a path starts from, and how many of its steps that took.
pub(super) type Start = (Node<'static>, usize);

impl Lowerer<'_> {
    pub(super) fn path(
        &mut self,
        start: Option<&Expr>,
        steps: &[tree::Step],
        scope: Scope,
    ) -> Lowering {
        let (first, taken) = self.start(start, steps, scope)?;
        let mut lowered = Vec::with_capacity(steps.len().saturating_sub(taken));
        for step in steps.iter().skip(taken) {
            let on_element = start.is_none() && taken == 0 && lowered.is_empty();
            let mut action = self.action(step, on_element, scope)?;
            if let Action::Property(member) | Action::Method(member, _) = &mut action {
                member.on_result =
                    lowered.is_empty() && matches!(first.kind, Kind::Input(Input::ReturnObject));
                member.on_call = lowered.is_empty() && matches!(first.kind, Kind::Call(..));
                member.on_principal = match lowered.last() {
                    Some(Step { action: Action::Property(it) | Action::Method(it, _), .. }) => {
                        it.is_principal
                    }
                    other => other.is_none() && matches!(first.kind, Kind::Input(Input::Principal)),
                };
                let needle = member_of(step).and_then(|(_, args)| args?.first());
                if start.filter(|_| lowered.is_empty()).into_iter().chain(needle).any(writes_null) {
                    member.nulls = Nulls::Equal;
                }
            }
            lowered.push(Step { action, null_safe: step.kind.null_safe, span: step.span });
        }
        Ok(if lowered.is_empty() { first.kind } else { Kind::Chain(Box::new(first), lowered) })
    }

    fn start(&mut self, start: Option<&Expr>, steps: &[tree::Step], scope: Scope) -> Result<Start> {
        let (head, span) = scope.head(start, steps).map_err(Error::from_fault)?;
        let (registry, input) =
            (self.names.registry, |input| Ok((Node::new(Kind::Input(input), span), 0)));
        match head {
            Head::Element(()) => input(Input::Current),
            Head::WholeRoot => Ok((whole_root(span), 0)),
            Head::Member { name, args, span: own, before_call } => {
                let kind = self.root_member(name, args, own, scope, before_call)?;
                Ok((Node::new(kind, span.to(own)), 1))
            }
            Head::Variable(name) => match self.parameters.iter().position(|own| own == name) {
                Some(position) => input(Input::Parameter(position)),
                None if registry.service_variables.contains_key(name) => {
                    self.service(&registry.service_variables, '#', name, span, steps, scope)
                }
                None => input(self.variable(name)),
            },
            Head::Service(name) => self.service(&registry.services, '@', name, span, steps, scope),
            Head::Type(name) => match self.java_static(name, span, steps, scope)? {
                Some(start) => Ok(start),
                None => self.constant(name, span, steps),
            },
            Head::Value(start) => self.node(start, scope).map(|node| (node, 0)),
        }
    }

    fn variable(&self, name: &str) -> Input {
        let Names { registry, own, text, .. } = self.names;
        let (name, fallback) = match own.variable(name, text) {
            Variable::Named(own) => (own, Fallback::Nothing),
            Variable::Position(position) => (name, Fallback::Position(position)),
            Variable::Respelt if registry.variables.contains(name) => (name, Fallback::Nothing),
            Variable::Respelt => (name, Fallback::Respelt),
        };
        Input::Variable(name.into(), fallback)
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
        let value = match value.view() {
            View::Text(Text::Plain, text) => Value::literal(text),
            _ => value.clone(),
        };
        Ok((Node::constant(value, span.to(step.span)), 1 + usize::from(names_itself)))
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
                self.boxed(body, Scope::of(())).map(|body| Action::Each(*op, body))
            }
        }
    }

    fn method(&mut self, mut member: Member, args: Vec<Node<'static>>) -> Result<Action<'static>> {
        member.pattern = match member.method {
            Some(Method::Matches) => self.literal_pattern(args.first(), Purpose::Match)?,
            Some(Method::Split) => self.literal_pattern(args.first(), Purpose::Split)?,
            _ => None,
        };
        if let ("atZone" | "withZoneSameInstant" | "atStartOfDay", [zone]) =
            (&*member.name, &args[..])
            && let Some(Err(error)) = zone.as_constant().and_then(Value::as_str).map(Zone::named)
        {
            return Err(Error::compile(error.message())
                .maybe_advise(error.advice().map(str::to_owned))
                .at(zone.span));
        }
        Ok(Action::Method(member, args))
    }

    fn index(&mut self, index: &Expr, scope: Scope) -> Result<Action<'static>> {
        let (word, earlier) = (index.bare_word(), self.faults.len());
        let node = self.boxed(index, scope)?;
        // A word that names nothing is still a good key for a map, which only the value can tell.
        if word.is_some() {
            self.faults.truncate(earlier);
        }
        Ok(Action::Index(word.map(Into::into), node))
    }
}

fn whole_root(span: Span) -> Node<'static> {
    use Input::{Authentication, FilterObject, Principal, ReturnObject, This};
    let inputs = [Authentication, Principal, ReturnObject, FilterObject, This];
    let parts = inputs.map(|input| Node::new(Kind::Input(input), span));
    Node::new(Kind::Apply(Operator::Root, parts.into()), span)
}
