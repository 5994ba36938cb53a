//! A small document service. This file puts it together; `policy.toml` says who may do what.

mod documents;

use std::path::Path;

use spelguard::policy::{LivePolicy, Policy, Source};
use spelguard::web::{BasicAuth, SecurityLayer, Users};
use spelguard::{BoxError, Engine, Schema};
use tokio::net::TcpListener;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::documents::Store;
use crate::proto::documents_server::DocumentsServer;

/// The messages, the client and the server of `docs.proto`.
#[allow(missing_docs, reason = "it is generated")]
pub mod proto {
    tonic::include_proto!("docs");
}

const ROUTES: &str = include_str!(concat!(env!("OUT_DIR"), "/routes.txt"));

/// The service, checked and ready to listen.
pub struct App {
    policy: LivePolicy,
    security: SecurityLayer,
}

impl App {
    /// Fails if a file is malformed, a rule has a mistake, or a test in the policy fails.
    pub fn new() -> Result<Self, BoxError> {
        let file = |name| Source::file(Path::new(env!("CARGO_MANIFEST_DIR")).join(name));
        let schema = Schema::new().roles(["USER", "ADMIN"]).routes(ROUTES.lines());
        let engine = Engine::builder().schema(schema);
        let policy = LivePolicy::load(engine, [file("policy.toml")])?.verifying_sites()?;
        let users = Users::load(file("users.properties"))?;
        let security = SecurityLayer::new(policy.clone()).authenticator(BasicAuth::new(users));
        Ok(Self { policy, security })
    }

    /// The policy in force.
    pub fn policy(&self) -> Policy {
        self.policy.current()
    }

    /// Answers calls until the future is dropped.
    pub async fn serve(self, listener: TcpListener) -> Result<(), tonic::transport::Error> {
        Server::builder()
            .layer(self.security.grpc())
            .add_service(DocumentsServer::new(Store::with_samples()))
            .serve_with_incoming(TcpIncoming::from(listener))
            .await
    }
}
