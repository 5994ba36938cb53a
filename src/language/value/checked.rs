//! Checks a rule's paths against Rust types, at build time.
//!
//! An attribute turns `#doc.author.name` into a type, `Named<…, Named<…, End>>`, and asks that
//! the argument's type [`Follows`] it. The derive implements that one property at a time, with
//! the rest of the path as a bound on the field's type. The check stops at any type that is not
//! [`Checked`], which leaves it to run time.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::borrow::Cow;
use std::collections::{BTreeSet, HashSet, VecDeque};
use std::marker::PhantomData;
use std::sync::Arc;

use indexmap::IndexSet;

pub struct End;
/// A property, known by the hash of its name. `Name` is only for the error message.
pub struct Named<const HASH: u64, Name, Rest>(PhantomData<(Name, Rest)>);
/// A call with arguments, which ends a path.
pub struct Called<const HASH: u64, Name>(PhantomData<Name>);
/// An element of a list.
pub struct Each<Rest>(PhantomData<Rest>);

pub trait Checked {}
pub trait Follows<Path> {}

/// `Field::<T>::IS_CHECKED` is the inherent constant if there is one, and else the trait's.
pub struct Field<T: ?Sized>(PhantomData<T>);

impl<T: Checked + ?Sized> Field<T> {
    pub const IS_CHECKED: bool = true;
}

pub trait Unchecked {
    const IS_CHECKED: bool = false;
}

impl<T: ?Sized> Unchecked for Field<T> {}

/// Follows a path into `T`, if `T` is checked.
pub struct Gate<T: ?Sized, const IS_CHECKED: bool>(PhantomData<T>);

impl<T: Follows<Path> + ?Sized, Path> Follows<Path> for Gate<T, true> {}
#[diagnostic::do_not_recommend]
impl<T: ?Sized, Path> Follows<Path> for Gate<T, false> {}

/// `Subject(&value).spelguard_follow::<Path>()` compiles unless the path is known to be wrong.
pub struct Subject<'a, T>(pub &'a T);

/// An `Option`, or a wrapper around one.
pub trait Optional {}

impl<T: Optional> Subject<'_, T> {
    /// An inherent method comes before the traits' methods of the same name.
    #[inline(always)]
    pub fn spelguard_follow_unless_option<Path>(self) {}
}

pub trait FollowChecked<T>: Sized {
    #[inline(always)]
    fn spelguard_follow<Path>(self)
    where
        // Asked of `&Doc` itself, rustc would drop the derive's message for its own.
        Gate<T, true>: Follows<Path>,
    {
    }

    #[inline(always)]
    fn spelguard_follow_unless_option<Path>(self)
    where
        Gate<T, true>: Follows<Path>,
    {
    }

    #[inline(always)]
    fn spelguard_follow_body<Path>(self)
    where
        Gate<T, true>: HasBody<Path>,
    {
    }
}

#[diagnostic::on_unimplemented(
    message = "the result has no property `body`",
    label = "in this rule",
    note = "if this is a response, `returnObject` is its body: leave `.body` out"
)]
pub trait HasBody<Path> {}

#[diagnostic::do_not_recommend]
impl<T: Follows<Path> + ?Sized, Path> HasBody<Path> for T {}

impl<T: Checked> FollowChecked<T> for Subject<'_, T> {}

pub trait FollowUnchecked: Sized {
    #[inline(always)]
    fn spelguard_follow<Path>(self) {}

    #[inline(always)]
    fn spelguard_follow_unless_option<Path>(self) {}

    #[inline(always)]
    fn spelguard_follow_body<Path>(self) {}
}

impl<T> FollowUnchecked for &Subject<'_, T> {}

/// Lets a wrapper stand for the `T` in it.
macro_rules! checked_through {
    ($([$($bounds:tt)*] $type:ty),*) => {$(
        impl<T: $crate::__private::Checked $($bounds)*> $crate::__private::Checked for $type {}
        impl<T: $crate::__private::Follows<Rest> $($bounds)*, Rest> $crate::__private::Follows<Rest> for $type {}
        impl<T: $crate::__private::Optional $($bounds)*> $crate::__private::Optional for $type {}
    )*};
}

pub(crate) use checked_through;

checked_through!([+ ?Sized] &T, [+ ?Sized] &mut T, [+ ?Sized] Box<T>, [+ ?Sized] Arc<T>);
checked_through!([+ ToOwned + ?Sized] Cow<'_, T>);

impl<T: Checked> Checked for Option<T> {}
impl<T: Follows<Rest>, Rest> Follows<Rest> for Option<T> {}
impl<T> Optional for Option<T> {}

macro_rules! checked_lists {
    ($([$($generics:tt)*] $type:ty),*) => {$(
        impl<T: Checked, $($generics)*> Checked for $type {}
        impl<T, $($generics)*> Follows<End> for $type {}
        impl<T, const HASH: u64, Name, Rest, $($generics)*> Follows<Named<HASH, Name, Rest>> for $type {}
        impl<T, const HASH: u64, Name, $($generics)*> Follows<Called<HASH, Name>> for $type {}
        impl<T: Follows<Rest>, Rest, $($generics)*> Follows<Each<Rest>> for $type {}
    )*};
}

checked_lists!([] Vec<T>, [] VecDeque<T>, [] [T], [const N: usize] [T; N]);
checked_lists!([] BTreeSet<T>, [S] HashSet<T, S>, [S] IndexSet<T, S>);
