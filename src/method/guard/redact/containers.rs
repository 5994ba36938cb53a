//! The types through which hidden fields are reached.

use std::collections::{BTreeMap, HashMap, LinkedList, VecDeque};

use indexmap::IndexMap;

use super::{HiddenFields, Plain, Questions, Redact, Verdicts};

/// Each container gives the same `T`s in the same order, first to read and then to change.
/// After its other generics comes the type of any keys, or `?Sized` for a pointer.
macro_rules! containers {
    ($([$($generics:tt)*] [$($key:ident)? $(?$sized:ident)?] $type:ty, |$this:ident| $read:expr, $change:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<Depth, T: Plain<Depth> $(+ ?$sized)?, $($key: Plain<Depth>,)? $($generics)*> Plain<Depth> for $type {}

        impl<T: Redact $(+ ?$sized)?, $($key: Plain,)? $($generics)*> Redact for $type {
            fn spelguard_list(fields: &mut HiddenFields) {
                T::spelguard_list(fields);
            }

            fn spelguard_ask<'a>(&'a self, questions: &mut Questions<'a>) {
                let $this = self;
                for item in $read {
                    T::spelguard_ask(item, questions);
                }
            }

            fn spelguard_hide(&mut self, verdicts: &mut Verdicts) {
                let $this = self;
                for item in $change {
                    T::spelguard_hide(item, verdicts);
                }
            }
        }
    )*};
}

containers! {
    [] [?Sized] Box<T>, |this| [&**this], [&mut **this];
    [] [?Sized] &mut T, |this| [&**this], [&mut **this];
    [] [] Option<T>, |this| this.as_slice(), this.as_mut_slice();
    [] [] [T], |this| this, this;
    [const N: usize] [] [T; N], |this| this, this;
    [] [] Vec<T>, |this| this, this;
    [] [] VecDeque<T>, |this| this, this;
    [] [] LinkedList<T>, |this| this, this;
    [] [K] BTreeMap<K, T>, |this| this.values(), this.values_mut();
    [S] [K] IndexMap<K, T, S>, |this| this.values(), this.values_mut();
    [S] [K] HashMap<K, T, S>, |this| by_address(this.values()), by_address(this.values_mut());
}

#[cfg(feature = "axum")]
containers! {
    [] [] axum::Json<T>, |this| [&this.0], [&mut this.0];
}

#[cfg(feature = "actix")]
containers! {
    [] [] actix_web::web::Json<T>, |this| [&this.0], [&mut this.0];
}

#[cfg(feature = "tonic")]
containers! {
    [] [] tonic::Response<T>, |this| [this.get_ref()], [this.get_mut()];
}

/// A hash table does not promise that two of its iterators have one order.
fn by_address<R: std::ops::Deref<Target: Sized>>(values: impl Iterator<Item = R>) -> Vec<R> {
    let mut values: Vec<R> = values.collect();
    values.sort_unstable_by_key(|value| std::ptr::from_ref::<R::Target>(value));
    values
}

macro_rules! tuples {
    ($(($($part:ident $position:tt),*))*) => {$(
        #[diagnostic::do_not_recommend]
        impl<Depth, $($part: Plain<Depth>),*> Plain<Depth> for ($($part,)*) {}

        impl<$($part: Redact),*> Redact for ($($part,)*) {
            fn spelguard_list(fields: &mut HiddenFields) {
                $($part::spelguard_list(fields);)*
            }

            fn spelguard_ask<'a>(&'a self, questions: &mut Questions<'a>) {
                $($part::spelguard_ask(&self.$position, questions);)*
            }

            fn spelguard_hide(&mut self, verdicts: &mut Verdicts) {
                $($part::spelguard_hide(&mut self.$position, verdicts);)*
            }
        }
    )*};
}

tuples! {
    (A 0)
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}
