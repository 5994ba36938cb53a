//! The public API over the structs themselves. The rule and the caller are built beforehand, the
//! context inside the timed loop. As for `hand`, `black_box` keeps work from being hoisted.

use std::hint::black_box;

use spelguard::{Authentication, Context, Engine, Rule};

use crate::scenario::{Scenario, Workload};
use crate::trial::{BoxedTrial, compiling, decisions, filtering};

const ROLE: &str = "hasRole('STAFF')";
const OWNER: &str = "hasRole('USER') and returnObject.owner == authentication.name";
const ABAC: &str = "hasAnyRole('ADMIN','AUDITOR') or (returnObject.tenant == principal.tenant \
    and returnObject.level <= principal.clearance and !returnObject.tags.contains('secret') \
    and #amount < 1000)";
const FILTER: &str = "hasRole('ADMIN') or filterObject.owner == authentication.name \
    or (filterObject.public and filterObject.tenant == principal.tenant)";

pub fn set_up(workload: Workload, scenario: Scenario<'_>) -> Option<BoxedTrial<'_>> {
    let engine = Engine::new();
    let caller = Authentication::new(scenario.caller.name.as_str())
        .with_authorities(scenario.caller.authorities.iter().map(String::as_str))
        .with_principal(scenario.caller.principal.clone());
    Some(match workload {
        Workload::Role => {
            let rule = compile(&engine, ROLE);
            decisions(scenario.calls(), move |_| {
                let context = Context::new(black_box(&caller));
                rule.allows(&context).expect("the rule evaluates")
            })
        }
        Workload::Owner => {
            let rule = compile(&engine, OWNER);
            decisions(scenario.calls(), move |call| {
                let context = Context::new(black_box(&caller)).return_object(call.doc);
                rule.allows(&context).expect("the rule evaluates")
            })
        }
        Workload::Abac => {
            let rule = compile(&engine, ABAC);
            decisions(scenario.calls(), move |call| {
                let context = Context::new(black_box(&caller))
                    .return_object(call.doc)
                    .arg("amount", call.amount);
                rule.allows(&context).expect("the rule evaluates")
            })
        }
        Workload::Filter => {
            let rule = compile(&engine, FILTER);
            filtering(scenario.docs, move |docs| {
                rule.filter(&Context::new(&caller), docs).expect("the rule evaluates")
            })
        }
        Workload::Compile => compiling(ABAC, move |text| compile(&engine, text)),
    })
}

fn compile(engine: &Engine, text: &str) -> Rule {
    engine.compile(text).expect("the rule compiles")
}
