//! Application code fails at each point of a decision in turn, and the call is refused each time.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use spelguard::access::acl::{
    Acl, AclEvaluator, AclVoter, AsyncAclStore, ObjectId, Permission, Sid,
};
use spelguard::access::{AsyncVoter, Ballot, Returned, Vote, Voting};
use spelguard::{
    BoxError, Engine, Refusal, RefusalKind, post_authorize, post_filter, pre_authorize, pre_filter,
    secured, testing,
};

/// Counts calls of application code, and fails the chosen one.
#[derive(Clone)]
struct Fuse {
    calls: Arc<AtomicUsize>,
    blows_at: usize,
}

impl Fuse {
    fn pass<T>(&self, answer: T) -> Result<T, BoxError> {
        if self.calls.fetch_add(1, Ordering::Relaxed) == self.blows_at {
            Err("blown".into())
        } else {
            Ok(answer)
        }
    }
}

impl AsyncVoter for Fuse {
    async fn vote(&self, _: &Ballot<'_>) -> Result<Vote, BoxError> {
        self.pass(Vote::Abstain)
    }

    fn sees_rules(&self) -> bool {
        true
    }
}

/// Each document inherits from a folder that bob may read.
impl AsyncAclStore for Fuse {
    async fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError> {
        let acl = |object: &ObjectId| match object.type_name() {
            "Doc" => Acl::new().inherit(ObjectId::new("Folder", 1)),
            _ => Acl::new().grant(Sid::principal("bob"), Permission::READ),
        };
        self.pass(objects.iter().map(|object| (object.clone(), acl(object))).collect())
    }
}

fn engine(fuse: &Fuse, voting: Voting) -> Engine {
    let [now, later, voter, hook] = std::array::from_fn(|_| fuse.clone());
    let acl_voter =
        AclVoter::new(AclEvaluator::new(fuse.clone()), "ACL_READ", "id", [Permission::READ])
            .id_of("Doc");
    let voting = voting
        .allow_if_all_abstain(true)
        .voter(move |_: &Ballot<'_>| voter.pass(Vote::Abstain))
        .async_voter(fuse.clone())
        .async_voter(acl_voter)
        .standard_voters();
    Engine::builder()
        .service_method("now", "says", move |answer: bool| now.pass(answer))
        .async_function("later", move |answer: bool| std::future::ready(later.pass(answer)))
        .define("neither(a)", "!(#a or @now.says(false))")
        .async_permission_evaluator(AclEvaluator::new(fuse.clone()))
        .after_invocation_for("AFTER_FUSE", move |_: &Ballot<'_>, _: &mut Returned<'_>| {
            hook.pass(Vote::Abstain)
        })
        .decision_manager(voting)
        .build()
        .unwrap()
}

spelguard::rules! {
    Names {
        fn later(answer);
        fn neither(a);
    }
}

#[pre_filter("!@now.says(filterObject < 0) or true", allow = "always-true", target = ids, uses = Names)]
#[pre_authorize(
    "(later(false) or !@now.says(false) or true) and neither(later(false))",
    allow = "always-true"
)]
#[secured("ACL_READ", "ROLE_USER", "AFTER_FUSE")]
#[post_filter(
    "(!hasPermission(filterObject, 'Doc', 'write') or true) and (@now.says(true) ?: true)",
    allow = "always-true"
)]
#[post_authorize(
    "returnObject.?[#root.later(#this < 0)].isEmpty() and (@now.says(false) ? true : true)",
    allow = "always-true"
)]
async fn listed(id: i64, ids: Vec<i64>) -> Result<Vec<i64>, Refusal> {
    Ok(ids)
}

#[tokio::test]
async fn whichever_call_fails_the_whole_is_refused() {
    for voting in [Voting::affirmative, Voting::consensus, Voting::unanimous] {
        let attempt = async |blows_at| {
            let fuse = Fuse { calls: Arc::default(), blows_at };
            let outcome = testing::user_of(&engine(&fuse, voting()), "bob", &["USER"])
                .scope(listed(1, vec![1, 2]))
                .await;
            (outcome, fuse.calls.load(Ordering::Relaxed))
        };
        let (outcome, calls) = attempt(usize::MAX).await;
        assert_eq!(outcome.unwrap(), [1, 2]);
        assert!(calls >= 19, "{calls}");
        for blows_at in 0..calls {
            let refusal = attempt(blows_at).await.0.unwrap_err();
            assert_eq!(refusal.kind(), RefusalKind::Failed, "call {blows_at}: {refusal}");
            assert_eq!(std::error::Error::source(&refusal).unwrap().to_string(), "blown");
        }
    }
}
