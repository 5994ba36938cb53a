//! Patterns that do not match what they seem to.

use spelguard::policy::Draft;

use super::{ID, rules};
use crate::policies::drafts::{properties, toml};
use crate::policies::url_rule;

#[track_caller]
fn warns(policy: &Draft, part: &str) {
    let warnings = policy.diagnostics();
    assert!(
        matches!(&*warnings, [only] if only.to_string().contains(part)),
        "{part}: {warnings:?}"
    );
}

#[test]
fn another_tools_syntax_is_an_error_where_a_looser_rule_takes_over() {
    for (pattern, mend) in [
        ("/admin/.*", "`/**`"),
        ("/admin/.*/edit", "`/**`"),
        ("/admin.*", "`/**`"),
        ("/admin/.+", "`/**`"),
        ("/admin/(.*)", "`/**`"),
        ("/admin/[0-9]+", "`{name:"),
        ("/(admin|root)/**", "`{name:"),
        ("/admin$", "`{name:"),
        ("/admin/<id>", "`{name}`"),
        ("/admin/<int:id>", "`{name}`"),
        ("/admin/${id}", "`{name}`"),
        ("/admin/$id", "`{name}`"),
        ("/admin/[id]", "`{name}`"),
        ("/admin/*rest", "`{*name}`"),
        ("/admin/{rest:.*}", "`{*name}`"),
        ("/admin/{rest:a/b}", "`{*name}`"),
        ("/admin/{id: [a-z]+}", "space"),
        ("/admin/{id:[a-z]+ }", "space"),
        ("/admin/{id:int}", "`{id as int}`"),
        ("/admin/{key:guid}", "`{key as uuid}`"),
        ("/cafe\u{301}/**", "`/café/**`"),
    ] {
        for (rest, is_error) in [("denyAll", false), ("permitAll", true)] {
            let policy = toml(&rules(&[(pattern, "hasRole('A')"), ("/**", rest)])).unwrap();
            warns(&policy, mend);
            assert_eq!(policy.diagnostics()[0].is_warning(), !is_error, "{pattern} above {rest}");
        }
    }
}

#[test]
fn ordinary_patterns_get_no_warning() {
    let patterns = "/.well-known/** /**/.* /*.* /{name}.* /*.css /{id:[0-9]+} /{f:.+} /{f:[^/]+} \
                    /{a:(x|y)} /{a:(?:x)?=} /café /c++ /odata/$metadata /Items({id}) /{id}:cancel";
    for pattern in patterns.split(' ') {
        assert!(
            toml(&rules(&[(pattern, "denyAll"), ("/**", "permitAll")]))
                .unwrap()
                .diagnostics()
                .is_empty(),
            "{pattern}"
        );
    }
    assert!(toml(&url_rule("/favicon.*", "permitAll")).unwrap().diagnostics().is_empty());
}

#[test]
fn a_capture_with_a_variables_name_is_warned_of() {
    for key in ["variables", "service_variables"] {
        let text = format!("[host]\n{key} = ['tenant']\n") + &url_rule("/{tenant}/**", "permitAll");
        warns(&toml(&text).unwrap(), "p.toml:4:14: `tenant` is also");
    }
}

#[test]
fn slips_in_properties_are_warned_of() {
    warns(&properties(r"/docs/{id\:\d+}=ROLE_A").unwrap(), r"write `\\d`");
    warns(&properties(r"/docs/{id\:a\.b}=ROLE_A").unwrap(), r"write `\\.`");
    warns(&properties("*.html=ROLE_A").unwrap(), "`/**/*.html`");
    warns(&properties("index.JSP=ROLE_A").unwrap(), "`/**/index.JSP`");
    for line in [r"/{id\:\\d+}", r"/a\ b/{id\:\u00e9}", r"\/{id}\/b", "*.get*", "Docs.html"] {
        assert!(properties(&format!("{line}=ROLE_A")).unwrap().diagnostics().is_empty(), "{line}");
    }
}

#[test]
fn a_rule_behind_the_same_regular_expression_is_hidden() {
    let text = rules(&[("/{a:x1}/**", "true"), ("/{a:x2}/**", "true"), ("/{b:x2}/c", "false")]);
    warns(&toml(&text).unwrap(), "hidden by `/{a:x2}/**`");
}

#[test]
fn text_from_the_path_that_is_kept_from_a_number_does_not_load() {
    let not_the_id = format!("#id != '{ID}'");
    for (rule, mend) in [
        ("#id != '7'", "`{id as int}`"),
        ("!{'7', '8'}.contains(#id)", "`{id as int}`"),
        ("!{7, 8}.contains(#id)", " as int}`"),
        ("!#id.equals(7)", " as int}`"),
        ("!('7' == #id)", "`{id as int}`"),
        (&not_the_id, "`{id as uuid}`"),
    ] {
        let error = super::toml(&url_rule("/{id}", rule)).unwrap_err();
        assert!(error.diagnostics().len() == 1 && error.to_string().contains(mend), "{error}");
    }
    for (pattern, rule) in
        [("/{id}", "#id == '7'"), ("/{id}", "#id != 'me'"), ("/{id as int}", "#id != 7")]
    {
        assert!(toml(&url_rule(pattern, rule)).unwrap().diagnostics().is_empty(), "{rule}");
    }
}

#[test]
fn a_number_from_the_path_that_is_kept_from_text_does_not_load() {
    for rule in ["#id != '7'", "!{'7', '8'}.contains(#id)", "!#id.equals('7')"] {
        let error = super::toml(&url_rule("/{id as int}", rule)).unwrap_err();
        assert!(error.to_string().contains("`#id` is `integer`"), "{error}");
    }
    let policy = toml(&url_rule("/{id as uuid}", &format!("#id != '{ID}'"))).unwrap();
    assert!(policy.diagnostics().is_empty());
}
