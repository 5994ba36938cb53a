//! Guarded resolvers for async-graphql, which sends an error's text to the client.

use async_graphql::{EmptyMutation, EmptySubscription, Object, Schema};
use spelguard::{Authentication, Engine, Refusal, SecurityContext, pre_authorize};

#[pre_authorize("hasRole('HR') or #name == authentication.name")]
async fn salary_of(name: &str) -> Result<u32, Refusal> {
    Ok(50_000)
}

struct Query;

#[Object]
impl Query {
    async fn salary(&self, name: String) -> async_graphql::Result<u32> {
        Ok(salary_of(&name).await?)
    }
}

async fn ask_as_bob(query: &str) -> async_graphql::Response {
    let schema = Schema::new(Query, EmptyMutation, EmptySubscription);
    // Behind a `SecurityLayer`, the handler is in the caller's scope already.
    let bob = SecurityContext::new(&Engine::new(), Authentication::new("bob"));
    bob.scope(schema.execute(query)).await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> serde_json::Result<()> {
    for query in [r#"{ salary(name: "bob") }"#, r#"{ salary(name: "kim") }"#] {
        println!("{}", serde_json::to_string(&ask_as_bob(query).await)?);
    }
    Ok(())
}

#[tokio::test]
async fn the_client_learns_nothing_of_the_rule() {
    assert_eq!(ask_as_bob(r#"{ salary(name: "bob") }"#).await.data.to_string(), "{salary: 50000}");
    let refused = ask_as_bob(r#"{ salary(name: "kim") }"#).await;
    assert_eq!(refused.errors[0].message, "Forbidden");
    assert!(!serde_json::to_string(&refused).unwrap().contains("hasRole"));
}
