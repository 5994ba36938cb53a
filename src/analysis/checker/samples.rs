//! Finds what an operator makes of some types by running it on samples of them. So each operator
//! has one definition, and the checker knows every built-in method without a table of its own.

use spelguard_grammar::{Code, Span};

use super::Checker;
use super::facts::{Typed, constants};
use crate::error::Result;
use crate::language::value::types::SIMPLE;
use crate::language::value::{Type, time};
use crate::language::{
    ANONYMOUS, Entries, Enumeration, Instant, Items, Record, Text, Time, Tools, Types, Value, View,
};

/// The types whose values may also be written as text.
pub(super) const SPELT: [Type; 6] =
    [Type::Uuid, Type::Instant, Type::Date, Type::DateTime, Type::TimeOfDay, Type::Duration];

/// The enums that a time's `dayOfWeek` and `month` give, with those members' names.
pub(crate) static CALENDAR: [(&str, &[&str], [&str; 2]); 2] = [
    ("java.time.DayOfWeek", time::DAYS.names(), ["dayOfWeek", "getDayOfWeek"]),
    ("java.time.Month", time::MONTHS.names(), ["month", "getMonth"]),
];

pub(super) type Operation<'o> =
    dyn Fn(&[Value<'static>], &mut Tools<'_>) -> Result<Value<'static>> + 'o;

/// A value of a type that is no union. The numbers are all one, so they are equal if any can be.
pub(crate) fn sample_of(member: &Type, types: &Types) -> Option<Value<'static>> {
    let all = |of: &Type| Vec::from_iter(of.members().iter().filter_map(|it| sample_of(it, types)));
    Some(match member {
        Type::Any | Type::Union(_) | Type::Newtype(..) => return None,
        Type::Null => Value::NULL,
        Type::Boolean => true.into(),
        Type::Integer => 1.into(),
        Type::Float => 1.0.into(),
        Type::Text | Type::NameOf(_) => "sample".into(),
        Type::Anonymous => Value::plain(View::Text(Text::AnonymousName, ANONYMOUS)),
        Type::Authority => Value::plain(View::Text(Text::Authority, "sample")),
        Type::Uuid => Value::plain(View::Uuid([1, 1])),
        Type::Instant => Instant::new(1, 0).value(),
        Type::Decimal | Type::Date | Type::DateTime | Type::TimeOfDay | Type::Duration => {
            time::sample(member)?
        }
        Type::Named(name) if types.enums.contains_key(name) => {
            let names = types.enums.get(name)?;
            let is_ordered = CALENDAR.iter().all(|it| it.0 != &**name);
            Enumeration::numbered(names, is_ordered).variant(names.first()?).detached()
        }
        Type::List(element) | Type::Set(element) => {
            Items::list(all(element)).marked_as_set(matches!(member, Type::Set(_))).into_value()
        }
        Type::Map(parts) => {
            let [key, value] = &**parts;
            Entries::into_value(all(key).into_iter().cycle().zip(all(value)).collect())
        }
        Type::Named(_) | Type::Caller | Type::Request | Type::Entry(_) => {
            Record::new("object", &[], Vec::new()).into_value()
        }
    })
}

pub(super) fn type_of(value: &Value<'_>) -> Type {
    fn within(value: &Value<'_>, depth: usize) -> Type {
        let all = |values: &mut dyn Iterator<Item = Value<'_>>| {
            Type::union(values.map(|it| within(&it, depth + 1)))
        };
        match value.view() {
            _ if depth > 4 => Type::Any,
            View::Null => Type::Null,
            View::Bool(_) => Type::Boolean,
            View::Int(_) | View::Wide(_) => Type::Integer,
            View::Float(..) => Type::Float,
            View::Decimal(_) => Type::Decimal,
            View::Time(Time::Date, _) => Type::Date,
            View::Time(Time::DateTime, _) => Type::DateTime,
            View::Time(Time::OfDay, _) => Type::TimeOfDay,
            View::Time(Time::Duration, _) => Type::Duration,
            View::Text(..) => Type::Text,
            View::Uuid(_) => Type::Uuid,
            View::Time(Time::Instant, _) => Type::Instant,
            View::List(list) => {
                let element = all(&mut value.items().into_iter().flatten().take(1_000));
                let element = if list.len() > 1_000 { Type::Any } else { element };
                if list.is_set() { Type::set(element) } else { Type::list(element) }
            }
            View::Map(map) if map.len() <= 1_000 => {
                Type::map(all(&mut map.walk().map(|it| it.0)), all(&mut map.walk().map(|it| it.1)))
            }
            View::Map(_) | View::Object(_) | View::Unusable(..) => Type::Any,
        }
    }
    bounded(within(value, 0))
}

/// The type, unless it is too large to be worth following. A rule can double one with each step.
pub(super) fn bounded(of_type: Type) -> Type {
    fn fits(of_type: &Type, room: &mut usize) -> bool {
        let parts = match of_type {
            Type::List(one) | Type::Set(one) => std::slice::from_ref(&**one),
            Type::Map(two) | Type::Entry(two) => &**two,
            Type::Union(all) => all,
            _ => &[],
        };
        room.checked_sub(1).map(|left| *room = left).is_some()
            && parts.iter().all(|it| fits(it, room))
    }
    if fits(&of_type, &mut 64) { of_type } else { Type::Any }
}

fn replaced(all: &[Value<'static>], at: usize, value: Value<'static>) -> Vec<Value<'static>> {
    all.iter().enumerate().map(|(own, it)| if own == at { &value } else { it }).cloned().collect()
}

/// How an operation succeeded on one member of each operand.
struct Success {
    result: Type,
    /// It does so only if the text at this position spells a value of that type.
    if_spelt: Option<(usize, Type)>,
}

impl Checker<'_> {
    pub(super) fn sample(&self, member: &Type) -> Option<Value<'static>> {
        sample_of(member, &self.env.schema.types)
    }

    /// The operation's result, for every member of each operand. Where it fails on some, that is
    /// a warning. The error is for an operation that fails on all.
    pub(super) fn try_out(
        &mut self,
        operands: &[Typed],
        span: Span,
        operation: &Operation<'_>,
    ) -> Result<Typed> {
        self.try_out_until(operands, span, operation, false)
    }

    /// With `is_test`, all results are of one type, so one success may be enough.
    pub(super) fn try_out_until(
        &mut self,
        operands: &[Typed],
        span: Span,
        operation: &Operation<'_>,
        is_test: bool,
    ) -> Result<Typed> {
        const MOST_CASES: usize = 256;
        match constants(operands).map(|values| operation(&values, &mut self.tools)) {
            Some(Ok(value)) => return Ok(Typed::constant(&value)),
            Some(Err(error)) if error.is_mismatch() => return Err(error),
            _ => {}
        }
        if let Some(unreached) = operands.iter().find(|it| it.of_type.members().is_empty()) {
            return Ok(unreached.of_type.clone().into());
        }
        let simple = SIMPLE.iter().map(|it| it.1.clone()).filter(|it| *it != Type::Any);
        let choices = Vec::from_iter(operands.iter().map(|it| match it.is_unknown() {
            true => simple.clone().chain([Type::list(Type::Any)]).collect(),
            false => it.of_type.members().to_vec(),
        }));
        let count = choices.iter().fold(1_usize, |count, it| count.saturating_mul(it.len()));
        if count > MOST_CASES || operands.iter().all(Typed::is_unknown) && !operands.is_empty() {
            return Ok(Typed::default());
        }
        // With no union there is nothing to warn of, and a value most likely goes with its own type.
        if let ([left, right], true) = (operands, is_test)
            && let Some([own]) =
                [left, right].into_iter().find(|it| !it.is_unknown()).map(|it| it.of_type.members())
            && (left.is_unknown() || right.is_unknown())
            && choices.iter().all(|all| all.contains(own))
            && let Ok(success) = self.trial(operands, &[own.clone(), own.clone()], operation)
        {
            return Ok(success.result.into());
        }
        let (mut successes, mut failures) = (Vec::new(), Vec::new());
        for mut number in 0..count {
            let members = Vec::from_iter(choices.iter().filter_map(|all| {
                let at = number % all.len();
                number /= all.len();
                all.get(at).cloned()
            }));
            match self.trial(operands, &members, operation) {
                Ok(success) => successes.push((members, success)),
                Err(error) => failures.push((members, error)),
            }
        }
        if successes.is_empty() {
            let is_incidental = |it: &Type| matches!(it, Type::Null | Type::Anonymous);
            let plainest = failures.into_iter().min_by_key(|it| it.0.iter().any(is_incidental));
            return plainest.map_or(Ok(Typed::default()), |(_, error)| Err(error));
        }
        let is_open = operands.iter().any(Typed::is_unknown);
        let works = |at: usize, own: &Type| successes.iter().any(|it| it.0.get(at) == Some(own));
        for (members, error) in failures {
            let each = operands.iter().zip(&members).enumerate();
            let mut unions = each.filter(|(_, (it, _))| it.of_type.members().len() > 1);
            let culprit = unions.clone().find(|(at, (_, member))| !works(*at, member));
            if let Some((_, (operand, member))) = culprit.or(unions.next().filter(|_| !is_open)) {
                self.warn(self.sometimes(operand, member, error), span);
            }
        }
        for (at, wanted) in successes.iter().filter(|_| !is_open).flat_map(|it| &it.1.if_spelt) {
            operands.get(*at).into_iter().for_each(|text| self.may_not_spell(text, wanted));
        }
        let result = Type::union(successes.into_iter().map(|it| it.1.result));
        Ok(if is_open && result.members().len() > 1 { Type::Any } else { result }.into())
    }

    pub(super) fn may_not_spell(&mut self, text: &Typed, wanted: &Type) {
        let what = self.quote(text.span);
        let kind = if self.has_enum(text) { "of another enum" } else { "text" };
        let error = mistake!(MayFail, "{what} is {kind}, which may be no `{wanted}`");
        self.warn(error.advise(format!("give it the type `{wanted}`")), text.span);
    }

    fn trial(&self, operands: &[Typed], members: &[Type], run: &Operation<'_>) -> Result<Success> {
        let run = |values: &[Value<'static>]| match run(values, &mut Tools::new(self.env.settings))
        {
            Ok(value) => Ok(Some(type_of(&value))),
            Err(error) if error.is_mismatch() => Err(error),
            Err(_) => Ok(None),
        };
        let gives =
            |it: Option<Type>, if_spelt| Ok(Success { result: it.unwrap_or_default(), if_spelt });
        let plain: Option<Vec<_>> = members.iter().map(|it| self.sample(it)).collect();
        let Some(plain) = plain else { return gives(None, None) };
        let written =
            operands.iter().zip(&plain).map(|(it, own)| it.constant.as_ref().unwrap_or(own));
        let written = Vec::from_iter(written.cloned());
        let error = match run(&written) {
            // A position may be outside the sample, and yet inside the real text.
            Ok(result) => {
                let as_zone = |it: &Value<'static>| {
                    if it.as_str().is_some() { "Z".into() } else { it.clone() }
                };
                let with_zones = || run(&Vec::from_iter(plain.iter().map(as_zone))).ok()?;
                return gives(result.or_else(|| run(&plain).ok()?).or_else(with_zones), None);
            }
            Err(error) => error,
        };
        let is_open = |at: usize| operands.get(at).is_some_and(|it| it.constant.is_none());
        let open = members.iter().enumerate().filter(|it| is_open(it.0));
        // Text, or a variant of another enum, may be one of an enum's names.
        let variants = written.iter().zip(members).filter(|it| it.0.view().enumeration().is_some());
        for (variant, of_enum) in variants.filter(|_| error.code() == Code::NeverEqual) {
            for (at, member) in open.clone().filter(|it| self.is_text(it.1)) {
                let Ok(result) = run(&replaced(&written, at, variant.clone())) else { continue };
                let is_other =
                    self.variants(of_enum).is_some_and(|it| Some(it) != self.variants(member));
                return gives(result, is_other.then(|| (at, of_enum.clone())));
            }
        }
        for (at, _) in open.filter(|it| *it.1 == Type::Text) {
            for wanted in SPELT {
                let values = self.spelling(&wanted).map(|text| replaced(&written, at, text));
                if let Some(Ok(result)) = values.map(|it| run(&it)) {
                    return gives(result, Some((at, wanted)));
                }
            }
        }
        Err(error)
    }

    fn spelling(&self, of_type: &Type) -> Option<Value<'static>> {
        Some(self.sample(of_type)?.to_json().ok()?.as_str()?.to_owned().into())
    }
}
