//! The checker: what it reports, and what it leaves alone.

mod conformance;
mod functions;
mod policies;
mod principals;
mod rules;
mod schemas;
mod silent_grants;
mod soundness;
mod sql;

use std::collections::HashMap;
use std::sync::Arc;
use std::time::SystemTime;

use spelguard::{Authentication, Engine, EngineBuilder, Expose, Rest, Schema, service};

#[derive(Clone, Copy, Expose)]
#[expose(rename_all = "SCREAMING_SNAKE_CASE")]
enum Status {
    Draft,
    Cancelled,
}

#[derive(Clone, Expose)]
struct Account {
    id: i64,
    tenant: Option<String>,
}

#[derive(Clone, Expose)]
struct DocId(u64);

#[derive(Clone, Expose)]
#[expose(computed(title_length))]
struct Doc {
    id: DocId,
    owner_name: String,
    owner: Arc<Account>,
    status: Status,
    tags: Vec<String>,
    shares: Vec<Share>,
    parent: Option<Box<Doc>>,
    tenant: Option<String>,
    secret: Option<bool>,
    is_open: bool,
    labels: HashMap<String, i64>,
    created: SystemTime,
    extra: serde_json::Value,
}

impl Doc {
    fn title_length(&self) -> usize {
        self.owner_name.len()
    }
}

#[derive(Clone, Expose)]
struct Share {
    user: String,
    level: u8,
}

struct Projects;

#[service]
impl Projects {
    fn is_member(&self, caller: &Authentication, project: i64) -> bool {
        caller.name().len() as i64 == project
    }

    async fn owner_of(&self, doc: &Doc) -> Result<Option<Account>, std::io::Error> {
        Ok(Some((*doc.owner).clone()))
    }

    fn allows(&self, status: Status, users: Rest<String>) -> bool {
        matches!(status, Status::Draft) && !users.is_empty()
    }

    fn label(&self) -> &str {
        "projects"
    }
}

fn schema() -> Schema {
    Schema::new()
        .principal::<Account>()
        .roles(["ADMIN", "STAFF", "BANNED"])
        .authorities(["doc:read", "SCOPE_*"])
        .variable::<String>("region")
}

fn builder() -> EngineBuilder {
    Engine::builder()
        .service("projects", Projects)
        .function("isEven", |number: i64| number % 2 == 0)
        .define("owns(doc)", "#doc.ownerName == authentication.name")
        .define("is(role)", "hasRole(#role)")
}

fn checked() -> Engine {
    builder().schema(schema()).build().unwrap()
}
