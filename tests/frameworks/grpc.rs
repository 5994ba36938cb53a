//! Attributes on tonic's methods. The example `grpc-example` calls generated ones over a socket.

use std::convert::Infallible;

use spelguard::policy::Rejection;
use spelguard::{
    Expose, Redact, guarded, post_authorize, post_filter, pre_authorize, pre_filter, redact,
    testing,
};
use tonic::body::Body;
use tonic::{Code, Request, Response, Status};
use tower::{Layer, ServiceExt, service_fn};

use crate::support::{layer, open_layer, url_rules};

#[spelguard::protobuf]
#[derive(Clone, PartialEq, prost::Message, Expose, Redact)]
struct Account {
    #[prost(string, tag = "1")]
    owner: String,
    #[prost(uint32, optional, tag = "2")]
    #[redact(unless = "hasRole('AUDITOR')")]
    balance: Option<u32>,
}

#[tonic::async_trait]
trait Bank: Send + Sync + 'static {
    async fn open(&self, request: Request<Account>) -> Result<Response<Account>, Status>;
    async fn read(&self, request: Request<Account>) -> Result<Response<Account>, Status>;
    async fn sift(&self, request: Request<Vec<u32>>) -> Result<Response<Vec<u32>>, Status>;
}

macro_rules! bank {
    ($name:ident $(, #[$outer:meta])?) => {
        struct $name;

        $(#[$outer])?
        #[tonic::async_trait]
        impl Bank for $name {
            #[pre_authorize("#request.owner == authentication.name and #request.balance < 10")]
            #[redact]
            async fn open(&self, request: Request<Account>) -> Result<Response<Account>, Status> {
                tokio::task::yield_now().await;
                Ok(Response::new(request.into_inner()))
            }

            #[post_authorize("returnObject.owner == authentication.name and #request.balance == 5")]
            #[redact]
            async fn read(&self, request: Request<Account>) -> Result<Response<Account>, Status> {
                Ok(Response::new(request.into_inner()))
            }

            #[pre_filter("filterObject > 1")]
            #[post_filter("filterObject < 3")]
            async fn sift(&self, request: Request<Vec<u32>>) -> Result<Response<Vec<u32>>, Status> {
                Ok(Response::new(request.into_inner()))
            }
        }
    };
}

bank!(Guarded, #[guarded]);
bank!(Plain);

fn account(owner: &str) -> Request<Account> {
    Request::new(Account { owner: owner.into(), balance: Some(5).into() })
}

#[tokio::test]
async fn rules_see_through_requests_and_responses() {
    let (kim, auditor) = (testing::user("kim", &[]), testing::user("ada", &["AUDITOR"]));
    for bank in [&Guarded as &dyn Bank, &Plain] {
        let opened = kim.scope(bank.open(account("kim"))).await.unwrap();
        assert_eq!(opened.get_ref().balance.redacted().unwrap(), &None);
        let opened = auditor.scope(bank.open(account("ada"))).await.unwrap();
        assert_eq!(opened.get_ref().balance.redacted().unwrap(), &Some(5));
        assert!(kim.scope(bank.open(account("ada"))).await.is_err());
        assert!(kim.scope(bank.read(account("kim"))).await.is_ok());
        assert!(kim.scope(bank.read(account("ada"))).await.is_err());
        let sifted = kim.scope(bank.sift(Request::new(vec![1, 2, 3]))).await;
        assert_eq!(sifted.unwrap().into_inner(), [2]);
    }
}

#[tokio::test]
async fn a_status_tells_only_the_kind_of_refusal() {
    for (outcome, code) in [
        (testing::anonymous().scope(Guarded.open(account("kim"))).await, Code::Unauthenticated),
        (
            testing::user("bob", &[]).scope(Guarded.open(account("kim"))).await,
            Code::PermissionDenied,
        ),
        (Guarded.open(account("kim")).await, Code::Internal),
    ] {
        let status = outcome.unwrap_err();
        assert_eq!(status.code(), code);
        assert!(!format!("{status} {status:?}").contains("open"), "{status:?}");
    }
}

#[tokio::test]
async fn refusals_of_rules_and_methods_have_a_challenge_and_no_redirect() {
    let method = service_fn(async |_: hyper::Request<Body>| {
        Ok::<_, Infallible>(Guarded.open(account("kim")).await.unwrap_err().into_http::<Body>())
    });
    for security in [open_layer(), layer(&url_rules(&[("/**", "denyAll")]))] {
        let service = security.login_page("/login").unwrap().grpc().layer(method);
        let request = hyper::Request::post("/bank.Bank/Open").header("accept", "text/html");
        let response = service.oneshot(request.body(Body::empty()).unwrap()).await.unwrap();
        assert_eq!(response.status(), 200);
        assert_eq!(response.headers()["grpc-status"], "16");
        assert_eq!(response.headers()["www-authenticate"], "Bearer");
        assert!(response.extensions().get::<Rejection>().is_some());
        assert!(hyper::body::Body::is_end_stream(response.body()));
    }
}

fn request(method: &str, path: &str) -> http::Request<Body> {
    http::Request::builder().method(method).uri(path).body(Body::empty()).unwrap()
}

#[tokio::test]
async fn a_boxed_refusal_does_not_send_its_rule() {
    #[pre_authorize("hasRole('TELLER')")]
    fn count() -> Result<(), spelguard::BoxError> {
        Ok(())
    }
    let method = service_fn(async |_: http::Request<Body>| {
        Ok::<_, Infallible>(Status::from_error(count().unwrap_err()).into_http::<Body>())
    });
    let service = open_layer().grpc().layer(method);
    let response = service.oneshot(request("POST", "/bank.Bank/Count")).await.unwrap();
    assert_eq!(Status::from_header_map(response.headers()).unwrap().code(), Code::Unauthenticated);
    assert!(!format!("{:?}", response.headers()).contains("TELLER"));
}

#[tokio::test]
async fn behind_the_plain_layer_a_rule_for_get_opens_no_call() {
    let served = service_fn(async |_: http::Request<Body>| {
        Ok::<_, Infallible>(http::Response::new(Body::empty()))
    });
    for (method, path, status) in [
        ("GET", "/bank.Bank/Open", 400),
        ("OPTIONS", "/Bank/Open", 400),
        ("POST", "/bank.Bank/Open", 200),
        ("GET", "/api/health", 200),
    ] {
        let response = open_layer().layer(served).oneshot(request(method, path)).await.unwrap();
        assert_eq!(response.status(), status, "{method} {path}");
    }
}
