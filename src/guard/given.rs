//! Finds a security context among a function's arguments. One that went unseen would leave the
//! check to the scope's caller.
//!
//! Method resolution tries `Probe`'s own methods, and then the traits in the order given here.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::borrow::Borrow;
use std::rc::Rc;
use std::sync::Arc;

use super::SecurityContext;
use super::probes::Probe;

#[derive(Clone, Copy)]
pub enum Given<'a, 'lent> {
    /// Behind a `&`, so it lasts for the whole call and need not be cloned.
    Lent(&'lent SecurityContext),
    /// In an argument that the body may move.
    Inside(&'a SecurityContext),
}

impl Given<'_, '_> {
    #[inline(always)]
    pub(super) fn context(&self) -> &SecurityContext {
        match self {
            Self::Lent(context) => context,
            Self::Inside(context) => context,
        }
    }
}

type Found<'a, 'lent> = Option<Given<'a, 'lent>>;

// `Borrow` covers the application's own types, but looks through one pointer only.
impl<'a, 'lent, T: Borrow<SecurityContext> + ?Sized> Probe<&'a &'lent T> {
    #[inline(always)]
    pub fn spelguard_context(self) -> Found<'a, 'lent> {
        Some(Given::Lent(T::borrow(*self.0)))
    }
}

impl<'a, T: Borrow<SecurityContext> + ?Sized> Probe<&'a &mut T> {
    #[inline(always)]
    pub fn spelguard_context(self) -> Found<'a, 'static> {
        Some(Given::Inside(T::borrow(self.0)))
    }
}

impl<'a, T: Borrow<SecurityContext>> Probe<&'a Option<T>> {
    #[inline(always)]
    pub fn spelguard_context(self) -> Found<'a, 'static> {
        self.0.as_ref().map(T::borrow).map(Given::Inside)
    }
}

pub trait IsContext<'a> {
    fn spelguard_context(self) -> Found<'a, 'static>;
}

impl<'a, T: Borrow<SecurityContext>> IsContext<'a> for Probe<&'a T> {
    #[inline(always)]
    fn spelguard_context(self) -> Found<'a, 'static> {
        Some(Given::Inside(self.0.borrow()))
    }
}

pub trait IsWrappedContext<'a> {
    fn spelguard_context(self) -> Found<'a, 'static>;
}

impl<'a, T: Wrapper> IsWrappedContext<'a> for &Probe<&'a T> {
    #[inline(always)]
    fn spelguard_context(self) -> Found<'a, 'static> {
        T::unwrapped(self.0).map(Given::Inside)
    }
}

pub trait IsNoContext: Sized {
    #[inline(always)]
    fn spelguard_context(self) -> Found<'static, 'static> {
        None
    }
}

impl<T> IsNoContext for &mut Probe<&T> {}

/// A context under any number of pointers and options.
pub trait Wrapper {
    fn unwrapped(&self) -> Option<&SecurityContext>;
}

impl Wrapper for SecurityContext {
    fn unwrapped(&self) -> Option<&SecurityContext> {
        Some(self)
    }
}

impl<T: Wrapper> Wrapper for Option<T> {
    fn unwrapped(&self) -> Option<&SecurityContext> {
        self.as_ref()?.unwrapped()
    }
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<T: Wrapper> Wrapper for $pointer {
            fn unwrapped(&self) -> Option<&SecurityContext> {
                T::unwrapped(self)
            }
        }
    )*};
}

pointers!(&T, &mut T, Box<T>, Rc<T>, Arc<T>);
