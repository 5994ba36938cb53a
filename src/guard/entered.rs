//! What the code from the security attributes calls.

use std::any::Any;
use std::future::{Ready, ready};

use futures_util::future::{BoxFuture, Either};

use super::arguments::{Args, Arguments, Reading};
use super::invocation::mistake;
use super::scope::{Change, within};
use super::{Scoped, SecurityContext, Site};
use crate::access::Refusal;
use crate::access::site_cache::Bound;
use crate::error::Error;
use crate::eval::Filterable;
use crate::value::Expose;

type Step<'a> = Either<Ready<Result<(), Refusal>>, BoxFuture<'a, Result<(), Refusal>>>;

/// The context of one call.
pub struct Caller {
    site: &'static Site,
    security: SecurityContext,
    is_explicit: bool,
}

impl Caller {
    /// The context that is among the arguments, or else that of the scope.
    #[inline(always)]
    pub fn of<const N: usize>(
        site: &'static Site,
        args: [Option<&SecurityContext>; N],
    ) -> Result<Self, Refusal> {
        let mut given = args.into_iter().flatten();
        let (security, is_explicit) = match (given.next(), given.next()) {
            (Some(only), None) => (only.clone(), true),
            (Some(first), Some(_)) => return Err(two_contexts(site, first)),
            (None, _) => (SecurityContext::current().ok_or_else(|| no_context(site))?, false),
        };
        Ok(Self { site, security, is_explicit })
    }

    /// Finds the checks.
    #[inline(always)]
    pub fn enter(&self) -> Result<Entered<'_>, Refusal> {
        let (engine, caller) = (self.security.engine(), self.security.caller());
        let bound = self
            .site
            .bound(engine)
            .map_err(|error| mistake(Some(engine), self.site.name(), caller, error))?;
        let call = Arguments { site: self.site, security: &self.security, bound };
        if !self.site.is_async() {
            call.invocation().require_sync(caller)?;
        }
        Ok(Entered { call, change: self.is_explicit.then(|| Some(self.security.clone())) })
    }
}

#[cold]
fn no_context(site: &Site) -> Refusal {
    let advice = "call it inside `SecurityContext::run` or `scope`, wrap a spawned task with \
                  `SecurityContext::inherit`, or give it a `&SecurityContext` parameter";
    mistake(None, site.name(), None, Error::input("there is no security context").advise(advice))
}

#[cold]
fn two_contexts(site: &Site, first: &SecurityContext) -> Refusal {
    let error = Error::input("two arguments are security contexts, so the caller is unclear");
    mistake(Some(first.engine()), site.name(), None, error)
}

/// A call whose checks have been found. The async methods box what may wait, so that a function
/// whose rules never do has a small future and allocates nothing.
pub struct Entered<'c> {
    call: Arguments<'c>,
    /// An explicit context is the scope of the checks and of the body, and so of all they call.
    change: Change,
}

impl<'c> Entered<'c> {
    #[inline(always)]
    fn waits(&self) -> bool {
        self.call.bound.checks.awaits.is_some()
    }

    /// Whether a rule after the call reads this slot, which must then be cloned.
    #[inline]
    pub fn keeps(&self, slot: usize) -> bool {
        self.call.bound.needed_after >> slot & 1 == 1
    }

    #[inline(always)]
    pub fn require_exposed(&self, args: Args<'_>) -> Result<(), Refusal> {
        self.call.require(args, self.call.bound.needed_before, "does not implement `Expose`")
    }

    #[inline(always)]
    pub fn require_kept(&self, kept: Args<'_>) -> Result<(), Refusal> {
        self.call.require(kept, self.call.bound.needed_after, "cannot be cloned for after the call")
    }

    /// Which elements to keep of the argument in `slot` or, without one, of the result.
    pub fn sift(
        &mut self,
        slot: Option<usize>,
        args: Args<'_>,
        collection: Option<&impl Filterable>,
    ) -> Result<Option<Vec<bool>>, Refusal> {
        let call = self.call;
        let Some((stage, rule, reading, collection)) = call.filter(slot, args, collection)? else {
            return Ok(None);
        };
        within(&mut self.change, || {
            call.invocation().sift(stage, rule, &call.context(reading), collection).map(Some)
        })
    }

    pub async fn sift_async(
        &mut self,
        slot: Option<usize>,
        args: Args<'_>,
        collection: Option<&impl Filterable>,
    ) -> Result<Option<Vec<bool>>, Refusal> {
        if !self.waits() {
            return self.sift(slot, args, collection);
        }
        let call = self.call;
        let Some((stage, rule, reading, collection)) = call.filter(slot, args, collection)? else {
            return Ok(None);
        };
        let sift = async move {
            call.invocation().sift_async(stage, rule, &call.context(reading), collection).await
        };
        Box::pin(Scoped::new(self.change.clone(), sift)).await.map(Some)
    }

    #[inline(always)]
    fn passes_before(&mut self, args: Args<'_>, named: u64) -> bool {
        let (call, named) = (self.call, Reading { args, wanted: named, result: None });
        let Bound { checks, alone_before, needed_before, .. } = call.bound;
        within(
            &mut self.change,
            #[inline(always)]
            || call.passes_at_once(alone_before.as_ref(), *needed_before, named),
        ) || checks.before.is_empty()
    }

    #[inline(always)]
    fn passes_after(&mut self, reading: Reading<'_>) -> bool {
        let call = self.call;
        reading.result.is_some()
            && within(
                &mut self.change,
                #[inline(always)]
                || call.passes_at_once(call.bound.alone_after.as_ref(), 0, reading),
            )
    }

    /// `named` has a bit for each slot that the rules' own text names.
    #[inline(always)]
    pub fn authorize(&mut self, args: Args<'_>, named: u64) -> Result<(), Refusal> {
        if self.passes_before(args, named) {
            return Ok(());
        }
        let (call, Bound { checks, read_before, .. }) = (self.call, self.call.bound);
        call.authorize(
            self.change.clone(),
            &checks.before,
            Reading { args, wanted: *read_before, result: None },
        )
    }

    #[inline(always)]
    pub fn authorize_async<'a>(&mut self, args: Args<'a>, named: u64) -> Step<'a>
    where
        'c: 'a,
    {
        if !self.waits() {
            return Either::Left(ready(self.authorize(args, named)));
        }
        let (call, Bound { checks, read_before, .. }) = (self.call, self.call.bound);
        Either::Right(call.waiting(
            self.change.clone(),
            &checks.before,
            Reading { args, wanted: *read_before, result: None },
        ))
    }

    #[inline(always)]
    pub fn authorize_result(
        &mut self,
        kept: Args<'_>,
        result: Option<&dyn Expose>,
    ) -> Result<(), Refusal> {
        let reading = Reading { args: kept, wanted: u64::MAX, result };
        if self.passes_after(reading) {
            return Ok(());
        }
        self.call.authorize(self.change.clone(), self.call.checks_on(result)?, reading)
    }

    #[inline(always)]
    pub fn authorize_result_async<'a>(
        &mut self,
        kept: Args<'a>,
        result: Option<&'a dyn Expose>,
    ) -> Step<'a>
    where
        'c: 'a,
    {
        match self.call.checks_on(result) {
            Ok(checks) if self.waits() => Either::Right(self.call.waiting(
                self.change.clone(),
                checks,
                Reading { args: kept, wanted: u64::MAX, result },
            )),
            _ => Either::Left(ready(self.authorize_result(kept, result))),
        }
    }

    #[inline(always)]
    pub fn run_hooks(
        &mut self,
        kept: Args<'_>,
        result: Option<&mut dyn Any>,
    ) -> Result<(), Refusal> {
        if self.call.invocation().has_hooks() {
            self.call.run_hooks(self.change.clone(), kept, result)
        } else {
            Ok(())
        }
    }

    #[inline(always)]
    fn run_as(&self) -> Change {
        (!self.call.bound.checks.run_as.is_empty()).then(|| Some(self.call.elevated()))
    }

    /// Taking an `FnOnce` lets the body return a `&mut` of what it captured.
    #[inline(always)]
    pub fn run<R>(&mut self, body: impl FnOnce() -> R) -> R {
        let mut run_as = self.run_as();
        within(&mut self.change, || within(&mut run_as, body))
    }

    #[inline(always)]
    pub fn run_async<F: Future>(&self, body: F) -> Scoped<F> {
        Scoped::new(self.run_as().or_else(|| self.change.clone()), body)
    }
}
