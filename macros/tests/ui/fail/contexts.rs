#![allow(unused_variables)]

use spelguard::{Refusal, SecurityContext, permit_all, roles_allowed};

struct Wrapped<T>(T);

#[roles_allowed("ADMIN")]
fn wrapped(security: Wrapped<SecurityContext>) -> Result<(), Refusal> {
    Ok(())
}

#[roles_allowed("ADMIN")]
fn ignored(Wrapped(_): Wrapped<SecurityContext>) -> Result<(), Refusal> {
    Ok(())
}

#[permit_all]
fn generic<S>(security: S)
where
    S: AsRef<SecurityContext>,
{
}

#[async_trait::async_trait]
trait Store {
    async fn get(&self, both: (SecurityContext, u8)) -> Result<(), Refusal>;
}

#[async_trait::async_trait]
impl Store for u8 {
    #[roles_allowed("ADMIN")]
    async fn get(&self, (security, id): (SecurityContext, u8)) -> Result<(), Refusal> {
        Ok(())
    }
}

struct Session {
    id: u8,
    security: SecurityContext,
}

impl spelguard::HasSecurityContext for Session {
    fn security_context(&self) -> Option<&SecurityContext> {
        Some(&self.security)
    }
}

#[roles_allowed("ADMIN")]
fn taken_apart(Session { id, .. }: &Session) -> Result<(), Refusal> {
    Ok(())
}

type Others = Vec<SecurityContext>;

#[roles_allowed("ADMIN")]
fn meant(others: Others) -> Result<(), Refusal> {
    Ok(())
}

fn main() {}
