//! Values that only rise or only fall with one other: `#n + 1`, `#at.plusDays(30)`, `#age.toHours()`.

use std::rc::Rc;
use std::sync::LazyLock;

use spelguard_grammar::tree::ArithmeticOp;

use super::axis::{Axis, least};
use super::circuit::{Lit, Outcome};
use super::encode::Encoder;
use super::steps::Access;
use super::terms::{Cases, Kind, Known, NUMBERS, Origin, Shape, TIMES, Term, World};
use crate::language::value::Type;
use crate::language::{Member, Operator, Settings, Time, Tools, Value};

pub(super) type Function = Rc<dyn Fn(&Value<'static>) -> Option<Value<'static>>>;

/// A threshold is worked out anew for each step of a chain.
const LONGEST_CHAIN: usize = 4;
const STEPS_PER_DERIVATION: usize = 200;
/// No size, and no part of a date, is further from zero.
const SMALL: i128 = 1 << 40;

/// Two of one family, on one value, always stand in the same order.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Family {
    /// It adds a fixed amount.
    Shift,
    Months,
    /// It multiplies, so the order turns at zero.
    Scale,
    Other,
}

#[derive(Clone)]
pub(crate) struct Derivation {
    pub(super) apply: Function,
    pub(super) family: Family,
    pub(super) from: Kind,
    pub(super) to: Kind,
    /// The ticks between which it does not overflow.
    pub(super) ends: [i128; 2],
}

/// The real operator, on an engine without settings.
pub(super) fn evaluate(operator: &Operator, operands: &[Value<'static>]) -> Option<Value<'static>> {
    static SETTINGS: LazyLock<Settings> = LazyLock::new(Settings::default);
    operator.apply(operands, None, &mut Tools::new(&SETTINGS)).ok()
}

/// The operator, with one more operand at this position among the constants.
pub(super) fn function(operator: Operator, constants: Vec<Value<'static>>, at: usize) -> Function {
    Rc::new(move |value| {
        let mut operands = constants.clone();
        operands.insert(at.min(operands.len()), value.clone());
        evaluate(&operator, &operands)
    })
}

impl Known {
    pub(super) fn derivation(&self) -> Option<(&Term, &Derivation)> {
        let Origin::Derived(_, parent) = &self.origin else { return None };
        Some((parent, self.shape.derivation.as_ref()?))
    }

    /// Itself, and what it is derived from.
    pub(super) fn lineage(self: &std::rc::Rc<Self>) -> impl Iterator<Item = &Term> {
        std::iter::successors(Some(self), |it| Some(it.derivation()?.0))
    }

    fn is_small(&self) -> bool {
        matches!(self.origin, Origin::Size(_) | Origin::Part(..) | Origin::Gap(..))
    }
}

impl World<'_> {
    /// What `apply` makes of a term of this kind, and where it does. `None` if it is not followed.
    pub(super) fn derived(
        &mut self,
        (parent, from): (&Term, Kind),
        (key, clause): (&str, &str),
        apply: &Function,
        family: Family,
    ) -> Option<(Lit, Term)> {
        let axis = Axis::of(from);
        let to = Kind::of(&apply(&axis.at(0)?)?);
        if parent.lineage().count() > LONGEST_CHAIN {
            return None;
        }
        let work = self.work.clone();
        let shape = || {
            work.charge(STEPS_PER_DERIVATION);
            let ([first, last], fails) =
                (axis.ends(), |it| axis.at(it).and_then(|it| apply(&it)).is_none());
            let ends = [
                least([first, 0], |it| !fails(it)).unwrap_or(0),
                least([0, last], fails).map_or(last, |it| it - 1),
            ];
            let derivation = Derivation { apply: Rc::clone(apply), family, from, to, ends };
            Shape { derivation: Some(derivation), clause: clause.into(), ..Shape::of(to.as_type()) }
        };
        let term = self.term(Origin::Derived(format!("{from:?} {key}"), parent.clone()), shape);
        Some((self.is_defined(&term)?, term))
    }

    /// Only an integer's overflow is followed. Other kinds reach much further than any data.
    pub(super) fn is_defined(&mut self, term: &Term) -> Option<Lit> {
        let (parent, Derivation { from, ends, .. }) = term.derivation()?;
        let (axis, mut needs) = (Axis::of(*from), vec![self.is(parent, *from)]);
        let limits = ends.iter().zip(axis.ends()).zip([Outcome::Less, Outcome::Greater]);
        for ((end, furthest), beyond) in limits.filter(|_| *from == Kind::Integer) {
            if *end != furthest && !(parent.is_small() && end.abs() > SMALL) {
                let end = self.constant(axis.at(*end)?);
                needs.push(!self.relate(parent, &end, beyond));
            }
        }
        Some(self.circuit.all(needs))
    }
}

impl Encoder<'_, '_> {
    /// A case for each of the kinds that the term may have. `otherwise` is for one on which the
    /// function is not followed.
    fn derive(
        &mut self,
        (term, kinds): (&Term, &[Kind]),
        (key, clause): (String, String),
        (apply, family): (Function, Family),
        otherwise: impl Fn(&mut Self, Kind) -> Cases,
    ) -> Cases {
        let mut cases = Cases::new();
        for kind in kinds.iter().copied() {
            if !term.may_be(kind, &self.world.schema.types) {
                continue;
            }
            match self.world.derived((term, kind), (&key, &clause), &apply, family) {
                Some(case) => cases.push(case),
                None => {
                    let (guard, own) = (self.world.is(term, kind), otherwise(self, kind));
                    cases.extend(self.world.under(guard, own));
                }
            }
        }
        cases
    }

    fn names_of(&self, access: Access<'_>) -> (String, String) {
        let all = [access.receiver].into_iter().chain(access.args);
        let constants = Vec::from_iter(all.map(|it| it.value().map(|_| it.id)));
        (format!("{} {constants:?}", self.key_of(access.step)), self.short_quote(access.span))
    }

    pub(super) fn arithmetic(&mut self, access: Access<'_>, op: ArithmeticOp, arg: &Term) -> Cases {
        use ArithmeticOp::{Add, Divide, Multiply, Subtract};
        let (receiver, types) = (access.receiver, &self.world.schema.types);
        let (term, constant, at) = match (receiver.value(), arg.value()) {
            (_, Some(constant)) => (receiver, Some(constant), 0),
            (constant, _) => (arg, constant, 1),
        };
        let family = match (op, at) {
            _ if op == Add && [receiver, arg].iter().any(|it| it.is_only(Kind::Text)) => {
                return self.unfollowed_as(access, Type::Text);
            }
            (Add, _) | (Subtract, 0) => Some(Family::Shift),
            (Multiply, _) => Some(Family::Scale),
            (Subtract, _) | (Divide, 0) => Some(Family::Other),
            _ => None,
        };
        // A quotient of decimals fails unless it is exact.
        let is_followed = |it: &&Value<'_>| {
            it.view().is_number()
                && (op != Divide
                    || Kind::of(it) != Kind::Decimal && !term.may_be(Kind::Decimal, types))
        };
        let Some((constant, family)) = constant.filter(is_followed).zip(family) else {
            let are_integers = [receiver, arg].iter().all(|it| it.is_only(Kind::Integer));
            return self
                .unfollowed_as(access, if are_integers { Type::Integer } else { Type::Any });
        };
        let apply = function(Operator::PathStep(access.step.clone()), vec![constant.clone()], at);
        let unfollowed = |this: &mut Self, _| this.unfollowed_step(access);
        let numbers =
            self.derive((term, &NUMBERS), self.names_of(access), (apply, family), unfollowed);
        let is_text = self.world.is(term, Kind::Text);
        let text = if matches!(op, Add | Multiply) {
            self.unfollowed_as(access, Type::Text)
        } else {
            Vec::new()
        };
        [numbers, self.world.under(is_text, text)].concat()
    }

    /// A method of a time or a decimal, on constants. `None` if it is no such method.
    pub(super) fn monotone_method(
        &mut self,
        access: Access<'_>,
        member: &Member,
        kinds: &[Kind],
    ) -> Option<Cases> {
        let (name, args) = (&*member.name, super::operators::values_of(access.args)?);
        let words = Vec::from_iter(args.iter().filter_map(Value::as_str).chain([name]));
        let counts_months = words
            .iter()
            .any(|it| ["Months", "Years", "MONTHS", "YEARS"].iter().any(|end| it.ends_with(end)));
        let times = TIMES.map(Kind::Time);
        let (own, family): (&[_], _) = match name {
            "add" | "subtract" => (&[Kind::Decimal], Family::Shift),
            "multiply" => (&[Kind::Decimal], Family::Scale),
            "multipliedBy" => (&times, Family::Scale),
            _ if name.starts_with("plus") || name.starts_with("minus") => {
                (&times, if counts_months { Family::Months } else { Family::Shift })
            }
            "toDays" | "toHours" | "toMinutes" | "toSeconds" | "getSeconds" | "seconds"
            | "toMillis" | "getEpochSecond" | "epochSecond" | "toEpochSecond" | "toEpochMilli"
            | "toEpochDay" | "atStartOfDay" | "toInstant" => (&times, Family::Other),
            _ => return None,
        };
        let kinds = Vec::from_iter(own.iter().copied().filter(|it| kinds.contains(it)));
        // A time of day wraps round, and an instant may move on the calendar of a zone.
        let is_uneven = |kind: &Kind| match kind {
            Kind::Time(Time::OfDay) => true,
            Kind::Time(Time::Instant) => {
                family == Family::Months || family == Family::Shift && access.receiver.may_be_made()
            }
            _ => false,
        };
        let (uneven, kinds): (Vec<_>, Vec<_>) = kinds.into_iter().partition(is_uneven);
        let apply = function(Operator::PathStep(access.step.clone()), args, 0);
        let is_built_in = Rc::clone(&apply);
        let otherwise =
            move |this: &mut Self, kind| match Axis::of(kind).at(0).and_then(|it| is_built_in(&it))
            {
                Some(_) => this.unfollowed_step(access),
                None => Cases::new(),
            };
        let mut cases = self.derive(
            (access.receiver, &kinds),
            self.names_of(access),
            (apply, family),
            &otherwise,
        );
        for kind in uneven {
            let is_it = self.world.is(access.receiver, kind);
            let own = if is_it == Lit::FALSE { Cases::new() } else { otherwise(self, kind) };
            cases.extend(self.world.under(is_it, own));
        }
        Some(cases)
    }
}
