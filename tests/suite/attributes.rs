//! The security attributes on every form of function. All of it must build without a warning.

#![deny(warnings)]

use std::cell::Cell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::pin::Pin;
use std::rc::Rc;

use spelguard::testing::{anonymous, user, user_of};
use spelguard::{
    Engine, Expose, Refusal, RefusalKind, SecurityContext, Site, Stage, deny_all, guarded,
    permit_all, post_authorize, post_filter, pre_authorize, pre_filter, roles_allowed, secured,
    service,
};

#[derive(Clone, Debug, Expose, PartialEq)]
struct Doc {
    id: i64,
    owner: String,
    public: bool,
    parent_doc: Option<Box<Doc>>,
}

fn docs() -> Vec<Doc> {
    let doc = |(id, owner, public): (i64, &str, bool)| Doc {
        id,
        owner: owner.into(),
        public,
        parent_doc: None,
    };
    [(1, "alice", false), (2, "bob", true), (3, "bob", false)].map(doc).into()
}

fn ids(docs: &[Doc]) -> Vec<i64> {
    docs.iter().map(|doc| doc.id).collect()
}

#[derive(Debug, thiserror::Error)]
enum AppError {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("not found")]
    NotFound,
}

fn status<T>(result: Result<T, impl Into<AppError>>) -> u16 {
    match result.map_err(Into::into) {
        Ok(_) => 200,
        Err(AppError::Refused(refusal)) => refusal.status(),
        Err(AppError::NotFound) => 404,
    }
}

struct Projects;

#[service]
impl Projects {
    async fn is_member(
        &self,
        who: &spelguard::Authentication,
        project_id: i64,
    ) -> std::io::Result<bool> {
        tokio::task::yield_now().await;
        if project_id < 0 { Err(std::io::Error::other("down")) } else { Ok(who.name() == "alice") }
    }
}

/// Neither exposed nor `Sync`.
struct Pool(Cell<u32>);

#[pre_authorize("hasRole('ADMIN') or @projects.isMember(#project_id)")]
#[post_filter("filterObject.public or filterObject.owner == authentication.name")]
async fn list_docs(db: Pool, project_id: i64) -> Result<Vec<Doc>, AppError> {
    db.0.set(1);
    Ok(docs())
}

#[tokio::test]
async fn an_async_service_and_a_filter_guard_a_spawned_task() {
    let engine = Engine::builder().service("projects", Projects).build().unwrap();
    let list = |name, id| {
        tokio::spawn(user_of(&engine, name, &[]).scope(list_docs(Pool(Cell::new(0)), id)))
    };
    assert_eq!(ids(&list("alice", 1).await.unwrap().unwrap()), [1, 2]);
    assert_eq!(status(list("bob", 1).await.unwrap()), 403);
    let Err(AppError::Refused(refusal)) = list("alice", -1).await.unwrap() else { panic!() };
    assert_eq!(refusal.kind(), RefusalKind::Failed);
    let source = std::error::Error::source(&refusal).unwrap();
    assert_eq!(source.downcast_ref::<std::io::Error>().unwrap().to_string(), "down");
}

#[test]
fn checks_run_in_their_fixed_order_whatever_the_source_says() {
    #[post_authorize("returnObject.size() == #numbers.size() - 1")]
    #[post_filter("filterObject != #dropped")]
    #[secured("ROLE_USER")]
    #[pre_authorize("#numbers.size() == 2")]
    #[pre_filter("filterObject > 0", target = numbers)]
    fn call(numbers: Vec<i64>, dropped: i64, ran: &Cell<bool>) -> Result<Vec<i64>, Refusal> {
        ran.set(true);
        Ok(numbers)
    }
    let attempt = |roles: &[&str], numbers: &[i64], dropped| {
        let ran = Cell::new(false);
        let result = user("u", roles).run(|| call(numbers.to_vec(), dropped, &ran));
        (result.map_err(|refusal| refusal.stage()), ran.get())
    };
    assert_eq!(attempt(&["USER"], &[1, -1, 2], 2), (Ok(vec![1]), true));
    assert_eq!(attempt(&[], &[1, -1], 2), (Err(Stage::PreAuthorize), false));
    assert_eq!(attempt(&[], &[1, 2], 2), (Err(Stage::Secured), false));
    assert_eq!(attempt(&["USER"], &[1, 2], 9), (Err(Stage::PostAuthorize), true));
}

#[test]
fn none_is_null_unless_skipped_and_errors_pass_through() {
    #[post_authorize("returnObject.getOwner() == authentication.getName()")]
    fn strict(id: i64) -> Result<Option<Doc>, AppError> {
        if id < 0 {
            return Err(AppError::NotFound);
        }
        Ok(docs().into_iter().find(|doc| doc.id == id))
    }
    #[post_authorize(
        "returnObject.owner == principal and returnObject.parentDoc?.id == null",
        skip_none
    )]
    fn lenient(id: i64) -> Result<Option<Doc>, AppError> {
        Ok(docs().into_iter().find(|doc| doc.id == id))
    }
    user("alice", &[]).run(|| {
        assert_eq!([1, 2, 9, -1].map(strict).map(status), [200, 403, 500, 404]);
        assert_eq!([1, 2, 9].map(lenient).map(status), [200, 403, 200]);
    });
}

#[test]
fn a_post_rule_sees_arguments_as_they_were() {
    #[post_authorize("#doc.owner == authentication.name and #names.size() == 1 and #text == 'a'")]
    fn steal(mut doc: Doc, names: &mut Vec<String>, text: &mut str) -> Result<Doc, Refusal> {
        doc.owner = "bob".into();
        names.clear();
        text.make_ascii_uppercase();
        Ok(doc)
    }
    let attempt = |name| {
        user(name, &[])
            .run(|| steal(docs().remove(0), &mut vec![String::new()], &mut "a".to_owned()))
    };
    assert_eq!([attempt("alice"), attempt("bob")].map(status), [200, 403]);
}

#[derive(Expose)]
struct Shelf<T> {
    keeper: String,
    items: Vec<T>,
}

#[guarded("this.keeper == authentication.name")]
impl<T: Expose> Shelf<T> {
    #[permit_all]
    pub const fn new(keeper: String, items: Vec<T>) -> Self {
        Self { keeper, items }
    }

    pub fn first_mut(&mut self) -> Result<&mut T, AppError> {
        self.items.first_mut().ok_or(AppError::NotFound)
    }

    #[post_filter("filterObject != #p0")]
    pub fn all_but(&self, unwanted: impl Expose + Clone) -> Result<Vec<&T>, Refusal> {
        Ok(self.items.iter().collect())
    }

    #[roles_allowed("STAFF", "ROLE_AUDITOR")]
    pub(crate) fn label(&self) -> Result<impl Display + use<T>, Refusal> {
        Ok(self.count())
    }

    #[deny_all]
    pub async fn burn(self) -> Result<(), Refusal> {
        Ok(())
    }

    fn count(&self) -> usize {
        self.items.len()
    }
}

#[tokio::test]
async fn a_default_covers_each_public_method_that_admits_nobody_itself() {
    let mut shelf = Shelf::new("alice".into(), vec![1, 2]);
    let (alice, bob) = (user("alice", &[]), user("bob", &["AUDITOR"]));
    *alice.run(|| shelf.first_mut()).unwrap() = 5;
    assert_eq!(status(bob.run(|| shelf.first_mut())), 403);
    assert_eq!(alice.run(|| shelf.all_but(2)).unwrap(), [&5]);
    assert_eq!(status(bob.run(|| shelf.all_but(2))), 403);
    assert_eq!(bob.run(|| shelf.label()).unwrap().to_string(), "2");
    assert_eq!(status(alice.run(|| shelf.label())), 403);
    assert_eq!(status(anonymous().run(|| shelf.label())), 401);
    assert_eq!(status(alice.scope(shelf.burn()).await), 403);
}

#[async_trait::async_trait]
trait Store {
    async fn get(&self, id: i64) -> Result<Doc, AppError>;
}

struct Above;

#[guarded]
#[async_trait::async_trait]
impl Store for Above {
    #[post_authorize("returnObject.id == #id and returnObject.public")]
    async fn get(&self, id: i64) -> Result<Doc, AppError> {
        docs().into_iter().find(|doc| doc.id == id).ok_or(AppError::NotFound)
    }
}

struct Below;

#[async_trait::async_trait]
impl Store for Below {
    #[pre_authorize("#id == 2")]
    async fn get(&self, id: i64) -> Result<Doc, AppError> {
        Above.get(id).await
    }
}

#[pre_authorize("#id == 2")]
fn opaque(id: i64) -> impl Future<Output = Result<Box<dyn Display>, Refusal>> {
    async move { Ok(Box::new(id) as _) }
}

#[pre_authorize("#id == 2")]
fn boxed(id: i64) -> Pin<Box<dyn Future<Output = Result<i64, Refusal>>>> {
    if id > 0 {
        return Box::pin(std::future::ready(Ok(id)));
    }
    Box::pin(async { Ok(0) })
}

#[pre_authorize("#id == 2")]
async fn coerced(id: i64) -> Result<Box<dyn Display>, Box<dyn std::error::Error>> {
    if id.to_string().parse::<u8>()? > 1 {
        return Ok(Box::new(Rc::new(id)));
    }
    Ok(Box::new("one"))
}

#[tokio::test]
async fn every_form_of_async_function_is_guarded() {
    for (id, expected) in [(2, 200), (3, 403)] {
        let statuses = async {
            assert_eq!(coerced(id).await.is_ok(), expected == 200);
            [
                status(Above.get(id).await),
                status(Below.get(id).await),
                status(opaque(id).await),
                status(boxed(id).await),
            ]
        };
        assert_eq!(user("u", &[]).scope(statuses).await, [expected; 4]);
    }
}

#[test]
fn patterns_bind_names() {
    struct Path<T>(T);
    #[pre_filter("filterObject.value.owner == #who", target = "body")]
    #[pre_authorize("#type == 'x' and #p2.size() == 2")]
    fn call(
        Path((who, r#type)): Path<(&str, &str)>,
        _: u8,
        Path(body): Path<BTreeMap<i64, Doc>>,
    ) -> Result<usize, Refusal> {
        Ok(body.len())
    }
    let attempt = |who| {
        call(Path((who, "x")), 0, Path(docs().into_iter().map(|doc| (doc.id, doc)).collect()))
    };
    user("u", &[])
        .run(|| assert_eq!((attempt("bob").unwrap(), status(attempt("alice"))), (2, 403)));
}

#[test]
fn an_explicit_context_beats_the_scope_and_covers_the_body() {
    type Alias = SecurityContext;
    #[pre_authorize("hasRole('ADMIN')")]
    fn outer(_security: &Alias) -> Result<String, Refusal> {
        Ok(SecurityContext::current().unwrap().caller().unwrap().name().into())
    }
    #[pre_authorize("permitAll")]
    fn unclear(_one: SecurityContext, _other: &SecurityContext) -> Result<(), Refusal> {
        Ok(())
    }
    let (root, bob) = (user("root", &["ADMIN"]), user("bob", &[]));
    assert_eq!(bob.run(|| outer(&root)).unwrap(), "root");
    assert_eq!(status(root.run(|| outer(&bob))), 403);
    assert_eq!(status(unclear(root.clone(), &root)), 500);
}

mod names {
    spelguard::rules! {
        /// The application's names.
        pub AppRules {
            owns(doc) = "#doc.owner == authentication.name";
            visible = "owns(filterObject) or isEven(filterObject.id) and #tenant == 'acme'";
            fn isEven(number);
            let tenant;
        }
    }
}

#[test]
fn declared_names_work_in_attributes() {
    use names::AppRules;
    #[post_filter("visible", uses = AppRules)]
    #[pre_authorize("owns(#doc)")]
    fn related(doc: &Doc) -> Result<Vec<Doc>, Refusal> {
        Ok(docs())
    }
    let engine = Engine::builder()
        .rules(AppRules)
        .function("isEven", |id: i64| id % 2 == 0)
        .build()
        .unwrap();
    let (alice, docs) = (user_of(&engine, "alice", &[]), docs());
    let attempt = |tenant, doc| alice.clone().with_variable("tenant", tenant).run(|| related(doc));
    assert_eq!(ids(&attempt("acme", &docs[0]).unwrap()), [1, 2]);
    assert_eq!(ids(&attempt("other", &docs[0]).unwrap()), [1]);
    assert_eq!(status(attempt("acme", &docs[1])), 403);
    assert_eq!(status(alice.run(|| related(&docs[0]))), 500);
}

#[test]
fn each_engine_compiles_a_site_with_its_own_settings() {
    #[pre_authorize("!hasRole('STAFF')")]
    fn outsiders_only() -> Result<(), Refusal> {
        Ok(())
    }
    let [ranked, flat] = ["ROLE_ADMIN > ROLE_STAFF", "ROLE_STAFF > ROLE_GUEST"]
        .map(|lines| Engine::builder().role_hierarchy(lines).build().unwrap());
    let on = |engine: &Engine| status(user_of(engine, "root", &["ADMIN"]).run(outsiders_only));
    assert_eq!([&flat, &ranked, &Engine::new(), &flat].map(on), [200, 403, 500, 200]);
}

#[test]
fn sites_are_listed_and_verified() {
    let site = Site::all().find(|site| site.path() == "suite::attributes::list_docs").unwrap();
    assert_eq!(site.attributes().count(), 2);
    let fault = site.verify(&Engine::new()).unwrap_err().to_string();
    assert!(
        fault.contains("attributes.rs:") && fault.contains("unknown service `@projects`"),
        "{fault}"
    );
    site.verify(&Engine::builder().service("projects", Projects).build().unwrap()).unwrap();
    assert!(Engine::new().verify_sites().unwrap_err().to_string().contains(&fault));
}

#[test]
fn each_rule_takes_a_waiver() {
    #[derive(spelguard::Expose, spelguard::Redact)]
    struct Row {
        #[redact(unless = "1 == 1", allow = ["always-true", "self-comparison"])]
        cell: spelguard::Hidden<Option<u8>>,
    }

    #[spelguard::pre_filter("1 < 2", allow = "always-true")]
    #[spelguard::pre_authorize("1 < 2", allow = "always-true")]
    #[spelguard::post_filter("1 < 2", allow = ["always-true"])]
    #[spelguard::post_authorize("1 < 2", allow = ["always-true", "idle-clause"])]
    #[spelguard::redact]
    fn waived(rows: Vec<Row>) -> Result<Vec<Row>, Refusal> {
        Ok(rows)
    }
    let rows =
        spelguard::testing::user("bob", &[]).run(|| waived(vec![Row { cell: Some(1).into() }]));
    assert_eq!(crate::support::seen(&rows.unwrap()[0].cell), Some(1));
}
