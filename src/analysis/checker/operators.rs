//! Operators that are no steps: comparisons, role tests, `instanceof`, and lists and maps.

use std::rc::Rc;

use spelguard_grammar::builtins::LevelTest;
use spelguard_grammar::names::did_you_mean;
use spelguard_grammar::tree::CompareOp;
use spelguard_grammar::{Code, Span};

use super::Checker;
use super::facts::{Facts, Parts, Typed, test};
use super::samples::bounded;
use crate::error::Error;
use crate::language::ops::compare::{Nulls, is_number};
use crate::language::ops::factor;
use crate::language::ops::kinds::KindTest;
use crate::language::ops::roles::RoleFunction;
use crate::language::value::Type;
use crate::language::{ANONYMOUS, Authentication, Node, Operator, Requirement};

impl<'s> Checker<'s> {
    pub(super) fn apply(
        &mut self,
        operator: &Operator,
        nodes: &'s [Node<'static>],
        span: Span,
        facts: &Facts,
    ) -> Typed {
        if let Operator::Root = operator {
            return Typed::default();
        }
        let operands = self.nodes(nodes, facts);
        if let (Operator::Compare(..), [left, right]) = (operator, operands.as_slice()) {
            self.require_distinct(left, right, nodes, span);
        }
        if let (Operator::Compare(..) | Operator::Between, [left, right]) = (operator, &*operands) {
            self.require_one_newtype(left, right, span);
        }
        self.operate(operator, operands, span, facts)
    }

    #[inline(never)]
    fn operate(
        &mut self,
        operator: &Operator,
        operands: Vec<Typed>,
        span: Span,
        facts: &Facts,
    ) -> Typed {
        let all = |parts: &mut dyn Iterator<Item = &Typed>| {
            Type::union(parts.map(|it| it.of_type.clone()))
        };
        match (operator, operands.as_slice()) {
            (Operator::Compare(op, nulls), [left, right]) => {
                self.compare(*op, *nulls, left, right, span)
            }
            (Operator::Between, [value, range]) => self.between(value, range, span),
            (Operator::Holds(requirement), _) => self.holds(requirement, span, facts),
            (Operator::HoldsNamed(function), names) => {
                self.holds_named(*function, names, span, facts)
            }
            (Operator::Level(level), _) => {
                let (has, has_not) = (self.logged_in(true, facts), self.logged_in(false, facts));
                match level {
                    LevelTest::Authenticated => test(has, has_not),
                    LevelTest::Anonymous => test(has_not, has),
                    LevelTest::Remembered | LevelTest::Full => test(has, Facts::default()),
                }
            }
            (Operator::Factor, [name, ..]) => {
                let wanted = name.constant.as_ref().and_then(|it| factor::required(it, None).ok());
                wanted.into_iter().for_each(|it| self.authority(&it.authority, false, name.span));
                self.tried(operator, &operands, span);
                Type::Boolean.into()
            }
            (Operator::InstanceOf(_), [value]) => {
                let (caller, mut tools) = (Authentication::anonymous(), self.tools.clone());
                let mut answer = |member: &Type| {
                    operator
                        .apply(&[self.sample(member)?], Some(&caller), &mut tools)
                        .ok()?
                        .as_bool()
                };
                let answers: Vec<_> =
                    value.of_type.members().iter().map(|it| (it, answer(it))).collect();
                let may_give = |holds: bool| {
                    value.narrowed(|member| {
                        answers
                            .iter()
                            .find(|it| it.0 == member)
                            .map_or(!holds, |it| it.1 != Some(!holds))
                    })
                };
                test(may_give(true), may_give(false))
            }
            // Trying it out would read the application's clock.
            (Operator::Now, _) => Type::Instant.into(),
            (Operator::IsKind(kind), [value]) => self.is_kind(kind, value, span),
            (Operator::List, items) => {
                let of_type = bounded(Type::list(all(&mut items.iter())));
                Typed { parts: Some(Rc::new(Parts::Items(operands))), ..of_type.into() }
            }
            (Operator::Map, flat) => bounded(Type::map(
                all(&mut flat.iter().step_by(2)),
                all(&mut flat.iter().skip(1).step_by(2)),
            ))
            .into(),
            _ => self.tried(operator, &operands, span).unwrap_or_default(),
        }
    }

    /// `None` if it reports an error.
    fn tried(&mut self, operator: &Operator, operands: &[Typed], span: Span) -> Option<Typed> {
        let caller = Authentication::anonymous();
        let outcome = self
            .try_out(operands, span, &|values, tools| operator.apply(values, Some(&caller), tools));
        // The answer may depend on the caller or the clock, so only its type counts.
        outcome.map(|it| it.of_type.into()).map_err(|error| self.error(error, span)).ok()
    }

    fn compare(
        &mut self,
        op: CompareOp,
        nulls: Nulls,
        left: &Typed,
        right: &Typed,
        span: Span,
    ) -> Typed {
        let is_equality = matches!(op, CompareOp::Eq | CompareOp::Ne);
        let sides =
            [left, right].map(|it| if is_equality { self.for_equality(it) } else { it.clone() });
        let names_variant =
            sides.iter().any(|it| self.has_enum(it)) && left.text().or(right.text()).is_some();
        if (is_equality || names_variant) && sides.iter().any(|it| it.constant.is_none()) {
            let earlier = self.findings.len();
            self.require_may_equal(left, right, true, span);
            if self.findings.len() > earlier {
                return Type::Boolean.into();
            }
        }
        // A trial would name whichever type it tried first for the unknown side.
        if let Some(unknown) = sides.iter().find(|it| it.is_unknown() && !is_equality)
            && sides.iter().any(|it| it.of_type == Type::Null)
        {
            let message = format!("{} cannot be ordered against null", self.quote(unknown.span));
            self.error(
                Error::mistake(Code::TypeMismatch, message)
                    .advise("test for null with `==` or `!=`"),
                span,
            );
        } else if !is_equality || !sides.iter().any(Typed::is_unknown) {
            self.tried(&Operator::Compare(op, nulls), &sides, span);
        }
        if !is_equality {
            self.doubt_order(left, right, span);
            let both = left.not_null().and(&right.not_null());
            return test(both.clone(), both);
        }
        self.doubt_nulls(nulls, left, right, span);
        let (equal, unequal) = ([(left, right), (right, left)].iter())
            .map(|(one, other)| after_comparing(one, other))
            .fold(Default::default(), |all: (Facts, Facts), own| {
                (all.0.and(&own.0), all.1.and(&own.1))
            });
        if op == CompareOp::Eq { test(equal, unequal) } else { test(unequal, equal) }
    }

    fn between(&mut self, value: &Typed, range: &Typed, span: Span) -> Typed {
        let bounds = range.items().unwrap_or_else(|| {
            self.pass(range, &Type::list(Type::Any), "the range of `between`");
            let elements = range.of_type.members().iter().filter_map(Type::element);
            vec![range.as_member(&Type::union(elements)); 2]
        });
        if bounds.len() != 2 {
            self.error(
                Error::mistake(Code::TypeMismatch, "`between` needs a list of two bounds"),
                range.span,
            );
        }
        bounds
            .iter()
            .take(2)
            .for_each(|bound| drop(self.compare(CompareOp::Le, Nulls::Fail, value, bound, span)));
        test(value.not_null(), value.not_null())
    }

    /// As text, `'10000.00'` comes before `'500.00'`.
    pub(super) fn doubt_order(&mut self, left: &Typed, right: &Typed, span: Span) {
        for (one, other) in [(left, right), (right, left)] {
            let may_be_text = other.is_unknown() || other.of_type.members().contains(&Type::Text);
            if let Some(number) =
                one.text().filter(|it| is_number(it) && may_be_text && other.constant.is_none())
            {
                let message = format!(
                    "{} is ordered against the text `'{number}'`, letter by letter",
                    self.quote(other.span)
                );
                let advice = "as text, '10000' is less than '500': hold a number or a decimal, and leave the quotes out";
                self.warn(Error::mistake(Code::TextOrder, message).advise(advice), span);
            }
        }
    }

    fn holds(&mut self, requirement: &Requirement, span: Span, facts: &Facts) -> Typed {
        requirement.names().for_each(|name| self.authority(name, requirement.is_role, span));
        let shows_log_in = !requirement.is_met_by(&Authentication::anonymous());
        let has = self.logged_in(true, facts);
        if shows_log_in { test(has, Facts::default()) } else { test(Facts::default(), has) }
    }

    fn holds_named(
        &mut self,
        function: RoleFunction,
        names: &[Typed],
        span: Span,
        facts: &Facts,
    ) -> Typed {
        let values = names.iter().map(|it| it.constant.clone()).collect::<Option<Vec<_>>>();
        match values.map(|values| function.requirement(&values, &mut self.tools)) {
            Some(Ok(requirement)) => {
                return self.holds(&requirement, span, facts);
            }
            Some(Err(error)) => self.error(error, span),
            None => {
                for name in
                    names.iter().flat_map(|it| it.items().unwrap_or_else(|| vec![it.clone()]))
                {
                    let one = std::slice::from_ref(&name);
                    match name.constant {
                        Some(_) => drop(self.holds_named(function, one, span, facts)),
                        None => drop(self.tried(&Operator::HoldsNamed(function), one, span)),
                    }
                }
            }
        }
        Type::Boolean.into()
    }

    fn is_kind(&mut self, kind: &KindTest, value: &Typed, span: Span) -> Typed {
        let types = &self.environment.schema.types;
        let named = |name: &str| {
            let variant = types.variants.get(name).filter(|_| kind.of_principal);
            Type::union(variant.cloned().into_iter().chain([Type::Named(name.into())]))
        };
        let wanted = named(&kind.name);
        let declared = self.environment.schema.principal.clone().unwrap_or_default();
        let kinds = self.environment.schema.kinds();
        if declared != Type::Any && !kinds.iter().any(|it| *it == *kind.name) {
            let advice = did_you_mean("", &kind.name, &kinds)
                .unwrap_or_else(|| format!("it is `{declared}`"));
            self.error(
                Error::mistake(Code::UnknownVariant, format!("no principal is a `{}`", kind.name))
                    .advise(advice),
                span,
            );
            return Type::Boolean.into();
        }
        let is_wanted = |member: &Type| wanted.members().contains(member);
        // Variants without fields share a type.
        let stays = |member: &Type| !is_wanted(member) || self.variants(member).is_some();
        test(value.narrowed(is_wanted), value.narrowed(stays))
    }
}

/// What follows for `one` if it equals `other`, and if it does not.
fn after_comparing(one: &Typed, other: &Typed) -> (Facts, Facts) {
    match &other.of_type {
        Type::Null => (one.narrowed(|it| *it == Type::Null), one.not_null()),
        _ if other.text() == Some(ANONYMOUS) => {
            (Facts::default(), one.narrowed(|it| *it != Type::Anonymous))
        }
        _ if other.is_unknown() || other.of_type.is_nullable() => Default::default(),
        _ => match other.constant.as_ref().and_then(|it| it.as_bool()) {
            Some(holds) => (
                one.not_null().and(if holds { &one.if_true } else { &one.if_false }),
                Facts::default(),
            ),
            None => (one.not_null(), Facts::default()),
        },
    }
}
