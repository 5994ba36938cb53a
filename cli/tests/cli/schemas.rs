//! `--schema`

use crate::support::{file, run};

const SCHEMA: &str = r#"
roles = ["ADMIN", "BANNED"]
routes = ["GET /docs/{id}", "/web/settings/{*rest}"]

[objects.User]
name = "text"

[objects.Doc]
secret = "boolean"

[enums]
Status = ["DRAFT", "CANCELLED"]

[variables]
tenant = "text"

[calls]
"@projects.isMember" = { args = ["integer"], returns = "boolean" }
isWeekend = { args = [], returns = "boolean" }

[definitions]
isAdmin = "hasRole('ADMIN')"

[methods."Docs.delete"]
args = { status = "Status", owner = "User", amount = "text", id = "integer" }
returns = "Doc"
"#;

const SOUND: &str = r##"
[[url]]
pattern = "/web/settings/**"
access = "isAdmin and !isWeekend()"

[[url]]
pattern = "/docs/{id}"
access = "#id != #tenant"

[[method]]
pattern = "Docs.delete"
pre_authorize = "@projects.isMember(authentication, #id)"
"##;

#[test]
fn a_sound_policy_is_quiet_and_may_use_the_programs_names() {
    let (schema, policy) = (file("sound-schema.toml", SCHEMA), file("sound.toml", SOUND));
    run(&["check", &policy, "--schema", &schema, "--deny-warnings"], "").prints("");
    assert_eq!(run(&["test", &policy, "--schema", &schema], "").status, Some(0));
    let decided =
        run(&["decide", &policy, "--schema", &schema], r#"{"url": {"path": "/web/settings"}}"#);
    assert!(decided.stdout.contains("/web/settings/**"), "{decided:?}");
}

#[test]
fn each_mistake_that_lets_people_in_is_reported_with_its_place() {
    let (schema, call) =
        (file("mistakes-schema.toml", SCHEMA), "@projects.isMember(authentication, #id)");
    for (right, wrong, status, part, place) in [
        ("isAdmin and", "!hasRole('BANED') and", 1, "unknown role `BANED`", ":4:12"),
        (call, "#status != 'CANCELED'", 1, "did you mean `CANCELLED`?", ":12:18"),
        ("/web/settings/**", "/web/setings/**", 1, "did you mean `/web/settings/**`?", ":3:11"),
        ("Docs.delete", "Docs.delte", 1, "did you mean `Docs.delete`?", ":11:11"),
        ("#id != #tenant", "!{1, 2}.contains(#id)", 1, "never contains", ":8:12"),
        (call, "#owner != authentication.name", 1, "never equal", ":12:18"),
        (call, "#amount <= '500.00'", 0, "letter by letter", ":12:18"),
        (call, "returnObject?.secret != true", 1, "always null", ":12:18"),
        (call, "@projects.isMembr(#id)", 1, "did you mean `isMember`?", ":12:18"),
        (call, "@projects.isMember(#amount)", 1, "must be `integer`", ":12:37"),
        (call, "@projects.isMember()", 1, "takes 1 argument", ":12:18"),
        (call, "#idd == 1", 1, "did you mean `#id`?", ":12:18"),
    ] {
        let checked = run(
            &["check", &file("mistaken.toml", SOUND.replace(right, wrong)), "--schema", &schema],
            "",
        );
        checked.stops(status, "", part);
        checked.stops(status, "", &format!("mistaken.toml{place}"));
    }
}

#[test]
fn a_rule_alone_is_checked_too() {
    let schema = file("expr-schema.toml", SCHEMA);
    let check = |rule| run(&["check", "--expr", rule, "--schema", &schema], "");
    check("isAdmin or #tenant == 'a' and @projects.isMember(#id)").prints("");
    check("#tenant == 1").stops(1, "", "never equal");
    check("#tennant == 'a'").stops(1, "", "did you mean `#tenant`?");
    run(&["check", "--expr", "authentication.nmae == 'a'"], "").stops(
        1,
        "",
        "did you mean `name`?",
    );
}

#[test]
fn a_bad_schema_is_status_2() {
    let schema = file("bad-schema.toml", "principal = 'Staf'");
    run(&["check", "--expr", "true", "--schema", &schema], "").fails("unknown type `Staf`");
    run(&["check", "--expr", "true", "--schema", "absent.toml"], "").fails("absent.toml");
}

#[test]
fn the_example_service_passes_with_the_schema_that_it_wrote() {
    let [policy, schema] = ["policy", "schema"]
        .map(|name| format!("{}/../examples/docs-service/{name}.toml", env!("CARGO_MANIFEST_DIR")));
    run(&["check", &policy, "--schema", &schema, "--deny-warnings"], "").prints("");
}
