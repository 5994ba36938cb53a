use spelguard_ide::{Document, Language, Settings, apply, diagnose, fixes};

use crate::Editor;

fn url(access: &str) -> String {
    format!(
        "method = [{{ pattern = '*.*', secured = ['ROLE_ADMIN'] }}]\n[[url]]\npattern = \"/**\"\naccess = {access}\n"
    )
}

#[test]
fn a_finding_stands_on_its_own_characters() {
    for (language, text, marked) in [
        (
            Language::Toml,
            format!("\u{feff}{}", url("\"'😀' == principal.tenat\"")),
            "unknown-property tenat",
        ),
        (
            Language::Toml,
            url("\"\"\"\r\n\\\"tenat\\\" == \\\r\n  principal.ten\\u0061t\"\"\""),
            "unknown-property ten\\u0061t",
        ),
        (
            Language::Properties,
            "*.* = ROLE_STAFF, \\\n ROLE_ADMN\n/** = ROLE_STAFF".into(),
            "unknown-role ROLE_ADMN",
        ),
        (
            Language::Rust,
            "#[pre_authorize(\"'\\u{1F600}' == \\\r\n   #nme\")] fn f(name: &str) {}".into(),
            "unknown-variable #nme",
        ),
        (
            Language::Rust,
            "#[pre_authorize(r##\"\"#\" == #doc.statos\"##)] fn f(doc: Doc) {}".into(),
            "unknown-property statos",
        ),
        (
            Language::Rust,
            "#[roles_allowed(\"STAFF\", \"ADMN\")] fn f() {}".into(),
            "unknown-role ADMN",
        ),
        (
            Language::Rust,
            "rules! { App { boss = \"hasRol('A')\"; } }".into(),
            "unknown-function hasRol('A')",
        ),
    ] {
        assert_eq!(Editor::new(language, &text).marked(), [marked], "{text}");
    }
}

#[test]
fn a_fix_leaves_nothing_to_find() {
    let attribute = |rule| (Language::Rust, Editor::attribute(rule).document.text);
    for ((language, text), title) in [
        (attribute("hasRole('ADMN')"), "Write `ADMIN`"),
        (attribute("hasRole(ADMIN)"), "Write `'ADMIN'`"),
        (attribute("#idd > 1"), "Write `#id`"),
        (attribute("id > 1"), "Write `#id`"),
        (attribute("#doc.statos == 'DRAFT'"), "Write `status`"),
        (attribute("#doc.status == 'DRAFt'"), "Write `DRAFT`"),
        (
            attribute("#doc.shares.?[user == authentication.name].size() > 0"),
            "Write `#root.authentication`",
        ),
        (attribute("#doc.tags.?[hasRole('ADMIN')].size() > 0"), "Write `#root.hasRole`"),
        (
            (Language::Properties, "\u{feff}/** = ROLE_NONE\n*.* = ROLE_STAFF".into()),
            "Waive `unknown-role` here",
        ),
        (attribute("#id > 1 or #id < 5"), "Waive `always-true` here"),
        (
            (Language::Toml, url("\"hasRole('ADMIN') or !hasRole('ADMIN')\"")),
            "Waive `always-true` here",
        ),
        ((Language::Toml, url("'permitAll'").replace("access", "acess")), "Write `access`"),
        ((Language::Properties, "/** = ROLE_ADMN\n*.* = ROLE_STAFF".into()), "Write `ROLE_ADMIN`"),
    ] {
        let editor = Editor::new(language, &text);
        let offered = Vec::from_iter(
            editor
                .findings()
                .iter()
                .flat_map(|it| fixes(&editor.document, &editor.application, it)),
        );
        let fix = offered.iter().find(|it| it.title == title);
        assert!(
            fix.is_some(),
            "{text}: {:?}",
            Vec::from_iter(editor.findings().iter().map(|it| it.diagnostic.to_string()))
        );
        let mended = apply(&text, fix.unwrap().edits.clone());
        assert_eq!(Editor::new(language, &mended).marked(), [""; 0], "{mended}");
    }
}

#[test]
fn without_a_schema_only_what_is_certain_is_found() {
    let text = "#[pre_authorize(\"isMe(#a.b) and @any.thing(#zone) and hasRole('X')\", uses = other::App)] fn f(a: Thing) {}
        #[pre_authorize(\"#b == 1\")] fn g(a: u8) {}";
    let document = Document::new("file", text, Language::Rust);
    let found = diagnose(
        &document,
        &Settings::of([&document]).application(None).unwrap(),
        &[&document],
        None,
    );
    assert_eq!(Vec::from_iter(found.iter().map(|it| &text[it.span.clone()])), ["#b"]);
}

#[test]
fn no_fix_drops_a_condition() {
    for rule in [
        "hasAllAuthorities('ADMIN', 'doc:read')",
        "hasRole('ADMIN') or 'STAFF'",
        "#id != 1 or #id != 2",
    ] {
        let editor = Editor::attribute(rule);
        let found = editor.findings();
        let mut offered =
            found.iter().flat_map(|it| fixes(&editor.document, &editor.application, it));
        assert!(
            !found.is_empty() && offered.all(|it| it.is_waiver || it.title == "Write `ROLE_ADMIN`"),
            "{rule}"
        );
    }
}
