use std::fs;

use crate::support::{file, run, utf16};

#[test]
fn only_the_rules_of_a_file_change() {
    let text = "# a==b\r\n[[url]]\r\npattern  =  '/a'\r\naccess = \"hasRole( 'é' )AND  #a==\\\"b  c\\\"\"\r\n";
    let tidy = text.replace("( 'é' )AND  #a==", "('é') and #a == ");
    for (name, before, after) in [
        ("fmt-8.toml", text.into(), tidy.clone().into_bytes()),
        ("fmt-16.toml", utf16(text), utf16(&tidy)),
    ] {
        let path = file(name, &before);
        run(&["fmt", "--check", &path], "").stops(1, &format!("{path}\n"), "");
        assert_eq!(fs::read(&path).unwrap(), before);
        run(&["fmt", &path], "").prints("");
        assert_eq!(fs::read(&path).unwrap(), after);
        run(&["fmt", "--check", &path], "").prints("");
    }
    run(&["fmt", "--expr", "- 1<#a"], "").prints("-1 < #a\n");
}

#[test]
fn a_rule_that_does_not_parse_is_named_and_left() {
    let path = file(
        "fmt.rs",
        "#[pre_authorize(\"#a==1\")]\n#[post_authorize(\"#a== )\")]\nfn f(a: u8) { let b=\"1+1\"; }",
    );
    run(&["fmt", &path], "").fails("fmt.rs:2:24");
    assert_eq!(
        fs::read_to_string(path).unwrap(),
        "#[pre_authorize(\"#a == 1\")]\n#[post_authorize(\"#a== )\")]\nfn f(a: u8) { let b=\"1+1\"; }"
    );
}

#[test]
fn what_is_no_policy_is_not_touched() {
    for (name, text, part) in [
        ("fmt.md", "[[url]]\naccess = '1+1'", "is no `.toml`"),
        ("fmt-broken.toml", "[[url]]\naccess = '1+1", "fmt-broken.toml:2"),
    ] {
        let path = file(name, text);
        run(&["fmt", &path], "").fails(part);
        assert_eq!(fs::read_to_string(path).unwrap(), text);
    }
    run(
        &[
            "fmt",
            "--check",
            &file("fmt-indented.toml", "[[url]]\naccess = '''\n    #a\n    or #b'''"),
        ],
        "",
    )
    .prints("");
}
