//! The steps of a path, each tried on every member of its receiver's type.

use spelguard_grammar::Code;
use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::EachOp;

use super::Checker;
use super::facts::{Facts, Path, Typed};
use super::objects::is_object;
use super::samples::{CALENDAR, bounded};
use crate::error::{Error, Result};
use crate::language::value::Type;
use crate::language::{Action, Kind, Member, Node, Part, Step};

/// The methods that compare their receiver with their argument.
pub(super) const COMPARING: &[&str] = &[
    "equals",
    "equalsIgnoreCase",
    "compareTo",
    "isBefore",
    "isAfter",
    "isEqual",
    "contains",
    "containsAll",
    "containsAny",
    "startsWith",
    "endsWith",
];

impl<'s> Checker<'s> {
    pub(super) fn chain(
        &mut self,
        start: &'s Node<'static>,
        steps: &'s [Step<'static>],
        facts: &Facts,
    ) -> Typed {
        let mut typed = self.node(start, facts);
        for (position, step) in steps.iter().enumerate() {
            let next = match &step.action {
                Action::Each(op, body) => self.each(&typed, *op, body, step, facts),
                _ => self.step(&typed, step, facts),
            };
            let part = Part { start, steps: steps.get(..=position).unwrap_or_default() };
            typed = self.settle(next, part, facts);
        }
        typed
    }

    fn operands(&mut self, receiver: &Typed, step: &'s Step<'static>, facts: &Facts) -> Vec<Typed> {
        let is_no_map = !receiver.is_unknown()
            && !receiver.of_type.members().iter().any(|it| matches!(it, Type::Map(_)));
        match &step.action {
            // A map takes a bare word for its key.
            Action::Index(Some(word), index) if !is_no_map => {
                let is_map = receiver
                    .of_type
                    .members()
                    .iter()
                    .all(|it| matches!(it, Type::Map(_) | Type::Null));
                let is_word = is_map || matches!(index.kind, Kind::Failure(_));
                let key = if is_word {
                    Typed::constant(&word.to_string().into())
                } else {
                    Typed::default()
                };
                vec![Typed { span: index.span, ..key }]
            }
            _ => self.nodes(step.operands(), facts),
        }
    }

    fn step(&mut self, receiver: &Typed, step: &'s Step<'static>, facts: &Facts) -> Typed {
        let args = self.operands(receiver, step, facts);
        if let (Action::Method(member, nodes), [other]) = (&step.action, args.as_slice())
            && COMPARING.contains(&&*member.name)
        {
            self.require_distinct(receiver, other, nodes, receiver.span.to(step.span));
        }
        if let Some(first) = args.first() {
            self.require_one_newtype_in(
                &step.action,
                [receiver, first],
                receiver.span.to(step.span),
            );
        }
        self.take(receiver, step, &args, facts)
    }

    #[inline(never)]
    fn take(&mut self, receiver: &Typed, step: &Step<'_>, args: &[Typed], facts: &Facts) -> Typed {
        let member = match &step.action {
            Action::Property(member) | Action::Method(member, _) => Some(member),
            Action::Arithmetic(..) => {
                let outcome = self.by_samples(receiver, step, args);
                return self.or_report(outcome, step);
            }
            _ => None,
        };
        let name = member.filter(|_| args.is_empty()).map(|member| self.own_name(receiver, member));
        if receiver.of_type == Type::Caller && name.as_deref() == Some("principal") {
            return self.principal(facts);
        }
        let path = receiver.path.and_then(|from| self.path_after(from, name, member, args));
        let is_present = path.is_some_and(|path| facts.about(path).is_some());
        let mut typed = self.on_members(receiver, step, |this, one| match member {
            Some(member) => this.member(one, member, step, args, is_present),
            None => this.index(one, step, args),
        });
        typed.path = path;
        if let Some(member) = member {
            self.learn(&mut typed, receiver, member, args);
        }
        typed
    }

    /// One name for `ownerName`, `owner_name` and `getOwnerName()`.
    fn own_name(&self, receiver: &Typed, member: &Member) -> String {
        let own = receiver.of_type.members().iter().find_map(|it| self.read(it, member));
        own.map_or(&*member.name, |(name, _)| name).to_owned()
    }

    /// `map.key`, `map['key']` and `map.get('key')` share one.
    fn path_after(
        &mut self,
        from: Path,
        name: Option<String>,
        member: Option<&Member>,
        args: &[Typed],
    ) -> Option<Path> {
        let from = match (name, member) {
            (Some(name), _) => self.paths.step(from, &format!(".{name}")),
            (_, Some(member)) if member.method != Some(Method::Get) => {
                self.paths.step(from, &member.name)
            }
            _ => from,
        };
        args.iter().try_fold(from, |path, arg| Some(self.paths.step(path, &arg.key()?)))
    }

    /// What a method's answer shows of its receiver or its argument.
    fn learn(&mut self, typed: &mut Typed, receiver: &Typed, member: &Member, args: &[Typed]) {
        match (&*member.name, args, receiver.of_type.without_null()) {
            ("isPresent", [], _) if member.on_result => typed.if_true = receiver.not_null(),
            ("isEmpty", [], _) if member.on_result => typed.if_false = receiver.not_null(),
            ("containsKey", [_], Type::Map(parts)) => {
                let path = receiver.path.and_then(|from| self.path_after(from, None, None, args));
                let [_, value] = &*parts;
                typed.if_true = Facts::of(path, value.clone());
            }
            ("contains", [needle], Type::List(element) | Type::Set(element))
                if !element.is_nullable() && *element != Type::Any =>
            {
                typed.if_true = needle.not_null()
            }
            ("equals", [other], _) => typed.if_true = other.not_null(),
            _ => {}
        }
    }

    fn or_report(&mut self, outcome: Result<Typed>, step: &Step<'_>) -> Typed {
        outcome.map_err(|error| self.error(error, step.span)).unwrap_or_default()
    }

    /// Joins what `take` gives for each member. It is an error only if the step fails on all.
    fn on_members(
        &mut self,
        receiver: &Typed,
        step: &Step<'_>,
        mut take: impl FnMut(&mut Self, &Typed) -> Result<Typed>,
    ) -> Typed {
        if receiver.is_unknown() {
            return receiver.of_type.clone().into();
        }
        let skips = step.null_safe && receiver.of_type.is_nullable();
        let (mut results, mut failures, start) = (Vec::new(), Vec::new(), self.findings.len());
        let members = receiver.of_type.members().iter().filter(|it| !skips || **it != Type::Null);
        for member in members {
            match take(self, &receiver.as_member(member)) {
                Ok(result) => results.push(result),
                Err(error) => failures.push((member, error)),
            }
        }
        // What is wrong for one of several members may be right for another.
        if results.len() > 1 {
            let own = self.findings.split_off(start.min(self.findings.len()));
            for finding in own {
                let is_warning = finding.is_warning();
                let error = finding.into_error();
                self.warn(if is_warning { error } else { error.coded(Code::MayFail) }, step.span);
            }
        }
        failures.sort_by_key(|(member, _)| matches!(member, Type::Null | Type::Anonymous));
        if let ([], Some((member, error))) = (results.as_slice(), failures.first())
            && **member != Type::Anonymous
        {
            return self.or_report(Err(error.clone()), step);
        }
        for (member, error) in failures {
            let advice = "test it for null first, or write `?.`";
            self.sometimes(receiver, member, error, advice, receiver.span.to(step.span));
        }
        let all = results.iter().map(|it| it.of_type.clone()).chain(skips.then_some(Type::Null));
        let constant = results
            .first()
            .filter(|_| receiver.constant.is_some())
            .and_then(|it| it.constant.clone());
        Typed { constant, unless_null: receiver.not_null(), ..bounded(Type::union(all)).into() }
    }

    pub(super) fn by_samples(
        &mut self,
        receiver: &Typed,
        step: &Step<'_>,
        args: &[Typed],
    ) -> Result<Typed> {
        let Some(path_step) = step.path_step() else { return Ok(Typed::default()) };
        let operands = Vec::from_iter([receiver].into_iter().chain(args).cloned());
        self.try_out(&operands, step.span, &|values, tools| match values {
            [receiver, args @ ..] => path_step.take(receiver, args, tools),
            [] => Err(Error::eval("a step has no receiver")),
        })
    }

    /// `receiver` is of one type.
    fn member(
        &mut self,
        receiver: &Typed,
        member: &Member,
        step: &Step<'_>,
        args: &[Typed],
        is_present: bool,
    ) -> Result<Typed> {
        let (own, is_called) = (&receiver.of_type, matches!(step.action, Action::Method(..)));
        if let Some((_, found)) = self.read(own, member).filter(|_| args.is_empty()) {
            return Ok(found.into());
        }
        let is_constant =
            receiver.constant.is_some() && args.iter().all(|it| it.constant.is_some());
        let outcome = match (own, member.method, args) {
            _ if is_constant => self.by_samples(receiver, step, args),
            (Type::Null, ..) => Err(Error::mistake(
                Code::AlwaysNull,
                format!("cannot read `{}` of null", member.name),
            )),
            (_, Some(Method::Equals), [other]) => {
                self.require_may_equal(receiver, other, false, receiver.span.to(step.span));
                self.doubt_equals(receiver, other, receiver.span.to(step.span));
                Ok(Type::Boolean.into())
            }
            (Type::List(element) | Type::Set(element), ..) => {
                self.of_list(receiver, element, member, step, args)
            }
            (Type::Map(parts), ..) => self.of_map(receiver, parts, member, step, args, is_present),
            _ if is_object(own, &self.environment.schema.types)
                && member.method != Some(Method::ToString) =>
            {
                let found =
                    (*own == Type::Request).then(|| self.of_request(member, args)).flatten();
                found
                    .map(Typed::from)
                    .ok_or_else(|| self.no_member(own, member, is_called.then_some(args.len())))
            }
            _ => self.of_scalar(receiver, member, step, args),
        };
        // Java's `Optional`, on a function's result.
        outcome.or_else(|error| match (&*member.name, args, own) {
            _ if !member.on_result || !is_called => Err(error),
            ("isPresent" | "isEmpty", [], _) => Ok(Type::Boolean.into()),
            ("orElse", [other], Type::Null) => Ok(other.of_type.clone().into()),
            (.., Type::Null) => Err(error),
            ("get" | "orElseThrow", [], _) | ("orElse", [_], _) => Ok(own.clone().into()),
            _ => Err(error),
        })
    }

    fn of_scalar(
        &mut self,
        receiver: &Typed,
        member: &Member,
        step: &Step<'_>,
        args: &[Typed],
    ) -> Result<Typed> {
        // The sample must not answer as an `Optional`, which `member` tries in its turn.
        let plain = Member { on_result: false, ..member.clone() };
        let action = match step.action {
            Action::Method(..) => Action::Method(plain, Vec::new()),
            _ => Action::Property(plain),
        };
        let typed = self.by_samples(receiver, &Step { action, ..*step }, args)?;
        if let (Some(Method::CompareTo), [other]) = (member.method, args) {
            self.doubt_order(receiver, other, receiver.span.to(step.span));
        }
        let keeps_name =
            matches!(member.method, Some(Method::Name | Method::ToString | Method::GetAuthority));
        let calendar = CALENDAR.iter().find(|(.., members)| members.contains(&&*member.name));
        Ok(match &receiver.of_type {
            Type::Instant | Type::Date | Type::DateTime => {
                calendar.map_or(typed, |(name, ..)| Type::Named((*name).into()).into())
            }
            own @ Type::NameOf(_) if keeps_name => own.clone().into(),
            own if keeps_name && (*own == Type::Authority || self.variants(own).is_some()) => {
                Type::NameOf(own.clone().into()).into()
            }
            _ => typed,
        })
    }

    /// `receiver` is of one type.
    fn index(&mut self, receiver: &Typed, step: &Step<'_>, args: &[Typed]) -> Result<Typed> {
        let [index] = args else { return Ok(Typed::default()) };
        Ok(match &receiver.of_type {
            _ if receiver.constant.is_some() && index.constant.is_some() => {
                return self.by_samples(receiver, step, args);
            }
            Type::Null => return Err(Error::mistake(Code::AlwaysNull, "cannot index null")),
            Type::List(element) | Type::Set(element) => {
                self.pass(index, &Type::Integer, "a position");
                (**element).clone()
            }
            Type::Map(parts) => {
                self.pass(index, &index.of_type.without_null(), "a key");
                self.look_up(receiver, parts, index, step)
            }
            own if is_object(own, &self.environment.schema.types) => {
                self.index_object(own, index)?
            }
            _ => return self.by_samples(receiver, step, args),
        }
        .into())
    }

    /// A selection or a projection.
    fn each(
        &mut self,
        source: &Typed,
        op: EachOp,
        body: &'s Node<'static>,
        step: &Step<'_>,
        facts: &Facts,
    ) -> Typed {
        let element = self.on_members(source, step, |_, one| {
            let error = || {
                Error::mistake(
                    Code::TypeMismatch,
                    format!("expected a list or a map, found `{}`", one.of_type),
                )
            };
            one.of_type.element().map(Typed::from).ok_or_else(error)
        });
        let elements = source.of_type.members().iter().filter_map(Type::element);
        let all =
            if element.is_unknown() { element.of_type.clone() } else { Type::union(elements) };
        let current = self.paths.fresh();
        let outer = std::mem::replace(
            &mut self.current,
            Typed { path: Some(current), ..all.clone().into() },
        );
        let found = if op == EachOp::Project {
            self.node(body, facts)
        } else {
            self.condition(body, facts)
        };
        self.current = outer;
        let kept = found.if_true.about(current).unwrap_or(&all);
        let result = |member: &Type| match (op, member) {
            (_, Type::Any) => Some(Type::Any),
            (_, Type::Null) => step.null_safe.then_some(Type::Null),
            _ if member.element().is_none() => None,
            (EachOp::Project, _) => Some(Type::list(found.of_type.clone())),
            (EachOp::Select, Type::Map(_)) => Some(member.clone()),
            (EachOp::Select, _) => Some(Type::list(kept.clone())),
            (_, Type::Map(_)) => Some(member.clone().or_null()),
            _ => Some(kept.clone().or_null()),
        };
        let of_type = bounded(Type::union(source.of_type.members().iter().filter_map(result)));
        // The same words mean the same only where they read no parameter.
        let is_steady = !body.uses.any_of(crate::language::compile::Uses::PARAMETERS);
        let words = format!("{}{}", op.symbol(), body.span.of(self.text));
        let path = source.path.filter(|_| is_steady).map(|from| self.paths.step(from, &words));
        Typed { path, unless_null: source.not_null(), ..of_type.into() }
    }
}
