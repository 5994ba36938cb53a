//! Policies under a schema.

use spelguard::policy::{Draft, LivePolicy, Policy, Source};
use spelguard::{EngineBuilder, Refusal, Signature, from_policy};

use super::{Doc, builder, schema};

#[from_policy("Ledger.archive", args(doc))]
fn archive(doc: &Doc) -> Result<Vec<Doc>, Refusal> {
    Ok(vec![doc.clone()])
}

fn declared() -> EngineBuilder {
    builder().schema(schema().method("Ledger.delete", &Signature::new().arg::<i64>("id")))
}

fn source(text: &str) -> [Source; 1] {
    [Source::toml("p.toml", text)]
}

fn method(pattern: &str, key: &str, rule: &str) -> String {
    format!("[[method]]\npattern = '{pattern}'\n{key} = \"{rule}\"\n")
}

fn url(pattern: &str, rule: &str) -> String {
    format!("[[url]]\npattern = '{pattern}'\naccess = \"{rule}\"\n")
}

#[test]
fn a_mistake_stops_loading_and_has_its_place() {
    let cases = [
        (url("/**", "!hasRole('BANED')"), "p.toml:3:12: unknown role `BANED`"),
        (url("/{id}", "!{1, 2}.contains(#id)"), "p.toml:3:12: `#id` is `text`"),
        (url("/{id as int}", "@projects.allows(#id)"), "p.toml:3:28: argument 1"),
        (
            method("Ledger.delte", "pre_authorize", "denyAll"),
            "p.toml:2:11: `Ledger.delte` matches no method; did you mean `Ledger.delete`?",
        ),
        (method("Leger.*", "pre_authorize", "denyAll"), "did you mean `Ledger.*`?"),
        (
            method("Ledger.*", "pre_authorize", "returnObject?.secret != true"),
            "p.toml:3:18: `returnObject` is always null here",
        ),
        (
            method("Ledger.*", "pre_authorize", "#id > 0"),
            "p.toml:3:18: for `Ledger.archive`: there is no argument or variable `#id`",
        ),
        (
            method("Ledger.archive", "post_filter", "filterObject.status != 'CANCELED'"),
            "no variant `CANCELED`",
        ),
        (
            "[[method]]\npattern = 'Ledger.*'\nsecured = ['ROLE_STAF']".into(),
            "p.toml:3:13: unknown role `ROLE_STAF`",
        ),
        (
            "role_hierarchy = ['ROLE_ADMIN > ROLE_STAF']".into(),
            "p.toml:1:33: unknown role `ROLE_STAF`",
        ),
        (
            "[definitions]\nbanned = \"hasRole('BANED')\"\n".to_owned() + &url("/**", "!banned"),
            "p.toml:2:11: unknown role",
        ),
    ];
    for (text, part) in cases {
        let error = Policy::load(declared(), source(&text)).unwrap_err();
        assert!(
            error.diagnostics().len() == 1 && error.to_string().contains(part),
            "{part}: {error}"
        );
    }
}

#[test]
fn what_needs_no_schema_is_found_without_one() {
    for (text, part, is_warning) in [
        (url("/**", "authentication.nmae != 'a'"), "did you mean `name`?", false),
        // A request on which the order matters fails.
        (url("/{amount}", "#amount <= '500.00'"), "letter by letter", true),
        (url("/{name}", "#name != true"), "never equal", false),
        (
            method("Ledger.archive", "pre_authorize", "#doc.status != 'CANCELED'"),
            "`CANCELLED`",
            false,
        ),
        // No other rule decides in its place, so it only denies.
        (method("Ledger.archiv", "pre_authorize", "denyAll"), "`Ledger.archive`", true),
    ] {
        let found = Draft::load(builder(), source(&text)).unwrap().diagnostics();
        assert!(matches!(&found[..], [only] if only.to_string().contains(part)), "{found:?}");
        assert_eq!(Policy::load(builder(), source(&text)).is_ok(), is_warning, "{found:?}");
    }
}

#[test]
fn a_method_that_no_rule_covers_is_a_warning() {
    let policy = Policy::load(
        declared(),
        source(&method("Ledger.archive", "pre_authorize", "owns(#doc) and #region == 'eu'")),
    )
    .unwrap();
    let warnings = Vec::from_iter(policy.warnings().iter().map(ToString::to_string));
    assert!(warnings.iter().any(|it| it.contains("no rule covers the method `Ledger.delete`")));
    assert!(
        !warnings.iter().any(|it| it.contains("Ledger.archive") || it.contains('#')),
        "{warnings:?}"
    );
    let _ = archive;
}

#[test]
fn a_reload_with_a_mistake_leaves_the_old_version_in_force() {
    let live = LivePolicy::load(declared(), source(&url("/**", "!hasRole('BANNED')"))).unwrap();
    let error = live.reload_from(source(&url("/**", "!hasRole('BANED')"))).unwrap_err();
    assert!(error.to_string().contains("`BANED`"));
    live.reload().unwrap();
}
