//! The first page of a large table: by a translated rule, and by a hand-written query. `ROWS` sets
//! the size. `SPELGUARD_POSTGRES_URL`, `SPELGUARD_MYSQL_URL` and `SPELGUARD_MARIADB_URL` add servers,
//! on which it makes a schema `spelguard_bench`.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a benchmark fails by panicking")]

use std::env;
use std::time::Instant;

use spelguard::access::acl::{AclEvaluator, SqlxAclStore};
use spelguard::sql::{Children, Column, Columns, Dialect};
use spelguard::{Authentication, Context, Engine, Expose};
use sqlx::pool::PoolOptions;
use sqlx::{AssertSqlSafe, QueryBuilder};

const PAGE: usize = 20;
/// Rounds end after this many, or after so many seconds.
const ROUNDS: (usize, u64) = (1_500, 5);
const SELECT: &str = "SELECT id, owner, tenant, title FROM documents d WHERE ";
const USER: &str = "user1";
const TENANT: &str = "tenant1";
const GROUPS: [&str; 3] = ["group1", "group2", "group3"];

/// It means what `hasPermission` does for a caller with one authority, but trusts the collation, and
/// would not end on a cycle.
const ACL_BY_HAND: &str = "id IN (WITH RECURSIVE \
    mine AS (SELECT id, principal FROM acl_sid WHERE principal AND sid = ? OR NOT principal AND sid = 'ROLE_USER'), \
    granted (id, class_id, object_id) AS (\
    SELECT o.id, o.object_id_class, o.object_id_identity FROM mine s JOIN acl_entry e ON e.sid = s.id \
    JOIN acl_object_identity o ON o.id = e.acl_object_identity WHERE e.mask = 1 AND e.granting AND NOT EXISTS (\
    SELECT 1 FROM acl_entry x JOIN mine t ON t.id = x.sid WHERE x.acl_object_identity = o.id AND x.mask = 1 \
    AND NOT x.granting AND (t.principal > s.principal OR t.id = s.id AND x.ace_order < e.ace_order)) \
    UNION ALL SELECT o.id, o.object_id_class, o.object_id_identity FROM granted g \
    JOIN acl_object_identity o ON o.parent_object = g.id WHERE o.entries_inheriting AND NOT EXISTS (\
    SELECT 1 FROM acl_entry e WHERE e.acl_object_identity = o.id AND e.mask = 1 AND e.sid IN (SELECT id FROM mine))) \
    SELECT CAST(object_id AS integer) FROM granted g JOIN acl_class c ON c.id = g.class_id WHERE c.class = 'app.Document')";

/// Each rule, what a person would write for a caller who is no admin, and its parameters.
const RULES: [(&str, &str, &str, &[&str]); 4] = [
    (
        "filter",
        "hasRole('ADMIN') or filterObject.owner == authentication.name \
         or (filterObject.public and filterObject.tenant == principal.tenant)",
        "owner = ? OR (public = TRUE AND tenant = ?)",
        &[USER, TENANT],
    ),
    ("owner", "filterObject.owner == authentication.name", "owner = ?", &[USER]),
    (
        "overlap",
        "!filterObject.groups.?[#groups.contains(#this)].empty",
        "EXISTS (SELECT 1 FROM doc_groups g WHERE g.doc = d.id AND g.name IN (?, ?, ?))",
        &GROUPS,
    ),
    ("ACL", "hasPermission(filterObject.id, 'Doc', 'read')", ACL_BY_HAND, &[USER]),
];

type Row = (i64, String, String, String);

#[derive(Expose)]
struct Account {
    tenant: String,
}

fn columns(text: Column) -> Columns {
    Columns::new()
        .alias("d")
        .column("id", Column::integer())
        .column("owner", text.clone())
        .column("tenant", text.clone())
        .column("public", Column::boolean())
        .children("groups", Children::new("doc_groups", text.named("name")).joined("doc", "id"))
}

/// A hundred rows to an owner, 101 tenants, and every seventh row public. Each row is shared with
/// one of 2,003 groups, and lies in a folder of a hundred. ACLs let an owner read their rows and
/// one folder, except for a tenth of its rows.
fn fill(rows: usize, dialect: Dialect) -> String {
    let owners = (rows / 100).max(2);
    let (start, key, analyze) = match dialect {
        Dialect::Postgres => (
            "DROP SCHEMA IF EXISTS spelguard_bench CASCADE; CREATE SCHEMA spelguard_bench; SET search_path = spelguard_bench;",
            "bigint",
            "VACUUM ANALYZE",
        ),
        Dialect::MySql => (
            "DROP SCHEMA IF EXISTS spelguard_bench; CREATE SCHEMA spelguard_bench CHARACTER SET utf8mb4; USE spelguard_bench;",
            "bigint",
            "ANALYZE TABLE documents, doc_groups, acl_sid, acl_class, acl_object_identity, acl_entry",
        ),
        _ => ("", "integer", "ANALYZE"),
    };
    format!(
        "{start} CREATE TABLE digits (n bigint);
         INSERT INTO digits WITH RECURSIVE up (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM up WHERE n < 999) SELECT n FROM up;
         CREATE TABLE numbers (n {key} PRIMARY KEY);
         INSERT INTO numbers SELECT a.n * 1000 + b.n + 1 FROM digits a, digits b WHERE a.n * 1000 + b.n < {rows} ORDER BY 1;
         CREATE TABLE documents (id {key} PRIMARY KEY, owner varchar(40) NOT NULL, tenant varchar(40) NOT NULL,
             public boolean NOT NULL, title varchar(40) NOT NULL);
         INSERT INTO documents SELECT n, 'user' || (n % {owners}), 'tenant' || (n % 101), n % 7 = 0, 'Document ' || n FROM numbers;
         CREATE INDEX by_owner ON documents (owner, id);
         CREATE INDEX by_tenant ON documents (tenant, public, id);
         CREATE TABLE doc_groups (doc bigint NOT NULL, name varchar(40) NOT NULL, PRIMARY KEY (doc, name));
         INSERT INTO doc_groups SELECT n, 'group' || (n % 2003) FROM numbers;
         CREATE INDEX by_name ON doc_groups (name, doc);
         CREATE TABLE acl_sid (id {key} PRIMARY KEY, principal boolean NOT NULL, sid varchar(100) NOT NULL, UNIQUE (sid, principal));
         INSERT INTO acl_sid SELECT n - 1, TRUE, 'user' || (n - 1) FROM numbers WHERE n <= {owners};
         CREATE TABLE acl_class (id {key} PRIMARY KEY, class varchar(100) NOT NULL UNIQUE);
         INSERT INTO acl_class VALUES (1, 'app.Document'), (2, 'app.Folder');
         CREATE TABLE acl_object_identity (id {key} PRIMARY KEY, object_id_class bigint NOT NULL,
             object_id_identity varchar(36) NOT NULL, parent_object bigint, entries_inheriting boolean NOT NULL);
         INSERT INTO acl_object_identity SELECT n, 1, '' || n, {rows} + 1 + (n * 7) % {owners}, TRUE FROM numbers;
         INSERT INTO acl_object_identity SELECT {rows} + n, 2, '' || n, NULL, TRUE FROM numbers WHERE n <= {owners};
         CREATE UNIQUE INDEX by_identity ON acl_object_identity (object_id_class, object_id_identity);
         CREATE INDEX by_parent ON acl_object_identity (parent_object);
         CREATE TABLE acl_entry (acl_object_identity bigint NOT NULL, ace_order int NOT NULL, sid bigint NOT NULL,
             mask int NOT NULL, granting boolean NOT NULL, PRIMARY KEY (acl_object_identity, ace_order));
         INSERT INTO acl_entry SELECT n, 0, n % {owners}, 1, TRUE FROM numbers;
         INSERT INTO acl_entry SELECT {rows} + n, 0, n - 1, 1, TRUE FROM numbers WHERE n <= {owners};
         INSERT INTO acl_entry SELECT n, 1, (n * 7) % {owners}, 1, FALSE FROM numbers WHERE n % 11 = 0;
         CREATE INDEX by_sid ON acl_entry (sid); {analyze}"
    )
}

fn by_hand(condition: &str, dialect: Dialect) -> String {
    match dialect {
        Dialect::Postgres => {
            let (mut numbers, wide) = (1.., condition.replace("AS integer", "AS bigint"));
            wide.split_inclusive('?')
                .map(|it| it.replace('?', &format!("${}", numbers.next().unwrap())))
                .collect()
        }
        Dialect::MySql => condition.replace("AS integer", "AS signed"),
        _ => condition.to_owned(),
    }
}

/// A macro, since a function for all databases would need more bounds than it has lines.
macro_rules! measure {
    ($database:ty, $name:expr, $url:expr, $dialect:expr, $rows:expr) => {{
        let pool = PoolOptions::<$database>::new().max_connections(1).connect($url).await.unwrap();
        let mut connection = pool.acquire().await.unwrap();
        for statement in fill($rows, $dialect).split(';') {
            sqlx::raw_sql(AssertSqlSafe(statement)).execute(&mut *connection).await.unwrap();
        }
        let store = SqlxAclStore::new(pool.clone()).class("Doc", "app.Document");
        let engine =
            Engine::builder().async_permission_evaluator(AclEvaluator::new(store)).build().unwrap();
        let caller = Authentication::new(USER)
            .with_roles(["USER"])
            .with_principal(Account { tenant: TENANT.into() });
        let mappings =
            [None, Some(columns(Column::text())), Some(columns(Column::text().case_sensitive()))];
        let order = format!(" ORDER BY id LIMIT {PAGE}");
        for (name, rule, condition, params) in RULES {
            let rule = engine.compile(rule).unwrap();
            // As good as a literal.
            let sql: &'static str =
                format!("{SELECT}{}{order}", by_hand(condition, $dialect)).leak();
            let (mut times, mut expected, begun) =
                ([const { Vec::new() }; 3], None, Instant::now());
            // They take turns. A best time would mostly tell which core the database woke on.
            while times[0].len() < ROUNDS.0 && begun.elapsed().as_secs() < ROUNDS.1 {
                for (mapping, times) in mappings.iter().zip(&mut times) {
                    let start = Instant::now();
                    let page: Vec<Row> = if let Some(columns) = mapping {
                        let context = Context::new(&caller).arg("groups", &GROUPS);
                        let condition =
                            rule.to_sql_async(&context, columns, $dialect).await.unwrap();
                        let mut query = QueryBuilder::new(SELECT);
                        condition.push_to(&mut query).unwrap();
                        query
                            .push(&order)
                            .build_query_as()
                            .fetch_all(&mut *connection)
                            .await
                            .unwrap()
                    } else {
                        let query = params
                            .iter()
                            .fold(sqlx::query_as(sql), |query, param| query.bind(*param));
                        query.fetch_all(&mut *connection).await.unwrap()
                    };
                    times.push(start.elapsed().as_secs_f64() * 1e3);
                    assert_eq!(page.len(), PAGE, "ROWS is too small for a full page");
                    assert_eq!(&page, expected.get_or_insert_with(|| page.clone()));
                }
            }
            let [hand, any, sensitive] = times.map(|mut times| {
                times.sort_by(f64::total_cmp);
                times[times.len() / 2]
            });
            println!(
                "{:12}{name:9}{hand:>9.2} ms{:>16.2}{:>16.2}",
                $name,
                any / hand,
                sensitive / hand
            );
        }
    }};
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let rows: usize = env::var("ROWS").map_or(1_000_000, |rows| rows.parse().unwrap());
    println!(
        "The first {PAGE} of {rows} rows\n{:21}Hand-written   Any collation  case_sensitive",
        ""
    );
    measure!(sqlx::Sqlite, "SQLite", "sqlite::memory:", Dialect::Sqlite, rows);
    if let Ok(url) = env::var("SPELGUARD_POSTGRES_URL") {
        measure!(sqlx::Postgres, "PostgreSQL", &url, Dialect::Postgres, rows);
    }
    for (name, variable) in [("MySQL", "SPELGUARD_MYSQL_URL"), ("MariaDB", "SPELGUARD_MARIADB_URL")]
    {
        if let Ok(url) = env::var(variable) {
            measure!(sqlx::MySql, name, &url, Dialect::MySql, rows);
        }
    }
}
