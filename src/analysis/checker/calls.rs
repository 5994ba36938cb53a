//! Calls of application code, and whether a value fits a parameter.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::check_arity;
use spelguard_grammar::names::{camel_case, did_you_mean};

use super::Checker;
use super::equality::any;
use super::facts::{Path, Typed};
use super::samples::SPELT;
use crate::analysis::schema::CallType;
use crate::error::Error;
use crate::language::value::Type;
use crate::language::{Callee, Input, Kind, Node};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Never,
    /// It is text, which fits if it spells the right thing.
    Sometimes,
    Always,
}

fn owner_and_method(call: &str) -> (&str, &str) {
    call.rsplit_once('.').unwrap_or(("", call))
}

impl<'s> Checker<'s> {
    pub(super) fn call(&mut self, callee: &Callee, nodes: &'s [Node<'static>], at: Span) -> Typed {
        let args = self.nodes(nodes);
        let passes_caller =
            matches!(nodes.first().map(|it| &it.kind), Some(Kind::Input(Input::Authentication)));
        let returns = match (callee, args.as_slice()) {
            (Callee::Permission(_), [_, name, _]) => {
                self.pass(name, &Type::Text.or_null(), "argument 2 of `hasPermission`");
                Type::Boolean
            }
            (Callee::Permission(evaluator), [target, _]) if evaluator.goes_by_type_names() => {
                self.claim_acl_names(target);
                Type::Boolean
            }
            (Callee::Permission(_), _) => Type::Boolean,
            (Callee::Code(code), _) => {
                self.call_code(&code.name, &args, passes_caller && code.is_stub(), at)
            }
        };
        let name = self.paths.step(Path::ROOT, &format!("{}()", callee.name()));
        Typed { path: self.paths.given(name, &args), ..returns.into() }
    }

    fn claim_acl_names(&mut self, target: &Typed) {
        let (structs, names) = (&self.env.schema.types.structs, &self.env.settings.acl_names);
        for member in target.of_type.members() {
            if let Type::Named(name) = member
                && let Some((rust, false)) = structs.get(name)
                && let Err(shared) = names.claim(rust)
            {
                self.error(shared, target.span);
            }
        }
    }

    /// A stub does not know whether it takes the caller, so that may still be among the arguments.
    #[inline(never)]
    fn call_code(&mut self, name: &str, args: &[Typed], may_pass_caller: bool, span: Span) -> Type {
        let Some(call) = self.find_call(name, args.is_empty(), span) else { return Type::Any };
        let takes_caller = may_pass_caller
            && (args.len() != call.args.len()
                || !matches!(call.args.first(), Some(Type::Any | Type::Caller)));
        self.pass_all(name, call, args.get(usize::from(takes_caller)..).unwrap_or_default(), span)
    }

    /// Gives the type of the result.
    pub(super) fn pass_all(
        &mut self,
        name: &str,
        call: &CallType,
        args: &[Typed],
        span: Span,
    ) -> Type {
        let CallType { args: wanted, rest, returns } = call;
        let most = if rest.is_some() { usize::MAX } else { wanted.len() };
        if let Err(fault) = check_arity(name, (wanted.len(), most), args.len(), span) {
            self.error(Error::from_fault(fault), span);
            return returns.clone();
        }
        // One list may stand for the remaining arguments.
        let rest = rest.clone().map(|it| match args.len() == wanted.len() + 1 {
            true => Type::union([it.clone(), Type::list(it)]),
            false => it,
        });
        let wanted = wanted.iter().chain(rest.iter().cycle());
        for ((position, arg), wanted) in (1..).zip(args).zip(wanted) {
            self.pass(arg, wanted, &format!("argument {position} of `{name}`"));
        }
        returns.clone()
    }

    fn find_call(&mut self, name: &str, may_be_getter: bool, span: Span) -> Option<&'s CallType> {
        let calls = self.env.schema.calls.as_ref()?;
        let (owner, method) = owner_and_method(name);
        let all = || calls.iter().map(|(own, call)| (owner_and_method(own), call));
        let methods = || all().filter(|it| it.0.0 == owner).map(|((_, own), call)| (own, call));
        let respelt = |verb: &str| {
            let wanted = camel_case(&format!("{verb}{method}"));
            methods().find(|(own, _)| !owner.is_empty() && camel_case(own) == wanted).map(|it| it.1)
        };
        let verbs = ["", "get_", "is_"].into_iter().take(if may_be_getter { 3 } else { 1 });
        let found = calls.get(name).or_else(|| verbs.into_iter().find_map(respelt));
        if found.is_none() {
            let advice = did_you_mean("", method, methods().map(|it| it.0));
            let owners = calls.keys().filter_map(|it| Some(it.rsplit_once('.')?.0));
            let error = match (owner, methods().next()) {
                ("", _) => mistake!(UnknownFunction, "unknown function `{name}`"),
                (_, Some(_)) => mistake!(UnknownService, "`{owner}` has no method `{method}`"),
                _ => mistake!(UnknownService, "unknown service `{owner}`")
                    .maybe_advise(did_you_mean("", owner, owners)),
            };
            self.error(error.maybe_advise(advice), span);
        }
        found
    }

    /// Reports an argument that does not, or may not, fit. `role` says what it is given as.
    pub(super) fn pass(&mut self, arg: &Typed, wanted: &Type, role: &str) {
        let misfit = |own: &Type| mistake!(TypeMismatch, "{role} must be `{wanted}`, not `{own}`");
        if let Some(text) = arg.text() {
            if let Err(misspelt) = any(wanted.members().iter().map(|it| self.may_be(it, text))) {
                self.error(misspelt.unwrap_or_else(|| misfit(&arg.of_type)), arg.span);
            }
            return;
        }
        if let (Some(items), Type::List(element) | Type::Set(element)) = (arg.items(), wanted) {
            let role = format!("an element of {role}");
            return items.iter().for_each(|item| self.pass(item, element, &role));
        }
        let fits: Vec<_> =
            arg.of_type.members().iter().map(|it| (it, self.fit(it, wanted))).collect();
        let is_incidental =
            |member: &Type| fits.len() > 1 && matches!(member, Type::Null | Type::Anonymous);
        if !fits.is_empty()
            && fits.iter().all(|(member, fit)| *fit == Fit::Never || is_incidental(member))
        {
            return self.error(misfit(&arg.of_type.only(|it| *it != Type::Anonymous)), arg.span);
        }
        for (member, fit) in &fits {
            match fit {
                Fit::Always => {}
                Fit::Sometimes if self.is_text(member) => self.may_not_spell(arg, wanted),
                _ => self.warn(self.sometimes(arg, member, misfit(member)), arg.span),
            }
        }
    }

    fn fit(&self, own: &Type, wanted: &Type) -> Fit {
        let of_all = |own: &Type, wanted: &Type| {
            let fits = own.members().iter().map(|it| self.fit(it, wanted));
            match (fits.clone().min(), fits.max()) {
                (Some(least), Some(most)) if least != most => Fit::Sometimes,
                (least, _) => least.unwrap_or(Fit::Always),
            }
        };
        let fit = |wanted: &Type| match (own, wanted) {
            _ if own == wanted => Fit::Always,
            (Type::Any, _) | (_, Type::Any) | (Type::Anonymous, Type::Text) => Fit::Always,
            (Type::Integer | Type::Float, Type::Float | Type::Decimal) => Fit::Always,
            (Type::List(own) | Type::Set(own), Type::List(wanted) | Type::Set(wanted)) => {
                of_all(own, wanted)
            }
            (Type::Map(own), Type::Map(wanted)) => {
                let ([key, value], [wanted_key, wanted_value]) = (&**own, &**wanted);
                of_all(key, wanted_key).min(of_all(value, wanted_value))
            }
            (_, Type::Text | Type::Authority) if self.is_text(own) => Fit::Always,
            _ => match (self.variants(own), self.variants(wanted)) {
                (Some(own), Some(all)) if own.iter().all(|it| all.contains(it)) => Fit::Always,
                (Some(own), Some(all)) if own.iter().any(|it| all.contains(it)) => Fit::Sometimes,
                (None, Some(_)) if self.is_text(own) => Fit::Sometimes,
                (None, _) if self.is_text(own) && SPELT.contains(wanted) => Fit::Sometimes,
                _ => Fit::Never,
            },
        };
        wanted.members().iter().map(fit).max().unwrap_or(Fit::Never)
    }
}
