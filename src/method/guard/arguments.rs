//! The steps of a call, on the arguments of a function with attributes.

use std::any::Any;

use futures_util::future::BoxFuture;

use super::invocation::Invocation;
use super::scope::{Change, within};
use super::site::RECEIVER;
use super::{Scoped, SecurityContext, Site};
use crate::error::Error;
use crate::language::eval::{Context, Root, Rule};
use crate::language::limits::{Budget, Limits};
use crate::language::ops::compare::equals;
use crate::language::value::{Expose, Value};
use crate::method::access::checks::Check;
use crate::method::access::site_cache::Bound;
use crate::method::access::{Refusal, Stage};

/// A function's arguments, in the order of its site's slots. One that is not exposed is `None`.
pub(super) type Args<'a> = &'a [Option<&'a dyn Expose>];

/// Turns a call's arguments into contexts.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'c> {
    pub site: &'static Site,
    pub security: &'c SecurityContext,
    pub bound: &'c Bound,
}

/// What one step reads.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub args: Args<'a>,
    pub wanted: u64,
    pub result: Option<&'a dyn Expose>,
}

impl<'c> Arguments<'c> {
    #[inline(always)]
    pub fn invocation(self) -> Invocation<'c> {
        Invocation { engine: self.security.engine(), checks: &self.bound.checks }
    }

    pub fn context<'a>(self, Reading { args, wanted, result }: Reading<'a>) -> Context<'a>
    where
        'c: 'a,
    {
        let mut context = Context::of(self.security.caller());
        let slots = self.site.slots();
        for (slot, (arg, (name, position))) in args.iter().zip(slots).enumerate() {
            match arg.filter(|_| wanted >> slot & 1 == 1) {
                Some(arg) if *name == RECEIVER => context.set(Root::This, arg.to_value()),
                Some(arg) if self.bound.clashing >> slot & 1 == 1 => {
                    let own = self.security.variables().find(|(own, _)| own == name);
                    let value = unless_contradicted(arg.to_value(), own.as_ref().map(|it| &it.1));
                    context.bind(name, *position, value);
                }
                Some(arg) => context.bind(name, *position, arg.to_value()),
                None => {}
            }
        }
        result.into_iter().for_each(|result| context.set(Root::ReturnObject, result.to_value()));
        // A variable never stands in for an argument that is hidden or was not kept.
        for (name, value) in self.security.variables() {
            if slots.iter().all(|(own, _)| *own != name) {
                context.bind(name, None, value);
            }
        }
        context
    }

    pub fn authorize(
        self,
        mut change: Change,
        checks: &[Check],
        reading: Reading<'_>,
    ) -> Result<(), Refusal> {
        within(&mut change, || self.invocation().authorize(checks, None, &self.context(reading)))
    }

    pub fn waiting<'a>(
        self,
        change: Change,
        checks: &'a [Check],
        reading: Reading<'a>,
    ) -> BoxFuture<'a, Result<(), Refusal>>
    where
        'c: 'a,
    {
        let check =
            async move { self.invocation().authorize_async(checks, &self.context(reading)).await };
        Box::pin(Scoped::new(change, check))
    }

    pub fn run_hooks(
        self,
        mut change: Change,
        kept: Args<'_>,
        result: Option<&mut dyn Any>,
    ) -> Result<(), Refusal> {
        let context = self.context(Reading { args: kept, wanted: u64::MAX, result: None });
        within(&mut change, || self.invocation().run_hooks(&context, result))
    }

    pub fn elevated(self) -> SecurityContext {
        self.security.clone().with_caller(self.invocation().elevated(self.security.caller()))
    }

    #[cold]
    pub fn mistake(self, message: &str) -> Refusal {
        self.invocation().mistake(self.security.caller(), Error::input(message))
    }

    #[inline(always)]
    pub fn require(self, args: Args<'_>, needed: u64, why_not: &str) -> Result<(), Refusal> {
        let mut slots = args.iter().enumerate();
        match slots.position(|(slot, arg)| arg.is_none() && needed >> slot & 1 == 1) {
            Some(slot) => Err(self.lacking(slot, why_not)),
            None => Ok(()),
        }
    }

    #[cold]
    fn lacking(self, slot: usize, why_not: &str) -> Refusal {
        let name = self.site.slots().get(slot).map_or("", |(name, _)| name);
        self.mistake(&format!("a rule reads `{name}`, which {why_not}"))
    }

    /// The filter on the argument in `slot` or, without one, on the result.
    pub fn filter<'a, C>(
        self,
        slot: Option<usize>,
        args: Args<'a>,
        collection: Option<&'a C>,
    ) -> Result<Option<(Stage, &'c Rule, Reading<'a>, &'a C)>, Refusal> {
        let Bound { checks, targets, needed_before, needed_after, .. } = self.bound;
        let (stage, rule, wanted) = match slot {
            Some(slot) => {
                let filter = checks.pre_filters.iter().zip(targets).find(|(_, at)| **at == slot);
                (Stage::PreFilter, filter.map(|(filter, _)| &filter.rule), *needed_before)
            }
            None => (Stage::PostFilter, checks.post_filter.as_ref(), *needed_after),
        };
        let Some(rule) = rule else { return Ok(None) };
        let collection = collection.ok_or_else(|| {
            self.mistake(&format!("{stage} is given for a type that is not `Filterable`"))
        })?;
        Ok(Some((stage, rule, Reading { args, wanted, result: None }, collection)))
    }

    #[inline(always)]
    pub fn checks_on(self, result: Option<&dyn Expose>) -> Result<&'c [Check], Refusal> {
        match (&*self.bound.checks.after, result) {
            ([_, ..], None) => Err(self
                .mistake("post_authorize is given for a result that does not implement `Expose`")),
            (checks, _) => Ok(checks),
        }
    }
}

/// What the client gave, unless the application's own variable of that name differs. A rule might
/// mean either, and the client must not replace the application's value.
pub(crate) fn unless_contradicted<'v>(given: Value<'v>, own: Option<&Value<'_>>) -> Value<'v> {
    let Some(own) = own else { return given };
    let is_same = match (own.view().integer(), given.as_str()) {
        (Some(number), Some(text)) => number.to_string() == text,
        _ => equals(own, &given, &mut Budget::new(&Limits::default())).unwrap_or(false),
    };
    let clash = "a name that the request and the application give different values";
    if is_same { given } else { Value::unusable(clash) }
}
