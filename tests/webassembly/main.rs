//! `.ci/webassembly` builds this for `wasm32-unknown-unknown` and runs it.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, reason = "a test fails by panicking")]

use std::time::UNIX_EPOCH;

use spelguard::policy::proof::InvariantStatus;
use spelguard::policy::{Draft, Policy, Source};
use spelguard::{
    Authentication, Context, Engine, Expose, Refusal, Schema, SecurityContext, Site,
    post_authorize, service, testing,
};

#[derive(Expose)]
struct Doc {
    owner: String,
}

struct Docs;

#[service]
impl Docs {
    #[service(remember)]
    pub fn is_open(&self, id: i64) -> bool {
        id == 7
    }
}

#[post_authorize("returnObject.owner == authentication.name")]
fn load(owner: &str) -> Result<Doc, Refusal> {
    Ok(Doc { owner: owner.into() })
}

fn allows(engine: &Engine, rule: &str) -> Result<bool, spelguard::Error> {
    let alice = SecurityContext::new(engine, Authentication::new("alice").with_roles(["USER"]));
    alice.run(|| engine.compile(rule)?.allows(&alice.context()))
}

fn rules_decide() {
    let engine = Engine::builder().service("docs", Docs).build().unwrap();
    assert!(allows(&engine, "hasRole('USER') and @docs.isOpen(7)").unwrap());
    assert!(!allows(&engine, "authentication.name matches 'b.*' or @docs.isOpen(8)").unwrap());
    testing::user("alice", &[]).run(|| assert!(load("alice").is_ok() && load("bob").is_err()));
}

fn mistakes_are_found() {
    let engine = Engine::builder().schema(Schema::new().roles(["ADMIN"])).build().unwrap();
    assert!(engine.compile("hasRole('ADMIN')").is_ok());
    assert!(engine.compile("hasRole('ADMN')").is_err());

    let status = |access: &str| {
        let text = format!(
            "[[url]]\npattern = '/**'\naccess = \"{access}\"\n\
             [[invariant]]\nname = 'closed'\nurl.pattern = '/**'\nrequires = 'isAuthenticated()'"
        );
        Draft::load(Engine::builder(), [Source::toml("policy", text)]).unwrap().prove()[0].status
    };
    assert_eq!(status("isFullyAuthenticated()"), InvariantStatus::Holds);
    assert_eq!(status("permitAll"), InvariantStatus::Broken);
}

fn what_the_platform_lacks_is_an_error() {
    let (rule, nobody) = ("T(java.time.Instant).now() != null", Authentication::new("nobody"));
    let error = Engine::new().compile(rule).unwrap().allows(&Context::new(&nobody)).unwrap_err();
    assert!(error.to_string().contains("no clock"));
    assert!(allows(&Engine::builder().clock(|| UNIX_EPOCH).build().unwrap(), rule).unwrap());

    assert!(Engine::new().verify_sites().unwrap_err().to_string().contains("WebAssembly"));
    assert!(Site::find("load").unwrap_err().to_string().contains("WebAssembly"));

    let policy =
        || [Source::toml("policy", "[[method]]\npattern = 'Docs.prge'\npre_authorize = 'denyAll'")];
    let warnings = Policy::load(Engine::builder(), policy()).unwrap().warnings();
    assert!(warnings.iter().any(|it| it.message().contains("WebAssembly")));
    let error = Policy::load(Engine::builder().schema(Schema::new()), policy()).unwrap_err();
    assert!(error.to_string().contains("WebAssembly"));
}

fn main() {
    rules_decide();
    mistakes_are_found();
    what_the_platform_lacks_is_an_error();
}
