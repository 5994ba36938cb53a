//! The steps of a path. They follow `ops::member`, for each kind that the receiver may have.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::CompareOp;

use super::circuit::{Atom, Flag, Lit, Outcome, Truth};
use super::contains::COLLECTIONS;
use super::domain::samples;
use super::elements::LISTS;
use super::encode::Encoder;
use super::operators::values_of;
use super::terms::{Cases, Kind, Origin, Shape, TIMES, Term, World};
use crate::analysis::checker::property_of;
use crate::language::ops::optional;
use crate::language::ops::step::{PathStep, StepKind};
use crate::language::value::Type;
use crate::language::{Action, Member, Operator, Step, Time, Value};

const RECORDS: &[Kind] = &[Kind::Map, Kind::Object];

fn is_username(member: &Member) -> bool {
    member.on_principal && matches!(&*member.name, "username" | "getUsername")
}

impl World<'_> {
    /// A property or a key. `None` if its type has none of that name.
    pub(super) fn child(&mut self, parent: &Term, name: &str) -> Option<Term> {
        let (types, mut own) = (&self.schema.types, name.to_owned());
        let shape = match (&parent.shape.of_type, name) {
            (Type::Caller, "authenticated") => return Some(self.constant(true)),
            (Type::Caller, "token" | "tokenAttributes") => {
                Shape::of(Type::map(Type::Text, Type::Any)).or_absent()
            }
            (Type::Caller, "principal") => {
                let declared = self.schema.principal.clone().unwrap_or_default();
                Shape::of(Type::union([declared, Type::Anonymous]))
            }
            (Type::Request, "headers" | "query") => Shape::of(Type::map(Type::Text, Type::Text)),
            (Type::Request, "remoteAddr") => {
                Shape { may_be_unusable: true, ..Shape::of(Type::Text) }
            }
            _ if parent.is_child_of("request", &["headers", "query"]) => {
                if parent.is_child_of("request", &["headers"]) {
                    own.make_ascii_lowercase();
                }
                // A client can send one twice.
                Shape { may_be_unusable: true, ..Shape::of(Type::Text).or_absent() }
            }
            (all, _) => {
                let (mut found, mut may_be_absent, mut names) = (Vec::new(), false, Vec::new());
                let is_open = |member: &Type| match member {
                    Type::Named(it) => {
                        !types.objects.contains_key(it) && !types.enums.contains_key(it)
                    }
                    other => *other == Type::Any,
                };
                for member in all.members() {
                    let (name, of_type, is_sure) = match (member, property_of(member, name, types))
                    {
                        (_, Some((name, of_type))) => (name, Some(of_type), true),
                        (Type::Map(parts), _) => (name, parts.last().cloned(), false),
                        _ if is_open(member) => (name, Some(Type::Any), false),
                        (Type::Named(_), _) => (name, None, false),
                        _ => continue,
                    };
                    found.extend(of_type);
                    names.push(name);
                    may_be_absent |= !is_sure;
                }
                names.dedup();
                if let [only] = names.as_slice() {
                    own = (*only).to_owned();
                }
                let of_type = (!found.is_empty()).then(|| Type::union(found))?;
                Shape { may_be_absent, ..Shape::of(of_type) }
            }
        };
        Some(self.term(Origin::Child(parent.clone(), own), || shape))
    }
}

/// A step, with one term for its receiver and for each argument.
#[derive(Clone, Copy)]
pub(super) struct Access<'a> {
    pub receiver: &'a Term,
    pub step: &'a PathStep,
    pub args: &'a [Term],
    pub span: Span,
}

/// The cases of a step so far, and where none of them applies.
struct Attempts {
    cases: Cases,
    rest: Lit,
}

impl Attempts {
    const NONE: Self = Self { cases: Vec::new(), rest: Lit::TRUE };

    /// Where `applies` holds and nothing earlier did, the step gives `cases`.
    fn add(&mut self, world: &mut World<'_>, applies: Lit, cases: Cases) {
        let guard = world.circuit.all([self.rest, applies]);
        self.cases.extend(world.under(guard, cases));
        self.rest = world.circuit.all([self.rest, !applies]);
    }
}

impl Encoder<'_, '_> {
    pub(super) fn step(&mut self, receiver: &Cases, step: &Step<'static>, span: Span) -> Cases {
        let path_step = step.path_step();
        let operands = if path_step.is_some() { self.values(step.operands()) } else { Vec::new() };
        let mut all = Vec::new();
        for (guard, receiver) in receiver {
            let mut attempts = Attempts::NONE;
            if step.null_safe {
                // A method's arguments are evaluated all the same.
                let is_called = matches!(step.action, Action::Method(..));
                let args = if is_called { operands.clone() } else { Vec::new() };
                let null = self.for_each(args, span, |it, _| it.world.known(Ok(Value::NULL)));
                let is_null = self.world.is(receiver, Kind::Null);
                attempts.add(self.world, is_null, null);
            }
            if let (Action::Index(Some(word), _), Some(step)) = (&step.action, &path_step) {
                let args = &[self.world.constant(word.to_string())];
                let is_map = self.world.is(receiver, Kind::Map);
                let found = self.take(Access { receiver, step, args, span });
                attempts.add(self.world, is_map, found);
            }
            let cases = match (&step.action, &path_step) {
                (Action::Each(op, body), _) => self.each(receiver, *op, body, span),
                (_, Some(step)) => self.for_each(operands.clone(), span, |it, args| {
                    it.take(Access { receiver, step, args, span })
                }),
                _ => Vec::new(),
            };
            attempts.add(self.world, Lit::TRUE, cases);
            all.extend(self.world.under(*guard, attempts.cases));
        }
        all
    }

    pub(super) fn key_of(&self, path_step: &PathStep) -> String {
        let of_result = |it: &Member| it.on_result.then_some(self.scope.return_object.is_some());
        match &path_step.step {
            StepKind::Property(member) => format!(".{} {}", member.name, is_username(member)),
            StepKind::Method(member) => {
                let of_call = member.on_call && &*member.name == "isEmpty";
                format!(
                    ".{}() {:?} {:?} {of_call} {}",
                    member.name,
                    member.nulls,
                    of_result(member),
                    is_username(member)
                )
            }
            StepKind::Index(_) => "[]".into(),
            StepKind::Arithmetic(op) => format!("arithmetic {}", op.symbol()),
        }
    }

    pub(super) fn unfollowed_step(&mut self, access: Access<'_>) -> Cases {
        self.unfollowed_as(access, Type::Any)
    }

    pub(super) fn unfollowed_as(
        &mut self,
        Access { receiver, step, args, span }: Access<'_>,
        of_type: Type,
    ) -> Cases {
        let (operands, key) = (
            [std::slice::from_ref(receiver), args].concat(),
            format!("{} {of_type}", self.key_of(step)),
        );
        let operator = Some(Operator::PathStep(step.clone()));
        self.unknown(Shape { operator, ..Shape::of(of_type).or_absent() }, key, &operands, span)
    }

    /// Adds to a built-in method what an object may do under that name. One without a declared type
    /// is taken to act as some value that has the built-in method, wherever that takes the arguments.
    fn or_own_method(&mut self, access: Access<'_>, built_in: Cases) -> Cases {
        let types = &self.world.schema.types;
        let is_object =
            |it: &Type| matches!(it, Type::Named(name) if types.objects.contains_key(name));
        let is_declared = access.receiver.shape.of_type.members().iter().any(is_object);
        let takes_time = access.step.member().is_some_and(|it| it.name.starts_with("is"));
        let is_foreign = match access.args {
            _ if is_declared => Lit::TRUE,
            [arg] if takes_time && arg.value().is_none_or(|it| it.as_str().is_none()) => {
                !self.world.is_any(arg, &TIMES.map(Kind::Time))
            }
            _ => return built_in,
        };
        let needs = [self.world.is(access.receiver, Kind::Object), is_foreign];
        let (is_own, own) = (self.world.circuit.all(needs), self.unfollowed_step(access));
        [self.world.under(!is_own, built_in), self.world.under(is_own, own)].concat()
    }

    fn take(&mut self, access @ Access { receiver, step, args, .. }: Access<'_>) -> Cases {
        if let Some((value, args)) = receiver.value().zip(values_of(args)) {
            let result = step.take(value, &args, &mut self.tools());
            return self.world.known(result);
        }
        if let Some(cases) = step.member().and_then(|it| self.own_or_optional(access, it)) {
            return cases;
        }
        let name =
            args.first().and_then(|it| it.value()).filter(|it| it.view().enumeration().is_none());
        match (&step.step, args, name.and_then(Value::as_str)) {
            (StepKind::Property(it) | StepKind::Method(it), [], _) => self.member(access, it),
            (StepKind::Index(_), _, Some(key)) if receiver.fixed_kind().is_none() => {
                self.index(receiver, key)
            }
            (StepKind::Arithmetic(op), [arg], _) => self.arithmetic(access, *op, arg),
            (StepKind::Method(member), [arg, more @ ..], _) => {
                let kinds =
                    Vec::from_iter(TIMES.map(Kind::Time).into_iter().chain([Kind::Decimal]));
                match self.monotone_method(access, member, &kinds) {
                    Some(cases) => Some(self.or_own_method(access, cases)),
                    None => more.is_empty().then(|| self.method(access, member, arg)).flatten(),
                }
                .unwrap_or_else(|| self.unfollowed_step(access))
            }
            _ => self.unfollowed_step(access),
        }
    }

    /// A method that the receiver's type declares, or one of `Optional`'s where no member has its name.
    fn own_or_optional(
        &mut self,
        access @ Access { receiver, args, .. }: Access<'_>,
        member: &Member,
    ) -> Option<Cases> {
        let (types, members) = (&self.world.schema.types, receiver.shape.of_type.members());
        let own = Vec::from_iter(
            members.iter().filter(|it| **it != Type::Null).map(|it| types.method(it, &member.name)),
        );
        if own.iter().any(Option::is_some) {
            let returns =
                Type::union(own.iter().map(|it| it.map_or(Type::Any, |it| it.returns.clone())));
            return Some(self.unfollowed_as(access, returns));
        }
        let may_answer = |it: &Type| {
            matches!(it, Type::Any | Type::Map(_))
                || ["present", "Present", &member.name]
                    .iter()
                    .any(|name| property_of(it, name, types).is_some())
        };
        let is_called = matches!(access.step.step, StepKind::Method(_));
        let has_result = !member.on_result || self.scope.return_object.is_some();
        if !(is_called && has_result && optional::is_for_any(member, args.len()))
            || receiver.fixed_kind().is_none() && members.iter().any(may_answer)
        {
            return None;
        }
        let world = &mut *self.world;
        let (is_null, is_usable) =
            (world.is(receiver, Kind::Null), !world.is(receiver, Kind::Unusable));
        let is_there = world.circuit.all([!is_null, is_usable]);
        Some(match &*member.name {
            "isPresent" => world.boolean(Truth { yes: is_there, no: is_null }),
            _ => [(is_there, receiver.clone())]
                .into_iter()
                .chain(args.iter().map(|it| (is_null, it.clone())))
                .collect(),
        })
    }

    /// Adds the property or key, where the receiver is of one of these kinds and has it.
    fn try_child(
        &mut self,
        attempts: &mut Attempts,
        receiver: &Term,
        name: &str,
        kinds: &[Kind],
        is_flag: bool,
    ) {
        let known =
            self.scope.method.clone().filter(|_| receiver.is_root("request") && name == "method");
        let known = known.map(|method| self.world.constant(method));
        let world = &mut *self.world;
        let Some(child) = known.or_else(|| world.child(receiver, name)) else { return };
        let needs = [world.is_any(receiver, kinds), !world.is(&child, Kind::Absent)];
        let null_of_object = [world.is(&child, Kind::Null), world.is(receiver, Kind::Object)];
        let flags = [world.is(&child, Kind::Boolean), world.circuit.all(null_of_object)];
        let fits = if is_flag { world.circuit.any(flags) } else { Lit::TRUE };
        let applies = world.circuit.all(needs);
        attempts.add(world, applies, vec![(fits, child)]);
    }

    fn index(&mut self, receiver: &Term, key: &str) -> Cases {
        let mut attempts = Attempts::NONE;
        self.try_child(&mut attempts, receiver, key, RECORDS, false);
        let (is_map, null) =
            (self.world.is(receiver, Kind::Map), self.world.known(Ok(Value::NULL)));
        attempts.add(self.world, is_map, null);
        attempts.cases
    }

    /// `.name` or `.name()`
    fn member(&mut self, access: Access<'_>, member: &Member) -> Cases {
        let Access { receiver, step, .. } = access;
        let (mut attempts, is_called) = (Attempts::NONE, matches!(step.step, StepKind::Method(_)));
        let built_in = self.kinds_with(step);
        // A map has a built-in member with or without the key, so it tells nothing of `['name']`.
        let own =
            if is_called || built_in.contains(&Kind::Map) { &[Kind::Object] } else { RECORDS };
        self.try_child(&mut attempts, receiver, &member.name, own, false);
        if member.method == Some(Method::Name) {
            let is_text = self.world.is(receiver, Kind::Text);
            let is_variant = self.world.circuit.flag(Flag::Variant(receiver.clone()));
            let name = self.world.term(Origin::Name(receiver.clone()), || Shape::of(Type::Text));
            attempts.add(self.world, is_text, vec![(is_variant, name)]);
        }
        let unfollowed = self.unfollowed_step(access);
        if matches!(&*member.name, "value" | "getValue") && receiver.may_be_made() {
            let is_text = self.world.is(receiver, Kind::Text);
            attempts.add(self.world, is_text, unfollowed.clone());
        }
        for (kinds, cases) in self.measures(access, member, &built_in) {
            let applies = self.world.is_any(receiver, &kinds);
            attempts.add(self.world, applies, cases);
        }
        let applies = self.world.is_any(receiver, &built_in);
        attempts.add(self.world, applies, unfollowed.clone());
        if let Some(getter) = &member.getter {
            for name in [&getter.property, &getter.capitalised] {
                self.try_child(&mut attempts, receiver, name, RECORDS, getter.boolean);
            }
        }
        if is_called {
            // The application's own method, or a token's.
            let kinds = if member.getter.is_some() { &[Kind::Object] } else { RECORDS };
            let applies = self.world.is_any(receiver, kinds);
            attempts.add(self.world, applies, unfollowed);
        }
        attempts.cases
    }

    /// What a built-in member without arguments gives, for those of its kinds on which it is followed.
    fn measures(
        &mut self,
        access: Access<'_>,
        member: &Member,
        kinds: &[Kind],
    ) -> Vec<(Vec<Kind>, Cases)> {
        let (receiver, types) = (access.receiver, &self.world.schema.types);
        let among = |wanted: &dyn Fn(Kind) -> bool| {
            Vec::from_iter(
                kinds.iter().copied().filter(|it| wanted(*it) && receiver.may_be(*it, types)),
            )
        };
        // As a property, the name may be a key of a map.
        let is_called = matches!(access.step.step, StepKind::Method(_));
        let has_no_keys = is_called || matches!(receiver.origin, Origin::Selection(..));
        let collections = among(&|it| LISTS.contains(&it) || it == Kind::Map && has_no_keys);
        let (texts, times) =
            (among(&|it| it == Kind::Text), among(&|it| matches!(it, Kind::Time(_))));
        let mut all = Vec::new();
        match member.method {
            Some(Method::Size) => {
                let size = self.world.size(receiver);
                all.push((collections, self.world.clamped(size, 0, None)));
            }
            Some(Method::IsEmpty) => {
                let is_empty =
                    [!self.world.is_filled(receiver), self.world.is_empty_text(receiver)];
                let [of_list, of_text] = is_empty.map(|it| self.world.boolean(Truth::total(it)));
                all.extend([(collections, of_list), (texts, of_text)]);
            }
            Some(Method::Length) => {
                let lengths = self.unfollowed_as(access, Type::Integer).into_iter();
                all.push((
                    texts,
                    lengths.flat_map(|it| self.world.clamped(it.1, 0, None)).collect(),
                ));
            }
            _ if times.is_empty() => {}
            _ => {
                let cases = self
                    .calendar(receiver, member)
                    .or_else(|| self.monotone_method(access, member, &times));
                all.extend(cases.map(|it| (times, it)));
            }
        }
        all
    }

    /// Of what two texts or two times give, only the sign is followed.
    fn compare_to(&mut self, access: Access<'_>, arg: &Term) -> Cases {
        let (receiver, distance) = (access.receiver, self.unfollowed_as(access, Type::Integer));
        let world = &mut *self.world;
        let [is_text, takes_text, is_integer, takes_float] = [
            (receiver, Kind::Text),
            (arg, Kind::Text),
            (receiver, Kind::Integer),
            (arg, Kind::Float),
        ]
        .map(|it| world.is(it.0, it.1));
        let refused = [
            world.circuit.all([is_text, !takes_text]),
            world.circuit.all([is_integer, takes_float]),
        ];
        let times = [Time::Instant, Time::Date, Time::DateTime, Time::Duration].map(Kind::Time);
        let has_distance = world.is_any(receiver, &[&times[..], &[Kind::Text]].concat());
        let (refused, zero, mut cases) =
            (world.circuit.any(refused), world.constant(0), Cases::new());
        for (outcome, sign) in [(Outcome::Less, -1), (Outcome::Level, 0), (Outcome::Greater, 1)] {
            let (holds, mut own) = (world.relate(receiver, arg, outcome), Attempts::NONE);
            for (_, distance) in distance.iter().filter(|_| sign != 0) {
                let agrees = [has_distance, world.relation(distance, &zero, outcome)];
                let agrees = world.circuit.all(agrees);
                own.add(world, agrees, distance.surely());
            }
            let sign = world.constant(sign).surely();
            own.add(world, Lit::TRUE, sign);
            cases.extend(world.under(holds, own.cases));
        }
        world.under(!refused, cases)
    }

    /// The kinds for which the step is built in.
    fn kinds_with(&mut self, path_step: &PathStep) -> Vec<Kind> {
        let (key, tools) = (self.key_of(path_step), self.tools());
        let path_step = PathStep { null_safe: false, ..path_step.clone() };
        let has_it = |sample: &&Value<'static>| {
            path_step.take(sample, &[], &mut tools.clone()).err().is_none_or(|it| !it.is_mismatch())
        };
        let find = || samples().iter().filter(has_it).map(Kind::of).collect();
        self.world.built_in.entry(key).or_insert_with(find).clone()
    }

    /// `None` if it is not followed.
    fn method(&mut self, access: Access<'_>, member: &Member, arg: &Term) -> Option<Cases> {
        let receiver = access.receiver;
        let text = arg.value().and_then(Value::as_str).filter(|_| receiver.is_root("request"));
        let world = &mut *self.world;
        let truth = match (&*member.name, text, &arg.origin) {
            (name @ ("getHeader" | "getParameter"), Some(key), _) => {
                let all =
                    world.child(receiver, if name == "getHeader" { "headers" } else { "query" })?;
                return Some(self.index(&all, key));
            }
            ("hasIpAddress", Some(range), _) => {
                let within = world.circuit.atom(Atom::Within(range.parse().ok()?));
                let address = world.child(receiver, "remoteAddr")?;
                let is_known = world.is(&address, Kind::Text);
                world.circuit.only_if(is_known, Truth::total(within))
            }
            ("equals", ..) => {
                let (is_there, truth) =
                    (!world.is(receiver, Kind::Null), world.equals(receiver, arg));
                world.circuit.only_if(is_there, truth)
            }
            ("contains", ..) if receiver.value().is_none_or(|it| it.list().is_some()) => {
                world.contains(receiver, arg, member.nulls)
            }
            (name @ ("containsAll" | "containsAny"), _, Origin::Items(_, needles)) => {
                // "Any" is "not all are missing".
                let turned = |it: Truth| if name == "containsAny" { !it } else { it };
                let all = turned(needles.iter().fold(Truth::TRUE, |so_far, needle| {
                    let own = world.contains(receiver, needle, member.nulls);
                    world.circuit.and(so_far, turned(own))
                }));
                let is_list = world.is_any(receiver, COLLECTIONS);
                world.circuit.only_if(is_list, all)
            }
            (name @ ("containsAll" | "containsAny"), ..) => {
                self.contains_each(access, arg, name == "containsAny", member.nulls)
            }
            _ => {
                let cases = self.built_in_method(access, member, arg)?;
                return Some(self.or_own_method(access, cases));
            }
        };
        Some(self.world.boolean(truth))
    }

    fn built_in_method(
        &mut self,
        access: Access<'_>,
        member: &Member,
        arg: &Term,
    ) -> Option<Cases> {
        let (receiver, world) = (access.receiver, &mut *self.world);
        let truth = match (&*member.name, member.method) {
            (name @ ("isBefore" | "isAfter" | "isEqual"), _) => {
                let truth = match name {
                    "isBefore" => world.compare(CompareOp::Lt, receiver, arg),
                    "isAfter" => world.compare(CompareOp::Gt, receiver, arg),
                    _ => {
                        let [most, least] = [CompareOp::Le, CompareOp::Ge]
                            .map(|it| world.compare(it, receiver, arg));
                        world.circuit.and(most, least)
                    }
                };
                let [points @ .., _duration] = TIMES.map(Kind::Time);
                let is_time = world.is_any(receiver, &points);
                world.circuit.only_if(is_time, truth)
            }
            (_, Some(Method::CompareTo)) => return Some(self.compare_to(access, arg)),
            (_, Some(Method::Matches)) => {
                world.matches(receiver, Operator::PathStep(access.step.clone()), arg)?
            }
            (
                _,
                Some(method @ (Method::StartsWith | Method::EndsWith | Method::EqualsIgnoreCase)),
            ) => self.text_test(access, method, arg),
            _ => return None,
        };
        Some(self.world.boolean(truth))
    }
}
