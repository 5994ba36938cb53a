//! Plain Rust over the same structs. The caller goes through `black_box` in every single decision,
//! or the role checks would be hoisted out of the timed loop.

use std::hint::black_box;

use crate::scenario::{Call, Caller, Doc, Scenario, Workload};
use crate::trial::{BoxedTrial, decisions, filtering};

pub fn set_up(workload: Workload, scenario: Scenario<'_>) -> Option<BoxedTrial<'_>> {
    let Scenario { caller, docs } = scenario;
    let calls = scenario.calls();
    Some(match workload {
        Workload::Role => decisions(calls, move |_| has(black_box(caller), "ROLE_STAFF")),
        Workload::Owner => decisions(calls, move |call| owner(black_box(caller), call.doc)),
        Workload::Abac => decisions(calls, move |&call| abac(black_box(caller), call)),
        Workload::Filter => filtering(docs, |docs| filter(caller, docs)),
        Workload::Compile => return None,
    })
}

fn has(caller: &Caller, authority: &str) -> bool {
    caller.authorities.iter().any(|held| held == authority)
}

fn owner(caller: &Caller, doc: &Doc) -> bool {
    has(caller, "ROLE_USER") && doc.owner == caller.name
}

fn abac(caller: &Caller, Call { doc, amount }: Call) -> bool {
    has(caller, "ROLE_ADMIN")
        || has(caller, "ROLE_AUDITOR")
        || (doc.tenant == caller.principal.tenant
            && doc.level <= caller.principal.clearance
            && !doc.tags.iter().any(|tag| tag == "secret")
            && amount < 1_000)
}

fn filter<'a>(caller: &Caller, docs: &'a [Doc]) -> Vec<&'a Doc> {
    // Anyone writing this loop would check the role once.
    let is_admin = has(caller, "ROLE_ADMIN");
    docs.iter()
        .filter(|doc| {
            is_admin
                || doc.owner == caller.name
                || (doc.public && doc.tenant == caller.principal.tenant)
        })
        .collect()
}
