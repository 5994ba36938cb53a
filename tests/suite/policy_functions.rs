//! Functions that take their checks from the policy.

#![deny(warnings)]

use spelguard::testing::{user, user_of};
use spelguard::{Expose, Refusal, SecurityContext, Site, from_policy};

use crate::policies::toml;
use crate::support::{Log, status, waiving};

struct Opaque;

#[derive(Expose)]
struct Shelf {
    owner: String,
}

impl Shelf {
    #[from_policy("Docs.take", args(id))]
    fn take(&self, id: i64) -> Result<i64, Refusal> {
        Ok(id)
    }
}

#[from_policy("Docs.get", args(docId = id))]
fn get_by_policy(log: &Log, id: i64) -> Result<i64, Refusal> {
    log.push(id);
    Ok(id * 2)
}

#[from_policy("Docs.keep", args(ids, limit))]
fn keep(limit: i64, ids: Vec<i64>) -> Result<Vec<i64>, Refusal> {
    Ok([ids, vec![limit]].concat())
}

#[from_policy("Docs.list", args(ids))]
async fn list(ids: Vec<i64>) -> Result<Vec<i64>, Refusal> {
    tokio::task::yield_now().await;
    Ok(ids)
}

#[from_policy("Docs.open")]
fn open() -> Result<Opaque, Refusal> {
    Ok(Opaque)
}

/// Alice, under a policy with one method rule. It fits only some of the functions, and the others
/// must fail even if that is waived.
fn under(checks: &str) -> SecurityContext {
    let codes = [
        "unknown-variable",
        "unknown-property",
        "always-null",
        "invalid-rule",
        "type-mismatch",
        "never-equal",
    ];
    let policy =
        toml(&waiving(&codes, &format!("[[method]]\npattern = 'Docs.*'\n{checks}"))).unwrap();
    user_of(policy.engine(), "alice", &["USER"])
}

#[test]
fn a_renamed_argument_is_checked_before_the_body() {
    let log = Log::default();
    for rule in ["pre_authorize = '#docId == 1'", "pre_authorize = '#p0 == 1'"] {
        assert_eq!(
            under(rule).run(|| [1, 2].map(|id| status(get_by_policy(&log, id)))),
            [200, 403]
        );
        assert_eq!(log.take(), ["1"]);
    }
}

#[test]
fn each_policy_has_its_own_say() {
    for (checks, expected) in [
        ("secured = ['ROLE_USER']", 200),
        ("secured = ['ROLE_ADMIN']", 403),
        ("secured = []", 403),
        ("secured = ['ROLE_USER']\npre_authorize = 'denyAll'", 403),
        ("post_authorize = 'returnObject == 2 * #docId'", 200),
        ("post_authorize = 'returnObject == #docId'", 403),
    ] {
        let answer = under(checks).run(|| get_by_policy(&Log::default(), 4));
        assert_eq!(status(answer), expected, "{checks}");
    }
}

#[test]
fn a_method_exposes_its_receiver() {
    let alice = under("pre_authorize = 'this.owner == authentication.name and #id > 0'");
    let take = |owner: &str| status(alice.run(|| Shelf { owner: owner.into() }.take(1)));
    assert_eq!(["alice", "bob"].map(take), [200, 403]);
}

#[test]
fn arguments_and_results_are_filtered() {
    let kept = |checks: &str| under(checks).run(|| keep(2, vec![1, 3, 4]));
    let filter = "pre_filter = 'filterObject > #limit'";
    for target in ["ids", "p0"] {
        assert_eq!(kept(&format!("{filter}\nfilter_target = '{target}'")).unwrap(), [3, 4, 2]);
    }
    for target in ["", "filter_target = 'limit'", "filter_target = 'idz'"] {
        assert_eq!(status(kept(&format!("{filter}\n{target}"))), 500, "{target}");
    }
    assert_eq!(kept("post_filter = 'filterObject <= #limit'").unwrap(), [1, 2]);
}

#[tokio::test]
async fn an_async_function_is_checked_and_filtered() {
    let alice = under(
        "pre_filter = 'filterObject > 1'\npost_filter = 'filterObject < 4'\n\
         post_authorize = 'returnObject.size() == 2'",
    );
    assert_eq!(alice.scope(list(vec![1, 2, 3, 4])).await.unwrap(), [2, 3]);
    assert_eq!(status(alice.scope(list(vec![2])).await), 403);
}

#[test]
fn a_check_that_the_type_cannot_serve_fails() {
    assert_eq!(status(under("pre_authorize = 'permitAll'").run(open)), 200);
    for checks in [
        "post_filter = 'true'",
        "pre_filter = 'true'",
        "post_authorize = 'returnObject != null'",
        "post_authorize = 'returnObject == null'",
    ] {
        assert_eq!(status(under(checks).run(open)), 500, "{checks}");
    }
}

#[test]
fn without_a_matching_rule_the_body_does_not_run() {
    let (log, other) = (Log::default(), toml("[[method]]\npattern='X.*'\npre_authorize='true'"));
    let alice = user_of(other.unwrap().engine(), "alice", &[]);
    assert_eq!(status(alice.run(|| get_by_policy(&log, 1))), 403);
    assert!(user("alice", &[]).run(|| get_by_policy(&log, 1)).is_err());
    assert!(log.take().is_empty());
}

#[test]
fn a_misspelt_argument_stops_loading() {
    let site = Site::all().find(|site| site.path().ends_with("::get_by_policy")).unwrap();
    site.verify(under("pre_authorize = '#docId == 1'").engine()).unwrap();
    let alice = under("pre_authorize = '#docID != 1'");
    let error =
        toml("[[method]]\npattern = 'Docs.get'\npre_authorize = '#docID != 1'").unwrap_err();
    assert!(error.to_string().contains("`#docID`; did you mean `#docId`?"), "{error}");
    assert_eq!(status(alice.run(|| get_by_policy(&Log::default(), 2))), 500);
}

#[test]
fn what_a_rule_cannot_be_shown_is_never_taken_for_null() {
    #[derive(Expose)]
    struct Unique;
    struct Opaque;
    impl Opaque {
        #[from_policy("Docs.touch", args(id, unique))]
        fn touch(&self, log: &Log, id: i64, unique: Unique) -> Result<(), Refusal> {
            log.push(id);
            let Unique = unique;
            Ok(())
        }
    }
    let log = Log::default();
    for checks in ["pre_authorize = 'this == null'", "post_authorize = '#unique == null'"] {
        assert_eq!(status(under(checks).run(|| Opaque.touch(&log, 1, Unique))), 500, "{checks}");
        assert!(log.take().is_empty(), "{checks}");
    }
}

#[test]
fn nothing_is_null_for_want_of_being_named() {
    let shelf = Shelf { owner: "alice".into() };
    assert_eq!(status(under("pre_authorize = 'this == null'").run(|| shelf.take(1))), 403);
    let answer =
        under("pre_authorize = '#docId == null'").run(|| get_by_policy(&Log::default(), 1));
    assert_eq!(status(answer), 403);
}
