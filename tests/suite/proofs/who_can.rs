use super::{policy, toml};

fn ways(rules: &str, path: &str) -> Vec<String> {
    let policy = policy(&toml(rules));
    let admission = if path.starts_with('/') {
        policy.who_can_request("GET", path)
    } else {
        policy.who_can_call(path)
    };
    admission.unwrap().ways.iter().map(ToString::to_string).collect()
}

#[test]
fn the_least_sets_are_listed() {
    let rules = "
        role_hierarchy = ['ROLE_ADMIN > ROLE_USER']
        /open => permitAll
        /me => isAuthenticated()
        /any => hasAnyRole('ADMIN', 'USER') and !hasRole('BANNED')
        /u/{name} => hasRole('ADMIN') or hasRole('USER') and #name == authentication.name
        /d/{id} => #id == 'public' or isFullyAuthenticated()
        Docs.get => #doc == null or #doc.public";
    assert_eq!(ways(rules, "/open"), ["anyone"]);
    assert_eq!(ways(rules, "/other"), [""; 0]);
    assert_eq!(ways(rules, "/me"), ["a caller who is logged in"]);
    assert_eq!(
        ways(rules, "/any"),
        ["a caller with ROLE_USER (implied by ROLE_ADMIN) who lacks ROLE_BANNED"]
    );
    let own = "a caller with ROLE_USER (implied by ROLE_ADMIN), if `#name == authentication.name`";
    assert_eq!(ways(rules, "/u/bob"), ["a caller with ROLE_ADMIN", own]);
    assert_eq!(ways(rules, "/d/public"), ["anyone"]);
    assert_eq!(ways(rules, "/d/7"), ["a caller who is fully logged in"]);
    assert_eq!(ways(rules, "Docs.get"), ["anyone, if `#doc == null`", "anyone, if `#doc.public`"]);
}

#[test]
fn attributes_follow_the_strategy() {
    let voted = |strategy: &str| {
        format!(
            "decision.strategy = '{strategy}'\n[[url]]\npattern = '/a'\nsecured = ['ROLE_A', 'ROLE_B']"
        )
    };
    assert_eq!(ways(&voted("affirmative"), "/a"), ["a caller with ROLE_A", "a caller with ROLE_B"]);
    assert_eq!(ways(&voted("unanimous"), "/a"), ["a caller with ROLE_A and ROLE_B"]);
}

#[test]
fn a_malformed_question_is_an_error() {
    let policy = policy(&toml("/** => permitAll"));
    assert!(policy.who_can_request("GET", "/a/../b").is_err());
    assert!(policy.who_can_call("Docs.*").is_err());
}

#[test]
fn a_pattern_is_not_taken_for_a_path() {
    let rules = "/reports/open => permitAll\n/reports/** => hasRole('A')";
    for pattern in ["/reports/**", "/reports/*.pdf", "/reports/{name}"] {
        let error = policy(&toml(rules)).who_can_request("GET", pattern).unwrap_err();
        assert!(error.advice().unwrap().contains("%2A"), "{error}");
    }
    for path in ["/reports/%2A%2A", "/reports/%7Bname%7D", "/reports/a?q=*"] {
        assert_eq!(ways(rules, path), ["a caller with ROLE_A"]);
    }
}
