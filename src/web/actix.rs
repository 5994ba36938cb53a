//! The middleware for actix-web, and its routes for the [`Schema`](crate::Schema).

mod admitted;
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
