//! The authenticators that come with the library, behind the layer.

mod basic;
#[cfg(feature = "jwt")]
mod cache;
#[cfg(feature = "jwt")]
mod claims;
#[cfg(feature = "jwt")]
mod factors;
#[cfg(feature = "jwt")]
mod issuers;
#[cfg(feature = "jwt")]
mod jwt;
#[cfg(feature = "jwt")]
mod keys;
#[cfg(feature = "oidc")]
mod load;
#[cfg(feature = "jwt")]
mod mocks;
#[cfg(feature = "oidc")]
mod oidc;
#[cfg(feature = "oidc")]
#[path = "../provider/mod.rs"]
mod provider;
#[cfg(feature = "oidc")]
mod remote;
#[cfg(feature = "jwt")]
mod settings;
#[cfg(feature = "jwt")]
mod shapes;
#[cfg(feature = "jwt")]
mod traces;
#[cfg(feature = "jwt")]
mod unfit;

use std::convert::Infallible;

use http::request::Builder;
use http::{Request, Response};
use spelguard::policy::{Policy, Source};
use spelguard::web::{Authenticator, SecurityLayer};
use spelguard::{Engine, SecurityContext};
use tower::{Layer, ServiceExt, service_fn};

/// A layer with one rule for every path.
fn layer(access: &str) -> SecurityLayer {
    let waiver = if access.starts_with('!') { "\nallow = ['undeclared-role']" } else { "" };
    layer_of(&format!("[[url]]\npattern = '/**'\naccess = {access:?}{waiver}"))
}

fn layer_of(policy: &str) -> SecurityLayer {
    let policy = Policy::load(Engine::builder(), [Source::toml("policy.toml", policy)]);
    SecurityLayer::new(policy.unwrap())
}

/// The response of a page that lists the caller's name and authorities.
async fn send(layer: &SecurityLayer, request: Builder) -> Response<String> {
    let page = service_fn(async |_: Request<()>| {
        let security = SecurityContext::current().unwrap();
        let caller = security.caller().unwrap();
        let words: Vec<_> = [caller.name()].into_iter().chain(caller.authorities()).collect();
        Ok::<_, Infallible>(Response::new(words.join(" ")))
    });
    layer.layer(page).oneshot(request.body(()).unwrap()).await.unwrap()
}

fn with(authorization: &str) -> Builder {
    Request::get("/").header("authorization", authorization)
}

/// That page, or else the status.
fn summary(response: Response<String>) -> String {
    if response.status() == 200 { response.into_body() } else { response.status().as_str().into() }
}

fn challenges(response: &Response<String>) -> Vec<&str> {
    response.headers().get_all("www-authenticate").iter().map(|it| it.to_str().unwrap()).collect()
}

/// The response when the page is open to all.
async fn respond(
    authenticator: &(impl Authenticator + Clone),
    authorization: &str,
) -> Response<String> {
    send(&layer("permitAll").authenticator(authenticator.clone()), with(authorization)).await
}

async fn answer(authenticator: &(impl Authenticator + Clone), authorization: &str) -> String {
    summary(respond(authenticator, authorization).await)
}
