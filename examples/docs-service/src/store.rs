//! The documents, in SQLite or in PostgreSQL.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use spelguard::sql::{Columns, Condition, Dialect};
use spelguard::{BoxError, Expose, Hidden, Redact};
use sqlx::sqlite::SqlitePoolOptions;
use sqlx::{PgPool, QueryBuilder, SqlitePool};

/// What a rule may ask about a row.
pub static COLUMNS: LazyLock<Columns> =
    LazyLock::new(|| Columns::of::<Document>().alias("documents"));

const SAMPLES: &str = "
    INSERT INTO documents (tenant, owner, title, shared, note)
    SELECT * FROM (VALUES
        ('acme', 'alice', 'Roadmap', FALSE, 'Ask Bob first'),
        ('acme', 'bob', 'Salaries', FALSE, NULL),
        ('acme', 'root', 'Handbook', TRUE, 'Out of date'),
        ('globex', 'carol', 'Launch plan', TRUE, NULL)
    ) AS samples
    WHERE NOT EXISTS (SELECT 1 FROM documents)";

#[derive(Columns, Expose, Redact, Serialize)]
pub struct Document {
    pub id: i64,
    pub tenant: String,
    pub owner: String,
    pub title: String,
    /// Whether the whole tenant may read it.
    pub shared: bool,
    /// The groups whose members in the tenant may read it.
    #[column(children = "document_groups", join(document_id = id), name = "name")]
    pub groups: Vec<String>,
    /// The owner's own, which not even an admin reads.
    #[redact(unless = "this.owner == authentication.name")]
    pub note: Hidden<Option<String>>,
    /// Only in a list.
    #[expose(skip)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub may: Option<crate::buttons::Buttons>,
}

/// The groups come as a JSON list.
type Row = (i64, String, String, String, bool, Hidden<Option<String>>, String);

fn document((id, tenant, owner, title, shared, note, groups): Row) -> sqlx::Result<Document> {
    let mut groups: Vec<String> = serde_json::from_str(&groups).map_err(sqlx::Error::decode)?;
    groups.sort();
    Ok(Document { id, tenant, owner, title, shared, groups, note, may: None })
}

/// What a client may choose. The tenant and the owner are not up to it.
#[derive(Deserialize, Expose)]
pub struct Draft {
    pub title: String,
    #[serde(default)]
    pub shared: bool,
    #[serde(default)]
    pub groups: BTreeSet<String>,
    pub note: Option<String>,
}

#[derive(Expose, Redact, Serialize)]
pub struct Page<T> {
    #[expose(rows)]
    pub items: Vec<T>,
    /// How many the caller may see, on all pages. The query has counted by the same rule.
    #[expose(unfiltered)]
    pub total: i64,
}

#[derive(Clone)]
pub enum Store {
    Sqlite(SqlitePool),
    Postgres(PgPool),
}

/// Compiles `$body` for each kind of pool. A service with one database needs none of this.
macro_rules! with_pool {
    ($store:expr, |$pool:ident| $body:expr) => {
        match $store {
            Store::Sqlite($pool) => $body,
            Store::Postgres($pool) => $body,
        }
    };
}

impl Store {
    /// PostgreSQL at `url`, or else SQLite in memory. An empty table gets the samples.
    pub async fn open(url: Option<&str>) -> sqlx::Result<Self> {
        // Ids are never reused, so a check on one cannot come to mean another document.
        let (store, id) = match url {
            Some(url) => (
                Self::Postgres(PgPool::connect(url).await?),
                "BIGINT PRIMARY KEY GENERATED ALWAYS AS IDENTITY",
            ),
            None => {
                // The data lasts as long as its connection, so the pool must never replace that.
                let options = SqlitePoolOptions::new()
                    .max_connections(1)
                    .idle_timeout(None)
                    .max_lifetime(None)
                    .test_before_acquire(false);
                let pool = options.connect("sqlite::memory:").await?;
                (Self::Sqlite(pool), "INTEGER PRIMARY KEY AUTOINCREMENT")
            }
        };
        let script = sqlx::AssertSqlSafe(format!(
            "CREATE TABLE IF NOT EXISTS documents (
                 id {id},
                 tenant TEXT NOT NULL,
                 owner TEXT NOT NULL,
                 title TEXT NOT NULL,
                 shared BOOLEAN NOT NULL,
                 note TEXT
             );
             CREATE INDEX IF NOT EXISTS documents_by_tenant ON documents (tenant, id);
             CREATE TABLE IF NOT EXISTS document_groups (
                 document_id BIGINT NOT NULL REFERENCES documents ON DELETE CASCADE,
                 name TEXT NOT NULL,
                 PRIMARY KEY (document_id, name)
             );
             {SAMPLES}"
        ));
        with_pool!(&store, |pool| sqlx::raw_sql(script).execute(pool).await.map(drop))?;
        Ok(store)
    }

    pub fn dialect(&self) -> Dialect {
        match self {
            Self::Sqlite(_) => Dialect::Sqlite,
            Self::Postgres(_) => Dialect::Postgres,
        }
    }

    /// The columns of a [`Row`].
    fn row(&self) -> String {
        let list = match self {
            Self::Sqlite(_) => "json_group_array(name)",
            Self::Postgres(_) => "coalesce(json_agg(name)::text, '[]')",
        };
        let groups = format!("SELECT {list} FROM document_groups WHERE document_id = documents.id");
        format!("id, tenant, owner, title, shared, note, ({groups})")
    }

    pub async fn get(&self, id: i64) -> sqlx::Result<Option<Document>> {
        Ok(self.get_many(&[id]).await?.pop())
    }

    /// Those of the documents that exist, in no particular order.
    pub async fn get_many(&self, ids: &[i64]) -> sqlx::Result<Vec<Document>> {
        let sql = format!("SELECT {} FROM documents WHERE id IN (", self.row());
        let rows: Vec<Row> = with_pool!(self, |pool| {
            let mut query = QueryBuilder::new(sql);
            let mut list = query.separated(", ");
            for id in ids {
                list.push_bind(id);
            }
            query.push(")").build_query_as().fetch_all(pool).await?
        });
        rows.into_iter().map(document).collect()
    }

    /// One page, by id, of the tenant's documents that are `visible`.
    pub async fn list(
        &self,
        tenant: &str,
        visible: &Condition,
        page: u64,
        size: u8,
    ) -> Result<Page<Document>, BoxError> {
        let offset = i64::try_from(page.saturating_mul(size.into())).unwrap_or(i64::MAX);
        // The total and the page come from one snapshot.
        let begin = match self {
            Self::Sqlite(_) => "BEGIN",
            Self::Postgres(_) => "BEGIN ISOLATION LEVEL REPEATABLE READ",
        };
        with_pool!(self, |pool| {
            let select = |what: &str| {
                let mut query = QueryBuilder::new(format!("SELECT {what} FROM documents"));
                query.push(" WHERE tenant = ").push_bind(tenant).push(" AND ");
                visible.push_to(&mut query).map(|()| query)
            };
            let mut count = select("count(*)")?;
            let mut rows = select(&self.row())?;
            rows.push(" ORDER BY id LIMIT ").push_bind(i64::from(size));
            rows.push(" OFFSET ").push_bind(offset);

            let mut snapshot = pool.begin_with(begin).await?;
            let total = count.build_query_scalar().fetch_one(&mut *snapshot).await?;
            let rows: Vec<Row> = rows.build_query_as().fetch_all(&mut *snapshot).await?;
            snapshot.commit().await?;
            Ok(Page { items: rows.into_iter().map(document).collect::<Result<_, _>>()?, total })
        })
    }

    pub async fn insert(&self, tenant: &str, owner: &str, draft: Draft) -> sqlx::Result<Document> {
        let Draft { title, shared, groups, note } = draft;
        let sql = "INSERT INTO documents (tenant, owner, title, shared, note)
                   VALUES ($1, $2, $3, $4, $5) RETURNING id";
        let id = with_pool!(self, |pool| {
            let mut transaction = pool.begin().await?;
            let query = sqlx::query_scalar(sql).bind(tenant).bind(owner).bind(&title).bind(shared);
            let id: i64 = query.bind(&note).fetch_one(&mut *transaction).await?;
            for group in &groups {
                let query = sqlx::query("INSERT INTO document_groups VALUES ($1, $2)");
                query.bind(id).bind(group).execute(&mut *transaction).await?;
            }
            transaction.commit().await.map(|()| id)?
        });
        let groups = groups.into_iter().collect();
        Ok(Document {
            id,
            tenant: tenant.into(),
            owner: owner.into(),
            title,
            shared,
            groups,
            note: note.into(),
            may: None,
        })
    }

    pub async fn rename(&self, id: i64, title: &str) -> sqlx::Result<()> {
        let query = "UPDATE documents SET title = $1 WHERE id = $2";
        with_pool!(self, |pool| sqlx::query(query)
            .bind(title)
            .bind(id)
            .execute(pool)
            .await
            .map(drop))
    }

    pub async fn delete(&self, id: i64) -> sqlx::Result<()> {
        let sql = "DELETE FROM documents WHERE id = $1";
        with_pool!(self, |pool| sqlx::query(sql).bind(id).execute(pool).await.map(drop))
    }
}
