//! Operators that are no steps: comparisons, role tests, `instanceof`, and lists and maps.

use std::rc::Rc;

use spelguard_grammar::Span;
use spelguard_grammar::builtins::LevelTest;
use spelguard_grammar::names::did_you_mean;
use spelguard_grammar::tree::CompareOp;

use super::Checker;
use super::facts::{Facts, Parts, Typed, constants, test, union_of};
use super::newtypes::Half;
use super::samples::bounded;
use crate::language::ops::compare::{Nulls, is_number};
use crate::language::ops::factor;
use crate::language::ops::kinds::KindTest;
use crate::language::ops::roles::RoleFunction;
use crate::language::value::Type;
use crate::language::{ANONYMOUS, Authentication, Node, Operator, Requirement};

impl<'s> Checker<'s> {
    pub(super) fn apply(&mut self, op: &Operator, nodes: &'s [Node<'static>], span: Span) -> Typed {
        if let Operator::Root = op {
            return Typed::default();
        }
        let operands = self.nodes(nodes);
        if let (Operator::Compare(..), [left, right]) = (op, operands.as_slice()) {
            self.require_distinct([left, right], nodes, span);
        }
        self.operate(op, operands, span)
    }

    #[inline(never)]
    fn operate(&mut self, operator: &Operator, operands: Vec<Typed>, span: Span) -> Typed {
        if let (Operator::Compare(..) | Operator::Between, [left, right]) = (operator, &*operands) {
            self.require_one_newtype([left, right], Half::Keys, span);
        }
        match (operator, operands.as_slice()) {
            (Operator::Compare(op, nulls), [one, other]) => {
                self.compare(*op, *nulls, [one, other], span)
            }
            (Operator::Between, [value, range]) => self.between(value, range, span),
            (Operator::Holds(requirement), _) => self.holds(requirement, span),
            (Operator::HoldsNamed(function), names) => self.holds_named(*function, names, span),
            (Operator::Level(level), _) => {
                let (has, has_not) = (self.logged_in(true), self.logged_in(false));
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
            (Operator::InstanceOf(_), [value]) => self.instance_of(operator, value),
            // Trying it out would read the application's clock.
            (Operator::Now, _) => Type::Instant.into(),
            (Operator::IsKind(kind), [value]) => self.is_kind(kind, value, span),
            (Operator::List, items) => {
                let of_type = bounded(Type::list(union_of(items)));
                Typed { parts: Some(Rc::new(Parts::Items(operands))), ..of_type.into() }
            }
            (Operator::Map, flat) => {
                let [keys, values] = [0, 1].map(|at| union_of(flat.iter().skip(at).step_by(2)));
                bounded(Type::map(keys, values)).into()
            }
            _ => self.tried(operator, &operands, span),
        }
    }

    fn instance_of(&self, operator: &Operator, value: &Typed) -> Typed {
        let answer = |member: &Type| {
            operator.apply(&[self.sample(member)?], None, &mut self.tools.clone()).ok()?.as_bool()
        };
        let may_give = |holds: bool| {
            value.narrowed(|member| match value.of_type.members().contains(member) {
                true => answer(member) != Some(!holds),
                false => !holds,
            })
        };
        test(may_give(true), may_give(false))
    }

    /// The answer may depend on the caller or the clock, so only its type counts.
    fn tried(&mut self, operator: &Operator, operands: &[Typed], span: Span) -> Typed {
        let caller = Some(&Authentication::anonymous());
        let outcome = self.try_out_until(
            operands,
            span,
            &|all, tools| operator.apply(all, caller, tools),
            matches!(operator, Operator::Compare(..)),
        );
        outcome.map_or_else(|error| self.failure(error, span), |it| it.of_type.into())
    }

    fn compare(&mut self, op: CompareOp, nulls: Nulls, both: [&Typed; 2], span: Span) -> Typed {
        let [left, right] = both;
        let is_equality = matches!(op, CompareOp::Eq | CompareOp::Ne);
        let sides = both.map(|it| if is_equality { self.for_equality(it) } else { it.clone() });
        let names_variant =
            sides.iter().any(|it| self.has_enum(it)) && left.text().or(right.text()).is_some();
        if (is_equality || names_variant) && sides.iter().any(|it| it.constant.is_none()) {
            let earlier = self.findings.len();
            self.require_may_equal(both, true, span);
            if self.findings.len() > earlier {
                return Type::Boolean.into();
            }
        }
        // A trial would name whichever type it tried first for the unknown side.
        if let Some(unknown) = sides.iter().find(|it| it.is_unknown() && !is_equality)
            && sides.iter().any(|it| it.of_type == Type::Null)
        {
            let what = self.quote(unknown.span);
            let error = mistake!(TypeMismatch, "{what} cannot be ordered against null");
            self.error(error.advise("test for null with `==` or `!=`"), span);
        } else if !is_equality || !sides.iter().any(Typed::is_unknown) {
            self.tried(&Operator::Compare(op, nulls), &sides, span);
        }
        if !is_equality {
            self.doubt_order(left, right, span);
            let both = left.not_null().and(&right.not_null());
            return test(both.clone(), both);
        }
        self.doubt_nulls(nulls, left, right, span);
        let (own, others) = (after_comparing(left, right), after_comparing(right, left));
        let (equal, unequal) = (own.0.and(&others.0), own.1.and(&others.1));
        if op == CompareOp::Eq { test(equal, unequal) } else { test(unequal, equal) }
    }

    fn between(&mut self, value: &Typed, range: &Typed, span: Span) -> Typed {
        let bounds = range.items().unwrap_or_else(|| {
            self.pass(range, &Type::list(Type::Any), "the range of `between`");
            vec![range.as_member(&range.element_type()); 2]
        });
        if bounds.len() != 2 {
            self.error(mistake!(TypeMismatch, "`between` needs a list of two bounds"), range.span);
        }
        for bound in bounds.iter().take(2) {
            self.compare(CompareOp::Le, Nulls::Fail, [value, bound], span);
        }
        test(value.not_null(), value.not_null())
    }

    /// As text, `'10000.00'` comes before `'500.00'`.
    pub(super) fn doubt_order(&mut self, left: &Typed, right: &Typed, span: Span) {
        for (one, other) in [(left, right), (right, left)] {
            let may_be_text = other.is_unknown() || other.of_type.members().contains(&Type::Text);
            let is_doubtful = |it: &&str| is_number(it) && may_be_text && other.constant.is_none();
            let Some(number) = one.text().filter(is_doubtful) else { continue };
            let what = self.quote(other.span);
            let error = mistake!(
                TextOrder,
                "{what} is ordered against the text `'{number}'`, letter by letter"
            );
            let advice = "as text, '10000' is less than '500': hold a number or a decimal, and leave the quotes out";
            self.warn(error.advise(advice), span);
        }
    }

    fn holds(&mut self, requirement: &Requirement, span: Span) -> Typed {
        requirement.names().for_each(|name| self.authority(name, requirement.is_role, span));
        let shows_log_in = !requirement.is_met_by(&Authentication::anonymous());
        let has = self.logged_in(true);
        if shows_log_in { test(has, Facts::default()) } else { test(Facts::default(), has) }
    }

    fn holds_named(&mut self, function: RoleFunction, names: &[Typed], span: Span) -> Typed {
        match constants(names).map(|values| function.requirement(&values, &mut self.tools)) {
            Some(Ok(requirement)) => return self.holds(&requirement, span),
            Some(Err(error)) => self.error(error, span),
            None => {
                for name in names.iter().flat_map(|it| it.items().unwrap_or(vec![it.clone()])) {
                    match name.constant {
                        Some(_) => self.holds_named(function, &[name], span),
                        None => self.tried(&Operator::HoldsNamed(function), &[name], span),
                    };
                }
            }
        }
        Type::Boolean.into()
    }

    fn is_kind(&mut self, kind: &KindTest, value: &Typed, span: Span) -> Typed {
        let (schema, name) = (self.env.schema, &*kind.name);
        let (declared, kinds) = (schema.principal.clone().unwrap_or_default(), schema.kinds());
        if declared != Type::Any && !kinds.iter().any(|it| it == name) {
            let advice = did_you_mean("", name, &kinds).unwrap_or(format!("it is `{declared}`"));
            self.error(mistake!(UnknownVariant, "no principal is a `{name}`").advise(advice), span);
            return Type::Boolean.into();
        }
        let variant = schema.types.variants.get(name).filter(|_| kind.of_principal);
        let wanted = Type::union(variant.cloned().into_iter().chain([Type::Named(name.into())]));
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
            Some(true) => (one.not_null().and(&one.if_true), Facts::default()),
            Some(false) => (one.not_null().and(&one.if_false), Facts::default()),
            None => (one.not_null(), Facts::default()),
        },
    }
}
