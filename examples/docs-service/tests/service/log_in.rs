use serde_json::json;

use crate::client::{KEY, Reply, Server, basic, bearer, claims};

const FORM: &str = "Content-Type: application/x-www-form-urlencoded";
const ALICE: &str = "username=alice&password=alice-password";

fn cookie(reply: &Reply) -> String {
    format!("Cookie: {}", reply.headers("set-cookie")[0].split(';').next().unwrap())
}

#[test]
fn a_program_is_challenged_and_a_browser_is_sent_to_the_form() {
    let server = Server::start();
    let reply = server.send("GET /me", &[], "");
    assert_eq!(reply.status, 401);
    let challenges = ["Bearer", r#"Basic realm="docs", charset="UTF-8""#];
    assert_eq!(reply.headers("www-authenticate"), challenges);
    let reply = server.send("GET /me", &["Accept: text/html"], "");
    assert_eq!((reply.status, reply.headers("location")), (302, vec!["/login?next=%2Fme"]));
    assert!(server.send("GET /login", &[], "").body.contains("<form"));
}

#[test]
fn basic_accepts_both_kinds_of_hash_and_attaches_the_tenant() {
    let server = Server::start();
    for (name, tenant) in [("alice", "acme"), ("carol", "globex")] {
        let reply = server.send("GET /me", &[&basic(name, &format!("{name}-password"))], "");
        assert_eq!(reply.json(), json!({ "name": name, "tenant": tenant }));
    }
}

#[test]
fn bad_passwords_are_refused_even_on_an_open_route() {
    let server = Server::start();
    assert_eq!(server.send("GET /health", &[], "").status, 200);
    for (name, password) in
        [("alice", "x"), ("bob", "x"), ("dave", "dave-password"), ("eve", "alice-password")]
    {
        assert_eq!(server.send("GET /health", &[&basic(name, password)], "").status, 401, "{name}");
    }
}

#[test]
fn only_basic_buys_a_token() {
    let server = Server::start();
    let issued = server.send("POST /token", &[&basic("bob", "bob-password")], "").json();
    let token = format!("Authorization: Bearer {}", issued["access_token"].as_str().unwrap());
    assert_eq!(server.send("GET /me", &[&token], "").json()["name"], "bob");

    let session = cookie(&server.send("POST /login", &[FORM], ALICE));
    assert_eq!(server.send("POST /token", &[&token], "").status, 403);
    assert_eq!(server.send("POST /token", &[&session], "").status, 403);
    assert_eq!(server.send("POST /token", &[], "").status, 401);
}

#[test]
fn a_token_with_one_fault_is_refused() {
    let server = Server::start();
    let with = |claim: &str, value| {
        let mut claims = claims("alice");
        claims[claim] = value;
        bearer(&claims, &KEY)
    };
    assert_eq!(server.send("GET /me", &[&with("sub", json!("bob"))], "").status, 200);
    for (fault, token) in [
        ("expired", with("exp", json!(1_000_000_000))),
        ("audience", with("aud", json!("another-api"))),
        ("issuer", with("iss", json!("another-service"))),
        ("disabled", with("sub", json!("dave"))),
        ("signature", bearer(&claims("alice"), &[8; 32])),
    ] {
        let reply = server.send("GET /me", &[&token], "");
        assert_eq!(reply.status, 401, "{fault}");
        assert_eq!(reply.headers("www-authenticate")[0], r#"Bearer error="invalid_token""#);
    }
}

#[test]
fn a_session_lasts_from_log_in_to_log_out() {
    let server = Server::start();
    let reply = server.send("POST /login", &[FORM], ALICE);
    assert_eq!((reply.status, reply.headers("location")), (303, vec!["/me"]));
    let flags = reply.headers("set-cookie")[0];
    assert!(flags.contains("SameSite=Strict") && flags.contains("HttpOnly"), "{flags}");

    let session = cookie(&reply);
    assert_eq!(server.send("GET /me", &[&session], "").json()["name"], "alice");
    assert_eq!(server.send("GET /me", &[&session, &basic("alice", "x")], "").status, 401);
    assert_eq!(server.send("POST /logout", &[&session], "").status, 303);
    assert_eq!(server.send("GET /me", &[&session], "").status, 401);
    assert_eq!(server.send("GET /login", &[&session], "").status, 200);
}

#[test]
fn logging_in_ends_the_old_session_id() {
    let server = Server::start();
    let old = cookie(&server.send("POST /login", &[FORM], "username=bob&password=bob-password"));
    let new = cookie(&server.send("POST /login", &[FORM, &old], ALICE));
    assert_eq!(server.send("GET /me", &[&old], "").status, 401);
    assert_eq!(server.send("GET /me", &[&new], "").json()["name"], "alice");
}

#[test]
fn a_failed_form_log_in_starts_no_session() {
    let server = Server::start();
    for form in ["username=alice&password=x", "username=dave&password=dave-password"] {
        let reply = server.send("POST /login", &[FORM], form);
        assert_eq!(reply.headers("location"), ["/login#failed"]);
        assert!(reply.headers("set-cookie").is_empty());
    }
}
