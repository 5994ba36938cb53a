//! Calls the service over a loopback socket. Each test starts its own.

#![allow(clippy::unwrap_used, reason = "a panic fails the test")]

use std::path::Path;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::{TryStreamExt, stream};
use grpc_example::App;
use grpc_example::proto::documents_client::DocumentsClient;
use grpc_example::proto::{Document, DocumentId, Empty};
use tokio::net::TcpListener;
use tonic::transport::Channel;
use tonic::{Code, Request};

async fn start() -> u16 {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let port = listener.local_addr().unwrap().port();
    tokio::spawn(App::new().unwrap().serve(listener));
    port
}

async fn client() -> DocumentsClient<Channel> {
    DocumentsClient::connect(format!("http://127.0.0.1:{}", start().await)).await.unwrap()
}

fn by<T>(user: &str, message: T) -> Request<T> {
    let credentials = BASE64_STANDARD.encode(format!("{user}:{user}-password"));
    let mut request = Request::new(message);
    request.metadata_mut().insert("authorization", format!("Basic {credentials}").parse().unwrap());
    request
}

#[test]
fn the_policy_has_no_warning() {
    let warnings = App::new().unwrap().policy().warnings();
    assert!(warnings.is_empty(), "{warnings:?}");
}

#[tokio::test]
async fn url_rules_decide_each_method() {
    let mut client = client().await;
    client.ping(Empty {}).await.unwrap();
    let status = client.list(Empty {}).await.unwrap_err();
    assert_eq!(status.code(), Code::Unauthenticated);
    assert!(status.metadata().get("www-authenticate").unwrap().as_bytes().starts_with(b"Basic"));

    let first = || stream::iter([DocumentId { id: 1 }]);
    assert_eq!(
        client.purge(by("alice", first())).await.unwrap_err().code(),
        Code::PermissionDenied
    );
    client.purge(by("root", first())).await.unwrap();
    let status = client.get(by("alice", DocumentId { id: 1 })).await.unwrap_err();
    assert_eq!(status.code(), Code::NotFound);
}

#[tokio::test]
async fn attributes_read_the_messages() {
    let mut client = client().await;
    let shared = client.get(by("alice", DocumentId { id: 3 })).await.unwrap().into_inner();
    assert_eq!((&*shared.title, shared.note.into_unredacted()), ("Handbook", None));
    let status = client.get(by("alice", DocumentId { id: 2 })).await.unwrap_err();
    assert_eq!((status.code(), status.message()), (Code::PermissionDenied, "access is denied"));

    let of = |owner: &str| by("alice", Document { owner: owner.into(), ..Document::default() });
    assert_eq!(client.create(of("root")).await.unwrap_err().code(), Code::PermissionDenied);
    assert_eq!(client.create(of("alice")).await.unwrap().get_ref().id, 4);
}

#[tokio::test]
async fn streams_on_one_connection_keep_their_own_callers() {
    let mut client = client().await;
    let alices = client.list(by("alice", Empty {})).await.unwrap().into_inner();
    let roots = client.list(by("root", Empty {})).await.unwrap().into_inner();
    for (stream, expected) in [(roots, [(2, true), (3, true)]), (alices, [(1, true), (3, false)])] {
        let seen: Vec<_> = stream
            .map_ok(|it| (it.id, it.note.unredacted().is_some()))
            .try_collect()
            .await
            .unwrap();
        assert_eq!(seen, expected);
    }
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs Python's grpcio in `.venv`, as the README says"]
async fn pythons_client_prints_what_the_readme_says() {
    let package = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut python = Command::new(package.join(".venv/bin/python"));
    let output = python
        .arg(package.join("client.py"))
        .env("PORT", start().await.to_string())
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let (_, rest) = include_str!("../README.md").split_once("```output\n").unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap(), rest.split_once("```").unwrap().0);
}

/// prost says nothing if the path in `field_attribute` matches no field.
#[test]
fn the_note_has_its_rule() {
    assert!(spelguard::Site::find("Document::note").is_ok());
    assert!(spelguard::Site::find("Document::owner").is_err());
}
