#![allow(dead_code)]

use spelguard::{Redact, Refusal, guarded, on_denied, redact, roles_allowed, run_as};

#[derive(Redact)]
struct Person {
    #[redact(unless = "hasRole('HR')")]
    salary: spelguard::Hidden<Option<u32>>,
}

struct Underived(Person);

#[redact]
fn underived(person: Person) -> Result<Underived, Refusal> {
    Ok(Underived(person))
}

#[redact]
fn borrowed(person: &Person) -> Result<&Person, Refusal> {
    Ok(person)
}

#[redact]
fn already_text(person: Person) -> Result<String, Refusal> {
    Ok(format!("{:?}", person.salary))
}

#[redact(unless = "hasRole('HR')")]
fn rule_on_the_function(person: Person) -> Result<Person, Refusal> {
    Ok(person)
}

#[run_as("ROLE_HR")]
#[redact]
fn elevated_for_anyone(person: Person) -> Result<Person, Refusal> {
    Ok(person)
}

struct Staff;

#[guarded]
impl Staff {
    #[redact]
    pub fn open_to_anyone(person: Person) -> Result<Person, Refusal> {
        Ok(person)
    }
}

#[on_denied(0)]
fn never_denied() -> Result<u32, Refusal> {
    Ok(1)
}

#[roles_allowed("HR")]
#[on_denied]
fn no_value() -> Result<u32, Refusal> {
    Ok(1)
}

#[roles_allowed("HR")]
#[on_denied("none")]
fn wrong_value() -> Result<u32, Refusal> {
    Ok(1)
}

fn main() {}
