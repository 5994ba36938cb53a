//! How the code from the filter attributes sees a value: as a collection, or else as an `Option`
//! of one element.
//!
//! A probe gives one of three sieves, or that of a stream. Each has `view`, to check the rule's paths
//! against; `lend`, to find the verdicts; and `keep`, to apply them once it is `prepared`.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::borrow::Cow;

use super::arguments::Args;
use super::entered::Entered;
use super::probes::Probe;
use crate::error::{Error, Result};
use crate::language::value::checked::{Checked, Each, End, Follows};
use crate::language::{Element, Expose, Filterable, View};

pub struct OfCollection;
pub struct OfOption;
pub struct Unfilterable;

impl<T: Filterable> Probe<&T> {
    pub fn spelguard_sieve(self) -> OfCollection {
        OfCollection
    }
}

pub trait IsSingle: Sized {
    fn spelguard_sieve(self) -> OfOption {
        OfOption
    }
}

impl<T: Expose> IsSingle for Probe<&Option<T>> {}

macro_rules! always_prepared {
    ($($sieve:ty),*) => {$(
        impl $sieve {
            #[inline(always)]
            pub fn prepared(self, _: &Entered<'_>, _: Option<usize>, _: Args<'_>) -> Self {
                self
            }
        }
    )*};
}

always_prepared!(OfCollection, OfOption, Unfilterable);

impl OfCollection {
    pub fn view<T>(self, value: &T) -> &T {
        value
    }

    pub fn lend<T>(self, value: &T) -> Option<&T> {
        Some(value)
    }

    pub fn keep(self, value: &mut impl Filterable, verdicts: Option<Vec<bool>>) {
        verdicts.iter().for_each(|verdicts| value.keep(verdicts));
    }
}

impl OfOption {
    /// A `Cow`, so that it dereferences as the other views do.
    pub fn view<T>(self, value: &Option<T>) -> Cow<'_, Single<&T>> {
        Cow::Owned(Single(value.as_ref()))
    }

    pub fn lend<T>(self, value: &Option<T>) -> Option<Cow<'_, Single<&T>>> {
        Some(self.view(value))
    }

    pub fn keep<T>(self, value: &mut Option<T>, verdicts: Option<Vec<bool>>) {
        value.take_if(|_| verdicts.is_some_and(|verdicts| verdicts != [true]));
    }
}

impl Unfilterable {
    pub fn view<T>(self, value: &T) -> &T {
        value
    }

    pub fn lend<T>(self, _: &T) -> Option<&'static Vec<()>> {
        None
    }

    pub fn keep<T>(self, _: &mut T, _: Option<Vec<bool>>) {}
}

#[derive(Clone)]
pub struct Single<R>(pub(super) Option<R>);

impl<T: Expose> Filterable for Single<&T> {
    fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        self.0.into_iter().map(Element::from)
    }

    /// The verdicts are applied to the owner, by the sieve.
    fn keep(&mut self, _: &[bool]) {}

    /// A rule that was written for the elements would judge the whole, and keep them all.
    fn check_is_collection(&self) -> Result<()> {
        match self.0.map(T::to_value) {
            Some(whole) if matches!(whole.view(), View::List(_) | View::Map(_)) => {
                Err(Error::input("the `Option` holds a collection that is not `Filterable`"))
            }
            _ => Ok(()),
        }
    }
}

impl<T: Checked> Checked for Single<&T> {}
impl<T> Follows<End> for Single<&T> {}
impl<T: Follows<Rest>, Rest> Follows<Each<Rest>> for Single<&T> {}

/// Fails the build on what cannot be filtered.
#[inline(always)]
pub fn filterable<T: Filterable>(_: &T) {}
