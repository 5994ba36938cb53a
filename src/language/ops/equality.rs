//! Java's `equals`, on whole values. An integer never equals a float. A decimal equals any number
//! of its value, so that `!contains` cannot grant over a scale.

use spelguard_grammar::Code;
use spelguard_grammar::names::did_you_mean;

use super::Found;
use super::compare::incomparable;
use super::search::contains_simple;
use crate::error::{Error, Result};
use crate::language::value::uuid;
use crate::language::{
    Budget, DATA_DEPTH, Decimal, Enumeration, Expose, List, Map, Value, View, too_deep_data,
};

/// Why two values that are not null can never be equal, so that `!=` would always grant.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum NeverEqual {
    /// They are of different kinds.
    Kinds,
    /// One is a variant, and the other is a name that its enum lacks.
    Name,
}

impl NeverEqual {
    pub fn of(one: View<'_>, other: View<'_>) -> Option<Self> {
        use View::{Bool, Decimal, Float, Int, List, Map, Null, Object, Text, Time, Uuid, Wide};
        let may_be_equal = match (one, other) {
            (Null, _) | (_, Null) => true,
            _ if one.is_anonymous() || other.is_anonymous() => true,
            (Text(..), Text(..)) => return one.enum_that_lacks(other).map(|_| Self::Name),
            (Text(_, name), Object(object)) | (Object(object), Text(_, name)) => {
                object.has_sibling(name)
            }
            (Text(..), Uuid(_)) | (Uuid(_), Text(..)) => true,
            (Decimal(_), value) | (value, Decimal(_)) => value.is_number(),
            (Int(_) | Wide(_), Int(_) | Wide(_)) | (Float(..), Float(..)) => true,
            (Bool(_), Bool(_)) | (Uuid(_), Uuid(_)) | (Map(_), Map(_)) => true,
            (List(left), List(right)) => left.is_set() == right.is_set(),
            // Objects of two types may be what two variants of one enum wrap.
            (Object(_), Object(_)) => true,
            (Time(kind, _), _) | (_, Time(kind, _)) => {
                kind.read(one).and(kind.read(other)).is_some()
            }
            _ => false,
        };
        (!may_be_equal).then_some(Self::Kinds)
    }
}

#[cold]
pub(super) fn never_equal(one: View<'_>, other: View<'_>) -> Error {
    match one.enum_that_lacks(other) {
        Some((enumeration, name)) => no_variant(enumeration, name),
        None => incomparable(one, other).coded(Code::NeverEqual),
    }
}

/// The name may be data, so the message leaves it out.
#[cold]
pub(super) fn no_variant(enumeration: Enumeration, name: &str) -> Error {
    let advice = did_you_mean("", name, enumeration.names())
        .unwrap_or_else(|| "to compare the variant with any text, write `.name()`".to_owned());
    Error::eval("a variant is compared with a name that its enum lacks")
        .coded(Code::NeverEqual)
        .advise(advice)
}

/// It only says whether values are equal. Whether asking was a mistake is for its callers to say.
pub(super) struct Equality<'b, 'l> {
    budget: &'b mut Budget<'l>,
    depth: usize,
}

impl<'b, 'l> Equality<'b, 'l> {
    pub fn new(budget: &'b mut Budget<'l>) -> Self {
        Self { budget, depth: 0 }
    }

    pub fn values(&mut self, left: &Value<'_>, right: &Value<'_>) -> Result<bool> {
        let (one, other) = (left.view().usable()?, right.view().usable()?);
        if let Some(same) = one.same_scalar(other) {
            return self.budget.read_text(one.text().unwrap_or_default()).map(|()| same);
        }
        if let (Some(left), Some(right)) = (left.list(), right.list()) {
            return self.lists(left, right);
        }
        if let (Some(left), Some(right)) = (left.map(), right.map()) {
            return self.maps(left, right);
        }
        Ok(match (one, other) {
            (View::Null, View::Null) => true,
            (View::Wide(left), View::Wide(right)) => left == right,
            (View::Float(left, _), View::Float(right, _)) => left == right,
            (View::Decimal(decimal), other) | (other, View::Decimal(decimal)) => {
                Decimal::of(other).transpose()?.is_some_and(|other| decimal.compare(other).is_eq())
            }
            (View::Uuid(id), View::Text(_, text)) | (View::Text(_, text), View::Uuid(id)) => {
                uuid::parse(text) == Some(id)
            }
            (View::Object(left), View::Object(right)) => return self.objects(left, right),
            (View::Time(kind, _), _) | (_, View::Time(kind, _)) => {
                self.budget.read_text(one.text().or(other.text()).unwrap_or_default())?;
                kind.read(one) == kind.read(other)
            }
            _ => false,
        })
    }

    pub fn parts(&mut self, left: &Value<'_>, right: &Value<'_>) -> Result<bool> {
        self.budget.work(1)?;
        if self.depth >= DATA_DEPTH {
            return Err(too_deep_data());
        }
        self.depth += 1;
        let same = self.values(left, right);
        self.depth -= 1;
        same
    }

    fn lists(&mut self, left: List<'_, '_>, right: List<'_, '_>) -> Result<bool> {
        let is_set = left.sequence().is_set();
        if left.len() != right.len() || is_set != right.sequence().is_set() {
            return Ok(false);
        }
        self.budget.work(if is_set { left.len() } else { 0 })?;
        for (one, other) in left.iter().zip(right.iter()) {
            // Both ways, since two texts in one set may spell the same UUID or instant.
            let same = if is_set {
                self.holds(right, &one)? && self.holds(left, &other)?
            } else {
                self.parts(&one, &other)?
            };
            if !same {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn holds(&mut self, list: List<'_, '_>, needle: &Value<'_>) -> Result<bool> {
        match contains_simple(list.sequence(), &needle.view()) {
            Some((held, steps)) => self.budget.work(steps).map(|()| held),
            None => Ok(self.find(list.iter().map(|item| (item, ())), needle)?.is_some()),
        }
    }

    pub fn find<'a, T>(
        &mut self,
        entries: impl Iterator<Item = (Value<'a>, T)>,
        needle: &Value<'_>,
    ) -> Result<Option<T>> {
        needle.view().usable()?;
        for (key, payload) in entries {
            if self.parts(&key, needle)? {
                return Ok(Some(payload));
            }
        }
        Ok(None)
    }

    pub fn under_key<'a>(&mut self, map: Map<'_, 'a>, key: &Value<'_>) -> Found<'a> {
        self.budget.read_text(key.as_str().unwrap_or_default())?;
        map.look_up(key.view().usable()?).map_or_else(|| self.find(map.iter(), key), Ok)
    }

    fn maps(&mut self, left: Map<'_, '_>, right: Map<'_, '_>) -> Result<bool> {
        if left.len() != right.len() {
            return Ok(false);
        }
        for ((key, one), (right_key, _)) in left.iter().zip(right.iter()) {
            // As with sets, two keys on the left may stand for one on the right.
            if self.under_key(left, &right_key)?.is_none() {
                return Ok(false);
            }
            match self.under_key(right, &key)? {
                Some(other) if self.parts(&one, &other)? => {}
                _ => return Ok(false),
            }
        }
        Ok(true)
    }

    fn objects(&mut self, left: &dyn Expose, right: &dyn Expose) -> Result<bool> {
        if left.type_name() != right.type_name() || left.property_names() != right.property_names()
        {
            return Ok(false);
        }
        for name in left.property_names() {
            let read = |object| Expose::property(object, name).unwrap_or_default();
            if !self.parts(&read(left), &read(right))? {
                return Ok(false);
            }
        }
        if left.is_fully_exposed() && right.is_fully_exposed() || std::ptr::addr_eq(left, right) {
            return Ok(true);
        }
        let name = View::Object(left).describe();
        Err(Error::eval(format!("two {name} values may differ in what is not exposed"))
            .advise("compare a property that identifies them, such as an id"))
    }
}
