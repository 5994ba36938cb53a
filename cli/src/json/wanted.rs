//! Reads only some properties of an object, and checks that the rest is JSON.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{Deserialize, Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::Value as Json;

use super::Unambiguous;

pub type Properties<'n> = BTreeMap<&'n str, Json>;

/// `None` for anything but a sound object without typed values, so that a full parse can judge it.
pub fn parse<'n>(text: &[u8], names: &'n [String]) -> Option<Properties<'n>> {
    let mut source = serde_json::Deserializer::from_str(std::str::from_utf8(text).ok()?);
    let properties = source.deserialize_map(Wanted(names)).ok()?;
    source.end().ok().map(|()| properties)
}

struct Wanted<'n>(&'n [String]);

impl<'de, 'n> Visitor<'de> for Wanted<'n> {
    type Value = Properties<'n>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Self::Value, A::Error> {
        let mut properties = Properties::new();
        while let Some(key) = next_key(&mut source)? {
            match self.0.iter().find(|name| *name == key) {
                Some(name) => {
                    if properties.insert(name, source.next_value::<Unambiguous>()?.0).is_some() {
                        return Err(Error::custom("a repeated key"));
                    }
                }
                None => source.next_value::<Skipped>().map(|Skipped| ())?,
            }
        }
        Ok(properties)
    }
}

/// It fails on a key with an escape, which cannot be borrowed.
fn next_key<'de, A: MapAccess<'de>>(source: &mut A) -> Result<Option<&'de str>, A::Error> {
    match source.next_key::<&str>()? {
        Some(key) if key.starts_with('$') => Err(Error::custom("perhaps a typed value")),
        key => Ok(key),
    }
}

/// Unlike serde's `IgnoredAny`, it refuses what a full parse does: deep nesting, half a surrogate pair
/// and a number out of range.
struct Skipped;

impl<'de> Deserialize<'de> for Skipped {
    fn deserialize<D: Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
        source.deserialize_any(Self)
    }
}

macro_rules! scalars {
    ($($method:ident: $type:ty),*) => {$(
        fn $method<E>(self, _: $type) -> Result<Self, E> {
            Ok(Self)
        }
    )*};
}

impl<'de> Visitor<'de> for Skipped {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64, visit_str: &str);

    fn visit_unit<E>(self) -> Result<Self, E> {
        Ok(Self)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut source: A) -> Result<Self, A::Error> {
        while source.next_element::<Self>()?.is_some() {}
        Ok(Self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut source: A) -> Result<Self, A::Error> {
        while next_key(&mut source)?.is_some() {
            source.next_value::<Self>()?;
        }
        Ok(Self)
    }
}
