//! What the code from the security attributes calls.

use std::any::Any;
use std::future::{Ready, ready};

use futures_util::future::{BoxFuture, Either};

use super::arguments::{Args, Arguments, Returned};
use super::given::Given;
use super::invocation::mistake;
use super::scope::{Change, Scope, Slot, Swapped, within};
use super::stream::Lasting;
use super::{Scoped, SecurityContext, Site};
use crate::error::Error;
use crate::language::value::secrecy;
use crate::language::{Context, Expose, Filterable, Objection, Origin, Root, Value};
use crate::method::access::Refusal;

type Step<'a> = Either<Ready<Result<(), Refusal>>, BoxFuture<'a, Result<(), Refusal>>>;

/// The context of one call.
pub struct Caller<'lent> {
    lent: Option<&'lent SecurityContext>,
    owned: Slot,
    /// Whether the call needs a scope of its own.
    is_explicit: bool,
}

impl<'lent> Caller<'lent> {
    /// The context that is among the arguments, or else that of the scope.
    #[inline(always)]
    pub fn of<const N: usize>(
        site: &'static Site,
        args: [Option<Given<'_, 'lent>>; N],
    ) -> Result<Self, Refusal> {
        let mut all = args.into_iter().flatten();
        let given = all.next();
        if let (Some(first), Some(_)) = (given, all.next()) {
            return Err(two_contexts(site, first.context()));
        }
        // A future may leave the scope that it started in.
        let is_explicit =
            given.is_some_and(|only| site.is_async() || !Scope::is_current(only.context()));
        let (lent, owned) = match given {
            Some(Given::Lent(only)) => (Some(only), None),
            Some(Given::Inside(only)) if is_explicit => (None, Some(only.clone())),
            _ => (None, Scope::lease()),
        };
        Ok(Self { lent, owned: Slot::of(owned), is_explicit })
    }

    /// Finds the checks.
    #[inline(always)]
    pub fn enter(&self, site: &'static Site) -> Result<Entered<'_>, Refusal> {
        let security = self.lent.or(self.owned.get()).ok_or_else(|| no_context(site))?;
        let (engine, caller) = (security.engine(), security.caller());
        let bound = site
            .bound(engine)
            .map_err(|error| mistake(Some(engine), site.name(), caller, error))?;
        let call = Arguments { site, security, bound };
        if bound.waits && !site.is_async() {
            call.invocation().require_sync(caller)?;
        }
        Ok(Entered { call, is_explicit: self.is_explicit, spare: None })
    }
}

impl Drop for Caller<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        Scope::give_back(&mut self.owned);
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

/// What the rules' own text names. The macros add each in a line of its own, which the compiler
/// turns into a context as cheaply as if it were written by hand.
pub struct Named<'a>(Context<'a>);

#[inline(always)]
fn value_of(exposed: Option<&dyn Expose>) -> Value<'_> {
    exposed.map_or(Value::unusable("a value that is not exposed"), Expose::to_value)
}

impl<'a> Named<'a> {
    #[inline(always)]
    pub fn arg(&mut self, name: &'a str, position: Option<u32>, value: Option<&'a dyn Expose>) {
        self.0.bind(name, Origin::Argument(position), value_of(value));
    }

    #[inline(always)]
    pub fn this(&mut self, value: Option<&'a dyn Expose>) {
        self.0.set(Root::This, value_of(value));
    }

    #[inline(always)]
    pub fn result(&mut self, value: Option<&'a dyn Expose>) {
        self.0.set(Root::ReturnObject, value_of(value));
    }
}

/// A call whose checks have been found. The async methods box what may wait, so that a function
/// whose rules never do has a small future and allocates nothing.
pub struct Entered<'c> {
    call: Arguments<'c>,
    /// An explicit context is the scope of the checks and of the body, and so of all they call.
    is_explicit: bool,
    /// That scope, kept from step to step. Counting references takes longer than most rules do.
    spare: Change,
}

impl<'c> Entered<'c> {
    #[inline(always)]
    fn new_change(&self) -> Change {
        self.is_explicit.then(|| Scope::of(self.call.security.clone()))
    }

    #[inline(always)]
    fn change(&mut self) -> &mut Change {
        if self.is_explicit && self.spare.is_none() {
            self.spare = self.new_change();
        }
        &mut self.spare
    }

    /// Whether a rule after the call may read this slot, which must then be cloned.
    #[inline]
    pub fn keeps(&self, slot: usize) -> bool {
        (self.call.bound.needed_after | self.call.shared()) >> slot & 1 == 1
    }

    /// Fails unless the rules before the call, or those after it, have all their arguments.
    #[inline(always)]
    pub fn require(&self, is_after_call: bool, args: Args<'_>) -> Result<(), Refusal> {
        let bound = self.call.bound;
        let needed = if is_after_call { bound.needed_after } else { bound.needed_before };
        let mut slots = args.iter().enumerate();
        let lacking = slots.position(|(slot, arg)| arg.is_none() && needed >> slot & 1 == 1);
        lacking.map_or(Ok(()), |slot| Err(self.call.lacking(slot, is_after_call)))
    }

    /// Which elements to keep of the argument in `slot` or, without one, of the result.
    pub fn sift(
        &mut self,
        slot: Option<usize>,
        args: Args<'_>,
        collection: Option<&impl Filterable>,
    ) -> Result<Option<Vec<bool>>, Refusal> {
        let call = self.call;
        within(self.change(), || {
            let filter = call.filter(slot, args, collection)?.map(|(stage, rule, context, all)| {
                call.invocation().sift_now(stage, rule, &context, all)
            });
            filter.transpose()
        })
    }

    pub async fn sift_async(
        &mut self,
        slot: Option<usize>,
        args: Args<'_>,
        collection: Option<&impl Filterable>,
    ) -> Result<Option<Vec<bool>>, Refusal> {
        let call = self.call;
        if !call.bound.waits {
            return self.sift(slot, args, collection);
        }
        let sift = async move {
            let Some((stage, rule, context, all)) = call.filter(slot, args, collection)? else {
                return Ok(None);
            };
            call.invocation().sift(stage, rule, &context, all).await.map(Some)
        };
        Box::pin(Scoped::new(self.new_change(), sift)).await
    }

    /// The same filter, for a stream.
    pub(super) fn lasting(&self, slot: Option<usize>, args: Args<'_>) -> Option<Lasting> {
        self.call.lasting(slot, args)
    }

    /// For a function whose attributes make no check before the call.
    #[inline(always)]
    pub fn asks_voters(&self) -> bool {
        !self.call.bound.checks.before.is_empty()
    }

    #[inline(always)]
    pub fn named(&self) -> Named<'c> {
        Named(Context::of(self.call.security.caller()))
    }

    /// Makes the checks on `named`, which has a bit in `slots` for each of its slots. `Ok(false)`
    /// says that they need more than that, and have yet to be made.
    #[inline(always)]
    pub fn authorize_named(
        &mut self,
        is_after_call: bool,
        slots: u64,
        named: &Named<'_>,
    ) -> Result<bool, Refusal> {
        let Arguments { bound, security, .. } = self.call;
        let [rule_before, rule_after] = &bound.lone_rules;
        let (checks, needed, rule) = match is_after_call {
            true => (&bound.checks.after, bound.needed_after, rule_after),
            false => (&bound.checks.before, bound.needed_before, rule_before),
        };
        let reads_variables =
            security.variables().len() > 0 && (bound.may_read_variables || self.call.shared() != 0);
        if !bound.is_direct || needed & !slots != 0 || reads_variables {
            return Ok(false);
        }
        let invocation = self.call.invocation();
        let _scope = Swapped::new(self.change());
        let Some(rule) = rule else { return invocation.authorize(checks, &named.0).map(|()| true) };
        let mut objection = Objection::default();
        if rule.grants(&named.0, &mut objection) {
            #[cfg(feature = "tracing")]
            if let [only] = checks.as_slice() {
                invocation.report(only.stage, &only.text, named.0.caller, Ok(()))?;
            }
            return Ok(true);
        }
        checks
            .first()
            .map_or(Ok(false), |only| invocation.object(only, &named.0, objection).map(|()| true))
    }

    pub fn authorize(&mut self, args: Args<'_>, returned: Returned<'_>) -> Result<(), Refusal> {
        let call = self.call;
        let authorize = || {
            let (checks, context) = call.checks(args, returned)?;
            call.invocation().authorize(checks, &context)
        };
        within(self.change(), || secrecy::nested(authorize))
    }

    pub fn authorize_async<'a>(&mut self, args: Args<'a>, returned: Returned<'a>) -> Step<'a>
    where
        'c: 'a,
    {
        let call: Arguments<'a> = self.call;
        if !call.bound.waits {
            return Either::Left(ready(self.authorize(args, returned)));
        }
        Either::Right(Box::pin(Scoped::new(self.new_change(), async move {
            let (checks, context) = call.checks(args, returned)?;
            call.invocation().authorize_async(checks, &context).await
        })))
    }

    #[inline(always)]
    pub fn run_hooks(
        &mut self,
        kept: Args<'_>,
        result: Option<&mut dyn Any>,
    ) -> Result<(), Refusal> {
        let call = self.call;
        if call.bound.has_hooks { call.run_hooks(self.new_change(), kept, result) } else { Ok(()) }
    }

    pub fn security(&self) -> &'c SecurityContext {
        self.call.security
    }

    /// Makes the value that stands in for a denial. Unlike the body, it gains no authorities.
    pub fn fall_back<T>(&mut self, value: impl FnOnce() -> T) -> T {
        within(self.change(), value)
    }

    #[inline(always)]
    fn run_as(&self) -> Change {
        let call = self.call;
        call.bound.runs_as.then(|| call.invocation().elevated(call.security.clone()))
    }

    /// Taking an `FnOnce` lets the body return a `&mut` of what it captured.
    #[inline(always)]
    pub fn run<R>(&mut self, body: impl FnOnce() -> R) -> R {
        let mut run_as = self.run_as();
        within(
            self.change(),
            #[inline(always)]
            || within(&mut run_as, body),
        )
    }

    #[inline(always)]
    pub fn run_async<F: Future>(&mut self, body: F) -> Scoped<F> {
        Scoped::new(self.run_as().or_else(|| self.change().take()), body)
    }
}
