//! The context file and its flags.

use crate::support::{CONTEXT, Run, file, run, utf16};

fn eval(rule: &str, context: impl AsRef<[u8]>) -> Run {
    run(&["eval", rule, "--context", "-"], context)
}

#[test]
fn every_key_reaches_the_rule() {
    let context = r#"{
        "authentication": {"name": "al", "authorities": ["G_A"], "level": "remembered", "details": 1},
        "args": {"z": 2, "a": 3}, "variables": {"v": 4},
        "returnObject": 5, "filterObject": 6, "this": 7, "types": {"x.Y": {"Z": 8}},
        "rolePrefix": "G_", "roleHierarchy": ["G_A > G_B"]
    }"#;
    let rule = "{authentication.details, #p0, #a1, #v, returnObject, filterObject, this, T(x.Y).Z}";
    eval(rule, context).prints("[1,2,3,4,5,6,7,8]\n");
    eval("{principal, isRememberMe(), hasRole('B')}", context).prints("[\"al\",true,true]\n");
}

#[test]
fn the_first_stub_that_fits_answers() {
    let context = r#"{"authentication": {}, "stubs": [
        {"call": "@a.b", "args": [1], "returns": "one"}, {"call": "@a.b", "returns": "any"},
        {"call": "@a.c", "args": [1], "returns": true},
        {"call": "hasPermission", "args": [7, "Doc", "read"], "returns": true}
    ]}"#;
    eval("{@a.b(1), @a.b(2)}", context).prints("[\"one\",\"any\"]\n");
    eval("{7, 8}.![#root.hasPermission(#this, 'Doc', 'read')]", context).prints("[true,false]\n");
    eval("@a.c(2)", context).fails("no stub matches");
}

#[test]
fn flags_spare_a_file() {
    let rule = "{principal, authentication.authorities, #p0, #b, #c}";
    let flags =
        r#"--user bob --role A --role ROLE_B --authority c --arg a=7 --arg b=x=y --arg c="7""#;
    let args: Vec<_> = ["eval", rule].into_iter().chain(flags.split(' ')).collect();
    run(&args, "").prints("[\"bob\",[\"ROLE_A\",\"ROLE_B\",\"c\"],7,\"x=y\",\"7\"]\n");
    run(&["eval", "1", "--arg", "a"], "").fails("NAME=VALUE");
    run(&["eval", "1", "--arg", "a=[1,"], "").fails("JSON");
}

#[test]
fn another_user_has_none_of_the_files_roles() {
    run(&["eval", "{hasRole('STAFF'), #id}", "--context", CONTEXT, "--user", "bob"], "")
        .prints("[false,7]\n");
}

#[test]
fn an_unknown_key_is_named() {
    eval("1", r#"{"returnObjekt": 1}"#).fails("`returnObjekt`");
    eval("1", r#"{"authentication": {"groups": []}}"#).fails("`groups`");
    eval("1", r#"{"stubs": [{"call": "f", "returns": 1, "arg": []}]}"#).fails("`arg`");
}

#[test]
fn bad_json_has_its_file_line_and_column() {
    let path = file("bad-context.json", "{\n  \"args\": {\"é\": oops}\n}");
    run(&["eval", "1", "--context", &path], "").fails("bad-context.json:2:17: ");
    eval("1", "").fails("found nothing");
    eval("1", "[]").fails("expected a JSON object");
    eval("1", r#"{"this": 1, "this": 2}"#).fails("`this` is repeated");
    eval("1", b"{\"this\": \"\xe9\"}").fails("<stdin>:1:11: this is not UTF-8");
}

#[test]
fn files_from_windows_are_read() {
    let text = "\r\n{\r\n\"this\": \"é\"\r\n}\r\n\r\n";
    eval("this", format!("\u{feff}{text}")).prints("\"é\"\n");
    eval("this", utf16(text)).prints("\"é\"\n");
}

#[test]
fn a_context_is_at_most_4_mib() {
    let padded = |length: usize| " ".repeat(length - 2) + "{}";
    eval("1", padded(4 << 20)).prints("1\n");
    eval("1", padded((4 << 20) + 1)).fails("longer than 4 MiB");
}

#[test]
fn an_integer_beyond_64_bits_fails_only_the_rule_that_uses_it() {
    let context = r#"{"args": {"a": 18446744073709551616, "b": 18446744073709551617, "c": 1},
        "stubs": [{"call": "one", "args": [18446744073709551617], "returns": true}]}"#;
    eval("#a == #b", context).fails("beyond 64 bits");
    eval("one(#a)", context).fails("beyond 64 bits");
    eval("#c == 1", context).prints("true\n");
}

#[test]
fn a_stub_without_args_does_not_read_them() {
    let context =
        r#"{"this": {"id": 18446744073709551616}, "stubs": [{"call": "f", "returns": 1}]}"#;
    eval("f(this)", context).prints("1\n");
}
