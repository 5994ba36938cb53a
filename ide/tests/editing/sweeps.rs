//! Properties over many texts.

use std::fs;

use spelguard::__tooling::Scope;
use spelguard_grammar::{SyntaxLimits, parse};
use spelguard_ide::{self as ide, Document, Kind, Language, apply};

use crate::Editor;

fn conformance_rules() -> Vec<String> {
    let files =
        fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/data/language")).unwrap();
    let text = String::from_iter(files.map(|it| fs::read_to_string(it.unwrap().path()).unwrap()));
    let rule = |line| {
        serde_json::from_str::<serde_json::Value>(line).unwrap()["expr"]
            .as_str()
            .unwrap()
            .to_owned()
    };
    let mut rules = Vec::from_iter(text.lines().map(rule));
    rules.sort();
    rules
}

/// Each place that comes back must be one in the text.
fn ask_everything(document: &Document, editor: &Editor, cursor: usize) {
    let application = &editor.application;
    let mut spans = vec![ide::complete(document, application, cursor).span];
    spans.extend(ide::hover(document, application, cursor).map(|it| it.span));
    spans.extend(ide::definition_at(document, cursor).map(|it| it.span));
    spans.extend(ide::highlight(document, application).into_iter().map(|it| it.0));
    spans.extend(ide::format(document).into_iter().map(|it| it.0));
    ide::signature(document, application, cursor);
    assert!(spans.into_iter().all(|it| document.text.get(it).is_some()), "{}", document.text);
}

#[test]
fn rules_may_be_cut_at_every_position() {
    let (editor, mut random) = (Editor::attribute(""), fastrand::Rng::with_seed(24));
    for rule in random.choose_multiple(conformance_rules(), 150) {
        let cuts = Vec::from_iter(rule.char_indices().map(|it| it.0).chain([rule.len()]));
        for &cut in &cuts {
            ask_everything(&Document::new("rule", &rule[..cut], Language::Rule), &editor, cut);
        }
        ask_everything(
            &Document::new("rule", &rule, Language::Rule),
            &editor,
            random.choice(cuts).unwrap(),
        );
    }
}

#[test]
fn files_may_be_cut_and_garbled() {
    let rust = "rules! { A { a(b) = \"#b\"; let c: Vec<u8>; roles [\"é\"]; } }\n#[guarded(secured(\"X\"), uses = A)] impl<T> D<T> {\r\n#[pre_filter(r#\"filterObject.a == '😀'\"#, target = x, allow = \"always-true\")] #[post_authorize(\"a(\\\"\\u{e9}\\\n\\\")\")] fn f(&self, (x, y): (u8, [u8; 2])) -> Option<&'a str> {} }";
    let properties = "\u{feff}# spelguard: overlap = union\r/a\\ b/** = ROLE_\\u00e9, \\\r\n ROLE_😀\nDocs.get:ROLE_ADMN";
    let toml = include_str!("../../../docs/sample/policy.toml");
    let (editor, mut random) = (Editor::attribute(""), fastrand::Rng::with_seed(24));
    for (language, text) in
        [(Language::Rust, rust), (Language::Properties, properties), (Language::Toml, toml)]
    {
        for (cut, _) in text.char_indices() {
            let noise = random
                .choice(["\"", "'", "\\", "é", "[", "}", ")", "\n", "#", "=", "<", "\"\"\""])
                .unwrap();
            for text in [text[..cut].to_owned(), format!("{}{noise}{}", &text[..cut], &text[cut..])]
            {
                let document = Document::new("file", text, language);
                ask_everything(&document, &editor, cut);
                for finding in
                    ide::diagnose(&document, &editor.application, &[&document], None).iter().take(2)
                {
                    let edits = ide::fixes(&document, &editor.application, finding)
                        .into_iter()
                        .flat_map(|it| it.edits);
                    assert!(
                        edits
                            .map(|it| it.0)
                            .chain([finding.span.clone()])
                            .all(|it| document.text.get(it).is_some()),
                        "{}",
                        document.text
                    );
                }
            }
        }
    }
}

#[test]
fn each_member_that_is_offered_passes_the_checker() {
    let (mut paths, mut count) =
        (Vec::from(["#doc", "principal", "authentication", "#doc.shares[0]"].map(String::from)), 0);
    let mut index = 0;
    while let Some(path) = paths.get(index).cloned() {
        let editor = Editor::attribute(&format!("{path}.‸"));
        for item in ide::complete(&editor.document, &editor.application, editor.cursor).items {
            let required = item
                .signature
                .split(['(', '[', ')'])
                .nth(1)
                .unwrap_or_default()
                .split_terminator(',');
            // An element of no known type fits any parameter.
            let arguments = format!("({})", Vec::from_iter(required.map(|_| "#any")).join(", "));
            let member = format!(
                "{path}.{}{}",
                item.label,
                if item.kind == Kind::Method { &arguments } else { "" }
            );
            let text = format!(
                "#[pre_authorize(\"{{{member}}}.size() == #id\")] fn f(id: i64, doc: Doc, any: X) {{}}"
            );
            let found = ide::diagnose(
                &Document::new("file", text, Language::Rust),
                &editor.application,
                &[],
                None,
            );
            assert!(
                found.iter().all(|it| it.diagnostic.is_warning()),
                "{member}: {}",
                found[0].diagnostic
            );
            paths.extend((item.kind == Kind::Property && index < 4).then_some(member));
            count += 1;
        }
        index += 1;
    }
    assert!(count > 400, "{count}");
}

#[test]
fn each_row_of_the_manual_names_something_that_exists() {
    let (editor, mut offered) = (Editor::attribute(""), Vec::new());
    for value in
        ["ownerName", "status", "tags", "labels", "price", "created", "due", "opens", "lease"]
    {
        offered.extend(Editor::attribute(&format!("#doc.{value}.‸")).labels());
    }
    offered.extend(Editor::attribute("authentication.authorities[0].‸").labels());
    let (_, rest) = spelguard::__tooling::BUILT_INS.split_once("## Any value").unwrap();
    let cells = rest.lines().filter_map(|it| it.strip_prefix("| `")?.split(" | ").next());
    for signature in cells.flat_map(|it| it.split('`').step_by(2)).filter(|it| !it.is_empty()) {
        let name = signature.split('(').next().unwrap();
        let Some((owner, member)) = name.split_once('.') else {
            assert!(offered.iter().any(|it| it == name), "{name}");
            continue;
        };
        let full = Editor::attribute("T(‸")
            .labels()
            .into_iter()
            .find(|it| it.ends_with(&format!(".{owner}")))
            .unwrap();
        let arguments = signature.split(['(', '[', ')']).nth(1).map(|it| {
            format!(
                "({})",
                Vec::from_iter(
                    (0..).zip(it.split_terminator(',')).map(|(at, _)| format!("#x[{at}]"))
                )
                .join(",")
            )
        });
        let rule = format!("T({full}).{member}{}", arguments.unwrap_or_default());
        let found = editor.application.findings(&Scope::of_definition(&["x".into()]), &rule, &[]);
        assert!(found.iter().all(|it| it.is_warning()), "{rule}: {}", found[0]);
    }
}

#[test]
fn formatting_keeps_the_tree_and_settles_at_once() {
    let formatted =
        |rule: &str| apply(rule, ide::format(&Document::new("rule", rule, Language::Rule)));
    let (editor, mut random, mut count) = (Editor::attribute(""), fastrand::Rng::with_seed(24), 0);
    for rule in conformance_rules() {
        let Ok(tree) = parse(&rule, SyntaxLimits::default()) else { continue };
        let once = formatted(&rule);
        assert_eq!(parse(&once, SyntaxLimits::default()).unwrap(), tree, "{rule}");
        assert_eq!(formatted(&once), once);
        // The spaces that it started with make no difference, so it has not just given up.
        let ends =
            ide::highlight(&Document::new("rule", &rule, Language::Rule), &editor.application);
        let spaced = apply(
            &rule,
            ends.into_iter()
                .map(|it| (it.0.end..it.0.end, " ".repeat(random.usize(..3))))
                .collect(),
        );
        if !rule.contains(['\r', '\n'])
            && parse(&spaced, SyntaxLimits::default()).is_ok_and(|it| it == tree)
        {
            assert_eq!(formatted(&spaced), once);
            count += 1;
        }
    }
    assert!(count > 3_000, "{count}");
}
