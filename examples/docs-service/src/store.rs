//! The data, in memory. The methods are async so that a database can take its place.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use spelguard::{Context, Expose, Rule};
use tokio::sync::RwLock;

const TENANTS: [(&str, &str); 5] =
    [("alice", "acme"), ("bob", "acme"), ("dave", "acme"), ("root", "acme"), ("carol", "globex")];

#[derive(Clone, Expose, Serialize)]
pub struct Document {
    pub id: i64,
    pub tenant: String,
    pub owner: String,
    pub title: String,
    /// Whether the whole tenant may read it.
    pub shared: bool,
}

/// What a client may choose. The tenant and the owner are not up to it.
#[derive(Deserialize, Expose)]
pub struct Draft {
    pub title: String,
    #[serde(default)]
    pub shared: bool,
}

#[derive(Serialize)]
pub struct Page {
    items: Vec<Document>,
    /// How many the caller may see, on all pages.
    total: usize,
}

#[derive(Clone)]
pub struct Store(Arc<RwLock<Table>>);

#[derive(Default)]
struct Table {
    rows: BTreeMap<i64, Document>,
    /// Ids are never reused, so a check on one cannot come to mean another document.
    last_id: i64,
}

impl Table {
    fn insert(&mut self, tenant: &str, owner: &str, Draft { title, shared }: Draft) -> Document {
        self.last_id += 1;
        let id = self.last_id;
        let document = Document { id, tenant: tenant.into(), owner: owner.into(), title, shared };
        self.rows.insert(id, document.clone());
        document
    }
}

impl Store {
    pub fn with_samples() -> Self {
        let mut table = Table::default();
        for (tenant, owner, title, shared) in [
            ("acme", "alice", "Roadmap", false),
            ("acme", "bob", "Salaries", false),
            ("acme", "root", "Handbook", true),
            ("globex", "carol", "Launch plan", true),
        ] {
            table.insert(tenant, owner, Draft { title: title.into(), shared });
        }
        Self(Arc::new(RwLock::new(table)))
    }

    pub async fn tenant_of(&self, user: &str) -> Option<String> {
        TENANTS.iter().find(|(name, _)| *name == user).map(|(_, tenant)| (*tenant).into())
    }

    pub async fn get(&self, id: i64) -> Option<Document> {
        self.0.read().await.rows.get(&id).cloned()
    }

    /// One page, by id, of the tenant's documents for which `rule` is true.
    pub async fn list(
        &self,
        tenant: &str,
        rule: &Rule,
        context: &Context<'_>,
        page: usize,
        size: usize,
    ) -> Result<Page, spelguard::Error> {
        // A copy, since the rule may call a service that needs the lock too.
        let mut rows: Vec<Document> = self.0.read().await.rows.values().cloned().collect();
        rows.retain(|row| row.tenant == tenant);
        let visible = rule.filter_async(context, rows).await?;
        let total = visible.len();
        let items = visible.into_iter().skip(page.saturating_mul(size)).take(size).collect();
        Ok(Page { items, total })
    }

    pub async fn insert(&self, tenant: &str, owner: &str, draft: Draft) -> Document {
        self.0.write().await.insert(tenant, owner, draft)
    }

    pub async fn delete(&self, id: i64) {
        self.0.write().await.rows.remove(&id);
    }
}
