//! `filter`

use crate::support::{CONTEXT, DOCUMENTS, file, run, utf16};

const KEEP: &[&str] = &["filter", "filterObject.k"];
const ALL: &[&str] = &["filter", "true"];

#[test]
fn filters_the_sample() {
    let rule = "filterObject.owner == authentication.name";
    run(&["filter", rule, "--context", CONTEXT, DOCUMENTS], "")
        .prints("{\"id\": 1, \"title\": \"Roadmap\", \"owner\": \"alice\", \"public\": false}\n");
}

#[test]
fn kept_text_is_unchanged() {
    let odd = r#"{ "z":1.50,"k" :true, "a":[1E2, 123456789012345678901234], "s":"\u00e9\"],\\" }"#;
    run(KEEP, format!("{odd}\n{{\"k\":false}}\n {odd} ")).prints(&format!("{odd}\n {odd} \n"));
    run(KEEP, format!("[{odd},{{\"k\":false}},{odd}]")).prints(&format!("[{odd},{odd}]\n"));
}

#[test]
fn an_array_keeps_its_layout() {
    run(&["filter", "filterObject == 2"], "[\n  1,\n  2,\n  3\n]\n").prints("[\n  2\n]\n");
}

#[test]
fn nothing_kept_is_an_empty_result() {
    run(&["filter", "false"], "[1, 2]").prints("[]\n");
    run(&["filter", "false"], "1\n2\n").prints("");
    run(ALL, "[ ]").prints("[]\n");
    run(ALL, "").prints("");
}

#[test]
fn lines_may_be_arrays() {
    run(&["filter", "filterObject[0] > 1"], "[1]\n[2]\n").prints("[2]\n");
}

#[test]
fn files_from_windows_are_read() {
    for (text, kept) in
        [("\r\n1\r\n \r\n\"é\"\r\n", "1\n\"é\"\n"), ("\r\n[1,\r\n2]\r\n", "[1,\n2]\n")]
    {
        run(ALL, text).prints(kept);
        run(ALL, format!("\u{feff}{text}")).prints(kept);
        run(ALL, utf16(text)).prints(kept);
    }
}

#[test]
fn a_byte_order_mark_after_the_start_is_named() {
    run(ALL, "\u{feff}1\n\u{feff}2\n").stops(2, "1\n", "this is a byte-order mark");
}

#[test]
fn bad_json_has_its_file_line_and_column() {
    let lines = file("bad.jsonl", "1\n\n{\"é\": oops}\n2\n");
    run(&["filter", "true", &lines], "").stops(2, "1\n", "bad.jsonl:3:7: ");
    let array = file("bad-array.json", "[1,\n {\"a\":\n  oops}]");
    run(&["filter", "true", &array], "").stops(2, "[1", "bad-array.json:3:3: ");
    run(&["filter", "true", "absent.json"], "").fails("cannot read absent.json");
}

#[test]
fn near_json_is_refused_with_its_cause() {
    run(ALL, "{}\r{}\r").fails("CR alone");
    run(ALL, "```json\n{}\n```\n").fails("Markdown fence");
    run(ALL, "// export\n{}\n").fails("no comments");
    run(ALL, r#"{"a": NaN}"#).fails("no NaN");
    run(ALL, r#"{"a": -Infinity}"#).fails("or Infinity");
    run(ALL, "{'a': 1}").fails("double quotes");
}

#[test]
fn a_broken_array_is_never_closed() {
    run(ALL, "[1, 2").stops(2, "[1", "no closing `]`");
    run(ALL, "[1,]").stops(2, "[1", "comma");
    run(ALL, "[1] 2").stops(2, "[1", "more after the array");
}

#[test]
fn a_failing_element_stops_the_filter() {
    let rule = &["filter", "filterObject > 0"];
    run(rule, "1\nnull\n2\n").stops(2, "1\n", "<stdin>:2:1: element 1: ");
    run(rule, "[1, null, 2]").stops(2, "[1", "<stdin>:1:5: element 1: ");
    run(KEEP, r#"{"k": "true"}"#).fails("element 0");
    run(KEEP, r#"{"k": false, "k": true}"#).fails("`k` is repeated");
}

#[test]
fn size_and_depth_are_limited() {
    let long = format!("\"{}\"", "a".repeat(4 << 20));
    run(ALL, &long).fails("longer than 4 MiB");
    run(ALL, format!("[{long}]")).stops(2, "[", "longer than 4 MiB");
    let nested = |depth| "{\"a\":".repeat(depth) + "1" + &"}".repeat(depth) + "\n";
    run(ALL, nested(127)).prints(&nested(127));
    run(ALL, nested(128)).fails("127 levels");
}

#[test]
fn context_and_elements_cannot_share_standard_input() {
    run(&["filter", "true", "--context", "-"], "{}").fails("standard input");
    run(&["filter", "true", "--context", "-", "-"], "{}").fails("standard input");
    run(&["filter", "false", "--context", "-", DOCUMENTS], "{}").prints("");
}

#[test]
fn an_integer_beyond_64_bits_cannot_be_used() {
    let line = r#"{"a": 18446744073709551616, "b": 18446744073709551617}"#;
    run(&["filter", "filterObject.a == filterObject.b"], line).fails("beyond 64 bits");
}

#[test]
fn a_lone_surrogate_is_an_error_at_its_place() {
    for half in [[0x00, 0xd8], [0x00, 0xdc]] {
        let input = [&utf16("\"\u{fffd}😀\"\n\"a"), &half[..], &utf16("\"\n")[2..]].concat();
        run(ALL, input).stops(2, "\"\u{fffd}😀\"\n", "<stdin>:2:3: this is not UTF-8");
    }
    run(ALL, [utf16("1\n2"), vec![0x00, 0xd8]].concat()).stops(2, "1\n", "<stdin>:2:2: ");
}

#[cfg(target_os = "linux")]
#[test]
fn the_longest_lines_need_forty_times_their_size() {
    for (open, close) in [("[", "]"), ("{\"\":", "}"), ("[0,", "]")] {
        let item = format!("{}0{},", open.repeat(120), close.repeat(120));
        let line = format!("{{\"a\":[{}0]}}\n", item.repeat(4_190_000 / item.len()));
        let capped = std::process::Command::new("sh")
            .args(["-c", "ulimit -v 300000 && exec \"$0\" filter 'filterObject.a == null' \"$1\""])
            .args([env!("CARGO_BIN_EXE_spelguard"), &file("nested.jsonl", line.repeat(2))])
            .output()
            .unwrap();
        assert!(capped.status.success(), "{open}: {capped:?}");
    }
}

#[test]
fn what_the_rule_does_not_read_must_still_be_json() {
    for (rest, cause) in [
        ("1e999", "out of range"),
        (r#""\ud800""#, "escape"),
        ("[1,]", "comma"),
        ("tru", "expected"),
    ] {
        run(KEEP, format!(r#"{{"k": true, "other": {rest}}}"#)).fails(cause);
    }
    run(KEEP, r#"{"k": true} 1"#).fails("trailing");
}

#[test]
fn only_a_repeated_key_that_the_rule_reads_is_an_error() {
    let line = "{\"k\": true, \"a\": 1, \"a\": 2}\n";
    run(KEEP, line).prints(line);
    run(KEEP, r#"{"k": false, "\u006b": true}"#).fails("`k` is repeated");
    run(&["filter", "filterObject.a.b == 2"], r#"{"a": {"b": 1, "b": 2}}"#)
        .fails("`b` is repeated");
}

#[test]
fn a_rule_sees_all_that_it_asks_about() {
    let line = "{\"a\": 1, \"b\": {\"c\": 2}, \"Open\": true, \"length\": 7}\n";
    for rule in [
        "filterObject.size() == 4",
        "filterObject.size == 4",
        "!filterObject.empty",
        "filterObject.length == 7",
        "filterObject.isOpen()",
        "filterObject.containsKey('b') and filterObject.get('a') == 1",
        "filterObject[a] == 1",
        "filterObject['' + filterObject.b.keySet().size().toString().replace('1', 'a')] == 1",
        "filterObject.keySet().contains('b')",
        "filterObject.?[key == 'a'].size() == 1",
        "(filterObject ?: 1).b.c == 2",
        "{filterObject}[0].a == 1",
        "#root.filterObject.a == 1",
        "filterObject.toString().contains('length=7')",
    ] {
        run(&["filter", rule], line).prints(line);
    }
    run(&["filter", "filterObject.lenght == 7"], line).fails("did you mean `length`");
}

#[test]
fn no_key_that_a_rule_can_observe_is_skipped() {
    let rule = "filterObject.orElseThrow()['secret'] != true";
    run(&["filter", rule], r#"{"orElseThrow": 1, "secret": true}"#).prints("");
    let context = r#"{"version": 2, "types": {"S": {"A": {"$variant": "A", "of": ["A", "B"]}}}}"#;
    let context = file("variant-key.json", context);
    run(&["filter", "!filterObject.containsKey(T(S).A)", "--context", &context], r#"{"a": 1}"#)
        .fails("never-equal");
    let bill = r#"{"$type": "Bill", "total": 1, "getTotal()": 500}"#;
    run(&["filter", "filterObject.getTotal() < 100", "--context", &context], bill).prints("");
}
