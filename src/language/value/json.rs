//! JSON as a value, and a value as JSON.

use serde_json::{Map as Object, Value as Json};

use super::collections::SMALL;
use super::{Expose, Lent, Mapping, Type, Types, Value, View, same_text, secrecy, uuid};
use crate::error::{Error, Result};
use crate::language::limits::{DATA_DEPTH, too_deep_data};

impl Expose for Json {
    #[inline(always)]
    fn to_value(&self) -> Value<'_> {
        match self {
            Self::Null => Value::NULL,
            Self::Bool(boolean) => (*boolean).into(),
            Self::Number(number) => number.to_value(),
            Self::String(text) => text.to_value(),
            Self::Array(items) => items.to_value(),
            Self::Object(object) => object.to_value(),
        }
    }
}

impl Expose for serde_json::Number {
    #[inline(always)]
    fn to_value(&self) -> Value<'_> {
        // `serde_json` rounds an integer beyond 64 bits to a float, which its neighbours round to
        // as well. Nothing tells it from a float that was written as one.
        let is_within_64_bits =
            |float: &f64| (i64::MIN as f64) < *float && *float < u64::MAX as f64;
        Value::plain(match (self.as_i64(), self.as_u64(), self.as_f64()) {
            (Some(integer), ..) => View::Int(integer),
            (_, Some(integer), _) => View::Wide(integer),
            (.., Some(float)) if is_within_64_bits(&float) => {
                View::Float(float, super::Digits::Kept)
            }
            _ => View::unusable("a JSON number beyond 64 bits"),
        })
    }
}

impl Expose for Object<String, Json> {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        Value::plain(View::Map(self))
    }

    fn exposed_type(_: &mut Types) -> Type {
        Type::map(Type::Text, Type::Any)
    }
}

/// The map's own search compares or hashes by calls that take longer than a short scan does.
#[inline]
pub(super) fn entry<'o>(object: &'o Object<String, Json>, name: &str) -> Option<&'o Json> {
    if object.len() > 2 * SMALL {
        return object.get(name);
    }
    object
        .iter()
        .find(|(key, _)| key.len() == name.len() && same_text(key, name))
        .map(|(_, value)| value)
}

impl Mapping for Object<String, Json> {
    fn len(&self) -> usize {
        self.len()
    }

    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
        Some(entry(self, key.text()?).map(Json::to_value))
    }

    fn lend_entry<'a>(&'a self, name: &str, or_null: bool, into: &mut Lent<'a>) -> bool {
        entry(self, name)
            .or(or_null.then_some(&Json::Null))
            .is_some_and(|json| into.put(json.to_value()))
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
        Box::new(self.iter().map(|(key, value)| (key.to_value(), value.to_value())))
    }
}

impl Value<'_> {
    /// A copy as JSON. Objects give their exposed properties; UUIDs, decimals, times and
    /// map keys become text.
    ///
    /// # Errors
    ///
    /// Fails on NaN, on a value that contains itself, and beyond 64 MiB.
    pub fn to_json(&self) -> Result<Json> {
        self.to_json_within(LARGEST)
    }

    pub(crate) fn to_json_within(&self, mut room: usize) -> Result<Json> {
        copy(self, 0, &mut room, false)
    }

    /// The same for people to read, and so without what hidden fields hold.
    pub(crate) fn to_printed_json(&self, mut room: usize) -> Result<Json> {
        unless_hidden(|| copy(self, 0, &mut room, true))
    }
}

pub(super) const LARGEST: usize = 64 << 20;

fn unless_hidden(copy: impl FnOnce() -> Result<Json>) -> Result<Json> {
    let (copied, is_hidden) = secrecy::watch(copy);
    if is_hidden { Ok(secrecy::PLACEHOLDER.into()) } else { copied }
}

/// `room` bounds the copy, since a list that holds one list twice doubles with each level.
fn copy(value: &Value<'_>, depth: usize, room: &mut usize, hides: bool) -> Result<Json> {
    if depth > DATA_DEPTH {
        return Err(too_deep_data());
    }
    let size = size_of::<Json>() + value.as_str().map_or(0, str::len);
    *room =
        room.checked_sub(size).ok_or_else(|| Error::limit("the value is too large to print"))?;
    let mut part = |part: &Value<'_>| copy(part, depth + 1, room, hides);
    Ok(match value.view().usable()? {
        View::Null | View::Unusable(..) => Json::Null,
        View::Bool(boolean) => boolean.into(),
        View::Int(integer) => integer.into(),
        View::Wide(integer) => integer.into(),
        View::Float(float, _) => float.into(),
        View::Decimal(decimal) => decimal.to_string().into(),
        View::Text(_, text) => text.into(),
        View::Uuid(halves) => uuid::format(halves).into(),
        View::Time(kind, at) => kind.text(at).into(),
        View::List(_) => {
            value.items().into_iter().flatten().map(|it| part(&it)).collect::<Result<_>>()?
        }
        View::Map(map) => {
            let entry = |(key, value)| match part(&key)? {
                Json::String(text) => Ok((text, part(&value)?)),
                other => Ok((other.to_string(), part(&value)?)),
            };
            map.walk().map(entry).collect::<Result<_>>()?
        }
        View::Object(object) => {
            let entry = |name: &&'static str| {
                let mut own = || part(&object.property(name).unwrap_or_default());
                Ok((*name, if hides { unless_hidden(own) } else { own() }?))
            };
            object.property_names().iter().map(entry).collect::<Result<_>>()?
        }
    })
}
