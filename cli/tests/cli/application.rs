//! Reviews that follow a request through its URL rule and its handler.

use serde_json::{Value, json};

use crate::support::{Run, file, run};

const POLICY: &str = include_str!("../../../docs/sample/notes/policy.toml");
const SCHEMA: &str = include_str!("../../../docs/sample/notes/before.toml");

/// A policy file and a schema file.
struct Version(String, String);

/// The sample, with each text replaced in whichever file has it.
fn version(name: &str, edits: &[(&str, &str)]) -> Version {
    assert!(edits.iter().all(|it| POLICY.contains(it.0) || SCHEMA.contains(it.0)), "{edits:?}");
    let edited = |kind: &str, text: &str| {
        let text =
            edits.iter().fold(text.to_owned(), |text, (old, new)| text.replacen(old, new, 1));
        file(&format!("application-{name}-{kind}.toml"), text)
    };
    Version(edited("policy", POLICY), edited("schema", SCHEMA))
}

impl Version {
    fn run(&self, command: &str, more: &[&str], input: &str) -> Run {
        run(&[&[command, &self.0, "--schema", &self.1], more].concat(), input)
    }

    fn decide(&self, request: &Value) -> Value {
        serde_json::from_str(&self.run("decide", &[], &request.to_string()).stdout).unwrap()
    }

    fn diff(&self, new: &Self, flag: &str) -> Run {
        run(&["diff", &self.0, &new.0, "--old-schema", &self.1, "--new-schema", &new.1, flag], "")
    }

    fn compared_with(&self, new: &Self) -> Value {
        let diff: Value = serde_json::from_str(&self.diff(new, "--json").stdout).unwrap();
        let is_safe = diff["verdict"] == "same" || diff["verdict"] == "narrower";
        assert_eq!(self.diff(new, "--deny-new-access").status, Some(i32::from(!is_safe)), "{diff}");
        diff
    }
}

const DELETE: &str = "\"app::delete\" = ['roles_allowed(\"ADMIN\")']";
const ROUTES: &str = "\"DELETE /notes/{id}\"]";

#[test]
fn a_change_in_code_gets_its_verdict_and_an_example_that_replays() {
    let old = version("code", &[]);
    for (edit, verdict, path) in [
        (("roles_allowed(\"ADMIN\")", "pre_authorize(\"hasRole(\\\"ADMIN\\\")\")"), "same", ""),
        (("roles_allowed(\"ADMIN\")", "deny_all"), "narrower", ""),
        (("roles_allowed(\"ADMIN\")", "roles_allowed(\"USER\")"), "wider", "/notes/"),
        ((DELETE, ""), "wider", "/notes/"),
        (
            ("post_filter(\"mayRead(filterObject)\")", "post_filter(\"filterObject.shared\")"),
            "both",
            "/notes",
        ),
        ((ROUTES, "\"DELETE /notes/{id}\", \"POST /notes/export\"]"), "wider", "/notes/export"),
        ((ROUTES, "\"DELETE /notes/{id}\", \"GET /uncovered\"]"), "same", ""),
        (("complete = true", "complete = true\nfallback = true"), "wider", "/notes"),
    ] {
        let new = version("code-new", &[edit]);
        let diff = old.compared_with(&new);
        assert_eq!(diff["verdict"], verdict, "{edit:?}: {diff}");
        if !path.is_empty() {
            let request = &diff["gains"][0]["request"];
            assert!(request["url"]["path"].as_str().unwrap().starts_with(path), "{diff}");
            assert_eq!(new.decide(request)["decision"], "granted");
        }
    }
}

#[test]
fn a_setting_is_followed_into_the_attributes() {
    let old = version("setting", &[]);
    for (edit, verdict) in [
        (("ROLE_ADMIN > ROLE_USER", "ROLE_USER > ROLE_ADMIN"), "both"),
        (("ROLE_ADMIN > ROLE_USER", "ROLE_BOSS > ROLE_ADMIN > ROLE_USER"), "wider"),
        (("ROLE_ADMIN > ROLE_USER", "ROLE_ADMIN > ROLE_USER > ROLE_UNUSED"), "same"),
        (("#note.tenant == principal.tenant and ", ""), "wider"),
        ((" or hasRole('ADMIN')", ""), "narrower"),
    ] {
        let diff = old.compared_with(&version("setting-new", &[edit]));
        assert_eq!(diff["verdict"], verdict, "{edit:?}: {diff}");
    }
}

#[test]
fn what_the_schema_cannot_list_makes_a_changed_hierarchy_unknown() {
    let harmless = ("> ROLE_USER", "> ROLE_USER > ROLE_UNUSED");
    for (own, named) in
        [("complete = true\nreads_roles = ['app::audit']", "app::audit"), ("", "complete schema")]
    {
        let edit = ("complete = true", own);
        let diff =
            version("unlisted", &[edit]).compared_with(&version("unlisted-new", &[edit, harmless]));
        assert_eq!(diff["verdict"], "unknown");
        assert!(diff["unknown"].to_string().contains(named), "{diff}");
    }
}

#[test]
fn functions_fields_and_compiled_rules_are_compared_without_a_route() {
    let with =
        |name: &str, line: &str| version(name, &[("[objects]", &format!("{line}\n[objects]"))]);
    let rule = |text: &str| {
        format!("rules.'src/list.rs#1' = {{ text = '{text}', signature.element = 'Note' }}")
    };
    let old = with("rule", &rule("mayRead(filterObject)"));
    let diff =
        old.compared_with(&with("rule-new", &rule("filterObject.shared or mayRead(filterObject)")));
    assert_eq!(diff["gains"][0]["request"]["function"], "src/list.rs#1", "{diff}");
    assert_eq!(old.compared_with(&with("rule-new", ""))["verdict"], "unknown");

    for attribute in ["pre_authorize", "redact_unless"] {
        let with = |name: &str, rule: &str| {
            version(
                name,
                &[(
                    "[guarded]",
                    &format!("[guarded]\n'app::own' = [\"{attribute}(\\\"{rule}\\\")\"]"),
                )],
            )
        };
        let (old, new) =
            (with("function", "hasRole('ADMIN')"), with("function-new", "hasRole('USER')"));
        let request = &old.compared_with(&new)["gains"][0]["request"];
        assert_eq!(
            [&old, &new].map(|it| it.decide(request)["decision"].clone()),
            ["denied", "granted"]
        );
        let dropped = old.compared_with(&version("function-new", &[]));
        assert_eq!(
            (&dropped["verdict"], &dropped["unknown"][0]["subject"]),
            (&json!("unknown"), &json!("app::own"))
        );
    }
}

#[test]
fn a_path_that_answered_405_is_not_proved_to_stay_closed() {
    let old = version("shadow", &[(ROUTES, "\"DELETE /notes/{id}\", \"POST /notes/export\"]")]);
    let diff = old.compared_with(&version("shadow-new", &[]));
    assert_eq!(diff["unknown"][0]["subject"], "DELETE /notes/export", "{diff}");
    assert_eq!(diff["verdict"], "unknown");
}

#[test]
fn each_command_goes_on_to_the_handler() {
    let test = "[[test]]\nname = 'it'\nurl = { method = 'DELETE', path = '/notes/7' }\nexpect = 'granted'\n\
                context.authentication = { name = 'ann', roles = ['USER'] }\n";
    let with = |more: &str| version("commands", &[("[[url]]", &format!("{test}{more}\n[[url]]"))]);
    assert_eq!(
        ["", "policy_only = true"].map(|it| with(it).run("test", &[], "").status),
        [Some(1), Some(0)]
    );
    let failing = with("");
    assert_eq!(failing.run("migrate", &[], "").status, Some(0));
    assert!(std::fs::read_to_string(&failing.0).unwrap().contains("policy_only = true"));

    let own = version("commands", &[]);
    for subject in [["--url", "DELETE /notes/7"], ["--function", "app::delete"]] {
        assert!(own.run("who-can", &subject, "").stdout.starts_with("a caller with ROLE_ADMIN\n"));
    }
    for slip in ["app::delet", "delete"] {
        own.run("who-can", &["--function", slip], "").fails("did you mean `app::delete`?");
    }
    let user = json!({"authentication": {"name": "ann", "roles": ["USER"]}});
    let answer =
        own.decide(&json!({"url": {"method": "DELETE", "path": "/notes/7"}, "context": user}));
    assert_eq!(
        (&answer["decision"], &answer["function"]),
        (&json!("denied"), &json!("app::delete"))
    );

    let open =
        version("commands", &[("hasRole('USER')", "permitAll")]).run("routes", &[], "").stdout;
    assert!(open.contains("DELETE /notes/{id}  [anonymous: closed]"), "{open}");
}

#[test]
fn an_invariant_on_rows_holds_is_broken_or_names_the_handler() {
    let prove = |edits: &[(&str, &str)]| version("rows", edits).run("prove", &[], "");
    prove(&[]).prints("holds   no note leaves its tenant\n");
    prove(&[("principal.tenant and (", "principal.tenant or (")]).stops(
        1,
        "broken  no note leaves its tenant\n",
        "GET /notes",
    );
    prove(&[("post_filter(\"mayRead(filterObject)\")", "permit_all")]).stops(
        1,
        "unknown no note leaves its tenant\n",
        "`app::list`",
    );
    prove(&[(ROUTES, "\"DELETE /notes/{id}\", \"GET /notes/all\"]")]).stops(
        1,
        "unknown no note leaves its tenant\n",
        "GET /notes/all",
    );

    let misspelt = prove(&[("filterObject.tenant", "filterObject.tennant")]);
    misspelt.stops(1, "broken  no note leaves its tenant\n", "its own rule fails there");
    assert!(misspelt.stderr.contains("`tennant`"), "{misspelt:?}");

    let on_functions = |role: &str| {
        let added = format!(
            "[[invariant]]\nname = 'own'\nfunction = 'app::del*'\nrequires = \"hasRole('{role}')\"\n[[url]]"
        );
        prove(&[("[[url]]", &added)]).status
    };
    assert_eq!(["USER", "BOSS"].map(on_functions), [Some(0), Some(1)]);
}

#[test]
fn users_text_makes_no_markup() {
    let hostile = "roles_allowed(\"ADMIN\", \"<img> `x` [a](http://b) @team *c*\")";
    let new = version("markdown-new", &[("roles_allowed(\"ADMIN\")", hostile)]);
    let printed = version("markdown", &[]).diff(&new, "--markdown").stdout;
    assert!(printed.starts_with("### Access: wider\n"), "{printed}");
    assert!(printed.contains(r"&lt;img&gt; \`x\` \[a\](http\://b) \@team \*c\*"), "{printed}");
}

#[test]
fn the_gate_catches_what_opens_the_example_service() {
    let (path, schema) = ("examples/docs-service/policy.toml", "examples/docs-service/schema.toml");
    let policy = include_str!("../../../examples/docs-service/policy.toml");
    for (old, new, verdict) in [
        ("ROLE_ADMIN > ROLE_USER", "ROLE_USER > ROLE_ADMIN", "both"),
        (
            "ROLE_ADMIN > ROLE_USER\"",
            "ROLE_ADMIN > ROLE_USER\", \"ROLE_BANNED > ROLE_ADMIN\"",
            "wider",
        ),
        (" and #doc.tenant == principal.tenant", "", "wider"),
        ("#doc.shared or ", "", "narrower"),
    ] {
        let new = file("opened-example.toml", policy.replace(old, new));
        let gate =
            run(&["diff", path, &new, "--schema", schema, "--deny-new-access", "--json"], "");
        let diff: Value = serde_json::from_str(&gate.stdout).unwrap();
        assert_eq!(
            (&diff["verdict"], gate.status),
            (&json!(verdict), Some(i32::from(verdict != "narrower"))),
            "{old}: {diff}"
        );
        let names_a_handler = diff["gains"].to_string().contains("docs_service::documents::");
        assert_eq!(names_a_handler, verdict != "narrower", "{diff}");
    }
}

#[test]
fn a_stored_schema_keeps_all_that_it_says_of_the_program() {
    let policy = file("stored-whole.toml", "[[url]]\npattern = '/users/*'\naccess = 'permitAll'");
    let own = Version(policy, "tests/data/stored/3/whole-schema.toml".into());
    let ask = |path: &str, result: Value| {
        let context =
            json!({"authentication": {"name": "ann", "roles": ["ADMIN"]}, "returnObject": result});
        own.decide(&json!({"url": {"path": path}, "context": context}))["decision"].clone()
    };
    assert_eq!(
        [ask("/users/a", json!("a")), ask("/users/b", json!("a")), ask("/users/b", Value::Null)],
        ["granted", "denied", "granted"]
    );
    let row = |row: u8| {
        own.decide(&json!({"function": "src/list.rs#1", "context": {"authentication": {}, "filterObject": row}}))["decision"].clone()
    };
    assert_eq!([row(3), row(4)], ["denied", "granted"]);
}

/// Two versions of a small application, in which anyone who has logged in passes the URL rule.
fn changed(name: &str, schema: &str, (old, new): (&str, &str)) -> [Version; 2] {
    assert!(schema.contains(old), "{old}");
    let rules = "[[url]]\npattern = '/**'\naccess = 'isAuthenticated()'\n[[method]]\npattern = 'D.*'\npre_authorize = '#p0 == authentication.name'";
    let policy = file(&format!("small-{name}.toml"), rules);
    [("old", schema.to_owned()), ("new", schema.replacen(old, new, 1))].map(|(age, text)| {
        Version(
            policy.clone(),
            file(&format!("small-{name}-{age}.toml"), format!("complete = true\n{text}")),
        )
    })
}

#[test]
fn what_the_rules_alone_do_not_show_is_not_proved_safe() {
    let typed = "enums.L = ['LOW', 'HIGH']\nobjects.D = { level = 'L', id = 'integer', size = 'integer' }\n\
        guarded.f = ['pre_authorize(\"#d.level < #most and #d.id != 7\")']\nsignatures.f.args = { d = 'D', most = 'L' }";
    let routed = "routes = ['GET /{x}', 'GET /a/b']\nfallback = true\nhandlers = { 'GET /{x}' = 'page', 'GET /a/b' = 'dump' }";
    let guarded = &format!("{routed}\nguarded.dump = ['roles_allowed(\"A\")']");
    let constant = "json_constants.L.IDS = '[1, null]'\nguarded.f = ['pre_authorize(\"T(L).IDS.contains(#id)\")']";
    for (schema, edit, verdict) in [
        (typed, ("'LOW', 'HIGH'", "'HIGH', 'LOW'"), "unknown"),
        (typed, ("'LOW', 'HIGH'", "'LOW', 'MIDDLE', 'HIGH'"), "same"),
        (typed, ("id = 'integer'", "id = 'float'"), "unknown"),
        (typed, ("size = 'integer'", "size = 'text'"), "same"),
        (
            "methods.'D.f'.args = { a = 'text', b = 'text' }",
            ("a = 'text', b", "b = 'text', a"),
            "unknown",
        ),
        (
            "rules.'a.rs#1'.text = '#a'",
            ("rules.'a.rs#1'", "rules.'a.rs#1'.text = 'true'\nrules.'a.rs#2'"),
            "unknown",
        ),
        (
            "guarded.g = ['deny_all']",
            ("guarded", "guarded.'g#2' = ['permit_all']\nguarded"),
            "unknown",
        ),
        (routed, ("['GET /{x}',", "['GET /{x}', 'GET /dump',"), "unknown"),
        (routed, ("= 'page'", "= 'dump'"), "unknown"),
        (routed, ("= 'page'", "= 'renamed'"), "same"),
        (
            guarded,
            (
                ", 'GET /a/b']\nfallback = true\nhandlers = { 'GET /{x}' = 'page', 'GET /a/b' = 'dump' }",
                "]\nfallback = true",
            ),
            "unknown",
        ),
        (constant, ("1, null", "1, 2, null"), "wider"),
    ] {
        let [old, new] = changed("unseen", schema, edit);
        let diff = old.compared_with(&new);
        assert_eq!(diff["verdict"], verdict, "{edit:?}: {diff}");
    }
}

#[test]
fn a_result_that_skips_its_check_is_a_way_in() {
    let check =
        ("post_filter(\"mayRead(filterObject)\")", "post_authorize(\"hasRole(\\\"ADMIN\\\")\")");
    let common = [
        check,
        ("hasRole('USER')", "permitAll"),
        ("filterObject.tenant == principal.tenant", "isAuthenticated()"),
    ];
    let strict = version("skip", &common);
    let skipping = version(
        "skip-new",
        &[&common[..], &[("returns = ", "skip_none = true\nreturns = ")]].concat(),
    );
    assert_eq!([&strict, &skipping].map(|it| it.run("prove", &[], "").status), [Some(0), Some(1)]);
    assert_eq!(strict.compared_with(&skipping)["verdict"], "wider");
    assert!(!skipping.diff(&strict, "--json").stdout.contains("\"same\""));
    assert!(
        skipping
            .run("who-can", &["--url", "GET /notes"], "")
            .stdout
            .contains("anyone, if nothing is returned")
    );
    assert!(skipping.run("routes", &[], "").stdout.contains("GET /notes  [anonymous: depends]"));
}

#[test]
fn declaring_an_authority_can_open_a_function() {
    let schema = |name, more| {
        file(
            name,
            format!(
                "authorities = ['x'{more}]\n[guarded]\n'app::list' = ['secured(\"doc:read\")']\n"
            ),
        )
    };
    let (old, new) = (schema("undeclared.toml", ""), schema("declared.toml", ", 'doc:read'"));
    let policy = file("declaring.toml", "[[url]]\npattern = '/**'\naccess = 'denyAll'\n");
    let run = run(
        &[
            "diff",
            &policy,
            &policy,
            "--old-schema",
            &old,
            "--new-schema",
            &new,
            "--deny-new-access",
        ],
        "",
    );
    assert!(run.status == Some(1) && run.stdout.contains("a caller with doc:read"), "{run:?}");
}
