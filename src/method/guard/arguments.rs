//! The steps of a call, on the arguments of a function with attributes.

use std::any::Any;
use std::sync::Arc;

use super::invocation::Invocation;
use super::scope::{Change, within};
use super::site::RECEIVER;
use super::stream::Lasting;
use super::{SecurityContext, Site};
use crate::error::Error;
use crate::language::value::{gaps, secrecy};
use crate::language::{Context, Expose, Origin, Root, Rule, Value};
use crate::method::access::checks::Check;
use crate::method::access::site_cache::Bound;
use crate::method::access::{Refusal, Stage};

/// A function's arguments, in the order of its site's slots. One that is not exposed is `None`.
pub(super) type Args<'a> = &'a [Option<&'a dyn Expose>];

/// After the call, its result if that is exposed.
pub(super) type Returned<'a> = Option<Option<&'a dyn Expose>>;

/// Turns a call's arguments into contexts.
#[derive(Clone, Copy)]
pub(super) struct Arguments<'c> {
    pub site: &'static Site,
    pub security: &'c SecurityContext,
    pub bound: &'c Bound,
}

impl<'c> Arguments<'c> {
    #[inline(always)]
    pub fn invocation(self) -> Invocation<'c> {
        Invocation { engine: self.security.engine(), checks: &self.bound.checks }
    }

    /// The slots that share a name with a variable. A rule that reads either must see both.
    #[inline(always)]
    pub fn shared(self) -> u64 {
        if self.security.variables().len() == 0 { 0 } else { shared(self.site, self.security) }
    }

    /// `wanted` has a bit for each slot that is read.
    fn context(self, args: Args<'c>, wanted: u64) -> Context<'c> {
        let mut context = Context::of(self.security.caller());
        // A record leaves out the arguments if one of them is a hidden field, so earlier reads must not count.
        self.security.engine().hooks().are_watched().then(secrecy::take);
        self.each_value(args, wanted, |name, origin, value| match name {
            RECEIVER if !matches!(origin, Origin::Variable) => context.set(Root::This, value),
            _ => context.bind(name, origin, value),
        });
        context
    }

    fn each_value(
        self,
        args: Args<'c>,
        wanted: u64,
        mut take: impl FnMut(&'c str, Origin, Value<'c>),
    ) {
        let (slots, wanted) = (self.site.slots(), wanted | self.shared());
        let is_watched = self.security.engine().hooks().are_watched();
        for (slot, (arg, (name, position))) in args.iter().zip(slots).enumerate() {
            if let Some(arg) = arg.filter(|_| wanted >> slot & 1 == 1) {
                take(name, Origin::Argument(*position), arg.to_value());
            } else if is_watched && *name == RECEIVER {
                // A shadow policy may read it, and must not take it for null.
                take(name, Origin::Argument(*position), Value::unusable(gaps::UNRECORDED));
            }
        }
        // A variable never stands in for an argument that is hidden or was not kept.
        for (name, value) in self.security.variables() {
            if args.iter().zip(slots).all(|(arg, (own, _))| arg.is_some() || *own != name) {
                take(name, Origin::Variable, value.into());
            }
        }
    }

    /// The checks before the call or after it, and what they read.
    pub fn checks(
        self,
        args: Args<'c>,
        returned: Returned<'c>,
    ) -> Result<(&'c [Check], Context<'c>), Refusal> {
        let Bound { checks, read_before, .. } = self.bound;
        match returned {
            None => Ok((&checks.before, self.context(args, *read_before))),
            Some(None) if !checks.after.is_empty() => Err(self
                .mistake("post_authorize is given for a result that does not implement `Expose`")),
            Some(result) => Ok((&checks.after, self.context(args, u64::MAX).return_object(result))),
        }
    }

    pub fn run_hooks(
        self,
        mut change: Change,
        kept: Args<'c>,
        result: Option<&mut dyn Any>,
    ) -> Result<(), Refusal> {
        within(&mut change, || self.invocation().run_hooks(&self.context(kept, u64::MAX), result))
    }

    #[cold]
    fn mistake(self, message: &str) -> Refusal {
        self.invocation().mistake(self.security.caller(), Error::input(message))
    }

    #[cold]
    pub fn lacking(self, slot: usize, is_after_call: bool) -> Refusal {
        let name = self.site.slots().get(slot).map_or("", |(name, _)| name);
        let lack = if is_after_call {
            "cannot be cloned for after the call"
        } else {
            "does not implement `Expose`"
        };
        self.mistake(&format!("a rule reads `{name}`, which {lack}"))
    }

    /// The rule of the filter on the argument in `slot` or, without one, on the result, and the slots
    /// that it may read.
    fn filter_rule(self, slot: Option<usize>) -> Option<(Stage, &'c Rule, u64)> {
        let Bound { checks, targets, needed_before, needed_after, .. } = self.bound;
        Some(match slot {
            Some(slot) => {
                let filter = checks.pre_filters.iter().zip(targets).find(|(_, at)| **at == slot)?;
                (Stage::PreFilter, &filter.0.rule, *needed_before)
            }
            None => (Stage::PostFilter, checks.post_filter.as_ref()?, *needed_after),
        })
    }

    /// That filter, with copies of what it reads.
    pub fn lasting(self, slot: Option<usize>, args: Args<'c>) -> Option<Lasting> {
        let (stage, rule, wanted) = self.filter_rule(slot)?;
        let (mut this, mut values, mut variables) = (Value::NULL, Vec::new(), Vec::new());
        self.each_value(args, wanted, |name, origin, value| match (name, origin) {
            (_, Origin::Variable) => variables.push(name.to_owned()),
            (RECEIVER, _) => this = value.detached(),
            _ => values.push((name.to_owned(), origin, value.detached())),
        });
        let checks = Arc::clone(&self.bound.checks);
        Some(Lasting {
            security: self.security.clone(),
            checks,
            stage,
            rule: rule.clone(),
            this,
            values,
            variables,
        })
    }

    /// That filter, with its context.
    pub fn filter<C>(
        self,
        slot: Option<usize>,
        args: Args<'c>,
        collection: Option<&'c C>,
    ) -> Result<Option<(Stage, &'c Rule, Context<'c>, &'c C)>, Refusal> {
        let Some((stage, rule, wanted)) = self.filter_rule(slot) else { return Ok(None) };
        let collection = collection.ok_or_else(|| {
            self.mistake(&format!("{stage} is given for a type that is not `Filterable`"))
        })?;
        Ok(Some((stage, rule, self.context(args, wanted), collection)))
    }
}

fn shared(site: &Site, security: &SecurityContext) -> u64 {
    site.slots().iter().rfold(0, |later, (own, position)| {
        let is_meant = |(name, _)| Origin::Argument(*position).answers_to(own, name);
        later << 1 | u64::from(security.variables().any(is_meant))
    })
}
