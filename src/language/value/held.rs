//! Owned application data, such as a service's result, as a value that borrows nothing.
//!
//! Scalars, text, lists and maps are copied out. An object stays where it is, so that it can be
//! handed back as `&T`: the value keeps the owner alive and remembers the way to the object.

use std::sync::Arc;

use super::{Built, Entries, Expose, Items, Record, Repr, Value, View, gaps};
use crate::language::DATA_DEPTH;

const LOST: View<'static> = View::unusable("an object that changed while a rule read it");

#[derive(Clone)]
pub(crate) struct Held {
    owner: Arc<dyn Expose + Send>,
    way: Vec<Segment>,
}

#[derive(Clone)]
enum Segment {
    Property(Arc<str>),
    Element(usize),
    /// The key lets the map use its index, and the position serves where it has none.
    EntryValue(usize, Value<'static>),
    EntryKey(usize),
}

impl Segment {
    fn take<'a>(&self, from: &Value<'a>) -> Option<Value<'a>> {
        let entry = |position: usize| from.map()?.iter().nth(position);
        match self {
            Self::Property(name) => from.get(name),
            Self::Element(position) => from.list()?.get(*position),
            Self::EntryKey(position) => entry(*position).map(|(key, _)| key),
            Self::EntryValue(position, key) => (from.map()?.look_up(key.view()))
                .unwrap_or_else(|| entry(*position).map(|(_, value)| value)),
        }
    }
}

impl Held {
    pub(super) fn view(&self) -> View<'_> {
        let mut segments = self.way.iter();
        match segments.try_fold(self.owner.to_value(), |value, segment| segment.take(&value)) {
            Some(Value(Repr::Plain(view))) => view,
            _ => LOST,
        }
    }

    pub(super) fn property(&self, name: &str) -> Option<Value<'static>> {
        let value = Value::plain(self.view()).get(name)?;
        Some(Copier::new(Some(self.clone())).along(|| Segment::Property(name.into()), &value))
    }
}

struct Copier {
    /// Where the value being copied stands. Without an owner, objects are copied too.
    place: Option<Held>,
    depth: usize,
    /// Once set, the rest is skipped: a cycle with two branches would otherwise never end.
    too_deep: bool,
}

impl Copier {
    fn new(place: Option<Held>) -> Self {
        Self { place, depth: 0, too_deep: false }
    }

    fn along(&mut self, segment: impl FnOnce() -> Segment, part: &Value<'_>) -> Value<'static> {
        if let Some(scalar) = part.view().unborrowed() {
            return Value::plain(scalar);
        }
        if let Some(place) = &mut self.place {
            place.way.push(segment());
        }
        self.depth += 1;
        let copy = self.copy(part);
        self.depth -= 1;
        self.place.iter_mut().for_each(|place| drop(place.way.pop()));
        copy
    }

    fn copy(&mut self, value: &Value<'_>) -> Value<'static> {
        self.too_deep |= self.depth > DATA_DEPTH;
        let copy = if self.too_deep { Value::NULL } else { self.copy_parts(value) };
        if self.too_deep {
            return Value::unusable("a value that nests too deeply or contains itself");
        }
        copy
    }

    fn copy_parts(&mut self, value: &Value<'_>) -> Value<'static> {
        if let Some(list) = value.list() {
            let items =
                (0..).zip(list.iter()).map(|(at, it)| self.along(|| Segment::Element(at), &it));
            let is_set = list.sequence().is_set();
            return Items::list(items.collect()).marked_as_set(is_set).into_value();
        }
        if let Some(map) = value.map() {
            let rest =
                if let View::Map(it) = value.view() { it.unrecorded().cloned() } else { None };
            let all = if rest.is_some() { gaps::aside(|| map.iter()) } else { map.iter() };
            let pairs = all.enumerate().map(|(position, (key, value))| {
                let key = self.along(|| Segment::EntryKey(position), &key);
                let value = self.along(|| Segment::EntryValue(position, key.clone()), &value);
                (key, value)
            });
            return Entries::beside(pairs.collect(), rest);
        }
        if let Repr::Built(built) = &value.0
            && let Built::Held(held) = &**built
        {
            return Value::built(Built::Held(held.clone()));
        }
        match (value.view(), &value.0, &self.place) {
            (View::Text(origin, text), ..) => Value::built(Built::Text(origin, text.to_owned())),
            (View::Object(_), Repr::Plain(_), Some(place)) => {
                Value::built(Built::Held(place.clone()))
            }
            (View::Object(object), ..) => self.copy_object(value, object),
            (scalar, ..) => Value::plain(scalar.unborrowed().unwrap_or(LOST)),
        }
    }

    fn copy_object(&mut self, value: &Value<'_>, object: &dyn Expose) -> Value<'static> {
        let names = object.property_names();
        let values = names.iter().map(|name| {
            let part = value.get(name).unwrap_or(Value::plain(LOST));
            self.along(|| Segment::Property((*name).into()), &part)
        });
        let record = Record::new(object.type_name(), names, values.collect());
        Record {
            is_whole: object.is_fully_exposed(),
            acl_name: object.acl_name(),
            methods: object.method_names(),
            ..record
        }
        .into_value()
    }
}

impl Value<'static> {
    /// Takes ownership of the application's data.
    #[inline]
    pub fn owned<T: Expose + Send + 'static>(data: T) -> Self {
        if let Some(scalar) = data.to_value().view().unborrowed() {
            return Self::plain(scalar);
        }
        let owner: Arc<dyn Expose + Send> = Arc::new(data);
        Copier::new(Some(Held { owner: Arc::clone(&owner), way: Vec::new() }))
            .copy(&owner.to_value())
    }
}

impl Value<'_> {
    /// A copy that borrows nothing. A borrowed object becomes a copy of its properties.
    pub(crate) fn detached(&self) -> Value<'static> {
        Copier::new(None).copy(self)
    }
}
