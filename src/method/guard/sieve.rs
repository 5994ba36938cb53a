//! How the code from the filter attributes sees a value: as a collection, or else as an `Option`
//! of one element.
//!
//! Method resolution tries `Probe<T>`, then `&Probe<T>`, then `&mut Probe<T>`.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::ops::Deref;

use super::probes::{Never, Probe};
use crate::error::{Error, Result};
use crate::language::eval::{Element, Filterable};
use crate::language::value::checked::{Checked, Each, End, Follows};
use crate::language::value::{Expose, View};

/// A collection, lent to find the verdicts.
pub struct Lent<'a, T>(&'a T);

impl<T: Filterable> Filterable for Lent<'_, T> {
    fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        self.0.elements()
    }

    /// The verdicts are applied to the owner, by `spelguard_keep`.
    fn keep(&mut self, _: &[bool]) {}

    fn check_is_collection(&self) -> Result<()> {
        self.0.check_is_collection()
    }
}

/// An `Option` of one element, lent as [`Lent`] is.
pub struct Single<'a, T>(Option<&'a T>);

impl<T: Expose> Filterable for Single<'_, T> {
    fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        self.0.into_iter().map(Element::from)
    }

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

/// So that `*subject` is the thing to check, whether that is a reference or this.
pub struct Owned<T>(T);

impl<T> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T: Checked> Checked for Single<'_, T> {}
impl<T> Follows<End> for Single<'_, T> {}
impl<T: Follows<Rest>, Rest> Follows<Each<Rest>> for Single<'_, T> {}

pub trait IsFilterable<'a, T: 'a> {
    fn spelguard_filterable(self) -> Option<Lent<'a, T>>;
    fn spelguard_filtered(self) -> &'a T;
}

impl<'a, T: Filterable> IsFilterable<'a, T> for Probe<&'a T> {
    #[inline(always)]
    fn spelguard_filterable(self) -> Option<Lent<'a, T>> {
        Some(Lent(self.0))
    }

    #[inline(always)]
    fn spelguard_filtered(self) -> &'a T {
        self.0
    }
}

pub trait IsSingle<'a, T: 'a> {
    fn spelguard_filterable(self) -> Option<Single<'a, T>>;
    fn spelguard_filtered(self) -> Owned<Single<'a, T>>;
}

impl<'a, T: Expose> IsSingle<'a, T> for &Probe<&'a Option<T>> {
    #[inline(always)]
    fn spelguard_filterable(self) -> Option<Single<'a, T>> {
        Some(Single(self.0.as_ref()))
    }

    #[inline(always)]
    fn spelguard_filtered(self) -> Owned<Single<'a, T>> {
        Owned(Single(self.0.as_ref()))
    }
}

pub trait IsNotFilterable<'a, T: 'a> {
    fn spelguard_filterable(self) -> Option<Never>;
    fn spelguard_filtered(self) -> &'a T;
}

impl<'a, T> IsNotFilterable<'a, T> for &mut Probe<&'a T> {
    #[inline(always)]
    fn spelguard_filterable(self) -> Option<Never> {
        None
    }

    #[inline(always)]
    fn spelguard_filtered(self) -> &'a T {
        self.0
    }
}

pub trait Keeps {
    fn spelguard_keep(self, verdicts: Option<Vec<bool>>);
}

impl<T: Filterable> Keeps for Probe<&mut T> {
    fn spelguard_keep(self, verdicts: Option<Vec<bool>>) {
        verdicts.iter().for_each(|verdicts| self.0.keep(verdicts));
    }
}

pub trait KeepsOne {
    fn spelguard_keep(self, verdicts: Option<Vec<bool>>);
}

impl<T: Expose> KeepsOne for &mut Probe<&mut Option<T>> {
    fn spelguard_keep(self, verdicts: Option<Vec<bool>>) {
        self.0.take_if(|_| verdicts.is_some_and(|verdicts| verdicts != [true]));
    }
}

/// The last resort: a `Probe` dereferences to it.
pub struct KeepsAll;

impl KeepsAll {
    /// There are no verdicts on what is not filterable.
    pub fn spelguard_keep(&self, _: Option<Vec<bool>>) {}
}

impl<T> Deref for Probe<&mut T> {
    type Target = KeepsAll;

    fn deref(&self) -> &KeepsAll {
        &KeepsAll
    }
}

/// Fails the build on what cannot be filtered.
#[inline(always)]
pub fn filterable<T: Filterable>(_: &T) {}
