//! A multi-tenant document API. This file puts it together; `policy.toml` says who may do what.

mod accounts;
mod admin;
mod audit;
mod buttons;
mod documents;
mod error;
mod sessions;
mod store;
mod tokens;

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use axum::ServiceExt;
use axum::extract::Request;
use axum::response::Response;
use spelguard::policy::{LivePolicy, Policy, Source};
use spelguard::web::routing::{Router, get, post};
use spelguard::web::{BasicAuth, BearerJwt, SecurityLayer, Users};
use spelguard::{BoxError, Engine, EngineBuilder, Recorder, Schema};
use tokio::net::TcpListener;
use tower::ServiceBuilder;
use tower::util::BoxCloneSyncService;

use crate::error::AppError;
use crate::sessions::SessionAuth;
use crate::store::Store;
use crate::tokens::Tokens;

/// What the service starts from.
pub struct Config {
    /// The policy file, which each reload reads again.
    pub policy: PathBuf,
    /// The file of names, password hashes and roles.
    pub users: PathBuf,
    /// The key that signs and verifies tokens.
    pub token_key: [u8; 32],
    /// The URLs of OpenID providers whose tokens count too.
    pub issuers: Vec<String>,
    /// The PostgreSQL that keeps the documents. Without one, they are in SQLite, in memory.
    pub database_url: Option<String>,
    /// What writes a record of each decision.
    pub recorder: Option<Recorder>,
    /// A policy file to try out beside the one in force. It needs a recorder.
    pub shadow: Option<PathBuf>,
}

impl Config {
    /// The files of this package, whatever the working directory, and a new random key.
    pub fn demo() -> Result<Self, BoxError> {
        let package = Path::new(env!("CARGO_MANIFEST_DIR"));
        let mut token_key = [0; 32];
        getrandom::fill(&mut token_key)?;
        Ok(Self {
            policy: package.join("policy.toml"),
            users: package.join("users.properties"),
            token_key,
            issuers: Vec::new(),
            database_url: None,
            recorder: None,
            shadow: None,
        })
    }
}

#[derive(Clone)]
struct AppState {
    store: Store,
    users: Users,
    tokens: Tokens,
    policy: LivePolicy,
}

/// The service, checked and ready to listen.
pub struct App {
    router: axum::Router,
    policy: LivePolicy,
    security: SecurityLayer,
}

impl App {
    /// Fails if the database is out of reach, a file is malformed, a rule has a mistake, or a
    /// test in the policy fails.
    pub async fn new(config: Config) -> Result<Self, BoxError> {
        let store = Store::open(config.database_url.as_deref()).await?;
        let users = Users::load(Source::file(config.users))?;
        let tokens = Tokens::new(&config.token_key)?;

        let schema = Schema::new()
            .principal::<accounts::Account>()
            .roles(["USER", "ADMIN", "BANNED"])
            .routes(router().routes());
        let engine = Engine::builder()
            .schema(schema)
            .service("documents", documents::Ownership { store: store.clone() })
            .audit(audit::log_refusal);
        let engine = config.recorder.into_iter().fold(engine, EngineBuilder::record);
        // The policy, each attribute and the list are checked now, and again at each reload.
        let policy = LivePolicy::load(engine, [Source::file(config.policy)])?.verifying_sites()?;
        let dialect = store.dialect();
        let policy = policy.verifying(move |policy| documents::verify_list(policy, dialect))?;
        if let Some(candidate) = config.shadow {
            policy.shadow([Source::file(candidate)])?;
        }
        let state = AppState { store, users, tokens, policy };

        let mut security =
            SecurityLayer::new(state.policy.clone()).authenticator(state.tokens.authenticator()?);
        for issuer in &config.issuers {
            security = security.authenticator(BearerJwt::discover(issuer, tokens::AUDIENCE)?);
        }
        // The session comes last, so that a cookie never covers for a wrong password or token.
        let security = security
            .authenticator(BasicAuth::new(state.users.clone()).realm("docs")?)
            .authenticator(SessionAuth)
            // However they log in, all callers are the users of one file.
            .shared_names()
            .load_user({
                let state = state.clone();
                move |caller| accounts::load(state.clone(), caller)
            })
            .login_page("/login")?;
        let policy = state.policy.clone();
        Ok(Self { router: router().with_state(state).into_axum(), policy, security })
    }

    /// The policy in force.
    pub fn policy(&self) -> Policy {
        self.policy.current()
    }

    /// All that answers a request, so that a test can try what is served.
    pub fn service(&self) -> BoxCloneSyncService<Request, Response, Infallible> {
        // Around the finished router, the layer covers every route and the fallback. Sessions go
        // outside it, because `SessionAuth` reads one.
        let layers = ServiceBuilder::new().layer(sessions::layer()).layer(self.security.clone());
        BoxCloneSyncService::new(layers.service(self.router.clone()))
    }

    /// The routes without their protection, to show that the probe notices.
    pub fn bare_router(&self) -> axum::Router {
        self.router.clone()
    }

    /// Answers requests until the future is dropped.
    pub async fn serve(self, listener: TcpListener) -> io::Result<()> {
        // `hasIpAddress` needs the connect info.
        let service = self.service().into_make_service_with_connect_info::<SocketAddr>();
        axum::serve(listener, service).await
    }
}

fn router() -> Router<AppState> {
    // URL rules see the whole path, although a nested router sees only the rest.
    let tenant = Router::new().route("/docs", get(documents::list).post(documents::create));
    Router::new()
        .route("/health", get(async || "ok\n"))
        .route("/login", get(sessions::form).post(sessions::log_in))
        .route("/logout", post(sessions::log_out))
        .route("/token", post(tokens::issue))
        .route("/me", get(accounts::me))
        .route("/admin/reload", post(admin::reload))
        .route("/docs/{id}", get(documents::read).patch(documents::edit).delete(documents::delete))
        .nest("/tenants/{tenant}", tenant)
        .fallback(async || AppError::NotFound)
}
