use spelguard::{Expose, Refusal, pre_authorize};

#[derive(Expose)]
struct Account {
    tenant: String,
}

spelguard::rules! {
    App {
        roles ["USER", "BANNED"];
        authorities ["doc:read", "SCOPE_*"];
        principal Account;
    }
}

spelguard::rules! {
    Broken {
        roles ["ADMIN"];
        isAdmin = "hasRole('ADMNI')";
    }
}

#[pre_authorize("!hasRole('BANED')", uses = App)]
fn role() -> Result<(), Refusal> {
    Ok(())
}

#[pre_authorize("hasAnyAuthority('SCOPE_a', 'doc:raed')", uses = App)]
fn authority() -> Result<(), Refusal> {
    Ok(())
}

#[pre_authorize("authentication.principal.tennant == 'a'", uses = App)]
fn principal() -> Result<(), Refusal> {
    Ok(())
}

fn main() {}
