use spelguard::access::{Ballot, Vote};
use spelguard::policy::proof::{Diff, Verdict};
use spelguard::policy::{Draft, Source};
use spelguard::{BoxError, Engine};

use super::{policy, toml};

/// Also checks that the examples, as tests, pass with the new policy and fail with the old.
#[track_caller]
fn diff(old: &str, new: &str, verdict: Verdict) -> Diff {
    let (old, new) = (toml(old), toml(new));
    let diff = policy(&old).diff_policy_only(&policy(&new));
    assert_eq!(diff.verdict(), verdict, "{diff}");
    let (tests, count) = (diff.to_tests(), diff.gains.len() + diff.losses.len());
    assert_eq!(policy(&(new + &tests)).test().passed, count, "{tests}");
    if !diff.to_string().contains("an element") || tests.contains("\nresult") {
        assert_eq!(policy(&(old + &tests)).test().passed, 0, "{tests}");
    }
    diff
}

#[track_caller]
fn swapped(one: &str, other: &str, verdict: Verdict) -> Diff {
    diff(&format!("{one}\n{other}"), &format!("{other}\n{one}"), verdict)
}

#[test]
fn two_url_rules_swapped() {
    let found =
        swapped("/reports/** => hasRole('ADMIN')", "/*/a => hasRole('USER')", Verdict::Both);
    let words = "gains   GET /reports/a     a caller with ROLE_USER\n        \
        was denied by `/reports/**` (policy.toml:2), is granted by `/*/a` (policy.toml:2)\n";
    assert!(found.to_string().starts_with(words), "{found}");
}

#[test]
fn disjoint_patterns_have_no_order() {
    for (one, other) in [
        ("/a/**", "/b/**"),
        ("/*.css", "/*.js"),
        ("/**/*.css", "/**/*.js"),
        (r"/d/{id:\d+}", "/d/{name:[a-z]+}"),
        ("/v1/**", "/v2/**"),
        ("/d/{id as int}", "/d/new"),
        ("GET /a", "POST /a"),
    ] {
        swapped(
            &format!("{one} => hasRole('A')"),
            &format!("{other} => hasRole('B')"),
            Verdict::Same,
        );
    }
}

#[test]
fn other_readings_of_a_path_count() {
    let path = |diff: Diff| diff.gains[0].request["url"]["path"].clone();
    assert_eq!(path(swapped("/a => denyAll", "/a/ => permitAll", Verdict::Wider)), "/a/");
    let found = diff(
        "/d/7 => denyAll\n/d/* => permitAll",
        "/d/7 => denyAll\n/d/07 => permitAll\n/d/* => permitAll",
        Verdict::Same,
    );
    assert!(found.gives_no_new_access());
    assert_eq!(path(swapped("/d/7 => denyAll", "/d/07 => permitAll", Verdict::Wider)), "/d/07");
}

#[test]
fn the_firewall_counts() {
    let open = "/** => permitAll";
    let found = diff(open, &format!("firewall.allow_methods = ['LOCK']\n{open}"), Verdict::Wider);
    assert_eq!(found.gains[0].request["url"]["method"], "LOCK");
    diff(open, &format!("firewall.allow_escapes = ['%25']\n{open}"), Verdict::Wider);
    let with_slashes = |rules: &str| format!("firewall.allow_escapes = ['%2F']\n{rules}");
    diff(open, &with_slashes(open), Verdict::Wider);
    diff(
        &with_slashes("/a => hasAnyRole('A', 'B')"),
        &with_slashes("/a => hasRole('A')"),
        Verdict::Narrower,
    );
    // Only `/a%2Fb` gains, which the regions do not show.
    let [old, new] = ["/a/b => denyAll\n/* => permitAll", "/* => permitAll"].map(with_slashes);
    assert!(!policy(&toml(&old)).diff(&policy(&toml(&new))).gives_no_new_access());
}

#[test]
fn captures_are_the_paths_segments() {
    let own = |name: &str| format!("/u/{{{name}}}/** => #{name} == authentication.name");
    diff(&own("name"), &own("user"), Verdict::Same);
    diff("/d/{id} => #id == 'public'", "/d/public => permitAll", Verdict::Same);
    diff(
        "/{a}/{b} => #a == authentication.name",
        "/{a}/{b} => #b == authentication.name",
        Verdict::Both,
    );
    let found = diff("/d/{n as int} => #n < 100", "/d/{n as int} => #n <= 100", Verdict::Wider);
    assert_eq!(found.gains[0].request["url"]["path"], "/d/100");
    let found = diff(
        "/f/{*rest} => #rest == '/a'",
        "/f/{*rest} => #rest == '/a' or #rest == '/b/c'",
        Verdict::Wider,
    );
    assert_eq!(found.gains[0].request["url"]["path"], "/f/b/c");
}

#[test]
fn the_request_counts() {
    diff("/a => hasIpAddress('10.0.0.0/16')", "/a => hasIpAddress('10.0.0.0/8')", Verdict::Wider);
    diff("POST /a => permitAll", "/a => request.method == 'POST'", Verdict::Same);
    diff(
        "/a => request.getHeader('X-Key') == 'k'",
        "/a => request.headers['x-key'] == 'k'",
        Verdict::Same,
    );
    let [key, role] = ["request.getParameter('k') == 'v'", "hasRole('A')"];
    let found =
        diff(&format!("/a => {key} or {role}"), &format!("/a => {role} or {key}"), Verdict::Both);
    assert_eq!(found.gains[0].request["url"]["path"], "/a?k=a&k=b");
}

#[test]
fn settings_and_definitions_count() {
    let rule = "/a => hasRole('USER')";
    let found =
        diff(rule, &format!("role_hierarchy = ['ROLE_GUEST > ROLE_USER']\n{rule}"), Verdict::Wider);
    assert_eq!(found.gains[0].request["context"]["authentication"]["authorities"][0], "ROLE_GUEST");
    diff(rule, &format!("role_prefix = 'GROUP_'\n{rule}"), Verdict::Both);
    diff("GET /a => hasRole('USER')", rule, Verdict::Wider);
    let defined = |body: &str| format!("definitions.staff = \"{body}\"\n/a => staff");
    diff(&defined("hasRole('USER')"), &defined("hasAnyRole('USER', 'GUEST')"), Verdict::Wider);
    diff(&defined("hasRole('USER')"), rule, Verdict::Same);
    let limited =
        |most: u32| format!("types.Limits.MOST = {most}\nD.pay => #amount <= T(Limits).MOST");
    diff(&limited(500), &limited(400), Verdict::Narrower);
}

#[test]
fn secured_follows_the_strategy() {
    let voted = |strategy: &str| {
        format!(
            "decision.strategy = '{strategy}'\n[[url]]\npattern = '/a'\nsecured = ['ROLE_A', 'ROLE_B']"
        )
    };
    diff(&voted("unanimous"), &voted("affirmative"), Verdict::Wider);
    diff(&voted("consensus"), "/a => hasAnyRole('A', 'B')", Verdict::Same);
    let properties =
        |text: &str| Draft::load(Engine::builder(), [Source::properties("rules", text)]).unwrap();
    let (narrow, pooled) =
        (properties("/a/b = ROLE_A"), properties("/a/b = ROLE_A\n/a/* = ROLE_B"));
    assert_eq!(narrow.diff(&pooled).verdict(), Verdict::Wider);
    assert_eq!(pooled.diff(&properties("/a/* = ROLE_B\n/a/b = ROLE_A")).verdict(), Verdict::Same);
}

#[test]
fn method_rules_count() {
    let all = "Docs.* => hasRole('ADMIN')";
    let found =
        diff(all, &format!("{all}\nDocs.get* => hasAnyRole('ADMIN', 'USER')"), Verdict::Wider);
    assert_eq!(found.gains[0].request["method"], "Docs.get");
    swapped(all, "Docs.get* => hasRole('USER')", Verdict::Same);
    let filtered = |rule: &str| format!("{all}\npost_filter = \"{rule}\"");
    let own = filtered("filterObject.owner == authentication.name");
    assert!(diff(&own, all, Verdict::Wider).to_string().contains("an element was dropped"));
    diff(
        &filtered("filterObject.level <= 3"),
        &filtered("filterObject.level < 3"),
        Verdict::Narrower,
    );
    diff(
        &format!("{all}\npre_filter = 'filterObject > 0'"),
        &format!("{all}\npre_filter = 'filterObject >= 0'"),
        Verdict::Wider,
    );
    diff(&format!("{all}\npost_authorize = 'returnObject.public'"), all, Verdict::Wider);
    diff("D.get => returnObject == null", "D.get => permitAll", Verdict::Same);
}

#[test]
fn what_the_application_decides_is_unknown() {
    let secured = |more: &str| format!("[[method]]\npattern = 'D.get'\nsecured = ['ROLE_A'{more}]");
    diff(&secured(", 'AFTER_ACL_READ'"), &secured(""), Verdict::Unknown);
    diff(&secured(""), &secured(", 'RUN_AS_ADMIN'"), Verdict::Unknown);
    let [voted, other] = [Vote::Abstain, Vote::Deny].map(|vote| {
        let engine = Engine::builder().voter(move |_: &Ballot<'_>| Ok::<_, BoxError>(vote));
        Draft::load(engine, [Source::toml("policy", secured(""))]).unwrap()
    });
    assert_eq!(voted.diff(&voted).verdict(), Verdict::Same);
    let found = voted.diff_policy_only(&other);
    assert!(found.unknown[0].reason.contains("a voter of the application's"), "{found}");
}

#[test]
fn literals_cannot_take_every_spelling() {
    let id = "0000000a-0000-0000-0000-00000000000b";
    let simple = id.replace('-', "");
    let ids = [id.to_uppercase(), simple.to_uppercase(), simple, format!("urn:uuid:{id}")];
    let numbers = ["v07", "v007", "v0007", "v+7", "v00007"].map(String::from);
    for (plain, others) in [("v7", &numbers[..4]), ("v7", &numbers), (id, &ids)] {
        let rules = |rule: &str| {
            let others = String::from_iter(others.iter().map(|it| format!("/{it} => permitAll\n")));
            format!(
                "/{plain}/ => permitAll\n/{plain} => permitAll\n{others}/{plain} => {rule}\n/* => permitAll"
            )
        };
        diff(&rules("denyAll"), &rules("permitAll"), Verdict::Wider);
    }
}

#[test]
fn a_pre_filter_without_a_target_needs_exactly_one_argument() {
    let old = "[[method]]\npattern = 'D.f'\npre_filter = 'filterObject > 1'\n";
    diff(old, &format!("{old}filter_target = 'p0'"), Verdict::Wider);
}

#[test]
fn a_class_in_unicode_counts() {
    let with = |class: &str| format!("/users/{{name:{class}}} => denyAll\n/** => permitAll");
    let (unicode, ascii) = (toml(&with(r"\w+")), toml(&with("[0-9A-Z_a-z]+")));
    let found = policy(&unicode).diff(&policy(&ascii));
    assert!(found.gains[0].request["url"]["path"].as_str().unwrap().starts_with("/users/%"));
    let (ascii, unicode) = (toml(&with("[0-9]{1,80}x")), toml(&with(r"\d{1,80}x")));
    let found = policy(&ascii).diff(&policy(&unicode));
    assert!(found.gains.is_empty() && !found.losses.is_empty(), "{found}");
}
