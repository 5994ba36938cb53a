//! `annotate`, on a document that utoipa has made.

use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};
use utoipa::OpenApi;
use utoipa::openapi::security::{OpenIdConnect, SecurityScheme};

use crate::support::{Run, file, run};

#[allow(dead_code, reason = "only their descriptions are used")]
mod handlers {
    #[utoipa::path(get, path = "/health", responses((status = 200, description = "Up")))]
    pub fn health() {}

    #[utoipa::path(get, path = "/notes", responses((status = 200, description = "The notes", body = [String])))]
    pub fn list() {}

    #[utoipa::path(delete, path = "/notes/{note}", params(("note" = u32, Path)), responses((status = 403, description = "Not yours")))]
    pub fn delete() {}
}

#[derive(OpenApi)]
#[openapi(paths(handlers::health, handlers::list, handlers::delete))]
struct Api;

const POLICY: &str = "[[url]]\npattern = '/health'\naccess = 'permitAll'\n\
                      [[url]]\npattern = '/notes/**'\naccess = \"hasAuthority('SCOPE_notes')\"";
const SCHEMA: &str = "routes = ['GET /health', 'GET /notes', 'DELETE /notes/{id}']\n\
                      handlers.'DELETE /notes/{id}' = 'app::delete'\nguarded.'app::delete' = ['roles_allowed(\"ADMIN\")']";

fn annotate(name: &str, document: &str) -> Run {
    let [document, policy, schema] =
        [("json", document), ("policy.toml", POLICY), ("schema.toml", SCHEMA)]
            .map(|(kind, text)| file(&format!("annotate-{name}.{kind}"), text));
    run(&["annotate", &document, &policy, "--schema", &schema], "")
}

/// With a security scheme of its own, and without.
fn documents() -> [String; 2] {
    let mut own = Api::openapi();
    let scheme = OpenIdConnect::new("https://issuer.example/.well-known/openid-configuration");
    own.components
        .get_or_insert_default()
        .add_security_scheme("login", SecurityScheme::OpenIdConnect(scheme));
    [own, Api::openapi()].map(|it| it.to_pretty_json().unwrap())
}

#[test]
fn each_operation_says_who_may_call_it() {
    let printed = annotate("own", &documents()[0]).stdout;
    let paths = &serde_json::from_str::<Value>(&printed).unwrap()["paths"];
    let (health, delete) = (&paths["/health"]["get"], &paths["/notes/{note}"]["delete"]);
    assert_eq!((&health["security"], health["responses"].get("401")), (&json!([]), None));
    assert_eq!(delete["security"], json!([{"login": ["notes"]}]));
    assert_eq!(delete["x-required-access"][0]["authorities"], json!(["SCOPE_notes", "ROLE_ADMIN"]));
    assert_eq!(delete["responses"]["403"]["description"], "Not yours");
    assert!(delete["responses"]["401"].is_object());
    annotate("own", &printed).prints(&printed);
}

#[test]
fn a_missing_scheme_is_added_and_a_broken_document_refused() {
    let run = annotate("bare", &documents()[1]);
    assert!(
        run.stderr.contains("no security scheme") && run.stdout.contains("\"scheme\": \"bearer\""),
        "{run:?}"
    );
    for broken in ["", "[]", "{\"swagger\": \"2.0\"}", "openapi: [3.1.0"] {
        annotate("bare", broken).fails("OpenAPI");
    }
}

#[test]
#[ignore = "needs openapi-spec-validator in `cli/tests/.venv`, which `.ci/test` installs"]
fn the_result_is_valid_openapi() {
    let is_valid = |text: &str| {
        let python = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/.venv/bin/python");
        let output = Command::new(python)
            .args(["-m", "openapi_spec_validator", &file("validated.json", text)])
            .output();
        output.unwrap().status.success()
    };
    for document in documents() {
        let printed = annotate("validated", &document).stdout;
        assert!(is_valid(&printed), "{printed}");
        assert!(!is_valid(&printed.replace("x-required-access", "required-access")));
    }
}
