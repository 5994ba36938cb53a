//! What a policy may say, but probably does not mean.

use spelguard::policy::{LoadError, Policy};

use crate::policies::{properties, toml, url_rule};

#[track_caller]
fn warns(loaded: Result<Policy, LoadError>, line: usize, part: &str) {
    let warnings = loaded.unwrap().warnings();
    let [only] = warnings.as_slice() else { panic!("for {part}: {warnings:?}") };
    assert!(only.is_warning() && only.to_string().contains(part), "{only}");
    assert_eq!(only.line_and_column().unwrap().0, line, "{only}");
}

fn method(pattern: &str, rule: &str) -> String {
    format!("[[method]]\npattern = '{pattern}'\npre_authorize = \"{rule}\"\n")
}

#[test]
fn about_rules() {
    for (rule, part) in [
        ("hasRole('A') or !hasRole('A')", "always true"),
        ("#a != 'x' or #a != 'y'", "always true"),
        ("#a == #a", "always true"),
        ("isAnonymous() and isAuthenticated()", "always false"),
        ("'ROLE_A'", "no condition"),
        ("hasAnyRole('A,B')", "one authority"),
        ("hasAuthority('ADMIN')", "hasRole('ADMIN')"),
        ("returnObject == null", "always null"),
        ("filterObject == null", "always null"),
    ] {
        warns(toml(&method("A.b", rule)), 3, part);
    }
}

#[test]
fn about_patterns() {
    for (wide, narrow) in [("/**", "/a"), ("/a/*", "/a/{b}"), ("/*.css", "/a.css"), ("/a", "/a")] {
        warns(toml(&(url_rule(wide, "true") + &url_rule(narrow, "false"))), 5, "hidden by");
    }
    warns(toml(&url_rule("/users/:id", "true")), 2, "captures nothing");
    warns(toml(&url_rule("/find?all=1", "true")), 2, "query");
    for (one, other) in [("A.get*", "A.*All"), ("A*.get", "Ab.ge*"), ("Ab.ge*", "A*.get")] {
        warns(toml(&(method(one, "true") + &method(other, "false"))), 5, "ties with");
    }
}

#[test]
fn about_attributes() {
    for (text, line, part) in [
        ("/a/**=ROLE_A\n/a/b=ROLE_B", 2, "also opens"),
        ("/a=ROLE_A\n/a=ROLE_B", 1, "given again"),
        ("/a=", 1, "no attributes"),
        ("A.b=ADMIN", 1, "ROLE_ADMIN"),
        ("/a=permitAll", 1, "IS_AUTHENTICATED_ANONYMOUSLY"),
    ] {
        warns(properties(text), line, part);
    }
}

#[test]
fn about_an_empty_file() {
    assert_eq!(format!("{:?}", toml("").unwrap().warnings()), "[p.toml: the file is empty]");
    assert_eq!(properties("\u{feff}\r\n").unwrap().warnings().len(), 1);
}

#[test]
fn sound_policies_are_quiet() {
    for loaded in [
        toml(include_str!("../../docs/sample/policy.toml")),
        toml(&(url_rule("/a", "denyAll") + &url_rule("/**", "permitAll"))),
        toml(&(url_rule("/**", "true") + "methods = ['GET']\n" + &url_rule("/a", "false"))),
        toml(&(url_rule("/{id:[0-9]+}", "true") + &url_rule("/{name}", "false"))),
        toml(&(method("A.get*", "true") + &method("A.set*", "#a == 1 or #a == 2"))),
        toml(&method("A.b", "hasAnyAuthority('SCOPE_read', 'ROLE_A', 'docs:read')")),
        toml(&method("A.b", "isAuthenticated() and !isFullyAuthenticated()")),
        properties("/a/**=ROLE_A\n/a/b=ROLE_A,ROLE_B\n/c=IS_AUTHENTICATED_FULLY"),
    ] {
        let warnings = loaded.unwrap().warnings();
        assert!(warnings.is_empty(), "{warnings:?}");
    }
}
