//! What a rule's author reads after a mistake.

use std::fmt::Write;

use serde_json::json;
use spelguard::{Authentication, Context, Engine};

use crate::generate::Host;
use crate::language::{cases, contexts};
use crate::support::Unchecked;

/// Each line's error: its kind, message and advice, under the rule with its span underlined.
fn report(rules: &str) -> String {
    let engine = Host::default().sync_engine();
    let alice = Authentication::new("alice").with_principal(json!({"id": 7}));
    let doc = json!({"owner": "alice", "tags": ["a"], "parent": null});
    let context = (Context::new(&alice).return_object(&doc).arg("doc", &doc))
        .arg("id", "7")
        .arg("count", 3)
        .arg("amount", None::<i64>);
    let mut report = String::new();
    for rule in rules.lines().map(str::trim) {
        let error =
            engine.compile_unchecked(rule).and_then(|rule| rule.allows(&context)).expect_err(rule);
        let span = error.span().expect(rule);
        let indent = " ".repeat(rule[..span.start].chars().count());
        let underline = "^".repeat(rule[span].chars().count().max(1));
        let (kind, message) = (error.kind(), error.message());
        let advice = error.advice().map(|advice| format!("advice: {advice}\n")).unwrap_or_default();
        writeln!(report, "{rule}\n{indent}{underline}\n{kind}: {message}\n{advice}").unwrap();
    }
    report
}

#[test]
fn syntax() {
    insta::assert_snapshot!(report(
        "
        #doc.owner = authentication.name
        #count === 3
        #count <> 3
        #count => 3
        hasRole(‘ADMIN’)
        hasRole(“ADMIN”)
        hasRole(`ADMIN`)
        hasRole('ADMIN)
        hasRole('ADMIN'
        hasRole('ADMIN'))
        #doc.tags[0
        {1, 2
        #doc.tags.?[#this == 'a')
        hasRole('A') and
        or hasRole('A')
        hasRole('A') hasRole('B')
        hasRole('A') & hasRole('B')
        hasRole('A') | hasRole('B')
        hasRole('A'), hasRole('B')
        hasAnyRole('A' 'B')
        hasRole('A');
        hasRole('A')\u{a0}or true
        #count > 1 ? true
        1 < #count < 5
        #id in {'1', '2'}
        #amount is null
        #doc.
        #doc..owner
        #{hasRole('A')}
        ${app.role}
        'it\\'s' == #id
        #doc.tags.anyMatch(t -> t == 'a')
        99999999999999999999 > 1"
    ));
}

#[test]
fn names() {
    insta::assert_snapshot!(report(
        "hasRoll('ADMIN')
        hasrole('ADMIN')
        hasRole(ADMIN)
        hasRole(Admin)
        hasRole('A', 'B')
        hasRole()
        hasRole
        isAuthenticated('x')
        hasPermission(#doc)
        principal().id == 7
        authentification.name == 'a'
        doc.owner == 'a'
        docs.isOwner('a')
        #docs.isOwner('a')
        @doc.isOwner('a')
        @docs.isOwnr('a')
        @docs.isOwner()
        @docs
        #principal.id == 7
        #cont > 1
        #isEvn(1)
        own(#doc)
        owns()
        #doc.ownr == 'a'
        authentication.nam == 'a'
        #id.startWith('a')
        #id.startsWith()
        T(com.acme.Limits).MAXX > 1
        T(com.acme.Limit).MAX > 1"
    ));
}

#[test]
fn values() {
    insta::assert_snapshot!(report(
        "#doc.owner
        #amount
        #doc.parent.owner == 'a'
        #doc.tags[3] == 'a'
        #count / 0 > 1
        #count > 'a'
        !#count
        #count between {1}
        #count.?[true].empty
        isEven(#id)
        owns(#amount)
        fail()"
    ));
}

#[test]
fn differences_from_spring() {
    insta::assert_snapshot!(report(
        r"#count++ > 1
        --#count > 1
        new java.util.Date() != null
        &docs != null
        #doc.tags.add('b')
        #doc.getClass() != null
        T(java.lang.Runtime).getRuntime() != null
        9223372036854775807 + #count > 0
        1e308 * 10 > 0
        'yes' and true
        #amount <= 100
        principal.id != #id
        #missing == null
        #id matches '('
        #id matches '(a)\1'
        #id matches '(?=a)a'
        #id * 300 == ''"
    ));
}

/// Words that only the parser's own messages would hold.
const JARGON: &[&str] = &[
    "EOI",
    "SOI",
    "expr",
    "ws",
    "infix",
    "operand",
    "bracketed",
    "braces",
    "name_part",
    "operator_word",
    "elvis",
    "pest",
    "Rule",
];

#[test]
fn mangled_rules_fail_in_the_authors_words() {
    let (cases, contexts) = (cases(), contexts());
    let stray: Vec<char> = "()[]{}'\"#@.,?:!=&|^$\\’é😀\n0e ".chars().collect();
    let mut random = fastrand::Rng::with_seed(1);
    let mut errors = 0;
    for case in cases.iter().cycle().take(cases.len() * 3) {
        let (engine, fixture): &(Engine, _) = &contexts[case["context"].as_str().unwrap()];
        let mut text: Vec<char> = case["expr"].as_str().unwrap().chars().collect();
        let at = random.usize(..=text.len());
        match random.u8(..3) {
            0 => text.truncate(at),
            1 if at < text.len() => drop(text.remove(at)),
            _ => text.insert(at, stray[random.usize(..stray.len())]),
        }
        let text = String::from_iter(text);
        let Err(error) =
            engine.compile_unchecked(&text).and_then(|rule| rule.allows(&fixture.context()))
        else {
            continue;
        };
        errors += 1;
        let shown = error.to_string();
        let mut words = shown.split(|c: char| !c.is_alphanumeric() && c != '_');
        assert!(
            !words.any(|word| JARGON.contains(&word) && !text.contains(word)),
            "{text}: {shown}"
        );
        assert!(!shown.contains('\n'), "{text}: {shown}");
        assert!(error.span().and_then(|span| text.get(span)).is_some(), "{text}: {error:?}");
    }
    assert!(errors > 5000, "{errors}");
}
