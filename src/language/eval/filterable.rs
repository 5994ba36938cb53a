//! The collections that a rule can filter in place.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};

use indexmap::{IndexMap, IndexSet};

use crate::error::{Error, Result};
use crate::language::{Expose, Value};

/// A collection that a rule can filter in place: a `Vec`, a `VecDeque`, a set, a map, a JSON
/// array or object, or an `Option` of one.
///
/// For a page of results, [derive](macro@crate::Expose) it with `#[expose(rows)]`. Filtering after paging
/// gives short pages, so filter in the query where you can.
///
/// ```
/// use spelguard::{Context, Element, Engine, Filterable};
///
/// struct Basket {
///     prices: Vec<u32>,
/// }
///
/// impl Filterable for Basket {
///     fn elements(&self) -> impl Iterator<Item = Element<'_>> {
///         self.prices.iter().map(Element::from)
///     }
///
///     fn keep(&mut self, verdicts: &[bool]) {
///         self.prices.keep(verdicts);
///     }
/// }
///
/// let mut basket = Basket { prices: vec![5, 500] };
/// Engine::new().compile("filterObject < 100")?.retain(&Context::default(), &mut basket)?;
/// assert_eq!(basket.prices, [5]);
/// # Ok::<(), spelguard::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "a rule cannot filter `{Self}`",
    note = "a filter needs a `Vec`, a set, a map, a boxed stream of `Result`s, or a type that implements `Filterable`",
    note = "if this is a page, filter in the query with `Rule::to_sql`, or mark its rows with `#[expose(rows)]`"
)]
pub trait Filterable {
    /// What rules see as `filterObject`, in order.
    fn elements(&self) -> impl Iterator<Item = Element<'_>>;

    /// Keeps the elements whose verdict is true. There is one for each, in the same order.
    fn keep(&mut self, verdicts: &[bool]);

    /// Fails if this is no collection after all, which only JSON can be.
    #[doc(hidden)]
    fn check_is_collection(&self) -> Result<()> {
        Ok(())
    }
}

/// What a filter shows a rule as `filterObject`. It converts from `&T`, and from a map's
/// `(&K, &V)`, which has `key` and `value`.
#[derive(Debug)]
pub struct Element<'e>(Part<'e>);

#[derive(Debug)]
enum Part<'e> {
    Item(Value<'e>),
    Entry((Value<'e>, Value<'e>)),
}

impl<'e, T: Expose + ?Sized> From<&'e T> for Element<'e> {
    #[inline]
    fn from(item: &'e T) -> Self {
        Self(Part::Item(item.to_value()))
    }
}

impl<'e, K: Expose, V: Expose> From<(&'e K, &'e V)> for Element<'e> {
    #[inline]
    fn from((key, value): (&'e K, &'e V)) -> Self {
        Self(Part::Entry((key.to_value(), value.to_value())))
    }
}

impl Expose for Element<'_> {
    #[inline]
    fn to_value(&self) -> Value<'_> {
        match &self.0 {
            Part::Item(item) => item.clone(),
            Part::Entry(entry) => entry.to_value(),
        }
    }
}

/// Hands out the verdicts in turn.
fn in_turn(verdicts: &[bool]) -> impl FnMut() -> bool {
    let mut verdicts = verdicts.iter();
    move || verdicts.next() == Some(&true)
}

/// Hash tables do not promise that `retain` follows the order of `iter`, so their kept keys are
/// known by address.
fn by_address<'k, K: 'k>(
    keys: impl Iterator<Item = &'k K>,
    verdicts: &[bool],
) -> HashSet<*const K> {
    keys.zip(verdicts).filter(|(_, kept)| **kept).map(|(key, _)| std::ptr::from_ref(key)).collect()
}

macro_rules! filterable {
    ([$($generics:tt)*] $type:ty, |$this:ident, $verdicts:ident| $keep:block) => {
        impl<$($generics)*> Filterable for $type {
            fn elements(&self) -> impl Iterator<Item = $crate::Element<'_>> {
                self.iter().map(Element::from)
            }

            fn keep(&mut self, $verdicts: &[bool]) {
                let $this = self;
                $keep
            }
        }
    };
    ([$($generics:tt)*] $type:ty, in order $($ignored:tt),*) => {
        filterable!([$($generics)*] $type, |this, verdicts| {
            let mut next = in_turn(verdicts);
            this.retain(|$($ignored),*| next());
        });
    };
}

filterable!([T: Expose] Vec<T>, in order _);
filterable!([T: Expose] VecDeque<T>, in order _);
filterable!([T: Expose + Ord] BTreeSet<T>, in order _);
filterable!([T: Expose, S] IndexSet<T, S>, in order _);
filterable!([K: Expose + Ord, V: Expose] BTreeMap<K, V>, in order _, _);
filterable!([K: Expose, V: Expose, S] IndexMap<K, V, S>, in order _, _);
filterable!([] serde_json::Map<String, serde_json::Value>, in order _, _);
filterable!([T: Expose] Box<[T]>, |this, verdicts| {
    let mut items = std::mem::take(this).into_vec();
    items.keep(verdicts);
    *this = items.into();
});
filterable!([T: Expose + Eq + Hash, S: BuildHasher] HashSet<T, S>, |this, verdicts| {
    let kept = by_address(this.iter(), verdicts);
    this.retain(|key| kept.contains(&std::ptr::from_ref(key)));
});
filterable!([K: Expose + Eq + Hash, V: Expose, S: BuildHasher] HashMap<K, V, S>, |this, verdicts| {
    let kept = by_address(this.keys(), verdicts);
    this.retain(|key, _| kept.contains(&std::ptr::from_ref(key)));
});

impl<C: Filterable> Filterable for Option<C> {
    fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        self.iter().flat_map(C::elements)
    }

    fn keep(&mut self, verdicts: &[bool]) {
        self.iter_mut().for_each(|inner| inner.keep(verdicts));
    }

    fn check_is_collection(&self) -> Result<()> {
        self.iter().try_for_each(C::check_is_collection)
    }
}

/// Lets a wrapper stand for the collection in it.
macro_rules! filterable_through {
    ($type:ty, |$this:ident| $inner:expr) => {
        filterable_through!($type, |$this| &$inner, &mut $inner);
    };
    ($type:ty, |$this:ident| $read:expr, $change:expr) => {
        impl<C: $crate::Filterable> $crate::Filterable for $type {
            fn elements(&self) -> impl Iterator<Item = $crate::Element<'_>> {
                let $this = self;
                C::elements($read)
            }

            fn keep(&mut self, verdicts: &[bool]) {
                let $this = self;
                C::keep($change, verdicts);
            }

            fn check_is_collection(&self) -> $crate::error::Result<()> {
                let $this = self;
                C::check_is_collection($read)
            }
        }
    };
}

#[cfg(any(feature = "actix", feature = "axum", feature = "tonic"))]
pub(crate) use filterable_through;

filterable_through!(&mut C, |this| **this);

/// Null has no elements, and filtering any other single value is an error.
impl Filterable for serde_json::Value {
    fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        let items = self.as_array().into_iter().flatten().map(Element::from);
        items.chain(self.as_object().into_iter().flatten().map(Element::from))
    }

    fn keep(&mut self, verdicts: &[bool]) {
        match self {
            Self::Array(items) => items.keep(verdicts),
            Self::Object(entries) => entries.keep(verdicts),
            _ => {}
        }
    }

    fn check_is_collection(&self) -> Result<()> {
        if self.is_array() || self.is_object() || self.is_null() {
            return Ok(());
        }
        let found = self.to_value().describe();
        Err(Error::eval(format!("a filter needs a list or a map, not {found}")))
    }
}
