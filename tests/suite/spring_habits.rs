//! Roles with spaces, authorities in `secured`, and `principal.username`.

use spelguard::access::{Attribute, Ballot, RoleVoter, Vote, Voter, Voting};
use spelguard::testing::user_with;
use spelguard::{
    Authentication, BoxError, Context, Engine, Refusal, Schema, SecurityContext, secured,
};

use crate::support::{check_lines, status};

#[test]
fn a_role_in_the_hierarchy_may_have_spaces() {
    let engine = |lines: &str| Engine::builder().role_hierarchy(lines).build();
    let spaced = engine("ROLE_Head of R & D > ROLE_Site Manager > ROLE_USER").unwrap();
    let head = Authentication::new("bob").with_roles(["Head of R & D"]);
    check_lines(
        &spaced,
        &Context::new(&head),
        "hasAllRoles('Site Manager', 'USER') => true\nhasRole('Site') => false",
    );
    for slip in [
        "ROLE_A > ROLE_B ROLE_C > ROLE_D",
        "ROLE_A > ROLE_B, ROLE_C",
        "ROLE_A > ROLE_B doc:read",
        "ROLE_A > ROLE_B # for now",
        "A > B C > D",
        "ROLE_A > ROLE_B admin > write",
        "ROLE_A > ROLE_Editor ADMIN > WRITE",
        "ROLE_A -> ROLE_B",
    ] {
        assert!(engine(slip).is_err(), "{slip}");
    }
}

#[secured("SCOPE_read")]
fn read() -> Result<(), Refusal> {
    Ok(())
}

#[secured("doc:write")]
fn write() -> Result<(), Refusal> {
    Ok(())
}

fn holding(engine: &Engine, authority: &str, call: fn() -> Result<(), Refusal>) -> u16 {
    status(
        SecurityContext::new(engine, Authentication::new("bob").with_authorities([authority]))
            .run(call),
    )
}

#[test]
fn secured_takes_a_scope_or_a_declared_authority() {
    let plain = Engine::new();
    assert_eq!(
        ["SCOPE_read", "SCOPE_reads", "ROLE_SCOPE_read"].map(|it| holding(&plain, it, read)),
        [200, 403, 403]
    );
    assert_eq!(holding(&plain, "doc:write", write), 500);
    let declared = Engine::builder().schema(Schema::new().authorities(["doc:*"])).build().unwrap();
    assert_eq!(["doc:write", "doc:read"].map(|it| holding(&declared, it, write)), [200, 403]);
}

#[test]
fn a_scope_that_has_a_voter_is_left_to_it() {
    struct Strict;
    impl Voter for Strict {
        fn vote(&self, _: &Ballot<'_>) -> Result<Vote, BoxError> {
            Ok(Vote::Deny)
        }

        fn supports(&self, attribute: &Attribute) -> bool {
            attribute.as_str() == Some("SCOPE_read")
        }
    }
    assert_eq!(holding(&Engine::builder().voter(Strict).build().unwrap(), "SCOPE_read", read), 403);
}

#[test]
fn a_narrower_role_voter_is_not_outvoted() {
    #[secured("SCOPE_doc.read", "SCOPE_doc.write")]
    fn edit() -> Result<(), Refusal> {
        Ok(())
    }
    let voting =
        Voting::affirmative().standard_voters().voter(RoleVoter::all_roles().prefix("SCOPE_doc"));
    let engine = Engine::builder().decision_manager(voting).build().unwrap();
    assert_eq!(holding(&engine, "SCOPE_doc.read", edit), 403);
}

#[test]
fn a_principal_that_is_a_name_is_its_own_username() {
    let (engine, bob) = (Engine::new(), Authentication::new("bob"));
    let rule = engine.compile("principal.username == 'bob'").unwrap();
    assert!(rule.allows(&Context::new(&bob)).unwrap());
    assert!(rule.allows(&Context::new(&Authentication::anonymous())).is_err());
    check_lines(
        &engine,
        &Context::new(&bob).arg("text", "bob"),
        "authentication.principal.getUsername() => \"bob\"\n#text.username => !username",
    );
}

#[test]
fn a_test_caller_has_a_principal_in_one_line() {
    let (engine, principal) = (Engine::new(), serde_json::json!({"tenant": "acme"}));
    let bob = user_with(&engine, "bob", &["USER"], principal);
    let context = Context::new(bob.caller().unwrap());
    check_lines(&engine, &context, "hasRole('USER') and principal.tenant == 'acme' => true");
}
