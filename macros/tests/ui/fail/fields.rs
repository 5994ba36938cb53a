#![allow(dead_code)]

use std::sync::{Arc, Mutex};

use spelguard::{Expose, Hidden, Redact};

#[derive(Expose, Redact)]
struct Person {
    name: String,
    #[redact(unless = "hasRole('HR')")]
    salary: Hidden<Option<u32>>,
}

struct Underived {
    lead: Person,
}

#[derive(Redact)]
struct ThroughUnderived {
    teams: Vec<Underived>,
}

#[derive(Redact)]
struct Team {
    lead: Person,
}

#[derive(Redact)]
struct Shared {
    team: Arc<Team>,
}

#[derive(Redact)]
struct Opaque {
    #[redact(opaque)]
    team: Mutex<Team>,
}

#[derive(Redact)]
struct LooksReal {
    #[redact(unless = "hasRole('HR')")]
    salary: Hidden<u32>,
}

#[derive(Redact)]
struct WrongMask {
    #[redact(unless = "hasRole('HR')", with = str::len)]
    iban: Hidden<String>,
}

#[derive(Expose, Redact)]
struct WrongProperty {
    name: String,
    #[redact(unless = "this.nmae == authentication.name")]
    salary: Hidden<Option<u32>>,
}

#[derive(Redact)]
struct NotExposed {
    #[redact(unless = "this.name == authentication.name")]
    salary: Hidden<Option<u32>>,
}

#[derive(Redact)]
struct WrongFunction(#[redact(unless = "hasRoll('HR')")] Hidden<Option<u32>>);

#[derive(Redact)]
struct WrongVariable(#[redact(unless = "#name == 'kim'")] Hidden<Option<u32>>);

#[derive(Redact)]
struct WrongRoot(#[redact(unless = "returnObject == null")] Hidden<Option<u32>>);

#[derive(Redact)]
struct NoRule(#[redact] Option<u32>);

#[derive(Redact)]
struct OnlyAMask(#[redact(with = |_| None)] Option<u32>);

#[derive(Redact)]
struct TwoRules(
    #[redact(unless = "hasRole('HR')")]
    #[redact(unless = "true")]
    Hidden<Option<u32>>,
);

#[derive(Redact)]
#[redact(unless = "hasRole('HR')")]
struct OnTheType(Option<u32>);

#[derive(Redact)]
enum OnAVariant {
    #[redact(unless = "hasRole('HR')")]
    Secret(Option<u32>),
}

#[derive(Redact)]
struct PlainType(#[redact(unless = "hasRole('HR')")] Option<u32>);

#[derive(Redact)]
struct ForgottenRule(Hidden<Option<u32>>);

fn main() {}
