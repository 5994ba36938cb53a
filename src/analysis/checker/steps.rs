//! The steps of a path, each tried on every member of its receiver's type.

use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::EachOp;
use spelguard_grammar::{Code, Span};

use super::Checker;
use super::facts::{Facts, Typed};
use super::samples::{CALENDAR, bounded};
use crate::error::{Error, Result};
use crate::language::ops::optional;
use crate::language::value::Type;
use crate::language::{Action, Kind, Member, Node, Part, Step, Uses};

/// A step, with its receiver and its arguments.
#[derive(Clone, Copy)]
pub(super) struct Access<'a> {
    pub receiver: &'a Typed,
    pub step: &'a Step<'static>,
    pub args: &'a [Typed],
}

impl Access<'_> {
    pub fn span(self) -> Span {
        self.receiver.span.to(self.step.span)
    }

    pub fn is_called(self) -> bool {
        matches!(self.step.action, Action::Method(..))
    }
}

/// Whether the method compares its receiver with its argument.
pub(super) fn compares(member: &Member) -> bool {
    const NAMES: &str = "equals equalsIgnoreCase compareTo isBefore isAfter isEqual \
        contains containsAll containsAny startsWith endsWith";
    NAMES.split(' ').any(|name| *name == *member.name)
}

impl<'s> Checker<'s> {
    pub(super) fn chain(&mut self, start: &'s Node<'static>, steps: &'s [Step<'static>]) -> Typed {
        let mut typed = self.node(start);
        for (position, step) in steps.iter().enumerate() {
            let next = match &step.action {
                Action::Each(op, body) => self.each(&typed, *op, body, step),
                _ => self.step(&typed, step),
            };
            let part = Part { start, steps: steps.get(..=position).unwrap_or_default() };
            typed = self.settle(next, part);
        }
        typed
    }

    fn step(&mut self, receiver: &Typed, step: &'s Step<'static>) -> Typed {
        let args = match &step.action {
            // A map takes a bare word for its key.
            Action::Index(Some(word), index) if receiver.is_unknown() || receiver.may_be_map() => {
                let is_map = !receiver.may_be(|it| !matches!(it, Type::Map(_) | Type::Null));
                let is_word = is_map || matches!(index.kind, Kind::Failure(_));
                let key = is_word.then(|| Typed::constant(&word.to_string().into()));
                vec![Typed { span: index.span, ..key.unwrap_or_default() }]
            }
            _ => self.nodes(step.operands()),
        };
        self.take(Access { receiver, step, args: &args })
    }

    #[inline(never)]
    fn take(&mut self, access @ Access { receiver, step, args }: Access<'_>) -> Typed {
        if let (Action::Method(member, nodes), [other]) = (&step.action, args)
            && compares(member)
        {
            self.require_distinct([receiver, other], nodes, access.span());
        }
        self.require_one_newtype_in(access);
        let member = match &step.action {
            Action::Property(member) | Action::Method(member, _) => Some(member),
            Action::Arithmetic(..) => {
                return self.by_samples(access).unwrap_or_else(|it| self.failure(it, step.span));
            }
            _ => None,
        };
        let can_be_absent = |it: &Member| {
            let is_open = |own: &Type| {
                matches!(own, Type::Any | Type::Null | Type::Map(_))
                    || self.read(own, it).is_some()
                    || self.env.schema.types.method(own, &it.name).is_some()
            };
            it.on_result
                || receiver.of_type.members().is_empty()
                || receiver.of_type.members().iter().any(is_open)
        };
        if access.is_called()
            && member.is_some_and(|it| &*it.name == "isPresent" && !can_be_absent(it))
        {
            let error = mistake!(
                AlwaysTrue,
                "{} is never null, so it is always present",
                self.quote(receiver.span)
            );
            self.error(error, access.span());
        }
        let name = member.filter(|_| args.is_empty()).map(|member| self.own_name(receiver, member));
        if receiver.of_type == Type::Caller && name.as_deref() == Some("principal") {
            return self.principal();
        }
        // `map.key`, `map['key']` and `map.get('key')` share a path.
        let from = receiver.path.map(|from| match (name, member) {
            (Some(name), _) => self.paths.step(from, &format!(".{name}")),
            (_, Some(it)) if it.method != Some(Method::Get) => self.paths.step(from, &it.name),
            _ => from,
        });
        let path = from.and_then(|from| self.paths.given(from, args));
        let is_present = path.is_some_and(|path| self.facts.about(path).is_some());
        let mut typed = self.on_members(receiver, step, |this, receiver| match member {
            Some(member) => this.member(Access { receiver, ..access }, member, is_present),
            None => this.index(Access { receiver, ..access }),
        });
        typed.path = path;
        if let Some(member) = member {
            if optional::answers_on_null(member) && !step.null_safe {
                typed.unless_null = Facts::default();
            }
            self.learn(&mut typed, receiver, member, args);
        }
        typed
    }

    /// One name for `ownerName`, `owner_name` and `getOwnerName()`.
    fn own_name(&self, receiver: &Typed, member: &Member) -> String {
        let own = receiver.of_type.members().iter().find_map(|it| self.read(it, member));
        own.map_or(&*member.name, |(name, _)| name).to_owned()
    }

    /// What a method's answer shows of its receiver or its argument.
    fn learn(&mut self, typed: &mut Typed, receiver: &Typed, member: &Member, args: &[Typed]) {
        match (&*member.name, args, receiver.of_type.without_null()) {
            ("isPresent", [], _) => typed.if_true = receiver.not_null(),
            ("isEmpty", [], _) if member.on_result || member.on_call => {
                typed.if_false = receiver.not_null()
            }
            ("containsKey", [_], Type::Map(parts)) => {
                let path = receiver.path.and_then(|from| self.paths.given(from, args));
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
            for finding in self.findings.split_off(start.min(self.findings.len())) {
                let is_warning = finding.is_warning();
                let error = finding.into_error();
                self.warn(if is_warning { error } else { error.coded(Code::MayFail) }, step.span);
            }
        }
        failures.sort_by_key(|(member, _)| matches!(member, Type::Null | Type::Anonymous));
        if let ([], Some((member, error))) = (results.as_slice(), failures.first())
            && **member != Type::Anonymous
        {
            return self.failure(error.clone(), step.span);
        }
        for (member, error) in failures {
            let advice =
                (*member == Type::Null).then(|| "test it for null first, or write `?.`".into());
            let error = self.sometimes(receiver, member, error).maybe_advise(advice);
            self.warn(error, receiver.span.to(step.span));
        }
        let all = results.iter().map(|it| it.of_type.clone()).chain(skips.then_some(Type::Null));
        let constant = receiver.constant.as_ref().and_then(|_| results.first()?.constant.clone());
        Typed { constant, unless_null: receiver.not_null(), ..bounded(Type::union(all)).into() }
    }

    pub(super) fn by_samples(&mut self, access: Access<'_>) -> Result<Typed> {
        let Access { receiver, step, args } = access;
        let Some(path_step) = step.path_step() else { return Ok(Typed::default()) };
        let operands = Vec::from_iter([receiver].into_iter().chain(args).cloned());
        self.try_out(&operands, step.span, &|values, tools| match values {
            [receiver, args @ ..] => path_step.take(receiver, args, tools),
            [] => Err(Error::eval("a step has no receiver")),
        })
    }

    /// The receiver is of one type.
    fn member(&mut self, access: Access<'_>, member: &Member, is_present: bool) -> Result<Typed> {
        let Access { receiver, args, .. } = access;
        let (own, is_called) = (&receiver.of_type, access.is_called());
        if let Some((_, found)) = self.read(own, member).filter(|_| args.is_empty()) {
            return Ok(found.into());
        }
        let is_constant = args.iter().chain([receiver]).all(|it| it.constant.is_some());
        let outcome = match (own, member.method, args) {
            _ if is_constant => self.by_samples(access),
            (Type::Null, ..) => Err(mistake!(AlwaysNull, "cannot read `{}` of null", member.name)),
            (_, Some(Method::Equals), [other]) => {
                self.require_may_equal([receiver, other], false, access.span());
                self.doubt_equals(receiver, other, access.span());
                Ok(Type::Boolean.into())
            }
            (Type::List(_) | Type::Set(_) | Type::Map(_), Some(Method::ToString), []) => {
                self.by_samples(access)
            }
            (Type::List(_) | Type::Set(_), ..) => self.of_list(access, member).map(Typed::from),
            (Type::Map(it), ..) => self.of_map(access, it, member, is_present).map(Typed::from),
            _ if self.is_object(own) && member.method != Some(Method::ToString) => {
                self.of_object(access, member).map(Typed::from)
            }
            _ => self.of_scalar(access, member),
        };
        // Java's `Optional`.
        outcome.or_else(|error| match (&*member.name, args, own) {
            _ if !is_called => Err(error),
            ("isEmpty", ..) if !member.on_result && !member.on_call => Err(error),
            ("isPresent" | "isEmpty", [], _) => Ok(Type::Boolean.into()),
            ("orElse", [other], Type::Null) => Ok(other.of_type.clone().into()),
            (.., Type::Null) => Err(error),
            ("get" | "orElseThrow", [], _) | ("orElse", [_], _) => Ok(own.clone().into()),
            _ => Err(error),
        })
    }

    fn of_scalar(&mut self, access: Access<'_>, member: &Member) -> Result<Typed> {
        let Access { receiver, step, args } = access;
        // The sample must not answer as an `Optional`, which `member` tries in its turn.
        if optional::is_for_any(member, args.len()) {
            return Err(mistake!(
                UnknownProperty,
                "`{}` has no such member as `{}`",
                receiver.of_type,
                member.name
            ));
        }
        let plain = Member { on_result: false, on_call: false, ..member.clone() };
        let action = match step.action {
            Action::Method(..) => Action::Method(plain, Vec::new()),
            _ => Action::Property(plain),
        };
        let typed = self.by_samples(Access { step: &Step { action, ..*step }, ..access })?;
        if let (Some(Method::CompareTo), [other]) = (member.method, args) {
            self.doubt_order(receiver, other, access.span());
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

    /// The receiver is of one type.
    fn index(&mut self, access @ Access { receiver, args, .. }: Access<'_>) -> Result<Typed> {
        let [index] = args else { return Ok(Typed::default()) };
        match &receiver.of_type {
            _ if receiver.constant.is_some() && index.constant.is_some() => self.by_samples(access),
            Type::Null => Err(mistake!(AlwaysNull, "cannot index null")),
            Type::List(element) | Type::Set(element) => {
                self.pass(index, &Type::Integer, "a position");
                Ok((**element).clone().into())
            }
            Type::Map(parts) => {
                self.pass(index, &index.of_type.without_null(), "a key");
                Ok(self.look_up(access, parts, index).into())
            }
            own if self.is_object(own) => self.index_object(own, index).map(Typed::from),
            _ => self.by_samples(access),
        }
    }

    /// A selection or a projection.
    fn each(
        &mut self,
        source: &Typed,
        op: EachOp,
        body: &'s Node<'static>,
        step: &Step<'_>,
    ) -> Typed {
        let element = self.on_members(source, step, |_, Typed { of_type, .. }| {
            let error = || mistake!(TypeMismatch, "expected a list or a map, found `{of_type}`");
            of_type.element().map(Typed::from).ok_or_else(error)
        });
        let all = if element.is_unknown() { element.of_type } else { source.element_type() };
        let current = self.paths.fresh();
        let inner = Typed { path: Some(current), ..all.clone().into() };
        let outer = std::mem::replace(&mut self.current, inner);
        let found = if op == EachOp::Project { self.node(body) } else { self.condition(body) };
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
        let is_steady = !body.uses.any_of(Uses::PARAMETERS);
        let words = format!("{}{}", op.symbol(), body.span.of(self.text));
        let path = source.path.filter(|_| is_steady).map(|from| self.paths.step(from, &words));
        Typed { path, unless_null: source.not_null(), ..of_type.into() }
    }
}
