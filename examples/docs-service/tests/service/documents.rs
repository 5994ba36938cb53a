use serde_json::json;

use crate::client::{KEY, Server, bearer, claims, listed};

#[test]
fn reading_and_listing_agree_and_stop_at_the_tenant() {
    let server = Server::start();
    for (user, own, other, visible) in [
        ("alice", "acme", "globex", vec![1, 3]),
        ("bob", "acme", "globex", vec![2, 3]),
        ("root", "acme", "globex", vec![1, 2, 3]),
        ("carol", "globex", "acme", vec![4]),
    ] {
        let list = server.send_as(user, &format!("GET /tenants/{own}/docs")).json();
        let mut items = Vec::new();
        for id in 1..=4 {
            let reply = server.send_as(user, &format!("GET /docs/{id}"));
            if visible.contains(&id) {
                items.push(listed(reply.json(), user));
            } else {
                assert_eq!((reply.status, reply.body.as_str()), (403, ""), "{user} {id}");
            }
        }
        assert_eq!(list, json!({ "items": items, "total": visible.len() }));
        assert_eq!(server.send_as(user, &format!("GET /tenants/{other}/docs")).status, 403);
    }
}

#[test]
fn the_list_is_filtered_before_it_is_paged() {
    let server = Server::start();
    let get = |query: &str| server.send_as("alice", &format!("GET /tenants/acme/docs?{query}"));
    let second = get("page=1&size=1").json();
    assert_eq!((&second["items"][0]["id"], &second["total"]), (&json!(3), &json!(2)));
    assert_eq!(get("size=1").json()["items"].as_array().unwrap().len(), 1);
    assert_eq!(get(&format!("page={}", usize::MAX)).json(), json!({ "items": [], "total": 2 }));
    for query in ["size=0", "size=101", "page=-1"] {
        assert_eq!(get(query).status, 400, "{query}");
    }
}

#[test]
fn users_create_in_their_tenant_and_only_admins_share() {
    let server = Server::start();
    let create = |user, shared: bool| {
        let headers = [&bearer(&claims(user), &KEY), "Content-Type: application/json"];
        let body = json!({ "title": "Notes", "shared": shared, "owner": "bob" });
        server.send("POST /tenants/acme/docs", &headers, &body.to_string())
    };
    assert_eq!(create("carol", false).status, 403);
    assert_eq!(create("alice", true).status, 403);
    assert_eq!(create("alice", false).status, 201);
    assert_eq!(server.send_as("alice", "GET /docs/5").json()["owner"], "alice");
    assert_eq!(create("root", true).status, 201);
}

#[test]
fn a_group_reads_what_a_member_shares_with_it() {
    let server = Server::start();
    let create = |user, groups: &[&str]| {
        let headers = [&bearer(&claims(user), &KEY), "Content-Type: application/json"];
        let body = json!({ "title": "Logo", "groups": groups });
        server.send("POST /tenants/acme/docs", &headers, &body.to_string()).status
    };
    assert_eq!(create("alice", &["design", "payroll"]), 403);
    assert_eq!([create("bob", &["payroll"]), create("bob", &["payroll", "design"])], [201; 2]);
    let read = |user, id| server.send_as(user, &format!("GET /docs/{id}")).status;
    assert_eq!([read("alice", 5), read("alice", 6), read("carol", 6)], [403, 200, 403]);
    let list = server.send_as("alice", "GET /tenants/acme/docs").json();
    assert_eq!(
        (&list["total"], &list["items"][2]["groups"]),
        (&json!(3), &json!(["design", "payroll"]))
    );
}

#[test]
fn a_title_with_a_nul_is_refused() {
    let headers = [&bearer(&claims("alice"), &KEY), "Content-Type: application/json"];
    let reply = Server::start().send("POST /tenants/acme/docs", &headers, r#"{"title":"\u0000"}"#);
    assert_eq!((reply.status, reply.body.as_str()), (400, "a title cannot have a NUL\n"));
}

#[test]
fn only_the_owner_deletes() {
    let server = Server::start();
    for user in ["bob", "carol", "root"] {
        assert_eq!(server.send_as(user, "DELETE /docs/1").status, 403, "{user}");
    }
    assert_eq!(server.send_as("alice", "DELETE /docs/1").status, 204);
    assert_eq!(server.send_as("alice", "GET /docs/1").status, 404);
}

#[test]
fn only_the_owner_sees_a_note() {
    let server = Server::start();
    let note = |user, id| server.send_as(user, &format!("GET /docs/{id}")).json()["note"].clone();
    assert_eq!([note("alice", 1), note("root", 1)], [json!("Ask Bob first"), json!(null)]);
    assert_eq!([note("root", 3), note("alice", 3)], [json!("Out of date"), json!(null)]);

    let list = server.send_as("alice", "GET /tenants/acme/docs").body;
    assert!(list.contains("Ask Bob first") && !list.contains("Out of date"), "{list}");

    let headers = [&bearer(&claims("bob"), &KEY), "Content-Type: application/json"];
    let created = server.send("POST /tenants/acme/docs", &headers, r#"{"title":"A","note":"B"}"#);
    assert_eq!(
        [&created.json()["note"], &note("bob", 5), &note("root", 5)],
        [&json!("B"), &json!("B"), &json!(null)]
    );
}

fn edit(server: &Server, user: &str, id: i64) -> u16 {
    let headers = [&bearer(&claims(user), &KEY), "Content-Type: application/json"];
    server.send(&format!("PATCH /docs/{id}"), &headers, r#"{"title":"New"}"#).status
}

#[test]
fn an_admin_edits_only_in_the_own_tenant() {
    let server = Server::start();
    assert_eq!([1, 4, 99].map(|id| edit(&server, "root", id)), [204, 403, 403]);
    assert_eq!(server.send_as("alice", "GET /docs/1").json()["title"], "New");
}

#[test]
fn a_button_is_shown_where_its_request_succeeds() {
    for user in ["alice", "root"] {
        let server = Server::start();
        let list = server.send_as(user, "GET /tenants/acme/docs").json();
        assert!(list["total"].as_i64() > Some(1));
        for item in list["items"].as_array().unwrap() {
            let id = item["id"].as_i64().unwrap();
            let edited = edit(&server, user, id);
            let deleted = server.send_as(user, &format!("DELETE /docs/{id}")).status;
            let shown =
                ["edit", "delete"].map(|it| if item["may"][it] == true { 204 } else { 403 });
            assert_eq!(shown, [edited, deleted], "{user} {id}");
        }
    }
}
