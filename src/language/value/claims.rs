//! The claims of a bearer token, as rules see them.

use std::sync::Arc;

use serde_json::{Map as Object, Value as Json};

use super::time::Instant;
use super::{Expose, Mapping, Text, Value, View};

/// The claims as they were sent. This map also has the members of Spring's `Jwt`.
#[derive(Clone)]
pub(crate) struct Claims {
    pub converted: Converted,
    /// The caller's. The claim `name` is one that users choose for display.
    pub name: String,
}

/// The claims as Spring's decoder leaves them: `aud` is a list, and times are instants.
#[derive(Clone)]
pub(crate) struct Converted {
    pub sent: Arc<Object<String, Json>>,
    /// `sub` behind the prefix of its authenticator, if that has one.
    pub subject: Option<String>,
}

/// Seconds since 1970, or else the value as it is.
pub(crate) fn as_instant(value: Value<'_>) -> Value<'_> {
    let seconds = value.as_i64().or_else(|| Some(value.as_f64()? as i64));
    seconds.map_or(value, |seconds| Instant::new(seconds, 0).value())
}

impl Converted {
    fn as_sent(&self, name: &str) -> Option<Value<'_>> {
        let claim = (*self.sent).look_up(View::of_text(name))??;
        match (name, claim.view()) {
            ("sub", _) if self.subject.is_some() => Some(self.subject.to_value()),
            ("scope" | "scp" | "aud", View::Text(..)) => {
                Some(Value::plain(View::Text(Text::Words, self.sent.get(name)?.as_str()?)))
            }
            _ => Some(claim),
        }
    }

    pub fn get(&self, name: &str) -> Option<Value<'_>> {
        match name {
            "aud" if self.sent.get(name)?.is_string() => {
                Some(std::slice::from_ref(self.sent.get(name)?).into())
            }
            "exp" | "iat" | "nbf" => self.as_sent(name).map(as_instant),
            _ => self.as_sent(name),
        }
    }
}

impl Claims {
    fn get(&self, name: &str) -> Option<Value<'_>> {
        if name == "name" { Some(self.name.to_value()) } else { self.converted.as_sent(name) }
    }
}

impl Expose for Claims {
    fn to_value(&self) -> Value<'_> {
        Value::plain(View::Map(self))
    }
}

impl Mapping for Claims {
    fn len(&self) -> usize {
        self.converted.len()
    }

    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
        Some(self.get(key.text()?))
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
        Box::new(
            self.converted.sent.keys().filter_map(|name| Some((name.to_value(), self.get(name)?))),
        )
    }

    fn as_token(&self) -> Option<&Converted> {
        Some(&self.converted)
    }
}

impl Mapping for Converted {
    fn len(&self) -> usize {
        self.sent.len()
    }

    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
        Some(self.get(key.text()?))
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
        Box::new(self.sent.keys().filter_map(|name| Some((name.to_value(), self.get(name)?))))
    }
}
