use crate::client::Server;

fn alice_gets(cases: &[(&str, u16)]) {
    let server = Server::start();
    let got: Vec<_> =
        cases.iter().map(|(line, _)| (*line, server.send_as("alice", line).status)).collect();
    assert_eq!(got, cases);
}

#[test]
fn head_is_decided_like_get() {
    alice_gets(&[
        ("HEAD /docs/1", 200),
        ("HEAD /docs/2", 403),
        ("HEAD /tenants/acme/docs", 200),
        ("HEAD /tenants/globex/docs", 403),
    ]);
}

#[test]
fn a_trailing_slash_opens_nothing() {
    alice_gets(&[
        ("GET /tenants/acme/docs/", 404),
        ("GET /tenants/globex/docs/", 403),
        ("GET /docs/2/", 404),
        ("POST /admin/reload/", 403),
    ]);
}

#[test]
fn rules_see_the_whole_path_of_a_nested_route() {
    alice_gets(&[("GET /tenants/acme/docs", 200), ("GET /tenants/globex/docs", 403)]);
}

#[test]
fn the_fallback_is_behind_the_policy() {
    alice_gets(&[("GET /nothing", 403), ("GET /tenants/globex/nothing", 403)]);
    let server = Server::start();
    let reply = server.send_as("alice", "GET /tenants/acme/nothing");
    assert_eq!((reply.status, reply.body.as_str()), (404, "not found\n"));
    assert_eq!(server.send("GET /nothing", &[], "").status, 401);
}

#[test]
fn policy_and_router_read_an_encoded_path_alike_or_it_is_refused() {
    alice_gets(&[
        // A letter needs no encoding, so this is not in normal form, even in a path variable.
        ("GET /tenants/%61cme/docs", 400),
        ("GET /tenants/acme%20/docs", 403),
        ("GET /tenants/acme/caf%C3%A9", 404),
        ("GET /%68ealth", 400),
        ("POST /%61dmin/reload", 400),
        ("GET /tenants/acme/../globex/docs", 400),
        ("GET /tenants/acme/%2e%2e/globex/docs", 400),
        ("GET /tenants/acme%2Fx/docs", 400),
        ("GET /tenants//docs", 400),
    ]);
}
