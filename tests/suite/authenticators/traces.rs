//! What reaches the log. Each test runs itself again, to read its own standard error.

use std::process::Command;

use serde_json::json;
use spelguard::web::Jwks;
use tower::Layer;
use tracing::{Event, Level};

use super::jwt::{all_keys, bearer, es256, set};
use super::{answer, layer, send, with};
use crate::listener::Listener;

/// The lines that the test of this name logs, or `None` in the process that is to log them.
fn logged_by(test: &str) -> Option<Vec<String>> {
    const CHILD: &str = "SPELGUARD_TEST_CHILD";
    if std::env::var_os(CHILD).is_some() {
        return None;
    }
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["--exact", &format!("authenticators::traces::{test}"), "--nocapture"]);
    let output = child.env(CHILD, "1").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    Some(String::from_utf8(output.stderr).unwrap().lines().map(Into::into).collect())
}

async fn fail_twice_and_refuse_twice() {
    let token = es256(json!({}));
    let down = Jwks::fetched(async || Err::<String, _>("the line\nis down"));
    assert_eq!(answer(&bearer(down), &token).await, "500");
    for (access, token, status) in [
        ("1 / request.path.indexOf('/') == 1", &*token, 500),
        ("denyAll", &token, 403),
        ("permitAll", "Bearer x", 401),
    ] {
        let layer = layer(access).authenticator(bearer(all_keys()));
        assert_eq!(send(&layer, with(token)).await.status(), status);
    }
}

#[tokio::test]
async fn a_500_leaves_a_line_with_its_cause() {
    let Some(lines) = logged_by("a_500_leaves_a_line_with_its_cause") else {
        return fail_twice_and_refuse_twice().await;
    };
    let [keys, rule] = &*lines else { panic!("{lines:?}") };
    assert!(keys.contains("could not be checked") && keys.ends_with("is down"), "{keys}");
    assert!(rule.contains("by zero"), "{rule}");
    assert!(!lines.concat().contains("eyJ"), "{lines:?}");
}

#[tokio::test]
async fn a_subscriber_hears_of_a_500_once() {
    let Some(lines) = logged_by("a_subscriber_hears_of_a_500_once") else {
        let hear = |_: &Event<'_>| eprintln!("event");
        let errors = Listener { wants: |it| *it.level() == Level::ERROR, hear };
        tracing::subscriber::set_global_default(errors).unwrap();
        return fail_twice_and_refuse_twice().await;
    };
    assert_eq!(lines, ["event"; 2]);
}

#[test]
fn a_weak_key_is_warned_of_once() {
    let Some(lines) = logged_by("a_weak_key_is_warned_of_once") else {
        let [weak, other] = ["c2VjcmV0", "b3RoZXI"].map(|it| json!({"kty": "oct", "k": it}));
        let broken = json!({"kty": "RSA"});
        let keys = Jwks::from_json(&set(&["ec"]).to_string()).unwrap();
        keys.replace(&json!({"keys": [weak, broken]}).to_string()).unwrap();
        // Providers list their keys in any order.
        for all in [json!([weak, broken]), json!([broken, weak]), json!([broken, weak, other])] {
            keys.replace(&json!({"keys": all}).to_string()).unwrap();
        }
        return Jwks::from_json(&set(&["rsa-1", "ec"]).to_string()).map(drop).unwrap();
    };
    let [first, second] = &*lines else { panic!("{lines:?}") };
    assert!(lines.iter().all(|it| it.starts_with("spelguard: warning:")), "{lines:?}");
    assert!(
        first.contains("key 1 is skipped: it has 48 bits") && first.contains("key 2 is skipped"),
        "{first}"
    );
    assert!(second.contains("key 3 is skipped") && !second.contains("key 2"), "{second}");
    assert!(!first.contains("c2VjcmV0"), "{first}");
}

#[test]
fn a_layer_says_when_it_is_built_that_its_names_may_clash() {
    let Some(lines) = logged_by("a_layer_says_when_it_is_built_that_its_names_may_clash") else {
        let two =
            layer("permitAll").authenticator(bearer(all_keys())).authenticator(bearer(all_keys()));
        return [two.clone().shared_names(), two.clone(), two]
            .iter()
            .for_each(|it| drop(it.layer(())));
    };
    assert!(matches!(&*lines, [only] if only.contains("`shared_names()`")), "{lines:?}");
}

#[test]
fn a_failure_is_logged_though_its_refusal_is_only_printed() {
    let Some(lines) = logged_by("a_failure_is_logged_though_its_refusal_is_only_printed") else {
        let (bob, rule) = (spelguard::testing::user("bob", &[]), "1 / #n > 0");
        let (guard, context) = (
            bob.engine().guard("f").pre_authorize(rule).build().unwrap(),
            bob.context().arg("n", 0),
        );
        assert!(bob.engine().compile(rule).unwrap().require(&context).is_err());
        return assert!(guard.allows(&context).is_err() && guard.call().check(&context).is_err());
    };
    assert_eq!(
        lines.iter().filter(|it| it.contains("`1 / #n > 0`: ") && it.contains("by zero")).count(),
        3,
        "{lines:?}"
    );
}
