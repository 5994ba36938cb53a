//! The authenticators that come with the library, behind the layer.

mod basic;
#[cfg(feature = "jwt")]
mod jwt;

use std::convert::Infallible;

use http::{Request, Response};
use spelguard::policy::{Policy, Source};
use spelguard::web::{Authenticator, SecurityLayer};
use spelguard::{Engine, SecurityContext};
use tower::{Layer, ServiceExt, service_fn};

/// The response of a page that is open to all, and lists the caller's name and authorities.
async fn respond(
    authenticator: &(impl Authenticator + Clone),
    authorization: &str,
) -> Response<String> {
    let rules = Source::toml("policy.toml", "[[url]]\npattern = '/**'\naccess = 'permitAll'");
    let layer = SecurityLayer::new(Policy::load(Engine::builder(), [rules]).unwrap());
    let page = service_fn(async |_: Request<()>| {
        let security = SecurityContext::current().unwrap();
        let caller = security.caller().unwrap();
        let words: Vec<_> = [caller.name()].into_iter().chain(caller.authorities()).collect();
        Ok::<_, Infallible>(Response::new(words.join(" ")))
    });
    let request = Request::get("/").header("authorization", authorization).body(()).unwrap();
    layer.authenticator(authenticator.clone()).layer(page).oneshot(request).await.unwrap()
}

/// That page, or else the status.
async fn answer(authenticator: &(impl Authenticator + Clone), authorization: &str) -> String {
    let response = respond(authenticator, authorization).await;
    if response.status() == 200 { response.into_body() } else { response.status().as_str().into() }
}
