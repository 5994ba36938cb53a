//! Finds a security context among a function's arguments. One that went unseen would leave the
//! check to the scope's caller.
//!
//! Method resolution tries `Probe`'s own methods, then [`IsContext`], and then the fallback.

#![allow(missing_docs, reason = "hidden, and described above")]

use std::marker::PhantomData;
use std::ops::BitOr;

use super::probes::Probe;
use super::{HasSecurityContext, SecurityContext};

#[derive(Clone, Copy)]
pub enum Given<'a, 'lent> {
    /// Behind a `&`, so it lasts for the whole call and need not be cloned.
    Lent(&'lent SecurityContext),
    /// In an argument that the body may move.
    Inside(&'a SecurityContext),
}

impl Given<'_, '_> {
    #[inline(always)]
    pub fn context(&self) -> &SecurityContext {
        match self {
            Self::Lent(context) => context,
            Self::Inside(context) => context,
        }
    }
}

impl<'a, 'lent, T: HasSecurityContext + ?Sized> Probe<&'a &'lent T> {
    #[inline(always)]
    pub fn spelguard_context(self) -> Option<Given<'a, 'lent>> {
        T::security_context(*self.0).map(Given::Lent)
    }
}

pub trait IsContext<'a>: Sized {
    fn spelguard_context(self) -> Option<Given<'a, 'static>>;

    fn spelguard_seen(self) -> Seen {
        Seen
    }
}

impl<'a, T: HasSecurityContext> IsContext<'a> for Probe<&'a T> {
    #[inline(always)]
    fn spelguard_context(self) -> Option<Given<'a, 'static>> {
        T::security_context(self.0).map(Given::Inside)
    }
}

impl<T: HasSecurityContext> Probe<PhantomData<T>> {
    pub fn spelguard_excused(self) -> Unseen {
        Unseen
    }
}

/// With [`Unseen`], a boolean that the compiler works out: whether a pattern binds a context.
pub struct Seen;
pub struct Unseen;

impl<T> BitOr<T> for Seen {
    type Output = Self;

    fn bitor(self, _: T) -> Self {
        self
    }
}

impl<T> BitOr<T> for Unseen {
    type Output = T;

    fn bitor(self, other: T) -> T {
        other
    }
}

#[diagnostic::on_unimplemented(
    message = "the guard cannot see the `SecurityContext` in this parameter",
    label = "the scope's caller would decide instead",
    note = "bind it to a name in the pattern, or implement `HasSecurityContext` for the type",
    note = "a pattern in an `#[async_trait]` block needs `#[guarded]` above that attribute",
    note = "if it is not the caller's context, write the type through an alias"
)]
pub trait IsSeen {}

impl IsSeen for Seen {}

pub fn require_seen(_: impl IsSeen) {}
