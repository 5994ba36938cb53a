//! The checks around a call, without macros.

use std::any::Any;
use std::sync::Arc;

use spelguard_grammar::names::respells;

use super::invocation::{Invocation, objection};
use super::scope::Change;
use super::{Scoped, SecurityContext};
use crate::engine::Engine;
use crate::error::{Error, Result};
use crate::language::eval::without_waiting;
use crate::language::{Context, Expose, Filterable, Origin, Rule, Value};
use crate::method::access::checks::{Check, Checks};
use crate::method::access::{Refusal, Stage};

/// The checks that attributes make, built at run time with [`Engine::guard`].
///
/// As in Spring, `returnObject` and `filterObject` are null in rules where they have no meaning.
#[derive(Clone)]
pub struct Guard {
    pub(crate) engine: Engine,
    pub(crate) checks: Arc<Checks>,
}

impl Guard {
    /// "May I?": whether the checks before the call pass, on the arguments as they are given.
    /// It makes no call, and the audit hook does not hear of it. A no is `Ok(false)`; to get it as
    /// an error, use [`Call::check`].
    ///
    /// # Errors
    ///
    /// A check failed. Treat that as a no.
    pub fn allows(&self, context: &Context<'_>) -> Result<bool, Refusal> {
        self.require_sync_before(context)?;
        without_waiting(self.allows_async(context))
    }

    pub(super) fn require_sync_before(&self, context: &Context<'_>) -> Result<(), Refusal> {
        let waits = |check: &Check| {
            check.rule.as_ref().is_some_and(Rule::is_async)
                || self.engine.voting().awaited(&check.attributes).is_some()
        };
        if self.checks.before.iter().any(waits) {
            self.invocation().require_sync(context.caller)?;
        }
        Ok(())
    }

    /// [`allows`](Self::allows), for any rules and voters.
    pub async fn allows_async(&self, context: &Context<'_>) -> Result<bool, Refusal> {
        let (invocation, context) = (self.invocation(), &without_results(context));
        for check in &self.checks.before {
            if !invocation.passes(check, context, objection(check, context).await).await? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Starts a call.
    pub fn call(&self) -> Call<'_> {
        let pending = (0..self.checks.pre_filters.len()).collect();
        Call { invocation: self.invocation(), pending }
    }

    /// Checks that the services that its rules name exist, and that voters know its attributes.
    ///
    /// # Errors
    ///
    /// The first such mistake.
    pub fn verify(&self) -> Result<()> {
        self.checks.verify(&self.engine)
    }

    pub(super) fn invocation(&self) -> Invocation<'_> {
        Invocation { engine: &self.engine, checks: &self.checks }
    }
}

debug_only!(Guard, |it| name: it.checks.name);

pub(super) fn without_results<'a>(context: &Context<'a>) -> Context<'a> {
    let mut context = context.clone().return_object(Value::NULL).filter_object(Value::NULL);
    context.has_result = false;
    context
}

/// One call through a [`Guard`]: filter the arguments, if the guard has pre-filters, then run.
///
/// Nothing can be skipped. A method that would leave one of the guard's checks out fails, before
/// the body runs.
#[must_use = "nothing is checked until the call is run"]
pub struct Call<'g> {
    invocation: Invocation<'g>,
    /// The pre-filters that have yet to be applied.
    pending: Vec<usize>,
}

impl<'g> Call<'g> {
    /// Applies the pre-filter for the argument `name`. `context` has the other arguments and,
    /// for a target such as `p0`, this one in its place.
    ///
    /// # Errors
    ///
    /// The rule failed, the argument is null, or no pre-filter is for it.
    pub fn filter_arg(
        self,
        context: &Context<'_>,
        name: &str,
        arg: &mut (impl Filterable + Expose),
    ) -> Result<Self, Refusal> {
        self.invocation.require_sync(context.caller)?;
        without_waiting(self.filter_arg_async(context, name, arg))
    }

    /// [`filter_arg`](Self::filter_arg), for any rule.
    pub async fn filter_arg_async(
        mut self,
        context: &Context<'_>,
        name: &str,
        arg: &mut (impl Filterable + Expose),
    ) -> Result<Self, Refusal> {
        let rule = self.take_filter(context, name, &arg.to_value());
        let rule = rule.map_err(|error| self.invocation.mistake(context.caller, error))?;
        let mut context = without_results(context);
        context.bind(name, Origin::Argument(None), arg.to_value());
        let verdicts = self.invocation.sift(Stage::PreFilter, rule, &context, &*arg).await?;
        drop(context);
        arg.keep(&verdicts);
        Ok(self)
    }

    fn take_filter(
        &mut self,
        context: &Context<'_>,
        name: &str,
        arg: &Value<'_>,
    ) -> Result<&'g Rule> {
        let is_alone =
            context.bindings().all(|it| it.origin == Origin::Variable || it.name == name);
        // As in a rule, `p0` means the first argument unless another has that name.
        let is_meant = |target: &str| {
            let is_placed =
                || context.bindings().any(|it| it.name == name && it.answers_to(target));
            let is_free = context.bindings().all(|it| it.name != target);
            target == name || is_free && (respells(target, name) || is_placed())
        };
        let mut filters = self.invocation.checks.pre_filters.iter().enumerate();
        let (position, filter) = filters
            .find(|(_, filter)| filter.target.as_deref().map_or(is_alone, is_meant))
            .ok_or_else(|| {
                Error::input(format!("no pre_filter is for the argument `{name}`"))
                    .advise("with several arguments, a pre_filter needs a target")
            })?;
        if arg.is_null() {
            let message = format!("the argument `{name}` is null, and cannot be filtered");
            return Err(Error::eval(message));
        }
        self.pending.retain(|other| *other != position);
        Ok(&filter.rule)
    }

    /// Makes the checks before the call, for a guard that has none after it, no run-as and no
    /// attribute for a hook.
    pub fn check(self, context: &Context<'_>) -> Result<(), Refusal> {
        self.invocation.require_sync(context.caller)?;
        without_waiting(self.check_async(context))
    }

    /// [`check`](Self::check), for any rules and voters.
    pub async fn check_async(self, context: &Context<'_>) -> Result<(), Refusal> {
        let Invocation { engine, checks } = self.invocation;
        let has_hook = checks.secured.iter().any(|it| engine.hooks().claim(it));
        let needs_body = checks.rules_after().next().is_some() || !checks.run_as.is_empty();
        self.refuse_if(needs_body || has_hook, context, "the guard needs the body: use `run`")?;
        self.before(context).await
    }

    /// Makes the checks, runs `body`, and checks what it gave in `Ok`. Its own error is passed on.
    pub fn run<T: Expose + Any, E: From<Refusal>>(
        self,
        context: &Context<'_>,
        body: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        self.invocation.require_sync(context.caller)?;
        without_waiting(self.run_async(context, async { body() }))
    }

    /// [`run`](Self::run), for a guard with a post-filter.
    pub fn run_filtered<T: Filterable + Expose + Any, E: From<Refusal>>(
        self,
        context: &Context<'_>,
        body: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        self.invocation.require_sync(context.caller)?;
        without_waiting(self.run_filtered_async(context, async { body() }))
    }

    /// [`run`](Self::run), for a future. It is not polled if the call is refused.
    pub async fn run_async<T: Expose + Any, E: From<Refusal>>(
        self,
        context: &Context<'_>,
        body: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        let is_filtered = self.invocation.checks.post_filter.is_some();
        self.refuse_if(is_filtered, context, "the guard has a post_filter: use `run_filtered`")?;
        self.before(context).await?;
        let result = Scoped::new(self.change(context), body).await?;
        Ok(self.after(context, result).await?)
    }

    /// [`run_filtered`](Self::run_filtered), for a future.
    pub async fn run_filtered_async<T: Filterable + Expose + Any, E: From<Refusal>>(
        self,
        context: &Context<'_>,
        body: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        self.before(context).await?;
        let mut result = Scoped::new(self.change(context), body).await?;
        if let Some(rule) = &self.invocation.checks.post_filter {
            let context = without_results(context);
            let verdicts = self.invocation.sift(Stage::PostFilter, rule, &context, &result).await?;
            result.keep(&verdicts);
        }
        Ok(self.after(context, result).await?)
    }

    async fn before(&self, context: &Context<'_>) -> Result<(), Refusal> {
        let checks = self.invocation.checks;
        let unfiltered = "a pre_filter has not been applied to its argument";
        self.refuse_if(!self.pending.is_empty(), context, unfiltered)?;
        let redacts = "the function hides fields, which its guard cannot do";
        self.refuse_if(checks.redacts, context, redacts)?;
        self.invocation.authorize_async(&checks.before, &without_results(context)).await
    }

    /// With run-as, the body runs in a scope of the guard's own.
    fn change(&self, context: &Context<'_>) -> Change {
        let Invocation { engine, checks } = self.invocation;
        let elevated = || self.invocation.elevated(SecurityContext::continuing(engine, context));
        (!checks.run_as.is_empty()).then(elevated)
    }

    async fn after<T: Expose + Any>(
        &self,
        context: &Context<'_>,
        mut result: T,
    ) -> Result<T, Refusal> {
        let (call, context) = (self.invocation, without_results(context));
        call.authorize_async(&call.checks.after, &context.clone().return_object(&result)).await?;
        call.run_hooks(&context, Some(&mut result))?;
        Ok(result)
    }

    fn refuse_if(&self, is_wrong: bool, context: &Context<'_>, why: &str) -> Result<(), Refusal> {
        if is_wrong {
            Err(self.invocation.mistake(context.caller, Error::input(why)))
        } else {
            Ok(())
        }
    }
}

debug_only!(Call<'_>, |it| name: it.invocation.checks.name);
