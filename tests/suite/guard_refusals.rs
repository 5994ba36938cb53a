//! Guarded calls that must be refused, and unusual ones that must still build.

use spelguard::access::{Ballot, Vote, Voting};
use spelguard::testing::{user, user_of};
use spelguard::{
    BoxError, Engine, Expose, Refusal, deny_all, guarded, permit_all, post_authorize, post_filter,
    pre_authorize, pre_filter,
};

use crate::support::status;

type Outcome<T = ()> = Result<T, Refusal>;

#[test]
fn no_voter_overrules_deny_all() {
    #[deny_all]
    fn retired() -> Outcome {
        Ok(())
    }
    #[deny_all]
    async fn retired_async() -> Outcome {
        Ok(())
    }
    fn admins_always(ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        Ok(if ballot.has_authority("ROLE_ADMIN") { Vote::Grant } else { Vote::Abstain })
    }
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    for voting in [Voting::affirmative(), Voting::consensus(), Voting::unanimous()] {
        let voting = voting.standard_voters().voter(admins_always);
        let engine = Engine::builder().decision_manager(voting).build().unwrap();
        let admin = user_of(&engine, "root", &["ADMIN"]);
        assert_eq!(status(admin.run(retired)), 403);
        assert_eq!(status(runtime.block_on(admin.scope(retired_async()))), 403);
        let guard = engine.guard("retired").deny_all().build().unwrap();
        assert!(!guard.allows(&admin.context()).unwrap());
    }
}

#[derive(Expose, Clone)]
struct Secret {
    level: i64,
}

#[derive(Expose, Clone)]
struct Tree<'a, T = i64, const N: usize = 1> {
    name: &'a str,
    item: T,
    children: Vec<Self>,
    secret: Option<&'a Secret>,
}

#[derive(Expose, Clone)]
pub struct Node {
    secret: Secret,
    next: Option<Box<Self>>,
    others: Vec<Node>,
}

macro_rules! generated {
    ($(#[$guard:meta])* $visibility:vis fn $name:ident($argument:ident: $type:ty) -> $returned:ty $body:block) => {
        $(#[$guard])*
        $visibility fn $name($argument: $type) -> $returned $body
    };
}

generated! {
    #[post_authorize("#ids.size() == 1")]
    #[pre_filter("filterObject > 0")]
    fn emptied(ids: &mut Vec<i64>) -> Outcome { ids.clear(); Ok(()) }
}

generated! {
    #[pre_authorize("#id > 0")]
    fn later(id: i64) -> impl Future<Output = Outcome<i64>> { async move { Ok(id) } }
}

struct Shelf(Vec<i64>);

#[guarded("isAuthenticated()")]
impl Shelf {
    #[post_filter("filterObject > 0")]
    pub fn early(&self, is_early: bool) -> Outcome<Vec<i64>> {
        #![allow(clippy::needless_return)]
        if is_early {
            return Ok(self.0.clone());
        }
        return Ok(Vec::new());
    }

    #[permit_all]
    pub const fn new(items: Vec<i64>) -> Self {
        Self(items)
    }

    #[permit_all]
    pub fn first(&mut self) -> Option<&mut i64> {
        let first = self.0.first_mut()?;
        Some(first)
    }

    #[permit_all]
    pub fn trimmer(&self) -> impl Fn(&str) -> &str {
        |text| text.trim()
    }

    #[permit_all]
    pub async fn items(&self, is_empty: bool) -> Box<dyn Iterator<Item = &i64> + '_> {
        if is_empty {
            return Box::new(std::iter::empty());
        }
        Box::new(self.0.iter())
    }

    #[permit_all]
    pub async fn serve(self) -> ! {
        loop {
            std::future::pending::<()>().await;
        }
    }
}

#[pre_authorize("#node.next?.next?.secret?.level == null and #tree.secret.level == 1")]
fn walk(node: &Node, tree: &Tree<'_>) -> Outcome {
    Ok(())
}

#[pre_authorize("denyAll")]
async fn generic<T: ?Sized, U>(_: &T, _: &mut [U], _: Option<U>, _: impl Send) -> Outcome {
    Ok(())
}

#[tokio::test]
async fn unusual_functions_build_and_are_checked() {
    let (bob, secret) = (user("bob", &[]), Secret { level: 1 });
    let node = Node { secret: secret.clone(), next: None, others: Vec::new() };
    let tree = Tree { name: "oak", item: 1, children: Vec::new(), secret: Some(&secret) };
    assert_eq!(status(bob.run(|| walk(&node, &tree))), 200);
    assert_eq!(bob.run(|| Shelf::new(vec![-1, 1]).early(true)).unwrap(), [1]);
    let mut shelf = Shelf::new(vec![7]);
    assert_eq!((shelf.first().copied(), shelf.trimmer()(" a")), (Some(7), "a"));
    assert_eq!(shelf.items(false).await.count(), 1);
    drop(shelf.serve());
    assert_eq!(status(bob.run(|| emptied(&mut vec![-1, 1]))), 200);
    assert_eq!(status(bob.run(|| emptied(&mut vec![1, 1]))), 403);
    assert_eq!(status(bob.scope(later(0)).await), 403);
    assert_eq!(status(bob.scope(generic("", &mut [1], None, ())).await), 403);
}

#[test]
fn a_variable_never_stands_in_for_a_hidden_argument() {
    use spelguard::access::{StrategyVoter, Voting};
    struct Id;
    #[spelguard::secured("OWN")]
    fn delete(id: Id) -> Result<(), Refusal> {
        Ok(())
    }
    let voter = StrategyVoter::new().strategy("OWN", |ballot| Ok(ballot.arg("id").is_some()));
    let engine =
        Engine::builder().decision_manager(Voting::default().voter(voter)).build().unwrap();
    let bob = spelguard::testing::user_of(&engine, "bob", &[]).with_variable("id", 1);
    assert_eq!(bob.run(|| delete(Id)).unwrap_err().status(), 403);
}

#[test]
fn arguments_receiver_and_result_are_not_taken_for_null() {
    #[derive(Expose)]
    struct Desk;
    impl Desk {
        #[pre_authorize("this == null")]
        fn by_receiver(&self) -> Outcome {
            Ok(())
        }
    }
    #[pre_authorize("#id == null")]
    fn by_argument(id: i64) -> Outcome<i64> {
        Ok(id)
    }
    #[post_authorize("returnObject == null")]
    fn by_result() -> Outcome<i64> {
        Ok(1)
    }
    let calls = || [status(Desk.by_receiver()), status(by_argument(1)), status(by_result())];
    assert_eq!(user("bob", &[]).run(calls), [403; 3]);
}

#[test]
fn a_variable_replaces_only_its_namesake() {
    let bob = user("bob", &[]).with_variable("a", 1).with_variable("b", 2).with_variable("a", 3);
    let rule = bob.engine().compile("#a == 3 and #b == 2").unwrap();
    assert!(rule.allows(&bob.context()).unwrap());
}

#[test]
fn a_guard_changes_the_scope_only_for_run_as() {
    #[pre_authorize("hasRole('REPORTER')")]
    fn report() -> Outcome {
        Ok(())
    }
    let (bob, eve) = (user("bob", &[]), user("eve", &["REPORTER"]));
    let guard = || bob.engine().guard("f").pre_authorize("permitAll");
    let (plain, elevating) =
        (guard().build().unwrap(), guard().run_as(["ROLE_REPORTER"]).build().unwrap());
    assert_eq!(status(bob.run(|| elevating.call().run(&bob.context(), report))), 200);
    assert_eq!(status(bob.run(|| plain.call().run(&eve.context(), report))), 403);
}
