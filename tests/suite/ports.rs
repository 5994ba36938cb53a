//! What programs that come from Spring write.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::json;
use spelguard::testing::{user, user_of};
use spelguard::{
    Authentication, BoxError, Caller, Context, Engine, Expose, PermissionEvaluator,
    PermissionRequest, Refusal, Site, Stage, post_authorize, post_filter, pre_authorize,
    pre_filter, service,
};

use crate::support::{evaluate, status};

#[derive(Clone, Debug, Expose, PartialEq)]
struct Doc {
    owner: &'static str,
}

#[test]
fn a_parameter_is_found_in_camel_case() {
    #[pre_authorize("#personId == 7 and #theDoc.owner == 'bob'")]
    #[pre_filter("filterObject != #personId", target = otherIds)]
    #[post_authorize("returnObject.size() < #personId")]
    fn list(person_id: usize, the_doc: &Doc, other_ids: Vec<usize>) -> Result<Vec<usize>, Refusal> {
        Ok(other_ids)
    }
    let (bob, doc) = (user("bob", &[]), Doc { owner: "bob" });
    assert_eq!(bob.run(|| list(7, &doc, vec![7, 8])).unwrap(), [8]);
    assert_eq!(status(bob.run(|| list(8, &doc, vec![]))), 403);

    let context = Context::default().arg("person_id", 7).variable("a_b", 1).variable("aB", 2);
    assert_eq!(evaluate(&Engine::new(), "{#personId, #aB}", &context).unwrap(), json!([7, 2]));
}

spelguard::rules! {
    Tenants {
        let tenantId;
    }
}

#[test]
fn a_variable_that_is_not_set_never_reads_a_parameter() {
    struct Hidden;

    #[pre_authorize("#tenantId == 'acme'", uses = Tenants)]
    #[post_authorize("#docId == 7")]
    fn read(tenant_id: &str, doc_id: i64) -> Result<(), Refusal> {
        Ok(())
    }

    #[post_authorize("#tenantId == 'acme'", uses = Tenants)]
    fn unexposed(tenant_id: Hidden) -> Result<(), Refusal> {
        Ok(())
    }
    let bob = user("bob", &[]);
    assert_eq!(status(bob.run(|| read("acme", 7))), 500);
    let bob = bob.with_variable("tenantId", "acme");
    assert_eq!(
        bob.run(|| [read("acme", 7), read("acme", 8), read("x", 7), unexposed(Hidden)].map(status)),
        [200, 403, 500, 200]
    );

    let context = Context::default().arg("tenant_id", "acme");
    assert!(evaluate(&Engine::new(), "#tenantId == #tenant_id", &context).is_err());
}

#[test]
fn a_result_has_the_methods_of_optional() {
    #[post_authorize(
        "!returnObject.isPresent() or returnObject.get().owner == authentication.name"
    )]
    fn present(doc: Option<Doc>) -> Result<Option<Doc>, Refusal> {
        Ok(doc)
    }

    #[post_authorize("returnObject.isEmpty() or returnObject.orElse(null)?.owner == 'bob'")]
    fn empty(doc: Option<Doc>) -> Result<Option<Doc>, Refusal> {
        Ok(doc)
    }
    for function in [present, empty] {
        let docs = [None, Some(Doc { owner: "bob" }), Some(Doc { owner: "kim" })];
        assert_eq!(user("bob", &[]).run(|| docs.map(function).map(status)), [200, 200, 403]);
    }
}

#[test]
fn springs_wrappers_get_their_mend_where_they_do_not_apply() {
    let (doc, map) = (Doc { owner: "bob" }, BTreeMap::from([("a", 1)]));
    let advice = |rule, context: Context<'_>| {
        evaluate(&Engine::new(), rule, &context).unwrap_err().advice().unwrap().to_owned()
    };
    let empty = Context::default;
    assert!(
        advice("returnObject.body.owner", empty().return_object(&doc))
            .contains("leave `.body` out")
    );
    assert!(advice("returnObject.isPresent()", empty().return_object(&map)).contains("!= null"));
    assert!(advice("returnObject.get()", empty()).contains("isPresent()"));
    assert!(advice("!#doc.isEmpty()", empty().arg("doc", &doc)).contains("isPresent()"));
}

#[test]
fn a_filter_empties_an_option_of_one_element() {
    #[post_filter("filterObject.owner == authentication.name")]
    fn one(doc: Option<Doc>) -> Result<Option<Doc>, Refusal> {
        Ok(doc)
    }

    #[post_filter("filterObject.owner == authentication.name")]
    fn many(docs: Vec<Doc>) -> Result<Option<Vec<Doc>>, Refusal> {
        Ok(Some(docs))
    }

    #[post_filter("filterObject != 'secret'")]
    fn shared() -> Result<Option<Arc<Vec<&'static str>>>, Refusal> {
        Ok(Some(Arc::new(vec!["secret"])))
    }
    let [own, other] = ["bob", "kim"].map(|owner| Doc { owner });
    user("bob", &[]).run(|| {
        assert_eq!(one(Some(own.clone())).unwrap().as_ref(), Some(&own));
        assert_eq!([Some(other.clone()), None].map(|doc| one(doc).unwrap()), [None, None]);
        assert_eq!(many(vec![other, own.clone()]).unwrap(), Some(vec![own]));
        assert_eq!(status(shared()), 500);
    });
}

#[test]
fn has_permission_passes_nulls_on() {
    struct Editors;

    impl PermissionEvaluator for Editors {
        fn has_permission(&self, request: &PermissionRequest<'_>) -> Result<bool, BoxError> {
            assert!(request.target().is_null() && request.target_type().is_none());
            Ok(request.permission().as_str() == Some("Edit"))
        }
    }
    let engine = Engine::builder().permission_evaluator(Editors).build().unwrap();
    let rule = "{hasPermission(null, null, 'Edit'), hasPermission(null, null, 'Drop')}";
    let answers = evaluate(&engine, rule, &Context::new(&Authentication::new("bob")));
    assert_eq!(answers.unwrap(), json!([true, false]));
}

#[tokio::test]
async fn a_service_asks_for_roles_through_the_hierarchy() {
    struct Desk;

    #[service]
    impl Desk {
        async fn serves(&self, who: Caller<'_>, role: &str) -> bool {
            who.name() == "bob" && who.has_role(role)
        }
    }
    let builder =
        Engine::builder().role_prefix("G_").role_hierarchy("G_ADMIN > G_STAFF > doc:read");
    let engine = builder.service("desk", Desk).build().unwrap();
    let (rule, bob) =
        (engine.compile("@desk.serves(#role)").unwrap(), user_of(&engine, "bob", &["ADMIN"]));
    for (role, expected) in [("STAFF", 200), ("OWNER", 403)] {
        assert_eq!(status(rule.require_async(&bob.context().arg("role", role)).await), expected);
    }
    assert!(bob.has_role("STAFF") && bob.has_authority("doc:read") && !bob.has_authority("STAFF"));
    assert_eq!(status(rule.require(&bob.context().arg("role", "STAFF"))), 500);
}

#[test]
fn a_required_rule_refuses_with_an_error() {
    let rule = Engine::new().compile("10 / #n > 1").unwrap();
    let (bob, nobody) = (Authentication::new("bob"), Authentication::anonymous());
    let require = |caller, n: i64| rule.require(&Context::new(caller).arg("n", n));
    let outcomes = [require(&bob, 1), require(&bob, 9), require(&bob, 0), require(&nobody, 9)];
    assert_eq!(outcomes.map(status), [200, 403, 500, 401]);
    let refusal = require(&bob, 9).unwrap_err();
    assert_eq!(refusal.stage(), Stage::Rule);
    assert_eq!(refusal.detail(), "`this action` is denied: rule `10 / #n > 1`");
}

trait Archive {
    fn shred(&self) -> Result<(), Refusal>;
}

struct Drafts;
struct Ledgers<T>(T);

impl Archive for Drafts {
    #[pre_authorize("permitAll")]
    fn shred(&self) -> Result<(), Refusal> {
        Ok(())
    }
}

impl<T> Ledgers<T> {
    #[pre_authorize("denyAll")]
    fn shred(&self) -> Result<(), Refusal> {
        Ok(())
    }
}

#[test]
fn a_site_is_found_by_its_path_unless_that_is_ambiguous() {
    let bob = user("bob", &[]);
    assert_eq!(bob.run(|| [Drafts.shred(), Ledgers(1).shred()].map(status)), [200, 403]);
    let may =
        |path| Site::find(path)?.guard(bob.engine()).map(|it| it.allows(&bob.context()).unwrap());
    assert!(may("Drafts::shred").unwrap() && !may("ports::Ledgers::shred").unwrap());
    let ambiguous = may("shred").unwrap_err().to_string();
    assert!(ambiguous.contains("Drafts") && ambiguous.contains("Ledgers"), "{ambiguous}");
    assert!(may("rafts::shred").is_err());
}

#[cfg(feature = "policy")]
#[test]
fn a_site_warns_of_what_refuses_every_call() {
    use spelguard::policy::{Policy, Source};

    #[spelguard::from_policy("Vault.open")]
    fn open_vault() -> Result<(), Refusal> {
        Ok(())
    }
    let warnings = |rules: &str| {
        let policy = Policy::load(Engine::builder(), [Source::properties("rules", rules)]).unwrap();
        let site = Site::find("open_vault").unwrap();
        site.verify(policy.engine()).unwrap();
        let passes = user_of(policy.engine(), "bob", &["USER"]).run(open_vault).is_ok();
        let warnings: String =
            site.warnings(policy.engine()).iter().map(|it| it.to_string()).collect();
        assert_eq!(passes, warnings.is_empty());
        warnings
    };
    assert_eq!(warnings("Vault.* = ROLE_USER"), "");
    assert!(warnings("Valut.* = ROLE_USER").contains("no rule covers the method `Vault.open`"));
}

fn with_token(claims: serde_json::Value) -> Authentication {
    Authentication::new("bob").with_claims(serde_json::from_value(claims).unwrap())
}

#[test]
fn a_token_has_springs_spellings() {
    let bob = with_token(json!({
        "sub": "bob", "aud": "docs-admin", "exp": 86_400, "blocked": true, "level": 3,
        "groups": ["a", 7], "verified": "true", "odd": "yes",
    }));
    let loaded = bob.clone().with_principal(json!({"id": 7}));
    for (caller, rule, expected) in [
        (&bob, "principal.claims['sub']", Some(json!("bob"))),
        (
            &bob,
            "{principal.subject, principal.getSubject(), principal.issuer}",
            Some(json!(["bob", "bob", null])),
        ),
        (
            &bob,
            "{principal.getClaimAsString('level'), principal.getClaimAsString('x')}",
            Some(json!(["3", null])),
        ),
        (&bob, "principal.getClaimAsStringList('groups')", Some(json!(["a", "7"]))),
        (&bob, "principal.getClaimAsStringList('sub')", Some(json!(["bob"]))),
        (
            &bob,
            "{principal.hasClaim('level'), principal.hasClaim('claims')}",
            Some(json!([true, false])),
        ),
        (&bob, "principal.getClaimAsBoolean('verified')", Some(json!(true))),
        (&bob, "principal.getClaimAsBoolean('odd')", None),
        (&bob, "principal.expiresAt", Some(json!("1970-01-02T00:00:00Z"))),
        (&bob, "principal.claims['aud'].contains('docs')", Some(json!(false))),
        (&bob, "principal['claims']?.['blocked'] != true", Some(json!(false))),
        (&bob, "principal.id", None),
        (&loaded, "authentication.token.claims['blocked']", Some(json!(true))),
        (&loaded, "authentication.tokenAttributes['level']", Some(json!(3))),
        (&loaded, "principal.claims['blocked'] != true", None),
        (&Authentication::new("bob"), "authentication.tokenAttributes['blocked'] != true", None),
    ] {
        assert_eq!(evaluate(&Engine::new(), rule, &Context::new(caller)).ok(), expected, "{rule}");
    }
    let error = evaluate(&Engine::new(), "principal.claims", &Context::new(&loaded)).unwrap_err();
    assert!(!error.to_string().contains("['claims']"), "{error}");
}

#[test]
fn a_real_claim_comes_before_springs_spelling() {
    let bob = with_token(json!({"sub": "bob", "subject": "maths", "claims": 2}));
    let rule = "{principal.subject, principal.getSubject(), principal.claims, principal['claims']}";
    assert_eq!(
        evaluate(&Engine::new(), rule, &Context::new(&bob)).unwrap(),
        json!(["maths", "maths", 2, 2])
    );
}

#[test]
fn a_parameter_does_not_replace_a_declared_variable() {
    #[pre_authorize("#tenantId == 'acme'", uses = Tenants)]
    #[allow(non_snake_case, reason = "it is the variable's name")]
    fn clashing(tenantId: &str) -> Result<(), Refusal> {
        Ok(())
    }
    let call =
        |own| status(user("bob", &[]).with_variable("tenantId", own).run(|| clashing("acme")));
    assert_eq!([call("acme"), call("globex")], [200, 500]);
    let warnings = Site::find("clashing").unwrap().warnings(&Engine::new());
    assert!(warnings[0].message().contains("both a parameter and a declared variable"));
}

/// The list of sites as the first release declares it. linkme panics on two lists of one name.
#[linkme::distributed_slice]
static SPELGUARD_SITES: [&'static str];

#[test]
fn another_copy_of_spelguard_keeps_its_own_sites() {
    assert!(SPELGUARD_SITES.is_empty());
    assert!(Site::all().any(|site| site.name() == "shred"));
}

#[test]
fn a_derived_type_may_have_any_name() {
    #[derive(Expose)]
    struct HasProperty {
        name: &'static str,
    }

    #[derive(Expose)]
    struct Axiom {
        link: HasProperty,
    }

    #[pre_authorize("#axiom.link.name == 'colour'")]
    fn add(axiom: Axiom) -> Result<(), Refusal> {
        Ok(())
    }
    let axioms = ["colour", "size"].map(|name| Axiom { link: HasProperty { name } });
    assert_eq!(user("bob", &[]).run(|| axioms.map(add).map(status)), [200, 403]);
}

#[test]
fn an_option_has_the_tests_of_optional_behind_a_wrapper_too() {
    #[post_authorize("returnObject.isPresent() and !returnObject.isEmpty()")]
    fn find(doc: Option<Doc>) -> Result<Arc<Option<Doc>>, Refusal> {
        Ok(doc.into())
    }
    let docs = [Some(Doc { owner: "bob" }), None];
    assert_eq!(user("bob", &[]).run(|| docs.map(find).map(status)), [200, 403]);
}

#[test]
fn a_variable_does_not_stand_in_for_a_parameter_in_camel_case() {
    #[pre_authorize("#userId == authentication.name")]
    fn inbox(user_id: &str) -> Result<(), Refusal> {
        Ok(())
    }
    let bob = user("bob", &[]).with_variable("userId", "bob");
    assert_eq!(bob.run(|| [inbox("bob"), inbox("alice")].map(status)), [200, 500]);
}

#[test]
fn there_is_no_optional_before_there_is_a_result() {
    let (engine, bob) = (Engine::new(), Authentication::new("bob"));
    let (text, context) = ("returnObject.isEmpty()", Context::new(&bob));
    let rule = engine.compile(text).unwrap();
    assert!(rule.allows(&context).is_err());
    let with_none = context.return_object(None::<i64>);
    assert!(rule.allows(&with_none).unwrap());
    let guard = engine.guard("test").pre_authorize(text).allow(spelguard::Code::AlwaysNull);
    assert!(guard.build().unwrap().allows(&with_none).is_err());
}

#[test]
fn a_token_has_springs_spellings_in_brackets_too() {
    let (engine, bob) = (Engine::new(), with_token(json!({"sub": "bob"})));
    let allows = |text| engine.compile(text).unwrap().allows(&Context::new(&bob));
    assert!(!allows("principal['subject'] != 'bob'").unwrap());
    assert!(allows("principal.claims['subject'] == null").unwrap());
    let error = allows("principal.claim['blocked'] != true").unwrap_err();
    assert!(error.to_string().contains("`claims`"), "{error}");
}
