//! What each adapter adds to a request with a known token, against the same service without it.

#![allow(clippy::unwrap_used, reason = "a fault ends the run")]

mod support;

use std::convert::Infallible;

use actix_web::dev::Service as _;
use actix_web::test::{TestRequest, init_service};
use actix_web::{App, HttpResponse, web};
use futures_util::FutureExt;
use http::{HeaderMap, Request, Response, Uri};
use serde_json::json;
use spelguard::Engine;
use spelguard::policy::{Policy, Source};
use spelguard::web::{SecurityLayer, TestIssuer};
use tower::{Layer, Service, service_fn};

use self::support::Race;

const PATH: &str = "/docs.Documents/Get";

/// Nothing here waits.
fn now<T>(future: impl Future<Output = T>) -> T {
    future.now_or_never().unwrap()
}

fn main() {
    let issuer = TestIssuer::new("https://issuer.example", "api").unwrap();
    let rules =
        Source::properties("rules", "/admin/** = ROLE_ADMIN\n/docs.Documents/* = ROLE_USER");
    let security = SecurityLayer::new(Policy::load(Engine::builder(), [rules]).unwrap())
        .authenticator(issuer.authenticator().authorities_claim("roles", "ROLE_"));
    let token = issuer.bearer(json!({"sub": "alice", "roles": ["USER"]})).unwrap();
    let headers = [("authorization", &*token), ("host", "api.example"), ("accept", "*/*")];

    let map = HeaderMap::from_iter(
        headers.map(|(name, it)| (name.parse().unwrap(), it.parse().unwrap())),
    );
    let uri = Uri::from_static(PATH);
    let request = || {
        let mut request = Request::post(uri.clone()).body(()).unwrap();
        *request.headers_mut() = map.clone();
        request
    };
    let mut bare = service_fn(async |_: Request<()>| {
        Ok::<_, Infallible>(Response::builder().status(204).body(()).unwrap())
    });
    let (mut tower, mut grpc) = (security.layer(bare), security.grpc().layer(bare));

    let app = || App::new().route(PATH, web::post().to(HttpResponse::NoContent));
    let bare_actix = now(init_service(app()));
    let actix = now(init_service(app().wrap(security.actix())));
    let actix_request = || {
        headers
            .into_iter()
            .fold(TestRequest::post().uri(PATH), TestRequest::insert_header)
            .to_request()
    };

    let mut race = Race::default();
    race.add("a tower service", 1, || assert_eq!(now(bare.call(request())).unwrap().status(), 204));
    race.add("  behind the layer", 1, || {
        assert_eq!(now(tower.call(request())).unwrap().status(), 204)
    });
    race.add("  behind the gRPC layer", 1, || {
        assert_eq!(now(grpc.call(request())).unwrap().status(), 204)
    });
    race.add("an actix-web application", 1, || {
        assert_eq!(now(bare_actix.call(actix_request())).unwrap().status(), 204);
    });
    race.add("  behind the middleware", 1, || {
        assert_eq!(now(actix.call(actix_request())).unwrap().status(), 204);
    });
    let [bare, tower, grpc, bare_actix, actix] =
        race.run("A request with a known token").try_into().unwrap();

    println!("\nAdded to each request");
    for (name, added) in
        [("tower", tower - bare), ("tonic", grpc - bare), ("actix-web", actix - bare_actix)]
    {
        println!("  {name:<44}{added:>14.1} ns{:>8.2} times tower's", added / (tower - bare));
    }
}
