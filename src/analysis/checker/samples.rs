//! Finds what an operator makes of some types by running it on samples of them. So each operator
//! has one definition, and the checker knows every built-in method without a table of its own.

use spelguard_grammar::{Code, Span};

use super::Checker;
use super::facts::Typed;
use crate::error::{Error, Result};
use crate::language::value::types::SIMPLE;
use crate::language::value::{Type, time};
use crate::language::{
    ANONYMOUS, Entries, Enumeration, Instant, Items, Record, Text, Tools, Value, View,
};

/// The types whose values may also be written as text.
pub(super) const SPELT: [Type; 5] =
    [Type::Uuid, Type::Instant, Type::Date, Type::DateTime, Type::Duration];

/// The enums that a time's `dayOfWeek` and `month` give, with those members' names.
pub(crate) static CALENDAR: [(&str, &[&str], [&str; 2]); 2] = [
    ("java.time.DayOfWeek", time::DAYS.names(), ["dayOfWeek", "getDayOfWeek"]),
    ("java.time.Month", time::MONTHS.names(), ["month", "getMonth"]),
];

pub(super) type Operation<'o> =
    dyn Fn(&[Value<'static>], &mut Tools<'_>) -> Result<Value<'static>> + 'o;

/// A value of a type that is no union. The numbers are all one, so they are equal if any can be.
pub(crate) fn sample_of(
    member: &Type,
    types: &crate::language::value::Types,
) -> Option<Value<'static>> {
    let all = |element: &Type| {
        Vec::from_iter(element.members().iter().filter_map(|it| sample_of(it, types)))
    };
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
        Type::Instant => Value::plain(View::Instant(Instant { seconds: 1, nanos: 0 })),
        Type::Decimal | Type::Date | Type::DateTime | Type::Duration => time::sample(member)?,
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
            Record { type_name: "object", names: &[], values: Vec::new(), is_whole: true }
                .into_value()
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
            View::Date(_) => Type::Date,
            View::DateTime(_) => Type::DateTime,
            View::Duration(_) => Type::Duration,
            View::Text(..) => Type::Text,
            View::Uuid(_) => Type::Uuid,
            View::Instant(_) => Type::Instant,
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

/// How an operation fared on one member of each operand.
enum Trial {
    Gives(Type),
    /// Only if the text at this position spells a value of that type.
    GivesIfSpelt(Type, usize, Type),
    Fails(Error),
}

impl Checker<'_> {
    pub(super) fn sample(&self, member: &Type) -> Option<Value<'static>> {
        sample_of(member, &self.environment.schema.types)
    }

    /// The operation's result, for every member of each operand. Where it fails on some, that is
    /// a warning. The error is for an operation that fails on all.
    pub(super) fn try_out(
        &mut self,
        operands: &[Typed],
        span: Span,
        operation: &Operation<'_>,
    ) -> Result<Typed> {
        const MOST_CASES: usize = 256;
        if let Some(values) =
            operands.iter().map(|it| it.constant.clone()).collect::<Option<Vec<_>>>()
        {
            match operation(&values, &mut self.tools) {
                Ok(value) => return Ok(Typed::constant(&value)),
                Err(error) if error.is_mismatch() => return Err(error),
                Err(_) => {}
            }
        }
        if let Some(unreached) = operands.iter().find(|it| it.of_type.members().is_empty()) {
            return Ok(unreached.of_type.clone().into());
        }
        let anything = || {
            SIMPLE
                .iter()
                .map(|it| it.1.clone())
                .chain([Type::list(Type::Any)])
                .filter(|it| *it != Type::Any)
        };
        let choices = operands.iter().map(|it| match it.is_unknown() {
            true => anything().collect(),
            false => it.of_type.members().to_vec(),
        });
        let choices: Vec<Vec<Type>> = choices.collect();
        let count = choices.iter().fold(1_usize, |count, it| count.saturating_mul(it.len()));
        if count > MOST_CASES || operands.iter().all(Typed::is_unknown) && !operands.is_empty() {
            return Ok(Typed::default());
        }
        let cases = (0..count).map(|mut number| {
            let pick = |all: &Vec<Type>| {
                let at = number % all.len();
                number /= all.len();
                all.get(at).cloned()
            };
            let members: Vec<Type> = choices.iter().filter_map(pick).collect();
            let trial = self.trial(operands, &members, operation);
            (members, trial)
        });
        let cases: Vec<_> = cases.collect();
        self.sum_up(operands, &cases, span)
    }

    fn sum_up(
        &mut self,
        operands: &[Typed],
        cases: &[(Vec<Type>, Trial)],
        span: Span,
    ) -> Result<Typed> {
        let given = |trial: &Trial| match trial {
            Trial::Gives(result) | Trial::GivesIfSpelt(result, ..) => Some(result.clone()),
            Trial::Fails(_) => None,
        };
        let failures = || {
            cases.iter().filter_map(|(members, trial)| {
                if let Trial::Fails(error) = trial { Some((members, error)) } else { None }
            })
        };
        let results: Vec<Type> = cases.iter().filter_map(|(_, trial)| given(trial)).collect();
        let is_open = operands.iter().any(Typed::is_unknown);
        if results.is_empty() {
            let is_plain = |members: &[Type]| {
                members.iter().all(|it| !matches!(it, Type::Null | Type::Anonymous))
            };
            let plainest = failures().min_by_key(|(members, _)| !is_plain(members));
            return plainest.map_or(Ok(Typed::default()), |(_, error)| Err(error.clone()));
        }
        let works = |at: usize, member: &Type| {
            cases
                .iter()
                .any(|(members, trial)| members.get(at) == Some(member) && given(trial).is_some())
        };
        for (members, error) in failures() {
            let each = || {
                operands
                    .iter()
                    .zip(members)
                    .enumerate()
                    .filter(|(_, (it, _))| it.of_type.members().len() > 1)
            };
            let culprit = each().find(|(at, (_, member))| !works(*at, member));
            if let Some((_, (operand, member))) =
                culprit.or_else(|| each().next().filter(|_| !is_open))
            {
                let advice = "test it for null first, or give a default with `?:`";
                self.sometimes(operand, member, error.clone(), advice, span);
            }
        }
        for (_, trial) in cases.iter().filter(|_| !is_open) {
            if let Trial::GivesIfSpelt(_, at, wanted) = trial {
                operands.get(*at).into_iter().for_each(|text| self.may_not_spell(text, wanted));
            }
        }
        let result = Type::union(results);
        Ok(if is_open && result.members().len() > 1 { Type::Any } else { result }.into())
    }

    pub(super) fn may_not_spell(&mut self, text: &Typed, wanted: &Type) {
        let what = self.quote(text.span);
        let message = format!(
            "{what} is {}, which may be no `{wanted}`",
            if self.has_enum(text) { "of another enum" } else { "text" }
        );
        self.warn(
            Error::mistake(Code::MayFail, message).advise(format!("give it the type `{wanted}`")),
            text.span,
        );
    }

    fn trial(&self, operands: &[Typed], members: &[Type], operation: &Operation<'_>) -> Trial {
        let run = |values: &[Value<'static>]| match operation(
            values,
            &mut Tools::new(self.environment.settings),
        ) {
            Ok(value) => Ok(Some(type_of(&value))),
            Err(error) if error.is_mismatch() => Err(error),
            Err(_) => Ok(None),
        };
        let Some(plain) = members.iter().map(|it| self.sample(it)).collect::<Option<Vec<_>>>()
        else {
            return Trial::Gives(Type::Any);
        };
        let written = operands
            .iter()
            .zip(&plain)
            .map(|(it, plain)| it.constant.as_ref().unwrap_or(plain).clone());
        let written: Vec<_> = written.collect();
        let error = match run(&written) {
            // A position may be outside the sample, and yet inside the real text.
            Ok(result) => {
                return Trial::Gives(result.or_else(|| run(&plain).ok()?).unwrap_or_default());
            }
            Err(error) => error,
        };
        // Text, or a variant of another enum, may be one of an enum's names.
        let variants = written.iter().zip(members).filter(|it| it.0.view().enumeration().is_some());
        for (variant, of_enum) in variants.filter(|_| error.code() == Code::NeverEqual) {
            for (at, (operand, member)) in operands.iter().zip(members).enumerate() {
                if operand.constant.is_some() || !self.is_text(member) {
                    continue;
                }
                let Ok(result) = run(&replaced(&written, at, variant.clone())) else { continue };
                return match self.variants(of_enum) {
                    own if own.is_none() || own == self.variants(member) => {
                        Trial::Gives(result.unwrap_or_default())
                    }
                    _ => Trial::GivesIfSpelt(result.unwrap_or_default(), at, of_enum.clone()),
                };
            }
        }
        for (at, (operand, member)) in operands.iter().zip(members).enumerate() {
            for wanted in
                SPELT.iter().filter(|_| *member == Type::Text && operand.constant.is_none())
            {
                let values = self.spelling(wanted).map(|text| replaced(&written, at, text));
                if let Some(Ok(result)) = values.map(|it| run(&it)) {
                    return Trial::GivesIfSpelt(result.unwrap_or_default(), at, wanted.clone());
                }
            }
        }
        Trial::Fails(error)
    }

    fn spelling(&self, of_type: &Type) -> Option<Value<'static>> {
        Some(self.sample(of_type)?.to_json().ok()?.as_str()?.to_owned().into())
    }
}
