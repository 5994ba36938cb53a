use std::{env, process};

use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tokio::runtime::Runtime;

use crate::client::{KEY, Server, bearer, claims, listed};

fn pages_agree_with_single_reads(server: &Server) {
    // After the four samples, ids 5 to 34, mixed so that every page has hidden rows to skip.
    let authors = [
        ("alice", "acme", false),
        ("bob", "acme", false),
        ("root", "acme", true),
        ("carol", "globex", false),
        ("root", "acme", false),
    ];
    for (user, tenant, shared) in authors.repeat(6) {
        let headers = [&bearer(&claims(user), &KEY), "Content-Type: application/json"];
        let groups = if user == "root" { vec![] } else { vec!["design"] };
        let body = json!({ "title": "It's 100%", "shared": shared, "groups": groups }).to_string();
        let reply = server.send(&format!("POST /tenants/{tenant}/docs"), &headers, &body);
        assert_eq!(reply.status, 201);
    }
    assert_eq!(server.send_as("bob", "DELETE /docs/6").status, 204);

    for (user, tenant, total) in
        [("alice", "acme", 19), ("bob", "acme", 19), ("root", "acme", 26), ("carol", "globex", 7)]
    {
        let replies = (1..=34).map(|id| server.send_as(user, &format!("GET /docs/{id}")));
        let readable: Vec<Value> = replies
            .filter(|reply| reply.status == 200)
            .map(|reply| listed(reply.json(), user))
            .collect();
        assert_eq!(readable.len(), total, "{user}");
        for size in [3, 7, 100] {
            let past_the_end: &[Value] = &[];
            for (page, items) in readable.chunks(size).chain([past_the_end]).enumerate() {
                let line = format!("GET /tenants/{tenant}/docs?page={page}&size={size}");
                let expected = json!({ "items": items, "total": total });
                assert_eq!(server.send_as(user, &line).json(), expected, "{user} {line}");
            }
        }
    }
}

#[test]
fn pages_agree_with_single_reads_on_sqlite() {
    pages_agree_with_single_reads(&Server::start());
}

#[test]
#[ignore = "needs PostgreSQL: run it under .ci/with-postgres"]
fn pages_agree_with_single_reads_on_postgres() {
    let url = env::var("SPELGUARD_POSTGRES_URL").expect("SPELGUARD_POSTGRES_URL must be set");
    let execute = |sql: String| {
        Runtime::new().unwrap().block_on(async {
            let mut connection = PgConnection::connect(&url).await.unwrap();
            sqlx::raw_sql(AssertSqlSafe(sql)).execute(&mut connection).await.unwrap();
        });
    };
    // A schema of its own, since other tests share the server.
    let schema = format!("docs_service_{}", process::id());
    execute(format!("CREATE SCHEMA {schema}"));
    let separator = if url.contains('?') { '&' } else { '?' };
    let own = format!("{url}{separator}options[search_path]={schema}");
    pages_agree_with_single_reads(&Server::start_on(Some(own.clone())));

    let restarted = Server::start_on(Some(own));
    assert_eq!(restarted.send_as("root", "GET /tenants/acme/docs").json()["total"], 26);
    drop(restarted);
    execute(format!("DROP SCHEMA {schema} CASCADE"));
}
