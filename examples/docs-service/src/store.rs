//! The documents, in SQLite or in PostgreSQL.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use spelguard::sql::{Column, Columns, Condition, Dialect};
use spelguard::{BoxError, Expose, Redact};
use sqlx::sqlite::SqlitePoolOptions;
use sqlx::{PgPool, QueryBuilder, SqlitePool};

/// What a rule may ask about a row. It has each field of [`Document`].
pub static COLUMNS: LazyLock<Columns> = LazyLock::new(|| {
    Columns::new()
        .column("id", Column::integer())
        .column("tenant", Column::text().case_sensitive())
        .column("owner", Column::text().case_sensitive())
        .column("title", Column::text().case_sensitive())
        .column("shared", Column::boolean())
        .column("note", Column::text().case_sensitive().nullable())
});

const SAMPLES: &str = "
    INSERT INTO documents (tenant, owner, title, shared, note)
    SELECT * FROM (VALUES
        ('acme', 'alice', 'Roadmap', FALSE, 'Ask Bob first'),
        ('acme', 'bob', 'Salaries', FALSE, NULL),
        ('acme', 'root', 'Handbook', TRUE, 'Out of date'),
        ('globex', 'carol', 'Launch plan', TRUE, NULL)
    ) AS samples
    WHERE NOT EXISTS (SELECT 1 FROM documents)";

#[derive(Expose, Redact, Serialize)]
pub struct Document {
    pub id: i64,
    pub tenant: String,
    pub owner: String,
    pub title: String,
    /// Whether the whole tenant may read it.
    pub shared: bool,
    /// The owner's own, which not even an admin reads.
    #[redact(unless = "this.owner == authentication.name")]
    pub note: Option<String>,
}

type Row = (i64, String, String, String, bool, Option<String>);

impl From<Row> for Document {
    fn from((id, tenant, owner, title, shared, note): Row) -> Self {
        Self { id, tenant, owner, title, shared, note }
    }
}

/// What a client may choose. The tenant and the owner are not up to it.
#[derive(Deserialize, Expose)]
pub struct Draft {
    pub title: String,
    #[serde(default)]
    pub shared: bool,
    pub note: Option<String>,
}

#[derive(Redact, Serialize)]
pub struct Page<T> {
    pub items: Vec<T>,
    /// How many the caller may see, on all pages.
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

    pub async fn get(&self, id: i64) -> sqlx::Result<Option<Document>> {
        let sql = "SELECT id, tenant, owner, title, shared, note FROM documents WHERE id = $1";
        let row: Option<Row> =
            with_pool!(self, |pool| sqlx::query_as(sql).bind(id).fetch_optional(pool).await?);
        Ok(row.map(Document::from))
    }

    /// Those of the documents that exist, in no particular order.
    pub async fn get_many(&self, ids: &[i64]) -> sqlx::Result<Vec<Document>> {
        let sql = "SELECT id, tenant, owner, title, shared, note FROM documents WHERE id IN (";
        let rows: Vec<Row> = with_pool!(self, |pool| {
            let mut query = QueryBuilder::new(sql);
            let mut list = query.separated(", ");
            for id in ids {
                list.push_bind(id);
            }
            query.push(")").build_query_as().fetch_all(pool).await?
        });
        Ok(rows.into_iter().map(Document::from).collect())
    }

    /// One page, by id, of the tenant's documents that are `visible`.
    pub async fn list(
        &self,
        tenant: &str,
        visible: &Condition,
        page: u64,
        size: u8,
    ) -> Result<Page<Document>, BoxError> {
        // A mistake in the rule is an error, and not an empty page.
        let visible = visible.clone().strict()?;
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
            let mut rows = select("id, tenant, owner, title, shared, note")?;
            rows.push(" ORDER BY id LIMIT ").push_bind(i64::from(size));
            rows.push(" OFFSET ").push_bind(offset);

            let mut snapshot = pool.begin_with(begin).await?;
            let total = count.build_query_scalar().fetch_one(&mut *snapshot).await?;
            let rows: Vec<Row> = rows.build_query_as().fetch_all(&mut *snapshot).await?;
            snapshot.commit().await?;
            Ok(Page { items: rows.into_iter().map(Document::from).collect(), total })
        })
    }

    pub async fn insert(&self, tenant: &str, owner: &str, draft: Draft) -> sqlx::Result<Document> {
        let Draft { title, shared, note } = draft;
        let sql = "INSERT INTO documents (tenant, owner, title, shared, note)
                   VALUES ($1, $2, $3, $4, $5) RETURNING id";
        let id = with_pool!(self, |pool| {
            let query = sqlx::query_scalar(sql).bind(tenant).bind(owner).bind(&title).bind(shared);
            query.bind(&note).fetch_one(pool).await?
        });
        Ok(Document { id, tenant: tenant.into(), owner: owner.into(), title, shared, note })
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
