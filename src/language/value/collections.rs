//! `Expose` for sequences, sets and maps.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, LinkedList, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};

use super::{Expose, Lent, Mapping, Sequence, Type, Types, Value, View, same_text};

/// Up to this size, comparing each key beats building one to look up.
pub(super) const SMALL: usize = 8;

/// The payload of the first key that equals `needle`, if all keys up to it are of its type.
#[cfg_attr(not(debug_assertions), inline(always))]
fn find_scalar<'a, T>(
    entries: impl Iterator<Item = (Value<'a>, T)>,
    needle: &View<'_>,
) -> Option<Option<T>> {
    for (key, payload) in entries {
        let key = key.view();
        let is_it = match (key.ordinary_text(), needle.ordinary_text()) {
            (Some(key), Some(needle)) => same_text(key, needle),
            _ => key.same_scalar(*needle)?,
        };
        if is_it {
            return Some(Some(payload));
        }
    }
    Some(None)
}

#[cfg_attr(not(debug_assertions), inline(always))]
pub(super) fn scan<'a>(
    items: impl ExactSizeIterator<Item = Value<'a>>,
    needle: &View<'_>,
) -> Option<(bool, usize)> {
    // Comparing scalars in place is much cheaper than a step.
    let steps = items.len() / 8;
    find_scalar(items.map(|item| (item, ())), needle).map(|found| (found.is_some(), steps))
}

macro_rules! expose_sequence {
    ([$($generics:tt)*] $type:ty as $kind:ident { $($extra:tt)* }) => {
        impl<$($generics)*> Expose for $type where Self: Sync {
            #[inline]
            fn to_value(&self) -> Value<'_> {
                Value::plain(View::List(self))
            }

            fn exposed_type(types: &mut Types) -> Type {
                Type::$kind(T::exposed_type(types))
            }
        }

        impl<$($generics)*> Sequence for $type where Self: Sync {
            fn len(&self) -> usize {
                self.iter().len()
            }

            #[inline]
            #[allow(clippy::iter_nth, reason = "sets and linked lists have no `get`")]
            fn get(&self, position: usize) -> Option<Value<'_>> {
                self.iter().nth(position).map(T::to_value)
            }

            $($extra)*
        }
    };
}

macro_rules! expose_list {
    ([$($generics:tt)*] $type:ty $(, $extra:item)?) => {
        expose_sequence!([$($generics)*] $type as list {
            #[inline]
            fn search(&self, needle: &View<'_>) -> Option<(bool, usize)> {
                scan(self.iter().map(T::to_value), needle)
            }

            $($extra)?
        });
    };
}

macro_rules! walk_items {
    () => {
        fn walk(&self) -> Option<Box<dyn Iterator<Item = Value<'_>> + Send + '_>> {
            Some(Box::new(self.iter().map(T::to_value)))
        }
    };
}

macro_rules! expose_set {
    ([$($generics:tt)*] $type:ty) => {
        expose_sequence!([$($generics)*] $type as set {
            walk_items!();

            fn is_set(&self) -> bool {
                true
            }

            #[inline]
            fn search(&self, needle: &View<'_>) -> Option<(bool, usize)> {
                match (self.len() > SMALL).then(|| T::with_key(&Value::plain(*needle), |key| self.contains(key))).flatten() {
                    Some(held) => Some((held, 0)),
                    None => scan(self.iter().map(T::to_value), needle),
                }
            }
        });
    };
}

expose_list!([T: Expose] Vec<T>);
expose_list!([T: Expose] VecDeque<T>);
expose_list!([T: Expose] &[T]);
expose_list!([T: Expose] &mut [T]);
expose_list!([T: Expose] Box<[T]>);
expose_list!([T: Expose] Arc<[T]>);
expose_list!([T: Expose + Clone] Cow<'_, [T]>);
expose_list!([T: Expose, const N: usize] [T; N]);
expose_list!([T: Expose] LinkedList<T>, walk_items!(););
expose_set!([T: Expose + Ord] BTreeSet<T>);
expose_set!([T: Expose + Eq + Hash, S: BuildHasher] HashSet<T, S>);
expose_set!([T: Expose + Eq + Hash, S: BuildHasher] IndexSet<T, S>);

/// What stands under the key, if that can be told without comparing it to every key.
macro_rules! find_value {
    ($map:ident, $key:expr) => {
        match $map.len() {
            ..=SMALL => find_scalar($map.iter().map(|(key, value)| (key.to_value(), value)), &$key),
            _ => K::with_key(&Value::plain($key), |key| $map.get(key)),
        }
    };
}

macro_rules! expose_map {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> Expose for $type where Self: Sync {
            #[inline]
            fn to_value(&self) -> Value<'_> {
                Value::plain(View::Map(self))
            }

            fn exposed_type(types: &mut Types) -> Type {
                Type::map(K::exposed_type(types), V::exposed_type(types))
            }
        }

        impl<$($generics)*> Mapping for $type where Self: Sync {
            fn len(&self) -> usize {
                self.len()
            }

            fn lend_entry<'a>(&'a self, name: &str, or_null: bool, into: &mut Lent<'a>) -> bool {
                match find_value!(self, View::of_text(name)) {
                    Some(Some(value)) => into.put(value.to_value()),
                    Some(None) => or_null && into.put(Value::NULL),
                    None => false,
                }
            }

            fn look_up(&self, key: View<'_>) -> Option<Option<Value<'_>>> {
                Some(find_value!(self, key)?.map(V::to_value))
            }

            fn walk(&self) -> Box<dyn Iterator<Item = (Value<'_>, Value<'_>)> + Send + '_> {
                Box::new(self.iter().map(|(key, value)| (key.to_value(), value.to_value())))
            }
        }
    };
}

expose_map!([K: Expose + Ord, V: Expose] BTreeMap<K, V>);
expose_map!([K: Expose + Eq + Hash, V: Expose, S: BuildHasher] HashMap<K, V, S>);
expose_map!([K: Expose + Eq + Hash, V: Expose, S: BuildHasher] IndexMap<K, V, S>);
