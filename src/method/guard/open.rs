//! What the code from a lone `#[permit_all]` calls. It checks nothing, but what the body calls
//! must still see the context that it was given.

use super::Scoped;
use super::given::Given;
use super::scope::{Change, Scope, Swapped, within};

/// The scope of an open function's body.
pub struct Open(Change);

impl Open {
    /// With two contexts the caller is unclear, so the body runs without one.
    #[inline(always)]
    pub fn of<const N: usize>(args: [Option<Given<'_, '_>>; N]) -> Self {
        let mut all = args.into_iter().flatten();
        let (first, is_alone) = (all.next(), all.next().is_none());
        Self(first.map(|first| Scope::of(is_alone.then(|| first.context().clone()))))
    }

    /// The scope lasts until the result is dropped.
    #[inline(always)]
    pub fn enter(&mut self) -> impl Sized {
        Swapped::new(&mut self.0)
    }

    /// For the part of a function that makes its future.
    #[inline(always)]
    pub fn run<R>(&mut self, body: impl FnOnce() -> R) -> R {
        within(&mut self.0, body)
    }

    /// For an async body, or that future.
    #[inline(always)]
    pub fn run_async<F: Future>(self, body: F) -> Scoped<F> {
        Scoped::new(self.0, body)
    }
}
