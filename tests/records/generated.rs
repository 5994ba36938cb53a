//! Generated decisions are recorded, and then compared with deciding afresh.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, UNIX_EPOCH};

use fastrand::Rng;
use futures_util::FutureExt;
use serde_json::{Value as Json, json};
use spelguard::__tooling::Simulator;
use spelguard::policy::{LivePolicy, Policy, Source, UrlRequest};
use spelguard::{
    Authentication, BoxError, Context, Engine, EngineBuilder, Expose, PermissionEvaluator,
    PermissionRequest,
};

use crate::{Log, change, method_rule, replay_on, url_rule};

#[derive(Clone, Copy, Expose)]
enum Status {
    Draft,
    Final,
}

#[derive(Clone, Expose)]
struct Share {
    user: String,
    can_edit: bool,
}

#[derive(Clone, Expose)]
struct Doc {
    id: i64,
    owner: String,
    status: Status,
    ratio: f64,
    due: chrono::DateTime<chrono::Utc>,
    tags: BTreeSet<String>,
    shares: Vec<Share>,
    levels: BTreeMap<i64, String>,
    extra: Json,
    parent: Option<Box<Doc>>,
}

const NAMES: [&str; 3] = ["ann", "bob", "$cy\n\"😀"];

fn name(random: &mut Rng) -> String {
    random.choice(NAMES).unwrap().into()
}

fn doc(random: &mut Rng) -> Doc {
    let extra =
        [json!({"a": 1, "b": [1, 2]}), json!({"b": [], "$date": "x", "a": 2}), json!({"c": null})];
    Doc {
        id: random.i64(0..6),
        owner: name(random),
        status: random.choice([Status::Draft, Status::Final]).unwrap(),
        ratio: random.i8(0..4) as f64 / 2.0,
        due: chrono::DateTime::from_timestamp(random.i64(0..100), 5).unwrap(),
        tags: (0..random.u8(..3)).map(|_| name(random)).collect(),
        shares: (0..random.u8(..3))
            .map(|_| Share { user: name(random), can_edit: random.bool() })
            .collect(),
        levels: (0..random.i64(0..3)).map(|it| (it, name(random))).collect(),
        extra: random.choice(extra).unwrap(),
        parent: random.bool().then(|| doc(random).into()),
    }
}

fn caller(random: &mut Rng) -> Authentication {
    let caller = Authentication::new(name(random))
        .with_roles(["A", "B"].into_iter().filter(|_| random.bool()));
    let caller = caller.with_factor("OTT", UNIX_EPOCH + Duration::from_secs(random.u64(..100)));
    let data = random
        .choice([
            json!({"level": 1, "sub": "ann", "groups": ["ann"]}),
            json!({"level": 4, "team": "bob"}),
        ])
        .unwrap();
    match random.u8(..7) {
        0 => Authentication::anonymous(),
        1..4 => caller.with_claims(data.as_object().unwrap().clone()),
        _ => caller.with_principal(data).with_details(json!({"device": name(random)})),
    }
}

const OF_CALLER: &[&str] = &[
    "hasRole('A')",
    "hasRole('B')",
    "isAuthenticated()",
    "hasFactor('OTT', 'PT30S')",
    "principal.level > 2",
    "principal['team'] == authentication.name",
    "principal.containsKey('groups')",
    "principal.size() > 2",
    "principal.subject == 'ann'",
    "authentication.details?.device == 'bob'",
    "T(java.time.Instant).now().epochSecond % 2 == 0",
    "@svc.even(authentication.name.length())",
    "#zone == 'bob'",
];
const OF_DOC: &[&str] = &[
    "D.owner == authentication.name",
    "D.getOwner().startsWith('b')",
    "D.status == 'Draft'",
    "D.status > 'Draft'",
    "D.ratio >= 1",
    "D.due.isAfter(T(java.time.Instant).now())",
    "D.tags.contains(authentication.name)",
    "D.tags.size() > 1",
    "D.tags instanceof T(java.util.Set)",
    "D.shares.?[canEdit].size() > 0",
    "D.shares.^[user == #root.authentication.name]?.canEdit ?: false",
    "D.shares.![user].contains('ann')",
    "D.shares[0].canEdit",
    "D.levels[1] == 'ann'",
    "D.levels.?[value == 'bob'].isEmpty()",
    "D.extra.a == 1",
    "D.extra['c'] == null",
    "D.extra.size() > 1",
    "D.extra.keySet()[0] == 'a'",
    "D.parent == null",
    "D.parent?.id == 2",
    "D.parent?.shares == D.shares",
    "@svc.even(D.id)",
    "@svc.even(D.id + 1)",
    "@svc.find(D.id).owner == D.owner",
    "@svc.find(D.id).ratio > 1",
    "later(D.id, authentication.name)",
    "hasPermission(D, 'read')",
];
const OF_URL: &[&str] = &[
    "#id == 'ann'",
    "request.getHeader('X-Team') == 'bob'",
    "request.headers['x-other'] == null",
    "request.headers.size() > 1",
    "request.query['q'] == 'a b'",
    "request.getParameter('r') != null",
    "hasIpAddress('10.0.0.0/8')",
    "@svc.even(#id.length())",
];

struct Permissions;

impl PermissionEvaluator for Permissions {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        Ok(request.target().get("owner").unwrap().as_str() == Some(request.caller().name()))
    }
}

static NOW: AtomicU64 = AtomicU64::new(0);
static CALLS: AtomicU64 = AtomicU64::new(0);

fn engine() -> EngineBuilder {
    let even = |id: i64| {
        CALLS.fetch_add(1, Relaxed);
        if id == 5 { Err("down") } else { Ok(id % 2 == 0) }
    };
    Engine::builder()
        .clock(|| UNIX_EPOCH + Duration::from_secs(NOW.load(Relaxed)))
        .service_method("svc", "even", even)
        .service_method("svc", "find", |id: i64| doc(&mut Rng::with_seed(id as u64)))
        .async_function("later", |id: i64, name: String| async move { id > name.len() as i64 })
        .permission_evaluator(Permissions)
}

const KEYS: [(&str, &str); 5] = [
    ("", ""),
    ("pre_authorize", "#doc"),
    ("post_authorize", "returnObject"),
    ("post_filter", "filterObject"),
    ("pre_filter", "filterObject"),
];

fn policy_text(random: &mut Rng, clauses: &[&str], (key, subject): (&str, &str)) -> String {
    let operators =
        clauses.iter().map(|_| random.choice([" and ", " or ", " and not ", " or not "]).unwrap());
    let terms = clauses
        .iter()
        .zip([""].into_iter().chain(operators))
        .map(|(it, operator)| format!("{operator}({it})"));
    let rule = String::from_iter(terms)
        .replace("D.", &format!("{subject}."))
        .replace("(D,", &format!("({subject},"));
    let host = "[host]\nfunctions = ['later']\nvariables = ['zone']\n";
    host.to_owned()
        + &if key.is_empty() { url_rule("/docs/{id}", &rule) } else { method_rule(key, &rule) }
}

/// Which rows it lets through, if it grants.
fn decide(policy: &Policy, key: &str, seed: u64) -> Option<Vec<usize>> {
    let random = &mut Rng::with_seed(seed);
    NOW.store(random.u64(..100), Relaxed);
    let (caller, one, zone) = (caller(random), doc(random), name(random));
    let context = Context::new(&caller).variable("zone", &zone);
    let mut rows =
        Vec::from_iter((0..random.i64(0..4)).map(|it| Doc { ratio: it as f64, ..doc(random) }));
    let guard = policy.guard("Docs.get");
    let (call, numbers) = (
        || guard.as_ref().unwrap().call(),
        |rows: Vec<Doc>| rows.iter().map(|it| it.ratio as usize).collect(),
    );
    let decided = async {
        match key {
            "" => {
                let target = random
                    .choice(["/docs/ann?q=a+b", "/docs/7777?r=&s=1", "/docs/b%20b?q=c"])
                    .unwrap();
                let address = random
                    .choice([Some([10, 0, 0, 1].into()), Some([11, 0, 0, 1].into()), None])
                    .unwrap();
                let headers =
                    [("X-Team", "bob"), ("X-Other", "1")].into_iter().filter(|_| random.bool());
                let request = headers.fold(UrlRequest::new("GET", target), |it, (name, value)| {
                    it.header(name, value)
                });
                policy
                    .check_url(&request.address(address), &context)
                    .await
                    .ok()
                    .map(|()| Vec::new())
            }
            "pre_authorize" => {
                call().check_async(&context.arg("doc", &one)).await.ok().map(|()| Vec::new())
            }
            "post_authorize" => call()
                .run_async::<_, BoxError>(&context, async { Ok(one.clone()) })
                .await
                .ok()
                .map(|_| Vec::new()),
            "post_filter" => call()
                .run_filtered_async::<_, BoxError>(&context, async { Ok(rows) })
                .await
                .ok()
                .map(numbers),
            _ => call()
                .filter_arg_async(&context, "docs", &mut rows)
                .await
                .ok()
                .map(drop)
                .map(|()| numbers(rows)),
        }
    };
    decided.now_or_never().unwrap()
}

#[test]
fn a_replay_and_a_shadow_never_differ_from_deciding_afresh() {
    let (mut random, mut seen) = (Rng::with_seed(25), BTreeMap::<_, u32>::new());
    let log = Log::new(|it| it.with_values());
    for round in 0..150 {
        let key = KEYS[round % KEYS.len()];
        let pool = [OF_CALLER, if key.0.is_empty() { OF_URL } else { OF_DOC }].concat();
        let mut clauses = random.choose_multiple(pool, 4);
        random.shuffle(&mut clauses);
        let [old, new] = [&clauses[..3], &clauses[random.usize(..2)..random.usize(3..5)]]
            .map(|it| policy_text(&mut random, it, key));
        // The checker refuses some, such as one that grants for want of a role.
        let Ok(fresh) = Policy::load(engine(), [Source::toml("new", &new)]) else { continue };
        let Ok(live) =
            LivePolicy::load(engine().record(log.recorder.clone()), [Source::toml("old", &old)])
        else {
            continue;
        };
        let [same, other] =
            [&old, &new].map(|it| Simulator::load(vec![Source::toml("policy", it)], None).unwrap());
        let seeds = Vec::from_iter((0..12).map(|_| random.u64(..)));
        let counted = |seed: &u64| {
            (CALLS.store(0, Relaxed), decide(&live.current(), key.0, *seed), CALLS.load(Relaxed))
        };
        let unshadowed = Vec::from_iter(seeds.iter().map(counted));
        log.take();
        live.shadow([Source::toml("new", &new)]).unwrap();
        assert_eq!(Vec::from_iter(seeds.iter().map(counted)), unshadowed);
        let records = log.take();
        assert_eq!(records.lines().count(), seeds.len());
        for ((seed, (_, before, _)), record) in seeds.iter().zip(unshadowed).zip(records.lines()) {
            let unchanged = replay_on(&same, false, record);
            assert_eq!(
                change(&unchanged),
                "same",
                "{old}\n{record}\n{}",
                unchanged["groups"][0]["reason"]
            );
            let (expected, in_shadow) = match (before, decide(&fresh, key.0, *seed)) {
                (None, Some(_)) => ("gains", "gain"),
                (Some(old), Some(new)) if new.iter().any(|it| !old.contains(it)) => {
                    ("gains", "gain")
                }
                (old, new) if old == new => ("same", "same"),
                _ => ("losses", "loss"),
            };
            let replayed = change(&replay_on(&other, false, record));
            assert!(replayed == expected || replayed == "unknown", "{new}\n{record}\n{replayed}");
            let shadow = &serde_json::from_str::<Json>(record).unwrap()["shadow"];
            let lacks_answer = shadow["reason"].as_str().is_some_and(|it| it.contains("answer"));
            assert!(
                shadow["change"].as_str().unwrap_or("same") == in_shadow || lacks_answer,
                "{new}\n{record}"
            );
            *seen.entry(replayed).or_default() += 1;
        }
    }
    assert!(seen.len() == 4 && seen.values().all(|it| *it > 60), "{seen:?}");
}
