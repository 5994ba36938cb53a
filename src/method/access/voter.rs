//! The traits that an application implements to take part in decisions.

use futures_util::future::BoxFuture;

use super::{Attribute, Ballot, Voting};
use crate::error::BoxError;
use crate::language::value::short_name;

/// A voter's answer. It converts from a boolean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Vote {
    /// For the call.
    Grant,
    /// The ballot is none of this voter's business.
    Abstain,
    /// Against the call.
    Deny,
}

impl From<bool> for Vote {
    fn from(grants: bool) -> Self {
        if grants { Self::Grant } else { Self::Deny }
    }
}

/// Votes on calls. A function or closure from `&Ballot` is a voter too.
///
/// Its denial counts as the [`Voting`] says. Its grant opens no rule, `#[roles_allowed]` or
/// `#[deny_all]` that says no.
///
/// ```
/// use spelguard::access::{Attribute, Ballot, Vote, Voter};
/// use spelguard::{BoxError, Context, Engine};
///
/// /// Decides `SMALL_AMOUNT` by the argument `amount`.
/// struct Ceiling(i64);
///
/// impl Voter for Ceiling {
///     fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
///         if !ballot.asks_for("SMALL_AMOUNT") {
///             return Ok(Vote::Abstain);
///         }
///         let amount = ballot.arg("amount").and_then(|it| it.as_i64()).ok_or("no amount")?;
///         Ok((amount <= self.0).into())
///     }
///
///     fn supports(&self, attribute: &Attribute) -> bool {
///         attribute.as_str() == Some("SMALL_AMOUNT")
///     }
/// }
///
/// let engine = Engine::builder().voter(Ceiling(100)).build()?;
/// let guard = engine.guard("refund").secured(["SMALL_AMOUNT"]).build()?;
/// assert!(guard.allows(&Context::default().arg("amount", 80))?);
/// assert!(!guard.allows(&Context::default().arg("amount", 250))?);
/// # Ok::<(), BoxError>(())
/// ```
pub trait Voter: Send + Sync + 'static {
    /// Votes on one ballot. Any error ends the poll and refuses the call.
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError>;

    /// Whether it also votes on expressions, such as that of `#[pre_authorize]`, as it does by
    /// default. A voter that would always abstain on them can spare each rule the poll.
    fn sees_rules(&self) -> bool {
        true
    }

    /// Whether it knows this attribute. One that no voter or hook knows is an error.
    fn supports(&self, attribute: &Attribute) -> bool {
        let _ = attribute;
        true
    }

    /// Its name in explanations.
    fn name(&self) -> &'static str {
        short_name(std::any::type_name::<Self>())
    }
}

impl<F: Fn(&Ballot<'_>) -> Result<Vote, BoxError> + Send + Sync + 'static> Voter for F {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        self(ballot)
    }
}

/// A [`Voter`] that may wait. Write `vote` as an `async fn`.
pub trait AsyncVoter: Send + Sync + 'static {
    /// Votes on one ballot. Any error ends the poll and refuses the call.
    fn vote(&self, ballot: &Ballot<'_>) -> impl Future<Output = Result<Vote, BoxError>> + Send;

    /// Whether it also votes on expressions. By default it does not, since every guarded function
    /// would then have to be async.
    fn sees_rules(&self) -> bool {
        false
    }

    /// Whether it knows this attribute. It is not asked about a ballot without any that it knows,
    /// so that synchronous functions can still have such checks.
    fn supports(&self, attribute: &Attribute) -> bool {
        let _ = attribute;
        true
    }

    /// Its name in explanations.
    fn name(&self) -> &'static str {
        short_name(std::any::type_name::<Self>())
    }
}

/// [`AsyncVoter`] as a trait object.
pub(super) trait BoxedVoter: Send + Sync {
    fn cast<'a>(&'a self, ballot: &'a Ballot<'a>) -> BoxFuture<'a, Result<Vote, BoxError>>;
    fn knows(&self, attribute: &Attribute) -> bool;
}

impl<V: AsyncVoter> BoxedVoter for V {
    fn cast<'a>(&'a self, ballot: &'a Ballot<'a>) -> BoxFuture<'a, Result<Vote, BoxError>> {
        Box::pin(self.vote(ballot))
    }

    fn knows(&self, attribute: &Attribute) -> bool {
        self.supports(attribute)
    }
}

/// Decides each check. [`Voting`] is the usual one; one that must wait is a `Voting` with a single
/// [`AsyncVoter`].
///
/// A manager of your own cannot grant what a rule, `#[roles_allowed]` or `#[deny_all]` refuses.
pub trait DecisionManager: Send + Sync + 'static {
    /// Whether the check passes. Any error refuses the call.
    fn decide(&self, ballot: &Ballot<'_>) -> Result<bool, BoxError>;

    /// Whether it is also asked about expressions, and so can refuse what they grant.
    fn sees_rules(&self) -> bool {
        false
    }

    #[doc(hidden)]
    fn into_voting(self) -> Voting
    where
        Self: Sized,
    {
        Voting::around(self)
    }
}
