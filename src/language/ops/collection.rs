//! Building lists and maps, and their methods.

use spelguard_grammar::builtins::Method;

use super::equality::Equality;
use super::search::{contains, find, under_key};
use super::{Found, MethodCall, integer_argument, position_value, wrong_type};
use crate::error::{Error, Result};
use crate::language::{Budget, Built, Entries, Items, List, Member, Record, Spare, Value};

/// What an element takes in a list.
pub(crate) const SLOT_SIZE: usize = size_of::<Value<'_>>();
/// What a list, map, entry or text takes besides its content.
pub(crate) const BUILT_SIZE: usize = SLOT_SIZE + size_of::<Built<'_>>() + 2 * size_of::<usize>();

/// Collects `length` values, if the budget allows.
pub(super) fn new_list<'a>(
    length: usize,
    values: impl Iterator<Item = Value<'a>>,
    budget: &mut Budget<'_>,
) -> Result<Items<'a>> {
    charge_list(length, budget)?;
    Ok(Items::list(values.collect()))
}

/// `{a, b}`
pub(super) fn list_in<'a>(
    items: &[Value<'a>],
    budget: &mut Budget<'_>,
    spare: &mut Spare<'a>,
) -> Result<Value<'a>> {
    charge_list(items.len(), budget)?;
    let mut list = spare.list();
    items.iter().for_each(|item| list.push(item));
    list.finish().shallow()
}

fn charge_list(length: usize, budget: &mut Budget<'_>) -> Result<()> {
    budget.work(length / 8)?;
    budget.allocate(BUILT_SIZE + length * SLOT_SIZE)
}

/// A map from keys and values in turn. A repeated key keeps its place and takes the later value.
pub(super) fn new_map<'a>(flat: &[Value<'a>], budget: &mut Budget<'_>) -> Result<Value<'a>> {
    budget.allocate(BUILT_SIZE + flat.len() * SLOT_SIZE)?;
    let mut pairs: Vec<(Value<'a>, Value<'a>)> = Vec::new();
    for [key, value] in flat.as_chunks().0 {
        let known = pairs.iter_mut().map(|(known, value)| (known.clone(), value));
        match Equality::new(budget).find(known, key)? {
            Some(earlier) => *earlier = value.clone(),
            None => pairs.push((key.clone(), value.clone())),
        }
    }
    Entries::into_value(pairs).shallow()
}

pub(super) fn element<'a>(
    list: List<'_, 'a>,
    position: i64,
    budget: &mut Budget<'_>,
) -> Result<Value<'a>> {
    let position = usize::try_from(position).ok();
    if list.sequence().walk().is_some() {
        budget.work(position.unwrap_or(0).min(list.len()) / 8)?;
    }
    position.and_then(|position| list.get(position)).ok_or_else(|| {
        let message =
            if list.len() == 0 { "the list is empty" } else { "the position is outside the list" };
        Error::eval(message).advise("test `size()` first")
    })
}

/// A list's `size()` or `isEmpty()`.
#[inline]
pub(super) fn measure<'a>(method: Method, length: impl Fn() -> usize) -> Option<Value<'a>> {
    match method {
        Method::Size => Some(length().into()),
        Method::IsEmpty => Some((length() == 0).into()),
        _ => None,
    }
}

pub(super) fn call_list<'a>(call: MethodCall<'_, 'a>, budget: &mut Budget<'_>) -> Found<'a> {
    let Member { method, nulls, .. } = *call.member;
    let Some((list, method)) = call.receiver.list().zip(method) else { return Ok(None) };
    Ok(Some(match (method, call.args) {
        (Method::Size | Method::IsEmpty, []) => return Ok(measure(method, || list.len())),
        (Method::Contains, [needle]) => contains(list, needle, nulls, budget)?.into(),
        (Method::ContainsAll | Method::ContainsAny, [needles]) => {
            let is_any = method == Method::ContainsAny;
            for needle in needles.items().ok_or_else(|| wrong_type("a list", needles))? {
                budget.work(1)?;
                if contains(list, &needle, nulls, budget)? == is_any {
                    return Ok(Some(is_any.into()));
                }
            }
            (!is_any).into()
        }
        (Method::Get | Method::IndexOf | Method::LastIndexOf, _) if list.sequence().is_set() => {
            return Ok(None);
        }
        (Method::Get, [position]) => element(list, integer_argument(position)?, budget)?,
        (Method::GetFirst, []) => element(list, 0, budget)?,
        (Method::GetLast, []) => element(list, i64::try_from(list.len()).unwrap_or(0) - 1, budget)?,
        (Method::IndexOf, [needle]) => {
            position_value(find(list.iter().zip(0..), needle, nulls, budget)?)
        }
        (Method::LastIndexOf, [needle]) => {
            budget.work(list.len())?;
            let numbered: Vec<_> = list.iter().zip(0..).collect();
            position_value(find(numbered.into_iter().rev(), needle, nulls, budget)?)
        }
        _ => return Ok(None),
    }))
}

pub(super) fn call_map<'a>(call: MethodCall<'_, 'a>, budget: &mut Budget<'_>) -> Found<'a> {
    let Member { method, nulls, .. } = *call.member;
    let Some((map, method)) = call.receiver.map().zip(method) else { return Ok(None) };
    Ok(Some(match (method, call.args) {
        (Method::Size, []) => map.len().into(),
        (Method::IsEmpty, []) => (map.len() == 0).into(),
        (Method::ContainsKey, [key]) => under_key(map, key, nulls, budget)?.is_some().into(),
        (Method::ContainsValue, [needle]) => {
            find(map.iter().map(|(_, value)| (value, ())), needle, nulls, budget)?.is_some().into()
        }
        (Method::Get, [key]) => under_key(map, key, nulls, budget)?.unwrap_or_default(),
        (Method::GetOrDefault, [key, default]) => {
            under_key(map, key, nulls, budget)?.unwrap_or_else(|| default.clone())
        }
        (Method::KeySet, []) => new_list(map.len(), map.iter().map(|(key, _)| key), budget)?
            .marked_as_set(true)
            .into_value(),
        (Method::Values, []) => {
            new_list(map.len(), map.iter().map(|(_, value)| value), budget)?.into_value()
        }
        (Method::EntrySet, []) => {
            budget.allocate(map.len().saturating_mul(BUILT_SIZE + 2 * SLOT_SIZE))?;
            let entries = map.iter().map(|(key, value)| Record::entry(key, value));
            new_list(map.len(), entries, budget)?.marked_as_set(true).into_value().shallow()?
        }
        _ => return Ok(None),
    }))
}
