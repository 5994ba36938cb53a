//! Rules on fields, and the ways in which a field could be shown by mistake.

mod checks;
mod leaks;
mod shapes;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use spelguard::access::{Ballot, Returned, Vote};
use spelguard::{
    BoxError, Engine, Expose, Hidden, Limits, Redact, Refusal, SecurityContext, Site, Stage,
    permit_all, post_authorize, post_filter, redact, run_as, service, testing,
};

use crate::support::{Log, seen, status};

#[derive(Clone, Debug, PartialEq, Expose, Redact)]
struct Person {
    name: String,
    #[redact(unless = "hasRole('HR') or this.name == authentication.name")]
    salary: Hidden<Option<u32>>,
    #[redact(unless = "hasRole('HR')", with = last_four)]
    iban: Hidden<String>,
}

fn last_four(iban: &str) -> String {
    format!("…{}", &iban[iban.len() - 4..])
}

fn person(name: &str) -> Person {
    Person { name: name.into(), salary: Some(70).into(), iban: "DE021234".to_owned().into() }
}

fn bob() -> SecurityContext {
    testing::user("bob", &[])
}

fn salaries<'p>(people: impl IntoIterator<Item = &'p Person>) -> Vec<Option<u32>> {
    people.into_iter().map(|person| seen(&person.salary)).collect()
}

#[redact]
fn all_staff() -> Result<Vec<Person>, Refusal> {
    Ok(vec![person("alice"), person("bob")])
}

#[test]
fn each_caller_sees_what_the_rules_allow() {
    let result = bob().run(all_staff).unwrap();
    assert_eq!((salaries(&result), &*seen(&result[1].iban)), (vec![None, Some(70)], "…1234"));
    let result = testing::user("kim", &["HR"]).run(all_staff).unwrap();
    assert_eq!((salaries(&result), &*seen(&result[0].iban)), (vec![Some(70); 2], "DE021234"));
    assert_eq!(salaries(&testing::anonymous().run(all_staff).unwrap()), [None, None]);
}

#[test]
fn without_a_caller_nothing_is_returned() {
    assert_eq!(status(all_staff()), 500);
    assert_eq!(status(SecurityContext::new(&Engine::new(), None).run(all_staff)), 401);
}

#[test]
fn all_rules_see_the_value_before_anything_is_hidden() {
    #[derive(Expose, Redact)]
    struct Case {
        #[redact(unless = "false")]
        sealed: Hidden<Option<bool>>,
        witness: Person,
        #[redact(unless = "this.sealed != true")]
        verdict: Hidden<Option<&'static str>>,
        #[redact(unless = "this.witness.salary == null")]
        fee: Hidden<Option<u32>>,
    }

    let case = Case {
        sealed: Some(true).into(),
        witness: person("al"),
        verdict: Some("x").into(),
        fee: Some(1).into(),
    };
    let Case { sealed, witness, verdict, fee } = bob().redact(case).unwrap();
    assert_eq!(
        (seen(&sealed), seen(&witness.salary), seen(&verdict), seen(&fee)),
        (None, None, None, None)
    );
}

#[test]
fn a_mask_cannot_copy_a_hidden_field_from_inside() {
    #[derive(Redact)]
    struct Team {
        #[redact(unless = "false", with = |all| all[..1].to_vec())]
        members: Hidden<Vec<Person>>,
    }

    let team = bob().redact(Team { members: vec![person("al"), person("bob")].into() }).unwrap();
    assert_eq!(salaries(&seen(&team.members)), [None]);
}

#[test]
fn filters_rules_and_hooks_come_first() {
    #[redact]
    #[post_filter("filterObject.salary != null")]
    #[post_authorize("returnObject.?[salary > #most].empty")]
    #[spelguard::secured("IS_AUTHENTICATED_FULLY", "AFTER_ADD")]
    fn paid_up_to(most: u32) -> Result<Vec<Person>, Refusal> {
        Ok(vec![person("alice")])
    }

    fn add_one(_: &Ballot<'_>, result: &mut Returned<'_>) -> Result<Vote, BoxError> {
        result.downcast_mut::<Vec<Person>>()?.push(person("carol"));
        Ok(Vote::Abstain)
    }

    let engine = Engine::builder().after_invocation_for("AFTER_ADD", add_one).build().unwrap();
    let bob = testing::user_of(&engine, "bob", &[]);
    assert_eq!(salaries(&bob.run(|| paid_up_to(70)).unwrap()), [None, None]);
    assert_eq!(status(bob.run(|| paid_up_to(69))), 403);
}

#[test]
fn neither_run_as_nor_the_scope_replaces_the_caller() {
    #[permit_all]
    #[run_as("ROLE_HR")]
    #[redact]
    fn through_hr(_security: &SecurityContext) -> Result<Vec<Person>, Refusal> {
        all_staff().inspect(|staff| assert_eq!(salaries(staff), [Some(70), Some(70)]))
    }

    let result = testing::user("kim", &["HR"]).run(|| through_hr(&bob())).unwrap();
    assert_eq!(salaries(&result), [None, Some(70)]);
}

#[derive(Debug, Expose, Redact)]
struct Share {
    parts: i64,
    #[redact(unless = "!(6 / this.parts > 3)")]
    amount: Hidden<Option<u32>>,
}

#[test]
fn a_rule_that_fails_refuses_the_whole_and_is_audited() {
    let log = Log::default();
    let heard = log.clone();
    let engine = Engine::builder().audit(move |it| {
        heard.push(format!("{} {} {}", it.function(), it.stage(), it.refusal().is_none()));
    });
    let bob = testing::user_of(&engine.build().unwrap(), "bob", &[]);
    let shares =
        |all: [i64; 2]| bob.redact(all.map(|parts| Share { parts, amount: Some(5).into() }));

    assert_eq!(shares([1, 2]).unwrap().map(|share| seen(&share.amount)), [None, Some(5)]);
    let refusal = shares([2, 0]).unwrap_err();
    assert_eq!((refusal.status(), refusal.stage()), (500, Stage::Redact));
    assert!(refusal.stage().is_after_call());
    assert_eq!(log.take(), ["Share::amount redact true", "Share::amount redact false"]);
}

#[derive(Debug, Expose, Redact)]
struct Patient {
    id: i64,
    #[redact(unless = "@ward.treats(this.id)")]
    diagnosis: Hidden<Option<&'static str>>,
    #[redact(unless = "@ward.treats(this.id + 1)")]
    room: Hidden<Option<u32>>,
    #[redact(unless = "@ward.isOnDuty()")]
    phone: Hidden<Option<u32>>,
}

struct Ward(Log);

#[service]
impl Ward {
    #[service(batch)]
    async fn treats(&self, ids: &[i64]) -> Vec<bool> {
        tokio::task::yield_now().await;
        self.0.push(format!("{ids:?}"));
        ids.iter().map(|id| id % 2 == 0).collect()
    }

    fn is_on_duty(&self) -> bool {
        self.0.push("duty");
        SecurityContext::current().is_some_and(|it| it.has_role("NURSE"))
    }
}

fn nurse(batch: usize) -> (SecurityContext, Log) {
    let (log, mut limits) = (Log::default(), Limits::default());
    limits.batch = batch;
    let engine = Engine::builder().limits(limits).service("ward", Ward(log.clone()));
    (testing::user_of(&engine.build().unwrap(), "kim", &["NURSE"]), log)
}

fn patients() -> Vec<Patient> {
    [10, 21]
        .map(|id| Patient {
            id,
            diagnosis: Some("flu").into(),
            room: Some(4).into(),
            phone: Some(5).into(),
        })
        .into()
}

#[tokio::test]
async fn async_rules_share_a_batch_and_one_that_ignores_the_object_runs_once() {
    #[redact]
    async fn ward_round(_security: SecurityContext) -> Result<Vec<Patient>, Refusal> {
        Ok(patients())
    }

    for (batch, asked) in [(99, "duty [10, 11, 21, 22]"), (2, "[10, 11] duty [21] [22]")] {
        let (kim, log) = nurse(batch);
        let result = tokio::spawn(ward_round(kim)).await.unwrap().unwrap();
        let result: Vec<_> = result
            .iter()
            .map(|it| (seen(&it.diagnosis), seen(&it.room), seen(&it.phone)))
            .collect();
        assert_eq!(result, [(Some("flu"), None, Some(5)), (None, Some(4), Some(5))]);
        assert_eq!(log.take().join(" "), asked);
    }
    assert_eq!(status(bob().redact_async(patients()).await), 500);
}

#[test]
fn an_async_rule_stops_a_sync_function_before_its_body() {
    static RUNS: AtomicUsize = AtomicUsize::new(0);

    #[redact]
    fn discharge_all() -> Result<Option<Box<Patient>>, Refusal> {
        RUNS.fetch_add(1, Relaxed);
        Ok(None)
    }

    let (kim, _) = nurse(99);
    assert_eq!((status(kim.run(discharge_all)), RUNS.load(Relaxed)), (500, 0));
    assert_eq!(status(kim.redact(Vec::<Patient>::new())), 500);
    let error = Site::find("discharge_all").unwrap().verify(kim.engine()).unwrap_err();
    assert!(error.message().contains("`Patient::diagnosis`: `@ward.treats` is async"), "{error}");
}

#[test]
fn the_functions_guard_answers_may_i_but_runs_no_body() {
    let bob = bob();
    let guard = Site::find("all_staff").unwrap().guard(bob.engine()).unwrap();
    assert!(guard.allows(&bob.context()).unwrap());
    assert_eq!(status(guard.call().run(&bob.context(), || Ok(person("alice")))), 500);
}
