//! Who the caller is, across tasks, threads, panics and run-as.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::task::{Context, Waker};

use spelguard::testing::user;
use spelguard::{BoxError, Refusal, SecurityContext, Stage, post_authorize, pre_authorize, run_as};
use tokio::sync::Barrier;
use tokio::task::yield_now;

use crate::support::{Log, status};

fn name() -> Option<String> {
    Some(SecurityContext::current()?.caller()?.name().to_owned())
}

#[pre_authorize("#expected == authentication.name")]
#[post_authorize("returnObject == authentication.name")]
async fn who(expected: &str) -> Result<Option<String>, Refusal> {
    yield_now().await;
    Ok(name())
}

#[pre_authorize("hasRole('REPORTER')")]
fn report() -> Result<(), Refusal> {
    Ok(())
}

#[tokio::test(flavor = "multi_thread", worker_threads = 4)]
async fn interleaved_tasks_never_see_each_others_caller() {
    let barrier = Arc::new(Barrier::new(1000));
    let spawn = |number| {
        let (own, barrier) = (format!("user{number}"), Arc::clone(&barrier));
        tokio::spawn(async move {
            for _ in 0..5 {
                let round = async {
                    barrier.wait().await;
                    who(&own).await.unwrap()
                };
                assert_eq!(user(&own, &[]).scope(round).await.as_ref(), Some(&own));
                assert_eq!(name(), None);
            }
        })
    };
    for task in (0..1000).map(spawn).collect::<Vec<_>>() {
        task.await.unwrap();
    }
}

#[tokio::test]
async fn a_spawned_task_has_no_scope_unless_wrapped() {
    let tasks = async {
        [tokio::spawn(who("bob")).await, tokio::spawn(SecurityContext::inherit(who("bob"))).await]
    };
    let results = user("bob", &[]).scope(tasks).await;
    assert_eq!(results.map(Result::unwrap).map(status), [500, 200]);
}

#[test]
fn no_scope_fails_and_says_so() {
    let refusal = report().unwrap_err();
    assert_eq!((refusal.status(), refusal.stage()), (500, Stage::Setup));
    assert!(refusal.detail().contains("there is no security context"), "{refusal}");
}

#[tokio::test]
async fn scopes_nest() {
    let outer = async {
        assert_eq!(user("bob", &[]).run(name).unwrap(), "bob");
        let (inner, own) = tokio::join!(user("eve", &[]).scope(who("eve")), who("alice"));
        assert_eq!([inner, own].map(status), [200, 200]);
        name()
    };
    assert_eq!(user("alice", &[]).scope(outer).await.unwrap(), "alice");
    assert_eq!(name(), None);
}

#[test]
fn run_as_is_for_the_body_only() {
    #[pre_authorize("!hasRole('REPORTER')", allow = "undeclared-role")]
    #[run_as("ROLE_REPORTER")]
    #[post_authorize("!hasRole('REPORTER')", allow = "undeclared-role")]
    fn elevated(then: fn() -> Result<i64, BoxError>) -> Result<i64, BoxError> {
        report()?;
        then()
    }
    user("bob", &[]).run(|| {
        assert_eq!(elevated(|| Ok(1)).unwrap(), 1);
        assert_eq!(status(report()), 403);
        assert_eq!(elevated(|| Err("own".into())).unwrap_err().to_string(), "own");
        assert_eq!(status(report()), 403);
        assert!(catch_unwind(|| elevated(|| panic!("own"))).is_err());
        assert_eq!(status(report()), 403);
    });
}

#[test]
fn run_as_is_gone_while_a_future_waits_and_once_it_is_dropped_or_panics() {
    #[pre_authorize("isAuthenticated()")]
    #[run_as("ROLE_REPORTER")]
    async fn elevated(log: &Log) -> Result<(), Refusal> {
        log.push(status(report()));
        yield_now().await;
        log.push(status(report()));
        panic!("own")
    }
    let (log, mut task) = (Log::default(), Context::from_waker(Waker::noop()));
    user("bob", &[]).run(|| {
        for resumes in [false, true] {
            let mut future = Box::pin(elevated(&log));
            assert!(future.as_mut().poll(&mut task).is_pending());
            log.push(status(report()));
            if resumes {
                assert!(
                    catch_unwind(AssertUnwindSafe(|| future.as_mut().poll(&mut task))).is_err()
                );
            }
            drop(future);
            log.push(status(report()));
        }
    });
    assert_eq!(log.take(), ["200", "403", "403", "200", "403", "200", "403"]);
}

#[test]
fn a_dropped_future_does_not_see_the_caller_who_drops_it() {
    struct Noisy(Log);
    impl Drop for Noisy {
        fn drop(&mut self) {
            self.0.push(name().unwrap());
        }
    }
    let log = Log::default();
    let noisy = Noisy(log.clone());
    let future = user("bob", &[]).scope(async move { drop(noisy) });
    user("root", &[]).run(|| drop(future));
    assert_eq!(log.take(), ["bob"]);
}
