use spelguard::{Redact, Refusal, post_filter, pre_authorize, secured};

#[pre_authorize("true", allow = "allways-true")]
fn misspelt() -> Result<(), Refusal> {
    Ok(())
}

#[post_filter("true", allow = ["always-true", "whatever"])]
fn unknown() -> Result<Vec<u8>, Refusal> {
    Ok(Vec::new())
}

#[pre_authorize("true", allow = "always-true", allow = "idle-clause")]
fn twice() -> Result<(), Refusal> {
    Ok(())
}

#[secured("ROLE_USER", allow = "always-true")]
fn without_a_rule() -> Result<(), Refusal> {
    Ok(())
}

#[derive(Redact)]
struct Misspelt {
    #[redact(unless = "true", allow = "always_true")]
    salary: spelguard::Hidden<Option<u32>>,
}

#[derive(Redact)]
struct WithoutARule {
    #[redact(allow = "always-true")]
    salary: Option<u32>,
}

fn main() {}
