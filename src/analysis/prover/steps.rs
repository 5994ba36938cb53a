//! The steps of a path. They follow `ops::member`, for each kind that the receiver may have.

use spelguard_grammar::Span;
use spelguard_grammar::builtins::Method;
use spelguard_grammar::tree::{CompareOp, EachOp};

use super::circuit::{Atom, Flag, Lit, Truth};
use super::contains::COLLECTIONS;
use super::domain::samples;
use super::encode::Encoder;
use super::operators::values_of;
use super::terms::{Cases, Kind, Origin, Shape, TIMES, Term, World};
use crate::analysis::checker::property_of;
use crate::language::ops::step::{PathStep, StepKind};
use crate::language::value::Type;
use crate::language::{Action, Member, Node, Step, Value};

const RECORDS: &[Kind] = &[Kind::Map, Kind::Object];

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
struct Access<'a> {
    receiver: &'a Term,
    step: &'a PathStep,
    args: &'a [Term],
    span: Span,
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

    /// Two selections are one if their bodies give the same on any element.
    fn each(&mut self, source: &Term, op: EachOp, body: &Node<'static>, span: Span) -> Cases {
        let (clause, key) = (self.short_quote(span), format!("#this {}", self.elements.len()));
        let element = self.world.unknown(key, Vec::new(), &clause, Shape::default());
        self.elements.push(element);
        let operands = vec![source.surely(), self.value(body)];
        self.elements.pop();
        let key = format!("each {}", op.symbol());
        let result = self.world.unknown(key, operands, &clause, Shape::default().or_absent());
        self.world.read(result)
    }

    pub(super) fn key_of(&self, path_step: &PathStep) -> String {
        let of_result = |it: &Member| it.on_result.then_some(self.scope.return_object.is_some());
        match &path_step.step {
            StepKind::Property(member) => format!(".{}", member.name),
            StepKind::Method(member) => {
                format!(".{}() {:?} {:?}", member.name, member.nulls, of_result(member))
            }
            StepKind::Index(_) => "[]".into(),
            StepKind::Arithmetic(op) => format!("arithmetic {}", *op as u8),
        }
    }

    fn unfollowed_step(&mut self, Access { receiver, step, args, span }: Access<'_>) -> Cases {
        let operands = [std::slice::from_ref(receiver), args].concat();
        self.unknown(Shape::default().or_absent(), self.key_of(step), &operands, span)
    }

    fn take(&mut self, access @ Access { receiver, step, args, .. }: Access<'_>) -> Cases {
        if let Some((value, args)) = receiver.value().zip(values_of(args)) {
            let result = step.take(value, &args, &mut self.tools());
            return self.world.known(result);
        }
        let name =
            args.first().and_then(|it| it.value()).filter(|it| it.view().enumeration().is_none());
        match (&step.step, args, name.and_then(Value::as_str)) {
            (StepKind::Property(it) | StepKind::Method(it), [], _) => self.member(access, it),
            (StepKind::Index(_), _, Some(key)) if receiver.fixed_kind().is_none() => {
                self.index(receiver, key)
            }
            (StepKind::Method(member), [arg], _) => {
                self.method(access, member, arg).unwrap_or_else(|| self.unfollowed_step(access))
            }
            _ => self.unfollowed_step(access),
        }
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
            (name @ ("isBefore" | "isAfter"), ..) => {
                let op = if name == "isBefore" { CompareOp::Lt } else { CompareOp::Gt };
                let truth = world.compare(op, receiver, arg);
                let [points @ .., _duration] = TIMES.map(Kind::Time);
                let (is_time, is_object) =
                    (world.is_any(receiver, &points), world.is(receiver, Kind::Object));
                let (mut attempts, cases) = (Attempts::NONE, world.boolean(truth));
                attempts.add(world, is_time, cases);
                let own = self.unfollowed_step(access);
                attempts.add(self.world, is_object, own);
                return Some(attempts.cases);
            }
            _ => return None,
        };
        Some(self.world.boolean(truth))
    }
}
