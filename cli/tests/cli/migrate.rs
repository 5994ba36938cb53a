//! `spelguard migrate`

use serde_json::json;

use crate::support::{checked, file, run, utf16};

/// Migrates a policy that no longer loads, and gives its new bytes and what was printed.
#[track_caller]
fn migrated(name: &str, content: impl AsRef<[u8]>, more: &[&str]) -> (Vec<u8>, String) {
    let (path, old) = (file(name, &content), file(&format!("old-{name}"), &content));
    let command = |name, path| run(&[&[name, path][..], more].concat(), "");
    assert_eq!(command("check", &path).status, Some(1), "{name}");
    let done = command("migrate", &path);
    assert_eq!((done.status, command("check", &path).status), (Some(0), Some(0)), "{done:?}");
    command("migrate", &path).prints("nothing to change\n");
    // The old one may not compile any more.
    let diff = run(&[&["diff", &old, &path][..], more].concat(), "");
    assert!(
        diff.stdout.lines().all(|it| it.starts_with("same") || it.contains("a voter of the")),
        "{diff:?}"
    );
    (std::fs::read(path).unwrap(), done.stdout)
}

#[track_caller]
fn becomes(name: &str, old: &str, new: &str) {
    assert_eq!(String::from_utf8(migrated(name, old, &[]).0).unwrap(), new);
}

#[test]
fn each_mistake_that_stops_the_start_gets_its_waiver() {
    let url = |pattern, rule| format!("[[url]]\npattern = '{pattern}'\naccess = \"{rule}\"\n");
    let method =
        |pattern, rule| format!("[[method]]\npattern = '{pattern}'\npre_authorize = \"{rule}\"\n");
    let (open, invariant) =
        (url("/**", "permitAll"), "[[invariant]]\nname = 'it'\nmethod = 'B.*'\nrequires = '#a'\n");
    for (code, before, own, after) in [
        ("hidden-rule", &*open, url("/admin/**", "denyAll"), ""),
        ("foreign-syntax", "", url("/admin/.*", "denyAll"), &open),
        ("foreign-syntax", "", url("/docs/:id", "denyAll"), &open),
        ("foreign-syntax", &method("Docs.*", "permitAll"), method("Docs.delete.*", "denyAll"), ""),
        ("tied-patterns", &method("A.get*", "denyAll"), method("A.*All", "permitAll"), ""),
        ("always-true", "", method("A.b", "#s != 'a' or #s != 'b'"), ""),
        ("self-comparison", "", method("A.b", "#a.owner == #a.owner and #b"), ""),
        ("idle-invariant", &method("A.b", "permitAll"), invariant.into(), ""),
        ("unknown-property", "", url("/**", "authentication.nmae != 'a'"), ""),
        ("always-null", "", method("A.b", "returnObject?.secret != true"), ""),
        ("text-capture", "", url("/{id}", "#id != '7'"), ""),
        ("undeclared-role", "", url("/**", "!hasAnyRole('A,B')"), ""),
        ("undeclared-role", "", url("/**", "!hasRole('${app.banned}')"), ""),
    ] {
        let (text, said) = migrated("mistake.toml", format!("{before}{own}{after}"), &[]);
        assert_eq!(
            String::from_utf8(text).unwrap(),
            format!("{before}{own}allow = [\"{code}\"]\n{after}")
        );
        assert!(said.starts_with(&format!("waived `{code}` for ")), "{said}");
    }
}

#[test]
fn what_only_a_schema_shows_is_waived_too() {
    let schema = file(
        "migrate-schema.toml",
        r##"
routes = ["GET /notes", "GET /notes/export"]
handlers = { "GET /notes" = "app::list", "GET /notes/export" = "app::export" }
guarded."app::list" = ['pre_authorize("#id > 0")']
newtypes = { TenantId = "integer", UserId = "integer" }
methods."Docs.get".args = { tenant = "TenantId", user = "UserId" }"##,
    );
    let text = "url = [{ pattern = '/notes/**', access = 'isAuthenticated()' }]\n\
                method = [{ pattern = 'Docs.get', pre_authorize = '#tenant == #user' }]";
    let (_, said) = migrated("typed.toml", text, &["--schema", &schema]);
    assert!(said.contains("`unguarded-handler`") && said.contains("`mixed-newtypes`"), "{said}");
}

#[test]
fn comments_and_layout_stay() {
    becomes(
        "layout.toml",
        "# Ours\r\n[definitions]\r\nok = \"!hasRole('X')\" # why\r\n\r\n  [[url]] # first\r\n  access = '''\r\n1 == 1''' # sure\r\n  pattern = '/**'  # all\r\n\r\n# next\r\n[[url]]\r\npattern = '/a'\r\nallow = [ 'never-grants' ]\r\naccess = '1 == 2'",
        "# Ours\r\n[definitions]\r\nok = { rule = \"!hasRole('X')\", allow = [\"undeclared-role\"] } # why\r\n\r\n  [[url]] # first\r\n  access = '''\r\n1 == 1''' # sure\r\n  pattern = '/**'  # all\r\n  allow = [\"always-true\"]\r\n\r\n# next\r\n[[url]]\r\npattern = '/a'\r\nallow = [\"hidden-rule\",  'never-grants' ]\r\naccess = '1 == 2'",
    );
    becomes(
        "inline.toml",
        "url = [\n  { pattern = '/**', access = '1 == 1' }, # all\n]",
        "url = [\n  { pattern = '/**', access = '1 == 1', allow = [\"always-true\"] }, # all\n]",
    );
    becomes(
        "nested.toml",
        "[[invariant]]\nname = 'it'\nrequires = 'isAnonymous()'\n[invariant.url]\npattern = '/{a}'",
        "[[invariant]]\nname = 'it'\nrequires = 'isAnonymous()'\nallow = [\"idle-invariant\"]\n[invariant.url]\npattern = '/{a}'",
    );
    becomes("empty.toml", "", "# This file has no rules.\n");
}

#[test]
fn properties_keep_their_reading_and_their_encoding() {
    let old =
        "# café \\\r\n/**/edit=ROLE_ADMIN\r\n/é/**=ROLE_A\r\n/é/**=ROLE_USER,\\\r\n  OWN_VOTER\r\n";
    let new = "# spelguard: overlap = union\r\n# café \\\r\n/**/edit=ROLE_ADMIN\r\n# spelguard: allow repeated-key\r\n/é/**=ROLE_A\r\n\
               # spelguard: allow unknown-attribute\r\n/é/**=ROLE_USER,\\\r\n  OWN_VOTER\r\n";
    let encodings: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.chars().map(|it| it as u8).collect(),
        utf16,
    ];
    for encode in encodings {
        assert_eq!(migrated("saved.properties", encode(old), &[]).0, encode(new));
    }
}

#[test]
fn a_definition_with_a_built_ins_name_is_renamed_with_its_uses() {
    let policy = |name: &str| {
        format!(
            "[definitions]\n'{name}(kind)' = \"#kind == 'hasFactor'\"\n[[method]]\npattern = 'A.b'\n\
             pre_authorize = \"#a.hasFactor and {name}('hasFactor') and #b.?[hasFactor or #root.{name}(kind)].empty\"\n"
        )
    };
    becomes("renamed.toml", &policy("hasFactor"), &policy("hasOwnFactor"));
}

#[test]
fn what_never_loaded_is_left_as_it_is() {
    let text = "[[url]]\npattern = '/**'\naccess = '1 == 1'\n[[url]]\npattern = '/a'\naccess = 'hasRoll()'";
    let path = file("never.toml", text);
    run(&["migrate", &path], "").fails("hasRoll");
    assert_eq!(std::fs::read_to_string(path).unwrap(), text);
}

#[test]
fn every_stored_policy_loads_and_decides_as_before() {
    let stored = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests/data/stored");
    let samples: [&[&str]; 6] = [
        &["1/policy.toml", "1/policy.properties"],
        &["2/policy.toml"],
        &["2/invariants.toml"],
        &["2/typed-policy.toml"],
        &["3/policy.toml"],
        &["3/policy.properties"],
    ];
    for names in samples {
        let copy = |name: &&str| {
            file(
                &format!("stored-{}", name.replace('/', "-")),
                std::fs::read(stored.join(name)).unwrap(),
            )
        };
        let paths = Vec::from_iter(names.iter().map(copy));
        let paths = Vec::from_iter(paths.iter().map(String::as_str));
        let command = |name| run(&[&[name], &paths[..]].concat(), "");
        let before = command("test").stdout;
        assert_eq!(command("migrate").status, Some(0), "{names:?}");
        assert!(checked(&paths).iter().all(|it| it["severity"] == json!("warning")), "{names:?}");
        let after = command("test");
        assert_eq!((after.status, after.stdout.lines().last()), (Some(0), before.lines().last()));
    }
}
