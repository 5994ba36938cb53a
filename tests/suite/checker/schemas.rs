//! Schema files.

use spelguard::policy::Source;
use spelguard::{Engine, Expose, Schema, Signature};

use super::{Doc, Status, checked, schema};
use crate::support::data;

fn load(text: &str) -> Result<Schema, String> {
    Schema::load(Source::toml("s.toml", text)).map_err(|error| error.to_string())
}

#[derive(Expose)]
struct Page<'a, T> {
    items: &'a [T],
    first: Option<&'a T>,
    #[expose(rename = "odd \"name\"")]
    title: std::borrow::Cow<'a, str>,
}

#[derive(Expose)]
#[expose(tag = "kind")]
enum Tree {
    Leaf { value: Handwritten },
    Fork { children: Vec<Tree> },
}

struct Handwritten;

impl Expose for Handwritten {
    fn to_value(&self) -> spelguard::Value<'_> {
        1.into()
    }
}

mod other {
    #[derive(spelguard::Expose)]
    pub struct Doc {
        pub pages: std::collections::BTreeSet<u16>,
    }
}

#[test]
fn rust_types_describe_themselves() {
    let signature = Signature::new()
        .arg::<Page<'_, Doc>>("page")
        .arg::<other::Doc>("other")
        .return_object::<Tree>();
    insta::assert_snapshot!(schema().roles_of::<Status>().method("Docs.show", &signature));
    let _ = [Tree::Leaf { value: Handwritten }, Tree::Fork { children: Vec::new() }];
}

#[test]
fn what_the_program_writes_reads_back_the_same() {
    let text = checked().schema().to_string();
    for part in [
        r#""@projects.isMember" = { args = ["integer"], returns = "boolean" }"#,
        r#""@projects.ownerOf" = { args = ["Doc"], returns = "Account?" }"#,
        r#""owns(doc)" ="#,
        r#"[methods."Ledger.archive"]"#,
        "transfer_to",
    ] {
        assert!(text.contains(part), "{part}");
    }
    assert_eq!(load(&text).unwrap().to_string(), text);
}

#[test]
fn a_key_with_a_control_character_reads_back() {
    for code in (0..0x20).chain(0x7f..0xa0) {
        let text = load(&format!("[objects.A]\n\"a\\u{code:04x}\" = 'text'")).unwrap().to_string();
        assert_eq!(load(&text).unwrap().to_string(), text);
    }
    let text = load("[variants]\n\"a\\u007F\" = 'text'").unwrap().to_string();
    assert_eq!(text, "version = 1\n\n[variants]\n\"a\\u007f\" = \"text\"\n");
}

#[test]
fn parentheses_do_not_lift_the_limit_on_a_union() {
    let of = |count: usize| {
        let names = Vec::from_iter((0..count).map(|it| format!("A{it}")));
        let groups = Vec::from_iter(names.chunks(32).map(|it| format!("({})", it.join("|"))));
        let objects = String::from_iter(names.iter().map(|it| format!("[objects.{it}]\n")));
        load(&format!("principal = '{}'\n{objects}", groups.join("|")))
    };
    let text = of(1_024).unwrap().to_string();
    assert_eq!(load(&text).unwrap().to_string(), text);
    assert!(of(1_025).unwrap_err().contains("this type is too large"));
}

#[test]
fn the_stored_file_opens_whole() {
    let path = data("stored/2/schema.toml");
    assert_eq!(Schema::load(&path).unwrap().to_string(), std::fs::read_to_string(path).unwrap());
}

#[test]
fn a_stale_file_fails_once_and_is_written() {
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("kept-schema.toml");
    std::fs::write(&path, "version = 1").unwrap();
    assert!(schema().keep_current(&path).unwrap_err().to_string().contains("out of date"));
    schema().keep_current(&path).unwrap();
    std::fs::write(&path, format!("\u{feff}{}", schema()).replace('\n', "\r\n")).unwrap();
    schema().keep_current(&path).unwrap();
}

#[test]
fn a_damaged_file_gets_its_cause_and_place() {
    for (text, part) in [
        ("", "s.toml: the file is empty"),
        ("version = 2", "s.toml:1:11: this release reads only"),
        ("role = ['A']", "s.toml:1:1: unknown key `role`"),
        ("roles = 'A'", "s.toml:1:9:"),
        ("roles = ['A, B']", "s.toml:1:11: `A, B` is not one name"),
        ("roles = ['A'", "s.toml:1:"),
        (
            "principal = 'Staf'\n[objects.Staff]",
            "s.toml:1:14: unknown type `Staf`; did you mean `Staff`?",
        ),
        ("[objects.Doc]\nid = 'int'", "s.toml:2:7: unknown type `int`"),
        ("[objects.Doc]\ntags = 'list<text'", "`list<text` is no type"),
        ("[objects.Doc]\ntags = 'text[]'", "is no type"),
        ("[objects.A]\n[enums]\nA = []", "`A` is the name of another type"),
        ("routes = ['docs']", "s.toml:1:12: `docs` is no route"),
        ("[variables]\n'#a' = 'text'", "write it without `#`"),
        ("[calls]\n'projects.isMember' = {}", "write `@service.method`"),
        ("[calls]\nf = { return = 'text' }", "unknown key `return`"),
        ("[methods.Docs.delete]", "unknown key `delete`"),
        ("[handlers]\n'/a' = 'f'", "`/a` is not in `routes`"),
        (&format!("principal = '{}'", "list<".repeat(10_000)), "too large"),
    ] {
        let error = load(text).unwrap_err();
        assert!(error.contains(part), "{part}: {error}");
    }
}

#[test]
fn roles_come_only_from_an_enum_of_names() {
    let error = Engine::builder().schema(Schema::new().roles_of::<String>()).build().unwrap_err();
    assert!(error.to_string().contains("is no enum of names"));
}
