//! Mistakes in a program that must refuse rather than grant.

use spelguard::access::{Ballot, Returned, RoleVoter, StrategyVoter, Vote, Voting};
use spelguard::testing::user_of;
use spelguard::{Authentication, Code, Context, Engine, EngineBuilder, Refusal, Site, secured};

use crate::support::{Log, status};

/// The statuses of a caller with `ROLE_USER`, and of one without.
fn statuses(builder: EngineBuilder, attributes: &[&str]) -> [u16; 2] {
    let engine = builder.build().unwrap();
    let guard = engine.guard("test").secured(attributes.iter().copied()).build().unwrap();
    [&["USER"][..], &[]].map(|roles| {
        let caller = user_of(&engine, "bob", roles);
        let outcome = guard.call().run(&caller.context(), || Ok::<_, Refusal>(1));
        assert_eq!(guard.allows(&caller.context()).is_ok_and(|it| it), outcome.is_ok());
        status(outcome)
    })
}

fn voting(voting: Voting) -> EngineBuilder {
    Engine::builder().decision_manager(voting)
}

fn is_unknown(builder: EngineBuilder, attributes: &[&str]) -> bool {
    let guard = builder.build().unwrap().guard("test").secured(attributes.iter().copied()).build();
    guard.and_then(|it| it.verify()).is_err_and(|error| error.code() == Code::UnknownAttribute)
}

#[test]
fn an_unknown_attribute_is_an_error_under_every_strategy() {
    for strategy in [Voting::affirmative, Voting::consensus, Voting::unanimous] {
        let builder = || voting(strategy().standard_voters().allow_if_all_abstain(true));
        for attributes in [&["ROLE_USER", "ROEL_ADMIN"][..], &["ROEL_ADMIN"], &["RUN_AS_SERVER"]] {
            assert!(is_unknown(builder(), attributes), "{attributes:?}");
        }
        assert_eq!(statuses(builder(), &["ROLE_USER", "RUN_AS_SERVER"]), [200, 403]);
    }
    let strategies = StrategyVoter::new().strategy("Open", |_| Ok(true));
    assert!(is_unknown(Engine::builder().voter(strategies), &["ROLE_USER", "Open", "NotLockd"]));
}

#[test]
fn a_function_with_an_unknown_attribute_refuses_every_call() {
    #[secured("ROLE_USER", "ROEL_ADMIN")]
    fn misspelt_role() -> Result<(), Refusal> {
        Ok(())
    }
    let engine = Engine::new();
    for roles in [&["USER"][..], &[]] {
        let refusal = user_of(&engine, "bob", roles).run(misspelt_role).unwrap_err();
        assert_eq!(refusal.error().map(|it| it.code()), Some(Code::UnknownAttribute));
    }
    assert!(Site::find("misspelt_role").unwrap().verify(&engine).is_err());
}

fn redacting() -> EngineBuilder {
    let redact = |_: &Ballot<'_>, _: &mut Returned<'_>| Ok(Vote::Abstain);
    Engine::builder().after_invocation_for("AFTER_REDACT", redact)
}

#[test]
fn an_attribute_for_a_hook_needs_a_hook_that_claims_it() {
    assert_eq!(statuses(redacting(), &["ROLE_USER", "AFTER_REDACT"]), [200, 403]);
    assert!(is_unknown(Engine::builder(), &["ROLE_USER", "AFTER_REDACT"]));
    assert!(is_unknown(redacting(), &["ROLE_USER", "AFTER_REDCAT"]));
    assert!(is_unknown(redacting(), &["ROLE_USER", "AFTR_REDACT"]));
}

#[test]
fn a_body_whose_hook_is_missing_does_not_run() {
    #[secured("ROLE_USER", "AFTER_REDACT")]
    fn phone(log: &Log) -> Result<String, Refusal> {
        log.push("ran");
        Ok("555 0100".into())
    }
    let log = Log::default();
    let refusal = user_of(&Engine::new(), "bob", &["USER"]).run(|| phone(&log)).unwrap_err();
    assert!(refusal.detail().contains("no hook claims the attribute `AFTER_REDACT`"), "{refusal}");
    assert!(log.take().is_empty());
}

#[test]
fn a_hook_for_one_attribute_runs_only_there() {
    let deny = |_: &Ballot<'_>, _: &mut Returned<'_>| Ok(Vote::Deny);
    let hooked = || Engine::builder().after_invocation_for("AFTER_HIDE", deny);
    assert_eq!(statuses(hooked(), &["ROLE_USER"]), [200, 403]);
    let engine = hooked().build().unwrap();
    let guard = engine.guard("test").secured(["ROLE_USER", "AFTER_HIDE"]).build().unwrap();
    let bob = user_of(&engine, "bob", &["USER"]);
    assert_eq!(status(guard.call().run(&bob.context(), || Ok::<_, Refusal>(1))), 403);
}

#[test]
fn roles_count_under_the_engines_own_prefix() {
    use spelguard::access::acl::{Acl, MemoryAclStore, ObjectId, Permission, Sid};

    let store = MemoryAclStore::new();
    store.insert(
        ObjectId::new("Doc", 7),
        Acl::new().grant(Sid::authority("G_MUTED"), Permission::READ),
    );
    let builder = Engine::builder().role_prefix("G_").role_hierarchy("G_BANNED > G_MUTED");
    let engine = builder.permission_evaluator(store).build().unwrap();
    let (eve, kim) = (
        Authentication::new("eve").with_roles(["BANNED"]),
        Authentication::new("kim").with_authorities(["ROLE_BANNED"]),
    );
    for (caller, is_banned) in [(&eve, true), (&kim, false)] {
        let context = Context::new(caller).arg("role", "MUTED");
        for rule in [
            "hasRole('BANNED')",
            "hasAllRoles('BANNED', 'MUTED')",
            "hasRole(#role)",
            "hasPermission(7, 'Doc', read)",
        ] {
            assert_eq!(
                engine.compile(rule).unwrap().allows(&context).unwrap(),
                is_banned,
                "{rule}"
            );
        }
        for guard in
            [engine.guard("g").secured(["G_MUTED"]), engine.guard("g").roles_allowed(["MUTED"])]
        {
            assert_eq!(guard.build().unwrap().allows(&context).unwrap(), is_banned);
        }
    }
}

#[cfg(feature = "policy")]
#[test]
fn a_policys_tests_assume_its_hooks_but_not_its_typos() {
    use spelguard::policy::{Draft, Source};

    let passed = |attribute: &str| {
        let text = format!(
            "[decision]\nstrategy = 'unanimous'\n\
             [[method]]\npattern = 'Docs.get'\nsecured = ['ROLE_USER', '{attribute}']\n\
             [[test]]\nname = 'a user'\nmethod = 'Docs.get'\nexpect = 'granted'\n\
             context = {{ authentication = {{ authorities = ['ROLE_USER'] }} }}"
        );
        Draft::load(Engine::builder(), [Source::toml("policy", text)]).unwrap().test().passed
    };
    assert_eq!([passed("AFTER_REDACT"), passed("ROEL_ADMIN")], [1, 0]);
}

#[test]
fn a_role_is_no_authority_under_a_voters_own_prefix() {
    let scopes = || Engine::builder().voter(RoleVoter::new().prefix("SCOPE_"));
    assert_eq!(statuses(scopes(), &["ROLE_USER"]), [200, 403]);
    assert_eq!(statuses(scopes(), &["SCOPE_USER"]), [403, 403]);

    let engine = scopes().build().unwrap();
    let guard = engine.guard("test").secured(["SCOPE_admin"]).build().unwrap();
    let bob = Authentication::new("bob").with_roles(["admin"]);
    assert!(!guard.allows(&Context::new(&bob)).unwrap());
    assert!(guard.allows(&Context::new(&bob.with_authorities(["SCOPE_admin"]))).unwrap());
}

#[test]
fn a_check_without_a_body_cannot_ask_for_a_hook() {
    let engine = redacting().build().unwrap();
    let guard = engine.guard("test").secured(["ROLE_USER", "AFTER_REDACT"]).build().unwrap();
    let bob = Authentication::new("bob").with_roles(["USER"]);
    assert_eq!(guard.call().check(&Context::new(&bob)).unwrap_err().status(), 500);
}

#[test]
fn a_voter_may_have_an_attribute_that_starts_like_a_hooks() {
    let shifts = StrategyVoter::new()
        .strategy("AFTER_HOURS", |ballot| Ok(ballot.has_authority("ROLE_USER")));
    assert_eq!(statuses(Engine::builder().voter(shifts), &["AFTER_HOURS"]), [200, 403]);

    let claims_all = |_: &Ballot<'_>| Ok(Vote::Abstain);
    let attributes = ["ROLE_USER", "AFTER_REDACT"];
    assert!(is_unknown(Engine::builder().voter(claims_all), &attributes));
    assert!(is_unknown(Engine::builder().role_prefix(""), &["USER", "AFTER_REDACT"]));
}

#[cfg(feature = "policy")]
#[tokio::test]
async fn a_url_rule_cannot_ask_for_a_hook() {
    use spelguard::policy::{Policy, Source, UrlRequest};

    let load = |text: &str| Policy::load(redacting(), [Source::properties("rules", text)]);
    let line = "/phones/** = ROLE_USER, AFTER_REDACT";
    assert!(load(line).unwrap_err().to_string().contains("no hook runs on a URL"));
    let policy = load(&crate::support::waiving(&["unknown-attribute"], line)).unwrap();
    let bob = Authentication::new("bob").with_roles(["USER"]);
    let outcome = policy.check_url(&UrlRequest::new("GET", "/phones"), &Context::new(&bob)).await;
    let rejection = outcome.map(drop).unwrap_err();
    assert_eq!(rejection.status(), 500);
    assert!(rejection.detail().contains("no hook runs on a URL"), "{rejection}");
}
