//! The documents, and the methods that guard them.

use std::sync::{Mutex, MutexGuard, PoisonError};

use futures_util::stream::{self, BoxStream, StreamExt};
use spelguard::{
    Refusal, guarded, permit_all, post_authorize, post_filter, pre_authorize, redact, roles_allowed,
};
use tonic::{Request, Response, Status, Streaming};

use crate::proto::documents_server::Documents;
use crate::proto::{Document, DocumentId, Empty};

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

/// What the caller may see of a document, if anything.
#[post_filter("filterObject.shared or filterObject.owner == authentication.name")]
#[redact]
fn visible(document: Document) -> Result<Option<Document>, Refusal> {
    Ok(Some(document))
}

// `guarded` fails the build if a method has no attribute.
#[guarded]
#[tonic::async_trait]
impl Documents for Store {
    type ListStream = BoxStream<'static, Result<Document, Status>>;

    #[permit_all]
    async fn ping(&self, _: Request<Empty>) -> Result<Response<Empty>, Status> {
        Ok(Response::new(Empty {}))
    }

    #[post_authorize("returnObject.shared or returnObject.owner == authentication.name")]
    #[redact]
    async fn get(&self, request: Request<DocumentId>) -> Result<Response<Document>, Status> {
        let found = self.all().iter().find(|it| it.id == request.get_ref().id).cloned();
        found.map(Response::new).ok_or_else(|| Status::not_found("no such document"))
    }

    #[roles_allowed("USER")]
    async fn list(&self, _: Request<Empty>) -> Result<Response<Self::ListStream>, Status> {
        // The stream is read after this method has returned, and still in the caller's scope.
        let all = stream::iter(self.all().clone());
        let seen = all.filter_map(async |it| visible(it).map_err(Status::from).transpose());
        Ok(Response::new(seen.boxed()))
    }

    #[pre_authorize("#request.owner == authentication.name")]
    async fn create(&self, request: Request<Document>) -> Result<Response<DocumentId>, Status> {
        let mut all = self.all();
        let id = all.last().map_or(1, |last| last.id + 1);
        all.push(Document { id, ..request.into_inner() });
        Ok(Response::new(DocumentId { id }))
    }

    #[roles_allowed("ADMIN")]
    async fn purge(
        &self,
        request: Request<Streaming<DocumentId>>,
    ) -> Result<Response<Empty>, Status> {
        let mut ids = request.into_inner();
        while let Some(DocumentId { id }) = ids.message().await? {
            self.all().retain(|it| it.id != id);
        }
        Ok(Response::new(Empty {}))
    }
}
