//! Common rules decide without touching the heap.

use allocation_counter::measure;
use futures_util::FutureExt;
use spelguard::{
    Authentication, BoxError, Context, Engine, Expose, PermissionEvaluator, PermissionRequest,
    Refusal, SecurityContext, post_authorize, pre_authorize, roles_allowed, secured, service,
};

#[derive(Expose)]
struct Principal {
    tenant: String,
    clearance: i64,
}

#[derive(Expose)]
struct Doc {
    id: usize,
    owner: String,
    tenant: String,
    public: bool,
    level: usize,
    tags: Vec<String>,
    grants: Vec<Grant>,
}

#[derive(Expose)]
struct Grant {
    user: &'static str,
    level: usize,
}

fn alice() -> Authentication {
    Authentication::new("alice")
        .with_roles(["USER", "STAFF"])
        .with_authorities(["a", "b", "c", "d", "e", "f"])
        .with_principal(Principal { tenant: "acme".to_owned(), clearance: 3 })
}

fn docs(count: usize) -> Vec<Doc> {
    let doc = |id| Doc {
        id,
        owner: ["alice", "bob", "carol", "dave"][id % 4].to_owned(),
        tenant: ["acme", "other"][id / 4 % 2].to_owned(),
        public: id / 8 % 2 == 0,
        level: id / 16 % 8,
        tags: vec!["q3".to_owned(), ["draft", "secret"][id / 128 % 2].to_owned()],
        grants: ["bob", "alice", "carol", "dave"].map(|user| Grant { user, level: id % 4 }).into(),
    };
    (0..count).map(doc).collect()
}

#[test]
fn a_decision_allocates_nothing() {
    let abac = "hasAnyRole('ADMIN','AUDITOR') or (returnObject.tenant == principal.tenant
        and returnObject.level <= principal.clearance and !returnObject.tags.contains('secret')
        and #amount < 1000)";
    let owner = "hasRole('USER') and returnObject.owner == authentication.name";
    let (alice, docs) = (alice(), docs(1024));
    for (text, expected) in [("hasRole('STAFF')", 1024), (owner, 256), (abac, 64)] {
        let (rule, mut granted) = (Engine::new().compile(text).unwrap(), 0);
        let heap = measure(|| {
            for doc in &docs {
                let context = Context::new(&alice).return_object(doc).arg("amount", doc.id + 488);
                granted += usize::from(rule.allows(&context).unwrap());
            }
        });
        assert_eq!((heap.count_total, granted), (0, expected), "{text}");
    }
}

struct Projects;

#[service]
impl Projects {
    pub fn is_member(&self, id: i64) -> bool {
        id % 2 == 0
    }

    pub async fn is_member_later(&self, id: i64) -> bool {
        self.is_member(id)
    }

    pub fn owns(&self, caller: &Authentication, doc: &Doc, tenant: &str) -> bool {
        doc.owner == caller.name() && doc.tenant == tenant
    }

    pub fn rank(&self, id: i64) -> i64 {
        id % 8
    }
}

impl PermissionEvaluator for Projects {
    fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
        Ok(request.target().as_i64().is_some_and(|id| self.is_member(id)))
    }
}

fn with_projects() -> Engine {
    let engine = Engine::builder().service("projects", Projects).permission_evaluator(Projects);
    engine.function("isLow", |level: i64| level < 2).audit(|_| {}).build().unwrap()
}

#[test]
fn calls_sums_and_selections_allocate_nothing() {
    let (engine, alice, docs) = (with_projects(), alice(), docs(1024));
    let mine = "level >= 2 and user == #root.authentication.name";
    for (text, expected) in [
        ("hasRole('ADMIN') or @projects.isMember(#doc.id)", 512),
        ("@projects.owns(#doc, principal.tenant)", 128),
        ("@projects.rank(#doc.id + 1) > 5 and isLow(#doc.level)", 64),
        ("hasRole('ADMIN') or hasPermission(#doc.id, 'Doc', 'read')", 512),
        ("hasRole('USER') and #doc.level * 100 + #amount < 1000", 640),
        (&format!("!#doc.grants.?[{mine}].empty"), 512),
        (&format!("#doc.grants.?[{mine}].size() > 0"), 512),
        (&format!("#doc.grants.^[{mine}] != null"), 512),
        ("#doc.grants.![level].contains(3)", 256),
        ("#doc.grants.![user].contains(authentication.name)", 1024),
        ("#doc.grants.?[@projects.isMember(level)].size() == 4", 512),
    ] {
        let (rule, mut granted) = (engine.compile(text).unwrap(), 0);
        let heap = measure(|| {
            for doc in &docs {
                let context = Context::new(&alice).arg("doc", doc).arg("amount", 500);
                granted += usize::from(rule.allows(&context).unwrap());
            }
        });
        assert_eq!((heap.count_total, granted), (0, expected), "{text}");
    }
}

#[test]
fn an_async_call_allocates_only_its_future() {
    let text = "hasRole('ADMIN') or @projects.isMemberLater(#id) and @projects.rank(#id) < 5";
    let (rule, alice) = (with_projects().compile(text).unwrap(), alice());
    let heap = measure(|| {
        let context = Context::new(&alice).arg("id", 4);
        assert!(rule.allows_async(&context).now_or_never().unwrap().unwrap());
    });
    assert_eq!(heap.count_total, 1);
}

#[test]
fn a_guarded_call_of_a_service_allocates_only_a_refusal() {
    #[pre_authorize("hasRole('ADMIN') or @projects.isMember(#doc.id)")]
    fn read(doc: &Doc) -> Result<(), Refusal> {
        Ok(())
    }
    let (alice, docs) = (SecurityContext::new(&with_projects(), alice()), docs(2));
    let allocations = |doc, passes| {
        let call = || assert_eq!(alice.run(|| read(doc)).is_ok(), passes);
        call();
        measure(call).count_total
    };
    assert_eq!(allocations(&docs[0], true), 0);
    // The refusal, and the trail that explains it.
    assert_eq!(allocations(&docs[1], false), 2);
}

#[test]
fn a_filter_allocates_nothing_per_element() {
    let text = "hasRole('ADMIN') or filterObject.owner == authentication.name
        or (filterObject.public and filterObject.tenant == principal.tenant)";
    let (rule, alice) = (Engine::new().compile(text).unwrap(), alice());
    let context = Context::new(&alice);
    let allocations = |count| {
        let (mut docs, kept) = (docs(count), count / 16 * 7);
        let streamed = measure(|| assert_eq!(rule.filter_iter(&context, &docs).count(), kept));
        let listed = measure(|| assert_eq!(rule.filter(&context, &docs).unwrap().len(), kept));
        let retained = measure(|| rule.retain(&context, &mut docs).unwrap());
        assert_eq!(docs.len(), kept);
        (streamed.count_total, retained.count_total, listed.count_total)
    };
    // The first filter prepares the parts that it folds.
    allocations(64);
    let (few, many) = (allocations(64), allocations(64 << 8));
    assert_eq!((many.0, many.1), (few.0, few.1));
    // The result doubles eight more times.
    assert!(many.2 <= few.2 + 8, "{few:?} {many:?}");
}

#[pre_authorize("hasRole('USER') and #id < 10")]
#[secured("ROLE_STAFF")]
#[post_authorize("returnObject.owner == authentication.name and returnObject.id == #id")]
fn fetch(docs: &[Doc], id: usize) -> Result<&Doc, Refusal> {
    Ok(&docs[id])
}

#[pre_authorize("hasRole('USER') and #id < 10")]
#[roles_allowed("STAFF")]
#[post_authorize("returnObject.owner == authentication.name and returnObject.id == #id")]
async fn fetch_later(docs: &[Doc], id: usize) -> Result<&Doc, Refusal> {
    Ok(&docs[id])
}

#[test]
fn a_guarded_call_that_passes_allocates_nothing() {
    let (alice, docs) = (SecurityContext::new(&Engine::new(), alice()), docs(8));
    let calls = || {
        assert!(alice.run(|| fetch(&docs, 4)).is_ok());
        assert!(alice.scope(fetch_later(&docs, 4)).now_or_never().unwrap().is_ok());
    };
    // The first call compiles the rules.
    calls();
    assert_eq!(measure(calls).count_total, 0);
}

#[test]
fn generated_rules_allocate_nothing() {
    for seed in [1, 2] {
        let world = crate::generated_rules::generate(seed, 120);
        for rule in &world.rules {
            let heap = measure(|| {
                assert!(world.calls.iter().take(200).filter(|it| rule.allows(it)).count() > 0)
            });
            assert_eq!(heap.count_total, 0, "{}", rule.text);
        }
    }
}

#[test]
fn what_outgrows_the_scratch_space_is_the_same_value() {
    let engine = Engine::new();
    let joined = engine.compile("#a + '/' + #a + '/' + 7 == #whole").unwrap();
    let listed = engine.compile("#all.?[#this >= 0].![#this + 1].containsAll({#last, 1})").unwrap();
    for size in [1, 9, 10, 11, 126, 127, 128, 129, 255, 256, 257, 1_000] {
        let (a, all) = ("é".repeat(size / 2), Vec::from_iter(0..size));
        let (whole, other) = (format!("{a}/{a}/7"), format!("{a}/{a}/8"));
        let context = |whole| Context::default().arg("a", &a).arg("whole", whole).arg("all", &all);
        assert!(
            joined.allows(&context(&whole)).unwrap() && !joined.allows(&context(&other)).unwrap()
        );
        assert!(listed.allows(&context(&whole).arg("last", size)).unwrap());
        assert!(!listed.allows(&context(&whole).arg("last", size + 1)).unwrap());
    }
}

#[test]
fn a_large_map_is_searched_without_a_copy_of_the_key() {
    let posts =
        std::collections::HashMap::<_, _>::from_iter((0..100).map(|it| (format!("b{it}"), it)));
    let rule = Engine::new().compile("#posts[#branch] == 7").unwrap();
    let allows = |branch| {
        rule.allows(&Context::default().arg("posts", &posts).arg("branch", branch)).unwrap()
    };
    assert!(!allows("b70"));
    assert_eq!(measure(|| assert!(allows("b7") && !allows("c"))).count_total, 0);
}
