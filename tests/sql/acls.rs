//! Access control lists in Spring's tables: the store and its SQL, against the lists in memory.

use fastrand::Rng;
use serde_json::Value as Json;
use spelguard::access::acl::{
    Acl, AclDatabase, AclEvaluator, AsyncAclStore, MemoryAclStore, ObjectId, Permission, Sid,
    SqlxAclStore,
};
use spelguard::sql::{Column, Columns, Dialect};
use spelguard::{Authentication, Context, Engine, EngineBuilder, Expose, Signature};
use sqlx::pool::PoolOptions;
use sqlx::{Pool, QueryBuilder};
use uuid::Uuid;

use crate::database::{literal, unique_name};
use crate::rows::one;

/// Makes a test for each database of every `async fn(Tables<Db>)`.
macro_rules! on_all_pools {
    ($($name:ident),+) => {$(
        mod $name {
            use super::*;

            #[tokio::test]
            async fn sqlite() {
                $name(Tables::<sqlx::Sqlite>::new("sqlite::memory:", Dialect::Sqlite).await).await;
            }

            #[tokio::test]
            #[ignore = "needs SPELGUARD_POSTGRES_URL"]
            async fn postgres() {
                $name(Tables::<sqlx::Postgres>::at("SPELGUARD_POSTGRES_URL", Dialect::Postgres).await).await;
            }

            #[tokio::test]
            #[ignore = "needs SPELGUARD_MYSQL_URL"]
            async fn mysql() {
                $name(Tables::<sqlx::MySql>::at("SPELGUARD_MYSQL_URL", Dialect::MySql).await).await;
            }

            #[tokio::test]
            #[ignore = "needs SPELGUARD_MARIADB_URL"]
            async fn mariadb() {
                $name(Tables::<sqlx::MySql>::at("SPELGUARD_MARIADB_URL", Dialect::MySql).await).await;
            }
        }
    )+};
}

on_all_pools!(
    springs_answers,
    random_lists,
    rows_of_two_types_share_no_name,
    ids_are_exact,
    writing_keeps_what_spring_needs,
    numeric_ids
);

struct Tables<Db: AclDatabase> {
    /// Of one connection, which has the tables to itself.
    pool: Pool<Db>,
    dialect: Dialect,
    store: SqlxAclStore<Db>,
}

#[derive(Debug, Expose, Columns)]
struct Doc {
    id: i64,
}

impl<Db: AclDatabase> Tables<Db> {
    async fn at(variable: &str, dialect: Dialect) -> Self {
        Self::new(&std::env::var(variable).expect(variable), dialect).await
    }

    async fn new(url: &str, dialect: Dialect) -> Self {
        let pool = PoolOptions::new().max_connections(1).connect(url).await.unwrap();
        let store = SqlxAclStore::new(pool.clone()).class("Doc", "com.example.Document");
        let (tables, name) = (Self { pool, dialect, store }, unique_name());
        match dialect {
            Dialect::Postgres => {
                tables.run(&format!("CREATE SCHEMA {name}; SET search_path = {name}")).await
            }
            Dialect::MySql => {
                tables.run(&format!("CREATE DATABASE {name} CHARACTER SET utf8mb4")).await;
                let pool = PoolOptions::new()
                    .max_connections(1)
                    .connect(&format!("{url}/{name}"))
                    .await
                    .unwrap();
                let store = SqlxAclStore::new(pool.clone()).class("Doc", "com.example.Document");
                return Self { pool, dialect, store };
            }
            _ => {}
        }
        tables
    }

    async fn texts(&self, query: QueryBuilder<Db>) -> Vec<String> {
        let rows = Db::fetch(&mut self.pool.acquire().await.unwrap(), query).await.unwrap();
        rows.into_iter().flatten().map(|it| it.unwrap_or("null".into())).collect()
    }

    async fn run(&self, script: &str) {
        for statement in script.split(';') {
            self.texts(QueryBuilder::new(statement)).await;
        }
    }

    /// Without foreign keys, so that a parent can be lost.
    async fn create(&self, id_type: &str) {
        let key = match self.dialect {
            Dialect::Postgres => "id bigserial PRIMARY KEY",
            Dialect::MySql => "id bigint unsigned AUTO_INCREMENT PRIMARY KEY",
            _ => "id integer PRIMARY KEY AUTOINCREMENT",
        };
        // Spring's schema for MySQL has unsigned numbers. Other tables there may not.
        let sign =
            if self.dialect == Dialect::MySql && id_type != "bigint" { " unsigned" } else { "" };
        self.run(&format!(
            "CREATE TABLE acl_sid ({key}, principal boolean NOT NULL, sid varchar(100) NOT NULL);
            CREATE TABLE acl_class ({key}, class varchar(100) NOT NULL);
            CREATE TABLE acl_object_identity ({key}, object_id_class bigint{sign} NOT NULL,
                object_id_identity {id_type} NOT NULL, parent_object bigint{sign}, owner_sid bigint{sign},
                entries_inheriting boolean NOT NULL);
            CREATE INDEX by_parent ON acl_object_identity (parent_object);
            CREATE TABLE acl_entry ({key}, acl_object_identity bigint{sign} NOT NULL, ace_order int NOT NULL,
                sid bigint{sign} NOT NULL, mask int{sign} NOT NULL, granting boolean NOT NULL, audit_success boolean NOT NULL,
                audit_failure boolean NOT NULL, UNIQUE (acl_object_identity, ace_order));
            CREATE TABLE docs (id bigint, name varchar(40))"
        ))
        .await;
    }

    async fn try_insert(&self, object: &ObjectId, acl: &Acl) -> Result<(), String> {
        let (mut connection, owner) = (self.pool.acquire().await.unwrap(), Sid::principal("root"));
        self.store.insert(&mut connection, object, acl, &owner).await.map_err(|it| it.to_string())
    }

    async fn insert(&self, object: &ObjectId, acl: &Acl) {
        self.try_insert(object, acl).await.unwrap();
    }

    async fn add_docs(&self, ids: impl Iterator<Item = i64>) {
        let rows = Vec::from_iter(ids.map(|id| format!("({id}, '{id}')")));
        self.run(&format!("INSERT INTO docs VALUES {}", rows.join(","))).await;
    }

    fn engine(&self, builder: EngineBuilder) -> Engine {
        let evaluator =
            AclEvaluator::new(self.store.clone()).permission("TOP", Permission(1 << 31));
        builder.async_permission_evaluator(evaluator).build().unwrap()
    }

    /// The ids of the rows that the rule selects, or the error of translating it.
    async fn select(
        &self,
        engine: &Engine,
        rule: &str,
        context: &Context<'_>,
    ) -> Result<Vec<i64>, String> {
        let columns = Columns::of::<Doc>().alias("d").column("name", Column::text());
        let rule = engine.compile(rule).unwrap();
        let condition = rule.to_sql_async(context, &columns, self.dialect).await;
        let id =
            if self.dialect == Dialect::MySql { "CAST(id AS char)" } else { "CAST(id AS text)" };
        let mut query = QueryBuilder::new(format!("SELECT {id} FROM docs d WHERE "));
        condition.map_err(|it| it.to_string())?.push_to(&mut query).unwrap();
        query.push(" ORDER BY d.id");
        Ok(self.texts(query).await.iter().map(|it| it.parse().unwrap()).collect())
    }
}

fn texts(json: &Json) -> impl Iterator<Item = &str> {
    json.as_array().into_iter().flatten().map(|it| it.as_str().unwrap())
}

async fn springs_answers<Db: AclDatabase>(tables: Tables<Db>) {
    tables.create("varchar(36)").await;
    let cases = include_str!("../data/decisions/acl.jsonl")
        .lines()
        .map(|it| serde_json::from_str::<Json>(it).unwrap());
    let cases = Vec::from_iter((0..).step_by(10).zip(cases));
    assert_eq!(cases.len(), 145);
    tables.add_docs(cases.iter().map(|it| it.0)).await;
    for (id, case) in &cases {
        let lists = std::iter::successors(Some(&case["acl"]), |it| Some(&it["parent"]))
            .take_while(|it| !it.is_null());
        for (id, json) in Vec::from_iter((*id..).zip(lists)).into_iter().rev() {
            let acl = json["entries"].as_array().unwrap().iter().fold(Acl::new(), |acl, entry| {
                let sid = entry["principal"].as_str().map(Sid::principal);
                let sid =
                    sid.unwrap_or_else(|| Sid::authority(entry["authority"].as_str().unwrap()));
                let add = if entry["granting"] == true { Acl::grant } else { Acl::deny };
                add(acl, sid, Permission(entry["mask"].as_i64().unwrap() as u32))
            });
            let acl = if json["parent"].is_object() {
                acl.inherit(ObjectId::new("Doc", id + 1))
            } else {
                acl
            };
            tables.insert(&ObjectId::new("Doc", id), &acl).await;
            if json["inheriting"] != true {
                let update = "UPDATE acl_object_identity SET entries_inheriting = false";
                tables.run(&format!("{update} WHERE object_id_identity = '{id}'")).await;
            }
        }
        let hierarchy = Vec::from_iter(texts(&case["roleHierarchy"])).join("\n");
        let evaluator = AclEvaluator::new(tables.store.clone());
        let engine = Engine::builder()
            .role_hierarchy(&hierarchy)
            .async_permission_evaluator(evaluator)
            .build()
            .unwrap();
        let caller = &case["authentication"];
        let caller = Authentication::new(caller["name"].as_str().unwrap())
            .with_authorities(texts(&caller["authorities"]));
        let context = Context::new(&caller).arg("id", *id).arg("wanted", &case["permission"]);
        let rule = engine.compile("hasPermission(#id, 'Doc', #wanted)").unwrap();
        assert_eq!(
            rule.allows_async(&context).await.ok(),
            crate::acl_departures::expected(case),
            "{case}"
        );
        for (not, wanted) in [("", true), ("!", false)] {
            let rule = format!("{not}hasPermission(filterObject, #wanted)");
            let is_selected =
                tables.select(&engine, &rule, &context).await.ok().map(|it| it.contains(id));
            assert_eq!(
                is_selected,
                crate::acl_departures::expected(case).map(|it| it == wanted),
                "{rule}: {case}"
            );
        }
    }
}

/// With cycles, a lost parent, and a chain that is just too long.
async fn random_lists<Db: AclDatabase>(tables: Tables<Db>) {
    const NAMES: &[&str] = &["bob", "Bob", "bob ", "ROLE_A", "ROLE_B", "ROLE_C", "role_a"];
    const MASKS: &[u32] = &[1, 1, 2, 3, 1 << 31];
    tables.create("varchar(36)").await;
    let (rng, memory) = (&mut Rng::with_seed(7), MemoryAclStore::new());
    let object = |id: i64| {
        ObjectId::new(if id % 7 == 3 && id < 100 { "org.example.Folder" } else { "Doc" }, id)
    };
    let mut lists = Vec::from_iter((0..60).map(|id| {
        let acl = (0..one(rng, &[0, 0, 1, 2, 6])).fold(Acl::new(), |acl, _| {
            let (sid, add) = (
                one(rng, &[Sid::Principal, Sid::Authority, Sid::Authority]),
                one(rng, &[Acl::grant, Acl::deny]),
            );
            add(acl, sid(one(rng, NAMES).to_owned()), Permission(one(rng, MASKS)))
        });
        (id, if rng.u8(..5) > 0 { acl.inherit(object(rng.i64(0..60))) } else { acl })
    }));
    lists.push((100, Acl::new().grant(Sid::principal("bob"), Permission::READ)));
    lists.extend((101..168).map(|id| (id, Acl::new().inherit(object(id - 1)))));
    lists.extend([(70, Acl::new().inherit(object(71))), (71, Acl::new().inherit(object(70)))]);
    for (id, _) in &lists {
        tables.insert(&object(*id), &Acl::new()).await;
    }
    for (id, acl) in &lists {
        tables.insert(&object(*id), acl).await;
        memory.insert(object(*id), acl.clone());
    }
    let lost = lists.iter().find_map(|it| it.1.parent()).unwrap();
    memory.remove(lost);
    tables
        .run(&format!("DELETE FROM acl_object_identity WHERE object_id_identity = '{}'", lost.id()))
        .await;
    let ids = Vec::from_iter((0..72).chain([101, 163, 164, 165, 166]));
    tables.add_docs(ids.iter().copied()).await;

    fn acls<S>(store: S, splits_grants: bool) -> AclEvaluator<S> {
        let acls = AclEvaluator::new(store).permission("TOP", Permission(1 << 31));
        if splits_grants { acls.split_grants() } else { acls }
    }
    let (mut seen, implied) = (Vec::new(), "ROLE_A > ROLE_C");
    for (roles, hierarchy, splits_grants) in [
        (&["A", "B"][..], implied, false),
        (&["B", "A"], implied, true),
        (&["A", "B", "C"], "", true),
        (&["B", "C", "A"], "", false),
        (&["C"], implied, false),
        (&[], implied, false),
    ] {
        let builder = || Engine::builder().role_hierarchy(hierarchy);
        let [in_memory, stored] = [
            builder().permission_evaluator(acls(memory.clone(), splits_grants)),
            builder().async_permission_evaluator(acls(tables.store.clone(), splits_grants)),
        ]
        .map(|it| it.build().unwrap());
        let caller = Authentication::new("bob").with_roles(roles);
        let context = Context::new(&caller);
        for wanted in ["'read'", "{'write', 'read'}", "3", "'top'"] {
            let (text, mut answers) =
                (format!("hasPermission(filterObject, {wanted})"), Vec::new());
            for id in &ids {
                let doc = Doc { id: *id };
                let context = context.clone().filter_object(&doc);
                answers.push(in_memory.compile(&text).unwrap().allows(&context).ok());
                if wanted == "'read'" && roles.len() == 2 {
                    let answer = stored.compile(&text).unwrap().allows_async(&context).await.ok();
                    assert_eq!(Some(&answer), answers.last(), "{id} {roles:?}");
                }
            }
            let by_name =
                format!("hasPermission(filterObject.name, 'com.example.Document', {wanted})");
            for (rule, answer) in [
                (format!("!{text}"), false),
                (text, true),
                (format!("!{by_name}"), false),
                (by_name, true),
            ] {
                let expected =
                    ids.iter().zip(&answers).filter(|it| *it.1 == Some(answer)).map(|it| *it.0);
                assert_eq!(
                    tables.select(&stored, &rule, &context).await,
                    Ok(expected.collect()),
                    "{rule} {roles:?}"
                );
            }
            seen.extend(answers);
        }
    }
    for answer in [Some(true), Some(false), None] {
        assert!(seen.iter().filter(|it| **it == answer).count() > 50, "{answer:?}");
    }
}

async fn rows_of_two_types_share_no_name<Db: AclDatabase>(tables: Tables<Db>) {
    mod invoice {
        #[derive(spelguard::Expose, spelguard::sql::Columns)]
        pub struct Doc {
            id: i64,
        }
    }
    mod bill {
        #[derive(spelguard::Expose, spelguard::sql::Columns)]
        #[expose(acl_name = "org.example.Bill")]
        pub struct Doc {
            id: i64,
        }
    }
    let (engine, bob) = (tables.engine(Engine::builder()), Authentication::new("bob"));
    let rule = engine.compile("hasPermission(filterObject, 'read')").unwrap();
    let mut classes = Vec::new();
    for columns in [Columns::of::<Doc>(), Columns::of::<bill::Doc>(), Columns::of::<invoice::Doc>()]
    {
        let condition = rule.to_sql_async(&Context::new(&bob), &columns, tables.dialect).await;
        let has =
            |class: &str| condition.iter().flat_map(|it| it.params()).any(|it| *it == class.into());
        classes.push((["com.example.Document", "org.example.Bill"].map(has), condition.is_ok()));
    }
    assert_eq!(classes, [([true, false], true), ([false, true], true), ([false, false], false)]);
    let (row, columns) =
        (Signature::new().filter_object::<bill::Doc>(), Columns::of::<bill::Doc>());
    assert!(engine.compile_for("true", &Signature::new().filter_object::<Doc>()).is_ok());
    engine.compile_for_sql(rule.source(), &row, &columns, tables.dialect).unwrap();
}

async fn ids_are_exact<Db: AclDatabase>(tables: Tables<Db>) {
    tables.create("varchar(36)").await;
    let (id, bobs) =
        (Uuid::from_u128(0xab), Acl::new().grant(Sid::principal("bob"), Permission::READ));
    for own in ["07", "8x", "9 ", "10", "99999999999999999999", "abc", &id.to_string()] {
        tables.insert(&ObjectId::new("Doc", own), &bobs).await;
    }
    tables.insert(&ObjectId::new("com.example.DOCUMENT", 11), &bobs).await;
    tables.add_docs([0, 7, 8, 9, 10, 11, i64::MAX].into_iter()).await;
    for (number, name) in (20..).zip(["abc", "ABC", &format!("{id:X}"), &id.simple().to_string()]) {
        tables
            .run(&format!("INSERT INTO docs VALUES ({number}, {})", literal(tables.dialect, name)))
            .await;
    }
    let (engine, bob) = (tables.engine(Engine::builder()), Authentication::new("bob"));
    let context = Context::new(&bob);
    let select = async |rule| tables.select(&engine, rule, &context).await;
    assert_eq!(select("hasPermission(filterObject, 'read')").await, Ok(vec![10]));
    assert_eq!(
        select("hasPermission(filterObject.name, 'Doc', 'read')").await,
        Ok(vec![10, 20, 22])
    );
    let either = "hasPermission(filterObject.id == 7 ? '07' : 7, 'Doc', 'read')";
    assert_eq!(select(either).await, Ok(vec![7]));
    let spellings = [id.to_string(), id.simple().to_string()];
    let filter = engine.compile("hasPermission(filterObject, 'Doc', 'read')").unwrap();
    for order in [[0, 1], [1, 0]] {
        let kept = filter.filter_async(&context, order.map(|at| &spellings[at])).await.unwrap();
        assert_eq!(kept, [&spellings[0]]);
    }
    assert!(tables.store.read(&spellings.map(|it| ObjectId::new("Doc", it))).await.is_err());
    for own in ["7", "8", "9", "ABC", "11", "a\0"] {
        assert_eq!(tables.store.get(&ObjectId::new("Doc", own)).await.unwrap(), None, "{own}");
    }
    for (rule, cause) in [
        ("!hasPermission(filterObject.id, 'Dco', 'read')", "no class for this type"),
        ("!hasPermission(filterObject, 'raed')", "unknown permission"),
        ("hasPermission(filterObject, filterObject.name)", "no translation"),
    ] {
        assert!(select(rule).await.unwrap_err().contains(cause), "{rule}");
    }
    assert!(tables.store.get(&ObjectId::new("Dco", 7)).await.is_err());
}

async fn writing_keeps_what_spring_needs<Db: AclDatabase>(tables: Tables<Db>) {
    tables.create("varchar(36)").await;
    tables
        .run(
            "INSERT INTO acl_sid (principal, sid) VALUES (true, 'mira'), (false, 'ROLE_A');
            INSERT INTO acl_class (class) VALUES ('com.example.Document'), ('Doc');
            INSERT INTO acl_object_identity (object_id_class, object_id_identity, parent_object, owner_sid, entries_inheriting)
                VALUES (2, '1', NULL, 1, true), (1, '1', 1, 1, false), (1, '2', 1, 1, true);
            INSERT INTO acl_entry (acl_object_identity, ace_order, sid, mask, granting, audit_success, audit_failure)
                VALUES (2, 1, 2, 1, true, true, false), (2, 0, 1, 1, false, false, false), (1, 0, 1, 2, true, false, false)",
        )
        .await;
    let ([first, second], mira) =
        ([1, 2].map(|id| ObjectId::new("Doc", id)), Sid::principal("mira"));
    let old = tables.store.get(&first).await.unwrap().unwrap();
    assert_eq!(
        old,
        Acl::new()
            .deny(mira.clone(), Permission::READ)
            .grant(Sid::authority("ROLE_A"), Permission::READ)
    );
    let new = old.grant(Sid::authority("mira"), Permission::WRITE);
    tables.insert(&first, &new).await;
    assert_eq!(tables.store.get(&first).await.unwrap().as_ref(), Some(&new));
    let kept = "SELECT s.sid FROM acl_entry e JOIN acl_sid s ON s.id = e.sid JOIN acl_object_identity o
        ON o.id = e.acl_object_identity WHERE e.audit_success AND o.owner_sid = 1 AND o.parent_object = 1";
    assert_eq!(tables.texts(QueryBuilder::new(kept)).await, ["ROLE_A"]);

    // The class `Doc` is not the type `Doc`.
    let parent = tables.store.get(&second).await.unwrap().unwrap().parent().unwrap().clone();
    assert_eq!(
        tables.store.get(&parent).await.unwrap(),
        Some(Acl::new().grant(mira, Permission::WRITE))
    );

    let orphan = Acl::new().inherit(ObjectId::new("Doc", 99));
    assert!(tables.try_insert(&first, &orphan).await.unwrap_err().contains("has none"));
    assert_eq!(tables.store.get(&first).await.unwrap(), Some(new));
    let mut connection = tables.pool.acquire().await.unwrap();
    assert!(
        tables
            .store
            .remove(&mut connection, &parent)
            .await
            .unwrap_err()
            .to_string()
            .contains("parent")
    );
    let mut transaction = sqlx::Connection::begin(&mut *connection).await.unwrap();
    assert!(tables.store.remove(&mut transaction, &first).await.unwrap());
    transaction.rollback().await.unwrap();
    for had_one in [true, false] {
        assert_eq!(tables.store.remove(&mut connection, &first).await.unwrap(), had_one);
    }
}

async fn numeric_ids<Db: AclDatabase>(mut tables: Tables<Db>) {
    tables.create("bigint").await;
    tables.store = tables.store.numeric_ids();
    let bobs = Acl::new().grant(Sid::principal("bob"), Permission::READ);
    tables.insert(&ObjectId::new("Doc", i64::MAX), &bobs).await;
    tables.insert(&ObjectId::new("Doc", 7), &bobs).await;
    assert!(tables.try_insert(&ObjectId::new("Doc", "7x"), &Acl::new()).await.is_err());
    assert_eq!(tables.store.get(&ObjectId::new("Doc", "07")).await.unwrap(), None);
    assert_eq!(tables.store.get(&ObjectId::new("Doc", 7)).await.unwrap(), Some(bobs));
    tables.add_docs([7, 8, i64::MAX - 1, i64::MAX].into_iter()).await;
    let (engine, bob) = (tables.engine(Engine::builder()), Authentication::new("bob"));
    let selected =
        tables.select(&engine, "hasPermission(filterObject, 'read')", &Context::new(&bob)).await;
    assert_eq!(selected, Ok(vec![7, i64::MAX]));
}
