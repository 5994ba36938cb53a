//! The middleware for actix-web, and its routes for the [`Schema`](crate::Schema).
//!
//! ```
//! use actix_web::{App, http::Method};
//! use spelguard::policy::{Policy, Source};
//! use spelguard::web::{SecurityLayer, actix::Router};
//! use spelguard::{Engine, Schema};
//!
//! let router = Router::new().route(Method::GET, "/docs/{id}", async || "read");
//! let engine = Engine::builder().schema(Schema::new().routes(router.routes()));
//! let policy = Policy::load(engine, [Source::properties("rules", "/docs/** = ROLE_USER")])?;
//! let app = App::new().service(router).wrap(SecurityLayer::new(policy).actix());
//! # Ok::<(), spelguard::BoxError>(())
//! ```

mod extractors;
mod middleware;
mod paths;
mod pattern;
mod probe;
mod request;
mod response;
mod router;

pub use self::middleware::Middleware;
pub use self::probe::probe_routes;
pub use self::router::Router;
