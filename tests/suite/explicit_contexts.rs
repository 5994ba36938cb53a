//! A context among the arguments decides a call, whatever the scope's caller may do.

use std::borrow::Cow;
use std::marker::PhantomData;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use spelguard::testing::user;
use spelguard::{
    Engine, Expose, HasSecurityContext, Refusal, SecurityContext, guarded, permit_all,
    post_authorize, post_filter, pre_authorize, roles_allowed,
};
use tokio::task::JoinHandle;

use crate::support::{Log, status};

type Outcome<T = ()> = Result<T, Refusal>;

#[derive(Clone)]
struct Session(SecurityContext);

impl HasSecurityContext for Session {
    fn security_context(&self) -> Option<&SecurityContext> {
        Some(&self.0)
    }
}

impl Session {
    #[roles_allowed("ADMIN")]
    fn shared(self: Arc<Self>) -> Outcome {
        Ok(())
    }
}

struct Wrapped<T>(T);

/// `call` needs an admin. It gets one caller, and runs in the scope of the other.
#[track_caller]
fn assert_given_decides(call: impl AsyncFn(SecurityContext) -> Outcome) {
    let (root, bob) = (user("root", &["ADMIN"]), user("bob", &[]));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    assert_eq!(status(runtime.block_on(root.scope(call(bob.clone())))), 403);
    assert_eq!(status(runtime.block_on(bob.scope(call(root)))), 200);
}

#[test]
#[allow(clippy::borrowed_box, reason = "users write that too")]
fn a_context_is_seen_under_any_pointers_and_options() {
    macro_rules! seen {
        ($it:ident; $($type:ty = $argument:expr;)*) => {$({
            #[roles_allowed("ADMIN")]
            fn purge(_given: $type) -> Outcome {
                Ok(())
            }
            assert_given_decides(async |$it| purge($argument));
        })*};
    }
    seen! {
        it;
        SecurityContext = it;
        &mut SecurityContext = &mut { it };
        &Arc<SecurityContext> = &Arc::new(it);
        &Option<SecurityContext> = &Some(it);
        Option<&Arc<SecurityContext>> = Some(&Arc::new(it));
        Arc<Option<Box<SecurityContext>>> = Arc::new(Some(Box::new(it)));
        Pin<Box<SecurityContext>> = Box::pin(it);
        Option<&Cow<'_, SecurityContext>> = Some(&Cow::Borrowed(&it));
        Session = Session(it);
        &&Session = &&Session(it);
        Option<&Session> = Some(&Session(it));
        &Rc<Session> = &Rc::new(Session(it));
        &Box<dyn HasSecurityContext> = &(Box::new(it) as _);
        Option<&impl HasSecurityContext> = Some(&it);
    }
    #[cfg(feature = "axum")]
    seen! {
        it;
        Option<axum::Extension<Session>> = Some(axum::Extension(Session(it)));
        axum::extract::State<Session> = axum::extract::State(Session(it));
    }
}

#[test]
#[allow(non_snake_case, reason = "a capitalised name could be a constant's")]
fn a_context_is_seen_however_its_parameter_is_written() {
    #[roles_allowed("ADMIN")]
    fn conditional(
        #[cfg(test)] _on: &SecurityContext,
        #[cfg(not(test))] _: Vec<SecurityContext>,
    ) -> Outcome {
        Ok(())
    }
    #[roles_allowed("ADMIN")]
    fn capitalised(Security: &SecurityContext) -> Outcome {
        Ok(())
    }
    #[roles_allowed("ADMIN")]
    fn unpacked((_id, Wrapped(_security)): (u8, Wrapped<SecurityContext>)) -> Outcome {
        Ok(())
    }
    #[roles_allowed("ADMIN")]
    fn unnamed(_: &Session, _: Rc<u8>) -> impl Future<Output = Outcome> + Send + use<> {
        async { Ok(()) }
    }
    #[roles_allowed("ADMIN")]
    fn with_callbacks<F>(_: &Session, _: F, _: fn(&SecurityContext)) -> Outcome
    where
        F: Fn() -> Option<SecurityContext>,
    {
        Ok(())
    }
    assert_given_decides(async |it| Arc::new(Session(it)).shared());
    assert_given_decides(async |it| conditional(&it));
    assert_given_decides(async |it| capitalised(&it));
    assert_given_decides(async |it| unpacked((1, Wrapped(it))));
    assert_given_decides(async |it| unnamed(&Session(it), Rc::new(1)).await);
    assert_given_decides(async |it| with_callbacks(&Session(it), || None, |_| {}));
}

#[roles_allowed("ADMIN")]
fn admins_only() -> Outcome {
    Ok(())
}

#[test]
fn a_context_is_seen_in_an_async_trait() {
    #[async_trait::async_trait]
    trait Store {
        async fn unnamed(&self, session: &Session) -> Outcome;
        async fn open(&self, session: &Session) -> Outcome;
    }
    struct Above;
    #[guarded(roles_allowed("ADMIN"))]
    #[async_trait::async_trait]
    impl Store for Above {
        async fn unnamed(&self, Session(_security): &Session) -> Outcome {
            Ok(())
        }
        #[permit_all]
        async fn open(&self, _: &Session) -> Outcome {
            admins_only()
        }
    }
    struct Below;
    #[async_trait::async_trait]
    impl Store for Below {
        #[roles_allowed("ADMIN")]
        async fn unnamed(&self, _: &Session) -> Outcome {
            Ok(())
        }
        #[permit_all]
        async fn open(&self, _: &Session) -> Outcome {
            admins_only()
        }
    }
    for store in [&Above as &dyn Store, &Below] {
        assert_given_decides(async |it| store.unnamed(&Session(it)).await);
        assert_given_decides(async |it| store.open(&Session(it)).await);
    }
}

#[test]
fn an_open_function_passes_its_context_on() {
    #[permit_all]
    fn plain(_: &SecurityContext) -> Outcome {
        admins_only()
    }
    #[permit_all]
    async fn waiting(_: Session, outcome: &mut Outcome) {
        tokio::task::yield_now().await;
        *outcome = admins_only();
    }
    #[permit_all]
    fn later(_: &SecurityContext) -> impl Future<Output = [Outcome; 2]> + use<> {
        let first = admins_only();
        async { [first, admins_only()] }
    }
    #[permit_all]
    fn unclear(_: &SecurityContext, _: Option<&SecurityContext>) -> Outcome {
        admins_only()
    }
    #[permit_all]
    fn without(_id: u8) -> Outcome {
        admins_only()
    }
    assert_given_decides(async |it| plain(&it));
    assert_given_decides(async |it| {
        let mut outcome = Ok(());
        waiting(Session(it), &mut outcome).await;
        outcome
    });
    for at in 0..2 {
        assert_given_decides(async |it| later(&it).await.into_iter().nth(at).unwrap());
    }
    let (root, bob) = (user("root", &["ADMIN"]), user("bob", &[]));
    let calls = || [plain(&bob), without(1), unclear(&root, Some(&bob))].map(status);
    assert_eq!(root.run(calls), [403, 200, 500]);
}

#[tokio::test]
async fn an_open_function_drops_its_arguments_in_the_usual_order() {
    struct Noisy(&'static str, Log);
    impl Drop for Noisy {
        fn drop(&mut self) {
            self.1.push(self.0);
        }
    }
    #[permit_all]
    async fn both<T>(lock: Noisy, work: Noisy, PhantomData: PhantomData<T>) -> JoinHandle<usize> {
        let length = [&lock, &work].map(|it| it.0).concat().len();
        tokio::spawn(async move { length })
    }
    let log = Log::default();
    let task =
        both::<u8>(Noisy("lock", log.clone()), Noisy("work", log.clone()), PhantomData).await;
    assert_eq!(task.await.unwrap(), 8);
    assert_eq!(log.take(), ["work", "lock"]);
}

#[test]
fn an_unnamed_context_parameter_gives_the_caller() {
    #[pre_authorize("hasRole('ADMIN') and #p1 == 1")]
    fn purge(_: &SecurityContext, _id: i64) -> Outcome {
        Ok(())
    }
    let (admin, bob) = (user("root", &["ADMIN"]), user("bob", &[]));
    assert_eq!(status(admin.run(|| purge(&bob, 1))), 403);
    assert_eq!(status(purge(&admin, 1)), 200);
}

#[test]
fn an_optional_context_gives_the_caller() {
    #[pre_authorize("hasRole('ADMIN')")]
    fn lent(_security: Option<&SecurityContext>) -> Outcome {
        Ok(())
    }
    #[pre_authorize("hasRole('ADMIN')")]
    fn owned(_security: Option<SecurityContext>) -> Outcome {
        Ok(())
    }
    let (admin, bob) = (user("root", &["ADMIN"]), user("bob", &[]));
    assert_eq!(status(admin.run(|| lent(Some(&bob)))), 403);
    assert_eq!(status(admin.run(|| owned(Some(bob.clone())))), 403);
    assert_eq!(status(bob.run(|| lent(None))), 403);
}

#[tokio::test]
async fn an_explicit_caller_holds_before_in_and_after_an_async_body() {
    fn name() -> String {
        SecurityContext::current().unwrap().caller().unwrap().name().to_owned()
    }
    #[derive(Expose)]
    #[expose(computed(reader))]
    struct Note {
        writer: String,
    }
    impl Note {
        fn reader(&self) -> String {
            name()
        }
    }
    #[pre_authorize("#note.reader == 'bob'")]
    #[post_authorize("returnObject.writer == 'bob' and returnObject.reader == 'bob'")]
    async fn lent(_security: &SecurityContext, note: &Note) -> Outcome<Note> {
        tokio::task::yield_now().await;
        Ok(Note { writer: name() })
    }
    #[post_filter("filterObject.writer == 'bob' and filterObject.reader == 'bob'")]
    async fn moved(security: SecurityContext) -> Outcome<Vec<Note>> {
        drop(security);
        Ok(vec![Note { writer: name() }])
    }
    let (root, bob, note) = (user("root", &[]), user("bob", &[]), Note { writer: String::new() });
    assert_eq!(status(root.scope(lent(&bob, &note)).await), 200);
    assert_eq!(status(bob.scope(lent(&root, &note)).await), 403);
    assert_eq!(root.scope(moved(bob.clone())).await.unwrap().len(), 1);
    assert_eq!(bob.scope(moved(root)).await.unwrap().len(), 0);
}

#[tokio::test]
async fn what_a_check_calls_sees_the_explicit_caller() {
    #[spelguard::roles_allowed("ADMIN")]
    fn inner() -> Result<(), Refusal> {
        Ok(())
    }
    #[spelguard::pre_authorize("@probe.passes()")]
    fn outer(_security: &SecurityContext) -> Result<(), Refusal> {
        Ok(())
    }
    #[spelguard::post_filter("@probe.passes()")]
    async fn listed(_security: &SecurityContext) -> Result<Vec<u8>, Refusal> {
        Ok(vec![1])
    }
    let engine =
        Engine::builder().service_method("probe", "passes", || inner().is_ok()).build().unwrap();
    let [root, bob] =
        [&["ADMIN"][..], &[]].map(|roles| spelguard::testing::user_of(&engine, "u", roles));
    assert!(root.run(|| outer(&bob)).is_err() && bob.run(|| outer(&root)).is_ok());
    assert!(root.scope(listed(&bob)).await.unwrap().is_empty());
}

#[test]
fn two_explicit_contexts_are_refused() {
    #[pre_authorize("permitAll")]
    fn both(_one: &SecurityContext, _other: &mut SecurityContext) -> Outcome {
        Ok(())
    }
    let bob = user("bob", &[]);
    assert_eq!(status(bob.run(|| both(&bob, &mut user("eve", &[])))), 500);
}

#[test]
fn a_finished_call_does_not_lend_its_caller_to_the_next() {
    #[pre_authorize("hasRole('ADMIN')")]
    fn explicit(_security: &SecurityContext) -> Outcome {
        Ok(())
    }
    #[pre_authorize("hasRole('ADMIN')")]
    fn scoped() -> Outcome {
        Ok(())
    }
    let root = user("root", &["ADMIN"]);
    assert_eq!(user("bob", &[]).run(|| [status(explicit(&root)), status(scoped())]), [200, 403]);
}
