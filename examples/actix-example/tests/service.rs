//! The README's requests, and the checks that need no request.

#![allow(clippy::unwrap_used, reason = "a panic fails the test")]

use actix_example::Service;
use actix_web::test::{self, TestRequest};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;
use spelguard::web::actix::probe_routes;

async fn send(service: &Service, user: &str, request: TestRequest) -> (u16, String) {
    let credentials = BASE64_STANDARD.encode(format!("{user}:{user}-password"));
    let request = request.insert_header(("authorization", format!("Basic {credentials}")));
    let request = request.peer_addr(([127, 0, 0, 1], 40_000).into()).to_request();
    let response = test::call_service(&test::init_service(service.app()).await, request).await;
    (response.status().as_u16(), String::from_utf8(test::read_body(response).await.into()).unwrap())
}

#[actix_web::test]
async fn the_policy_has_no_warning_and_covers_every_route() {
    let service = Service::new().unwrap();
    let warnings = service.policy().warnings();
    assert!(warnings.is_empty(), "{warnings:?}");
    probe_routes(&service.policy(), service.app()).await.unwrap();
}

#[actix_web::test]
async fn a_user_reads_her_own_and_shared_documents() {
    let (service, get) = (Service::new().unwrap(), TestRequest::with_uri);
    let own = r#"{"id":1,"owner":"alice","title":"Plan","shared":false,"note":"draft"}"#;
    let shared = r#"{"id":3,"owner":"root","title":"Handbook","shared":true,"note":null}"#;
    assert_eq!(send(&service, "alice", get("/docs")).await, (200, format!("[{own},{shared}]")));
    assert_eq!(send(&service, "alice", get("/docs/3/")).await, (200, shared.into()));
    assert_eq!(send(&service, "alice", get("/docs/2")).await, (403, String::new()));
    assert_eq!(send(&service, "nobody", get("/docs/3")).await.0, 401);
}

#[actix_web::test]
async fn a_user_writes_as_herself_and_only_an_admin_deletes() {
    let service = Service::new().unwrap();
    let create =
        |owner| TestRequest::post().uri("/docs").set_json(json!({"owner": owner, "title": "A"}));
    assert_eq!(send(&service, "alice", create("root")).await.0, 403);
    assert_eq!(send(&service, "alice", create("alice")).await, (200, "4".into()));

    let delete = || TestRequest::delete().uri("/admin/docs/4");
    assert_eq!(send(&service, "alice", delete()).await.0, 403);
    assert_eq!(send(&service, "root", delete()).await.0, 204);
    assert_eq!(send(&service, "alice", TestRequest::with_uri("/docs/4")).await.0, 404);
}
