//! Application code that hears of decisions, or has the last word on a result.

use std::any::{Any, type_name};
use std::sync::Arc;

use super::{Attribute, Ballot, Refusal, Stage, Vote};
use crate::error::{BoxError, Error, Result};
use crate::language::Authentication;
use crate::language::value::short_name;

/// One check of one call, as the [audit hook](crate::EngineBuilder::audit) hears of it.
#[derive(Clone, Copy, Debug)]
pub struct Decision<'a> {
    pub(crate) function: &'a str,
    pub(crate) stage: Stage,
    pub(crate) rule: &'a str,
    pub(crate) caller: Option<&'a Authentication>,
    pub(crate) refusal: Option<&'a Refusal>,
}

impl<'a> Decision<'a> {
    /// The name of the function, or of the guard, or the URL pattern.
    pub fn function(&self) -> &'a str {
        self.function
    }

    /// Which check it was.
    pub fn stage(&self) -> Stage {
        self.stage
    }

    /// The rule's text, or the attributes.
    pub fn rule(&self) -> &'a str {
        self.rule
    }

    /// Who called.
    pub fn caller(&self) -> Option<&'a Authentication> {
        self.caller
    }

    /// `None` if the check passed. Its [`detail`](Refusal::detail) says why it did not.
    pub fn refusal(&self) -> Option<&'a Refusal> {
        self.refusal
    }

    #[cfg(feature = "tracing")]
    #[inline]
    fn trace(&self) {
        use spelguard_grammar::names::printable;
        macro_rules! event {
            ($level:ident, $($message:tt)*) => {
                tracing::$level!(
                    target: "spelguard",
                    function = &*printable(self.function),
                    stage = %self.stage,
                    caller = self.caller.map(|caller| printable(caller.name())).as_deref(),
                    $($message)*
                )
            };
        }
        match self.refusal {
            None => event!(debug, "granted"),
            Some(refusal) if refusal.status() == 500 => {
                let cause = refusal.error().and_then(std::error::Error::source);
                event!(error, error = cause, "{}", refusal.detail());
            }
            Some(refusal) => event!(info, "{}", refusal.detail()),
        }
    }
}

/// What a guarded function returned in `Ok`.
pub struct Returned<'a>(pub(crate) Option<&'a mut dyn Any>);

impl Returned<'_> {
    /// The result, to read, change or replace.
    ///
    /// # Errors
    ///
    /// It is no `T`, or its type is out of reach. Pass the error on, so that nothing slips through.
    /// In reach are scalars, `String`, JSON, types that derive `Expose` without generics, std's
    /// collections of those, and any result of a function with an `AFTER_…` attribute.
    pub fn downcast_mut<T: Any>(&mut self) -> Result<&mut T> {
        let Some(result) = &mut self.0 else {
            return Err(Error::eval("a hook cannot reach a result of this type")
                .advise("add an `AFTER_…` attribute to `#[secured]`"));
        };
        let wanted = short_name(type_name::<T>());
        result.downcast_mut().ok_or_else(|| Error::eval(format!("the result is no `{wanted}`")))
    }
}

debug_only!(Returned<'_>);

/// Sees the result of a call that has its attribute, after all checks, and may change or refuse it.
/// A function or closure of the same form is a hook too.
pub trait AfterInvocation: Send + Sync + 'static {
    /// [`Vote::Deny`] refuses the result, and so does any error. The ballot has the attributes of
    /// `#[secured]`, and the arguments that post rules name.
    fn after(&self, ballot: &Ballot<'_>, result: &mut Returned<'_>) -> Result<Vote, BoxError>;
}

impl<F> AfterInvocation for F
where
    F: Fn(&Ballot<'_>, &mut Returned<'_>) -> Result<Vote, BoxError> + Send + Sync + 'static,
{
    fn after(&self, ballot: &Ballot<'_>, result: &mut Returned<'_>) -> Result<Vote, BoxError> {
        self(ballot, result)
    }
}

#[derive(Clone)]
pub(crate) struct Hook {
    pub attribute: String,
    pub name: &'static str,
    pub code: Arc<dyn AfterInvocation>,
}

type Audit = dyn Fn(&Decision<'_>) + Send + Sync;

#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub audit: Vec<Arc<Audit>>,
    pub after: Vec<Hook>,
    /// In a policy's tests, no hook runs, and one is taken to exist for each `AFTER_…` attribute.
    pub are_assumed: bool,
    #[cfg(feature = "policy")]
    pub witness: Option<Arc<crate::records::Witness>>,
}

impl Hooks {
    /// For decisions that are only tried out.
    #[cfg(feature = "policy")]
    pub fn mute(&mut self) {
        (self.audit, self.witness, self.are_assumed) = (Vec::new(), None, true);
    }

    /// Whether decisions are recorded or counted.
    #[inline(always)]
    pub fn are_watched(&self) -> bool {
        #[cfg(feature = "policy")]
        return self.witness.is_some();
        #[cfg(not(feature = "policy"))]
        false
    }

    pub fn claim(&self, attribute: &Attribute) -> bool {
        self.are_assumed && attribute.is_for_hook()
            || self.after.iter().any(|hook| attribute.as_str() == Some(&hook.attribute))
    }

    /// The hooks that run on a call with these attributes.
    pub fn to_run(&self, attributes: &[Attribute]) -> impl Iterator<Item = &Hook> {
        let is_asked =
            |hook: &&Hook| attributes.iter().any(|it| it.as_str() == Some(&hook.attribute));
        self.after.iter().filter(move |hook| !self.are_assumed && is_asked(hook))
    }

    #[inline]
    pub fn report(&self, decision: &Decision<'_>) {
        #[cfg(feature = "tracing")]
        (!self.are_assumed).then(|| decision.trace());
        if let Some(refusal) = decision.refusal
            && !self.are_assumed
            // With that feature, a subscriber has had the decision's own event.
            && !(cfg!(feature = "tracing") && crate::trace::has_subscriber())
        {
            refusal.log_failure();
        }
        self.audit.iter().for_each(|audit| audit(decision));
    }
}
