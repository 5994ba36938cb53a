//! A faster way to decide rules that only test roles and compare properties.
//!
//! Such a rule becomes a flat list of tests, each of which says where to go if it holds and if
//! it does not. The tests use the operators' own simple cases. On anything else, which includes
//! every error, the shortcut gives up and the rule is evaluated in full. It calls no application
//! code, so giving up repeats nothing but reads.

use spelguard_grammar::builtins::{LevelTest, Method};
use spelguard_grammar::tree::{CompareOp, LogicOp};

use super::Context;
use crate::compile::{Action, Input, Kind, Node, Step};
use crate::identity::{Requirement, Wanted};
use crate::limits::text_steps;
use crate::ops::compare::{compare_simple, contains_simple};
use crate::ops::operator::Operator;
use crate::ops::text::has_part;
use crate::value::{Repr, Value, View};

/// The position of a test. Those past the end are the verdicts.
type Place = u32;
const GRANT: Place = Place::MAX;
const DENY: Place = Place::MAX - 1;

pub(super) struct Shortcut<'c> {
    tests: Box<[Branch<'c>]>,
    entry: Place,
    steps: usize,
}

struct Branch<'c> {
    test: Test<'c>,
    if_true: Place,
    if_false: Place,
}

#[repr(u8)]
enum Test<'c> {
    Holds(Wanted),
    Meets(Box<Requirement>),
    Level(LevelTest),
    IsTrue(Operand<'c>),
    /// A definition's argument, which fails if it is missing, even when the body ignores it.
    Exists(Operand<'c>),
    Compare(CompareOp, Operand<'c>, Operand<'c>),
    /// `contains`, `startsWith` or `endsWith`.
    Has(Method, Operand<'c>, Operand<'c>),
}

#[derive(Clone)]
struct Operand<'c> {
    source: Source<'c>,
    /// The first property stands apart, since most paths have just one.
    first: Option<Property>,
    further: Vec<Property>,
}

#[derive(Clone)]
#[repr(u8)]
enum Source<'c> {
    Constant(Value<'c>),
    CallerName,
    Authentication,
    Principal,
    ReturnObject,
    FilterObject,
    This,
    Variable(Box<str>, Option<usize>),
}

#[derive(Clone)]
struct Property {
    name: Box<str>,
    null_safe: bool,
}

impl<'c> Shortcut<'c> {
    /// `None` if the rule has a part that the shortcut does not cover.
    pub fn new(root: &Node<'c>, steps: usize) -> Option<Self> {
        let mut builder = Builder { tests: Vec::new(), parameters: Vec::new() };
        let entry = builder.condition(root, GRANT, DENY)?;
        Some(Self { tests: builder.tests.into(), entry, steps })
    }

    #[inline(always)]
    pub fn decide(&self, context: &Context<'_>, element: &Value<'_>) -> Option<bool> {
        let (mut place, mut steps) = (self.entry, self.steps);
        while let Some(branch) = self.tests.get(place as usize) {
            let holds = match &branch.test {
                Test::Holds(wanted) => context.caller?.holds(wanted),
                other => other.holds(context, element, &mut steps)?,
            };
            place = if holds { branch.if_true } else { branch.if_false };
        }
        Some(place == GRANT)
    }
}

impl Test<'_> {
    #[inline(always)]
    fn holds(&self, context: &Context<'_>, element: &Value<'_>, steps: &mut usize) -> Option<bool> {
        match self {
            Self::Holds(wanted) => Some(context.caller?.holds(wanted)),
            Self::Meets(requirement) => Some(requirement.is_met_by(context.caller?)),
            Self::Level(test) => Some(context.caller?.passes(*test)),
            Self::IsTrue(operand) => match operand.read(context, element)? {
                View::Bool(boolean) => Some(boolean),
                _ => None,
            },
            Self::Exists(operand) => operand.read(context, element).map(|_| true),
            Self::Compare(op, left, right) => {
                compare_simple(*op, left.read(context, element)?, right.read(context, element)?)
            }
            Self::Has(method, whole, part) => {
                match (whole.read(context, element)?, part.read(context, element)?) {
                    (View::List(list), needle) if *method == Method::Contains => {
                        let (held, taken) = contains_simple(list, needle)?;
                        *steps = steps.checked_sub(taken)?;
                        Some(held)
                    }
                    (View::Text(_, text), View::Text(_, part)) => {
                        *steps =
                            steps.checked_sub(text_steps(text.len()) + text_steps(part.len()))?;
                        Some(has_part(*method, text, part))
                    }
                    _ => None,
                }
            }
        }
    }
}

#[inline(always)]
fn borrowed(value: Value<'_>) -> Option<View<'_>> {
    match value.0 {
        Repr::Plain(view) => Some(view),
        Repr::Built(_) => None,
    }
}

impl Operand<'_> {
    #[inline(always)]
    fn read<'v>(&'v self, context: &'v Context<'v>, element: &'v Value<'v>) -> Option<View<'v>> {
        let mut view = match &self.source {
            Source::Constant(value) => return Some(value.view()),
            Source::CallerName => return Some(View::of_text(context.caller?.name())),
            Source::Authentication => View::Object(context.caller?),
            Source::Principal => borrowed(context.caller?.principal())?,
            Source::ReturnObject => context.return_object.view(),
            Source::FilterObject => element.view(),
            Source::This => context.this.view(),
            Source::Variable(name, position) => context.look_up(name, *position)?.view(),
        };
        if let Some(first) = &self.first {
            view = first.read(view)?;
            for property in &self.further {
                view = property.read(view)?;
            }
        }
        Some(view)
    }
}

impl Property {
    #[inline(always)]
    fn read<'v>(&self, from: View<'v>) -> Option<View<'v>> {
        match from {
            View::Object(object) => borrowed(object.property(&self.name)?),
            View::Map(map) => borrowed(map.look_up(View::of_text(&self.name))??),
            View::Null if self.null_safe => Some(View::Null),
            _ => None,
        }
    }
}

/// Works backwards: a test is added once the places that it may go to exist.
struct Builder<'c> {
    tests: Vec<Branch<'c>>,
    parameters: Vec<Operand<'c>>,
}

impl<'c> Builder<'c> {
    fn add(&mut self, test: Test<'c>, if_true: Place, if_false: Place) -> Option<Place> {
        self.tests.push(Branch { test, if_true, if_false });
        Place::try_from(self.tests.len() - 1).ok().filter(|place| *place < DENY)
    }

    fn condition(&mut self, node: &Node<'c>, yes: Place, no: Place) -> Option<Place> {
        match &node.kind {
            Kind::Constant(value) => Some(if value.as_bool()? { yes } else { no }),
            Kind::Not(inner) => self.condition(inner, no, yes),
            Kind::Logic(LogicOp::And, terms) => {
                terms.iter().try_rfold(yes, |next, term| self.condition(term, next, no))
            }
            Kind::Logic(LogicOp::Or, terms) => {
                terms.iter().try_rfold(no, |next, term| self.condition(term, yes, next))
            }
            Kind::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let (then, otherwise) =
                    (self.condition(then, yes, no)?, self.condition(otherwise, yes, no)?);
                self.condition(condition, then, otherwise)
            }
            Kind::Elvis(choices) if choices.len() == 1 => self.condition(choices.first()?, yes, no),
            Kind::Apply(Operator::Holds(requirement), _) => self.requirement(requirement, yes, no),
            Kind::Defined(definition, args) => self.defined(&definition.body, args, yes, no),
            _ => self.add(self.test(node)?, yes, no),
        }
    }

    fn requirement(&mut self, requirement: &Requirement, yes: Place, no: Place) -> Option<Place> {
        const FEW: usize = 8;
        let wanted = requirement.alternatives().iter().flat_map(|granting| granting.iter());
        if requirement.needs_all() || wanted.clone().nth(FEW).is_some() {
            return self.add(Test::Meets(Box::new(requirement.clone())), yes, no);
        }
        wanted.rev().try_fold(no, |next, one| self.add(Test::Holds(one.clone()), yes, next))
    }

    fn defined(
        &mut self,
        body: &Node<'c>,
        args: &[Node<'c>],
        yes: Place,
        no: Place,
    ) -> Option<Place> {
        let inner = args.iter().map(|arg| self.operand(arg)).collect::<Option<_>>()?;
        let outer = std::mem::replace(&mut self.parameters, inner);
        let entry = self.condition(body, yes, no)?;
        let inner = std::mem::replace(&mut self.parameters, outer);
        inner.into_iter().try_rfold(entry, |next, arg| self.add(Test::Exists(arg), next, no))
    }

    fn test(&self, node: &Node<'c>) -> Option<Test<'c>> {
        if let Kind::Chain(start, steps) = &node.kind
            && let Some((Step { action: Action::Method(member, args), .. }, path)) =
                steps.split_last()
            && let (
                Some(method @ (Method::Contains | Method::StartsWith | Method::EndsWith)),
                [part],
            ) = (member.method, args.as_slice())
        {
            return Some(Test::Has(method, self.path(start, path)?, self.operand(part)?));
        }
        Some(match &node.kind {
            Kind::Apply(Operator::Level(test), _) => Test::Level(*test),
            Kind::Apply(Operator::Compare(op), sides) => {
                Test::Compare(*op, self.operand(sides.first()?)?, self.operand(sides.last()?)?)
            }
            _ => Test::IsTrue(self.operand(node)?),
        })
    }

    fn operand(&self, node: &Node<'c>) -> Option<Operand<'c>> {
        let source = match &node.kind {
            Kind::Chain(start, steps) => return self.path(start, steps),
            Kind::Constant(value) => Source::Constant(value.clone()),
            Kind::Input(Input::Parameter(position)) => {
                return self.parameters.get(*position).cloned();
            }
            Kind::Input(Input::Authentication) => Source::Authentication,
            Kind::Input(Input::Principal) => Source::Principal,
            Kind::Input(Input::ReturnObject) => Source::ReturnObject,
            Kind::Input(Input::FilterObject) => Source::FilterObject,
            Kind::Input(Input::This) => Source::This,
            Kind::Input(Input::Variable(name, position)) => {
                Source::Variable(name.clone(), *position)
            }
            _ => return None,
        };
        Some(Operand { source, first: None, further: Vec::new() })
    }

    fn path(&self, start: &Node<'c>, steps: &[Step<'c>]) -> Option<Operand<'c>> {
        let mut operand = self.operand(start)?;
        for step in steps {
            let Action::Property(member) = &step.action else { return None };
            let property = Property { name: member.name.clone(), null_safe: step.null_safe };
            match (&operand.source, &operand.first, &*member.name) {
                (Source::Constant(_) | Source::CallerName, ..) => return None,
                (Source::Authentication, None, "name") => operand.source = Source::CallerName,
                (Source::Authentication, None, "principal") => operand.source = Source::Principal,
                (_, None, _) => operand.first = Some(property),
                _ => operand.further.push(property),
            }
        }
        Some(operand)
    }
}
