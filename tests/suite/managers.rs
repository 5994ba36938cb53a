//! Which voters are asked about what, and the checks that none can outvote or that none knows.

use spelguard::access::{
    AsyncVoter, Attribute, Ballot, DecisionManager, RoleVoter, StrategyVoter, Vote, Voter, Voting,
};
use spelguard::testing::user_of;
use spelguard::{
    Authentication, BoxError, Context, Engine, GuardBuilder, Refusal, post_authorize,
    pre_authorize, secured,
};

use crate::support::status;

#[pre_authorize("#open")]
fn before(open: bool) -> Result<(), Refusal> {
    Ok(())
}

#[post_authorize("returnObject > 0")]
fn after(number: i64) -> Result<i64, Refusal> {
    Ok(number)
}

/// Has only the traits' defaults, and grants all that it is asked.
struct Lenient;

impl Voter for Lenient {
    fn vote(&self, _: &Ballot<'_>) -> Result<Vote, BoxError> {
        Ok(Vote::Grant)
    }
}

impl DecisionManager for Lenient {
    fn decide(&self, _: &Ballot<'_>) -> Result<bool, BoxError> {
        Ok(true)
    }
}

/// Votes on rules too.
struct Overruling(fn(&Ballot<'_>) -> Vote);

impl Voter for Overruling {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        Ok(self.0(ballot))
    }
    fn sees_rules(&self) -> bool {
        true
    }
}

fn engine(manager: impl DecisionManager) -> Engine {
    Engine::builder().decision_manager(manager).build().unwrap()
}

fn bob_calls(engine: &Engine, call: impl FnOnce() -> u16) -> u16 {
    user_of(engine, "bob", &[]).run(call)
}

#[test]
fn by_default_nobody_overrules_a_rule() {
    struct Strict;
    impl DecisionManager for Strict {
        fn decide(&self, _: &Ballot<'_>) -> Result<bool, BoxError> {
            Ok(false)
        }
    }
    let abstaining = || Overruling(|_| Vote::Abstain);
    for engine in [
        engine(Voting::affirmative().voter(Lenient)),
        engine(Voting::affirmative().voter(abstaining())),
        engine(Voting::affirmative().voter(Lenient).voter(abstaining())),
        engine(Lenient),
        engine(Strict),
    ] {
        assert_eq!([true, false].map(|it| bob_calls(&engine, || status(before(it)))), [200, 403]);
    }
}

#[test]
fn a_voter_that_sees_rules_can_refuse_what_they_grant() {
    let unless_seven = Overruling(|ballot| (ballot.return_object().as_i64() != Some(7)).into());
    let picky = engine(Voting::unanimous().voter(unless_seven));
    assert_eq!([6, 7].map(|it| bob_calls(&picky, || status(after(it)))), [200, 403]);
    let refusing = engine(Voting::unanimous().voter(Overruling(|_| Vote::Deny)));
    assert_eq!(bob_calls(&refusing, || status(before(true))), 403);
}

#[test]
fn a_voter_sees_arguments_that_no_rule_names() {
    #[secured("SMALL")]
    fn take(amount: i64) -> Result<i64, Refusal> {
        Ok(amount)
    }
    let rule = Engine::new().compile("#amount < 5").unwrap();
    let small = move |ballot: &Ballot<'_>| Ok(rule.allows(ballot.context())?.into());
    let engine = engine(Voting::affirmative().voter(small));
    assert_eq!([4, 5].map(|it| bob_calls(&engine, || status(take(it)))), [200, 403]);
}

#[cfg(feature = "policy")]
#[test]
fn no_voter_opens_a_function_that_the_policy_closes_or_lacks() {
    use spelguard::policy::{Policy, Source};
    let builder = Engine::builder().voter(Overruling(|_| Vote::Grant));
    let text = "[[method]]\npattern = 'Docs.get'\npre_authorize = 'denyAll'";
    let policy = Policy::load(builder, [Source::toml("policy", text)]).unwrap();
    let bob = Authentication::new("bob");
    let allows = |name| policy.guard(name).unwrap().allows(&Context::new(&bob)).unwrap();
    assert_eq!(["Docs.get", "Docs.put"].map(allows), [false, false]);
}

#[tokio::test]
async fn a_voting_decides_async_with_the_voters_that_it_has() {
    struct Slow;
    impl AsyncVoter for Slow {
        async fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
            Ok(ballot.asks_for("YES").into())
        }
    }
    let (engine, context) = (Engine::new(), Context::default());
    for (word, expected) in [("YES", true), ("NO", false)] {
        let attributes = [Attribute::from(word)];
        let ballot = engine.ballot("f", &attributes, &context);
        let voting = Voting::affirmative().async_voter(Slow);
        assert_eq!(voting.decide_async(&ballot).await.unwrap(), expected);
    }
}

#[test]
fn an_async_voter_holds_up_only_the_attributes_that_it_knows() {
    struct Slow;
    impl AsyncVoter for Slow {
        async fn vote(&self, _: &Ballot<'_>) -> Result<Vote, BoxError> {
            Ok(Vote::Grant)
        }
        fn supports(&self, attribute: &Attribute) -> bool {
            attribute.as_str() == Some("SLOW")
        }
    }
    let (engine, bob) =
        (Engine::builder().async_voter(Slow).build().unwrap(), Authentication::new("bob"));
    let call = |word| {
        status(engine.guard("f").secured([word]).build().unwrap().call().check(&Context::new(&bob)))
    };
    assert_eq!(["ROLE_ADMIN", "SLOW"].map(call), [403, 500]);
}

#[test]
fn verifying_finds_attributes_that_no_voter_knows() {
    let strategies = StrategyVoter::new().strategy("Mine", |_| Ok(true));
    let known = Engine::builder().voter(strategies).build().unwrap();
    let verifies = |guard: GuardBuilder| guard.build().and_then(|it| it.verify()).is_ok();
    for (words, expected) in [
        (&["Mine"][..], true),
        (&["Yours"], false),
        (&["ROLE_A", "Yours"], false),
        (&["ROLE_A", "RUN_AS_B"], true),
        (&["ROLE_A", "AFTER_C"], false),
        (&["RUN_AS_B"], false),
    ] {
        assert_eq!(
            verifies(known.guard("f").secured(words.iter().copied())),
            expected,
            "{words:?}"
        );
    }
    assert!(verifies(known.guard("f").roles_allowed(["A"]).deny_all()));
    assert!(verifies(engine(Voting::affirmative().voter(Lenient)).guard("f").secured(["Yours"])));
    let roles = RoleVoter::new().prefix("GROUP_");
    assert!(roles.supports(&"GROUP_A".into()) && !roles.supports(&"ROLE_A".into()));
}

#[test]
fn a_check_needs_names_and_each_filter_a_target() {
    let guard = || Engine::new().guard("f");
    assert!(guard().secured([""; 0]).build().is_err());
    assert!(guard().secured(["ROLE_A", " "]).build().is_err());
    let filters = |one, other| guard().pre_filter("true", one).pre_filter("true", other).build();
    assert!(filters(Some("a"), Some("b")).is_ok());
    for (one, other) in [(Some("a"), Some("a")), (None, Some("a")), (Some("a"), None)] {
        assert!(filters(one, other).is_err(), "{one:?} {other:?}");
    }
}
