//! Access control lists, as an evaluator and as a voter.

use std::collections::HashMap;

use spelguard::access::Voting;
use spelguard::access::acl::{
    Acl, AclEvaluator, AclStore, AclVoter, AsyncAclStore, MemoryAclStore, ObjectId, Permission, Sid,
};
use spelguard::testing::user_of;
use spelguard::{
    Authentication, BoxError, Context, Engine, EngineBuilder, Expose, Refusal, Signature, Site,
    post_filter, secured,
};

use crate::support::{Log, status};

const APPROVE: Permission = Permission(32);

#[derive(Expose)]
struct Doc {
    id: i64,
}

/// Notes the size of each read.
#[derive(Clone, Default)]
struct Store(MemoryAclStore, Log);

impl AclStore for Store {
    fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError> {
        self.1.push(objects.len());
        if objects.contains(&doc(-1)) { Err("down".into()) } else { self.0.read(objects) }
    }
}

impl AsyncAclStore for Store {
    async fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError> {
        tokio::task::yield_now().await;
        AclStore::read(self, objects)
    }
}

fn doc(id: i64) -> ObjectId {
    ObjectId::new("Doc", id)
}

fn for_bob(permission: Permission) -> Acl {
    Acl::new().grant(Sid::principal("bob"), permission)
}

/// One that reads the store at once, and one that waits for it.
fn engines(store: &Store) -> [Engine; 2] {
    let acls = || AclEvaluator::new(store.clone()).permission("approve", APPROVE);
    let voter = || AclVoter::new(acls(), "ACL_READ", "doc", [Permission::READ]);
    [
        Engine::builder()
            .permission_evaluator(acls())
            .decision_manager(Voting::affirmative().voter(voter())),
        Engine::builder()
            .async_permission_evaluator(acls())
            .decision_manager(Voting::affirmative().async_voter(voter())),
    ]
    .map(|builder| builder.build().unwrap())
}

#[tokio::test]
async fn a_filter_reads_once_for_each_generation() {
    #[post_filter("hasPermission(filterObject, 'read')")]
    async fn list() -> Result<Vec<Doc>, Refusal> {
        Ok((0..1000).map(|id| Doc { id }).collect())
    }
    let (store, folder) = (Store::default(), |id: i64| ObjectId::new("Folder", id));
    for engine in engines(&store) {
        assert!(user_of(&engine, "bob", &[]).scope(list()).await.unwrap().is_empty());
        assert_eq!(store.1.take(), ["1000"]);
    }
    store.0.insert(folder(0), for_bob(Permission::READ));
    store.0.insert(folder(1), for_bob(Permission::WRITE));
    for id in 0..1000 {
        store.0.insert(doc(id), Acl::new().inherit(folder(id % 2)));
    }
    for engine in engines(&store) {
        let kept = user_of(&engine, "bob", &[]).scope(list()).await.unwrap();
        assert!(kept.iter().map(|doc| doc.id).eq((0..1000).step_by(2)));
        assert_eq!(store.1.take(), ["1000", "2"]);
    }
}

#[tokio::test]
async fn the_voter_follows_parents_and_fails_on_cycles_and_lost_lists() {
    #[secured("ACL_READ")]
    async fn read(doc: Option<Doc>) -> Result<(), Refusal> {
        Ok(())
    }
    let store = Store::default();
    let cases = [
        (1, for_bob(Permission::READ), 200),
        (2, Acl::new().inherit(doc(1)), 200),
        (3, Acl::new().deny(Sid::principal("bob"), Permission::READ).inherit(doc(1)), 403),
        (4, for_bob(Permission::WRITE), 403),
        (5, Acl::new().inherit(doc(5)), 500),
        (6, Acl::new().inherit(doc(99)), 500),
        (7, Acl::new().inherit(doc(-1)), 500),
    ];
    for engine in engines(&store) {
        let bob = user_of(&engine, "bob", &[]);
        for (id, acl, expected) in cases.clone() {
            store.0.insert(doc(id), acl);
            assert_eq!(status(bob.scope(read(Some(Doc { id }))).await), expected, "{id}");
        }
        assert_eq!(status(bob.scope(read(None)).await), 403);
    }
}

#[tokio::test]
async fn a_custom_permission_answers_to_its_name_and_mask() {
    let store = Store::default();
    store.0.insert(doc(1), for_bob(APPROVE));
    for engine in engines(&store) {
        let bob = user_of(&engine, "bob", &[]);
        for (permission, expected) in [
            ("'APPROVE'", Some(true)),
            ("32", Some(true)),
            ("{'read', 'approve'}", Some(true)),
            ("'read'", Some(false)),
            ("'aprove'", None),
            ("64", None),
            ("{}", None),
        ] {
            let rule = engine.compile(&format!("hasPermission(1, 'Doc', {permission})")).unwrap();
            assert_eq!(rule.allows_async(&bob.context()).await.ok(), expected, "{permission}");
        }
    }
}

#[test]
fn a_memory_store_filters_and_forgets() {
    let (store, bob) = (MemoryAclStore::new(), Authentication::new("bob"));
    let engine = Engine::builder().permission_evaluator(store.clone()).build().unwrap();
    let rule = engine.compile("hasPermission(filterObject, 'Doc', 'read')").unwrap();
    let kept = || rule.filter(&Context::new(&bob), 1..=3_i64).unwrap();
    store.insert(doc(2), for_bob(Permission::READ));
    assert_eq!((kept(), store.get(&doc(2))), (vec![2], Some(for_bob(Permission::READ))));
    assert_eq!(store.remove(&doc(2)), Some(for_bob(Permission::READ)));
    assert_eq!((kept(), store.get(&doc(2))), (vec![], None));
}

#[test]
fn the_applications_own_identity_and_masks_count() {
    let (store, bob) = (MemoryAclStore::new(), Authentication::new("bob"));
    store.insert(
        ObjectId::new("Page", 1),
        for_bob(Permission::READ | Permission::WRITE | Permission::READ),
    );
    let acls = AclEvaluator::new(store)
        .permission("view", Permission::READ)
        .identify(|it| Some(ObjectId::new("Page", it.get("id")?.as_i64()?)));
    let engine = Engine::builder().permission_evaluator(acls).build().unwrap();
    let context = Context::new(&bob).arg("doc", &Doc { id: 1 });
    let allows = |mask| engine.compile(&format!("hasPermission(#doc, {mask})"))?.allows(&context);
    assert_eq!([3, 1].map(|mask| allows(mask).unwrap()), [true, false]);
}

#[test]
fn a_list_may_have_64_ancestors() {
    let (store, bob) = (MemoryAclStore::new(), Authentication::new("bob"));
    store.insert(doc(0), for_bob(Permission::READ));
    (1..=65).for_each(|id| drop(store.insert(doc(id), Acl::new().inherit(doc(id - 1)))));
    let engine = Engine::builder().permission_evaluator(store).build().unwrap();
    let rule = engine.compile("hasPermission(#id, 'Doc', 'read')").unwrap();
    let allows = |id: i64| rule.allows(&Context::new(&bob).arg("id", id)).ok();
    assert_eq!([64, 65].map(allows), [Some(true), None]);
}

#[test]
fn the_voter_knows_only_its_attribute() {
    for engine in engines(&Store::default()) {
        let verifies = |word| engine.guard("f").secured([word]).build().is_ok();
        assert_eq!(["ACL_READ", "ACL_RAED"].map(verifies), [true, false]);
    }
}

#[tokio::test]
async fn a_store_that_knows_one_spelling_answers_for_that_one_in_a_batch_too() {
    const USUAL: &str = "00000000-0000-0000-0000-0000000000ab";
    struct Exact;
    impl AclStore for Exact {
        fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError> {
            let known = objects.iter().filter(|it| it.id() == USUAL);
            Ok(known.map(|it| (it.clone(), for_bob(Permission::READ))).collect())
        }
    }
    impl AsyncAclStore for Exact {
        async fn read(&self, objects: &[ObjectId]) -> Result<HashMap<ObjectId, Acl>, BoxError> {
            AclStore::read(self, objects)
        }
    }
    let (bob, plain) = (Authentication::new("bob"), format!("{:032x}", 0xab));
    for builder in [
        Engine::builder().permission_evaluator(AclEvaluator::new(Exact)),
        Engine::builder().async_permission_evaluator(AclEvaluator::new(Exact)),
    ] {
        let rule = builder.build().unwrap().compile("hasPermission(filterObject, 'Doc', 'read')");
        let rule = rule.unwrap();
        for ids in [[USUAL, &plain], [&plain, USUAL]] {
            assert_eq!(rule.filter_async(&Context::new(&bob), ids).await.unwrap(), [USUAL]);
        }
    }
}

#[test]
fn each_spelling_of_a_uuid_names_the_same_object() {
    let (usual, plain) = ("00000000-0000-0000-0000-0000000000ab", format!("{:032x}", 0xab));
    let spellings =
        [usual.to_uppercase(), format!("{{{usual}}}"), format!("urn:uuid:{usual}"), plain];
    let bob = Authentication::new("bob");
    for (stored, asked) in
        spellings.iter().flat_map(|it| spellings.iter().map(move |other| (it, other)))
    {
        let store = Store::default();
        store.0.insert(ObjectId::new("Doc", stored), for_bob(Permission::READ));
        let rule = engines(&store)[0].compile("hasPermission(#id, 'Doc', 'read')").unwrap();
        assert!(rule.allows(&Context::new(&bob).arg("id", asked)).unwrap(), "{stored} {asked}");
    }
    // A store may look up an id of 32 digits, such as a hash, by its text.
    let ids = spellings.each_ref().map(|it| ObjectId::new("Doc", it).id().to_owned());
    assert_eq!((ids[0].as_str(), &ids[1..]), (usual, &spellings[1..]));
    assert_ne!(ObjectId::new("Doc", usual), ObjectId::new("Folder", usual));
}

/// Whether bob, with these roles in this order, has the permission.
fn is_permitted(builder: EngineBuilder, acl: Acl, roles: &[&str], wanted: Permission) -> bool {
    let store = MemoryAclStore::new();
    store.insert(doc(0), for_bob(wanted));
    store.insert(doc(1), acl.inherit(doc(0)));
    let engine = builder.permission_evaluator(store).build().unwrap();
    let rule = engine.compile(&format!("hasPermission(1, 'Doc', {})", wanted.0)).unwrap();
    rule.allows(&user_of(&engine, "bob", roles).context()).unwrap()
}

#[test]
fn a_denial_covers_each_bit_of_its_mask() {
    let (read, write) = (Permission::READ, Permission::WRITE);
    for (denied, wanted, expected) in [
        (read | write, read, false),
        (read, read | write, false),
        (read | write, Permission::DELETE, true),
    ] {
        let acl = Acl::new().deny(Sid::principal("bob"), denied);
        assert_eq!(is_permitted(Engine::builder(), acl, &[], wanted), expected, "{denied:?}");
    }
}

#[test]
fn no_order_of_authorities_loses_a_denial_that_spring_keeps() {
    let acl = |granted: &str, denied: &str| {
        let acl = Acl::new().grant(Sid::authority(format!("ROLE_{granted}")), Permission::READ);
        acl.deny(Sid::authority(format!("ROLE_{denied}")), Permission::READ)
    };
    for (hierarchy, acl, roles, expected) in [
        ("", acl("USER", "SUSPENDED"), ["USER", "SUSPENDED"], false),
        ("", acl("USER", "SUSPENDED"), ["SUSPENDED", "USER"], false),
        ("", acl("ADMIN", "USER"), ["USER", "ADMIN"], false),
        ("", acl("ADMIN", "USER"), ["ADMIN", "USER"], true),
        ("ROLE_A > ROLE_B", acl("ADMIN", "USER"), ["ADMIN", "USER"], false),
    ] {
        let builder = Engine::builder().role_hierarchy(hierarchy);
        assert_eq!(is_permitted(builder, acl, &roles, Permission::READ), expected, "{roles:?}");
    }
}

mod invoice {
    #[derive(spelguard::Expose)]
    pub struct Doc {
        pub id: i64,
    }
}

#[test]
fn two_types_do_not_share_a_name() {
    let store = MemoryAclStore::new();
    store.insert(doc(1), for_bob(Permission::READ));
    let engine = Engine::builder().permission_evaluator(store).build().unwrap();
    let (bob, rule) = (user_of(&engine, "bob", &[]), engine.compile("hasPermission(#it, 'read')"));
    let (rule, own, other) = (rule.unwrap(), Doc { id: 1 }, invoice::Doc { id: 1 });
    let context = bob.context();
    assert_eq!(status(rule.require(&context.clone().arg("it", &own))), 200);
    assert_eq!(status(rule.require(&context.clone().arg("it", &other))), 500);
    assert_eq!(status(rule.require(&context.arg("it", &own))), 500);
}

#[test]
fn two_types_under_one_name_stop_the_start() {
    #[spelguard::pre_authorize("hasPermission(#doc, 'read')")]
    fn read_own_doc(doc: &Doc) -> Result<(), Refusal> {
        Ok(())
    }
    #[post_filter("hasPermission(filterObject, 'read')")]
    fn list_invoice_docs() -> Result<Vec<invoice::Doc>, Refusal> {
        Ok(Vec::new())
    }
    let verify = |acls: AclEvaluator<MemoryAclStore>| {
        let engine = Engine::builder().permission_evaluator(acls).build().unwrap();
        let sites = ["read_own_doc", "list_invoice_docs"].map(|it| Site::find(it).unwrap());
        let verified = sites.iter().try_for_each(|site| site.verify(&engine));
        let bob = user_of(&engine, "bob", &[]);
        (
            verified,
            [status(bob.run(|| read_own_doc(&Doc { id: 1 }))), status(bob.run(list_invoice_docs))],
        )
    };
    let acls = AclEvaluator::new(MemoryAclStore::new());
    let (verified, statuses) = verify(acls.clone());
    let error = verified.unwrap_err().to_string();
    assert!(error.contains("acls::Doc`") && error.contains("invoice::Doc`"), "{error}");
    assert_eq!(statuses, [500, 500]);
    assert!(verify(acls.identify(|_| Some(doc(1)))).0.is_ok());
}

#[test]
fn a_type_may_have_its_own_name_for_acls() {
    mod bill {
        #[derive(spelguard::Expose)]
        #[expose(acl_name = "Bill")]
        pub struct Doc {
            pub id: i64,
        }
    }
    let store = MemoryAclStore::new();
    store.insert(doc(1), for_bob(Permission::READ));
    store.insert(ObjectId::new("Bill", 2), for_bob(Permission::READ));
    let engine = Engine::builder().permission_evaluator(store).build().unwrap();
    let rule = "hasPermission(filterObject, 'read')";
    let of_docs = engine.compile_for(rule, &Signature::new().filter_object::<Doc>()).unwrap();
    let of_bills =
        engine.compile_for(rule, &Signature::new().filter_object::<bill::Doc>()).unwrap();
    let bob = user_of(&engine, "bob", &[]);
    let docs = of_docs.filter(&bob.context(), [1, 2].map(|id| Doc { id })).unwrap();
    let bills =
        of_bills.filter(&bob.context(), [1, 2].map(|id| Box::new(bill::Doc { id }))).unwrap();
    assert!(docs.iter().map(|it| it.id).chain(bills.iter().map(|it| it.id)).eq([1, 2]));
}

#[test]
fn a_copy_keeps_its_name_for_acls() {
    #[derive(spelguard::Expose)]
    #[expose(acl_name = "Bill")]
    struct Doc {
        id: i64,
    }
    struct Bills(Doc);
    #[spelguard::service]
    impl Bills {
        fn first(&self) -> &Doc {
            &self.0
        }
    }
    let store = MemoryAclStore::new();
    store.insert(doc(1), for_bob(Permission::READ));
    let engine =
        Engine::builder().permission_evaluator(store).service("bills", Bills(Doc { id: 1 }));
    let engine = engine.build().unwrap();
    let rule = engine.compile("hasPermission(@bills.first(), 'read')").unwrap();
    assert!(!rule.allows(&user_of(&engine, "bob", &[]).context()).unwrap());
}

#[test]
fn a_grant_covers_each_bit_only_if_grants_are_split() {
    let store = MemoryAclStore::new();
    store.insert(doc(1), for_bob(Permission::READ | Permission::WRITE));
    let acls = AclEvaluator::new(store);
    for (acls, expected) in
        [(acls.clone(), [false, true, false]), (acls.split_grants(), [true, true, false])]
    {
        let engine = Engine::builder().permission_evaluator(acls).build().unwrap();
        let (bob, rule) = (user_of(&engine, "bob", &[]), "hasPermission(1, 'Doc', #mask)");
        let rule = engine.compile(rule).unwrap();
        assert_eq!(
            [1, 3, 5].map(|it| rule.allows(&bob.context().arg("mask", it)).unwrap()),
            expected
        );
    }
}
