use spelguard_ide::{Language, apply, complete};

use crate::Editor;

#[track_caller]
fn assert_offers(editor: &Editor, offered: &str, withheld: &str) {
    let (labels, text) = (editor.labels(), &editor.document.text);
    let has = |word: &str| labels.iter().any(|it| it == word);
    assert!(
        offered.split_whitespace().all(has) && !withheld.split_whitespace().any(has),
        "{text}: {labels:?}"
    );
}

#[test]
fn a_rule_is_completed_by_type() {
    for (rule, offered, withheld) in [
        ("‸", "hasRole principal isWeekend #doc", "returnObject request and"),
        ("hasRole('‸", "ADMIN STAFF", "ROLE_ADMIN doc:read"),
        ("hasAnyRole({'ADMIN', 'S‸'})", "STAFF", ""),
        ("hasAuthority('‸')", "doc:read ROLE_ADMIN", "SCOPE_* ADMIN"),
        ("hasFactor('‸", "OTT", ""),
        ("hasRole('ADMIN') ‸", "and or", "hasRole"),
        ("#‸", "id doc", "this"),
        ("hasRole('ADMIN') and #doc.‸", "ownerName status belongsTo", "startsWith"),
        ("#doc.parent?.own‸er == 'a'", "ownerName", ""),
        ("#doc.ownerName.‸", "startsWith length", "size containsKey name"),
        ("#doc.either.‸", "toString", "length intValue"),
        ("#doc.due.‸", "plusDays", "plusHours"),
        ("(#doc.parent ?: #doc).‸", "status", ""),
        ("hasPermission(#doc.‸", "status", ""),
        ("#doc.shares[0].‸", "canEdit", ""),
        ("#doc.shares.?[‸", "user canEdit #root #this", "hasRole"),
        ("#doc.shares.?[user.‸", "startsWith", "canEdit"),
        ("#doc.shares.?[#this.‸", "canEdit", ""),
        ("#doc.shares.?[user == #root.‸", "authentication", "user"),
        ("#doc.shares.?[canEdit].![user].‸", "contains", "startsWith"),
        ("#doc.labels.?[‸", "key value", ""),
        ("#doc['‸", "status", "belongsTo"),
        ("principal.‸", "tenant", ""),
        ("authentication.‸", "name authorities", ""),
        ("@‸", "projects", ""),
        ("@projects.‸", "isMember", "equals"),
        ("#doc.status == '‸", "DRAFT CANCELLED", ""),
        ("#doc.status.name().equals('‸", "DRAFT", ""),
        ("T(java.‸", "java.time.Instant", ""),
        ("T(java.time.Instant).‸", "now EPOCH", "ofDays"),
        ("T(java.time.Instant).now().‸", "isAfter", ""),
    ] {
        assert_offers(&Editor::attribute(rule), offered, withheld);
    }
}

#[test]
fn a_policy_is_completed_while_it_is_broken() {
    for (text, offered, withheld) in [
        ("‸", "role_hierarchy", "access"),
        ("[[‸", "url test", "host"),
        ("[[url]]\npattern = '/a'\nac‸\n[[url]]\naccess = 'x'", "access methods", "pattern"),
        ("[[test]]\nurl = { ‸ }", "path ip", ""),
        ("[[url]]\npattern = \"/‸", "/docs/{id}", ""),
        (
            "[[url]]\nmethods = [\n[[url]]\npattern = '/{name}'\naccess = \"‸\n",
            "#name request hasIpAddress",
            "#doc",
        ),
        (
            "url = [{ pattern = '/{a}', access = '' }, { access = '#‸', pattern = '/{b}' }]",
            "b",
            "a",
        ),
        ("[[url]]\naccess = 'request.‸'", "method getHeader", ""),
        ("[[method]]\npattern = 'Docs.*'\npost_filter = 'filterObject.‸'", "ownerName", ""),
        ("[[method]]\npattern = '‸'", "Docs.get", ""),
        ("[[url]]\nallow = ['‸']", "hidden-rule", ""),
        ("[definitions]\n'owns(it)' = '#it != null'\n[[url]]\naccess = 'o‸'", "owns", ""),
        ("[definitions]\n'owns(it)' = '#‸'", "it", ""),
        ("[definitions]\nboss = 'permitAll'\nother = 'b‸ and ('", "boss", ""),
    ] {
        assert_offers(&Editor::new(Language::Toml, text), offered, withheld);
    }
    assert_offers(
        &Editor::new(Language::Properties, "/a/** = ROLE_STAFF, \\\r\n  RO‸"),
        "ROLE_ADMIN",
        "",
    );
    assert_offers(&Editor::new(Language::Properties, "# /a = ‸"), "", "ROLE_ADMIN");
}

#[test]
fn a_function_is_read_from_its_source() {
    for (text, offered, withheld) in [
        (
            "#[spelguard::pre_authorize(r#\"#‸\"#)] #[inline] pub(crate) async fn f<F: Fn(u8) -> u8>(Path((a, b)): Path<(u8, u8)>, mut c: F, _: u8) {}",
            "a b c",
            "Path mut _",
        ),
        (
            "#[post_filter(\"filterObject.‸\")] fn f() -> Result<Vec<Arc<crate::Doc>>, E> {}",
            "status",
            "",
        ),
        (
            "#[pre_filter(\"filterObject.‸\", target = b)] fn f<'a>(a: Vec<Doc>, b: &'a mut Vec<Share>) {}",
            "canEdit",
            "status",
        ),
        (
            "impl<T> Trait<T> for Doc { #[pre_authorize(\"this.‸\")] fn f(&self, x: impl Y) {} }",
            "status",
            "",
        ),
        ("#[guarded(roles_allowed(\"‸\"))] mod a {}", "ADMIN", "ROLE_ADMIN"),
        ("#[secured(\"‸\")] fn f() {}", "ROLE_ADMIN", "ADMIN"),
        (
            "rules! { pub App { isMe(n) = \"#n == 'a'\"; fn isOpen(); let zone; } } #[pre_authorize(\"‸\", uses = App)] fn f() {}",
            "isMe isOpen #zone",
            "",
        ),
        ("// #[pre_authorize(\"‸\")]\nfn f() {}", "", "hasRole"),
    ] {
        assert_offers(&Editor::new(Language::Rust, text), offered, withheld);
    }
}

#[test]
fn a_completion_is_spelt_for_its_place() {
    let accept = |editor: Editor, label: &str| {
        let found = complete(&editor.document, &editor.application, editor.cursor);
        let item = found.items.iter().find(|it| it.label == label).unwrap();
        apply(&editor.document.text, vec![(found.span, item.insert.clone())])
    };
    let escaped =
        "[[url]]\r\naccess = \"\"\"\r\n'\\U0001F600😀' == \\\r\n  principal.t‸\\u0065n or x\"\"\"";
    assert_eq!(
        accept(Editor::new(Language::Toml, escaped), "tenant"),
        escaped.replace("t‸\\u0065n", "tenant")
    );
    assert!(accept(Editor::attribute("hasRole('O‸')"), "O''NEIL").contains("hasRole('O''NEIL')"));
    assert!(
        accept(Editor::attribute("hasRole(\\\"O‸\\\")"), "O'NEIL").contains("(\\\"O'NEIL\\\")")
    );
    assert_offers(
        &Editor::new(Language::Toml, "[[url]]\naccess = 'hasRole(\"‸\")'"),
        "ADMIN",
        "O'NEIL",
    );
}
