//! Lowers the names at the root, and calls of application code.

use std::collections::HashMap;
use std::sync::Arc;

use spelguard_grammar::builtins::{self, RootMember, RootValue};
use spelguard_grammar::names::did_you_mean;
use spelguard_grammar::resolve::member_of;
use spelguard_grammar::tree::{self, Expr};
use spelguard_grammar::{Code, Span};

use super::lower::{Lowerer, Lowering, Scope, constants, sorted};
use super::{Action, Callee, Fallback, Input, Kind, Node, Step};
use crate::error::{Error, Result};
use crate::language::ops::address::AddressRange;
use crate::language::ops::factor;
use crate::language::{Callable, Member, Methods, Operator, RoleFunction, Value};

/// The variable behind `request`. No rule or pattern can spell it.
pub(crate) const REQUEST: &str = "(request)";

impl Lowerer<'_> {
    /// `name(args)` or, without `args`, a bare `name`.
    pub(super) fn root_member(
        &mut self,
        name: &str,
        args: Option<&[Expr]>,
        span: Span,
        scope: Scope,
        before_call: bool,
    ) -> Lowering {
        let given = args.unwrap_or_default();
        let check_arity = |arity| {
            builtins::check_arity(name, arity, given.len(), span).map_err(Error::from_fault)
        };
        if let Some(member) = RootMember::named(name, args.is_some()) {
            check_arity(member.arity())?;
            let args = self.nodes(given, scope.for_arguments())?;
            return Ok(self.built_in(member, args, span));
        }
        if let Some(function) = self.names.registry.functions.get(name) {
            return call(function, self.nodes(given, scope.for_arguments())?, span);
        }
        let Some((position, entry)) = self.names.definitions.get(name) else {
            if self.names.registry.has_request
                && let Some(kind) = self.of_request(name, args, span, scope)?
            {
                return Ok(kind);
            }
            let fault =
                if args.is_some() { builtins::unknown_function } else { builtins::unknown_name };
            let error = self.with_surroundings(before_call, |around| fault(name, span, around));
            return Err(error.coded(Code::UnknownFunction));
        };
        let Some(entry) = entry else {
            self.awaited = Some(position);
            return Err(Error::compile(format!("`{name}` is defined in terms of itself")).at(span));
        };
        check_arity((entry.arity, entry.arity))?;
        if let Some(error) = &entry.unresolved {
            self.unresolved.get_or_insert_with(|| error.clone().within(name, span));
        }
        Ok(Kind::Defined(Arc::clone(&entry.definition), self.nodes(given, scope.for_arguments())?))
    }

    /// `request`, and `hasIpAddress(range)`, which is a method of it.
    fn of_request(
        &mut self,
        name: &str,
        args: Option<&[Expr]>,
        span: Span,
        scope: Scope,
    ) -> Result<Option<Kind<'static>>> {
        let request = Kind::Input(Input::Variable(REQUEST.into(), Fallback::Nothing));
        let args = match (name, args) {
            ("request", None) => return Ok(Some(request)),
            ("hasIpAddress", Some(args)) => self.nodes(args, scope.for_arguments())?,
            _ => return Ok(None),
        };
        builtins::check_arity(name, (1, 1), args.len(), span).map_err(Error::from_fault)?;
        if let [arg] = &*args
            && let Some(range) = arg.as_constant().and_then(Value::as_str)
        {
            range.parse::<AddressRange>().map_err(|error| error.at(arg.span))?;
        }
        let step =
            Step { action: Action::Method(Member::new(name, true), args), null_safe: false, span };
        Ok(Some(Kind::Chain(Box::new(Node::new(request, span)), vec![step])))
    }

    fn built_in(
        &mut self,
        member: RootMember,
        args: Vec<Node<'static>>,
        span: Span,
    ) -> Kind<'static> {
        match member {
            RootMember::Value(value) => Kind::Input(match value {
                RootValue::Authentication => Input::Authentication,
                RootValue::Principal => Input::Principal,
                RootValue::ReturnObject => Input::ReturnObject,
                RootValue::FilterObject => Input::FilterObject,
                RootValue::This => Input::This,
            }),
            RootMember::Verdict(verdict) => Kind::Constant(verdict.into()),
            RootMember::PermissionName(name) => Kind::Constant(name.into()),
            RootMember::Level(test) => Kind::Apply(Operator::Level(test), args),
            RootMember::Roles(quantifier) => {
                self.holds(RoleFunction { quantifier, adds_prefix: true }, args)
            }
            RootMember::Authorities(quantifier) => {
                self.holds(RoleFunction { quantifier, adds_prefix: false }, args)
            }
            RootMember::Factor => self.has_factor(args, span),
            RootMember::Permission => match &self.names.registry.evaluator {
                Some(evaluator) => Kind::Call(Callee::Permission(evaluator.clone()), args),
                // Spring would answer false, on which `!hasPermission(…)` would grant.
                None => {
                    let error =
                        Error::eval("there is no permission evaluator to answer `hasPermission`");
                    let error = error.advise("register one with the engine");
                    self.unresolved(error.coded(Code::UnknownService), span).kind
                }
            },
        }
    }

    fn has_factor(&mut self, mut args: Vec<Node<'static>>, span: Span) -> Kind<'static> {
        let constant = |at: usize| args.get(at).and_then(Node::as_constant);
        if let Some(Err(error)) = constant(0).map(|name| factor::required(name, constant(1))) {
            return self.unresolved(error, span).kind;
        }
        args.extend((args.len() > 1).then(|| Node::now(span)));
        Kind::Apply(Operator::Factor, args)
    }

    fn holds(&mut self, function: RoleFunction, args: Vec<Node<'static>>) -> Kind<'static> {
        match constants(&args).map(|names| function.requirement(&names, &mut self.tools)) {
            Some(Ok(requirement)) => Kind::Apply(Operator::Holds(requirement), Vec::new()),
            _ => Kind::Apply(Operator::HoldsNamed(function), args),
        }
    }

    fn unresolved(&mut self, error: Error, span: Span) -> Node<'static> {
        let error = error.at(span);
        self.unresolved.get_or_insert_with(|| error.clone());
        Node::failure(error, span)
    }

    /// `@name.method(args)`, which takes the first of `steps`.
    pub(super) fn service(
        &mut self,
        services: &HashMap<String, Methods>,
        sigil: char,
        name: &str,
        span: Span,
        steps: &[tree::Step],
        scope: Scope,
    ) -> Result<(Node<'static>, usize)> {
        let Some((step, (method, args))) =
            steps.first().and_then(|step| Some((step, member_of(step)?)))
        else {
            let error = Error::eval(format!("`{sigil}{name}` is a service, not a value"));
            return Ok((self.unresolved(error.advise("call one of its methods"), span), 0));
        };
        let whole = span.to(step.span);
        let given = self.nodes(args.unwrap_or_default(), scope.for_arguments())?;
        let resolved = match (services.get(name), &self.names.registry.stand_in) {
            (_, Some(stub)) => {
                call(&Arc::new(stub(&format!("{sigil}{name}.{method}"))), given, whole)
            }
            (Some(methods), _) => find_method(methods, method, args.is_some())
                .ok_or_else(|| {
                    Error::eval(format!("`{sigil}{name}` has no method `{method}`"))
                        .coded(Code::UnknownService)
                        .maybe_advise(did_you_mean("", method, sorted(methods.names())))
                        .at(step.span)
                })
                .and_then(|callable| call(callable, given, whole)),
            (None, _) => {
                let advice = did_you_mean("@", name, sorted(services.keys()));
                Err(Error::eval(format!("unknown service `@{name}`"))
                    .coded(Code::UnknownService)
                    .advise(advice.as_deref().unwrap_or("register it with the engine"))
                    .at(span))
            }
        };
        let node = resolved.map(|kind| Node::new(kind, whole));
        Ok((node.unwrap_or_else(|error| self.unresolved(error, whole)), 1))
    }
}

/// Without parentheses, `open` also finds `isOpen` and `getOpen`.
fn find_method<'m>(methods: &'m Methods, name: &str, called: bool) -> Option<&'m Arc<Callable>> {
    let getter =
        |verb| methods.get(&spelguard_grammar::names::camel_case(&format!("{verb}_{name}")));
    methods.get(name).or_else(|| ["get", "is"].into_iter().filter(|_| !called).find_map(getter))
}

fn call(callable: &Arc<Callable>, mut args: Vec<Node<'static>>, span: Span) -> Lowering {
    if callable.takes_caller
        && matches!(args.first().map(|arg| &arg.kind), Some(Kind::Input(Input::Authentication)))
    {
        args.remove(0);
    }
    builtins::check_arity(&callable.name, callable.arity, args.len(), span)
        .map_err(Error::from_fault)?;
    Ok(Kind::Call(Callee::Code(Arc::clone(callable)), args))
}
