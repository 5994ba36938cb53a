//! A rule that calls an async service, a filter on the result, and a denial that explains itself.
//!
//! Run it with `cargo run --example method_security`.

use std::io;

use spelguard::{
    Authentication, BoxError, Engine, Expose, Refusal, SecurityContext, post_filter, pre_authorize,
    service,
};

#[derive(Debug, Expose)]
struct Doc {
    title: &'static str,
    owner: &'static str,
    public: bool,
}

#[derive(Debug, thiserror::Error)]
enum AppError {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error("the database failed")]
    Database(#[from] io::Error),
}

/// Stands in for a database. No rule reads it, so it need not implement `Expose`.
struct Pool;

impl Pool {
    async fn members(&self, project_id: i64) -> io::Result<&'static [&'static str]> {
        Ok(if project_id == 1 { &["alice", "bob"] } else { &[] })
    }

    async fn docs(&self, _project_id: i64) -> io::Result<Vec<Doc>> {
        Ok(vec![
            Doc { title: "Roadmap", owner: "alice", public: false },
            Doc { title: "Handbook", owner: "bob", public: true },
            Doc { title: "Salaries", owner: "bob", public: false },
        ])
    }
}

struct Projects {
    db: Pool,
}

#[service]
impl Projects {
    async fn is_member(&self, who: &Authentication, project_id: i64) -> io::Result<bool> {
        Ok(self.db.members(project_id).await?.contains(&who.name()))
    }
}

#[pre_authorize("hasRole('ADMIN') or @projects.isMember(#project_id)")]
#[post_filter("filterObject.public or filterObject.owner == authentication.name")]
async fn list_docs(db: &Pool, project_id: i64) -> Result<Vec<Doc>, AppError> {
    Ok(db.docs(project_id).await?)
}

fn engine() -> Result<Engine, spelguard::Error> {
    let engine = Engine::builder()
        .role_hierarchy("ROLE_ADMIN > ROLE_STAFF > ROLE_USER")
        .service("projects", Projects { db: Pool })
        .build()?;
    // The build has checked the rules, but only an engine knows whether `@projects` exists.
    engine.verify_sites()?;
    Ok(engine)
}

async fn titles(security: SecurityContext) -> Result<Vec<&'static str>, AppError> {
    let docs = security.scope(list_docs(&Pool, 1)).await?;
    Ok(docs.iter().map(|doc| doc.title).collect())
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let engine = engine()?;
    for (name, role) in [("alice", "USER"), ("root", "ADMIN"), ("eve", "STAFF")] {
        let caller = Authentication::new(name).with_roles([role]);
        match titles(SecurityContext::new(&engine, caller)).await {
            Ok(titles) => println!("{name} sees {titles:?}"),
            Err(AppError::Refused(refusal)) => {
                println!("{name} gets {}: {}\n", refusal.status(), refusal.detail());
                println!("{}", refusal.explanation().with_values());
            }
            Err(other) => return Err(other.into()),
        }
    }
    Ok(())
}

#[tokio::test]
async fn members_and_admins_see_public_documents_and_their_own() {
    let engine = engine().unwrap();
    let user = |name, role| spelguard::testing::user_of(&engine, name, &[role]);
    assert_eq!(titles(user("alice", "USER")).await.unwrap(), ["Roadmap", "Handbook"]);
    assert_eq!(titles(user("root", "ADMIN")).await.unwrap(), ["Handbook"]);

    let Err(AppError::Refused(refusal)) = titles(user("eve", "STAFF")).await else {
        panic!("eve is no member");
    };
    assert_eq!((refusal.status(), refusal.explanation().clauses().count()), (403, 2));
}
