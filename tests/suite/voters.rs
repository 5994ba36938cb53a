//! The application's own voters and managers.

use spelguard::access::{
    AsyncVoter, Attribute, Ballot, DecisionManager, ExpressionVoter, RoleVoter, StrategyVoter,
    Vote, Voter, Voting,
};
use spelguard::testing::user_of;
use spelguard::{BoxError, Engine, Refusal, deny_all, pre_authorize, roles_allowed, secured};

use crate::support::{Log, status};

fn engine(manager: impl DecisionManager) -> Engine {
    Engine::builder().decision_manager(manager).build().unwrap()
}

struct Hidden;

#[secured("OWN", "OTHER")]
fn rename(_db: Hidden, id: i64, owner: &str) -> Result<(), Refusal> {
    Ok(())
}

#[secured("OWN", "OTHER")]
async fn rename_later(_db: Hidden, id: i64, owner: &str) -> Result<(), Refusal> {
    Ok(())
}

#[pre_authorize("10 / #id == 10")]
fn by_rule(id: i64) -> Result<(), Refusal> {
    Ok(())
}

/// Notes each ballot, and fails if it has no vote.
struct Spy {
    log: Log,
    vote: Option<Vote>,
    sees_rules: bool,
}

fn spy(log: &Log, vote: impl Into<Option<Vote>>) -> Spy {
    Spy { log: log.clone(), vote: vote.into(), sees_rules: false }
}

impl Voter for Spy {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        let attributes: Vec<_> = ballot.attributes().iter().map(Attribute::to_string).collect();
        self.log.push(format_args!(
            "{} {} {} {:?} {:?} {}",
            ballot.caller().unwrap().name(),
            ballot.function(),
            attributes.join("+"),
            ballot.arg("id").and_then(|id| id.as_i64()),
            ballot.arg_at(2).and_then(|owner| owner.as_str()),
            ballot.arg("_db").is_some(),
        ));
        Ok(self.vote.ok_or("down")?)
    }

    fn sees_rules(&self) -> bool {
        self.sees_rules
    }
}

impl AsyncVoter for Spy {
    async fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        tokio::task::yield_now().await;
        Voter::vote(self, ballot)
    }
}

impl DecisionManager for Spy {
    fn decide(&self, ballot: &Ballot<'_>) -> Result<bool, BoxError> {
        Ok(Voter::vote(self, ballot)? == Vote::Grant)
    }

    fn sees_rules(&self) -> bool {
        self.sees_rules
    }
}

#[tokio::test]
async fn voters_and_managers_see_the_call() {
    let log = Log::default();
    for (vote, expected) in
        [(Some(Vote::Grant), 200), (Some(Vote::Deny), 403), (Some(Vote::Abstain), 403), (None, 500)]
    {
        let voters = engine(Voting::affirmative().voter(spy(&log, vote)));
        for engine in [voters, engine(spy(&log, vote))] {
            let result = user_of(&engine, "bob", &[]).run(|| rename(Hidden, 7, "eve"));
            assert_eq!(status(result), expected);
            assert_eq!(log.take(), [r#"bob rename OWN+OTHER Some(7) Some("eve") false"#]);
        }
        let bob = user_of(&engine(Voting::affirmative().async_voter(spy(&log, vote))), "bob", &[]);
        assert_eq!(status(bob.scope(rename_later(Hidden, 7, "eve")).await), expected);
        assert_eq!(log.take(), [r#"bob rename_later OWN+OTHER Some(7) Some("eve") false"#]);
        assert_eq!(status(bob.run(|| rename(Hidden, 7, "eve"))), 500);
        assert_eq!(status(bob.run(|| by_rule(1))), 200);
        assert!(log.take().is_empty());
    }
}

#[test]
fn only_those_who_ask_see_rules_and_none_overrules_one() {
    let log = Log::default();
    for sees_rules in [false, true] {
        let spy = || Spy { sees_rules, ..spy(&log, Vote::Grant) };
        // A manager is not asked once the rule has said no.
        for (engine, polls) in [(engine(Voting::affirmative().voter(spy())), 2), (engine(spy()), 1)]
        {
            let statuses = user_of(&engine, "bob", &[]).run(|| [1, 2, 0].map(by_rule).map(status));
            assert_eq!(
                (statuses, log.take().len()),
                ([200, 403, 500], polls * usize::from(sees_rules))
            );
        }
    }
}

#[test]
fn a_voter_who_sees_rules_can_veto_one() {
    let veto = Spy { sees_rules: true, ..spy(&Log::default(), Vote::Deny) };
    let engine = engine(Voting::unanimous().voter(ExpressionVoter).voter(veto));
    assert_eq!(status(user_of(&engine, "bob", &[]).run(|| by_rule(1))), 403);
}

#[tokio::test]
async fn an_error_ends_the_poll() {
    let later = Log::default();
    for voting in [Voting::affirmative(), Voting::consensus(), Voting::unanimous()] {
        let (voting, failing) = (voting.allow_if_all_abstain(true), || spy(&Log::default(), None));
        for voting in [voting.clone().voter(failing()), voting.async_voter(failing())] {
            let bob = user_of(&engine(voting.voter(spy(&later, Vote::Grant))), "bob", &[]);
            let refusal = bob.scope(rename_later(Hidden, 7, "eve")).await.unwrap_err();
            assert_eq!(refusal.status(), 500);
            assert_eq!(std::error::Error::source(&refusal).unwrap().to_string(), "down");
        }
    }
    assert!(later.take().is_empty());
}

#[deny_all]
fn never() -> Result<(), Refusal> {
    Ok(())
}

#[test]
fn a_manager_cannot_grant_what_jsr250_refuses() {
    #[roles_allowed("ADMIN")]
    fn for_admins() -> Result<(), Refusal> {
        Ok(())
    }
    let bob = user_of(&engine(spy(&Log::default(), Vote::Grant)), "bob", &[]);
    assert_eq!([bob.run(never), bob.run(for_admins)].map(status), [403, 403]);
}

#[test]
fn the_all_roles_voter_needs_each_role() {
    #[secured("ROLE_A", "ROLE_B")]
    fn both() -> Result<(), Refusal> {
        Ok(())
    }
    let voting = Voting::affirmative().voter(RoleVoter::all_roles());
    let engine = Engine::builder().role_hierarchy("ROLE_C > ROLE_B").decision_manager(voting);
    let engine = engine.build().unwrap();
    let roles: [&[&str]; 5] = [&[], &["A"], &["B"], &["A", "B"], &["A", "C"]];
    let statuses = roles.map(|roles| status(user_of(&engine, "bob", roles).run(both)));
    assert_eq!(statuses, [403, 403, 403, 200, 200]);
}

#[test]
fn each_named_strategy_must_grant() {
    let strategies = StrategyVoter::new()
        .strategy("OWN", |ballot| Ok(ballot.arg("owner").unwrap().as_str() == Some("bob")))
        .strategy("OTHER", |ballot| {
            Ok(u8::try_from(ballot.arg_at(1).unwrap().as_i64().unwrap())? > 0)
        })
        .strategy("UNNAMED", |_| Ok(false));
    let bob = user_of(&engine(Voting::affirmative().voter(strategies)), "bob", &[]);
    let calls = [(1, "bob"), (1, "eve"), (0, "bob"), (-1, "bob")];
    let statuses = calls.map(|(id, owner)| status(bob.run(|| rename(Hidden, id, owner))));
    assert_eq!(statuses, [200, 403, 403, 500]);
}
