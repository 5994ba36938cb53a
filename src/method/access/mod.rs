//! Voters, decision managers and access control lists.
//!
//! Each check of a guarded call is one poll of the engine's [`DecisionManager`]. The usual
//! manager is a [`Voting`], which shows a [`Ballot`] to each of its [`Voter`]s.

pub mod acl;
mod attribute;
mod ballot;
pub(crate) mod checks;
mod hooks;
pub(crate) mod method_table;
pub(crate) mod refusal;
mod require;
pub(crate) mod site_cache;
pub(crate) mod stage;
mod unknown;
mod voter;
mod voters;
mod voting;

pub use attribute::Attribute;
pub use ballot::Ballot;
pub use hooks::{AfterInvocation, Decision, Returned};
pub(crate) use hooks::{Hook, Hooks};
pub(crate) use refusal::Refusal;
pub(crate) use stage::Stage;
pub use voter::{AsyncVoter, DecisionManager, Vote, Voter};
pub use voters::{AuthenticatedVoter, ExpressionVoter, Jsr250Voter, RoleVoter, StrategyVoter};
pub(crate) use voting::Outline;
#[cfg(feature = "policy")]
pub(crate) use voting::Strategy;
pub(crate) use voting::Tally;
pub use voting::Voting;
