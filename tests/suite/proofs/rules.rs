use spelguard::policy::proof::{Diff, Verdict};
use spelguard::{Engine, EngineBuilder, Expose, Schema};

/// Each line is `old | new | verdict`.
#[track_caller]
fn verdicts(engine: impl Fn() -> EngineBuilder, lines: &str) {
    let wrong = lines.trim().lines().filter_map(|line| {
        let [old, new, wanted] = Vec::from_iter(line.split(" | ").map(str::trim))[..] else {
            panic!("{line}")
        };
        let diff = Diff::of_rules(engine(), old, new).unwrap();
        (diff.verdict().to_string() != wanted).then(|| format!("{line}\n{diff}"))
    });
    let wrong = Vec::from_iter(wrong);
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn logic_roles_and_levels() {
    let engine = || {
        Engine::builder()
            .role_hierarchy("ROLE_ADMIN > ROLE_USER")
            .define("is(role)", "hasRole(#role)")
    };
    verdicts(
        engine,
        "
        hasRole('A') and hasRole('B') | hasRole('A') or hasRole('B') | wider
        !(hasRole('A') or #x) | !hasRole('A') and !#x | same
        hasRole('USER') | hasAnyRole('ADMIN', 'USER') | same
        hasRole('USER') | is('ADMIN') | narrower
        is('A') | hasRole('A') | same
        isAuthenticated() | isRememberMe() or isFullyAuthenticated() | same
        isAuthenticated() or isAnonymous() | permitAll | wider
        hasRole('USER') | authentication.authorities.contains('ROLE_USER') | narrower
        hasFactor('OTT', 'PT5M') | hasFactor('OTT', 'PT6M') | wider
        hasFactor('OTT', 'PT5M') | hasFactor('OTT') | wider
        hasAuthority('FACTOR_OTT') | hasFactor('OTT') | narrower
    ",
    );
}

#[test]
fn an_error_refuses_and_null_is_a_value() {
    verdicts(
        Engine::builder,
        "
        #x > 1 or hasRole('A') | hasRole('A') or #x > 1 | both
        #x > 1 and hasRole('A') | hasRole('A') and #x > 1 | same
        !(#x > 1 and hasRole('A')) | !(hasRole('A') and #x > 1) | both
        #x > 1 | !(#x <= 1) | same
        #x != null and #x > 1 | #x > 1 | same
        #d.secret != true | #d?.secret != true | wider
        #d.secret != true | #d['secret'] != true | wider
        #x == true | #x | same
        #x != false | #x | narrower
        (#x ?: 'a') == 'a' | #x == null or #x == '' or #x == 'a' | same
        #n != 3 | !{3}.contains(#n) | narrower
    ",
    );
}

#[test]
fn order_equality_and_membership() {
    verdicts(Engine::builder, "
        #n < 500 | #n <= 500 | wider
        #n < 4 | #n <= 3 | narrower
        #n between {1, 5} | #n >= 1 and 5 >= #n | same
        #a < #b | #b > #a | same
        #a < #b | #a <= #b | wider
        #a > 0 and #a < #b and #b < #c | #a > 0 and #a < #b and #b < #c and #a < #c | same
        #s >= 'm' | #s > 'm' | narrower
        #o == authentication.name and #o == 'a' | authentication.name == 'a' and #o == 'a' | same
        {'a', 'b'}.contains(#s) | {'b', 'a', 'c'}.contains(#s) | wider
        #tags.contains('a') or #tags.contains('b') | #tags.contains('b') or #tags.contains('a') | same
        #tags.contains(#t) and #t == 'a' | #tags.contains('a') and #t == 'a' | same
        #a.contains(#b) and #b.contains(#a) | denyAll | narrower
        #tags.containsAny({'a'}) | #tags.containsAny({'b', 'a'}) | wider
        #tags.containsAll({'a', 'b'}) | #tags.containsAll({'a'}) | wider
        #s.name() == 'A' | #s.name() == 'A' or #s.name() == 'B' | wider
        #d.isBefore('2030-01-01') and #d instanceof T(java.time.LocalDate) | #d < T(java.time.LocalDate).of(2030, 1, 2) and #d instanceof T(java.time.LocalDate) | wider
        #d < T(java.time.Instant).now() | #d <= T(java.time.Instant).now() | wider
    ");
}

#[test]
fn a_call_is_a_function_of_its_arguments() {
    verdicts(
        Engine::builder,
        "
        @p.member(#id) | @p.member(#id) and hasRole('A') | narrower
        @p.member(#id) | @p.member(#other) | both
        hasRole('A') and @p.member(#id) | hasRole('A') and @p.member(authentication, #id) | same
        #id == 'a' and @p.member(#id) | #id == 'a' and @p.member('a') | same
        @p.member(0.0) | @p.member(-1.0 * 0.0) | unknown
        @p.member(T(java.math.BigDecimal).valueOf('1.0')) | @p.member(T(java.math.BigDecimal).valueOf('1.00')) | unknown
        @p.member('MONDAY') | @p.member(T(java.time.DayOfWeek).MONDAY) | unknown
        hasPermission(#id, 'Doc', 'read') | hasPermission(#id, 'Doc', 'write') | both
        @p.member(#id) or hasRole('A') | hasRole('A') or @p.member(#id) | both
    ",
    );
}

#[test]
fn what_is_not_followed_is_the_same_where_it_is_written_the_same() {
    let engine = || Engine::builder().define("fits(text)", "#text matches 'a+'");
    verdicts(
        engine,
        "
        #s matches 'a+' and hasRole('A') | hasRole('A') and fits(#s) | same
        #l.?[#this > 1].empty and hasRole('A') | hasRole('A') and #l.?[1 < #this].empty | same
        #s.startsWith('ab') | #s.startsWith('ab') and hasRole('A') | narrower
        #n * 2 < 100 | #n * 2 <= 100 | wider
        #s matches 'a+' | #s matches 'aa*' | same
        #n + 1 > 5 | 1 + #n > 5 | same
        #n % 4 == 0 and hasRole('A') | hasRole('A') and 0 == #n % 4 | same
        #n % 4 == 0 and #n % 2 == 0 | #n % 4 == 0 | unknown
    ",
    );
    let diff = Diff::of_rules(engine(), "#n % 4 == 0 and #n % 2 == 0", "#n % 4 == 0").unwrap();
    assert!(diff.unknown[0].reason.contains("`#n % 2"), "{diff}");
    assert!(!diff.gives_no_new_access());
}

#[derive(Expose)]
enum Status {
    Open,
    Closed,
}

#[derive(Expose)]
struct Account {
    level: u8,
    home_tenant: String,
    status: Status,
}

#[test]
fn a_schema_rules_out_data() {
    let _ = [Status::Open, Status::Closed];
    let engine = || Engine::builder().schema(Schema::new().principal::<Account>());
    verdicts(
        engine,
        "
        principal.level < 4 | principal.level <= 3 | same
        principal.level < 4 | principal.level <= 4 | wider
        principal.status == 'Open' | principal.status.name() != 'Closed' | same
        principal.homeTenant == 'a' | principal.getHomeTenant() == 'a' | same
        principal.homeTenant == 'a' | principal.homeTenant != 'b' | wider
    ",
    );
}

#[test]
fn a_comparison_that_is_a_mistake_refuses() {
    verdicts(Engine::builder, "
        #a == #b | T(java.util.Objects).equals(#a, #b) | wider
        #a == #b | #a != null and #a == #b | same
        #l.contains(#a) and #a == null | #l.contains(null) and #a == null | wider
        #x != 'a' | #x != 'a' or #x == 'a' or true | wider
        #x != 'a' | !(#x instanceof T(String)) or #x != 'a' | wider
        #x != 'a' and #x != 'b' | !{'a', 'b'}.contains(#x) | same
        !{1, 'a'}.contains(#x) | !{1}.contains(#x) and !{'a'}.contains(#x) | narrower
        #l instanceof T(java.util.List) and (#l.contains(1) or true) | #l instanceof T(java.util.List) | wider
        #o == authentication.name and #o == 'anonymousUser' | #o == 'anonymousUser' and authentication.name == 'anonymousUser' | wider
    ");
}

#[derive(Expose)]
enum Clearance {
    Public,
    Internal,
    Confidential,
}

#[derive(Expose)]
struct Clerk {
    clearance: Clearance,
    grade: String,
    desks: Vec<Desk>,
}

#[derive(Expose)]
struct Desk(i64);

#[test]
fn variants_are_ordered_by_position_and_numbers_not_as_text() {
    let _ = [Clearance::Public, Clearance::Internal, Clearance::Confidential];
    let engine = || Engine::builder().schema(Schema::new().principal::<Clerk>());
    verdicts(engine, "
        principal.clearance >= 'Confidential' | principal.clearance >= 'Internal' | wider
        principal.clearance < 'Internal' | principal.clearance == 'Public' | same
        principal.clearance != principal.grade | principal.clearance.name() != principal.grade | wider
        principal.clearance.name() >= 'Internal' | principal.clearance >= 'Internal' | both
        principal.desks.contains(#p0) or true | principal.desks != null and (#p0 == null or true) | wider
        principal.grade >= 'b' | principal.grade >= 'a' | wider
    ");
    // Without a type, it may be an enum. As text, '10' fails against '5' and not against 'a'.
    let unproved = [
        (Engine::builder(), "#level >= 'Confidential'", "#level >= 'Internal'"),
        (Engine::builder(), "#level >= 'Internal'", "#level.name() >= 'Internal'"),
        (engine(), "principal.grade < '5' and principal.grade < '2x'", "principal.grade < '2x'"),
    ];
    for (engine, old, new) in unproved {
        assert!(!Diff::of_rules(engine, old, new).unwrap().gives_no_new_access(), "{new}");
    }
}

#[test]
fn an_example_is_small_and_natural() {
    let engine = Engine::builder().role_hierarchy("ROLE_ADMIN > ROLE_USER");
    let rule = |op| {
        format!("hasRole('USER') and #doc.owner == authentication.name and #n {op} 5 or @s.ok(#z)")
    };
    let diff = Diff::of_rules(engine, &rule("<"), &rule("<=")).unwrap();
    let context = &diff.gains[0].request["context"];
    assert_eq!(context["authentication"]["authorities"], serde_json::json!(["ROLE_USER"]));
    assert_eq!(
        context["args"]["doc"]["owner"].as_str(),
        context["authentication"]["name"].as_str()
    );
    assert_eq!(context["args"]["n"], 5);
}

/// No solver refutes this quickly: eleven pigeons, each in a hole of its own, of ten.
#[test]
fn a_hard_pair_ends_in_unknown() {
    let role = |pigeon: usize, hole: usize| format!("'{pigeon}_{hole}'");
    let nested = (0..11).map(|pigeon| {
        format!("hasAnyRole({})", Vec::from_iter((0..10).map(|it| role(pigeon, it))).join(","))
    });
    let alone = (0..10).flat_map(|hole| {
        (1..11).map(move |one| {
            format!(
                "!(hasRole({})&&hasAnyRole({}))",
                role(one, hole),
                Vec::from_iter((0..one).map(|it| role(it, hole))).join(",")
            )
        })
    });
    let diff = Diff::of_rules(
        Engine::builder(),
        "denyAll",
        &Vec::from_iter(nested.chain(alone)).join("&&"),
    )
    .unwrap();
    assert_eq!(
        (diff.verdict(), &*diff.unknown[0].reason),
        (Verdict::Unknown, "the work limit was reached")
    );
}
