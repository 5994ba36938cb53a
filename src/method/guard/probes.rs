//! How the code from the security attributes asks what a type can do.
//!
//! Method resolution picks a method of `Probe<T>` where its bounds hold, and otherwise the one of
//! [`Otherwise`].

#![allow(missing_docs, reason = "hidden, and described above")]

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::sync::Arc;

use super::given::{Given, Seen, Unseen};
use super::redact::mistakes::{NotSent, SomethingToHide};
use super::sieve::Unfilterable;
use crate::language::Expose;
use crate::method::access::Refusal;

pub struct Probe<T>(pub T);

macro_rules! otherwise {
    ($($method:ident$(<$life:lifetime>)? -> $type:ty = $answer:expr;)*) => {
        /// The answers for a type that lacks what was asked for.
        pub trait Otherwise: Sized {$(
            #[inline(always)]
            fn $method$(<$life>)?(self) -> $type {
                $answer
            }
        )*}
    };
}

otherwise! {
    spelguard_exposed<'a> -> Option<&'a dyn Expose> = None;
    spelguard_cloned -> Option<()> = None;
    spelguard_reached<'a> -> Option<&'a mut dyn Any> = None;
    spelguard_sieve -> Unfilterable = Unfilterable;
    spelguard_hidden -> SomethingToHide = SomethingToHide;
    spelguard_sent -> NotSent = NotSent;
    spelguard_context -> Option<Given<'static, 'static>> = None;
    spelguard_seen -> Unseen = Unseen;
    // A type without a context has none that a pattern could hide.
    spelguard_excused -> Seen = Seen;
}

impl<T> Otherwise for &Probe<T> {}

impl<'a, T: Expose> Probe<&'a T> {
    #[inline(always)]
    pub fn spelguard_exposed(self) -> Option<&'a dyn Expose> {
        Some(self.0)
    }
}

impl<T: Clone + Expose> Probe<&T> {
    #[inline(always)]
    pub fn spelguard_cloned(self) -> Option<T> {
        Some(self.0.clone())
    }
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

impl<'a, T: Reachable> Probe<&'a mut T> {
    #[inline(always)]
    pub fn spelguard_reached(self) -> Option<&'a mut dyn Any> {
        Some(self.0)
    }
}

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
