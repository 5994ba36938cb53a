//! The claims of a bearer token, as rules see them.

use std::sync::Arc;

use serde_json::{Map as Object, Value as Json};

use super::json::entry;
use super::time::Instant;
use super::{Expose, Lent, Mapping, Text, Value, View, gaps};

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
    /// Whether one has the name of a [property](Self::property), which it then hides.
    hides_property: bool,
}

/// Seconds since 1970, or else the value as it is.
pub(crate) fn as_instant(value: Value<'_>) -> Value<'_> {
    let seconds = value.as_i64().or_else(|| Some(value.as_f64()? as i64));
    seconds.map_or(value, |seconds| Instant::new(seconds, 0).value())
}

/// Whether rules may read the claim otherwise than it was sent.
#[inline]
fn is_special(name: &str) -> bool {
    matches!(name, "name" | "sub" | "scope" | "scp" | "aud" | "exp" | "iat" | "nbf")
}

impl Converted {
    pub fn new(sent: Object<String, Json>) -> Self {
        let mut own = Self { sent: sent.into(), subject: None, hides_property: false };
        own.hides_property = own.sent.keys().any(|name| own.property(name).is_some());
        own
    }

    #[inline]
    fn as_sent(&self, name: &str) -> Option<Value<'_>> {
        Some(match (name, self.claim(name)?) {
            ("sub", _) if self.subject.is_some() => self.subject.to_value(),
            ("scope" | "scp" | "aud", Json::String(words)) => {
                Value::plain(View::Text(Text::Words, words))
            }
            (_, claim) => claim.to_value(),
        })
    }

    /// A property of Spring's `Jwt`. Its `id` is left out: that is `jti`, which a rule that means a
    /// user's id must not get.
    pub fn property(&self, name: &str) -> Option<Value<'_>> {
        if matches!(name, "claims" | "attributes") {
            return Some(Value::plain(View::Map(self)));
        }
        Some(self.get(Self::claim_behind(name)?).unwrap_or_default())
    }

    pub fn claim_behind(property: &str) -> Option<&'static str> {
        Some(match property {
            "subject" => "sub",
            "issuer" => "iss",
            "audience" => "aud",
            "expiresAt" => "exp",
            "issuedAt" => "iat",
            "notBefore" => "nbf",
            _ => return None,
        })
    }

    pub fn get(&self, name: &str) -> Option<Value<'_>> {
        match name {
            "aud" if self.claim(name)?.is_string() => {
                Some(std::slice::from_ref(self.sent.get(name)?).into())
            }
            "exp" | "iat" | "nbf" => self.as_sent(name).map(as_instant),
            _ => self.as_sent(name),
        }
    }
}

impl Converted {
    #[inline]
    pub fn claim(&self, name: &str) -> Option<&Json> {
        entry(&self.sent, name).or_else(|| {
            gaps::note("claim", name);
            None
        })
    }

    fn names(&self) -> serde_json::map::Keys<'_> {
        gaps::note("claim", "");
        self.sent.keys()
    }
}

impl Claims {
    fn get(&self, name: &str) -> Option<Value<'_>> {
        if name == "name" { Some(self.name.to_value()) } else { self.converted.as_sent(name) }
    }
}

impl Expose for Claims {
    #[inline]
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
        Box::new(self.converted.names().filter_map(|name| Some((name.to_value(), self.get(name)?))))
    }

    fn lend_entry<'a>(&'a self, name: &str, or_null: bool, into: &mut Lent<'a>) -> bool {
        match is_special(name) {
            true => into.put_some(self.get(name).or(or_null.then_some(Value::NULL))),
            false if name == "claims" && !self.converted.hides_property => {
                into.put(Value::plain(View::Map(&self.converted)))
            }
            false => match self.converted.claim(name) {
                Some(claim) => into.put(claim.to_value()),
                None => {
                    into.put_some(self.converted.property(name).or(or_null.then_some(Value::NULL)))
                }
            },
        }
    }

    fn as_token(&self) -> Option<&Converted> {
        Some(&self.converted)
    }
}

impl Mapping for Converted {
    fn len(&self) -> usize {
        self.names().len()
    }

    fn lend_entry<'a>(&'a self, name: &str, or_null: bool, into: &mut Lent<'a>) -> bool {
        match is_special(name) {
            true => into.put_some(self.get(name).or(or_null.then_some(Value::NULL))),
            false => self
                .claim(name)
                .or(or_null.then_some(&Json::Null))
                .is_some_and(|it| into.put(it.to_value())),
        }
    }

    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
        Some(self.get(key.text()?))
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
        Box::new(self.names().filter_map(|name| Some((name.to_value(), self.get(name)?))))
    }
}
