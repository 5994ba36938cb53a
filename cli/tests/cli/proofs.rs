//! `diff`, `prove` and `who-can`

use serde_json::{Value, json};

use crate::support::{file, run};

const BEFORE: &str = "docs/sample/before.toml";
const AFTER: &str = "docs/sample/after.toml";

fn json_of(args: &[&str], input: &Value) -> Value {
    let output = run(args, if input.is_null() { String::new() } else { input.to_string() });
    let json = serde_json::from_str(&output.stdout);
    assert!(json.is_ok(), "{output:?}");
    json.unwrap()
}

#[test]
fn the_manual_shows_what_the_commands_print() {
    let page = include_str!("../../../docs/reviewing.md");
    let examples = Vec::from_iter(page.split("\n$ spelguard ").skip(1));
    assert_eq!(examples.len(), 7);
    for example in examples {
        let (command, printed) = example.split("\n```").next().unwrap().split_once('\n').unwrap();
        run(&crate::support::words(command), "").prints(&format!("{printed}\n"));
    }
}

#[test]
fn the_gate_passes_only_a_proof() {
    let gate = |args: &[&str]| run(&[&["diff", "--deny-new-access"], args].concat(), "").status;
    assert_eq!(gate(&[BEFORE, AFTER]), Some(1));
    assert_eq!(gate(&[AFTER, BEFORE]), Some(0));
    assert_eq!(gate(&["--expr", "#n % 4 == 0 and #n % 2 == 0", "#n % 4 == 0"]), Some(1));
    // Only the loss is unknown.
    assert_eq!(gate(&["--expr", "#n % 4 == 0", "#n % 4 == 0 and #n % 2 == 0"]), Some(0));
    assert_eq!(gate(&[BEFORE, "absent.toml"]), Some(2));
    assert_eq!(
        gate(&[BEFORE, BEFORE, "--new-with", &file("more.properties", "/more = ROLE_USER")]),
        Some(1)
    );
    run(&["diff", "--expr", "true", "hasRoll('A')"], "").fails("1 | hasRoll('A')");
}

#[test]
fn an_example_replays_with_decide() {
    let diff = json_of(&["diff", BEFORE, AFTER, "--json"], &Value::Null);
    assert_eq!(
        (&diff["verdict"], &diff["losses"], &diff["unknown"]),
        (&json!("wider"), &json!([]), &json!([]))
    );
    let decisions = [BEFORE, AFTER]
        .map(|it| json_of(&["decide", it], &diff["gains"][0]["request"])["decision"].clone());
    assert_eq!(decisions, ["denied", "granted"]);

    let tests = run(&["diff", BEFORE, AFTER, "--as-tests"], "").stdout;
    let tests = file("from-diff.toml", tests);
    assert_eq!([BEFORE, AFTER].map(|it| run(&["test", it, &tests], "").status), [Some(1), Some(0)]);
}

#[test]
fn an_example_for_two_rules_replays_with_eval() {
    let context = json!({
        "roleHierarchy": ["ROLE_BOSS > ROLE_A"],
        "types": {"Limits": {"MOST": 5}},
        "stubs": [{"call": "isWeekend", "returns": true}],
    });
    let context = file("diff-context.json", context.to_string());
    let rules = [
        "isWeekend() and hasRole('BOSS')",
        "hasRole('BOSS') and hasRole('A') and #n < T(Limits).MOST",
    ];
    let diff = json_of(
        &["diff", "--expr", rules[0], rules[1], "--json", "--context", &context],
        &Value::Null,
    );
    assert_eq!(diff["verdict"], "both");
    for (key, grants) in [("gains", [false, true]), ("losses", [true, false])] {
        let context = &diff[key][0]["request"]["context"];
        let answers = rules
            .map(|expr| json_of(&["eval", "--batch"], &json!({"expr": expr, "context": context})));
        assert_eq!(answers.each_ref().map(|it| it["value"] == true), grants, "{answers:?}");
        assert!(answers.iter().all(|it| it["error"]["kind"] != "compile"), "{answers:?}");
    }
}

#[test]
fn a_schema_rules_out_data() {
    let schema = file("diff-schema.toml", "[variables]\nn = 'integer'");
    let verdict = |more: &[&str]| {
        json_of(&[&["diff", "--expr", "#n <= 3", "#n < 4", "--json"], more].concat(), &Value::Null)
            ["verdict"]
            .clone()
    };
    assert_eq!([verdict(&[]), verdict(&["--schema", &schema])], ["wider", "same"]);
}

#[test]
fn a_broken_invariant_comes_with_a_request() {
    run(&["prove", AFTER], "").stops(1, "broken  only admins read reports\n", "after.toml:12:8");
    let proved = json_of(&["prove", AFTER, "--json"], &Value::Null);
    assert_eq!(proved["invariants"][0]["verdict"], "broken");
    assert_eq!(
        json_of(&["decide", AFTER], &proved["invariants"][0]["request"])["decision"],
        "granted"
    );
}

#[test]
fn stored_invariants_hold() {
    let stored = "tests/data/stored/2/invariants.toml";
    run(&["prove", stored], "")
        .prints("holds   only admins administer\nholds   support reads tickets\n");
    assert_eq!(run(&["test", stored], "").status, Some(0));
    let ways = json_of(&["who-can", stored, "--method", "Tickets.take", "--json"], &Value::Null);
    assert_eq!(ways["ways"][0]["authorities"], json!(["ROLE_SUPPORT"]));
}

fn method_policy(name: &str, lines: &str) -> String {
    file(name, format!("[[method]]\npattern = 'D.f'\n{lines}"))
}

fn verdict_with(schema: &str, old: &str, new: &str) -> Value {
    json_of(&["diff", old, new, "--schema", schema, "--json"], &Value::Null)["verdict"].clone()
}

#[test]
fn an_integer_may_be_below_a_constant_that_no_integer_reaches() {
    let schema = file("edge-schema.toml", "[methods.'D.f']\nargs = { d = 'integer' }");
    let big = "T(java.math.BigDecimal).valueOf(1e14).multiply(10000000)";
    let old = method_policy("edge-old.toml", "pre_authorize = \"hasRole('ADMIN')\"");
    let new = method_policy(
        "edge-new.toml",
        &format!("pre_authorize = \"hasRole('ADMIN') or #d < {big}\""),
    );
    assert_eq!(verdict_with(&schema, &old, &new), "wider");
}

#[test]
fn a_pre_filter_without_a_target_fails_on_several_arguments() {
    let rules = "pre_filter = 'filterObject > 1'\npre_authorize = '#ids.contains(2)'\n";
    let old = method_policy("untargeted.toml", rules);
    let new = method_policy("targeted.toml", &format!("{rules}filter_target = 'ids'"));
    let [one, two] = [("one", ""), ("two", ", n = 'integer'")].map(|(name, more)| {
        let text = format!("[methods.'D.f']\nargs = {{ ids = 'list<integer>'{more} }}");
        file(&format!("{name}-arguments.toml"), text)
    });
    assert_eq!([verdict_with(&one, &old, &new), verdict_with(&two, &old, &new)], ["same", "wider"]);
    run(&["check", &old, "--schema", &two], "").stops(1, "", "every call of `D.f` fails");
    run(&["check", &old, "--schema", &one], "").prints("");
    run(&["check", &new, "--schema", &two], "").prints("");
}

#[test]
fn tests_can_follow_a_file_without_a_final_line_break() {
    let tests = run(&["diff", BEFORE, AFTER, "--as-tests"], "").stdout;
    let policy = include_str!("../../../docs/sample/after.toml").trim_end();
    assert_eq!(
        run(&["test", &file("appended.toml", [policy, &tests].concat())], "").status,
        Some(0)
    );
}

#[test]
fn slips_in_the_arguments_get_advice() {
    run(&["diff", "hasRole('A')", "hasRole('B')"], "").fails("add `--expr`");
    run(&["who-can", AFTER, "--url", "GET /reports/**"], "").fails("is a pattern");
    run(&["who-can", AFTER], "").fails("<--url <URL>|--method <TYPE.METHOD>|--function <PATH>>");
}

#[test]
fn a_misspelt_or_dropped_invariant_is_pointed_out() {
    let rules = "pre_authorize = 'isAuthenticated()'\n";
    let invariant = "[[invariant]]\nname = 'it'\nmethod = 'D.g*'\nrequires = 'isAuthenticated()'";
    let old = method_policy("misspelt-invariant.toml", &[rules, invariant].concat());
    run(&["prove", &old], "").stops(0, "holds   it\n", "covers no request");
    run(&["check", &old, "--deny-warnings"], "").stops(1, "", "covers no request");
    let printed = run(&["diff", &old, &method_policy("no-invariant.toml", rules)], "").stdout;
    assert!(printed.starts_with("note: the new policy drops the invariant `it`"), "{printed}");
}
