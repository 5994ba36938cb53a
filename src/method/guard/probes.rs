//! How the code from the security attributes asks what a type can do.
//!
//! Method resolution picks the impl for `Probe<T>` where its bounds hold, and otherwise the
//! fallback for `&Probe<T>`.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::convert::Infallible;
use std::sync::Arc;

use crate::language::eval::{Element, Filterable};
use crate::language::value::{Expose, Value};
use crate::method::access::Refusal;

pub struct Probe<T>(pub T);

/// Stands in for a type that lacks what was asked for.
pub struct Never(Infallible);

impl Expose for Never {
    fn to_value(&self) -> Value<'_> {
        match self.0 {}
    }
}

impl Filterable for Never {
    fn elements(&self) -> impl Iterator<Item = Element<'_>> {
        std::iter::empty()
    }

    fn keep(&mut self, _: &[bool]) {}
}

macro_rules! probes {
    ($($yes:ident, $no:ident: $method:ident if [$($bounds:tt)*] -> $found:ty, $missing:ty = |$value:ident| $body:expr;)*) => {$(
        pub trait $yes<'a, T: 'a> {
            fn $method(self) -> Option<$found>;
        }

        impl<'a, T: $($bounds)*> $yes<'a, T> for Probe<&'a T> {
            #[inline(always)]
            fn $method(self) -> Option<$found> {
                let $value = self.0;
                Some($body)
            }
        }

        pub trait $no<'a>: Sized {
            #[inline(always)]
            fn $method(self) -> Option<$missing> {
                None
            }
        }

        impl<'a, T> $no<'a> for &Probe<&'a T> {}
    )*};
}

probes! {
    IsExposed, IsNotExposed: spelguard_exposed if [Expose] -> &'a dyn Expose, &'a dyn Expose = |value| value;
    IsKept, IsNotKept: spelguard_cloned if [Clone + Expose] -> T, Never = |value| value.clone();
}

/// A type that is known to borrow nothing. Asking for `Any` instead would fail the build where it
/// does not hold, since method resolution ignores lifetimes.
pub trait Reachable: Any {}

macro_rules! reachable {
    (<T> $($type:ty),*) => {$(impl<T: Reachable> Reachable for $type {})*};
    ($($type:ty),*) => {$(impl Reachable for $type {})*};
}

reachable!((), bool, char, f32, f64, String, serde_json::Value);
reachable!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
reachable!(<T> Option<T>, Box<T>, Arc<T>, Vec<T>, VecDeque<T>, BTreeSet<T>, HashSet<T>);

impl<K: Reachable, V: Reachable> Reachable for BTreeMap<K, V> {}
impl<K: Reachable, V: Reachable> Reachable for HashMap<K, V> {}

pub trait IsReachable<'a> {
    fn spelguard_reached(self) -> Option<&'a mut dyn Any>;
}

impl<'a, T: Reachable> IsReachable<'a> for Probe<&'a mut T> {
    #[inline(always)]
    fn spelguard_reached(self) -> Option<&'a mut dyn Any> {
        Some(self.0)
    }
}

pub trait IsNotReachable: Sized {
    #[inline(always)]
    fn spelguard_reached<'a>(self) -> Option<&'a mut dyn Any> {
        None
    }
}

impl<T> IsNotReachable for &Probe<&mut T> {}

pub fn is_null(value: Option<&dyn Expose>) -> bool {
    value.is_some_and(|value| value.to_value().is_null())
}

#[inline(always)]
pub fn exposed<T: Expose>(value: &T) -> Option<&dyn Expose> {
    Some(value)
}

#[diagnostic::on_unimplemented(
    message = "a rule after the call reads an argument of type `{Self}`, which cannot be cloned",
    note = "the body may move or change the argument, so the rule reads a clone: derive `Clone`, or take it by `&`"
)]
pub trait Snapshot<Owned, Part> {
    // With an associated type for `Owned`, rustc would not show the message.
    fn snapshot(&self) -> Option<Owned>;
}

/// What a snapshot clones: the argument, or what a wrapper that cannot be cloned holds. It keeps the
/// impls from overlapping.
pub struct Whole;
pub struct Content;

#[diagnostic::do_not_recommend]
impl<T: ToOwned<Owned = Owned> + ?Sized, Owned> Snapshot<Owned, Whole> for T {
    #[inline]
    fn snapshot(&self) -> Option<Owned> {
        Some(self.to_owned())
    }
}

#[diagnostic::on_unimplemented(
    message = "a guarded function must return a `Result` whose error is `From<Refusal>`, not `{Self}`",
    note = "a refused call returns `Err(refusal.into())`",
    note = "actix-web's `Error` needs spelguard's feature `actix`, and tonic's `Status` the feature `tonic`"
)]
pub trait Refusable: Sized {
    type Value;

    fn refused(refusal: Refusal) -> Self;
    fn granted(value: Self::Value) -> Self;
    fn split(self) -> Result<Self::Value, Self>;
}

#[diagnostic::do_not_recommend]
impl<T, E: From<Refusal>> Refusable for Result<T, E> {
    type Value = T;

    #[inline]
    fn refused(refusal: Refusal) -> Self {
        Err(refusal.into())
    }

    #[inline]
    fn granted(value: T) -> Self {
        Ok(value)
    }

    #[inline]
    fn split(self) -> Result<T, Self> {
        self.map_err(Err)
    }
}
