//! The operators that are no steps, on one term for each operand.

use spelguard_grammar::Span;
use spelguard_grammar::tree::CompareOp;

use super::circuit::{Lit, Outcome, Truth};
use super::domain::samples;
use super::encode::Encoder;
use super::terms::{Cases, Kind, Origin, Shape, Term, World};
use crate::error::Result;
use crate::language::ops::compare::Nulls;
use crate::language::ops::factor;
use crate::language::value::Type;
use crate::language::{Factory, Operator, Value};

pub(super) const INSTANCE_OF: &str = "instanceof ";

pub(super) fn values_of(terms: &[Term]) -> Option<Vec<Value<'static>>> {
    terms.iter().map(|it| it.value().cloned()).collect()
}

impl World<'_> {
    pub(super) fn compare(&mut self, op: CompareOp, left: &Term, right: &Term) -> Truth {
        use Outcome::{Differs, Greater, Less, Level, Same};
        let mut any = |outcomes: &[Outcome]| {
            let each = Vec::from_iter(outcomes.iter().map(|it| self.relate(left, right, *it)));
            self.circuit.any(each)
        };
        let (yes, no): (&[_], &[_]) = match op {
            CompareOp::Eq => (&[Same], &[Differs]),
            CompareOp::Ne => (&[Differs], &[Same]),
            CompareOp::Lt => (&[Less], &[Level, Greater]),
            CompareOp::Ge => (&[Level, Greater], &[Less]),
            CompareOp::Gt => (&[Greater], &[Less, Level]),
            CompareOp::Le => (&[Less, Level], &[Greater]),
        };
        Truth { yes: any(yes), no: any(no) }
    }

    /// Where all the terms are null, if that is a mistake.
    pub(super) fn are_null(&mut self, nulls: Nulls, terms: &[&Term]) -> Lit {
        let each = Vec::from_iter(terms.iter().map(|it| self.is(it, Kind::Null)));
        self.circuit.all(each.into_iter().chain([Lit::of(nulls == Nulls::Fail)]))
    }

    pub(super) fn equals(&mut self, left: &Term, right: &Term) -> Truth {
        let yes = self.relate(left, right, Outcome::Equals);
        Truth { yes, no: self.relate(left, right, Outcome::Unequal) }
    }

    pub(super) fn known(&mut self, result: Result<Value<'static>>) -> Cases {
        result.into_iter().map(|value| (Lit::TRUE, self.constant(value))).collect()
    }
}

impl Encoder<'_, '_> {
    pub(super) fn apply(&mut self, operator: &Operator, operands: &[Term], span: Span) -> Cases {
        let values = values_of(operands);
        let truth = match (operator, operands, values) {
            (Operator::Now, ..) => {
                let now = self.world.root("now", Some(Type::Instant));
                return self.world.read(now);
            }
            (Operator::Holds(requirement), ..) => self.meets(requirement),
            (Operator::HoldsNamed(function), _, Some(names)) => {
                let requirement = function.requirement(&names, &mut self.tools());
                requirement.map_or(Truth::FAILS, |it| self.meets(&it))
            }
            (Operator::Level(test), ..) => {
                let passes = self.world.level(*test);
                self.of_caller(passes)
            }
            (Operator::Factor, [name, rest @ ..], _)
                if operands.iter().take(2).all(|it| it.value().is_some()) =>
            {
                let within = rest.first().and_then(|it| it.value());
                let wanted = name.value().and_then(|name| factor::required(name, within).ok());
                wanted.map_or(Truth::FAILS, |it| self.has_factor(&it))
            }
            (Operator::IsKind(kind), ..) => {
                let shape = Shape { may_be_absent: !kind.is_declared, ..Shape::of(Type::Boolean) };
                let key = format!("{} {INSTANCE_OF}{}", kind.of_principal, kind.name);
                return self.unknown(shape, key, operands, span);
            }
            (_, _, Some(values)) => {
                let result = operator.apply(&values, None, &mut self.tools());
                return self.world.known(result);
            }
            (Operator::Compare(op, nulls), [left, right], _) => {
                let truth = self.world.compare(*op, left, right);
                let fails = self.world.are_null(*nulls, &[left, right]);
                self.world.circuit.only_if(!fails, truth)
            }
            (Operator::InstanceOf(_), [term], _) => self.instance_of(operator, term),
            (Operator::Between, [term, range], _) => match &range.origin {
                Origin::Items(Kind::List, bounds) => self.between(term, bounds),
                _ => return self.unfollowed(operator, operands, span),
            },
            (Operator::Matches(_), [text, java], _) => {
                match self.world.matches(text, operator.clone(), java) {
                    Some(truth) => truth,
                    None => return self.unfollowed(operator, operands, span),
                }
            }
            (Operator::Make(factory), ..) => {
                let cases = self.factory(*factory, operands, span);
                return cases.unwrap_or_else(|| self.unfollowed(operator, operands, span));
            }
            (Operator::List, ..) => {
                let items = Origin::Items(Kind::List, operands.to_vec());
                return self.world.term(items, Shape::default).surely();
            }
            _ => return self.unfollowed(operator, operands, span),
        };
        self.world.boolean(truth)
    }

    fn between(&mut self, term: &Term, bounds: &[Term]) -> Truth {
        let [low, high] = bounds else { return Truth::FAILS };
        let above = self.world.compare(CompareOp::Ge, term, low);
        let below = self.world.compare(CompareOp::Le, term, high);
        self.world.circuit.and(above, below)
    }

    fn instance_of(&mut self, operator: &Operator, term: &Term) -> Truth {
        let mut giving = |answer: bool| {
            let gives = |sample: &Value<'static>| {
                let result = operator.apply(std::slice::from_ref(sample), None, &mut self.tools());
                result.is_ok_and(|it| it.as_bool() == Some(answer))
            };
            let kinds = Vec::from_iter(samples().iter().filter(|it| gives(it)).map(Kind::of));
            self.world.is_any(term, &kinds)
        };
        Truth { yes: giving(true), no: giving(false) }
    }

    fn unfollowed(&mut self, operator: &Operator, operands: &[Term], span: Span) -> Cases {
        let (key, of_type) = match operator {
            Operator::HoldsNamed(it) => {
                let roles = self.world.number_of(&self.settings.roles);
                (format!("holds {roles} {} {}", it.quantifier as u8, it.adds_prefix), Type::Boolean)
            }
            Operator::Factor => ("hasFactor".into(), Type::Boolean),
            Operator::Between => ("between".into(), Type::Boolean),
            Operator::Matches(_) => ("matches".into(), Type::Boolean),
            Operator::Make(Factory::Zoned) => ("in a zone".into(), Type::Instant),
            Operator::Make(Factory::Zone) => ("a zone".into(), Type::Text),
            Operator::Make(factory) => (format!("{factory:?}"), Type::Any),
            Operator::PathStep(path_step) => (self.key_of(path_step), Type::Any),
            other => (format!("{:?}", std::mem::discriminant(other)), Type::Any),
        };
        let operator = Some(operator.clone()).filter(|it| !it.reads_caller());
        self.unknown(Shape { operator, ..Shape::of(of_type).or_absent() }, key, operands, span)
    }
}
