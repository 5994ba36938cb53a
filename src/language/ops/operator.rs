//! The operators that evaluate all their operands first.

use std::sync::Arc;

use spelguard_grammar::builtins::{LevelTest, Method};
use spelguard_grammar::tree::CompareOp;

use super::compare::Nulls;
use super::factory::Factory;
use super::pattern::{self, Pattern, Purpose};
use super::roles::RoleFunction;
use super::step::{PathStep, StepKind};
use super::{Tools, arithmetic, collection, compare, stringify, text, text_argument, wrong_type};
use crate::error::{Error, Result};
use crate::language::{Authentication, Record, Requirement, Spare, Value, View};

#[derive(Clone)]
pub(crate) enum Operator {
    /// `-a`
    Negate,
    /// `+a`
    Plus,
    /// `a == b`, `a < b`, `T(java.util.Objects).equals(a, b)`
    Compare(CompareOp, Nulls),
    /// `a between b`
    Between,
    /// `a matches b`, with `b` compiled if it is a literal.
    Matches(Option<Arc<Pattern>>),
    /// `a instanceof T(String)`
    InstanceOf(fn(View<'_>) -> bool),
    /// `principal instanceof T(Staff)`
    IsKind(super::kinds::KindTest),
    /// `{a, b}`
    List,
    /// `{a: b}`, from keys and values in turn.
    Map,
    /// `#root` as a value, from [`ROOT_PROPERTIES`].
    Root,
    /// `hasRole('A')`, with constant arguments.
    Holds(Requirement),
    /// `hasRole(#name)`
    HoldsNamed(RoleFunction),
    /// `hasFactor(a)`, or `hasFactor(a, b)` with the time as a third operand.
    Factor,
    /// `isAnonymous()`
    Level(LevelTest),
    /// `a.b(c)`, `a[b]`, `a + b`, on the receiver and then the operands.
    PathStep(PathStep),
    /// `T(java.time.Instant).now()`. The evaluator answers it from the decision's one reading.
    Now,
    /// `T(java.time.Duration).ofMinutes(a)`
    Make(Factory),
}

pub(crate) const ROOT_PROPERTIES: &[&str] =
    &["authentication", "principal", "returnObject", "filterObject", "this"];

impl Operator {
    pub fn reads_caller(&self) -> bool {
        matches!(self, Self::Holds(_) | Self::HoldsNamed(_) | Self::Factor | Self::Level(_))
    }

    /// Whether its result may hold a part of an operand. It is charged for that by who owns the operand,
    /// so those must not be built in scratch space.
    pub fn keeps_operands(&self) -> bool {
        use Method::{CharAt, Strip, Substring, Trim};
        match self {
            Self::List | Self::Map | Self::Root => true,
            Self::PathStep(PathStep { step: StepKind::Index(_), .. }) => false,
            Self::PathStep(step) => matches!(
                step.member().and_then(|it| it.method),
                Some(CharAt | Strip | Substring | Trim)
            ),
            _ => false,
        }
    }

    /// [`apply`](Self::apply), with short text and lists built in `spare`.
    #[inline]
    pub fn apply_in<'a>(
        &self,
        operands: &[Value<'a>],
        caller: Option<&Authentication>,
        tools: &mut Tools<'_>,
        spare: &mut Spare<'a>,
    ) -> Result<Value<'a>> {
        let budget = &mut tools.budget;
        match (self, operands) {
            (Self::List, items) => return collection::list_in(items, budget, spare),
            (Self::HoldsNamed(function), names) => {
                return function.is_met(names, caller, tools).map(Value::from);
            }
            (Self::PathStep(PathStep { step: StepKind::Method(member), .. }), [receiver]) => {
                match (member.method, receiver.view()) {
                    (
                        Some(method @ (Method::ToLowerCase | Method::ToUpperCase)),
                        View::Text(origin, text),
                    ) if !origin.is_anonymous() && text.is_ascii() => {
                        return text::recased_ascii(method, text, budget, spare);
                    }
                    (Some(Method::ToString), View::Int(_) | View::Uuid(_)) => {
                        return stringify::to_string(receiver, budget, spare);
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        self.apply(operands, caller, tools)
    }

    pub fn apply<'a>(
        &self,
        operands: &[Value<'a>],
        caller: Option<&Authentication>,
        tools: &mut Tools<'_>,
    ) -> Result<Value<'a>> {
        let budget = &mut tools.budget;
        let caller = || Authentication::required(caller);
        Ok(match (self, operands) {
            (Self::Compare(op, nulls), [left, right]) => {
                compare::compare(*op, *nulls, left, right, budget)?.into()
            }
            (Self::PathStep(path_step), [receiver, operands @ ..]) => {
                path_step.take(receiver, operands, tools)?
            }
            (Self::Holds(requirement), []) => requirement.is_met_by(caller()?).into(),
            (Self::HoldsNamed(function), names) => {
                function.requirement(names, tools)?.is_met_by(caller()?).into()
            }
            (Self::Factor, _) => super::factor::is_given(operands, caller)?.into(),
            (Self::Level(test), []) => caller()?.passes(*test).into(),
            (Self::Negate, [number]) => arithmetic::negate(number)?,
            (Self::Plus, [number]) if number.view().is_number() => number.clone(),
            (Self::Plus, [other]) => return Err(wrong_type("a number after `+`", other)),
            (Self::Between, [value, range]) => compare::between(value, range, budget)?.into(),
            (Self::Matches(literal), [text, java]) => {
                let text = text_argument(text)?;
                let pattern = pattern::resolve(literal.as_ref(), java, Purpose::Match, tools)?;
                pattern.matches(text, &mut tools.budget)?.into()
            }
            (Self::InstanceOf(wanted), [value]) => wanted(value.view().usable()?).into(),
            (Self::IsKind(kind), [value]) => kind.includes(value.view(), caller().ok())?.into(),
            (Self::List, items) => collection::list_in(items, budget, &mut Spare::default())?,
            (Self::Now, []) => tools.settings.clock.read()?.value(),
            (Self::Make(factory), args) => factory.apply(args, tools.settings)?,
            (Self::Map, flat) => collection::new_map(flat, budget)?,
            (Self::Root, parts) => {
                budget.allocate(collection::BUILT_SIZE + size_of_val(parts))?;
                Record::new("#root", ROOT_PROPERTIES, parts.to_vec()).into_value()
            }
            _ => return Err(Error::eval("an operator has the wrong number of operands")),
        })
    }
}
