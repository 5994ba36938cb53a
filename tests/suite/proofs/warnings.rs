use super::{policy, toml};

fn warnings(rules: &str) -> Vec<String> {
    policy(&toml(rules)).warnings().iter().map(ToString::to_string).collect()
}

#[test]
fn a_rule_that_several_hide_together() {
    let found =
        warnings("/a => permitAll\n/a/*/** => permitAll\n/a/ => permitAll\n/a/** => denyAll");
    let hidden = found
        .iter()
        .find(|it| it.contains("`/a/**` is hidden by `/a` at policy.toml:2:11 and `/a/*/**`"));
    assert!(hidden.is_some_and(|it| it.contains("together")), "{found:?}");
    assert_eq!(warnings("/a => permitAll\n/a/*/** => permitAll\n/a/** => denyAll"), [""; 0]);
    assert_eq!(
        warnings("/{a:[a-m].*} => permitAll\n/{a:[n-z].*} => permitAll\n/{a:[a-z]+} => denyAll")
            .len(),
        1
    );
}

#[test]
fn a_rule_or_a_clause_that_decides_nothing() {
    for (rule, warning) in [
        ("#n > 5 and #n < 3", "3:19: this rule is always false"),
        ("hasRole('ADMIN') and !hasRole('USER')", "this rule is always false"),
        ("#n > 5 or #n <= 5", "this rule is always true"),
        ("hasRole('USER') or hasRole('ADMIN')", "3:38: this clause cannot change the answer"),
        ("#n > 5 and #n > 3", "this clause cannot change the answer"),
        ("authentication.name > 5", "nobody passes this rule"),
    ] {
        let text = format!(
            "role_hierarchy = ['ROLE_ADMIN > ROLE_USER']\nmethod = [\n{{pre_authorize = \"{rule}\", pattern = 'D.a'}}]"
        );
        let found = Vec::from_iter(policy(&text).warnings().iter().map(ToString::to_string));
        assert!(found.iter().any(|it| it.contains(warning)), "{rule}: {found:?}");
    }
    for rule in [
        "#n != null and #n > 5",
        "hasRole('A') or hasRole('B')",
        "@s.a(#n) or @s.a(#m)",
        "#d?.a == 1 or #d.b",
    ] {
        let engine = spelguard::Engine::builder().service_method("s", "a", |_: i64| true);
        let source = spelguard::policy::Source::toml("p", toml(&format!("D.a => {rule}")));
        let found = spelguard::policy::Policy::load(engine, [source]).unwrap().warnings();
        assert!(found.is_empty(), "{rule}: {found:?}");
    }
}
