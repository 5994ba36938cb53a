//! Files as users have saved them, with every key of their format, still mean what they did.

use serde_json::{Value, json};

use crate::support::run;

fn stored(name: &str) -> String {
    format!("tests/data/stored/1/{name}")
}

#[test]
fn policies_pass_their_own_tests() {
    run(&["test", &stored("policy.toml"), &stored("policy.properties")], "").passes_tests(9);
}

#[test]
fn a_context_gives_each_of_its_values() {
    let rule = "{authentication.name, hasRole('USER'), isRememberMe(), principal.tenant, \
                authentication.details.device, #p0, #region, returnObject.id, filterObject.id, \
                this.id, T(com.acme.Limit).PAGE, @projects.isMember(#id)}";
    let values = json!(["alice", true, true, "acme", "phone", 7, "north", 8, 9, 10, 100, true]);
    run(&["eval", rule, "--context", &stored("context.json")], "").prints(&format!("{values}\n"));
}

#[test]
fn a_context_gives_a_tokens_claims() {
    let rule = "principal.subject + authentication.token.claims['tenant']";
    run(&["eval", rule, "--context", "tests/data/stored/2/context.json"], "")
        .prints("\"aliceacme\"\n");
}

#[test]
fn columns_keep_their_names_and_types() {
    const ID: &str = "00000000-0000-0000-0000-000000000007";
    const MINUTE: &str = "1970-01-01T00:01:00Z";
    for (test, named, param) in [
        ("ownerName == 'bob'".to_owned(), r#""d"."owner_name""#, json!("bob")),
        ("level != 3".into(), r#""d"."access_level" IS NULL"#, json!(3)),
        ("score < 1".into(), r#""d"."score""#, json!(1.0)),
        ("public".into(), r#""d"."public""#, Value::Null),
        (format!("id == '{ID}'"), "::uuid", json!(ID)),
        ("rank == 'HIGH'".into(), r#""d"."rank""#, json!(1)),
        ("state == 'FINAL'".into(), r#"::"doc_state""#, json!("final")),
        (format!("created < '{MINUTE}'"), "::timestamptz", json!(MINUTE)),
        (format!("changed < '{MINUTE}'"), r#""d"."changed""#, json!(60)),
        (format!("seen < '{MINUTE}'"), r#""d"."seen""#, json!(60_000)),
        ("tags.contains('x')".into(), r#""app"."doc_tags""#, json!("x")),
    ] {
        let (rule, columns) = (format!("filterObject.{test}"), stored("columns.toml"));
        let run = run(&["sql", &rule, "--columns", &columns, "--dialect", "postgres"], "");
        assert_eq!(run.status, Some(0), "{}", run.stderr);
        let condition: Value = serde_json::from_str(&run.stdout).unwrap();
        assert!(condition["sql"].as_str().unwrap().contains(named), "{condition}");
        assert_eq!(condition["params"][0], param, "{condition}");
    }
}
