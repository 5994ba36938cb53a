//! Answers that last for a request, and the ways in which one must not be used again.

use std::time::Duration;

use spelguard::{
    Authentication, BoxError, Caller, Context, Engine, EngineBuilder, Limits, Refusal,
    SecurityContext, Value, pre_authorize, run_as, service, testing,
};

use crate::support::{Log, status};

struct Teams(Log);

#[service]
impl Teams {
    #[service(remember)]
    fn is_member(&self, who: Caller<'_>, team: i64) -> Result<bool, BoxError> {
        self.0.push(format!("{} in {team}", who.name()));
        if team == 13 { Err("down".into()) } else { Ok(who.has_role("STAFF")) }
    }

    #[service(remember)]
    fn is_banned(&self, _who: &Authentication, _team: i64) -> bool {
        false
    }

    #[service(remember)]
    fn takes(&self, first: Value<'_>, second: Value<'_>) -> bool {
        self.0.push(format!("{first:?} {second:?}"));
        true
    }

    #[service(remember)]
    async fn is_open(&self, team: i64) -> bool {
        tokio::task::yield_now().await;
        self.0.push(format!("open {team}"));
        team > 0
    }

    #[service(batch, remember)]
    async fn is_large(&self, teams: &[i64]) -> Vec<bool> {
        self.0.push(format!("large {teams:?}"));
        teams.iter().map(|team| *team > 1).collect()
    }
}

fn builder() -> (EngineBuilder, Log) {
    let log = Log::default();
    (Engine::builder().service("teams", Teams(log.clone())), log)
}

fn staff(builder: EngineBuilder) -> SecurityContext {
    testing::user_of(&builder.build().unwrap(), "kim", &["STAFF"])
}

fn holds(security: &SecurityContext, rule: &str) -> bool {
    security.run(|| security.engine().compile(rule).unwrap().allows(&security.context()).unwrap())
}

#[pre_authorize("@teams.isMember(#team)")]
fn enter_team(team: i64) -> Result<(), Refusal> {
    Ok(())
}

#[test]
fn a_request_asks_each_question_once_and_the_next_asks_again() {
    let (builder, log) = builder();
    let kim = staff(builder);
    kim.run(|| [1, 2, 1, 2].map(|team| enter_team(team).unwrap()));
    assert!(holds(&kim.clone(), "@teams.is_member(1) and !@teams.isBanned(1)"));
    assert_eq!(log.take(), ["kim in 1", "kim in 2"]);

    let again = SecurityContext::new(kim.engine(), kim.caller().cloned());
    again.run(|| enter_team(1)).unwrap();
    assert_eq!(log.take(), ["kim in 1"]);
}

#[test]
fn another_caller_in_the_same_scope_shares_nothing() {
    let (builder, log) = builder();
    let kim = staff(builder);
    let (rule, namesake) = (kim.engine().compile("@teams.isMember(1)"), Authentication::new("kim"));
    let namesake_may = || rule.as_ref().unwrap().allows(&Context::new(&namesake)).unwrap();
    kim.run(|| assert!(!namesake_may() && enter_team(1).is_ok() && !namesake_may()));
    assert_eq!(log.take().len(), 3);
}

#[test]
fn what_was_granted_under_run_as_ends_with_it() {
    #[pre_authorize("!@teams.isMember(1)")]
    #[run_as("ROLE_STAFF")]
    fn as_staff() -> Result<(), Refusal> {
        enter_team(1)
    }

    let bob = testing::user_of(&builder().0.build().unwrap(), "bob", &[]);
    assert_eq!(bob.run(|| [status(as_staff()), status(enter_team(1))]), [200, 403]);
}

#[test]
fn another_engine_with_the_same_service_shares_nothing() {
    let (builder, _) = builder();
    let old = builder.clone().role_hierarchy("ROLE_ADMIN > ROLE_STAFF").build().unwrap();
    let rule = builder.build().unwrap().compile("@teams.isMember(1)").unwrap();
    let root = testing::user_of(&old, "root", &["ADMIN"]);
    root.run(|| assert!(enter_team(1).is_ok() && !rule.allows(&root.context()).unwrap()));
}

#[test]
fn a_changed_context_forgets() {
    let (builder, log) = builder();
    let kim = staff(builder);
    assert!(holds(&kim, "@teams.isMember(1)"));
    assert!(holds(&kim.with_variable("tenant", "globex"), "@teams.isMember(1)"));
    assert_eq!(log.take().len(), 2);
}

#[test]
fn an_error_is_not_remembered() {
    let (builder, log) = builder();
    assert_eq!(staff(builder).run(|| [13, 13].map(|team| status(enter_team(team)))), [500, 500]);
    assert_eq!(log.take().len(), 2);
}

#[test]
fn only_equal_scalars_are_the_same_question() {
    let (builder, log) = builder();
    let kim = staff(builder);
    let scalars =
        ["1, 2", "2, 1", "1.0, 2", "'1', 2", "true, 2", "null, 2", "'a', 'bc'", "'ab', 'c'"];
    let others =
        ["{1}, 2".into(), "authentication, 2".into(), format!("'{}', 2", "a".repeat(2000))];
    for expected in [scalars.len() + others.len(), others.len()] {
        for args in scalars.into_iter().chain(others.iter().map(String::as_str)) {
            assert!(holds(&kim, &format!("@teams.takes({args})")));
        }
        assert_eq!(log.take().len(), expected);
    }
}

#[test]
fn answers_are_bounded_in_number_and_in_age() {
    let (builder, log) = builder();
    let mut limits = Limits::default();
    limits.remembered = 2;
    staff(builder.clone().limits(limits.clone()))
        .run(|| [1, 2, 3, 1, 2, 3].map(|team| enter_team(team).unwrap()));
    assert_eq!(log.take(), ["kim in 1", "kim in 2", "kim in 3", "kim in 3"]);

    limits.remembered_for = Duration::from_millis(5);
    staff(builder.limits(limits)).run(|| {
        enter_team(1).unwrap();
        std::thread::sleep(Duration::from_millis(10));
        enter_team(1).unwrap();
    });
    assert_eq!(log.take(), ["kim in 1", "kim in 1"]);
}

#[tokio::test]
async fn a_filter_asks_only_what_is_new() {
    let (builder, log) = builder();
    let kim = staff(builder);
    let rule = "@teams.isOpen(filterObject) and @teams.isLarge(filterObject)";
    let (rule, context) = (kim.engine().compile(rule).unwrap(), kim.context());
    let kept = kim.scope(rule.filter_async(&context, [2, 0, 1, 2, 0, 1])).await;
    assert_eq!(kept.unwrap(), [2, 2]);
    assert_eq!(log.take(), ["open 2", "open 0", "open 1", "large [2, 1]"]);

    assert_eq!(kim.scope(rule.filter_async(&context, [1, 3, 2])).await.unwrap(), [3, 2]);
    assert!(kim.scope(rule.allows_async(&context.clone().filter_object(3))).await.unwrap());
    assert_eq!(log.take(), ["open 3", "large [3]"]);
}
