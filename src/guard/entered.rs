//! What the code from the security attributes calls.

use std::any::Any;

use super::invocation::{Invocation, mistake};
use super::scope::{Change, within};
use super::site::RECEIVER;
use super::{Scoped, SecurityContext, Site};
use crate::access::checks::Check;
use crate::access::site_cache::Bound;
use crate::access::{Refusal, Stage};
use crate::error::Error;
use crate::eval::{Context, Filterable, Root, Rule};
use crate::value::Expose;

/// A function's arguments, in the order of its site's slots. One that is not exposed is `None`.
type Args<'a> = &'a [Option<&'a dyn Expose>];

/// The context of one call.
pub struct Caller {
    site: &'static Site,
    security: SecurityContext,
    is_explicit: bool,
}

impl Caller {
    /// The context that is among the arguments, or else that of the scope.
    #[inline]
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
    #[inline]
    pub fn enter(&self) -> Result<Entered<'_>, Refusal> {
        let (engine, caller) = (self.security.engine(), self.security.caller());
        let bound = self
            .site
            .bound(engine)
            .map_err(|error| mistake(Some(engine), self.site.name(), caller, error))?;
        let entered = Entered { caller: self, bound };
        if !self.site.is_async() {
            entered.invocation().require_sync(caller)?;
        }
        Ok(entered)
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
#[derive(Clone, Copy)]
pub struct Entered<'c> {
    caller: &'c Caller,
    bound: &'c Bound,
}

impl<'c> Entered<'c> {
    #[inline(always)]
    fn invocation(self) -> Invocation<'c> {
        Invocation { engine: self.caller.security.engine(), checks: &self.bound.checks }
    }

    #[inline(always)]
    fn with_context<R>(
        self,
        args: Args<'_>,
        wanted: u64,
        result: Option<&dyn Expose>,
        then: impl FnOnce(&Context<'_>) -> R,
    ) -> R {
        let mut context = Context::default();
        self.fill(&mut context, args, wanted, result);
        then(&context)
    }

    #[inline(always)]
    fn fill<'a>(
        self,
        context: &mut Context<'a>,
        args: Args<'a>,
        wanted: u64,
        result: Option<&'a dyn Expose>,
    ) where
        'c: 'a,
    {
        context.caller = self.caller.security.caller();
        for (slot, (arg, (name, position))) in args.iter().zip(self.caller.site.slots()).enumerate()
        {
            match arg.filter(|_| wanted >> slot & 1 == 1) {
                Some(arg) if *name == RECEIVER => context.set(Root::This, arg.to_value()),
                Some(arg) => context.bind(name, *position, arg.to_value()),
                None => {}
            }
        }
        self.caller.security.bind_variables(context);
        result.into_iter().for_each(|result| context.set(Root::ReturnObject, result.to_value()));
    }

    #[inline]
    fn waits(self) -> bool {
        self.bound.checks.awaits.is_some()
    }

    #[cold]
    fn mistake(self, message: &str) -> Refusal {
        self.invocation().mistake(self.caller.security.caller(), Error::input(message))
    }

    /// A rule must not read a variable, or a null `this`, in place of an argument that it means.
    #[inline]
    fn require(self, args: Args<'_>, needed: u64, why_not: &str) -> Result<(), Refusal> {
        let mut slots = args.iter().enumerate();
        let Some(slot) = slots.position(|(slot, arg)| arg.is_none() && needed >> slot & 1 == 1)
        else {
            return Ok(());
        };
        let name = self.caller.site.slots().get(slot).map_or("", |(name, _)| name);
        Err(self.mistake(&format!("a rule reads `{name}`, which {why_not}")))
    }

    /// Whether a rule after the call reads this slot, which must then be cloned.
    #[inline]
    pub fn keeps(self, slot: usize) -> bool {
        self.bound.needed_after >> slot & 1 == 1
    }

    #[inline]
    pub fn require_exposed(self, args: Args<'_>) -> Result<(), Refusal> {
        self.require(args, self.bound.needed_before, "does not implement `Expose`")
    }

    #[inline]
    pub fn require_kept(self, kept: Args<'_>) -> Result<(), Refusal> {
        self.require(kept, self.bound.needed_after, "cannot be cloned for after the call")
    }

    fn filter<C>(
        self,
        slot: Option<usize>,
        collection: Option<&C>,
    ) -> Result<Option<(Stage, &'c Rule, &C)>, Refusal> {
        let checks = &self.bound.checks;
        let mut before = checks.pre_filters.iter().zip(&self.bound.targets);
        let (stage, rule) = match slot {
            Some(slot) => {
                (Stage::PreFilter, before.find(|(_, at)| **at == slot).map(|(it, _)| &it.rule))
            }
            None => (Stage::PostFilter, checks.post_filter.as_ref()),
        };
        match (rule, collection) {
            (Some(rule), Some(collection)) => Ok(Some((stage, rule, collection))),
            (Some(_), None) => {
                Err(self.mistake(&format!("{stage} is given for a type that is not `Filterable`")))
            }
            (None, _) => Ok(None),
        }
    }

    fn read_by_filter(self, stage: Stage) -> u64 {
        if stage == Stage::PreFilter { self.bound.needed_before } else { self.bound.needed_after }
    }

    /// Which elements to keep of the argument in `slot` or, without one, of the result.
    pub fn sift(
        self,
        slot: Option<usize>,
        args: Args<'_>,
        collection: Option<&impl Filterable>,
    ) -> Result<Option<Vec<bool>>, Refusal> {
        let Some((stage, rule, collection)) = self.filter(slot, collection)? else {
            return Ok(None);
        };
        self.with_context(args, self.read_by_filter(stage), None, |context| {
            self.invocation().sift(stage, rule, context, collection).map(Some)
        })
    }

    pub async fn sift_async(
        self,
        slot: Option<usize>,
        args: Args<'_>,
        collection: Option<&impl Filterable>,
    ) -> Result<Option<Vec<bool>>, Refusal> {
        if !self.waits() {
            return self.sift(slot, args, collection);
        }
        let Some((stage, rule, collection)) = self.filter(slot, collection)? else {
            return Ok(None);
        };
        Box::pin(async move {
            let mut context = Context::default();
            self.fill(&mut context, args, self.read_by_filter(stage), None);
            self.invocation().sift_async(stage, rule, &context, collection).await.map(Some)
        })
        .await
    }

    #[inline]
    pub fn authorize(self, args: Args<'_>) -> Result<(), Refusal> {
        self.at_once(&self.bound.checks.before, args, self.bound.read_before, None)
    }

    #[inline]
    pub async fn authorize_async(self, args: Args<'_>) -> Result<(), Refusal> {
        if !self.waits() {
            return self.authorize(args);
        }
        Box::pin(self.waiting(&self.bound.checks.before, args, self.bound.read_before, None)).await
    }

    fn at_once(
        self,
        checks: &[Check],
        args: Args<'_>,
        wanted: u64,
        result: Option<&dyn Expose>,
    ) -> Result<(), Refusal> {
        self.with_context(args, wanted, result, |context| {
            self.invocation().authorize(checks, context)
        })
    }

    async fn waiting(
        self,
        checks: &[Check],
        args: Args<'_>,
        wanted: u64,
        result: Option<&dyn Expose>,
    ) -> Result<(), Refusal> {
        let mut context = Context::default();
        self.fill(&mut context, args, wanted, result);
        self.invocation().authorize_async(checks, &context).await
    }

    #[inline]
    fn checks_on(self, result: Option<&dyn Expose>) -> Result<&'c [Check], Refusal> {
        match (&*self.bound.checks.after, result) {
            ([_, ..], None) => Err(self
                .mistake("post_authorize is given for a result that does not implement `Expose`")),
            (checks, _) => Ok(checks),
        }
    }

    #[inline]
    pub fn authorize_result(
        self,
        kept: Args<'_>,
        result: Option<&dyn Expose>,
    ) -> Result<(), Refusal> {
        self.at_once(self.checks_on(result)?, kept, u64::MAX, result)
    }

    #[inline]
    pub async fn authorize_result_async(
        self,
        kept: Args<'_>,
        result: Option<&dyn Expose>,
    ) -> Result<(), Refusal> {
        if !self.waits() {
            return self.authorize_result(kept, result);
        }
        let checks = self.checks_on(result)?;
        Box::pin(self.waiting(checks, kept, u64::MAX, result)).await
    }

    #[inline]
    pub fn run_hooks(self, kept: Args<'_>, result: Option<&mut dyn Any>) -> Result<(), Refusal> {
        if self.invocation().has_hooks() { self.run_each_hook(kept, result) } else { Ok(()) }
    }

    fn run_each_hook(self, kept: Args<'_>, result: Option<&mut dyn Any>) -> Result<(), Refusal> {
        self.with_context(kept, u64::MAX, None, |context| {
            self.invocation().run_hooks(context, result)
        })
    }

    /// The body runs in the scope of the caller who was checked.
    #[inline]
    fn change(self) -> Change {
        let security = &self.caller.security;
        if self.bound.checks.run_as.is_empty() {
            return self.caller.is_explicit.then(|| Some(security.clone()));
        }
        Some(Some(security.clone().with_caller(self.invocation().elevated(security.caller()))))
    }

    /// Taking an `FnOnce` lets the body return a `&mut` of what it captured.
    #[inline]
    pub fn run<R>(self, body: impl FnOnce() -> R) -> R {
        within(&mut self.change(), body)
    }

    #[inline]
    pub fn run_async<F: Future>(self, body: F) -> Scoped<F> {
        Scoped::new(self.change(), body)
    }
}
