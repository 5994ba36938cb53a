//! A small document API. This file puts it together; `policy.toml` says who may do what.

mod documents;

use std::path::Path;

use actix_web::dev::{ServiceFactory, ServiceRequest, ServiceResponse};
use actix_web::http::Method;
use actix_web::middleware::NormalizePath;
use actix_web::web::Data;
use actix_web::{App, Error};
use spelguard::policy::{LivePolicy, Policy, Source};
use spelguard::web::actix::Router;
use spelguard::web::{BasicAuth, SecurityLayer, Users};
use spelguard::{BoxError, Engine, Schema};

use crate::documents::Store;

/// What the workers share.
#[derive(Clone)]
pub struct Service {
    policy: LivePolicy,
    security: SecurityLayer,
    store: Data<Store>,
}

impl Service {
    /// Fails if a file is malformed, a rule has a mistake, or a test in the policy fails.
    pub fn new() -> Result<Self, BoxError> {
        let file = |name| Source::file(Path::new(env!("CARGO_MANIFEST_DIR")).join(name));
        let schema = Schema::new().roles(["USER", "ADMIN"]).routes(router().routes());
        let engine = Engine::builder().schema(schema);
        let policy = LivePolicy::load(engine, [file("policy.toml")])?.verifying_sites()?;
        let users = Users::load(file("users.properties"))?;
        let security = SecurityLayer::new(policy.clone()).authenticator(BasicAuth::new(users));
        Ok(Self { policy, security, store: Data::new(Store::with_samples()) })
    }

    /// The policy in force.
    pub fn policy(&self) -> Policy {
        self.policy.current()
    }

    /// One worker's application.
    pub fn app(
        &self,
    ) -> App<
        impl ServiceFactory<
            ServiceRequest,
            Config = (),
            Response = ServiceResponse,
            Error = Error,
            InitError = (),
        > + use<>,
    > {
        // The last `wrap` runs first, so the policy decides the path that the router gets.
        App::new()
            .app_data(self.store.clone())
            .service(router())
            .wrap(self.security.actix())
            .wrap(NormalizePath::trim())
    }
}

fn router() -> Router {
    Router::new()
        .route(Method::GET, "/health", async || "ok\n")
        .route(Method::GET, "/docs", documents::list)
        .route(Method::POST, "/docs", documents::create)
        .route(Method::GET, "/docs/{id}", documents::read)
        .route(Method::DELETE, "/admin/docs/{id}", documents::delete)
}
