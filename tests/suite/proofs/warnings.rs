use spelguard::Engine;
use spelguard::policy::{Draft, Source};

use super::{policy, toml};

fn warnings(rules: &str) -> Vec<String> {
    policy(&toml(rules)).diagnostics().iter().map(ToString::to_string).collect()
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
        ("(#n > 5) == (#n > 'a')", "nobody passes this rule"),
    ] {
        let text = format!(
            "role_hierarchy = ['ROLE_ADMIN > ROLE_USER']\nmethod = [\n{{pre_authorize = \"{rule}\", pattern = 'D.a'}}]"
        );
        let found = Vec::from_iter(policy(&text).diagnostics().iter().map(ToString::to_string));
        assert!(found.iter().any(|it| it.contains(warning)), "{rule}: {found:?}");
    }
    for rule in [
        "#n != null and #n > 5",
        "hasRole('A') or hasRole('B')",
        "@s.a(#n) or @s.a(#m)",
        "#d?.a == 1 or #d.b",
    ] {
        let engine = Engine::builder().service_method("s", "a", |_: i64| true);
        let source = Source::toml("p", toml(&format!("D.a => {rule}")));
        let found = Draft::load(engine, [source]).unwrap().diagnostics();
        assert!(found.is_empty(), "{rule}: {found:?}");
    }
}

#[test]
fn where_the_checker_names_the_cause_of_a_failure_that_is_the_only_warning() {
    let found = warnings("D.a => authentication.name > 5");
    assert!(matches!(&*found, [only] if only.contains("cannot compare")), "{found:?}");

    // The cause stands at the same offset, but in another file.
    let sources =
        [("a", "D.a => (#n > 5) == (#n > 'a') or false"), ("b", "D.b => authentication.name > 5")]
            .map(|(name, rule)| Source::toml(name, toml(rule)));
    let found = Draft::load(Engine::builder(), sources).unwrap().diagnostics();
    assert!(
        found.iter().any(|it| it.file() == "a" && it.message().contains("nobody")),
        "{found:?}"
    );
}

#[test]
fn a_hidden_rule_that_still_applies_says_so() {
    for (rules, request) in [
        ("/docs/{id:[0-9]+} => permitAll\n/docs/7 => denyAll", "`GET /docs/7/`"),
        (
            "/docs/{any}/ => denyAll\n/docs/{id:[0-9]+} => permitAll\n/docs/7 => denyAll\n/docs/* => permitAll",
            "`GET /docs/+7`",
        ),
        ("/admin => permitAll\n/admin => denyAll", "`GET /admin/`"),
    ] {
        let found = warnings(&format!("{rules}\n/** => permitAll"));
        let words = ["is hidden by", "still applies", request, "removing it may let requests in"];
        assert!(words.iter().all(|it| found[0].contains(it)), "{found:?}");
    }
    let found = warnings("/** => permitAll\n/docs/7 => denyAll");
    assert!(found[0].contains("is hidden by") && !found[0].contains("still"), "{found:?}");
    let found = warnings("firewall.allow_escapes = ['%2F']\n/a/b => permitAll\n/a/b => denyAll");
    assert!(found[0].contains("may still apply"), "{found:?}");
}
