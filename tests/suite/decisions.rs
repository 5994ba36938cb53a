//! Spring Security's recorded votes, decisions, hierarchies, guarded calls and ACL answers.

use serde_json::{Value as Json, json};
use spelguard::__tooling::Fixture;
use spelguard::access::acl::{Acl, MemoryAclStore, ObjectId, Permission, Sid};
use spelguard::access::{
    Attribute, AuthenticatedVoter, Ballot, DecisionManager, Jsr250Voter, RoleVoter, Vote, Voter,
    Voting,
};
use spelguard::{BoxError, Code, Engine, Guard, Refusal, RoleHierarchy};
use spelguard_grammar::names::argument_position;

use crate::support::{data, json_lines};

/// `answer` gives what we say, and what the case expects.
fn check(table: &str, count: usize, answer: impl Fn(&Json) -> (Json, Json)) {
    let cases = json_lines(&data(&format!("decisions/{table}.jsonl")));
    assert_eq!(cases.len(), count);
    let wrong = cases.iter().filter_map(|case| {
        let (ours, expected) = answer(case);
        (ours != expected).then(|| format!("{ours} for {case}"))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

fn list(json: &Json) -> impl Iterator<Item = &Json> {
    json.as_array().unwrap().iter()
}

fn text(json: &Json) -> &str {
    json.as_str().unwrap()
}

fn fixture(json: Json) -> Fixture {
    serde_json::from_value(json).unwrap()
}

fn vote(word: &Json) -> Vote {
    match text(word) {
        "grant" => Vote::Grant,
        "abstain" => Vote::Abstain,
        "deny" => Vote::Deny,
        other => panic!("{other}"),
    }
}

fn voter(spec: &Json) -> impl Voter + use<> {
    let mut roles = RoleVoter::new();
    if let Some(prefix) = spec.get("rolePrefix") {
        roles = roles.prefix(text(prefix));
    }
    if let Some(lines) = spec.get("roleHierarchy") {
        let lines: Vec<_> = list(lines).map(text).collect();
        roles = roles.hierarchy(lines.join("\n").parse().unwrap());
    }
    let spec = spec.clone();
    move |ballot: &Ballot<'_>| -> Result<Vote, BoxError> {
        match text(&spec["type"]) {
            "role" | "roleHierarchy" => roles.vote(ballot),
            "authenticated" => AuthenticatedVoter.vote(ballot),
            "jsr250" => Jsr250Voter.vote(ballot),
            _ => Ok(vote(&spec["vote"])),
        }
    }
}

fn with_ballot<R>(case: &Json, then: impl FnOnce(&Ballot<'_>) -> R) -> R {
    let attribute = |json: &Json| match json["jsr250"].as_str() {
        Some("@PermitAll") => Attribute::PERMIT_ALL,
        Some("@DenyAll") => Attribute::DENY_ALL,
        Some(role) => Attribute::role_allowed(role),
        None => text(json).into(),
    };
    let attributes: Vec<_> = list(&case["attributes"]).map(attribute).collect();
    let fixture = fixture(json!({"authentication": case["authentication"]}));
    then(&Engine::new().ballot("call", &attributes, &fixture.context()))
}

#[test]
fn voters() {
    check("voters", 400, |case| {
        let ours = with_ballot(case, |ballot| voter(&case["voter"]).vote(ballot).unwrap());
        (format!("{ours:?}").to_lowercase().into(), case["vote"].clone())
    });
}

#[test]
fn managers() {
    check("managers", 622, |case| {
        let mut voting = match text(&case["manager"]) {
            "affirmative" => Voting::affirmative(),
            "consensus" => Voting::consensus(),
            "unanimous" => Voting::unanimous(),
            other => panic!("{other}"),
        };
        if let Some(allows) = case["allowIfAllAbstain"].as_bool() {
            voting = voting.allow_if_all_abstain(allows);
        }
        if let Some(allows) = case["allowIfEqualGrantedDenied"].as_bool() {
            voting = voting.allow_if_equal_granted_denied(allows);
        }
        let voting = list(&case["voters"]).map(voter).fold(voting, Voting::voter);
        let ours = match with_ballot(case, |ballot| voting.decide(ballot)) {
            Ok(true) => "granted",
            Ok(false) => "denied",
            Err(_) => "error",
        };
        (ours.into(), case["decision"].clone())
    });
}

#[test]
fn hierarchies() {
    check("hierarchy", 71, |case| match text(&case["hierarchy"]).parse::<RoleHierarchy>() {
        Ok(hierarchy) => {
            let mut reachable = hierarchy.reachable(list(&case["granted"]).map(text));
            reachable.sort_unstable();
            (reachable.into(), case["reachable"].clone())
        }
        Err(_) => ("cycle".into(), case["error"].clone()),
    });
}

fn guard(case: &Json, engine: &Engine, waivers: &[Code]) -> Result<Guard, spelguard::Error> {
    let mut guard = engine.guard("call").permit_all();
    for (key, rule) in case.as_object().unwrap() {
        guard = match key.as_str() {
            "preFilter" => guard.pre_filter(text(rule), case["filterTarget"].as_str()),
            "preAuthorize" => guard.pre_authorize(text(rule)),
            "postFilter" => guard.post_filter(text(rule)),
            "postAuthorize" => guard.post_authorize(text(rule)),
            _ => continue,
        };
        guard = waivers.iter().fold(guard, |guard, code| guard.allow(*code));
    }
    guard.build()
}

/// Spring runs these rules. Here they stop the start, and with a waiver give Spring's answer.
const WAIVED: [Code; 3] = [Code::AlwaysNull, Code::AlwaysTrue, Code::TypeMismatch];

#[test]
fn the_guards_that_need_a_waiver() {
    let each = json_lines(&data("decisions/methods.jsonl")).into_iter().filter_map(|case| {
        let engine = fixture(case["context"].clone()).engine().build().unwrap();
        let error = guard(&case, &engine, &WAIVED).ok().and(guard(&case, &engine, &[]).err())?;
        Some(format!("{} [{}] {}\n", text(&case["id"]), error.code(), error.message()))
    });
    insta::assert_snapshot!(each.collect::<String>());
}

fn call(case: &Json) -> Json {
    let (mut fixture, mut ran) = (fixture(case["context"].clone()), false);
    let Ok(guard) = guard(case, &fixture.engine().build().unwrap(), &WAIVED) else {
        return json!({"outcome": "error", "bodyRan": false});
    };
    let mut attempt = || -> Result<Json, Refusal> {
        let mut call = guard.call();
        // The guard refuses an argument that is not its target.
        let target = case["filterTarget"].as_str().unwrap_or_default();
        let at = fixture.args.get_index_of(target).or(argument_position(target)).unwrap_or(0);
        if let Some((name, arg)) = case.get("preFilter").and(fixture.args.get_index(at)) {
            let (name, mut arg) = (name.clone(), arg.clone());
            call = call.filter_arg(&fixture.context(), &name, &mut arg)?;
            fixture.args.insert(name, arg);
        }
        call.run_filtered(&fixture.context(), || {
            ran = true;
            Ok(case["returns"].clone())
        })
    };
    match attempt() {
        Ok(result) => json!({"outcome": "granted", "args": fixture.args, "result": result}),
        Err(refusal) if refusal.error().is_some() => json!({"outcome": "error", "bodyRan": ran}),
        Err(refusal) => {
            assert_eq!(refusal.stage().is_after_call(), ran, "{case}");
            match ran {
                true => json!({"outcome": "deniedAfter", "args": fixture.args}),
                false => json!({"outcome": "deniedBefore"}),
            }
        }
    }
}

#[test]
fn methods() {
    check("methods", 212, |case| (call(case), case["expect"].clone()));
}

fn insert(store: &MemoryAclStore, id: u32, json: &Json) {
    if json.is_null() {
        return;
    }
    let mut acl = list(&json["entries"]).fold(Acl::new(), |acl, entry| {
        let sid = match entry.get("principal") {
            Some(name) => Sid::principal(text(name)),
            None => Sid::authority(text(&entry["authority"])),
        };
        let mask = Permission(entry["mask"].as_i64().unwrap() as u32);
        if entry["granting"] == true { acl.grant(sid, mask) } else { acl.deny(sid, mask) }
    });
    if json["inheriting"] == true && json["parent"].is_object() {
        acl = acl.inherit(ObjectId::new("Doc", id + 1));
    }
    store.insert(ObjectId::new("Doc", id), acl);
    insert(store, id + 1, &json["parent"]);
}

#[test]
fn access_control_lists() {
    check("acl", 145, |case| {
        let store = MemoryAclStore::new();
        insert(&store, 1, &case["acl"]);
        let lines: Vec<_> =
            case.get("roleHierarchy").into_iter().flat_map(list).map(text).collect();
        let engine =
            Engine::builder().role_hierarchy(&lines.join("\n")).permission_evaluator(store);
        let rule = engine.build().unwrap().compile("hasPermission(1, 'Doc', #wanted)").unwrap();
        let fixture = fixture(json!({"authentication": case["authentication"]}));
        match rule.allows(&fixture.context().arg("wanted", &case["permission"])) {
            Ok(granted) => (granted.into(), crate::acl_departures::expected(case).into()),
            Err(_) => ("unknownPermission".into(), case["error"].clone()),
        }
    });
}
