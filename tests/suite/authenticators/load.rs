//! Many requests at once, clients that hang up, and an issuer on loopback that takes its time.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use futures_util::future::join_all;
use serde_json::json;
use spelguard::web::{BearerOpaque, Jwks};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use super::answer;
use super::jwt::{ISSUER, bearer, rs256, set};
use super::remote::serve;
use crate::support::Log;

/// It answers only once the test has said what with, so no result depends on the machine's speed.
async fn slow_issuer() -> (String, Arc<watch::Sender<Option<String>>>, Log) {
    let (body, requests) = (Arc::new(watch::Sender::new(None)), Log::default());
    let (own, log) = (Arc::clone(&body), requests.clone());
    let respond = async move || {
        log.push("asked");
        own.subscribe().wait_for(Option::is_some).await.unwrap().clone().unwrap()
    };
    (serve(Router::new().fallback(respond)).await, body, requests)
}

const PATIENCE: Duration = Duration::from_millis(20);

#[tokio::test]
async fn a_fetch_outlives_its_clients_and_serves_all_after_a_rotation() {
    let (url, body, requests) = slow_issuer().await;
    let cooldown = Duration::from_millis(50);
    let bearer = bearer(Jwks::from_url(&url).unwrap().cooldown(cooldown));
    for key in ["rsa-1", "rsa-2", "rsa-1"] {
        let token = rs256(key);
        body.send_replace(None);
        for _ in 0..5 {
            let impatient =
                join_all((0..20).map(|_| timeout(PATIENCE, answer(&bearer, &token)))).await;
            assert!(impatient.iter().all(Result::is_err), "{impatient:?}");
        }
        let (patient, _) =
            tokio::join!(join_all((0..50).map(|_| answer(&bearer, &token))), async {
                body.send_replace(Some(set(&[key]).to_string()))
            });
        assert_eq!(patient, ["bob"; 50]);
        assert_eq!(requests.take().len(), 1);
        sleep(cooldown).await;
    }
}

#[tokio::test]
async fn keys_that_arrived_while_nobody_waited_serve_the_next_client() {
    let (url, body, requests) = slow_issuer().await;
    let (bearer, token) = (bearer(Jwks::from_url(&url).unwrap()), rs256("rsa-1"));
    assert!(timeout(PATIENCE, answer(&bearer, &token)).await.is_err());
    body.send_replace(Some(set(&["rsa-1"]).to_string()));
    sleep(5 * PATIENCE).await;
    assert_eq!(answer(&bearer, &token).await, "bob");
    assert_eq!(requests.take().len(), 1);
}

#[tokio::test]
async fn requests_with_one_token_share_an_introspection() {
    let (url, body, requests) = slow_issuer().await;
    let bearer =
        BearerOpaque::discover(ISSUER, "api", ("id", "secret")).unwrap().endpoint(&url).unwrap();
    assert!(timeout(PATIENCE, answer(&bearer, "Bearer x")).await.is_err());
    let tokens = ["Bearer x", "Bearer y"].repeat(25);
    let (answers, _) = tokio::join!(join_all(tokens.iter().map(|it| answer(&bearer, it))), async {
        sleep(PATIENCE).await;
        body.send_replace(Some(json!({"active": true, "sub": "bob", "aud": "api"}).to_string()))
    });
    assert_eq!(answers, ["bob"; 50]);
    assert_eq!(requests.take().len(), 2);
    body.send_replace(Some(json!({"active": false}).to_string()));
    assert_eq!(answer(&bearer, "Bearer x").await, "401");
}

#[tokio::test]
async fn an_answer_that_nobody_waited_for_serves_no_later_request() {
    let (url, body, requests) = slow_issuer().await;
    let bearer =
        BearerOpaque::discover(ISSUER, "api", ("id", "secret")).unwrap().endpoint(&url).unwrap();
    assert!(timeout(PATIENCE, answer(&bearer, "Bearer x")).await.is_err());
    body.send_replace(Some(json!({"active": true, "sub": "bob", "aud": "api"}).to_string()));
    sleep(50 * PATIENCE).await;
    body.send_replace(Some(json!({"active": false}).to_string()));
    assert_eq!(answer(&bearer, "Bearer x").await, "401");
    assert_eq!(requests.take().len(), 2);
}
