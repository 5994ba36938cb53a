//! The claims of a bearer token, as rules see them.

use serde_json::{Map as Object, Value as Json};

use super::time::Instant;
use super::{Expose, Mapping, Value, View};

/// The claims as they were sent. This map also has the members of Spring's `Jwt`.
pub(crate) struct Claims(pub Converted);

/// The claims as Spring's decoder leaves them: `aud` is a list, and times are instants.
pub(crate) struct Converted(pub Object<String, Json>);

/// Seconds since 1970, or else the value as it is.
pub(crate) fn as_instant(value: Value<'_>) -> Value<'_> {
    let seconds = value.as_i64().or_else(|| Some(value.as_f64()? as i64));
    seconds.map_or(value, |seconds| Instant { seconds, nanos: 0 }.value())
}

impl Converted {
    pub fn get(&self, name: &str) -> Option<Value<'_>> {
        let claim = self.0.get(name)?;
        Some(match name {
            // On text, `contains` would find one audience inside another's name.
            "aud" if claim.is_string() => std::slice::from_ref(claim).into(),
            "exp" | "iat" | "nbf" => as_instant(claim.to_value()),
            _ => claim.to_value(),
        })
    }
}

impl Expose for Claims {
    fn to_value(&self) -> Value<'_> {
        Value::plain(View::Map(self))
    }
}

impl Mapping for Claims {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
        self.0.0.look_up(key)
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
        self.0.0.walk()
    }

    fn as_token(&self) -> Option<&Converted> {
        Some(&self.0)
    }
}

impl Mapping for Converted {
    fn len(&self) -> usize {
        self.0.len()
    }

    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
        Some(self.get(key.text()?))
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
        Box::new(self.0.keys().filter_map(|name| Some((name.to_value(), self.get(name)?))))
    }
}
