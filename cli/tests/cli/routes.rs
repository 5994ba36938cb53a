//! `spelguard routes`

use serde_json::{Value as Json, json};

use crate::support::{file, run};

const POLICY: &str = r#"[[url]]
pattern = "/web/setings/**"
access = "hasRole('ADMN')"
[[url]]
pattern = "/docs/public"
methods = ["GET"]
access = "permitAll"
[[url]]
pattern = "/docs/**"
access = "hasRole('USER')"
"#;

const SCHEMA: &str = r#"
roles = ["USER"]
routes = ["/docs/{id}", "POST /docs", "GET /web/settings"]
handlers = { "POST /docs" = "app::create" }
guarded = { "app::create" = ['secured("ROLE_USER")'] }
"#;

#[test]
fn routes_are_listed_although_the_policy_does_not_fit_the_schema() {
    let (policy, schema) = (file("routes.toml", POLICY), file("routes-schema.toml", SCHEMA));
    run(&["routes", &policy, "--schema", &schema], "").stops(
        0,
        &format!(
            "/docs/{{id}}  [anonymous: depends]
  `/docs/public` at {policy}:5:11, for GET, HEAD, for some paths: permitAll
  `/docs/**` at {policy}:9:11: hasRole('USER')
POST /docs  [anonymous: closed]
  `/docs/**` at {policy}:9:11: hasRole('USER')
  handler app::create #[secured(\"ROLE_USER\")]
GET /web/settings  [anonymous: closed]
  no rule: denied
"
        ),
        "[unmatched-pattern]",
    );
    let listed = run(&["routes", &policy, "--schema", &schema, "--json"], "");
    let rule = json!({
        "pattern": "/docs/**", "at": format!("{policy}:9:11"), "access": "hasRole('USER')",
        "methods": null, "all_paths": true,
    });
    assert_eq!(
        serde_json::from_str::<Json>(&listed.stdout).unwrap()[1],
        json!({
            "route": "POST /docs", "method": "POST", "path": "/docs", "anonymous": "closed",
            "covered": true, "rules": [rule], "handler": "app::create",
            "attributes": ["secured(\"ROLE_USER\")"],
        })
    );
}

#[test]
fn a_bad_schema_is_bad_input() {
    let policy = file("routes-bad.toml", POLICY);
    for (schema, part) in [
        ("routes = ['GET /docs/:id']", "write `{id}`"),
        ("routes = 3", "routes-bad-schema.toml:1"),
        ("roles = ['A']", "declares no `routes`"),
    ] {
        run(&["routes", &policy, "--schema", &file("routes-bad-schema.toml", schema)], "")
            .fails(part);
    }
}
