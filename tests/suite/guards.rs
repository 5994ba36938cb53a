//! Guards built at run time, the kinds of refusal, and verifying sites.

use spelguard::testing::{user, user_of};
use spelguard::{
    Authentication, Engine, Level, Refusal, SecurityContext, Site, Stage, pre_authorize, secured,
    service,
};

use crate::support::{Log, status};

struct Slow(Log);

#[service]
impl Slow {
    async fn check(&self, id: i64) -> bool {
        self.0.push(id);
        id == 1
    }
}

fn engine(log: &Log) -> Engine {
    Engine::builder().service("slow", Slow(log.clone())).build().unwrap()
}

#[tokio::test]
async fn an_admin_costs_no_call() {
    #[pre_authorize("hasRole('ADMIN') or @slow.check(#id)")]
    async fn open(id: i64) -> Result<(), Refusal> {
        Ok(())
    }
    let log = Log::default();
    let engine = engine(&log);
    assert_eq!(status(user_of(&engine, "root", &["ADMIN"]).scope(open(9)).await), 200);
    assert_eq!(status(user_of(&engine, "bob", &[]).scope(open(1)).await), 200);
    assert_eq!(status(user_of(&engine, "bob", &[]).scope(open(2)).await), 403);
    assert_eq!(log.take(), ["1", "2"]);
}

#[tokio::test]
async fn asking_tells_a_no_from_a_failure() {
    let (engine, bob) = (engine(&Log::default()), user("bob", &[]));
    let guard = engine.guard("g").pre_authorize("1 / #id == 1").post_authorize("@slow.check(2)");
    let guard = guard.build().unwrap();
    let answers = [1, 2, 0].map(|id| guard.allows(&bob.context().arg("id", id)).ok());
    assert_eq!(answers, [Some(true), Some(false), None]);
    let waiting =
        engine.guard("g").pre_authorize("isAuthenticated() or @slow.check(1)").build().unwrap();
    assert_eq!(status(waiting.allows(&bob.context())), 500);
    assert!(waiting.allows_async(&bob.context()).await.unwrap());
}

#[test]
fn a_call_skips_no_check() {
    let (engine, bob) = (engine(&Log::default()), user("bob", &[]));
    let (start, context) = (|| engine.guard("g").permit_all(), bob.context());
    let body = || -> Result<Vec<i64>, Refusal> { panic!("the body ran") };
    let pre_filter = start().pre_filter("true", "ids").build().unwrap();
    let post_filter = start().post_filter("true").build().unwrap();
    let refusals = [
        pre_filter.call().check(&context).err(),
        pre_filter.call().run(&context, body).err(),
        pre_filter.call().run_filtered(&context, body).err(),
        pre_filter.call().filter_arg(&context, "other", &mut vec![1]).err(),
        post_filter.call().check(&context).err(),
        post_filter.call().run(&context, body).err(),
        start().post_authorize("true").build().unwrap().call().check(&context).err(),
        start().run_as(["A"]).build().unwrap().call().check(&context).err(),
        start().post_authorize("@slow.check(1)").build().unwrap().call().run(&context, body).err(),
    ];
    assert_eq!(refusals.map(|it| it.map(|it| it.stage())), [Some(Stage::Setup); 9]);
    assert!(engine.guard("g").build().is_err());
}

#[test]
fn a_filter_target_may_be_a_position_but_a_name_wins() {
    #[spelguard::pre_filter("filterObject > 1", target = p1)]
    fn second(one: Vec<i64>, two: Vec<i64>) -> Result<[Vec<i64>; 2], Refusal> {
        Ok([one, two])
    }
    let bob = user("bob", &[]);
    assert_eq!(bob.run(|| second(vec![1, 2], vec![1, 2])).unwrap(), [vec![1, 2], vec![2]]);
    let guard = bob.engine().guard("g").pre_filter("true", "p1").build().unwrap();
    let accepts = |first, name| {
        let context = bob.context().arg(first, 0).arg("two", 0);
        guard.call().filter_arg(&context, name, &mut vec![1]).is_ok()
    };
    assert!(accepts("one", "two") && accepts("p1", "p1"));
    assert!(!accepts("one", "one") && !accepts("p1", "two"));
}

#[test]
fn the_kind_of_refusal_says_whether_logging_in_might_help() {
    #[pre_authorize("hasRole('ADMIN') or 1 / #id == 1")]
    fn open(id: i64) -> Result<(), Refusal> {
        Ok(())
    }
    for (caller, expected) in [
        (None, [401, 401, 401]),
        (Some(Authentication::anonymous()), [200, 401, 401]),
        (Some(Authentication::new("bob").with_level(Level::Remembered)), [200, 401, 500]),
        (Some(Authentication::new("bob")), [200, 403, 500]),
    ] {
        let security = SecurityContext::new(&Engine::new(), caller);
        assert_eq!(security.run(|| [1, 2, 0].map(open).map(status)), expected, "{security:?}");
    }
}

#[tokio::test]
async fn verifying_finds_each_site_that_would_refuse_everyone() {
    #[pre_authorize("@slwo.check(1)")]
    async fn no_service() -> Result<(), Refusal> {
        Ok(())
    }
    #[pre_authorize("@slow.chekc(1)")]
    async fn no_method() -> Result<(), Refusal> {
        Ok(())
    }
    #[pre_authorize("@slow.check(1, 2)")]
    async fn wrong_arity() -> Result<(), Refusal> {
        Ok(())
    }
    #[pre_authorize("hasRole('ADMIN') or @slow.check(1)")]
    fn cannot_wait() -> Result<(), Refusal> {
        Ok(())
    }
    #[secured("ADMIN")]
    fn no_voter() -> Result<(), Refusal> {
        Ok(())
    }
    let engine = engine(&Log::default());
    let all = engine.verify_sites().unwrap_err().to_string();
    for (name, part) in [
        ("no_service", "`@slwo`"),
        ("no_method", "chekc"),
        ("wrong_arity", "argument"),
        ("cannot_wait", "async"),
        ("no_voter", "`ROLE_ADMIN`"),
    ] {
        let site = Site::all().find(|site| site.name() == name).unwrap();
        let fault = site.verify(&engine).unwrap_err().to_string();
        assert!(fault.contains(name) && fault.contains(part) && all.contains(&fault), "{fault}");
    }
    let calls = async {
        [no_service().await, no_method().await, wrong_arity().await, cannot_wait(), no_voter()]
    };
    let results = user_of(&engine, "root", &["ADMIN"]).scope(calls).await;
    assert_eq!(results.map(status), [500; 5]);
}
