//! A value in place of a denial, and never in place of an error.

use spelguard::access::{Ballot, Returned, Vote};
use spelguard::{
    BoxError, Engine, Redact, Refusal, SecurityContext, deny_all, guarded, on_denied,
    post_authorize, pre_authorize, redact, roles_allowed, run_as, secured, testing,
};

use crate::support::{Log, status};

#[on_denied(format!("{label} is withheld"))]
#[pre_authorize("60 / #id > 9")]
#[post_authorize("60 / (#id - 1) > 20")]
fn figure(id: i64, label: &str, ran: &Log) -> Result<String, Refusal> {
    ran.push(id);
    Ok(format!("{label} is {id}"))
}

#[test]
fn a_denial_before_or_after_the_body_gives_the_value() {
    let ran = Log::default();
    let said =
        testing::user("bob", &[]).run(|| [2, 5, 30].map(|id| figure(id, "pay", &ran).unwrap()));
    assert_eq!(said, ["pay is 2", "pay is withheld", "pay is withheld"]);
    assert_eq!(ran.take(), ["2", "5"]);
    assert_eq!(testing::anonymous().run(|| figure(30, "pay", &ran)).unwrap(), "pay is withheld");
}

#[test]
fn a_failure_stays_one_even_where_it_asks_for_a_log_in() {
    let statuses = || [0, 1].map(|id| status(figure(id, "pay", &Log::default())));
    assert_eq!(testing::user("bob", &[]).run(statuses), [500, 500]);
    assert_eq!(testing::anonymous().run(statuses), [401, 401]);
    assert_eq!(statuses(), [500, 500]);
}

#[roles_allowed("ADMIN")]
fn secret_number() -> Result<u32, Refusal> {
    Ok(42)
}

#[test]
fn the_bodys_own_refusal_is_passed_on() {
    #[roles_allowed("USER")]
    #[on_denied(0)]
    fn outer() -> Result<u32, Refusal> {
        secret_number()
    }

    assert_eq!(status(testing::user("bob", &["USER"]).run(outer)), 403);
    assert_eq!(testing::user("eve", &[]).run(outer).unwrap(), 0);
}

#[test]
fn the_value_is_made_as_the_caller_without_run_as() {
    #[deny_all]
    #[run_as("ROLE_ADMIN")]
    #[on_denied(status(secret_number()))]
    fn closed(_security: &SecurityContext) -> Result<u16, Refusal> {
        Ok(0)
    }

    let (root, bob) = (testing::user("root", &["ADMIN"]), testing::user("bob", &[]));
    assert_eq!(root.run(|| closed(&bob)).unwrap(), 403);
}

#[test]
fn voters_and_hooks_can_deny_or_fail_and_the_audit_hook_hears_of_it() {
    #[secured("ROLE_USER", "AFTER_CHECK")]
    #[on_denied(-1)]
    fn echo(number: i64) -> Result<i64, Refusal> {
        Ok(number)
    }

    fn check(_: &Ballot<'_>, result: &mut Returned<'_>) -> Result<Vote, BoxError> {
        match *result.downcast_mut::<i64>()? {
            0 => Err("down".into()),
            number => Ok((number < 10).into()),
        }
    }

    let log = Log::default();
    let heard = log.clone();
    let engine =
        Engine::builder().after_invocation_for("AFTER_CHECK", check).audit(move |decision| {
            decision.refusal().into_iter().for_each(|it| heard.push(it.stage()));
        });
    let engine = engine.build().unwrap();
    let bob = testing::user_of(&engine, "bob", &["USER"]);
    assert_eq!(bob.run(|| [echo(5).unwrap(), echo(50).unwrap()]), [5, -1]);
    assert_eq!(testing::user_of(&engine, "eve", &[]).run(|| echo(5)).unwrap(), -1);
    assert_eq!(log.take(), ["after_invocation", "secured"]);
    assert_eq!(status(bob.run(|| echo(0))), 500);
}

#[derive(Debug, PartialEq, Redact)]
struct Teaser {
    title: &'static str,
    #[redact(unless = "hasRole('EDITOR')")]
    note: spelguard::Hidden<Option<&'static str>>,
}

struct Articles(&'static str);

#[guarded("@paywall.admits(#id)")]
impl Articles {
    #[on_denied(Teaser { title: self.0, note: Some("unchecked").into() })]
    #[redact]
    pub async fn read_article(&self, id: i64) -> Result<Teaser, Refusal> {
        Ok(Teaser { title: "All of it", note: None.into() })
    }
}

#[tokio::test]
async fn it_keeps_the_blocks_default_check_and_is_redacted_too() {
    let engine = Engine::builder().service_method("paywall", "admits", |id: i64| id == 1);
    let bob = testing::user_of(&engine.build().unwrap(), "bob", &[]);
    let read = |id| tokio::spawn(bob.scope(Articles("Subscribe").read_article(id)));
    assert_eq!(read(1).await.unwrap().unwrap().title, "All of it");
    let teaser = read(2).await.unwrap().unwrap();
    assert_eq!((teaser.title, crate::support::seen(&teaser.note)), ("Subscribe", None));
    let unserved = testing::user("bob", &[]).scope(Articles("").read_article(1)).await;
    assert_eq!(status(unserved), 500);
}
