//! Writes the parts of a value that rules read, as a context of version 2 spells them.

use std::collections::HashMap;
use std::sync::Arc;

use serde_json::{Map, Value as Json, json};

use crate::language::compile::reads::{Otherwise, Reads};
use crate::language::limits::DATA_DEPTH;
use crate::language::value::{Digits, Mapping, Sequence, secrecy, short_name};
use crate::language::{Expose, Text, Time, Value, View};

/// JSON that nests much deeper cannot be read back, and a map takes up to three levels.
const DEEPEST: usize = if DATA_DEPTH < 30 { DATA_DEPTH } else { 30 };

pub(crate) fn unrecorded() -> Json {
    json!({"$unrecorded": ""})
}

pub(crate) struct Excerpt<'m> {
    /// Whether the value under a name must be left out. With it, hidden fields are too.
    masks: Option<&'m dyn Fn(&str) -> bool>,
    /// Roughly, the bytes that are left.
    room: usize,
    /// Where each object stands that has more than it exposes, by what is written of it.
    open_objects: HashMap<String, usize>,
    pub has_withheld: bool,
    pub is_cut: bool,
}

impl<'m> Excerpt<'m> {
    pub fn new(masks: Option<&'m dyn Fn(&str) -> bool>, room: usize) -> Self {
        Self { masks, room, open_objects: HashMap::new(), has_withheld: false, is_cut: false }
    }

    /// Whether the name is masked, which is then noted.
    pub fn withholds(&mut self, name: &str) -> bool {
        let is_masked = self.masks.is_some_and(|masks| masks(name));
        self.has_withheld |= is_masked;
        is_masked
    }

    pub fn spend(&mut self, bytes: usize) -> bool {
        self.is_cut |= bytes > self.room;
        self.room = self.room.saturating_sub(bytes);
        !self.is_cut
    }

    /// `None` if there is no such value. It is fetched here, since that may read a hidden field.
    pub fn named<'v>(
        &mut self,
        name: &str,
        fetch: impl FnOnce() -> Option<Value<'v>>,
        reads: &Reads,
    ) -> Option<Json> {
        self.part(name, fetch, reads, 0)
    }

    fn part<'v>(
        &mut self,
        name: &str,
        fetch: impl FnOnce() -> Option<Value<'v>>,
        reads: &Reads,
        depth: usize,
    ) -> Option<Json> {
        let (written, is_hidden) = secrecy::watch(|| {
            let value = fetch()?;
            self.is_cut |= depth > DEEPEST;
            let is_left_out = self.withholds(name) || !self.spend(name.len() + 8);
            Some(if is_left_out {
                unrecorded()
            } else {
                self.value(value.view(), reads, depth + 1)
            })
        });
        if is_hidden {
            self.has_withheld = true;
            return self.masks.map_or(written, |_| Some(unrecorded()));
        }
        written
    }

    fn value(&mut self, view: View<'_>, reads: &Reads, depth: usize) -> Json {
        let tagged = |tag: &str| {
            Value::plain(view).to_json().map_or_else(|_| unrecorded(), |text| json!({tag: text}))
        };
        match view {
            View::Null => Json::Null,
            View::Bool(flag) => flag.into(),
            View::Int(number) => number.into(),
            View::Wide(number) => number.into(),
            View::Float(number, Digits::Kept) if number.abs() < i64::MAX as f64 => number.into(),
            View::Float(..) | View::Unusable(..) => unrecorded(),
            View::Text(_, text) if !self.spend(text.len()) => unrecorded(),
            View::Text(Text::Variant(all), name) if all.position(name).is_some() => {
                json!({"$variant": name, "of": all.names()})
            }
            View::Text(Text::Variant(_), _) => tagged("$variant"),
            View::Text(_, text) => text.into(),
            View::Uuid(_) => tagged("$uuid"),
            View::Decimal(_) => tagged("$decimal"),
            View::Time(kind, _) => tagged(match kind {
                Time::Instant => "$instant",
                Time::Date => "$date",
                Time::DateTime => "$datetime",
                Time::OfDay => "$time",
                Time::Duration => "$duration",
            }),
            View::List(list) => self.list(list, reads, depth),
            View::Map(map) => self.map(map, reads, depth),
            View::Object(object) => self.object(object, reads, depth),
        }
    }

    fn list(&mut self, list: &dyn Sequence, reads: &Reads, depth: usize) -> Json {
        let is_whole =
            reads.is_whole || reads.properties.iter().any(|it| it.otherwise == Otherwise::Whole);
        let Some(each) = (if is_whole { Some(&Reads::WHOLE) } else { reads.elements.as_deref() })
        else {
            return json!({"$part": if list.is_set() { "set" } else { "list" }, "size": list.len()});
        };
        let (mut walk, mut items) = (list.walk(), Vec::new());
        for position in 0..list.len() {
            let fetch = || walk.as_mut().map_or_else(|| list.get(position), Iterator::next);
            items.extend(self.part("", fetch, each, depth));
            if self.is_cut {
                return unrecorded();
            }
        }
        if list.is_set() { json!({"$set": items}) } else { items.into() }
    }

    fn map(&mut self, map: &dyn Mapping, reads: &Reads, depth: usize) -> Json {
        let has = |name: &Arc<str>| {
            secrecy::watch(|| map.look_up(View::of_text(name)).map(|it| it.is_some())).0
        };
        let needs_all = reads.properties.iter().any(|it| {
            it.names.iter().any(|name| has(name).is_none())
                || it.otherwise == Otherwise::Whole
                    && it.names.iter().all(|name| has(name) == Some(false))
        });
        if !(reads.is_whole || reads.elements.is_some() || needs_all) {
            let mut part =
                self.fields(reads, |name| map.look_up(View::of_text(name)).flatten(), depth);
            part.insert("$part".into(), "map".into());
            part.extend(
                reads
                    .properties
                    .iter()
                    .any(|it| it.otherwise == Otherwise::Size)
                    .then(|| ("size".into(), map.len().into())),
            );
            return part.into();
        }
        let mut entries = Vec::new();
        for (key, value) in map.walk() {
            let value =
                self.part(key.as_str().unwrap_or_default(), || Some(value), &Reads::WHOLE, depth);
            entries.push([
                self.value(key.view(), &Reads::WHOLE, depth + 1),
                value.unwrap_or_default(),
            ]);
            if self.is_cut {
                return unrecorded();
            }
        }
        // An object may be read back in the order of its keys, and a rule can tell the order.
        let keys = Option::<Vec<_>>::from_iter(
            entries.iter().map(|[key, _]| key.as_str().filter(|it| !it.starts_with('$'))),
        );
        match keys.is_some_and(|it| it.is_sorted()) {
            true => entries
                .into_iter()
                .map(|[key, value]| (key.as_str().unwrap_or_default().to_owned(), value))
                .collect(),
            false => json!({"$entries": entries}),
        }
    }

    fn object(&mut self, object: &dyn Expose, reads: &Reads, depth: usize) -> Json {
        let fetch = |name: &str| object.property(name);
        let lacks =
            |names: &[Arc<str>]| secrecy::watch(|| names.iter().all(|it| fetch(it).is_none())).0;
        let is_whole = reads.is_whole
            || reads
                .properties
                .iter()
                .any(|it| it.otherwise == Otherwise::Whole && lacks(&it.names));
        let mut part = if is_whole { Map::new() } else { self.fields(reads, fetch, depth) };
        if is_whole {
            let names = object.property_names();
            let fields = names.iter().filter_map(|&name| {
                Some((name, self.part(name, || fetch(name), &Reads::WHOLE, depth)?))
            });
            part.extend([("fields".into(), fields.collect()), ("names".into(), json!(names))]);
            part.extend((!object.is_fully_exposed()).then(|| ("open".into(), true.into())));
        }
        part.extend([
            ("$part".into(), "object".into()),
            ("type".into(), short_name(object.type_name()).into()),
        ]);
        part.extend(
            Some(object.method_names())
                .filter(|it| !it.is_empty())
                .map(|it| ("methods".into(), json!(it))),
        );
        let kinds =
            Json::from_iter(reads.kinds.iter().map(|it| (&**it, json!(object.is_variant(it)))));
        part.extend((!reads.kinds.is_empty()).then(|| ("kinds".into(), kinds)));
        let part = Json::from(part);
        if is_whole && self.masks.is_some() {
            object.method_names().iter().for_each(|it| _ = self.withholds(it));
            // Two that differ only in what no rule sees could get each other's answers.
            let place = std::ptr::from_ref(object).addr();
            self.has_withheld |= !object.is_fully_exposed()
                && *self.open_objects.entry(part.to_string()).or_insert(place) != place;
        }
        part
    }

    /// The properties that are read, and the names that are tried in vain.
    fn fields<'v>(
        &mut self,
        reads: &Reads,
        fetch: impl Fn(&str) -> Option<Value<'v>>,
        depth: usize,
    ) -> Map<String, Json> {
        let (mut fields, mut absent) = (Map::new(), Vec::new());
        for (name, reads) in reads.by_name() {
            match self.part(name, || fetch(name), &reads, depth) {
                Some(value) => drop(fields.insert(name.into(), value)),
                None => {
                    // It may be a method, whose result then goes to a service.
                    self.withholds(name);
                    absent.push(name);
                }
            }
        }
        let absent = (!absent.is_empty()).then(|| ("absent".into(), json!(absent)));
        [("fields".into(), fields.into())].into_iter().chain(absent).collect()
    }
}
