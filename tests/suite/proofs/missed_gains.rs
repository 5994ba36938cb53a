//! Changes that give new access by one narrow way. None may be proved safe.

use spelguard::access::{Ballot, Returned, Vote, Voting};
use spelguard::policy::proof::{Diff, InvariantStatus, Verdict};
use spelguard::policy::{Draft, Source};
use spelguard::{BoxError, Engine, EngineBuilder, Schema, Signature};

use super::{policy, toml};

/// Each line is `old | new`.
#[track_caller]
fn rules_gain(engine: impl Fn() -> EngineBuilder, lines: &str) {
    let is_missed = |line: &&str| {
        let (old, new) = line.split_once(" | ").unwrap();
        let diff = Diff::of_rules(engine(), old, new).unwrap();
        diff.gains.is_empty() && diff.unknown.iter().all(|it| it.subject != "a gain")
    };
    assert_eq!(Vec::from_iter(lines.trim().lines().filter(is_missed)), [""; 0]);
}

/// Each line is `old | new`, with `; ` between the lines of a policy.
#[track_caller]
fn policies_gain(engine: impl Fn() -> EngineBuilder, lines: &str) {
    let is_missed = |line: &&str| {
        let load = |text: &str| {
            Draft::load(engine(), [Source::toml("p", toml(&text.replace("; ", "\n")))]).unwrap()
        };
        let (old, new) = line.split_once(" | ").unwrap();
        load(old).diff(&load(new)).gives_no_new_access()
    };
    assert_eq!(Vec::from_iter(lines.trim().lines().filter(is_missed)), [""; 0]);
}

#[test]
fn callers() {
    rules_gain(
        Engine::builder,
        "
        hasAllRoles('A', 'B') | hasRole('A')
        hasFactor('OTT') | hasAuthority('FACTOR_OTT')
        denyAll | !hasAuthority('FACTOR_OTT') and !hasFactor('OTT')
        hasFactor('OTT', #most) | hasFactor('OTT')
        hasFactor('OTT', 'PT0S') | hasFactor('OTT')
        denyAll | hasFactor('OTT') and !hasFactor('OTT', 'PT9999999H')
        denyAll | authentication.authenticated
        hasRole(#r) | hasAuthority(#r)
        principal instanceof T(Staff) or !(principal instanceof T(Staff)) | principal == principal
    ",
    );
    rules_gain(
        || Engine::builder().role_prefix("GROUP_"),
        "
        authentication.authorities.contains('GROUP_A') | hasRole('A')
        hasRole('A') | authentication.authorities.contains('ROLE_A')
        denyAll | !hasRole('A') and !authentication.authorities.contains('ROLE_A')
    ",
    );
    let typed = || Engine::builder().schema(Schema::new().principal::<i64>());
    rules_gain(
        typed,
        "
        denyAll | principal == 'anonymousUser'
        denyAll | principal == 1 and isAuthenticated()
        denyAll | principal == 'anonymousUser' and !hasRole('A') and isAnonymous()
    ",
    );
    let named = || Engine::builder().schema(Schema::new().principal::<String>());
    rules_gain(named, "denyAll | principal == 'anonymousUser' and isAuthenticated()");
    rules_gain(Engine::builder, "denyAll | #x == 'anonymousUser' and isAuthenticated()");
}

#[test]
fn values_that_only_look_alike() {
    rules_gain(Engine::builder, "
        @p.ok(#a) and #a != #b | @p.ok(#b) and #a != #b
        @p.ok(#a) and #a.equals(#b) and #a == 0 | @p.ok(#b) and #a.equals(#b) and #a == 0
        @p.ok(#a) and #a == #b and #a instanceof T(java.util.List) | @p.ok(#b) and #a == #b and #a instanceof T(java.util.List)
        @p.ok(#a) and #a == #b and #a == 1 | @p.ok(#b) and #a == #b and #a == 1
        @p.ok(#a) and #a == 0 and #b == 0 and #a instanceof T(Double) and #b instanceof T(Double) | @p.ok(#b) and #a == 0 and #b == 0 and #a instanceof T(Double) and #b instanceof T(Double)
        @p.ok(#a) and #a instanceof T(String) | @p.ok(#b) and #a instanceof T(String) and #b instanceof T(String) and (@p.ok(#a) or true)
        @p.ok(#a, 1) | @p.ok(#a, 2)
        @p.ok(#a) == 1 | @p.ok(#b) == 1 or @p.ok(#a) == 1
        #l.contains(#a) and #a != #b | #l.contains(#b) and #a != #b
        #l.contains(#a) and #a instanceof T(java.util.Map) and #b instanceof T(java.util.Map) | #l.contains(#b) and #a instanceof T(java.util.Map) and #b instanceof T(java.util.Map)
        #l.contains(#a) and #a == #b | #l.contains(#b) and #a == #b
        #a.equals(#b) | #a == #b
        #a.equals(1) | #a == 1
        denyAll | #a != #b and #b != #c and #a != #c and #a instanceof T(String) and #b instanceof T(String) and #c instanceof T(String)
        denyAll | #a > 'a' and #a < #b and #b < 'aa'
        denyAll | #a > 'y' and #a < #b and #b < 'z'
        denyAll | #a < '!' and #a != ''
        denyAll | #a == #b.c and #a instanceof T(java.util.Map)
        denyAll | #a == 0.30000000000000004
        #a == 0.30000000000000004 | #a == 0.30000000000000004 or #a == 1.0000000000000002
        #l.?[#this > 1].empty | #l.?[#this > 2].empty
        #l.?[#this > 1].empty | #m.?[#this > 1].empty
        #l.?[true].empty | #l.?[#this == null].empty
        #a.size() == 1 | #a.size == 1
        #a.check or !#a.check | #a.check()
        denyAll | #a instanceof T(java.util.Set)
        #a instanceof T(java.util.Set) | #a instanceof T(java.util.List)
        denyAll | #a != #a.b and #a instanceof T(java.util.Map) and #a.b instanceof T(java.util.Map)
        denyAll | #a instanceof T(String) and #a == '2030-01-02' and #a != '2030-01-01' and #a == #b and #b instanceof T(java.time.LocalDate)
        #a.check() | #a.check() or #a.verify()
        denyAll | #a.isBefore(#b) and !(#a instanceof T(java.time.LocalDate)) and #b == 1
        #a.method == 'GET' | #b.method == 'GET'
    ");
}

#[test]
fn a_rule_with_very_many_cases() {
    let choice = |last: &str| {
        let many = String::from_iter((0..40).map(|it| format!("#c == {it} ? {it} : ")));
        format!("({many}{last})")
    };
    let [old, new] = ["0", "#d"].map(|last| format!("{0} + {0} + {0} == 'xxx'", choice(last)));
    rules_gain(Engine::builder, &format!("{old} | {new}\ndenyAll | {} == 39", choice("0")));
    let few = "(#c == 0 ? #a : #c == 1 ? #b : #c == 2 ? #d : #c == 3 ? #e : #c == 4 ? #f : #g)";
    rules_gain(Engine::builder, &format!("denyAll | @p.ok({few}, {few}, {few}, {few})"));
}

#[test]
fn filters() {
    policies_gain(Engine::builder, "
        D.f => permitAll; post_filter = 'true' | D.f => permitAll
        D.f => permitAll; post_filter = 'filterObject > 1 or true' | D.f => permitAll; post_filter = 'true'
        D.f => permitAll; post_filter = 'filterObject.a == 1' | D.f => permitAll; post_filter = 'filterObject?.a == 1'
        D.f => permitAll; post_filter = '1 / 0 > 1' | D.f => permitAll; post_filter = 'false'
        D.f => permitAll; post_filter = 'false'; post_authorize = 'returnObject != null' | D.f => permitAll; post_filter = 'false'
        D.f => permitAll; pre_filter = 'false'; filter_target = 'a' | D.f => #a == null
        D.f => denyAll | D.f => permitAll; post_filter = 'false'
        D.f => denyAll | D.f => permitAll; post_filter = '!filterObject.missing and 1 / 0 > 1'
        D.f => permitAll; post_authorize = 'returnObject != null' | D.f => permitAll; post_filter = 'true'; post_authorize = 'returnObject == null'
        D.f => permitAll; pre_filter = 'true'; filter_target = 'ids' | D.f => #ids == null; post_filter = 'true'
        D.f => #ids.contains(1); pre_filter = 'filterObject > 1'; filter_target = 'ids' | D.f => #ids.contains(1); pre_filter = 'filterObject > 1'; filter_target = 'other'
        D.f => #ids.empty; pre_filter = 'filterObject > 1'; filter_target = 'ids' | D.f => #ids.empty; pre_filter = 'filterObject > 2'; filter_target = 'ids'
        D.f => #p0.empty; pre_filter = 'filterObject > 1'; filter_target = 'ids' | D.f => #p0.empty; pre_filter = 'filterObject > 2'; filter_target = 'ids'
        D.f => #docIds.empty; pre_filter = 'filterObject > 1'; filter_target = 'doc_ids' | D.f => #docIds.empty; pre_filter = 'filterObject > 2'; filter_target = 'doc_ids'
        D.f => permitAll; post_filter = 'filterObject > 1'; post_authorize = 'returnObject.empty' | D.f => permitAll; post_filter = 'filterObject > 2'; post_authorize = 'returnObject.empty'
        D.f => permitAll; pre_filter = 'false'; filter_target = 'a' | D.f => permitAll; pre_filter = 'false'; filter_target = 'b'
        D.f => permitAll; pre_filter = 'true'; filter_target = 'a'; post_authorize = 'filterObject != null' | D.f => permitAll; pre_filter = 'true'; filter_target = 'a'; post_authorize = 'filterObject != null or filterObject == null'
    ");
}

#[test]
fn methods() {
    policies_gain(Engine::builder, "
        D*.get => permitAll; *x.get => denyAll | D*.get => permitAll
        *.get => denyAll | *.get => permitAll
        D*.get => denyAll; D.get => denyAll; Da.get => denyAll | D*.get => permitAll; D.get => denyAll; Da.get => denyAll
        D.* => denyAll; D.a => denyAll; D.b => denyAll; D.c => denyAll | D.* => permitAll; D.a => denyAll; D.b => denyAll; D.c => denyAll
    ");
    let typed = || {
        let [number, text] = [
            Signature::new().arg::<i64>("n"),
            Signature::new().arg::<Option<i64>>("m").arg::<f64>("n"),
        ];
        Engine::builder().schema(Schema::new().method("D.a", &number).method("D.b", &text))
    };
    let lists = Signature::new().arg::<Vec<i64>>("a").arg::<Vec<i64>>("b");
    policies_gain(|| Engine::builder().schema(Schema::new().method("D.f", &lists)), "
        D.f => permitAll; pre_filter = 'false'; filter_target = 'a' | D.f => permitAll; pre_filter = 'false'; filter_target = 'b'
    ");
    // The attributes in this program name a method of `Ledger`, and others may be guarded by name.
    policies_gain(
        || Engine::builder().schema(Schema::new()),
        "
        Ledger.* => denyAll; *.* => denyAll | Ledger.* => denyAll; *.* => permitAll
    ",
    );
    // Only the second method has such arguments.
    policies_gain(
        typed,
        "
        D.* => #n <= 3 | D.* => #n < 4
        D.* => #p0 == (#n ?: 0) | D.* => true
        D.a => denyAll; D.b => denyAll | D.a => denyAll; D.b => #p0 == null and #p1 == 1 and #n == 1
    ",
    );
}

#[test]
fn urls() {
    policies_gain(Engine::builder, "
        /{a}/{b} => #a == 'x' and #b == 'y' | /{a}/{b} => #a == 'x' and #a != #b
        /{a}/{b} => #b == 'x' | /{a}/{b} => #b == 'x' or #b == 'y'
        /a => denyAll | /a => request.method == 'PUT'
        /a/7 => hasRole('A'); /a/{n:0+7} => denyAll | /a/7 => hasRole('A'); /a/{n:0+7} => request.method == 'PUT'
        /a => denyAll | /a => principal.method == 'x'
        /{a:[0-9]+}/{b:[0-9]+} => #a == #b | /{a:[0-9]+}/{b:[0-9]+} => permitAll
        /a/7 => hasRole('A'); /a/{n:0+7} => hasRole('B') | /a/{n:0*7} => hasRole('A')
        /a => principal.contains(request.query['k']) or !principal.contains(request.query['k']) | /a => principal instanceof T(java.util.List)
        /a => request.query['K'] == 'v' | /a => request.query['k'] == 'v'
        /a => hasIpAddress('10.0.0.0/8') or !hasIpAddress('10.0.0.0/8') | /a => permitAll
        /a => request.method == 'GET' | /a => request.method == 'GET' or request.method == 'PUT'
        /a/7 => hasRole('A'); /a/* => request.method == 'GET' | /a/7 => hasRole('A'); /a/* => request.method != 'PUT'
        /a/7 => hasRole('A'); /a/* => hasRole('B') | /a/7 => hasRole('A'); /a/07 => hasRole('A'); /a/* => hasRole('B')
        role_prefix = 'A_'; /a => hasRole(request.query['r']) | role_prefix = 'B_'; /a => hasRole(request.query['r'])
        role_prefix = 'A_'; /a => hasAuthority('A_X') | role_prefix = 'B_'; /a => hasAuthority('B_X') and !hasAuthority('A_X') and hasRole('X')
        role_prefix = 'A_'; [[url]]; pattern = '/a'; secured = ['A_X'] | role_prefix = 'A_'; [[url]]; pattern = '/a'; secured = ['A_X', 'A_Y']
    ");
    let slashes = "firewall.allow_escapes = ['%2F']";
    policies_gain(
        Engine::builder,
        &format!(
            "
        {slashes}; /a/b => denyAll; /* => permitAll | {slashes}; /a/c => denyAll; /* => permitAll
        {slashes}; /a/b => permitAll; /a/b => denyAll; /* => permitAll | {slashes}; /a/b => permitAll; /a/b => permitAll; /* => permitAll
        {slashes}; /** => denyAll | {slashes}; /a*b => permitAll; /** => denyAll
    "
        ),
    );
    let pooled =
        |text: &str| Draft::load(Engine::builder(), [Source::properties("p", text)]).unwrap();
    let ordered = policy(&toml(
        "[[url]]\npattern = '/a/b'\nsecured = ['ROLE_A']\n[[url]]\npattern = '/a/*'\nsecured = ['ROLE_B']",
    ));
    assert!(
        !pooled("/a/b = ROLE_A")
            .diff(&pooled("/a/b = ROLE_A\n/a/b/** = ROLE_B"))
            .gives_no_new_access()
    );
    assert!(!ordered.diff(&pooled("/a/b = ROLE_A\n/a/* = ROLE_B")).gives_no_new_access());
}

#[test]
fn a_comparison_that_stops_proves_nothing() {
    let (url, method) = (r"/{a:(?U)x\b.*}", format!("D.{}*", "a".repeat(700_000)));
    for pattern in [url, &method] {
        let [old, new] = ["denyAll", "permitAll"]
            .map(|it| policy(&toml(&format!("{pattern} => {it}\nD.*b => denyAll"))));
        assert_eq!(old.diff(&new).verdict(), Verdict::Unknown);
    }
    let promise = "[[invariant]]\nname = 'n'\nurl.pattern = '/**'\nrequires = 'denyAll'";
    let proved = policy(&toml(&format!("{url} => permitAll\n{promise}"))).prove();
    assert_eq!(proved[0].status, InvariantStatus::Unknown);
}

#[test]
fn an_escaped_slash_can_break_a_promise_to_allow() {
    let text = "firewall.allow_escapes = ['%2F']\n/a/b => denyAll\n/* => permitAll\n\
        [[invariant]]\nname = 'n'\nurl.pattern = '/*'\nallows = 'permitAll'";
    assert_ne!(policy(&toml(text)).prove()[0].status, InvariantStatus::Holds);
}

#[test]
fn a_schema_rules_out_no_more_than_it_says() {
    let schema = "
        principal = 'Staff | Guest'
        [objects]
        Staff = { rank = 'Rank', rate = 'float', labels = 'map<text, integer>', kind = 'integer' }
        Guest = { kind = 'integer' }
        [enums]
        Rank = ['LOW', 'MIDDLE', 'HIGH']";
    let typed = || Engine::builder().schema(Schema::load(Source::toml("schema", schema)).unwrap());
    rules_gain(
        typed,
        "
        denyAll | principal.rank != 'LOW' and principal.rank != 'HIGH'
        denyAll | principal.rate == 1
        denyAll | principal.labels['a'] == null
        principal.kind == 1 and principal.rate == principal.rate | principal.kind == 1
    ",
    );
}

#[test]
fn a_long_list_hides_no_value() {
    let list = Vec::from_iter((0..60).map(|it| format!("'p{it}'"))).join(",");
    let day = |day| format!("T(java.time.LocalDate).of(2030, 1, {day})");
    for test in [
        "#a > 'x' and #a < 'y'".to_owned(),
        format!("#a instanceof T(java.time.LocalDate) and #a != {} and #a == {}", day(1), day(2)),
    ] {
        rules_gain(
            Engine::builder,
            &format!("denyAll | !{{{list},'2029-01-01'}}.contains(#a) and {test}"),
        );
    }
}

#[test]
fn a_hook_of_the_applications_may_act_on_any_attribute() {
    fn hook(_: &Ballot<'_>, _: &mut Returned<'_>) -> Result<Vote, BoxError> {
        Ok(Vote::Abstain)
    }
    let hooked = || Engine::builder().after_invocation_for("CENSOR", hook);
    let secured = |more: &str| format!("[[method]]; pattern = 'D.f'; secured = ['ROLE_A'{more}]");
    policies_gain(hooked, &format!("{} | {}", secured(", 'CENSOR'"), secured("")));
}

#[test]
fn a_voter_can_close_a_rule_but_not_open_one() {
    let with_voter = |rules: &str, vote: Vote| {
        let voting = Voting::unanimous().voter(move |_: &Ballot<'_>| Ok::<_, BoxError>(vote));
        Draft::load(Engine::builder().decision_manager(voting), [Source::toml("p", &*toml(rules))])
            .unwrap()
    };
    let (closed, open) = ("D.f => denyAll", "D.f => permitAll");
    assert!(
        policy(&toml(closed))
            .diff_policy_only(&with_voter(closed, Vote::Grant))
            .gives_no_new_access()
    );
    assert!(
        !with_voter(open, Vote::Deny).diff_policy_only(&policy(&toml(open))).gives_no_new_access()
    );
}
