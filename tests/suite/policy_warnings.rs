//! What is found in a policy that compiles.

use spelguard::policy::{Draft, LoadError, Source};
use spelguard::{Engine, Severity};

use crate::policies::drafts::{properties, toml};
use crate::policies::url_rule;

#[track_caller]
fn finds(severity: Severity, loaded: Result<Draft, LoadError>, line: usize, part: &str) {
    let found = loaded.unwrap().diagnostics();
    let [only] = found.as_slice() else { panic!("for {part}: {found:?}") };
    assert!(only.severity() == severity && only.to_string().contains(part), "{only:?}");
    assert_eq!(only.line_and_column().unwrap().0, line, "{only}");
}

#[track_caller]
fn warns(loaded: Result<Draft, LoadError>, line: usize, part: &str) {
    finds(Severity::Warning, loaded, line, part);
}

#[track_caller]
fn stops(loaded: Result<Draft, LoadError>, line: usize, part: &str) {
    finds(Severity::Error, loaded, line, part);
}

fn method(pattern: &str, rule: &str) -> String {
    format!("[[method]]\npattern = '{pattern}'\npre_authorize = \"{rule}\"\n")
}

#[test]
fn about_rules() {
    for (rule, part) in [
        ("isAnonymous() or !isAnonymous()", "always true"),
        ("#a != 'x' or #a != 'y'", "always true"),
        ("#a == 1 or #a != 1", "always true"),
        ("'ROLE_A'", "condition"),
        ("returnObject == null", "always null"),
        ("filterObject == null", "always null"),
    ] {
        stops(toml(&method("A.b", rule)), 3, part);
    }
    for (rule, part) in [
        ("isAnonymous() and isAuthenticated()", "always false"),
        ("hasAnyRole('A,B')", "one authority"),
        ("hasAuthority('ADMIN') or hasRole('USER')", "hasRole('ADMIN')"),
    ] {
        warns(toml(&method("A.b", rule)), 3, part);
    }
}

#[test]
fn about_patterns() {
    for (wide, narrow) in [("/**", "/a"), ("/a/*", "/a/{b}"), ("/*.css", "/a.css"), ("/a", "/a")] {
        stops(toml(&(url_rule(wide, "true") + &url_rule(narrow, "false"))), 5, "hidden by");
        warns(toml(&(url_rule(wide, "false") + &url_rule(narrow, "true"))), 5, "hidden by");
    }
    warns(toml(&url_rule("/users/:id", "true")), 2, "captures nothing");
    warns(toml(&url_rule("/find?all=1", "true")), 2, "query");
    for (one, other) in [("A.get*", "A.*All"), ("A*.get", "Ab.ge*"), ("Ab.ge*", "A*.get")] {
        stops(toml(&(method(one, "true") + &method(other, "false"))), 5, "ties with");
        is_quiet(toml(&(method(one, "false") + &method(other, "false"))));
    }
}

#[test]
fn about_attributes() {
    for (text, line, part) in [
        ("# spelguard: overlap = union\n/a/**=ROLE_A\n/a/b=ROLE_B", 3, "also opens"),
        ("/a=ROLE_A\n/a=ROLE_A", 1, "given again"),
        ("/a=", 1, "no attributes"),
    ] {
        warns(properties(text), line, part);
    }
    for (text, line, part) in [
        ("/a/**=ROLE_A\n/a/b=ROLE_B", 2, "both match `/a/b`"),
        ("/a=ROLE_A\n/a=ROLE_B", 1, "given again"),
        ("A.b=ADMIN", 1, "ROLE_ADMIN"),
        ("/a=permitAll", 1, "IS_AUTHENTICATED_ANONYMOUSLY"),
    ] {
        stops(properties(text), line, part);
    }
}

#[test]
fn about_an_empty_file() {
    let found = toml("").unwrap().diagnostics();
    assert_eq!(format!("{found:?}"), "[error[empty-file]: p.toml: the file is empty]");
    assert_eq!(properties("\u{feff}\r\n").unwrap().diagnostics().len(), 1);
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
        properties("/a/b=ROLE_A,ROLE_B\n/a/**=ROLE_A\n/c=IS_AUTHENTICATED_FULLY"),
    ] {
        let warnings = loaded.unwrap().diagnostics();
        assert!(warnings.is_empty(), "{warnings:?}");
    }
}

#[track_caller]
fn is_quiet(loaded: Result<Draft, LoadError>) {
    let warnings = loaded.unwrap().diagnostics();
    assert!(warnings.is_empty(), "{warnings:?}");
}

#[test]
fn an_authority_is_taken_for_a_role_only_where_there_are_roles() {
    let office = method("A.b", "hasAuthority('OFFICE')");
    let test = |authorities: &str| {
        format!(
            "[[test]]\nname = 'a'\nmethod = 'A.b'\nexpect = 'denied'\n\
             context.authentication.authorities = [{authorities}]\n"
        )
    };
    is_quiet(toml(&office));
    is_quiet(toml(&(office.clone() + &test("'ROLE_ANONYMOUS'"))));
    is_quiet(toml(&(office.clone() + &test("'OFFICE', 'ROLE_USER'"))));
    for sign in [
        method("A.c", "hasRole('USER')"),
        "[[method]]\npattern = 'A.c'\nsecured = ['ROLE_USER']".into(),
        test("'ROLE_OFFICE'"),
    ] {
        warns(toml(&(office.clone() + &sign)), 3, "hasRole('OFFICE')");
    }
    warns(toml(&format!("role_hierarchy = ['ROLE_A > ROLE_B']\n{office}")), 4, "hasRole('OFFICE')");
}

#[test]
fn about_what_cannot_be_seen_in_a_rules_names() {
    for (rule, part) in [
        ("hasRole('BANNED ')", "ends with a space; write `BANNED`"),
        ("hasRole(' BANNED')", "starts with a space; write `BANNED`"),
        ("hasAuthority('ROLE_ BANNED')", "write `ROLE_BANNED`"),
        ("hasAnyRole('A', 'On\u{a0}Leave')", "a no-break space (U+00A0); write `On Leave`"),
        ("hasAuthority('doc:\u{200b}read')", "a zero-width space (U+200B); write `doc:read`"),
        ("hasAllRoles(#a, 'B\u{feff}')", "(U+FEFF); write `B`"),
        ("hasRole('A\u{308}rztin')", "composed form; write `Ärztin`"),
        ("hasAnyRole({'A', 'B '})", "write `B`"),
        ("authentication.authorities.contains('ROLE_A ')", "write `ROLE_A`"),
    ] {
        warns(toml(&method("A.b", rule)), 3, part);
    }
    stops(toml(&method("A.b", "!hasRole('BANNED ')")), 3, "nothing declares");
    let defined = |body: &str, rule| {
        toml(&format!("[definitions]\n'is(role)' = \"{body}\"\n{}", method("A.b", rule)))
    };
    warns(defined("hasRole('A ') or #role", "is(#a)"), 2, "write `A`");
    warns(defined("hasRole(#role)", "is('A ')"), 5, "write `A`");
    is_quiet(defined("#role == #a", "is('A ')"));
    is_quiet(toml(&method("A.b", "hasRole('Billing Admin') or hasRole('Ärztin')")));
}

#[test]
fn about_what_cannot_be_seen_in_attributes_and_settings() {
    warns(properties("/a=ROLE_A,ROLE_B\u{200b}"), 1, "write `ROLE_B`");
    let found = properties("A.b=\u{200b}ROLE_B").unwrap().diagnostics();
    assert_eq!(found[0].advice(), Some("write `ROLE_B`"), "{found:?}");
    warns(toml("role_hierarchy = ['A > B',\n'B > C\u{2060}']"), 2, "write `C`");
    warns(
        toml(&format!("role_prefix = 'R_ '\n{}", method("A.b", "hasRole('A')"))),
        1,
        "write `R_`",
    );
    let in_code = |engine| Draft::load(engine, [Source::toml("p", "version = 1")]);
    warns(in_code(Engine::builder().role_prefix("R_\u{a0}")), 1, "write `R_`");
    warns(in_code(Engine::builder().role_hierarchy("A > B\nB->C")), 2, "write `B > C`");
}

#[test]
fn about_arrows_in_the_hierarchy() {
    let hierarchy = |line: &str| toml(&format!("role_hierarchy = ['{line}']"));
    for arrow in ["->", "=>", "-->", "-> ", ">=", " >="] {
        warns(hierarchy(&format!("ROLE_A{arrow}ROLE_B")), 1, "write `ROLE_A > ROLE_B`");
    }
    for arrow in [" -> ", " => ", " >= "] {
        let error = hierarchy(&format!("ROLE_A{arrow}ROLE_B")).unwrap_err().to_string();
        assert!(error.contains("a plain `>`"), "{error}");
    }
    is_quiet(hierarchy("grade-A- > grade-B>YQ== > c"));
}

#[test]
fn about_method_patterns_in_another_syntax() {
    for (pattern, mend) in [
        ("Doc.delete.*", "`Doc.delete*`"),
        ("com.acme.Doc.get.*ById", "`com.acme.Doc.get*ById`"),
        ("*.delete.*", "`*.delete*`"),
        (".*Service.delete.*", "`*Service.delete*`"),
        (".*.delete", "`*.delete`"),
        ("Doc..*", "`Doc.*`"),
        ("Doc.delete$", "`Doc.delete`"),
        ("com.acme..*Service.get*", "`com.acme.*Service.get*`"),
        ("com.acme.*", "`com.acme.*.*`"),
    ] {
        warns(toml(&method(pattern, "denyAll")), 2, &format!("write {mend}"));
    }
    // No name here may be close to that of a `from_policy` function in this program.
    for pattern in
        ["Receipt.*", "com.acme.Doc.*", "docs.admin.*", "com.acme.*.get*", "A$B.*", "*.*"]
    {
        is_quiet(toml(&method(pattern, "denyAll")));
    }
}
