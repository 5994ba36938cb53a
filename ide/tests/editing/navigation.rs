use spelguard_ide::{
    Kind, Language, apply, definition_at, format, highlight, hover, occurrences, require_free_name,
    signature,
};

use crate::Editor;

#[test]
fn a_hover_tells_the_type_and_who_passes() {
    let at = |rule| {
        let editor = Editor::attribute(rule);
        hover(&editor.document, &editor.application, editor.cursor).unwrap()
    };
    assert_eq!(at("#doc.par‸ent == null").code, "parent: Doc?");
    assert_eq!(at("‸#doc.public").code, "#doc: Doc");
    assert_eq!(at("#doc.shares.?[can‸Edit].empty").code, "canEdit: boolean");
    assert_eq!(at("#doc.ownerName.ends‸With('a')").sentence, "Whether it ends with the text.");
    let role = at("has‸Role('ADMIN') or #doc.public");
    assert_eq!(role.code, "hasRole(role)");
    assert!(
        role.who_passes.contains("ADMIN") && role.who_passes.contains("#doc.public"),
        "{}",
        role.who_passes
    );
}

#[test]
fn a_signature_shows_the_argument_at_the_cursor() {
    for (rule, parameter) in [
        ("@projects.isMember((1 + 2), ‸", "map<text, text>"),
        ("#doc.ownerName.substring(1, (2 + ‸", "end"),
        ("hasAnyRole('a,b', 'c', '‸')", "…"),
        ("hasPermission({1, ‸", "object"),
    ] {
        let editor = Editor::attribute(rule);
        let found = signature(&editor.document, &editor.application, editor.cursor).unwrap();
        assert_eq!(&found.label[found.parameters[found.active].clone()], parameter);
    }
}

#[test]
fn a_rename_takes_only_the_definition() {
    let text = "[definitions]\n\"owns(it)\" = \"#it.owns\"\n[[url]]\naccess = \"owns(#owns) and 'owns' == #m[owns] and {owns: 1}.?[owns and #owns(1) and #root.owns(2)]\"";
    let editor = Editor::new(Language::Toml, text);
    let edits = occurrences(&editor.document, &definition_at(&editor.document, 16).unwrap())
        .into_iter()
        .map(|it| (it.span, "has".into()));
    assert_eq!(apply(text, edits.collect()), text.replace("owns(", "has("));
    assert!(require_free_name(&editor.application, "has").is_ok());
    for name in [
        "hasRole",
        "admin",
        "owns",
        "isWeekend",
        "request",
        "AND",
        "null",
        "a b",
        "geprüft",
        "a\"",
        "",
    ] {
        assert!(require_free_name(&editor.application, name).is_err(), "{name}");
    }
}

#[test]
fn each_token_has_its_kind() {
    let editor = Editor::attribute("hasRole('A') and @projects.isMember(#doc.size)");
    let kinds = highlight(&editor.document, &editor.application)
        .into_iter()
        .map(|it| it.1)
        .filter(|it| *it != Kind::Operator);
    use Kind::*;
    assert_eq!(
        Vec::from_iter(kinds),
        [Function, Text, Keyword, Service, Service, Method, Variable, Variable, Property]
    );
}

#[test]
fn formatting_keeps_lines_escapes_and_text() {
    let format = |language, text| apply(text, format(&Editor::new(language, text).document));
    assert_eq!(
        format(Language::Rule, " NOT( #a . b==-1 )AND{ a :'x  y' } [ 'a' ]?TRUE:! #c ?. d "),
        "not (#a.b == -1) and {a: 'x  y'}['a'] ? true : !#c?.d"
    );
    assert_eq!(
        format(Language::Rust, "#[pre_authorize(\"#a==\\\"x\\\" \\\r\n   or  #b\n   or\\t#c\")]"),
        "#[pre_authorize(\"#a == \\\"x\\\" \\\r\n   or #b\n   or\\t#c\")]"
    );
    assert_eq!(format(Language::Rule, "#a==("), "#a==(");
}

#[test]
fn a_rename_stays_with_one_block_of_rules() {
    let text = "rules! { A { o‸k = \"true\"; x = \"ok\"; } } rules! { B { ok = \"true\"; y = \"ok\"; } }
        #[pre_authorize(\"ok\", uses = A)] fn f() {} #[pre_authorize(\"ok\", uses = B)] fn g() {} #[pre_authorize(\"ok\")] fn h() {}";
    let Editor { document, cursor, .. } = Editor::new(Language::Rust, text);
    let edits = occurrences(&document, &definition_at(&document, cursor).unwrap())
        .into_iter()
        .map(|it| (it.span, "new".into()));
    let expected = text
        .replace("o‸k", "new")
        .replace("x = \"ok", "x = \"new")
        .replace("ok\", uses = A", "new\", uses = A");
    assert_eq!(apply(&document.text, edits.collect()), expected);
}
