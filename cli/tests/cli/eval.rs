//! `eval`, and usage in general.

use crate::support::{CONTEXT, run};

#[test]
fn prints_the_value_as_json() {
    run(&["eval", "{b: 1, a: {2.0, 'é', null}}"], "").prints("{\"b\":1,\"a\":[2.0,\"é\",null]}\n");
    run(&["eval", "-3 ^ 2"], "").prints("9\n");
}

#[test]
fn false_is_no_failure() {
    run(&["eval", "hasRole('ADMIN')", "--context", CONTEXT], "").prints("false\n");
}

#[test]
fn an_error_is_drawn_under_the_rule() {
    run(&["eval", "1 +"], "").fails("<expr>:1:");
    run(&["eval", "true and #x"], "").fails("<expr>:1:10");
    run(&["eval", "hasRoll('A')"], "").fails("did you mean `hasRole`?");
}

#[test]
fn a_missing_caller_comes_with_the_flags_that_give_one() {
    run(&["eval", "!hasRole('A')"], "").fails("--user");
    run(&["filter", "!hasRole('A')"], "1").fails("--user");
}

#[test]
fn a_missing_service_asks_for_a_stub() {
    run(&["eval", "@docs.owns(1)"], "").fails("add a stub");
}

#[test]
fn a_misspelt_option_is_not_taken_for_the_rule() {
    run(&["eval", "--usr", "bob", "true"], "").fails("'--user'");
    run(&["filter", "--contxt", CONTEXT, "true"], "").fails("'--context'");
    run(&["filter", "--arg", "n=1", "-filterObject < #n"], "2\n-2\n").prints("2\n");
}

#[test]
fn bad_usage_is_status_2() {
    let misuses: [&[&str]; 6] = [
        &[],
        &["evaluate"],
        &["eval"],
        &["filter"],
        &["eval", "1", "--batch"],
        &["eval", "--batch", "--user", "bob"],
    ];
    for args in misuses {
        run(args, "").fails("Usage");
    }
}

#[test]
fn help_goes_to_standard_output() {
    let help = run(&["--help"], "");
    assert_eq!((help.status, &*help.stderr), (Some(0), ""));
    assert!(help.stdout.contains("filter"));
}

#[test]
fn explain_draws_on_standard_error() {
    let drawn = "true and #n < 3\n         ^^^^^^ false\n         #n is 5\n";
    run(&["eval", "--explain", "--arg", "n=5", "true and #n < 3"], "").stops(0, "false\n", drawn);
    run(&["eval", "--explain", "true and #n"], "").fails("\n         ^^ error: ");
}

#[test]
fn explain_adds_a_key_to_each_answer_of_a_batch() {
    let question = r##"{"expr": "#n < 3", "context": {"args": {"n": 5}}}"##;
    run(&["eval", "--batch", "--explain"], question).prints(concat!(
        r##"{"value":false,"explanation":{"rule":"#n < 3","result":false,"clauses":["##,
        r##"{"text":"#n < 3","start":0,"end":6,"result":false,"values":{"#n":5}}]}}"##,
        "\n"
    ));
}
