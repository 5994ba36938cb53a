//! `instanceof` on the kinds of principal.

use spelguard::{Authentication, Context, Engine, Expose, Schema, Signature};

#[derive(Expose)]
struct Employee {
    level: u8,
}

#[derive(Expose)]
enum Visitor {
    Staff(Employee),
    Customer { id: i64 },
    Robot,
}

fn answers(engine: &Engine, rule: &str) -> Vec<Option<bool>> {
    let visitors =
        [Visitor::Staff(Employee { level: 3 }), Visitor::Customer { id: 7 }, Visitor::Robot];
    let callers = visitors.into_iter().map(|it| Authentication::new("a").with_principal(it));
    let rule = engine.compile(rule).unwrap();
    callers
        .chain([Authentication::anonymous()])
        .map(|it| rule.allows(&Context::new(&it)).ok())
        .collect()
}

fn declared() -> Engine {
    Engine::builder().schema(Schema::new().principal::<Visitor>()).build().unwrap()
}

#[test]
fn a_variant_is_tested_for_by_its_name() {
    let only = |at| Vec::from_iter((0..4).map(|own| Some(own == at)));
    for engine in [Engine::new(), declared()] {
        assert_eq!(
            answers(&engine, "principal instanceof T(Staff) and principal.level > 2"),
            only(0)
        );
        assert_eq!(
            answers(&engine, "authentication.principal instanceof T(com.acme.Customer)"),
            only(1)
        );
        assert_eq!(answers(&engine, "principal instanceof T(Robot)"), only(2));
    }
    assert_eq!(answers(&declared(), "principal instanceof T(Employee)"), only(0));
}

#[test]
fn a_misspelt_kind_never_grants_a_caller_who_has_logged_in() {
    let rule = "!(principal instanceof T(Robbot))";
    assert_eq!(answers(&Engine::new(), rule)[..3], [None; 3]);
    let error = declared().compile(rule).unwrap_err();
    assert_eq!(error.to_string(), "no principal is a `Robbot`; did you mean `Robot`?");
    // The value of `Staff(…)` does not show its variant.
    declared().compile("#visitor instanceof T(Staff)").unwrap_err();
    Engine::new().compile("principal instanceof T(java.lang.Object)").unwrap_err();
}

#[test]
fn the_checker_follows_the_test() {
    let findings = |rule| {
        Vec::from_iter(declared().check(rule, &Signature::new()).iter().map(|it| format!("{it:?}")))
    };
    assert_eq!(
        findings(
            "principal instanceof T(Staff) ? principal.level > 2 : principal instanceof T(Customer) and principal.id == 7"
        ),
        [""; 0]
    );
    assert!(
        findings("principal instanceof T(Customer) and principal.level > 2")[0]
            .starts_with("error[unknown-property]: `Customer` has no property `level`")
    );
    assert!(
        findings("isAuthenticated() and principal.level > 2")
            .iter()
            .any(|it| it.starts_with("warning[may-fail]: `principal` may be `Customer`"))
    );
}

#[test]
fn a_held_enums_variant_is_a_kind_and_a_fields_is_not() {
    #[derive(Expose)]
    enum Rank {
        Clerk,
        Suspended,
    }
    #[derive(Expose)]
    enum Sponsor {
        Person(Employee),
    }
    #[derive(Expose)]
    enum Member {
        Staff(Rank),
        Customer { sponsor: Sponsor },
    }
    let schema =
        Schema::new().variable::<Rank>("rank").principal::<Member>().principal::<Employee>();
    let engine = Engine::builder().schema(schema).build().unwrap();
    let rule = engine.compile("!(principal instanceof T(Suspended))").unwrap();
    for (member, passes) in [
        (Member::Staff(Rank::Suspended), false),
        (Member::Staff(Rank::Clerk), true),
        (Member::Customer { sponsor: Sponsor::Person(Employee { level: 1 }) }, true),
    ] {
        let caller = Authentication::new("a").with_principal(member);
        assert_eq!(rule.allows(&Context::new(&caller)).unwrap(), passes);
    }
    let error = engine.compile("!(principal instanceof T(Person))").unwrap_err();
    assert!(error.to_string().starts_with("no principal is a `Person`"), "{error}");
}
