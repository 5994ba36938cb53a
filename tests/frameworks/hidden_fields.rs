//! A handler that forgets `#[redact]` sends no hidden field.

use actix_web::test::{self, TestRequest};
use axum::body::{Body, to_bytes};
use axum::routing::get;
use prost::Message;
use serde::Serialize;
use spelguard::{Hidden, Redact, Refusal, pre_authorize, redact};
use tonic::Status;
use tower::{Layer, ServiceExt, service_fn};

use crate::support::{open_layer, token};

const SECRET: &str = "hunter2";

#[derive(Redact, Serialize)]
struct Person {
    #[redact(unless = "hasRole('HR')")]
    note: Hidden<Option<String>>,
}

fn person() -> Person {
    Person { note: Some(SECRET.to_owned()).into() }
}

#[pre_authorize("isAuthenticated()")]
fn guarded() -> Result<Person, Refusal> {
    Ok(person())
}

#[redact]
fn redacted() -> Result<Person, Refusal> {
    Ok(person())
}

/// A path, the caller's role, the status, and whether the secret is sent.
const CASES: [(&str, &str, u16, bool); 4] = [
    ("/plain", "USER", 500, false),
    ("/guarded", "USER", 500, false),
    ("/redacted", "USER", 200, false),
    ("/redacted", "HR", 200, true),
];

fn has_secret(body: &[u8]) -> bool {
    String::from_utf8_lossy(body).contains(SECRET)
}

#[tokio::test]
async fn on_axum() {
    let app = axum::Router::new()
        .route("/plain", get(async || axum::Json(person())))
        .route("/guarded", get(async || guarded().map(axum::Json)))
        .route("/redacted", get(async || redacted().map(axum::Json)));
    for (path, role, status, is_sent) in CASES {
        let request = http::Request::get(path).header("authorization", token("bob", role));
        let app = open_layer().layer(app.clone());
        let response = app.oneshot(request.body(Body::empty()).unwrap()).await.unwrap();
        let (head, body) = response.into_parts();
        let body = to_bytes(body, usize::MAX).await.unwrap();
        assert_eq!((head.status.as_u16(), has_secret(&body)), (status, is_sent), "{path}");
    }
}

#[actix_web::test]
async fn on_actix() {
    use actix_web::web::{Json, to};
    let app = actix_web::App::new()
        .route("/plain", to(async || Json(person())))
        .route("/guarded", to(async || guarded().map(Json)))
        .route("/redacted", to(async || redacted().map(Json)));
    let app = test::init_service(app.wrap(open_layer().actix())).await;
    for (path, role, status, is_sent) in CASES {
        let request =
            TestRequest::with_uri(path).insert_header(("authorization", token("bob", role)));
        let response = test::call_service(&app, request.to_request()).await;
        let (own, body) = (response.status().as_u16(), test::read_body(response).await);
        assert_eq!((own, has_secret(&body)), (status, is_sent), "{path}");
    }
}

#[derive(Clone, Copy, Debug, PartialEq, prost::Enumeration)]
enum Grade {
    Junior = 0,
    Senior = 1,
}

#[spelguard::protobuf]
#[derive(Clone, PartialEq, Message, Redact)]
struct Employee {
    #[prost(enumeration = "Grade", tag = "1")]
    grade: i32,
    #[prost(string, optional, tag = "2")]
    #[redact(unless = "hasRole('HR')")]
    note: Option<String>,
}

#[spelguard::protobuf]
#[derive(Clone, PartialEq, Message, Redact)]
struct Team {
    #[prost(message, repeated, tag = "1")]
    members: Vec<Employee>,
}

fn team() -> Team {
    Team { members: vec![Employee { grade: 1, note: Some(SECRET.to_owned()).into() }] }
}

#[redact]
fn redacted_team() -> Result<Team, Status> {
    Ok(team())
}

/// The call's status, and whether the secret was sent.
async fn ended<B>(response: http::Response<B>) -> (String, bool)
where
    B: hyper::body::Body<Data = axum::body::Bytes, Error = Status>,
{
    let (mut body, mut ended) = (Box::pin(response.into_body()), (String::new(), false));
    while let Some(frame) = std::future::poll_fn(|task| body.as_mut().poll_frame(task)).await {
        match frame.unwrap().into_data() {
            Ok(data) => ended.1 |= has_secret(&data),
            Err(last) => {
                ended.0 = last.trailers_ref().unwrap()["grpc-status"].to_str().unwrap().into()
            }
        }
    }
    ended
}

#[tokio::test]
async fn on_tonic() {
    let server = service_fn(async |request: http::Request<tonic::body::Body>| {
        let redacts = request.uri().path().ends_with("Redacted");
        let method = service_fn(move |_: tonic::Request<tonic::Streaming<()>>| {
            let team = if redacts { redacted_team() } else { Ok(team()) };
            std::future::ready(team.map(tonic::Response::new))
        });
        let mut server = tonic::server::Grpc::new(tonic_prost::ProstCodec::default());
        Ok::<_, std::convert::Infallible>(server.client_streaming(method, request).await)
    });
    for (path, role, status, is_sent) in [
        ("/hr.Teams/Plain", "USER", "13", false),
        ("/hr.Teams/Redacted", "USER", "0", false),
        ("/hr.Teams/Redacted", "HR", "0", true),
    ] {
        let request = || {
            let request = http::Request::post(path).header("authorization", token("bob", role));
            request.body(tonic::body::Body::empty()).unwrap()
        };
        let response = open_layer().grpc().layer(server).oneshot(request()).await.unwrap();
        assert_eq!(ended(response).await, (status.into(), is_sent), "{path}");
        let response = open_layer().layer(server).oneshot(request()).await.unwrap();
        assert_eq!(ended(response).await, (status.into(), is_sent), "{path}");
    }
}

#[test]
fn outside_a_request_a_message_is_what_prost_would_make_of_it() {
    #[derive(Clone, PartialEq, Message)]
    struct Plain {
        #[prost(enumeration = "Grade", tag = "1")]
        grade: i32,
        #[prost(string, optional, tag = "2")]
        note: Option<String>,
    }
    let mut own = Employee { note: Some(SECRET.to_owned()).into(), ..Employee::default() };
    own.set_grade(Grade::Senior);
    let bytes = own.encode_to_vec();
    assert_eq!(bytes, Plain { grade: 1, note: Some(SECRET.into()) }.encode_to_vec());
    assert_eq!((Employee::decode(&*bytes).unwrap(), own.grade()), (own.clone(), Grade::Senior));
    assert!(!format!("{own:?}").contains(SECRET));
}

#[tokio::test]
async fn a_handler_that_encodes_a_message_says_whether_it_stores_it() {
    let stored = async || spelguard::unredacted(|| team().encode_to_vec());
    let app = axum::Router::new()
        .route("/sent", get(async || team().encode_to_vec()))
        .route("/stored", get(stored));
    for (path, expected) in [("/sent", (500, false)), ("/stored", (200, true))] {
        let request = http::Request::get(path).body(Body::empty()).unwrap();
        let (head, body) =
            open_layer().layer(app.clone()).oneshot(request).await.unwrap().into_parts();
        let body = to_bytes(body, usize::MAX).await.unwrap();
        assert_eq!((head.status.as_u16(), has_secret(&body)), expected, "{path}");
    }
}
