//! A voter's denial counts on every check, and its grant opens no rule.

use spelguard::access::{Ballot, Vote, Voter, Voting};
use spelguard::testing::user_of;
use spelguard::{BoxError, Engine, Refusal};
use spelguard::{
    permit_all, post_authorize, post_filter, pre_authorize, pre_filter, roles_allowed, run_as,
    secured,
};

use crate::support::status;

type Call = fn() -> Result<Vec<u8>, Refusal>;

macro_rules! calls {
    ($($(#[$attribute:meta])+ $name:ident;)*) => {
        $($(#[$attribute])+ fn $name() -> Result<Vec<u8>, Refusal> { Ok(vec![1]) })*
    };
}

calls! {
    #[pre_authorize("hasRole('USER')")] before;
    #[post_authorize("hasRole('USER')")] after;
    #[roles_allowed("USER")] allowed;
    #[secured("ROLE_USER")] voted;
    #[post_filter("filterObject > 0")] filtered;
    #[permit_all] #[run_as("ROLE_CLERK")] elevated;
    #[permit_all] open;
}

#[pre_filter("filterObject > 0")]
fn sifted(ids: Vec<u8>) -> Result<Vec<u8>, Refusal> {
    Ok(ids)
}

fn engine(voting: Voting) -> Engine {
    Engine::builder().decision_manager(voting).build().unwrap()
}

fn not_suspended(ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
    Ok(if ballot.has_authority("ROLE_SUSPENDED") { Vote::Deny } else { Vote::Abstain })
}

#[test]
fn a_denial_counts_on_every_check_but_a_lone_permit_all() {
    let engine = engine(Voting::unanimous().standard_voters().voter(not_suspended));
    let calls: [Call; 8] =
        [before, after, allowed, voted, filtered, || sifted(vec![1]), elevated, open];
    let statuses = |roles| calls.map(|call| status(user_of(&engine, "eve", roles).run(call)));
    assert_eq!(statuses(&["USER"]), [200; 8]);
    assert_eq!(statuses(&["USER", "SUSPENDED"]), [403, 403, 403, 403, 403, 403, 403, 200]);
}

#[test]
fn a_denial_counts_as_the_strategy_says() {
    let consensus = |ties| Voting::consensus().allow_if_equal_granted_denied(ties);
    for (voting, expected) in
        [(Voting::affirmative(), 200), (consensus(true), 200), (consensus(false), 403)]
    {
        let engine = engine(voting.standard_voters().voter(not_suspended));
        assert_eq!(status(user_of(&engine, "eve", &["USER", "SUSPENDED"]).run(before)), expected);
    }
}

#[test]
fn no_grant_opens_a_rule_or_a_role_that_says_no() {
    struct Generous;
    impl Voter for Generous {
        fn vote(&self, _: &Ballot<'_>) -> Result<Vote, BoxError> {
            Ok(Vote::Grant)
        }

        fn sees_rules(&self) -> bool {
            true
        }
    }
    for voting in [Voting::affirmative(), Voting::consensus()] {
        let engine = engine(voting.standard_voters().voter(Generous).voter(Generous));
        let calls: [Call; 4] = [before, after, allowed, voted];
        let statuses = calls.map(|call| status(user_of(&engine, "eve", &[]).run(call)));
        assert_eq!(statuses, [403, 403, 403, 200]);
    }
}
