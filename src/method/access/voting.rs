//! The decision managers that count votes.

use std::any::{Any, TypeId};
use std::sync::Arc;

use smallvec::SmallVec;

use super::voter::BoxedVoter;
use super::{
    AsyncVoter, Attribute, AuthenticatedVoter, Ballot, DecisionManager, ExpressionVoter,
    Jsr250Voter, RoleVoter, Vote, Voter,
};
use crate::error::{BoxError, Error, Result};
use crate::language::eval::without_waiting;
use crate::language::host::must_await;
use crate::language::value::short_name;

/// A decision manager that polls its voters in order. An engine's default is
/// `Voting::affirmative().standard_voters()`.
///
/// An engine adds [`ExpressionVoter`] and [`Jsr250Voter`] to a voting that lacks them, so that no
/// rule is ever skipped. If all voters abstain, the call is denied.
#[derive(Clone)]
#[must_use]
pub struct Voting {
    strategy: Strategy,
    seats: Vec<Seat>,
    allows_if_all_abstain: bool,
    allows_ties: bool,
    absent: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Strategy {
    Affirmative,
    Consensus,
    Unanimous,
    /// As unanimous, but on all attributes at once.
    Veto,
}

/// How a [`Voting`] counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Outline {
    pub strategy: Strategy,
    pub allows_if_all_abstain: bool,
    pub allows_ties: bool,
}

#[derive(Clone)]
struct Seat {
    name: &'static str,
    kind: TypeId,
    sees_rules: bool,
    /// For a [`RoleVoter`], whose prefix may be the engine's.
    roles: Option<RoleVoter>,
    voter: AnyVoter,
}

#[derive(Clone)]
enum AnyVoter {
    Sync(Arc<dyn Voter>),
    Async(Arc<dyn BoxedVoter>),
}

/// The votes of one poll so far.
#[derive(Default)]
pub(crate) struct Tally(SmallVec<[(&'static str, Vote); 8]>);

impl Tally {
    pub fn in_words(&self) -> Vec<(&'static str, &'static str)> {
        let word = |vote: &Vote| match vote {
            Vote::Grant => "grant",
            Vote::Abstain => "abstain",
            Vote::Deny => "deny",
        };
        self.0.iter().map(|(name, vote)| (*name, word(vote))).collect()
    }
}

impl Voting {
    fn new(strategy: Strategy) -> Self {
        Self {
            strategy,
            seats: Vec::new(),
            allows_if_all_abstain: false,
            allows_ties: true,
            absent: Vec::new(),
        }
    }

    /// One grant is enough.
    pub fn affirmative() -> Self {
        Self::new(Strategy::Affirmative)
    }

    /// The majority of those who do not abstain decides.
    pub fn consensus() -> Self {
        Self::new(Strategy::Consensus)
    }

    /// One denial refuses. As in Spring, it polls each attribute on its own, so a caller needs
    /// all the roles that a check names.
    pub fn unanimous() -> Self {
        Self::new(Strategy::Unanimous)
    }

    /// Adds the expression, JSR-250, role and authenticated voters.
    pub fn standard_voters(self) -> Self {
        self.voter(ExpressionVoter)
            .voter(Jsr250Voter)
            .voter(RoleVoter::new())
            .voter(AuthenticatedVoter)
    }

    /// Adds a voter.
    pub fn voter<V: Voter>(mut self, voter: V) -> Self {
        self.seats.push(Seat {
            name: voter.name(),
            kind: TypeId::of::<V>(),
            sees_rules: voter.sees_rules(),
            roles: (&voter as &dyn Any).downcast_ref().cloned(),
            voter: AnyVoter::Sync(Arc::new(voter)),
        });
        self
    }

    /// Adds a voter that may wait. A synchronous check that would ask it fails.
    pub fn async_voter<V: AsyncVoter>(mut self, voter: V) -> Self {
        self.seats.push(Seat {
            name: voter.name(),
            kind: TypeId::of::<V>(),
            sees_rules: voter.sees_rules(),
            roles: None,
            voter: AnyVoter::Async(Arc::new(voter)),
        });
        self
    }

    /// Whether a check on which all voters abstain passes. By default it does not.
    pub fn allow_if_all_abstain(self, allows: bool) -> Self {
        Self { allows_if_all_abstain: allows, ..self }
    }

    /// Whether a consensus with as many grants as denials passes. By default it does.
    pub fn allow_if_equal_granted_denied(self, allows: bool) -> Self {
        Self { allows_ties: allows, ..self }
    }

    /// [`decide`](DecisionManager::decide), with voters that may wait.
    ///
    /// # Errors
    ///
    /// A voter failed, or there is none.
    pub async fn decide_async(&self, ballot: &Ballot<'_>) -> Result<bool> {
        self.take_votes(ballot, &mut Tally::default(), true).await
    }

    /// The application's own manager, with the attributes that it may not overrule.
    pub(super) fn around(manager: impl DecisionManager) -> Self {
        struct Manager<M>(M);
        impl<M: DecisionManager> Voter for Manager<M> {
            fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
                self.0.decide(ballot).map(Vote::from)
            }
            fn sees_rules(&self) -> bool {
                self.0.sees_rules()
            }
            fn name(&self) -> &'static str {
                short_name(std::any::type_name::<M>())
            }
        }
        Self::new(Strategy::Veto).voter(Jsr250Voter).voter(ExpressionVoter).voter(Manager(manager))
    }

    /// Adds the voters of `more`, and those without which a check could be skipped.
    pub(crate) fn completed(mut self, more: Option<Self>) -> Result<Self> {
        self.seats.extend(more.into_iter().flat_map(|more| more.seats));
        self.require_voters()?;
        let lacks = |voting: &Self, kind| voting.seats.iter().all(|seat| seat.kind != kind);
        if lacks(&self, TypeId::of::<ExpressionVoter>()) {
            self = self.voter(ExpressionVoter);
        }
        Ok(if lacks(&self, TypeId::of::<Jsr250Voter>()) { self.voter(Jsr250Voter) } else { self })
    }

    /// Has the standard role voter vote on scopes and on these authorities too, as today's Spring does.
    /// It leaves out those that another voter knows, which it might outvote.
    pub(crate) fn with_authorities<'a>(
        mut self,
        declared: impl Iterator<Item = &'a String>,
    ) -> Self {
        let is_standard = |seat: &Seat| seat.roles.as_ref().is_some_and(RoleVoter::is_standard);
        let is_free = |pattern: &String| {
            let sample = Attribute::from(pattern.replace('*', "a").as_str());
            let is_for_others =
                pattern.starts_with('*') || sample.is_for_hook() || sample.is_for_run_as();
            let others_may_know = |seat: &Seat| match pattern.contains('*') {
                // No sample shows which names a voter of the application's knows.
                true if !seat.is_built_in() => true,
                true if seat.roles.iter().any(|it| it.has_prefix_within(pattern)) => true,
                _ => !is_standard(seat) && seat.supports(&sample, "\0"),
            };
            !is_for_others && self.absent.is_empty() && !self.seats.iter().any(others_may_know)
        };
        let free = Vec::from_iter(declared.cloned().chain(["SCOPE_*".into()]).filter(is_free));
        for seat in self.seats.iter_mut().filter(|it| is_standard(it)) {
            let mut voter = seat.roles.take().unwrap_or_default();
            voter.authorities.extend(free.iter().cloned());
            (seat.roles, seat.voter) = (Some(voter.clone()), AnyVoter::Sync(Arc::new(voter)));
        }
        self
    }

    /// Whether the role voter votes on it.
    #[cfg(feature = "policy")]
    pub(crate) fn is_authority(&self, attribute: &str, prefix: &str) -> bool {
        self.seats.iter().flat_map(|it| &it.roles).any(|it| it.votes_on(attribute, prefix))
    }

    fn require_voters(&self) -> Result<()> {
        if self.seats.is_empty() {
            return Err(Error::input("the voting has no voters").advise("add `standard_voters()`"));
        }
        Ok(())
    }

    pub(crate) fn outline(&self) -> Outline {
        let Self { strategy, allows_if_all_abstain, allows_ties, .. } = *self;
        Outline {
            strategy,
            allows_if_all_abstain,
            allows_ties: allows_ties || strategy != Strategy::Consensus,
        }
    }

    /// With the standard voters.
    #[cfg(feature = "policy")]
    pub(crate) fn of(Outline { strategy, allows_if_all_abstain, allows_ties }: Outline) -> Self {
        Self { allows_if_all_abstain, allows_ties, ..Self::new(strategy) }.standard_voters()
    }

    /// The same in the command, where the program has these voters instead.
    pub(crate) fn lacking(self, absent: Vec<String>) -> Self {
        Self { absent, ..self }
    }

    #[cfg(feature = "policy")]
    pub(crate) fn lacks_voters(&self) -> bool {
        !self.absent.is_empty()
    }

    /// The names of its voters, unless they are just the standard ones.
    pub(crate) fn own_voters(&self) -> Vec<String> {
        let names = |voting: &Self| {
            let name = |seat: &Seat| {
                seat.roles.as_ref().map_or(seat.name.into(), RoleVoter::name_with_options)
            };
            Vec::from_iter(voting.seats.iter().map(name))
        };
        let is_standard =
            self.own_seats().next().is_none() && names(self) == names(&Self::default());
        if is_standard { self.absent.clone() } else { names(self) }
    }

    fn own_seats(&self) -> impl Iterator<Item = &Seat> {
        self.seats.iter().filter(|it| !it.is_built_in())
    }

    /// The same for two only if they count alike, and have the very same voters.
    #[cfg(feature = "policy")]
    pub(crate) fn identity(&self) -> String {
        let code = self.own_seats().map(|seat| match &seat.voter {
            AnyVoter::Sync(voter) => Arc::as_ptr(voter).addr(),
            AnyVoter::Async(voter) => Arc::as_ptr(voter).addr(),
        });
        let authorities = self.seats.iter().flat_map(|it| &it.roles).flat_map(|it| &it.authorities);
        let (code, authorities) =
            (Vec::from_iter(code), std::collections::BTreeSet::from_iter(authorities));
        format!("{:?} {:?} {code:?} {authorities:?}", self.outline(), self.own_voters())
    }

    /// Whether an expression's own answer is always the answer of the poll.
    pub(crate) fn leaves_rules_alone(&self) -> bool {
        self.absent.is_empty()
            && self
                .seats
                .iter()
                .all(|seat| !seat.sees_rules || seat.kind == TypeId::of::<ExpressionVoter>())
    }

    /// Whether a poll can refuse what an expression grants.
    #[cfg(feature = "policy")]
    pub(crate) fn may_refuse_rules(&self) -> bool {
        let first = self.seats.iter().find(|seat| seat.sees_rules);
        let ends_at_once = self.strategy == Strategy::Affirmative
            && first.is_some_and(|seat| seat.kind == TypeId::of::<ExpressionVoter>());
        !ends_at_once && !self.leaves_rules_alone()
    }

    /// Whether a voter could read arguments that no rule names.
    pub(crate) fn reads_arguments(&self) -> bool {
        self.own_seats().next().is_some() || !self.absent.is_empty()
    }

    /// Whether all its voters are the standard ones, on the engine's prefix and hierarchy.
    #[cfg(feature = "policy")]
    pub(crate) fn has_only_plain_voters(&self) -> bool {
        !self.reads_arguments()
            && self.seats.iter().flat_map(|it| &it.roles).all(RoleVoter::follows_engine)
    }

    pub(crate) fn supports(&self, attribute: &Attribute, prefix: &str) -> bool {
        self.seats.iter().any(|seat| seat.supports(attribute, prefix))
    }

    /// Whether a voter supports it that does not just support everything, as a closure does.
    pub(crate) fn singles_out(&self, attribute: &Attribute, prefix: &str) -> bool {
        let nonsense = Attribute::from("\u{fffd}");
        self.seats
            .iter()
            .any(|it| it.supports(attribute, prefix) && !it.supports(&nonsense, prefix))
    }

    /// The name of a voter that a poll on these attributes may have to wait for.
    pub(crate) fn awaited(&self, attributes: &[Attribute]) -> Option<&'static str> {
        let waits =
            |seat: &&Seat| matches!(seat.voter, AnyVoter::Async(_)) && seat.is_asked(attributes);
        self.seats.iter().find(waits).map(|seat| seat.name)
    }

    pub(crate) fn poll(&self, ballot: &Ballot<'_>, tally: &mut Tally) -> Result<bool> {
        without_waiting(self.take_votes(ballot, tally, false))
    }

    pub(crate) async fn take_votes(
        &self,
        whole: &Ballot<'_>,
        tally: &mut Tally,
        may_wait: bool,
    ) -> Result<bool> {
        self.require_voters()?;
        // Whether or not its turn would come, so that the mistake shows at once.
        if !may_wait && let Some(name) = self.awaited(whole.attributes) {
            return Err(must_await(name));
        }
        let is_split = self.strategy == Strategy::Unanimous;
        for round in 0..if is_split { whole.attributes.len() } else { 1 } {
            let one = whole.attributes.get(round..=round).filter(|_| is_split);
            let ballot = Ballot { attributes: one.unwrap_or(whole.attributes), ..*whole };
            for seat in self.seats.iter().filter(|seat| seat.is_asked(ballot.attributes)) {
                let vote = match &seat.voter {
                    AnyVoter::Sync(voter) => voter.vote(&ballot),
                    AnyVoter::Async(voter) if may_wait => voter.cast(&ballot).await,
                    AnyVoter::Async(_) => return Err(must_await(seat.name)),
                };
                let vote = vote.map_err(|source| Error::host(seat.name, source))?;
                tally.0.push((seat.name, vote));
                match (self.strategy, vote) {
                    (Strategy::Affirmative, Vote::Grant) => return Ok(true),
                    (Strategy::Unanimous | Strategy::Veto, Vote::Deny) => return Ok(false),
                    _ => {}
                }
            }
        }
        let count = |wanted| tally.0.iter().filter(|(_, vote)| *vote == wanted).count();
        Ok(match (count(Vote::Grant), count(Vote::Deny)) {
            (0, 0) => self.allows_if_all_abstain,
            (grants, denials) if grants == denials => self.allows_ties,
            (grants, denials) => grants > denials,
        })
    }
}

impl Seat {
    fn is_built_in(&self) -> bool {
        let standard = [
            TypeId::of::<ExpressionVoter>(),
            TypeId::of::<Jsr250Voter>(),
            TypeId::of::<RoleVoter>(),
            TypeId::of::<AuthenticatedVoter>(),
        ];
        standard.contains(&self.kind)
    }

    fn supports(&self, attribute: &Attribute, prefix: &str) -> bool {
        match (&self.roles, &self.voter) {
            (Some(roles), _) => attribute.as_str().is_some_and(|it| roles.votes_on(it, prefix)),
            (_, AnyVoter::Sync(voter)) => voter.supports(attribute),
            (_, AnyVoter::Async(voter)) => voter.knows(attribute),
        }
    }

    fn is_asked(&self, attributes: &[Attribute]) -> bool {
        let only_rules =
            !attributes.is_empty() && attributes.iter().all(|it| it.as_rule().is_some());
        (self.sees_rules || !only_rules)
            && match &self.voter {
                AnyVoter::Sync(_) => true,
                AnyVoter::Async(voter) => only_rules || attributes.iter().any(|it| voter.knows(it)),
            }
    }
}

impl Default for Voting {
    fn default() -> Self {
        Self::affirmative().standard_voters()
    }
}

impl DecisionManager for Voting {
    fn decide(&self, ballot: &Ballot<'_>) -> Result<bool, BoxError> {
        Ok(self.poll(ballot, &mut Tally::default())?)
    }

    fn into_voting(self) -> Voting {
        self
    }
}

debug_only!(Voting, |it| strategy: it.strategy,
    voters: Vec::from_iter(it.seats.iter().map(|it| it.name)));
