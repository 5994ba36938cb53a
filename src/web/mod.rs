//! A tower layer that authenticates a request, decides its URL by a policy, and sets the scope
//! for the attributes in the handler.
//!
//! Wrap the finished router in [`SecurityLayer`], rather than adding it with `Router::layer`:
//! that covers every route, whenever it is added, and the fallback. axum needs the feature `axum`.
//! A CORS layer goes outside, since preflight requests carry no credentials.
//!
//! The same layer serves actix-web through `SecurityLayer::actix`, with the feature `actix`, and
//! tonic through `SecurityLayer::grpc`, with the feature `tonic`.

#[cfg(feature = "actix")]
pub mod actix;
mod address;
mod admission;
mod authenticator;
#[cfg(feature = "axum")]
mod axum;
#[cfg(feature = "basic")]
mod basic;
mod body;
mod caller;
mod cross_site;
mod disguised_call;
#[cfg(any(feature = "actix", feature = "axum"))]
mod extract;
#[cfg(feature = "tonic")]
mod grpc;
#[cfg(any(feature = "actix", feature = "axum"))]
mod handler;
#[cfg(feature = "jwt")]
mod jwt;
mod layer;
mod login_page;
mod names;
mod origin;
mod probe;
mod response;
#[cfg(feature = "axum")]
pub mod routing;
mod sent;
mod service;
mod step_up;
#[cfg(any(feature = "actix", feature = "axum", feature = "tonic"))]
mod wrappers;

pub use self::authenticator::{AuthenticationError, Authenticator};
#[cfg(feature = "axum")]
pub use self::axum::Deferred;
#[cfg(feature = "basic")]
pub use self::basic::{BasicAuth, Users};
pub use self::body::ScopedBody;
#[cfg(any(feature = "actix", feature = "axum"))]
pub use self::extract::LoggedIn;
#[cfg(feature = "tonic")]
pub use self::grpc::{GrpcLayer, GrpcService};
#[cfg(feature = "oidc")]
pub use self::jwt::BearerOpaque;
#[cfg(feature = "jwt")]
pub use self::jwt::{BearerJwt, Jwks, TestIssuer};
pub use self::layer::SecurityLayer;
pub use self::login_page::page_after_login;
pub use self::probe::probe_routes;
pub use self::response::{PlainResponses, Respond};
pub use self::service::SecurityService;

/// Stands for a function's name in refusals that come before any rule.
const REQUEST_NAME: &str = "this request";
