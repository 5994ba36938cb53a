#![deny(warnings)]
#![forbid(unsafe_code)]

use spelguard::{
    Authentication, BoxError, Context, Engine, Expose, SecurityContext, post_filter, pre_authorize,
    service,
};

#[derive(Expose)]
struct Doc {
    id: i64,
    owner: String,
    public: bool,
    tags: Vec<String>,
}

struct Pool;

fn doc(id: i64, owner: &str) -> Doc {
    Doc { id, owner: owner.into(), public: false, tags: Vec::new() }
}

#[pre_authorize("hasRole('ADMIN') or @projects.isMember(#project_id)")]
#[post_filter("filterObject.public or filterObject.owner == authentication.name")]
async fn list_docs(_db: &Pool, project_id: i64) -> Result<Vec<Doc>, BoxError> {
    Ok(vec![doc(1, "alice"), doc(2, "bob")])
}

struct Projects;

#[service]
impl Projects {
    async fn is_member(&self, who: &Authentication, project_id: i64) -> std::io::Result<bool> {
        Ok(who.name() == "alice" && project_id == 7)
    }
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), BoxError> {
    let rule =
        Engine::new().compile("hasRole('USER') and returnObject.owner == authentication.name")?;
    let alice = Authentication::new("alice").with_roles(["USER"]);
    assert!(rule.allows(&Context::new(&alice).return_object(&doc(1, "alice")))?);

    let engine = Engine::builder()
        .role_hierarchy("ROLE_ADMIN > ROLE_STAFF > ROLE_USER")
        .service("projects", Projects)
        .build()?;
    engine.verify_sites()?;
    let alice = SecurityContext::new(&engine, alice);
    assert_eq!(alice.scope(list_docs(&Pool, 7)).await?.len(), 1);
    assert!(alice.scope(list_docs(&Pool, 8)).await.is_err());
    Ok(())
}
