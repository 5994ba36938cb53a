//! The documents, and the handlers that guard them.

use std::sync::{Mutex, MutexGuard, PoisonError};

use actix_web::error::ErrorNotFound;
use actix_web::web::{Data, Json, Path};
use actix_web::{HttpResponse, Result};
use serde::{Deserialize, Serialize};
use spelguard::{Expose, Hidden, Redact, post_authorize, post_filter, pre_authorize, redact};

#[derive(Clone, Serialize, Deserialize, Expose, Redact)]
pub struct Document {
    #[serde(skip_deserializing)]
    id: u32,
    owner: String,
    title: String,
    #[serde(default)]
    shared: bool,
    #[redact(unless = "this.owner == authentication.name")]
    note: Hidden<Option<String>>,
}

pub struct Store(Mutex<Vec<Document>>);

impl Store {
    pub fn with_samples() -> Self {
        let samples = [
            (1, "alice", "Plan", false),
            (2, "root", "Keys", false),
            (3, "root", "Handbook", true),
        ];
        let samples = samples.map(|(id, owner, title, shared)| Document {
            id,
            owner: owner.into(),
            title: title.into(),
            shared,
            note: Some("draft".into()).into(),
        });
        Self(Mutex::new(samples.into()))
    }

    fn all(&self) -> MutexGuard<'_, Vec<Document>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[post_filter("filterObject.shared or filterObject.owner == authentication.name")]
#[redact]
pub async fn list(store: Data<Store>) -> Result<Json<Vec<Document>>> {
    Ok(Json(store.all().clone()))
}

#[post_authorize("returnObject.shared or returnObject.owner == authentication.name")]
#[redact]
pub async fn read(store: Data<Store>, id: Path<u32>) -> Result<Json<Document>> {
    let found = store.all().iter().find(|it| it.id == *id).cloned();
    found.map(Json).ok_or_else(|| ErrorNotFound("no such document\n"))
}

#[pre_authorize("#new.owner == authentication.name")]
pub async fn create(store: Data<Store>, new: Json<Document>) -> Result<Json<u32>> {
    let mut all = store.all();
    let id = all.last().map_or(1, |last| last.id + 1);
    all.push(Document { id, ..new.into_inner() });
    Ok(Json(id))
}

/// The URL rule for `/admin/**` guards this.
pub async fn delete(store: Data<Store>, id: Path<u32>) -> HttpResponse {
    store.all().retain(|it| it.id != *id);
    HttpResponse::NoContent().finish()
}
