//! Several guards on many rows.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use spelguard::access::{Ballot, Vote, Voter, Voting};
use spelguard::{
    AsyncPermissionEvaluator, Authentication, BoxError, Context, Engine, EngineBuilder, Guard,
    Limits, PermissionEvaluator, PermissionRequest, Refusal, Site, pre_authorize, service, testing,
};
use sqlx::SqlitePool;
use sqlx::sqlite::SqlitePoolOptions;

use crate::support::{Log, status};

/// The only way to the pool, so that no query goes uncounted.
#[derive(Clone)]
struct Database(SqlitePool, Arc<AtomicUsize>);

impl Database {
    async fn open() -> Self {
        let pool = SqlitePoolOptions::new().max_connections(1).connect("sqlite::memory:").await;
        let (pool, script) = (
            pool.unwrap(),
            "CREATE TABLE docs AS
                 WITH RECURSIVE n(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM n WHERE id < 60)
                 SELECT id, iif(id % 5 = 0, 'bob', 'alice') AS owner FROM n;
             CREATE TABLE grants AS
                 SELECT id, 'bob' AS who, 'write' AS verb FROM docs WHERE id % 2 = 0
                 UNION ALL SELECT id, 'bob', 'delete' FROM docs WHERE id % 3 = 0
                 UNION ALL SELECT id, 'eve', 'delete' FROM docs",
        );
        sqlx::raw_sql(script).execute(&pool).await.unwrap();
        Self(pool, Arc::default())
    }

    async fn numbers(&self, sql: &'static str, texts: &[&str]) -> sqlx::Result<Vec<i64>> {
        self.1.fetch_add(1, Relaxed);
        let query = texts.iter().fold(sqlx::query_scalar(sql), |query, text| query.bind(*text));
        query.fetch_all(&self.0).await
    }

    fn queries(&self) -> usize {
        self.1.swap(0, Relaxed)
    }
}

#[service]
impl Database {
    #[service(batch)]
    async fn is_owner(&self, who: &Authentication, ids: &[i64]) -> sqlx::Result<Vec<bool>> {
        let sql = "SELECT id FROM docs WHERE owner = ? AND id IN (SELECT value FROM json_each(?))";
        let owned = self.numbers(sql, &[who.name(), &format!("{ids:?}")]).await?;
        Ok(ids.iter().map(|id| owned.contains(id)).collect())
    }
}

impl AsyncPermissionEvaluator for Database {
    async fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        Ok(self.has_permissions(std::slice::from_ref(request)).await?[0])
    }

    async fn has_permissions(&self, all: &[PermissionRequest<'_>]) -> Result<Vec<bool>, BoxError> {
        let sql = "SELECT EXISTS (SELECT 1 FROM grants
                       WHERE who = ? AND id = asked.value ->> 0 AND verb = asked.value ->> 1)
                   FROM json_each(?) AS asked ORDER BY asked.key";
        let asked: Vec<_> =
            all.iter().map(|it| (it.target().as_i64(), it.permission().as_str())).collect();
        let asked = serde_json::to_string(&asked)?;
        let found = self.numbers(sql, &[all[0].caller().name(), &asked]).await?;
        Ok(found.into_iter().map(|found| found == 1).collect())
    }
}

#[pre_authorize("@docs.isOwner(#id) or hasPermission(#id, 'Doc', 'write')")]
async fn edit_row(id: i64) -> Result<(), Refusal> {
    Ok(())
}

#[pre_authorize("hasPermission(#id, 'Doc', 'delete')")]
async fn delete_row(id: i64) -> Result<(), Refusal> {
    Ok(())
}

#[tokio::test]
async fn a_page_of_fifty_rows_with_two_buttons_takes_three_queries() {
    let database = Database::open().await;
    let builder = Engine::builder().service("docs", database.clone());
    let engine = builder.async_permission_evaluator(database.clone()).build().unwrap();
    let bob = testing::user_of(&engine, "bob", &[]);

    let (security, pool) = (bob.clone(), database.clone());
    let page = tokio::spawn(async move {
        let ids = pool.numbers("SELECT id FROM docs ORDER BY id LIMIT 50", &[]).await?;
        let edit = Site::find("edit_row")?.guard(security.engine())?;
        let delete = Site::find("delete_row")?.guard(security.engine())?;
        let rows = ids.iter().map(|id| security.context().arg("id", id));
        Ok::<_, BoxError>(Guard::allows_each_async([&edit, &delete], rows).await?)
    });
    let buttons = page.await.unwrap().unwrap();
    assert_eq!((buttons.len(), database.queries()), (50, 3));

    for (id, shown) in (1..).zip(buttons) {
        assert_eq!(shown, [id % 5 == 0 || id % 2 == 0, id % 3 == 0], "{id}");
        let done = [status(bob.scope(edit_row(id)).await), status(bob.scope(delete_row(id)).await)];
        assert_eq!(shown.map(|shown| if shown { 200 } else { 403 }), done, "{id}");
    }
    assert_eq!(database.queries(), 140);
}

/// Grants a caller the ids up to the length of the name. It trusts that a batch has one caller.
struct ByName(Log);

impl PermissionEvaluator for ByName {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        Ok(self.has_permissions(std::slice::from_ref(request))?[0])
    }

    fn has_permissions(&self, all: &[PermissionRequest<'_>]) -> Result<Vec<bool>, BoxError> {
        let (name, ids) = (all[0].caller().name(), all.iter().map(|it| it.target().as_i64()));
        let ids: Vec<i64> = ids.collect::<Option<_>>().ok_or("expected an id")?;
        self.0.push(format!("{name} {ids:?}"));
        Ok(ids.iter().filter(|id| **id != 13).map(|id| *id <= name.len() as i64).collect())
    }
}

fn by_name() -> (EngineBuilder, Log) {
    let log = Log::default();
    (Engine::builder().permission_evaluator(ByName(log.clone())), log)
}

fn guard(engine: &Engine, rule: &str) -> Guard {
    engine.guard("act").pre_authorize(rule).build().unwrap()
}

fn rows<'a>(caller: &'a Authentication, ids: &[i64]) -> Vec<Context<'a>> {
    ids.iter().map(|id| Context::new(caller).arg("id", *id)).collect()
}

const MAY: &str = "hasPermission(#id, 'read')";

#[test]
fn a_batch_never_mixes_callers() {
    let (builder, log) = by_name();
    let may = guard(&builder.build().unwrap(), MAY);
    let (alice, bo) = (Authentication::new("alice"), Authentication::new("bo"));
    let rows = [rows(&alice, &[4]), rows(&bo, &[4, 2]), rows(&alice, &[6])].concat();
    assert_eq!(Guard::allows_each([&may], rows).unwrap(), [[true], [false], [true], [false]]);
    assert_eq!(log.take(), ["alice [4, 6]", "bo [4, 2]"]);
}

#[test]
fn each_guard_asks_its_own_engine() {
    let ((first, first_log), (second, second_log)) = (by_name(), by_name());
    let guards = [first, second].map(|builder| guard(&builder.build().unwrap(), MAY));
    let bob = Authentication::new("bob");
    let answers = Guard::allows_each(guards.each_ref(), rows(&bob, &[3, 4])).unwrap();
    assert_eq!(answers, [[true, true], [false, false]]);
    assert_eq!([first_log.take(), second_log.take()], [["bob [3, 4]"], ["bob [3, 4]"]]);
}

#[test]
fn a_failure_on_any_row_gives_no_answers() {
    let mut limits = Limits::default();
    limits.batch = 2;
    let engine = by_name().0.limits(limits).build().unwrap();
    let (open, bob) = (guard(&engine, MAY), Authentication::new("bob"));
    let broken = engine.guard("share").pre_authorize("!(6 / #id > 9)").build().unwrap();

    let refusal = Guard::allows_each([&open, &broken], rows(&bob, &[1, 2, 0, 0])).unwrap_err();
    let place = (refusal.status(), refusal.function(), refusal.error().unwrap().element());
    assert_eq!(place, (500, "share", Some(2)));

    let refusal = Guard::allows_each([&open], rows(&bob, &[13, 1])).unwrap_err();
    assert!(refusal.detail().contains("1 answers to 2 questions"), "{refusal}");
    assert_eq!(status(Guard::allows_each([&open], [Context::default().arg("id", 1)])), 401);
}

#[test]
fn an_async_rule_is_refused_even_without_rows() {
    let engine = Engine::builder().async_function("later", || async { true }).build().unwrap();
    assert_eq!(status(Guard::allows_each([&guard(&engine, "#id > 0 or later()")], [])), 500);
    assert!(Guard::allows_each([&guard(&engine, "true")], []).unwrap().is_empty());
}

/// Denies 2 and grants 5, whatever the rule says, and fails on 7.
struct Meddler;

impl Voter for Meddler {
    fn vote(&self, ballot: &Ballot<'_>) -> Result<Vote, BoxError> {
        match ballot.arg("id").and_then(|id| id.as_i64()) {
            Some(2) => Ok(Vote::Deny),
            Some(5) => Ok(Vote::Grant),
            Some(7) => Err("down".into()),
            _ => Ok(Vote::Abstain),
        }
    }

    fn sees_rules(&self) -> bool {
        true
    }
}

#[test]
fn each_answer_is_that_of_allows_whatever_the_checks_and_voters() {
    let bob = Authentication::new("bob").with_roles(["USER"]);
    let mut outcomes = Vec::new();
    for voting in [Voting::affirmative(), Voting::consensus(), Voting::unanimous()] {
        let voting = voting.voter(Meddler).standard_voters();
        let engine = by_name().0.decision_manager(voting).build().unwrap();
        let start = || engine.guard("act");
        let guards = [
            start().pre_authorize(MAY),
            start()
                .pre_authorize("#id > 1")
                .pre_authorize("6 / (#id - 1) > 1")
                .secured(["ROLE_USER"]),
            start().pre_authorize(MAY).roles_allowed(["ADMIN"]),
            start().deny_all(),
            start().permit_all(),
            start().pre_authorize("returnObject != null").allow(spelguard::Code::AlwaysNull),
        ];
        let guards = guards.map(|guard| guard.build().unwrap());
        let mut sound = rows(&bob, &[1, 2, 3, 4, 5, 6]);
        sound.push(Context::new(&bob).arg("id", 3).return_object(1));
        let single = |row| guards.each_ref().map(|guard| guard.allows(row).unwrap());
        let expected: Vec<_> = sound.iter().map(single).collect();
        assert_eq!(Guard::allows_each(guards.each_ref(), sound.clone()).unwrap(), expected);
        assert_eq!(status(Guard::allows_each(guards.each_ref(), rows(&bob, &[1, 7]))), 500);
        outcomes.push(expected);
    }
    assert_ne!(outcomes[0], outcomes[2]);
}

#[test]
fn the_audit_hook_hears_nothing() {
    let (log, bob) = (Log::default(), Authentication::new("bob"));
    let heard = log.clone();
    let engine = by_name().0.audit(move |it| heard.push(it.function())).build().unwrap();
    let answers = Guard::allows_each([&guard(&engine, MAY)], rows(&bob, &[1, 9])).unwrap();
    assert_eq!((answers, log.take().len()), (vec![[true], [false]], 0));
}
