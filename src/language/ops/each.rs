//! Selection and projection. The caller evaluates the body, so that it may await it.

use spelguard_grammar::tree::EachOp;

use super::collection::{BUILT_SIZE, SLOT_SIZE};
use super::wrong_type;
use crate::error::Result;
use crate::language::{
    Budget, Entries, Lent, ListBuilder, Map, Record, Repr, Sequence, Value, View, too_deep_data,
};

/// Fails unless a selection or projection can start from `source`.
pub(crate) fn check_source(source: &Value<'_>, null_safe: bool) -> Result<()> {
    if source.list().is_some() || source.map().is_some() || null_safe && source.is_null() {
        return Ok(());
    }
    let advice = source.is_null().then(|| "put `?.` before the bracket".to_owned());
    Err(wrong_type("a list or a map", source).maybe_advise(advice))
}

/// One pass over the elements of a list or the entries of a map. It charges the budget as if the
/// result were built, whether or not its caller needs that.
pub(crate) struct Pass<'a> {
    op: EachOp,
    source: Source,
    elements: Elements<'a>,
    position: usize,
    length: usize,
    /// How many elements were kept.
    pub count: usize,
    is_too_deep: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Source {
    List,
    Map,
    Null,
}

enum Elements<'a> {
    ByPosition(&'a dyn Sequence),
    Walked(Box<dyn Iterator<Item = Value<'a>> + Send + 'a>),
}

impl<'a> Pass<'a> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn new(op: EachOp, null_safe: bool, source: &Value<'a>) -> Result<Self> {
        let (source, length, elements) = match source.0 {
            Repr::Plain(View::List(list)) => (
                Source::List,
                list.len(),
                list.walk().map_or(Elements::ByPosition(list), Elements::Walked),
            ),
            _ => check_source(source, null_safe).map(|()| Self::others(source.clone()))?,
        };
        Ok(Self { op, source, elements, position: 0, length, count: 0, is_too_deep: false })
    }

    fn others(source: Value<'a>) -> (Source, usize, Elements<'a>) {
        let entry = |(key, value)| Record::entry(key, value);
        let (kind, length) = match (source.list(), source.map()) {
            (Some(list), _) => (Source::List, list.len()),
            (_, Some(Map::Host(map))) => {
                return (Source::Map, map.len(), Elements::Walked(Box::new(map.walk().map(entry))));
            }
            (_, Some(map)) => (Source::Map, map.len()),
            _ => return (Source::Null, 0, Elements::ByPosition(&[(); 0])),
        };
        let walk = (0..length).map_while(move |position| match source.map() {
            Some(Map::Built(entries)) => entries.at(position).map(entry),
            _ => source.list()?.get(position),
        });
        (kind, length, Elements::Walked(Box::new(walk)))
    }

    /// [`next_element`](Self::next_element), where that can be lent.
    #[inline]
    pub fn lend_next(&mut self, into: &mut Lent<'a>) -> bool {
        let is_lent = self.position < self.length
            && matches!(self.elements, Elements::ByPosition(list) if list.lend(self.position, into));
        self.position += usize::from(is_lent);
        is_lent
    }

    #[inline]
    pub fn next_element(&mut self) -> Option<Value<'a>> {
        let position = self.position;
        self.position += 1;
        match &mut self.elements {
            _ if position >= self.length => None,
            Elements::ByPosition(list) => (*list).get(position),
            Elements::Walked(walk) => walk.next(),
        }
    }

    /// Whether the result is a list, and not a map, one element or null.
    #[inline]
    pub fn gives_list(&self) -> bool {
        matches!(
            (self.op, self.source),
            (EachOp::Select, Source::List) | (EachOp::Project, Source::List | Source::Map)
        )
    }

    /// Counts an element that the selection chose, or what the projection made of one.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn keep(&mut self, value: &Value<'a>, budget: &mut Budget<'_>) -> Result<()> {
        if self.op != EachOp::Last {
            budget.allocate(if self.source == Source::Map { BUILT_SIZE } else { SLOT_SIZE })?;
        }
        if self.op == EachOp::First {
            self.length = 0;
        }
        self.count += 1;
        self.is_too_deep |= !value.is_borrowed() && !value.fits_in_a_list();
        Ok(())
    }

    /// What it costs to build a list of the elements that were kept.
    #[inline]
    pub fn charge(&self, budget: &mut Budget<'_>) -> Result<()> {
        budget.allocate(BUILT_SIZE)?;
        if self.is_too_deep { Err(too_deep_data()) } else { Ok(()) }
    }
}

/// The values that a pass has kept.
pub(crate) enum Kept<'a> {
    /// For `.^[…]` and `.$[…]`.
    Latest(Option<Value<'a>>),
    All(ListBuilder<'a>),
}

impl<'a> Kept<'a> {
    #[inline]
    pub fn new(op: EachOp, list: impl FnOnce() -> ListBuilder<'a>) -> Self {
        match op {
            EachOp::First | EachOp::Last => Self::Latest(None),
            EachOp::Select | EachOp::Project => Self::All(list()),
        }
    }

    #[inline]
    pub fn push(&mut self, value: &Value<'a>) {
        match self {
            Self::Latest(latest) => *latest = Some(value.clone()),
            Self::All(all) => all.push(value),
        }
    }

    /// The result of the pass.
    #[inline]
    pub fn finish(self, pass: &Pass<'a>, budget: &mut Budget<'_>) -> Result<Value<'a>> {
        let entries = match (self, pass.source) {
            (Self::All(all), _) if pass.gives_list() => {
                return pass.charge(budget).map(|()| all.finish());
            }
            (Self::All(mut all), Source::Map) => std::mem::take(all.on_heap()),
            (Self::Latest(Some(entry)), Source::Map) => vec![entry],
            (Self::Latest(Some(element)), _) => return Ok(element),
            _ => return Ok(Value::NULL),
        };
        budget.allocate(BUILT_SIZE)?;
        let pairs = entries.iter().filter_map(|entry| entry.get("key").zip(entry.get("value")));
        Ok(Entries::into_value(pairs.collect()))
    }
}
