//! The public API over the structs themselves. The rule and the caller are built beforehand, the
//! context inside the timed loop. As for `hand`, `black_box` keeps work from being hoisted.

use std::hint::black_box;

use spelguard::{
    Authentication, BoxError, Context, Engine, PermissionEvaluator, PermissionRequest, Refusal,
    RefusalKind, Rule, SecurityContext, pre_authorize,
};

use crate::application::{AsyncProjects, Permissions, Projects};
use crate::scenario::{Doc, Scenario};
use crate::trial::{
    Answers, BoxedTrial, Timed, Trial, compiling, decisions, decisions_that, filtering, now,
};
use crate::workload::Workload;

const ROLE: &str = "hasRole('STAFF')";
const OWNER: &str = "hasRole('USER') and returnObject.owner == authentication.name";
const ABAC: &str = "hasAnyRole('ADMIN','AUDITOR') or (returnObject.tenant == principal.tenant \
    and returnObject.level <= principal.clearance and !returnObject.tags.contains('secret') \
    and #amount < 1000)";
const FILTER: &str = "hasRole('ADMIN') or filterObject.owner == authentication.name \
    or (filterObject.public and filterObject.tenant == principal.tenant)";
const SERVICE: &str = "hasRole('ADMIN') or @projects.isMember(#doc.project)";
const PERMISSION: &str = "hasRole('ADMIN') or hasPermission(#doc.id, 'Doc', 'read')";
const SELECTION: &str = "!#doc.grants.?[level >= 2 and user == #root.authentication.name].empty";
const ARITHMETIC: &str = "hasRole('USER') and #doc.level * 100 + #amount < 1000";

#[pre_authorize("hasRole('USER') and #doc.owner == authentication.name")]
fn read_own(doc: &Doc) -> Result<i64, Refusal> {
    Ok(doc.id)
}

#[pre_authorize("hasRole('ADMIN') or @projects.isMember(#doc.project)")]
fn read_shared(doc: &Doc) -> Result<i64, Refusal> {
    Ok(doc.id)
}

pub fn set_up(workload: Workload, scenario: Scenario<'_>) -> Option<BoxedTrial<'_>> {
    Some(set_up_on(&engine_for(workload), workload, scenario))
}

/// An engine, and the workload's rule.
pub struct Shared(Engine, Rule);

pub fn set_up_on<'a>(
    shared: &Shared,
    workload: Workload,
    scenario: Scenario<'a>,
) -> BoxedTrial<'a> {
    let (engine, rule) = (shared.0.clone(), shared.1.clone());
    let caller = Authentication::new(scenario.caller.name.as_str())
        .with_authorities(scenario.caller.authorities.iter().map(String::as_str))
        .with_principal(scenario.caller.principal.clone());
    match workload {
        Workload::Role => decisions(scenario.calls(), move |_| {
            let context = Context::new(black_box(&caller));
            rule.allows(&context).expect("the rule evaluates")
        }),
        Workload::Owner => decisions(scenario.calls(), move |call| {
            let context = Context::new(black_box(&caller)).return_object(call.doc);
            rule.allows(&context).expect("the rule evaluates")
        }),
        Workload::Abac => decisions(scenario.calls(), move |call| {
            let context =
                Context::new(black_box(&caller)).return_object(call.doc).arg("amount", call.amount);
            rule.allows(&context).expect("the rule evaluates")
        }),
        Workload::Filter => filtering(scenario.docs, move |docs| {
            rule.filter(&Context::new(&caller), docs).expect("the rule evaluates")
        }),
        Workload::Compile => compiling(ABAC, move |text| compile(&engine, text)),
        Workload::Service => on_docs(rule, caller, scenario),
        Workload::AsyncService => decisions(scenario.calls(), move |call| {
            let context = Context::new(black_box(&caller)).arg("doc", call.doc);
            now(rule.allows_async(&context)).expect("the rule evaluates")
        }),
        Workload::Permission => on_docs(rule, caller, scenario),
        Workload::Selection => on_docs(rule, caller, scenario),
        Workload::Arithmetic => decisions(scenario.calls(), move |call| {
            let context =
                Context::new(black_box(&caller)).arg("doc", call.doc).arg("amount", call.amount);
            rule.allows(&context).expect("the rule evaluates")
        }),
        Workload::Attribute => {
            guarded(SecurityContext::new(&engine, caller), Timed::Pass, scenario, read_own)
        }
        Workload::AttributeService => {
            guarded(SecurityContext::new(&engine, caller), Timed::Pass, scenario, read_shared)
        }
        Workload::Denied => {
            guarded(SecurityContext::new(&engine, caller), Timed::AreRefused, scenario, read_shared)
        }
        #[cfg(feature = "request")]
        Workload::Request => crate::request::through_layer(scenario),
    }
}

pub fn engine_for(workload: Workload) -> Shared {
    let engine = Engine::builder();
    let engine = match workload {
        Workload::Service | Workload::AttributeService => {
            engine.service("projects", Projects::new())
        }
        Workload::AsyncService => engine.service("projects", AsyncProjects::new()),
        Workload::Permission => engine.permission_evaluator(Permissions::new()),
        Workload::Denied => engine.service("projects", Projects::new()).audit(|_| {}),
        _ => engine,
    };
    let engine = engine.build().expect("the engine builds");
    let text = match workload {
        Workload::Owner => OWNER,
        Workload::Abac => ABAC,
        Workload::Filter => FILTER,
        Workload::Service | Workload::AsyncService => SERVICE,
        Workload::Permission => PERMISSION,
        Workload::Selection => SELECTION,
        Workload::Arithmetic => ARITHMETIC,
        _ => ROLE,
    };
    let rule = compile(&engine, text);
    Shared(engine, rule)
}

impl PermissionEvaluator for Permissions {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        let id = request.target().as_i64().ok_or("expected an id")?;
        let kind = request.target_type().ok_or("expected a type")?;
        let permission = request.permission().as_str().ok_or("expected a permission")?;
        Ok(self.allow(id, kind, permission))
    }
}

fn on_docs(rule: Rule, caller: Authentication, scenario: Scenario<'_>) -> BoxedTrial<'_> {
    decisions(scenario.calls(), move |call| {
        let context = Context::new(black_box(&caller)).arg("doc", call.doc);
        rule.allows(&context).expect("the rule evaluates")
    })
}

fn guarded<'a>(
    security: SecurityContext,
    timed: Timed,
    scenario: Scenario<'a>,
    function: impl Fn(&Doc) -> Result<i64, Refusal> + 'a,
) -> BoxedTrial<'a> {
    let trial = security.run(|| {
        decisions_that(timed, scenario.calls(), move |call| match function(call.doc) {
            Ok(_) => true,
            Err(refusal) if refusal.kind() == RefusalKind::Denied => false,
            Err(refusal) => panic!("the check failed: {refusal:?}"),
        })
    });
    Box::new(InScope { security, trial })
}

/// Enters the scope once for each batch, as a server does once for each request.
struct InScope<'a> {
    security: SecurityContext,
    trial: BoxedTrial<'a>,
}

impl Trial for InScope<'_> {
    fn answers(&mut self) -> Answers {
        self.security.run(|| self.trial.answers())
    }

    fn run(&mut self, passes: usize) -> usize {
        self.security.run(|| self.trial.run(passes))
    }
}

fn compile(engine: &Engine, text: &str) -> Rule {
    engine.compile(text).expect("the rule compiles")
}
