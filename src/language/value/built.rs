//! Values that own their memory, and one way to read a list or map whoever owns it.

use std::collections::HashSet;
use std::sync::Arc;

use futures_util::future::Either;

use super::collections::scan;
use super::gaps::{self, Unrecorded};
use super::held::Held;
use super::{Expose, Mapping, Repr, Sequence, Text, Value, View, same_text, uuid};
use crate::error::Result;
use crate::language::limits::{DATA_DEPTH, too_deep_data};

pub(super) const ENTRY_TYPE: &str = "Entry";
pub(super) const ENTRY_PROPERTIES: &[&str] = &["key", "value"];

pub(crate) enum Built<'a> {
    Text(Text, String),
    List(Items<'a>),
    Map(Entries<'a>),
    /// With its height: entries may share parts, so working it out each time is exponential.
    Record(Record<'a>, usize),
    Held(Held),
}

impl<'a> Built<'a> {
    #[inline]
    pub(super) fn view(&self) -> View<'_> {
        match self {
            Self::Text(origin, text) => View::Text(*origin, text),
            Self::List(items) => View::List(items),
            Self::Map(entries) => View::Map(entries),
            Self::Record(record, _) => View::Object(record),
            Self::Held(held) => held.view(),
        }
    }

    pub(super) fn property(&self, name: &str) -> Option<Value<'a>> {
        match self {
            Self::Map(entries) => Map::Built(entries).under_text(name),
            Self::Record(record, _) => record.field(name).cloned(),
            Self::Held(held) => held.property(name),
            Self::Text(..) | Self::List(_) => None,
        }
    }

    pub(super) fn list(&self) -> Option<List<'_, 'a>> {
        if let Self::List(items) = self { Some(List::Built(items)) } else { None }
    }

    pub(super) fn map(&self) -> Option<Map<'_, 'a>> {
        if let Self::Map(entries) = self { Some(Map::Built(entries)) } else { None }
    }
}

/// One more than the deepest of `parts`. Dropping a value recurses this far.
fn height_above<'v, 'a: 'v>(parts: impl Iterator<Item = &'v Value<'a>>) -> usize {
    1 + parts.map(Value::height).max().unwrap_or(0)
}

impl Value<'_> {
    fn height(&self) -> usize {
        match &self.0 {
            Repr::Built(built) => match &**built {
                Built::List(items) => items.height,
                Built::Map(entries) => entries.height,
                Built::Record(_, height) => *height,
                Built::Text(..) | Built::Held(_) => 0,
            },
            Repr::Plain(_) => 0,
        }
    }

    pub(crate) fn fits_in_a_list(&self) -> bool {
        self.height() < DATA_DEPTH
    }

    /// Refuses a value that a rule has wrapped too often.
    pub(crate) fn shallow(self) -> Result<Self> {
        if self.height() > DATA_DEPTH { Err(too_deep_data()) } else { Ok(self) }
    }
}

/// A list or a set.
pub(crate) struct Items<'a> {
    values: Vec<Value<'a>>,
    is_set: bool,
    height: usize,
    index: Option<Box<Index>>,
}

enum Index {
    Integers(HashSet<i64>),
    Texts(HashSet<String>),
}

impl<'a> Items<'a> {
    pub fn list(values: Vec<Value<'a>>) -> Self {
        Self { height: height_above(values.iter()), values, is_set: false, index: None }
    }

    pub fn marked_as_set(self, is_set: bool) -> Self {
        Self { is_set, ..self }
    }

    /// Adds an index, for a list that will be searched often.
    pub fn indexed(self) -> Self {
        let integers = || self.values.iter().map(Value::as_i64).collect::<Option<_>>();
        let text = |it: &Value<'_>| it.view().ordinary_text().map(str::to_owned);
        let texts = || self.values.iter().map(text).collect::<Option<_>>();
        let index = integers().map(Index::Integers).or_else(|| texts().map(Index::Texts));
        Self { index: index.map(Box::new), ..self }
    }

    pub fn into_value(self) -> Value<'a> {
        Value::built(Built::List(self))
    }
}

impl Sequence for Items<'_> {
    fn len(&self) -> usize {
        self.values.len()
    }

    fn get(&self, position: usize) -> Option<Value<'_>> {
        self.values.as_slice().get(position).map(Value::to_value)
    }

    fn is_set(&self) -> bool {
        self.is_set
    }

    fn search(&self, needle: &View<'_>) -> Option<(bool, usize)> {
        match (self.index.as_deref(), *needle) {
            (Some(Index::Integers(held)), View::Int(integer)) => Some((held.contains(&integer), 0)),
            (Some(Index::Texts(held)), View::Text(origin, text)) if origin.is_ordinary() => {
                Some((held.contains(text), 0))
            }
            _ => scan(self.values.iter().map(Value::to_value), needle),
        }
    }
}

/// A map, whose keys the builder has made distinct.
pub(crate) struct Entries<'a> {
    pairs: Vec<(Value<'a>, Value<'a>)>,
    height: usize,
    /// If it stands for a map of which a record has only these entries.
    rest: Option<Arc<Unrecorded>>,
}

impl<'a> Entries<'a> {
    pub fn at(&self, position: usize) -> Option<(Value<'a>, Value<'a>)> {
        self.all().get(position).cloned()
    }

    fn all(&self) -> &[(Value<'a>, Value<'a>)] {
        self.rest.iter().for_each(|_| gaps::note("value", ""));
        &self.pairs
    }

    /// `None` unless it is only a part.
    fn in_part(&self, key: View<'_>) -> Option<Option<&Value<'a>>> {
        let (rest, name) = (self.rest.as_ref()?, key.text()?);
        let found = self.pairs.iter().find(|it| it.0.as_str() == Some(name));
        if found.is_none() && !rest.absent.iter().any(|it| it == name) {
            gaps::note("value", name);
        }
        Some(found.map(|it| &it.1))
    }

    pub fn into_value(pairs: Vec<(Value<'a>, Value<'a>)>) -> Value<'a> {
        Self::beside(pairs, None)
    }

    pub fn beside(pairs: Vec<(Value<'a>, Value<'a>)>, rest: Option<Arc<Unrecorded>>) -> Value<'a> {
        let height = height_above(pairs.iter().flat_map(|(key, value)| [key, value]));
        Value::built(Built::Map(Self { pairs, height, rest }))
    }
}

impl Mapping for Entries<'_> {
    fn len(&self) -> usize {
        self.rest.as_ref().and_then(|it| it.size).unwrap_or_else(|| self.all().len())
    }

    fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
        self.in_part(key).map(|it| it.map(Value::to_value))
    }

    fn unrecorded(&self) -> Option<&Arc<Unrecorded>> {
        self.rest.as_ref()
    }

    fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
        Box::new(self.all().iter().map(|(key, value)| (key.to_value(), value.to_value())))
    }
}

/// An object made of values: a map's entry, `#root`, or a copy of a borrowed object.
pub(crate) struct Record<'a> {
    pub type_name: &'static str,
    pub names: &'static [&'static str],
    pub values: Vec<Value<'a>>,
    pub is_whole: bool,
    pub acl_name: Option<&'static str>,
    /// Those of the original. Calling one fails, so that nothing else of that name answers for it.
    pub methods: &'static [&'static str],
}

impl<'a> Record<'a> {
    pub fn new(type_name: &'static str, names: &'static [&str], values: Vec<Value<'a>>) -> Self {
        Self { type_name, names, values, is_whole: true, acl_name: None, methods: &[] }
    }

    pub fn entry(key: Value<'a>, value: Value<'a>) -> Value<'a> {
        Self::new(ENTRY_TYPE, ENTRY_PROPERTIES, vec![key, value]).into_value()
    }

    pub fn into_value(self) -> Value<'a> {
        let height = height_above(self.values.iter());
        Value::built(Built::Record(self, height))
    }

    fn field(&self, name: &str) -> Option<&Value<'a>> {
        let camel = spelguard_grammar::names::camel_case;
        let exact = self.names.iter().position(|known| *known == name);
        let position = exact.or_else(|| self.names.iter().position(|known| camel(known) == name));
        self.values.as_slice().get(position?)
    }
}

impl Expose for Record<'_> {
    fn to_value(&self) -> Value<'_> {
        Value::object(self)
    }

    fn property(&self, name: &str) -> Option<Value<'_>> {
        self.field(name).map(Value::to_value)
    }

    fn property_names(&self) -> &'static [&'static str] {
        self.names
    }

    fn is_fully_exposed(&self) -> bool {
        self.is_whole
    }

    fn type_name(&self) -> &'static str {
        self.type_name
    }

    fn acl_name(&self) -> Option<&'static str> {
        self.acl_name
    }

    fn call_method(&self, name: &str, _: &[Value<'_>]) -> Option<Result<Value<'_>, crate::Error>> {
        let error = || {
            crate::Error::eval(format!(
                "`{name}` cannot be called on a copy, such as a stream's filter has of an argument"
            ))
        };
        self.methods.contains(&name).then(|| Err(error()))
    }

    fn method_names(&self) -> &'static [&'static str] {
        self.methods
    }
}

/// A list whose elements live for `'a`, though the list itself is only borrowed for `'v`.
#[derive(Clone, Copy)]
pub(crate) enum List<'v, 'a> {
    Host(&'a dyn Sequence),
    Built(&'v Items<'a>),
}

impl<'v, 'a> List<'v, 'a> {
    #[inline]
    pub fn sequence(self) -> &'v dyn Sequence {
        match self {
            Self::Host(sequence) => sequence,
            Self::Built(items) => items,
        }
    }

    pub fn len(self) -> usize {
        self.sequence().len()
    }

    pub fn get(self, position: usize) -> Option<Value<'a>> {
        match self {
            Self::Host(sequence) => sequence.get(position),
            Self::Built(items) => items.values.as_slice().get(position).cloned(),
        }
    }

    pub fn iter(self) -> impl Iterator<Item = Value<'a>> + 'v {
        let mut walk = if let Self::Host(sequence) = self { sequence.walk() } else { None };
        (0..self.len()).map_while(move |position| match &mut walk {
            Some(walk) => walk.next(),
            None => self.get(position),
        })
    }
}

/// A map whose entries live for `'a`, though the map itself is only borrowed for `'v`.
#[derive(Clone, Copy)]
pub(crate) enum Map<'v, 'a> {
    Host(&'a dyn Mapping),
    Built(&'v Entries<'a>),
}

impl<'v, 'a> Map<'v, 'a> {
    pub fn len(self) -> usize {
        match self {
            Self::Host(mapping) => mapping.len(),
            Self::Built(entries) => entries.len(),
        }
    }

    pub fn iter(self) -> impl Iterator<Item = (Value<'a>, Value<'a>)> + 'v {
        let mut source = match self {
            Self::Host(mapping) => Either::Left(mapping.walk()),
            Self::Built(entries) => Either::Right(entries.all().iter()),
        };
        std::iter::from_fn(move || match &mut source {
            Either::Left(walk) => walk.next(),
            Either::Right(pairs) => pairs.next().cloned(),
        })
    }

    /// What stands under `key`, if that can be told without comparing it to every key.
    #[inline]
    pub fn look_up(self, key: View<'_>) -> Option<Option<Value<'a>>> {
        let mapping = match self {
            Self::Host(mapping) => mapping,
            Self::Built(entries) => return entries.in_part(key).map(|it| it.cloned()),
        };
        match key.anonymous_literal() {
            Some(literal) => mapping.look_up(literal).filter(Option::is_none),
            None => mapping.look_up(key),
        }
    }

    #[inline]
    pub fn under_text(self, text: &str) -> Option<Value<'a>> {
        self.look_up(View::of_text(text)).unwrap_or_else(|| {
            let is_it = |key: &Value<'_>| match key.view() {
                View::Text(_, key) => same_text(key, text),
                View::Uuid(id) => uuid::parse(text) == Some(id),
                View::Time(kind, at) => kind.read(View::of_text(text)) == Some(at),
                _ => false,
            };
            self.iter().find(|(key, _)| is_it(key)).map(|(_, value)| value)
        })
    }
}
